//! Idle or cutting, from the forces.

use lathewatch_config::{AtStart, Component, Side, Timing};

use super::{
    Setup,
    forces::Forces,
    gauge::Gauge,
    level::Held,
    loads::Loads,
    moment::{Phase, TICK_S},
};

/// Levels are means over a tenth of a second, which holds whole cycles of 50 and 60 Hz.
const LEVEL_S: f64 = 0.1;
/// Longer than a level's own window, so that no knock can start a pass.
const START_AFTER_S: f64 = 0.115;
/// The start force where there is no job to scale it to.
const PLAIN_START_N: f64 = 10.0;
/// A pass ends below this share of its usual force, which allows for drift during the cut.
const END_SHARE: f64 = 0.2;
/// A change of this share from one window to the next is an entry, a shoulder or an exit.
const STEP_SHARE: f64 = 0.15;
/// Six time constants of a 150 Hz shaft with 3 % damping.
const SETTLE_S: f64 = 0.2;
/// A force that is restless for this long is simply an uneven cut, and must be diagnosed.
const RESTLESS_S: f64 = 1.5;
/// A tool that stops feeding rubs on, lightly, until it is withdrawn. For up to this long after a
/// pass, a restless force is taken for that, and for neither a zero nor a new pass.
const RUBBING_S: f64 = 10.0;
/// How much of the first forces is seen before they are called offsets or a cut.
const FIRST_LOOK_S: f64 = 0.05;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Edge {
    /// `zeroed` is false when the samples began in the middle of the cut.
    Started {
        t_s: f64,
        zeroed: bool,
    },
    Ended {
        t_s: f64,
    },
    /// What was taken for a cut under way at the first sample was the sensor's offset.
    Mistaken,
}

#[derive(Debug)]
enum Stage {
    Starting,
    Idle { loaded: Held },
    Cutting(Cutting),
    Rubbing { until_s: f64, start_n: f64, loaded: Held },
}

#[derive(Debug, Default)]
struct Cutting {
    zeroed: bool,
    /// The level of the last seconds.
    usual_n: f64,
    unloaded: Held,
    restless: Held,
    /// When the force last stepped.
    step_s: f64,
    /// When a tool last bore a load.
    loaded_s: f64,
    started_s: f64,
}

#[derive(Debug)]
pub(super) struct Passes {
    stage: Stage,
    pub(super) phase: Phase,
    /// The variance of the idle level.
    noise_n2: f64,
}

impl Passes {
    pub(super) fn new(zero_is_known: bool) -> Self {
        let stage = if zero_is_known { Stage::idle() } else { Stage::Starting };
        Self { stage, phase: Phase::Idle, noise_n2: 0.0 }
    }

    /// Whether the forces have a zero that was seen on an idle lathe, and no cut seems to begin.
    pub(super) fn is_at_rest(&self) -> bool {
        matches!(&self.stage, Stage::Idle { loaded } if !loaded.holds())
    }

    /// Whether a cut may be beginning, or the last one is not quite over.
    pub(super) fn is_undecided(&self) -> bool {
        !self.is_at_rest() && self.has_zero()
    }

    pub(super) fn has_zero(&self) -> bool {
        !matches!(self.stage, Stage::Starting)
    }

    /// When a tool last bore a load, if that is over.
    pub(super) fn loaded_until_s(&self) -> Option<f64> {
        match &self.stage {
            Stage::Cutting(cutting) if self.phase == Phase::Leaving => Some(cutting.loaded_s),
            _ => None,
        }
    }

    /// After a long silence, the lathe may be doing anything.
    pub(super) fn lose_sight(&mut self) {
        (self.stage, self.phase) = (Stage::Starting, Phase::Idle);
    }

    pub(super) fn force_idle(&mut self) {
        (self.stage, self.phase) = (Stage::idle(), Phase::Idle);
    }

