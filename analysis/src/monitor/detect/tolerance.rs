//! Whether the part will hold its tolerance, by the forecast of its diameter.

use super::common::{Check, Coverage, Fault, Observed, Reporter, Severity};
use crate::monitor::{
    event::{Confidence, Event, Kind},
    machine::Conditions,
    tuning::tuning,
};

pub(crate) const OUT_OF_TOLERANCE: Fault = Fault {
    kind: Kind::Tolerance,
    name: "out_of_tolerance",
    all_clear: "The part is now expected to hold its tolerance.",
};

tuning! {
    ToleranceTuning {
        /// A remedy aims for this share of the tolerance.
        aim_share: f64 = 0.85,
        /// A force law that is flatter than this would ask for next to no depth at all.
        least_depth_exponent: f64 = 0.3,
    }
}

#[derive(Debug, Default)]
pub(crate) struct ToleranceCheck {
    is_in_doubt: bool,
}

impl Check for ToleranceCheck {
    fn coverage(&self, seen: &Observed<'_>) -> Coverage {
        if self.is_in_doubt {
            let doubt = "The diameter may leave its tolerance, but in so long a cut the forces that \
                         say so may be the sensors' drift. Measure the part.";
            return Coverage::Doubt(doubt.to_owned());
        }
        let now = seen.now;
        let has_forecast = seen.pass.is_some_and(|pass| !pass.forecast.curve.is_empty());
        Coverage::of_radial_forces(now)
            .needed_if(now.cut.and(now.limits.tolerance_um).is_some())
            .once(has_forecast)
    }

    fn begin_pass(&mut self, _: &Observed<'_>, _: &mut dyn Reporter) {
        *self = Self::default();
    }

    fn tick(&mut self, seen: &Observed<'_>, out: &mut dyn Reporter) {
        let now = seen.now;
        let pass = seen.pass.filter(|pass| pass.news.has_forecast);
        let (Some(pass), Some(tolerance_um), Some(x_mm), Some(cut)) =
            (pass, now.limits.tolerance_um, now.x_mm, now.cut)
        else {
            return;
        };
        // The tool is set to size for a constant error, so what breaks a tolerance is the range.
        let curve = &pass.forecast.curve;
        let (mut least_um, mut most_um, mut broken_mm) = (f64::MAX, f64::MIN, None);
        for &(at_mm, error_um) in curve {
            (least_um, most_um) = (least_um.min(error_um), most_um.max(error_um));
            broken_mm = broken_mm.or((most_um - least_um > tolerance_um).then_some(at_mm));
        }
        let range_um = most_um - least_um;
        let compliance =
            curve.iter().map(|step| cut.compliance_um_per_n(step.0)).fold(0.0, f64::max);
        let drift_um = 2.0 * compliance * now.forces.radial_doubt_n();
        let severity =
            Severity { least: (range_um - drift_um) / tolerance_um, most: range_um / tolerance_um };
        let holds_alarm = OUT_OF_TOLERANCE.report(out, "", severity, || {
            let is_ahead = (broken_mm? - x_mm) * (curve.last()?.0 - curve.first()?.0) > 0.0;
            Some(warning(now, range_um, tolerance_um, broken_mm?, is_ahead))
        });
        self.is_in_doubt = !holds_alarm && severity.least <= 1.0 && severity.most > 1.0;
    }
}

fn warning(
    now: &Conditions<'_>,
    range_um: f64,
    tolerance_um: f64,
    at_mm: f64,
    is_ahead: bool,
) -> Event {
    let verb = if is_ahead { "will leave" } else { "has left" };
    let message = format!(
        "The diameter {verb} its {tolerance_um:.0} µm tolerance {at_mm:.0} mm from the headstock: \
         these forces bend the shaft by {range_um:.0} µm on the diameter."
    );
    let remedy = match &now.setup.job {
        Some(job) if !now.two_tools => {
            let share = (TUNING.aim_share * tolerance_um / range_um).powf(
                1.0 / job.force_laws().radial.depth_exponent.max(TUNING.least_depth_exponent),
            );
            format!(
                "Cut no deeper than {:.2} mm, or use a steady or a second tool.",
                share * job.depth_mm
            )
        }
        _ => "Centre the carriage more closely, or use a steady.".to_owned(),
    };
    OUT_OF_TOLERANCE
        .alarm(now.t_s, message)
        .with("diameter_error_um", range_um)
        .with("tolerance_um", tolerance_um)
        .with("at_mm", at_mm)
        .with_some("x_mm", now.x_mm)
        .sure(Confidence::Medium)
        .remedy(remedy)
}
