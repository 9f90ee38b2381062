//! Reports a plain break at once, and a slighter or slower one when the cut has settled again.

use lathewatch_config::Side;

use super::{
    levels::{Change, Plateaus},
    signs::has_turned,
};
use crate::monitor::{
    detect::common::{
        Check, Coverage, EndedPass, Fault, Observed, Reporter, Severity, tool_broken,
    },
    event::{Confidence, Kind},
    machine::{Conditions, Loads, Phase, ZeroedForces},
    timebase::Held,
    tuning::tuning,
};

pub(crate) const BLUNTED: Fault = Fault { kind: Kind::Breakage, name: "blunted", all_clear: "" };
pub(crate) const SNAPPED: Fault = Fault { kind: Kind::Breakage, name: "snapped", all_clear: "" };

tuning! {
    BreakageTuning {
        /// An edge that gives way is first jammed: past the cut's own peaks by this share of its
        /// force.
        spike_share: f64 = 0.5,
        /// In this last share of the job's cut, a spike and a fall are the tool meeting its
        /// shoulder.
        end_share: f64 = 0.05,
        /// A snapped tool keeps less than this share of its force.
        snapped_share: f64 = 0.6,
        /// A tool that bears less than this share of the other's force is not judged.
        cutting_share: f64 = 0.3,
        /// With less than this share of the force left, the tools only rub, as when the feed stops.
        rubbing_share: f64 = 0.2,
        /// The two windows that are compared lie this many apart, with the step between them.
        apart_windows: f64 = 4.0,
        /// The evidence must last for this many windows.
        proof_windows: f64 = 1.5,
    }
}

#[derive(Debug, Default)]
pub(crate) struct BreakageCheck {
    steady: Held,
    /// The end of the last steady stretch that was long enough to compare with.
    steady_s: Option<f64>,
    suspected: [Held; 2],
    /// What says that each tool has snapped, while it waits for its proof.
    unproven: [Option<&'static str>; 2],
    plateaus: Plateaus,
}

impl Check for BreakageCheck {
    fn coverage(&self, seen: &Observed<'_>) -> Coverage {
        Coverage::of_forces(seen.now, |_| true)
    }

    fn begin_pass(&mut self, _: &Observed<'_>, _: &mut dyn Reporter) {
        *self = Self { plateaus: std::mem::take(&mut self.plateaus), ..Self::default() };
    }

    fn tick(&mut self, seen: &Observed<'_>, out: &mut dyn Reporter) {
        if seen.pass.is_some() {
            self.judge_step(seen.now, out);
        }
        if self.plateaus.step(seen.now, seen.pass.is_some()) {
            self.judge_changes(seen.now, out);
        }
    }

    /// A tool that snaps off whole ends the pass before the proof is over, and that is proof too.
    fn end_pass(&mut self, now: &Conditions<'_>, _: &mut EndedPass<'_>, out: &mut dyn Reporter) {
        for (side, evidence) in Side::ALL.into_iter().zip(std::mem::take(&mut self.unproven)) {
            let Some(evidence) = evidence else { continue };
            SNAPPED.report(out, side.name(), Severity::CERTAIN, || {
                tool_broken(now.t_s, side, evidence).sure(Confidence::High)
            });
        }
    }
}

impl BreakageCheck {
    fn judge_changes(&self, now: &Conditions<'_>, out: &mut dyn Reporter) {
        for side in Side::ALL {
            let found = self.plateaus.changes().find_map(|change| sign_in(&change, side, now));
            if let Some((fault, evidence, confidence)) = found {
                fault.report(out, side.name(), Severity::CERTAIN, || {
                    tool_broken(now.t_s, side, evidence).sure(confidence)
                });
            }
        }
    }

