//! Whether each tool stays in the cut all the way round.

use lathewatch_config::Side;

use super::common::{Check, Coverage, Fault, Observed, Reporter, Severity, contact_lost};
use crate::monitor::{event::Kind, machine::Revolution, tuning::tuning};

pub(crate) const LEAVES_CUT: Fault = Fault {
    kind: Kind::Contact,
    name: "leaves_cut",
    all_clear: "The tool cuts all the way round again.",
};

tuning! {
    ContactTuning {
        /// A force that falls below this share of its mean has reached zero, within noise and hum.
        lost_share: f64 = 0.1,
    }
}

#[derive(Debug, Default)]
pub(crate) struct ContactCheck;

impl Check for ContactCheck {
    fn coverage(&self, seen: &Observed<'_>) -> Coverage {
        let now = seen.now;
        Coverage::of_radial_forces(now).needed_if(Revolution::can_be_read(now))
    }

    fn tick(&mut self, seen: &Observed<'_>, out: &mut dyn Reporter) {
        for turn in seen.pass.iter().flat_map(|pass| &pass.news.revolutions) {
            for (side, share) in Side::ALL.into_iter().zip(turn.trough_shares) {
                let severity = share.map_or(Severity::UNKNOWN, |share| {
                    Severity::of(TUNING.lost_share / share.max(0.0))
                });
                LEAVES_CUT.report(out, side.name(), severity, || {
                    let message =
                        format!("The {} tool leaves the cut in every revolution.", side.name());
                    contact_lost(seen.now, side, message)
                        .remedy("Cut deeper than the blank runs out, or true the blank first.")
                });
            }
        }
    }
}
