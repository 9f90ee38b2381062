//! Which of two tools enters first.

use lathewatch_config::Side;

use super::common::{Check, Coverage, Figures, Observed, Reporter};
use crate::monitor::{
    event::{Event, Kind, State},
    machine::{Phase, ZeroedForces},
    timebase::{Clocks, TICK_S},
    tuning::tuning,
};

tuning! {
    EntryTuning {
        /// A tool has entered when it bears this share of its own force.
        entered_share: f64 = 0.3,
        /// The entry is looked for from this long before the start of the pass.
        before_s: f64 = 0.1,
        /// Tools that enter within this time of each other enter together.
        together_s: f64 = 0.015,
    }
}

#[derive(Debug, Default)]
pub(crate) struct EntryCheck {
    has_looked: bool,
    first: Option<Side>,
}

impl Check for EntryCheck {
    /// It only gives advice, so no verdict waits for it.
    fn coverage(&self, _: &Observed<'_>) -> Coverage {
        Coverage::NotNeeded
    }

    fn begin_pass(&mut self, _: &Observed<'_>, _: &mut dyn Reporter) {
        *self = Self::default();
    }

    fn tick(&mut self, seen: &Observed<'_>, out: &mut dyn Reporter) {
        let (Some(pass), now) = (seen.pass, seen.now) else { return };
        if self.has_looked || now.phase != Phase::Steady || !now.forces.loads.both_engaged() {
            return;
        }
        self.has_looked = true;
        self.first = first_tool(now.forces, now.t_s - pass.start_s)
            .filter(|_| now.zeroed && now.streams.radial_clocks() != Clocks::Apart);
        if self.first == Some(Side::Front) {
            let message = "The front tool entered first. It presses the carriage down, so that it floats badly.";
            let event = Event::new(Kind::Entry, State::Noted, now.t_s, message)
                .with("first_tool", Side::Front.name())
                .remedy("Set the rear tool a little ahead of the front one.");
            out.note(event);
        }
    }

    fn figures(&self, figures: &mut Figures) {
        figures.first_tool = self.first;
    }
}

/// Which tool took its load first, once both have been cutting for a moment.
///
/// Each is timed to a share of its own force, so that a heavier tool does not seem earlier.
fn first_tool(forces: &ZeroedForces, since_s: f64) -> Option<Side> {
    let entered_s = |side: Side| {
        let least_n = TUNING.entered_share * forces.loads.resultant_n(side)?;
        let ago_s = forces
            .first_over(since_s + TUNING.before_s, least_n, |loads| loads.resultant_n(side))?;
        // A sensor that comes back in the middle of the cut has not seen its tool enter.
        let before = forces.rough_mean(ago_s, 2.0 * TICK_S);
        let mut own = forces.loads.iter().filter(|(of, ..)| *of == side);
        own.all(|(_, component, _)| before.get(side, component).is_some()).then_some(ago_s)
    };
    let lead_s = entered_s(Side::Front)? - entered_s(Side::Rear)?;
    (lead_s.abs() > TUNING.together_s).then_some(if lead_s > 0.0 {
        Side::Front
    } else {
        Side::Rear
    })
}