    /// Compares the last window with the steady cut just before it.
    fn judge_step(&mut self, now: &Conditions<'_>, out: &mut dyn Reporter) {
        let (forces, window_s) = (now.forces, now.forces.window_s);
        if self.steady.update(now.phase == Phase::Steady, now.t_s) > 0.0 {
            self.steady_s = Some(now.t_s);
        }
        if self.steady_s.is_none_or(|steady_s| now.t_s - steady_s > TUNING.apart_windows * window_s)
        {
            (self.suspected, self.unproven) = Default::default();
            return;
        }
        let (before, after) =
            (forces.mean(TUNING.apart_windows * window_s, window_s), &forces.loads);
        for side in Side::ALL {
            let found = (keeps_its_direction(now) && has_turned(side, &before, after, 1.0))
                .then_some((BLUNTED, "its force turned towards the shaft in one step"))
                .or_else(|| {
                    Some((
                        SNAPPED,
                        snapped(side, &before, after, forces).filter(|_| !is_at_the_end(now))?,
                    ))
                });
            self.unproven[side as usize] =
                found.and_then(|(fault, evidence)| (fault == SNAPPED).then_some(evidence));
            let held_s = self.suspected[side as usize].update(found.is_some(), now.t_s);
            if let Some((fault, evidence)) =
                found.filter(|_| held_s >= TUNING.proof_windows * window_s)
            {
                fault.report(out, side.name(), Severity::CERTAIN, || {
                    tool_broken(now.t_s, side, evidence).sure(Confidence::High)
                });
            }
        }
    }
}

fn sign_in(
    change: &Change,
    side: Side,
    now: &Conditions<'_>,
) -> Option<(Fault, &'static str, Confidence)> {
    let [before, after] = [change.before.loads, change.after.loads];
    if before.resultant_n(side)? < TUNING.cutting_share * before.strongest_n()?
        || after.strongest_n()? < TUNING.rubbing_share * before.strongest_n()?
        || !now.zeroed
        || !keeps_its_direction(now)
    {
        None
    } else if change.rubs(side) {
        Some((BLUNTED, "its force turned towards the shaft within a few turns", Confidence::High))
    } else if is_at_the_end(now) {
        None
    } else if change.has_jammed(side) {
        Some((SNAPPED, "its force spiked and did not come back to its level", Confidence::Medium))
    } else if now.job().is_some_and(|job| change.is_one_sided(side, job.tools)) {
        Some((
            SNAPPED,
            "its force stepped, and the other tool met no such step",
            Confidence::Medium,
        ))
    } else {
        // Each stroke of vibration turning is rough in itself.
        (!now.setup.turns_by_vibration() && change.is_ragged(side)).then_some((
            SNAPPED,
            "its force stepped and turned rough",
            Confidence::Low,
        ))
    }
}

/// Whether a sound tool's force would. In a CNC's cut that no job describes, it turns and steps at
/// every corner, and as a face or a parting nears the centre.
fn keeps_its_direction(now: &Conditions<'_>) -> bool {
    !now.setup.makes_parts || now.job().is_some()
}

fn is_at_the_end(now: &Conditions<'_>) -> bool {
    now.setup.job.as_ref().zip(now.x_mm).is_some_and(|(job, x_mm)| {
        (x_mm - job.end_mm).abs() < TUNING.end_share * (job.start_mm() - job.end_mm).abs()
    })
}

fn snapped(
    side: Side,
    before: &Loads,
    after: &Loads,
    forces: &ZeroedForces,
) -> Option<&'static str> {
    let before_n = before.resultant_n(side)?;
    if after.resultant_n(side)? > TUNING.snapped_share * before_n
        || before_n < TUNING.cutting_share * before.strongest_n()?
    {
        return None;
    }
    let window_s = forces.window_s;
    let peak_n = |ago_s, span_s| forces.each(|gauge| gauge.peak_n(ago_s, span_s)).resultant_n(side);
    let usual_n = peak_n(TUNING.apart_windows * window_s, 2.0 * window_s)?;
    (peak_n(0.0, TUNING.apart_windows * window_s)? - usual_n
        > (TUNING.spike_share * before_n).max(usual_n - before_n))
    .then_some("its force spiked and then fell away")
}