    /// `expected_n` is the job's resultant of the forces that are measured.
    pub(super) fn step(
        &mut self,
        t_s: f64,
        setup: &Setup,
        expected_n: Option<f64>,
        forces: &mut Forces,
    ) -> Option<Edge> {
        let start_n = setup.passes.start_force_n.unwrap_or_else(|| {
            let light_n = expected_n.map_or(PLAIN_START_N, |n| (0.2 * n).clamp(4.0, PLAIN_START_N));
            light_n.max(5.0 * self.noise_n2.sqrt())
        });
        let edge = match &mut self.stage {
            Stage::Starting => self.first_look(t_s, setup, forces),
            Stage::Idle { .. } => self.idle(t_s, start_n, forces),
            Stage::Rubbing { until_s, start_n, loaded } => {
                let level_n = forces.rough_mean(0.0, LEVEL_S).strongest_n();
                let loaded_s = loaded.update(level_n > Some(*start_n), t_s);
                let edge = entry(t_s, loaded_s, *start_n, forces);
                if loaded_s < 0.0 && (t_s > *until_s || forces.is_restless(2.0) != Some(true)) {
                    forces.rezero(0.0, LEVEL_S);
                    self.force_idle();
                }
                edge
            }
            Stage::Cutting(cutting) => {
                let (phase, edge) = cutting.step(t_s, start_n, setup, forces);
                self.phase = phase;
                edge
            }
        };
        match edge? {
            Edge::Started { t_s: started_s, zeroed } => {
                let cutting =
                    Cutting { zeroed, step_s: t_s, loaded_s: t_s, started_s, ..Cutting::default() };
                (self.stage, self.phase) = (Stage::Cutting(cutting), Phase::Settling);
            }
            Edge::Ended { .. } => {
                let (wait_s, usual_n) = match &self.stage {
                    Stage::Cutting(cutting) if cutting.zeroed => (RUBBING_S, cutting.usual_n),
                    // The noise of this sensor at rest is not known yet.
                    _ => (0.0, f64::MAX),
                };
                let start_n = start_n.max(1.25 * END_SHARE * usual_n);
                self.stage =
                    Stage::Rubbing { until_s: t_s + wait_s, start_n, loaded: Held::default() };
            }
            Edge::Mistaken => self.force_idle(),
        }
        edge
    }

    fn first_look(&mut self, t_s: f64, setup: &Setup, forces: &mut Forces) -> Option<Edge> {
        let first = forces.rough_mean(0.0, FIRST_LOOK_S);
        first.strongest_n()?;
        let cutting = match setup.passes.at_start {
            AtStart::Auto => looks_like_a_cut(&first, setup, forces),
            AtStart::Idle => false,
            AtStart::Cutting => true,
        };
        if cutting {
            let zeroed = setup.passes.at_start == AtStart::Cutting;
            return Some(Edge::Started { t_s: (t_s - FIRST_LOOK_S).max(0.0), zeroed });
        }
        forces.rezero(0.0, FIRST_LOOK_S);
        self.force_idle();
        None
    }

    fn idle(&mut self, t_s: f64, start_n: f64, forces: &mut Forces) -> Option<Edge> {
        let Stage::Idle { loaded } = &mut self.stage else { return None };
        let level = forces.each(|gauge| {
            Some(gauge.raw_mean_n(0.0, LEVEL_S).filter(|_| gauge.has_zero())? - gauge.zero_n)
        });
        let loaded_s = loaded.update(level.strongest_n().is_some_and(|n| n > start_n), t_s);
        if loaded_s < 0.0 {
            if let Some(change_n) = level.less(&forces.rough_mean(LEVEL_S, LEVEL_S)).strongest_n() {
                self.noise_n2 +=
                    (change_n.min(start_n).powi(2) / 2.0 - self.noise_n2) * TICK_S / 2.0;
            }
            forces.gauges.iter_mut().for_each(Gauge::follow_idle);
        }
        if loaded_s < START_AFTER_S {
            return None;
        }
        // A light cut that was taken for the zero ends with a step back to the zero before it.
        let from_earlier = forces.each(|g| Some(g.raw_mean_n(0.0, LEVEL_S)? - g.earlier_zero_n));
        let from_present_n = level.strongest_n()?;
        if from_earlier.strongest_n().is_some_and(|n| n < 0.3 * from_present_n && n < start_n)
            && level.iter().all(|(_, _, force_n)| force_n < start_n / 2.0)
        {
            forces.rezero(0.0, LEVEL_S);
            self.force_idle();
            return None;
        }
        entry(t_s, loaded_s, start_n, forces)
    }
}

impl Stage {
    fn idle() -> Self {
        Self::Idle { loaded: Held::default() }
    }
}

