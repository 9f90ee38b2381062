//! One of two tools that cuts alone.

use lathewatch_config::Side;

use super::common::{
    Check, Coverage, Fault, Figures, Observed, Onset, Reporter, Severity, contact_lost, off_centre,
    tool_broken,
};
use crate::monitor::{
    event::{Confidence, Kind},
    timebase::{Held, TICK_S},
    tuning::tuning,
};

pub(crate) const NOT_CUTTING: Fault =
    Fault { kind: Kind::Contact, name: "not_cutting", all_clear: "Both tools are cutting again." };
pub(crate) const FAR_OFF_CENTRE: Fault = Fault {
    kind: Kind::Centering,
    name: "far_off_centre",
    all_clear: "The carriage is centred again.",
};
pub(crate) const VANISHED: Fault = Fault { kind: Kind::Breakage, name: "vanished", all_clear: "" };

tuning! {
    LoneToolTuning {
        /// A tool is alone when the other bears less than this share of its radial force...
        alone_share: f64 = 0.1,
        /// ...and no longer once the other bears more than this share.
        back_share: f64 = 0.15,
        /// One tool enters and leaves before the other, but not by this long...
        alone_s: f64 = 1.5,
        /// ...or this far.
        alone_mm: f64 = 3.0,
        /// A tool has snapped if it bore this share of the other's force two revolutions before.
        even_share: f64 = 0.4,
        /// The size in the alarm is a mean over this long.
        mean_s: f64 = 1.0,
    }
}

#[derive(Debug, Default)]
pub(crate) struct LoneToolCheck {
    alone: Held,
    /// The tool that had been cutting, and whose force went within a revolution or two.
    snapped: Option<Side>,
    both_have_cut: bool,
    has_lost_a_tool: bool,
}

impl Check for LoneToolCheck {
    fn coverage(&self, seen: &Observed<'_>) -> Coverage {
        Coverage::of_radial_forces(seen.now)
            .needed_if(seen.now.two_tools)
            .once(!self.alone.holds() || self.has_lost_a_tool)
    }

    fn begin_pass(&mut self, _: &Observed<'_>, _: &mut dyn Reporter) {
        *self = Self::default();
    }

    fn tick(&mut self, seen: &Observed<'_>, out: &mut dyn Reporter) {
        let (now, forces) = (seen.now, seen.now.forces);
        let Some((front_n, rear_n)) = seen.pass.and(forces.loads.radial_pair()) else { return };
        let idle = if front_n.abs() < rear_n.abs() { Side::Front } else { Side::Rear };
        let share = front_n.abs().min(rear_n.abs()) / front_n.abs().max(rear_n.abs());
        let is_alone =
            share < TUNING.alone_share && !forces.loads.both_engaged() && now.phase.is_loaded();
        self.both_have_cut |= forces.loads.both_engaged();
        if is_alone && !self.alone.holds() {
            let before = forces.mean(2.0 * forces.window_s + TICK_S, forces.window_s).radial_pair();
            let was_even = before
                .is_some_and(|(front, rear)| front.min(rear) > TUNING.even_share * front.max(rear));
            self.snapped = (was_even && self.both_have_cut).then_some(idle);
        }
        let patience_s = now
            .feed_mm_per_s()
            .map_or(TUNING.alone_s, |feed| (TUNING.alone_mm / feed).max(TUNING.alone_s));
        let is_lost =
            self.alone.update(is_alone, now.t_s) >= patience_s + now.lead_s() && now.two_tools;
        self.has_lost_a_tool |= is_lost;

        if is_lost && self.snapped == Some(idle) {
            let evidence = "its force vanished at once while the other tool cuts on";
            VANISHED.report(out, idle.name(), Severity::CERTAIN, || {
                tool_broken(now.t_s, idle, evidence).sure(Confidence::Medium)
            });
        } else if is_lost {
            NOT_CUTTING.report(out, idle.name(), Severity::CERTAIN, || {
                let message = format!(
                    "The {} tool is not cutting: the other bears the whole load.",
                    idle.name()
                );
                contact_lost(now, idle, message).remedy(
                    "Centre the carriage, and check that the tool is whole and set to size.",
                )
            });
            let severity = Severity::of((rear_n - front_n).abs() / now.limits.force_difference_n);
            FAR_OFF_CENTRE.report(out, "", severity, || {
                off_centre(now, &forces.mean_of_windows(TUNING.mean_s), Onset::OneToolOut)
            });
        } else if self.has_lost_a_tool {
            let is_back = share > TUNING.back_share && now.phase.is_loaded();
            let severity = if is_back { Severity::NONE } else { Severity::UNKNOWN };
            for (fault, subject) in
                [(NOT_CUTTING, "front"), (NOT_CUTTING, "rear"), (FAR_OFF_CENTRE, "")]
            {
                fault.report(out, subject, severity, || None);
            }
        }
    }

    fn figures(&self, figures: &mut Figures) {
        figures.has_lost_a_tool = self.has_lost_a_tool;
    }
}
