//! A tailstock that stands off the axis, from the trend of the carriage's offset along the shaft.

use super::common::{Check, Coverage, Fault, Observed, Reporter, Severity, way_back};
use crate::monitor::{
    event::{Confidence, Event, Kind},
    machine::{Compliance, Conditions, TrendFit},
    tuning::tuning,
};

pub(crate) const TAILSTOCK_OFFSET: Fault =
    Fault { kind: Kind::Tailstock, name: "tailstock_offset", all_clear: "" };

tuning! {
    TailstockTuning {
        /// Two sound charge amplifiers drift apart at least this fast, which makes a trend too.
        drift_n_per_s: f64 = 0.05,
        /// The doubt about the zeros is their worst case. A trend must also be straight and pass its
        /// limit, so this share of it is enough.
        doubt_share: f64 = 0.5,
        /// The carriage's own offset is worth moving from this share of the tailstock's limit.
        carriage_share: f64 = 0.5,
    }
}

#[derive(Debug, Default)]
pub(crate) struct TailstockCheck {
    holds_alarm: bool,
    is_in_doubt: bool,
}

impl Check for TailstockCheck {
    fn coverage(&self, seen: &Observed<'_>) -> Coverage {
        if self.is_in_doubt {
            let doubt = "The force difference changes along the shaft. That may be the tailstock or, in so \
                         slow a cut, the sensors' drift. A pause of 20 s out of the cut measures the drift.";
            return Coverage::Doubt(doubt.to_owned());
        }
        let has_tailstock = seen.now.job().is_some_and(|job| job.shaft.has_tailstock());
        Coverage::of_radial_forces(seen.now).needed_if(has_tailstock && seen.now.two_tools)
    }

    fn begin_pass(&mut self, _: &Observed<'_>, _: &mut dyn Reporter) {
        *self = Self::default();
    }

    fn tick(&mut self, seen: &Observed<'_>, out: &mut dyn Reporter) {
        let now = seen.now;
        let Some(fit) = seen.pass.and_then(|pass| pass.news.trend) else { return };
        let Some(compliance) = Compliance::at(now, &now.forces.loads) else { return };
        let drift_n = (TUNING.drift_n_per_s * fit.elapsed_s)
            .max(TUNING.doubt_share * now.forces.radial_doubt_n());
        let drift_um = drift_n * compliance.um_per_n(true) / fit.covered;
        let certain_um = compliance.certain * (fit.line.tailstock_um.abs() - drift_um);
        // Once raised, the alarm follows the fit, which grows better along the shaft.
        let severity =
            Severity::when(self.holds_alarm || certain_um > now.limits.tailstock_offset_um);
        self.holds_alarm = TAILSTOCK_OFFSET.report(out, "", severity, || alarm(now, &fit));
        let seems_um = compliance.certain * fit.line.tailstock_um.abs();
        self.is_in_doubt =
            !self.holds_alarm && fit.is_long && seems_um > now.limits.tailstock_offset_um;
    }
}

fn alarm(now: &Conditions<'_>, fit: &TrendFit) -> Event {
    let (limit_um, size_um) = (now.limits.tailstock_offset_um, fit.line.tailstock_um.abs());
    let (direction, way) = way_back(fit.line.tailstock_um);
    let carriage_um = fit.line.at_headstock_um.abs();
    let (carriage_direction, carriage_way) = way_back(fit.line.at_headstock_um);
    let mut remedy = format!("Move the tailstock {size_um:.0} µm {way}.");
    if carriage_um > TUNING.carriage_share * limit_um {
        remedy += &format!(" Then move the carriage {carriage_um:.0} µm {carriage_way}.");
    }
    let message = format!(
        "The tailstock is {size_um:.0} µm off the axis: the force difference changes evenly along the shaft."
    );
    TAILSTOCK_OFFSET
        .alarm(now.t_s, message)
        .with("tailstock_offset_um", size_um)
        .with("direction", direction)
        .with("offset_um", carriage_um)
        .with("carriage_direction", carriage_direction)
        .with("limit_um", limit_um)
        .sure(if fit.is_long { Confidence::High } else { Confidence::Medium })
        .remedy(remedy)
}
