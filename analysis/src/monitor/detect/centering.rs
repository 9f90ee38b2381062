//! The carriage's offset from the axis, from the mean difference of the radial forces.

use super::common::{
    Check, Coverage, Fault, Finding, Observed, Onset, Reporter, Severity, off_centre,
};
use crate::monitor::{event::Kind, machine::carriage_offset_um, timebase::Held, tuning::tuning};

pub(crate) const OFF_CENTRE: Fault = Fault {
    kind: Kind::Centering,
    name: "off_centre",
    all_clear: "The carriage is centred again.",
};

tuning! {
    CenteringTuning {
        /// From a step in the difference to its alarm, where the spindle is fast enough to allow
        /// it.
        delay_s: f64 = 0.42,
        /// However slow the spindle, the difference must last this long after its window is full.
        least_proof_s: f64 = 0.15,
        /// Where a revolution takes longer than this...
        slow_s: f64 = 0.21,
        /// ...it must last for this many, since one tool leads the other by revolutions, not seconds.
        entry_revs: f64 = 3.0,
        /// A difference that moves by more than this share is an entry or an exit, and not an
        /// offset...
        flat_share: f64 = 0.15,
        /// ...unless it stays over the limit for this long.
        uneven_s: f64 = 1.5,
        /// Below this share of the limit, the carriage counts as having been centred.
        centred_share: f64 = 0.75,
        /// The size in the alarm is a mean over up to this long.
        mean_s: f64 = 1.0,
    }
}

#[derive(Debug, Default)]
pub(crate) struct CenteringCheck {
    over: Held,
    centred: Held,
    /// Since when the difference has been flat, and its value then.
    flat: Option<(f64, f64)>,
    was_centred: bool,
    is_sudden: bool,
    /// The difference is over its limit, but by no more than the zeros may have drifted.
    is_in_doubt: bool,
    holds_alarm: bool,
}

impl Check for CenteringCheck {
    fn coverage(&self, seen: &Observed<'_>) -> Coverage {
        if self.is_in_doubt && !self.holds_alarm {
            let doubt = "The radial forces differ by more than their limit, but in so long a cut that \
                         may be the sensors' drift. A pause of 20 s out of the cut measures it.";
            return Coverage::Doubt(doubt.to_owned());
        }
        Coverage::of_radial_forces(seen.now).needed_if(seen.now.two_tools)
    }

    fn begin_pass(&mut self, _: &Observed<'_>, _: &mut dyn Reporter) {
        *self = Self::default();
    }

    fn tick(&mut self, seen: &Observed<'_>, out: &mut dyn Reporter) {
        let (Some(_), now) = (seen.pass, seen.now) else { return };
        let (forces, limit_n) = (now.forces, now.limits.force_difference_n);
        let difference_n = forces.loads.difference_n().filter(|_| forces.loads.both_engaged());
        let is_centred =
            |n: Option<f64>| n.is_some_and(|n| n.abs() < TUNING.centred_share * limit_n);
        let slow_s =
            if forces.window_s > TUNING.slow_s { TUNING.entry_revs * forces.window_s } else { 0.0 };
        let proof_s =
            (TUNING.delay_s - forces.window_s).max(TUNING.least_proof_s).max(slow_s) + now.lead_s();
        self.was_centred |= self.centred.update(is_centred(difference_n), now.t_s) >= proof_s;

        let over_n = difference_n.filter(|n| n.abs() > limit_n);
        let over_s = self.over.update(over_n.is_some(), now.t_s);
        if over_s == 0.0 {
            let before = forces.mean(2.0 * forces.window_s, 2.0 * forces.window_s);
            self.is_sudden = self.was_centred && is_centred(before.difference_n());
        }
        let flat_s = self.flat_s(now.t_s, over_n);
        // Chatter that grows shifts the means a moment before it has its own alarm.
        let may_be_chatter = || !now.setup.turns_by_vibration() && forces.swing_violently();
        let lasts = flat_s >= proof_s && !may_be_chatter() || over_s >= TUNING.uneven_s + proof_s;
        let drift_n = if self.is_sudden { 0.0 } else { forces.radial_doubt_n() };
        self.is_in_doubt = lasts && over_n.is_some_and(|n| n.abs() - drift_n <= limit_n);

        let severity = difference_n.map_or(Severity::UNKNOWN, |n| Severity::of(n.abs() / limit_n));
        let is_news = !self.holds_alarm || now.is_time_to_publish();
        let onset = if self.is_sudden { Onset::Sudden } else { Onset::Even };
        self.holds_alarm = out.report(Finding {
            fault: OFF_CENTRE,
            subject: "",
            severity: severity.proven_if(lasts && !self.is_in_doubt && is_news),
            alarm: &|| off_centre(now, &forces.mean_of_windows(flat_s.min(TUNING.mean_s)), onset),
            cleared: &|event| {
                let offset_um = carriage_offset_um(now, &forces.loads).map(f64::abs);
                event
                    .with_some("force_difference_n", difference_n)
                    .with_some("offset_um", offset_um)
            },
        });
    }
}

impl CenteringCheck {
    /// For how long the difference has stayed near one value over the limit.
    fn flat_s(&mut self, t_s: f64, over_n: Option<f64>) -> f64 {
        self.flat = over_n.map(|n| match self.flat {
            Some(flat @ (_, then_n)) if (n - then_n).abs() < TUNING.flat_share * n.abs() => flat,
            _ => (t_s, n),
        });
        self.flat.map_or(0.0, |(since_s, _)| t_s - since_s)
    }
}
