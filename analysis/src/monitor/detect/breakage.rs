//! An edge that chips or snaps.

use lathewatch_config::{Component, Side};

use super::common::{Check, Coverage, Fault, Observed, Reporter, Severity, tool_broken};
use crate::monitor::{
    event::{Confidence, Kind},
    machine::{Conditions, Loads, Phase, ZeroedForces},
    timebase::Held,
    tuning::tuning,
};

pub(crate) const BLUNTED: Fault = Fault { kind: Kind::Breakage, name: "blunted", all_clear: "" };
pub(crate) const SNAPPED: Fault = Fault { kind: Kind::Breakage, name: "snapped", all_clear: "" };

tuning! {
    BreakageTuning {
        /// A broken edge rubs, which raises radial over tangential force by at least this factor.
        radial_step: f64 = 1.35,
        /// Halving the depth does as much on real data, but does not raise the axial ratio by this.
        axial_step: f64 = 1.15,
        /// An edge that gives way is first jammed: past the cut's own peaks by this share of its
        /// force.
        spike_share: f64 = 0.5,
        /// In this last share of the job's cut, a spike and a fall are the tool meeting its
        /// shoulder.
        end_share: f64 = 0.05,
        /// A blunted tool keeps this share of its tangential force...
        least_tangential: f64 = 0.3,
        /// ...and where no axial force tells it from a change of depth, that force rises by this
        /// factor.
        tangential_step: f64 = 1.1,
        /// A snapped tool keeps less than this share of its force.
        snapped_share: f64 = 0.6,
        /// A tool that bears less than this share of the other's force is not judged.
        cutting_share: f64 = 0.3,
        /// The two windows that are compared lie this many apart, with the step between them.
        apart_windows: f64 = 4.0,
        /// The evidence must last for this many windows.
        proof_windows: f64 = 1.5,
    }
}

/// Compares the last window with the steady cut just before it, at every tick.
#[derive(Debug, Default)]
pub(crate) struct BreakageCheck {
    steady: Held,
    /// The end of the last steady stretch that was long enough to compare with.
    steady_s: Option<f64>,
    suspected: [Held; 2],
}

impl Check for BreakageCheck {
    fn coverage(&self, seen: &Observed<'_>) -> Coverage {
        Coverage::of_forces(seen.now, |_| true)
    }

    fn begin_pass(&mut self, _: &Observed<'_>, _: &mut dyn Reporter) {
        *self = Self::default();
    }

    fn tick(&mut self, seen: &Observed<'_>, out: &mut dyn Reporter) {
        let (Some(_), now) = (seen.pass, seen.now) else { return };
        let (forces, window_s) = (now.forces, now.forces.window_s);
        if self.steady.update(now.phase == Phase::Steady, now.t_s) > 0.0 {
            self.steady_s = Some(now.t_s);
        }
        if self.steady_s.is_none_or(|steady_s| now.t_s - steady_s > TUNING.apart_windows * window_s)
        {
            self.suspected = Default::default();
            return;
        }
        let (before, after) =
            (forces.mean(TUNING.apart_windows * window_s, window_s), &forces.loads);
        for side in Side::ALL {
            let found =
                blunted(side, &before, after).map(|evidence| (BLUNTED, evidence)).or_else(|| {
                    Some((
                        SNAPPED,
                        snapped(side, &before, after, forces).filter(|_| !is_at_the_end(now))?,
                    ))
                });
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

fn is_at_the_end(now: &Conditions<'_>) -> bool {
    now.setup.job.as_ref().zip(now.x_mm).is_some_and(|(job, x_mm)| {
        (x_mm - job.end_mm).abs() < TUNING.end_share * (job.start_mm() - job.end_mm).abs()
    })
}

/// A shoulder or an offset changes the size of the force; a broken edge changes its direction.
fn blunted(side: Side, before: &Loads, after: &Loads) -> Option<&'static str> {
    let rise = |component| Some(after.ratio(side, component)? / before.ratio(side, component)?);
    let tangential =
        after.get(side, Component::Tangential)? / before.get(side, Component::Tangential)?;
    let agrees = match rise(Component::Axial) {
        Some(axial) => axial > TUNING.axial_step && tangential > TUNING.least_tangential,
        None => tangential > TUNING.tangential_step,
    };
    (rise(Component::Radial)? > TUNING.radial_step && agrees)
        .then_some("its force turned towards the shaft in one step")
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