impl Cutting {
    fn step(
        &mut self,
        t_s: f64,
        start_n: f64,
        setup: &Setup,
        forces: &mut Forces,
    ) -> (Phase, Option<Edge>) {
        let Some(level_n) = forces.rough_mean(0.0, LEVEL_S).strongest_n() else {
            // With the forces out of sight nothing is known, and the pass stays as it was.
            self.step_s = t_s;
            self.restless = Held::default();
            return (Phase::Settling, None);
        };
        let end_n = (0.6 * start_n).max(END_SHARE * self.usual_n);
        if level_n > end_n && forces.first_over(0.0, end_n, Loads::strongest_n).is_some() {
            self.loaded_s = t_s;
        }
        let unloaded_s = self.unloaded.update(level_n < end_n, t_s);
        if unloaded_s >= 0.0 {
            self.step_s = t_s;
            // An eccentric blank may miss the tool for most of each turn.
            if unloaded_s + LEVEL_S < setup.passes.end_delay_s.max(1.2 * forces.window_s) {
                return (Phase::Leaving, None);
            }
            return (Phase::Idle, Some(Edge::Ended { t_s: self.loaded_s }));
        }
        if self.is_mistaken(t_s, level_n, forces) {
            forces.rezero(2.0 * LEVEL_S, LEVEL_S);
            return (Phase::Idle, Some(Edge::Mistaken));
        }
        let memory_s = (t_s - self.started_s).clamp(TICK_S, 2.0);
        self.usual_n += (level_n - self.usual_n) * TICK_S / memory_s;
        if has_stepped(forces) {
            self.step_s = t_s;
        }
        let restless_s = self.restless.update(t_s - self.step_s < SETTLE_S, t_s);
        let steady = restless_s < 0.0 || restless_s > RESTLESS_S.max(4.0 * forces.window_s);
        (if steady { Phase::Steady } else { Phase::Settling }, None)
    }

    /// A real entry on top of an offset multiplies both the force and its unrest.
    fn is_mistaken(&self, t_s: f64, level_n: f64, forces: &Forces) -> bool {
        let before = forces.rough_mean(2.0 * LEVEL_S, LEVEL_S);
        let step_n = forces.rough_mean(0.0, LEVEL_S).less(&before).strongest_n();
        !self.zeroed
            && t_s - self.started_s > 3.0 * LEVEL_S
            && level_n > self.usual_n
            && step_n.is_some_and(|step_n| step_n > 0.8 * self.usual_n)
    }
}

/// Starts a pass once the load has lasted, and dates it back to the first tick that bore it.
fn entry(t_s: f64, loaded_s: f64, start_n: f64, forces: &Forces) -> Option<Edge> {
    (loaded_s >= START_AFTER_S).then(|| {
        let ago_s = forces.first_over(loaded_s + LEVEL_S, start_n, Loads::strongest_n);
        Edge::Started { t_s: t_s - ago_s.unwrap_or(loaded_s), zeroed: true }
    })
}

fn has_stepped(forces: &Forces) -> bool {
    let now = forces.rough_mean(0.0, forces.window_s);
    let before = forces.rough_mean(forces.window_s, forces.window_s);
    let (Some(now_n), Some(before_n)) = (now.strongest_n(), before.strongest_n()) else {
        return true;
    };
    now.less(&before).strongest_n().is_some_and(|n| n > STEP_SHARE * now_n.max(before_n))
}

/// An offset is quiet and of either sign; a cut is restless, and loads the tool.
///
/// A live sensor is far more often found idle with an offset, so there the unrest must show. A
/// file is often trimmed to its steady part, so there a large load is enough.
fn looks_like_a_cut(first: &Loads, setup: &Setup, forces: &Forces) -> bool {
    let unrest = forces.each(|gauge| Some(gauge.rms_n));
    let is_file = setup.sources.iter().all(|source| source.timing == Timing::Exact);
    Side::ALL.into_iter().any(|side| {
        let (Some(level_n), Some(rms_n)) = (first.resultant_n(side), unrest.resultant_n(side))
        else {
            return false;
        };
        let loading = first.iter().all(|(s, c, n)| s != side || c == Component::Axial || n > 0.0);
        let restless = rms_n > if loading { 0.03 } else { 0.2 } * level_n;
        (level_n > 50.0 && restless) || (level_n > 100.0 && is_file && loading)
    })
}
