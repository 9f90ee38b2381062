//! Idle or cutting, from the forces.

use lathewatch_config::{AtStart, Component, Side};

use super::testimony::{Phase, Testimony};
use crate::monitor::{
    machine::{
        forces::{Gauge, Loads, ZeroedForces},
        setup::LatheSetup,
    },
    timebase::{Held, TICK_S},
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
/// A tool that stops feeding rubs on, lightly, until it is withdrawn. A restless force after a pass
/// is taken for that, and for neither a zero nor a new pass, until it has lasted this long in all.
const RUBBING_S: f64 = 10.0;
/// A force is restless at this many times its noise at rest.
const RESTLESS: f64 = 2.0;
/// How much of the first forces is seen before they are called offsets or a cut.
const FIRST_LOOK_S: f64 = 0.05;
/// After this long with no force to read, another witness is asked.
const BLIND_S: f64 = 0.5;
/// With a job, a pass starts at this share of its force, but not below this, nor within this many
/// standard deviations of the idle level.
const START_SHARE: f64 = 0.2;
const LEAST_START_N: f64 = 4.0;
const START_NOISES: f64 = 5.0;
/// A pass ends below this share of the start force.
const END_OF_START: f64 = 0.6;
/// The usual force of a pass, and the noise at rest, are means over this long.
const MEMORY_S: f64 = 2.0;
/// A fall by this share of the force at entry is an exit, if drift can explain what is left.
const EXIT_SHARE: f64 = 0.7;
/// A step of this share of a force that was never zeroed shows that it was an offset.
const OFFSET_STEP_SHARE: f64 = 0.8;
/// A force is back at an earlier zero when it is this much nearer to that than to the present one.
const BACK_SHARE: f64 = 0.3;
/// The first force is a cut above this if it is restless, and in a file above this in any case.
const FIRST_CUT_N: f64 = 50.0;
const FIRST_CUT_IN_FILE_N: f64 = 100.0;
/// The rms over the mean that is restless: for a force that loads the tool, and one that does not.
const FIRST_UNREST: f64 = 0.03;
const FIRST_UNREST_BACKWARDS: f64 = 0.2;

#[derive(Debug)]
enum Stage {
    Starting,
    Idle { loaded: Held },
    Cutting(Box<Loaded>),
    Rubbing { start_n: f64, loaded: Held, clear: Held },
}

/// A cut, as the forces show it.
#[derive(Debug, Default)]
struct Loaded {
    /// False when the samples began in the middle of it.
    zeroed: bool,
    /// The level of the last seconds, and each force in it.
    usual_n: f64,
    usual: Loads,
    /// The same at the start of the cut, before any drift.
    at_entry: Loads,
    unloaded: Held,
    restless: Held,
    phase: Phase,
    /// When the force last stepped.
    step_s: f64,
    /// When a tool last bore a load.
    loaded_s: f64,
    started_s: f64,
}

#[derive(Debug)]
pub(crate) struct ForceWitness {
    stage: Stage,
    /// The variance of the idle level.
    noise_n2: f64,
    ended_s: f64,
    /// For how long a tool has seemed to rub since the zero was last taken.
    rubbed_s: f64,
    /// The first forces were taken for offsets, though a smooth cut would give the same.
    zero_may_be_a_cut: bool,
    blind: Held,
}

impl ForceWitness {
    pub(crate) fn new(zero_is_known: bool) -> Self {
        let stage = if zero_is_known { Stage::idle() } else { Stage::Starting };
        Self {
            stage,
            noise_n2: 0.0,
            ended_s: 0.0,
            rubbed_s: 0.0,
            zero_may_be_a_cut: false,
            blind: Held::default(),
        }
    }

    /// Whether a cut may be beginning, or the last one is not quite over.
    pub(crate) fn is_undecided(&self) -> bool {
        match &self.stage {
            Stage::Starting => false,
            Stage::Idle { loaded } => loaded.holds(),
            Stage::Cutting(_) | Stage::Rubbing { .. } => true,
        }
    }

    pub(crate) fn has_zero(&self) -> bool {
        !matches!(self.stage, Stage::Starting)
    }

    /// False while it follows a cut that was under way at its first sample.
    pub(crate) fn is_zeroed(&self) -> bool {
        !matches!(&self.stage, Stage::Cutting(cut) if !cut.zeroed)
    }

    /// When a tool last bore a load, if that is over.
    pub(crate) fn loaded_until_s(&self) -> Option<f64> {
        match &self.stage {
            Stage::Cutting(cut) if cut.phase == Phase::Leaving => Some(cut.loaded_s),
            _ => None,
        }
    }

    pub(crate) fn lose_sight(&mut self) {
        self.stage = Stage::Starting;
    }

    /// Takes the present forces as zero.
    pub(crate) fn zero(&mut self, forces: &mut ZeroedForces) {
        forces.rezero(0.0, LEVEL_S);
        (self.stage, self.rubbed_s, self.zero_may_be_a_cut) = (Stage::idle(), 0.0, false);
    }

    /// `expected_n` is the job's resultant of the forces that are measured, and `in_pass` says that
    /// a pass is open, perhaps on another's word.
    pub(crate) fn step(
        &mut self,
        t_s: f64,
        setup: &LatheSetup,
        expected_n: Option<f64>,
        in_pass: bool,
        forces: &mut ZeroedForces,
    ) -> Testimony {
        let span_s = if self.has_zero() { LEVEL_S } else { FIRST_LOOK_S };
        let level = forces.rough_mean(0.0, span_s);
        let blind_s = self.blind.update(level.strongest_n().is_none(), t_s);
        if blind_s >= 0.0 {
            return self.go_blind(t_s, blind_s, forces);
        }
        let start_n = setup.passes.start_force_n.unwrap_or_else(|| {
            let light_n = expected_n
                .map_or(PLAIN_START_N, |n| (START_SHARE * n).clamp(LEAST_START_N, PLAIN_START_N));
            light_n.max(START_NOISES * self.noise_n2.sqrt())
        });
        match self.stage {
            Stage::Starting => self.first_look(t_s, &level, setup, in_pass, forces),
            Stage::Idle { .. } => self.idle(t_s, start_n, forces),
            Stage::Rubbing { .. } => self.rub(t_s, &level, start_n, forces),
            Stage::Cutting(_) => self.cut(t_s, &level, start_n, setup, forces),
        }
        match &self.stage {
            Stage::Cutting(cut) => Testimony::Cutting { since_s: cut.started_s, phase: cut.phase },
            Stage::Starting => {
                self.stage = Stage::idle();
                Testimony::Retracted
            }
            Stage::Idle { loaded } | Stage::Rubbing { loaded, .. } if loaded.holds() => {
                Testimony::Deciding
            }
            Stage::Idle { .. } | Stage::Rubbing { .. } => Testimony::Idle { since_s: self.ended_s },
        }
    }

    fn go_blind(&mut self, t_s: f64, blind_s: f64, forces: &ZeroedForces) -> Testimony {
        let is_gone = blind_s > BLIND_S || forces.gauges.is_empty();
        match &mut self.stage {
            Stage::Cutting(cut) => (cut.step_s, cut.restless) = (t_s, Held::default()),
            _ if !is_gone => {}
            Stage::Starting => self.ended_s = t_s,
            Stage::Idle { .. } | Stage::Rubbing { .. } => {
                (self.stage, self.ended_s) = (Stage::idle(), t_s)
            }
        }
        if is_gone { Testimony::Unknown } else { Testimony::Deciding }
    }

    fn first_look(
        &mut self,
        t_s: f64,
        first: &Loads,
        setup: &LatheSetup,
        in_pass: bool,
        forces: &mut ZeroedForces,
    ) {
        let is_told = setup.passes.at_start == AtStart::Cutting;
        if in_pass
            || is_told
            || setup.passes.at_start == AtStart::Auto && looks_like_a_cut(first, setup, forces)
        {
            self.start(t_s, (t_s - FIRST_LOOK_S).max(0.0), is_told);
        } else {
            let may_cut =
                |side| loads_tool(first, side) && first.resultant_n(side) > Some(PLAIN_START_N);
            self.zero_may_be_a_cut =
                setup.passes.at_start == AtStart::Auto && Side::ALL.into_iter().any(may_cut);
            forces.rezero(0.0, FIRST_LOOK_S);
            self.stage = Stage::idle();
        }
    }

    fn idle(&mut self, t_s: f64, start_n: f64, forces: &mut ZeroedForces) {
        let Stage::Idle { loaded } = &mut self.stage else { return };
        let level = forces.each(|gauge| {
            Some(gauge.raw_mean_n(0.0, LEVEL_S).filter(|_| gauge.has_zero())? - gauge.zero_n)
        });
        let level_n = level.strongest_n().unwrap_or(0.0);
        let loaded_s = loaded.update(level_n > start_n, t_s);
        if loaded_s < 0.0 {
            if let Some(change_n) = level.less(&forces.rough_mean(LEVEL_S, LEVEL_S)).strongest_n() {
                self.noise_n2 +=
                    (change_n.min(start_n).powi(2) / 2.0 - self.noise_n2) * TICK_S / MEMORY_S;
            }
            forces
                .gauges
                .iter_mut()
                .for_each(|gauge| gauge.follow_idle(t_s, !self.zero_may_be_a_cut));
        }
        if loaded_s < START_AFTER_S {
            return;
        }
        // A light cut that was taken for the zero ends with a step back to the zero before it.
        let from_earlier = forces.each(|g| Some(g.raw_mean_n(0.0, LEVEL_S)? - g.earlier_zero_n));
        if from_earlier.strongest_n().is_some_and(|n| n < (BACK_SHARE * level_n).min(start_n))
            && level.iter().all(|(_, _, force_n)| force_n < start_n / 2.0)
        {
            self.zero(forces);
        } else {
            self.enter(t_s, loaded_s, start_n, forces);
        }
    }

    fn rub(&mut self, t_s: f64, level: &Loads, idle_start_n: f64, forces: &mut ZeroedForces) {
        let Stage::Rubbing { start_n, loaded, clear } = &mut self.stage else { return };
        let (start_n, level_n) = (*start_n, level.strongest_n().unwrap_or(0.0));
        let loaded_s = loaded.update(level_n > start_n, t_s);
        self.rubbed_s += TICK_S;
        // A machine that shakes is restless too, but it puts no load on the tool.
        let rubs = level_n > idle_start_n / 2.0 && forces.is_restless(RESTLESS) == Some(true);
        let clear_s = clear.update(!rubs && loaded_s < 0.0, t_s);
        if loaded_s >= START_AFTER_S {
            self.enter(t_s, loaded_s, start_n, forces);
        } else if loaded_s < 0.0 && (clear_s >= LEVEL_S || self.rubbed_s > RUBBING_S) {
            self.zero(forces);
        }
    }

    fn cut(
        &mut self,
        t_s: f64,
        level: &Loads,
        start_n: f64,
        setup: &LatheSetup,
        forces: &mut ZeroedForces,
    ) {
        let Stage::Cutting(cut) = &mut self.stage else { return };
        forces.gauges.iter_mut().for_each(Gauge::carry_drift);
        let end_n = (END_OF_START * start_n).max(END_SHARE * cut.usual_n);
        cut.phase = cut.step(t_s, level, end_n, setup, forces);
        if cut.phase == Phase::Idle {
            self.ended_s = cut.loaded_s;
            // With no zero, the noise at rest is not known either. With a drift, the zero is stale.
            if !cut.zeroed || level.strongest_n() > Some(end_n) {
                return self.zero(forces);
            }
            let start_n = start_n.max(1.25 * END_SHARE * cut.usual_n);
            self.stage =
                Stage::Rubbing { start_n, loaded: Held::default(), clear: Held::default() };
        } else if cut.phase.is_loaded() && cut.was_an_offset(t_s, level, forces) {
            forces.rezero(2.0 * LEVEL_S, LEVEL_S);
            self.stage = Stage::Starting;
        }
    }

    /// Starts a pass, and dates it back to the first tick that bore the load.
    fn enter(&mut self, t_s: f64, loaded_s: f64, start_n: f64, forces: &ZeroedForces) {
        let ago_s = forces.first_over(loaded_s + LEVEL_S, start_n, Loads::strongest_n);
        self.start(t_s, t_s - ago_s.unwrap_or(loaded_s), true);
    }

    fn start(&mut self, t_s: f64, started_s: f64, zeroed: bool) {
        let (step_s, loaded_s, phase) = (t_s, t_s, Phase::Settling);
        let cut = Loaded { zeroed, step_s, loaded_s, started_s, phase, ..Loaded::default() };
        self.stage = Stage::Cutting(Box::new(cut));
    }
}

impl Stage {
    fn idle() -> Self {
        Self::Idle { loaded: Held::default() }
    }
}

impl Loaded {
    fn step(
        &mut self,
        t_s: f64,
        level: &Loads,
        end_n: f64,
        setup: &LatheSetup,
        forces: &ZeroedForces,
    ) -> Phase {
        let level_n = level.strongest_n().unwrap_or(0.0);
        let is_unloaded = level_n < end_n || self.has_left_only_drift(level, end_n, forces);
        if !is_unloaded && forces.first_over(0.0, end_n, Loads::strongest_n).is_some() {
            self.loaded_s = t_s;
        }
        let unloaded_s = self.unloaded.update(is_unloaded, t_s);
        if is_unloaded {
            self.step_s = t_s;
            // An eccentric blank may miss the tool for most of each turn.
            let patience_s = setup.passes.end_delay_s.max(1.2 * forces.window_s);
            return if unloaded_s + LEVEL_S < patience_s { Phase::Leaving } else { Phase::Idle };
        }
        let share = TICK_S / (t_s - self.started_s).clamp(TICK_S, MEMORY_S);
        self.usual_n += (level_n - self.usual_n) * share;
        self.usual.approach(level, share);
        if t_s - self.started_s < 2.0 * MEMORY_S {
            self.at_entry = self.usual;
        }
        if has_stepped(forces) {
            self.step_s = t_s;
        }
        let restless_s = self.restless.update(t_s - self.step_s < SETTLE_S, t_s);
        let steady = restless_s < 0.0 || restless_s > RESTLESS_S.max(4.0 * forces.window_s);
        if steady { Phase::Steady } else { Phase::Settling }
    }

    /// In a long cut the zeros may drift by as much as a light load, so that the force never
    /// returns to zero. The exit still shows as a step.
    fn has_left_only_drift(&self, level: &Loads, end_n: f64, forces: &ZeroedForces) -> bool {
        let certain = forces.each(|gauge| {
            Some((level.get(gauge.side, gauge.component)?.abs() - gauge.doubt_n).max(0.0))
        });
        certain.strongest_n().is_some_and(|n| n < end_n)
            && self.usual.less(level).times(&self.at_entry) >= Some(EXIT_SHARE)
    }

    /// A real entry on top of an offset multiplies both the force and its unrest.
    fn was_an_offset(&self, t_s: f64, level: &Loads, forces: &ZeroedForces) -> bool {
        let step_n = || level.less(&forces.rough_mean(2.0 * LEVEL_S, LEVEL_S)).strongest_n();
        !self.zeroed
            && t_s - self.started_s > 3.0 * LEVEL_S
            && level.strongest_n() > Some(self.usual_n)
            && step_n() > Some(OFFSET_STEP_SHARE * self.usual_n)
    }
}

fn has_stepped(forces: &ZeroedForces) -> bool {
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
fn looks_like_a_cut(first: &Loads, setup: &LatheSetup, forces: &ZeroedForces) -> bool {
    let unrest = forces.each(|gauge| Some(gauge.rms_n));
    Side::ALL.into_iter().any(|side| {
        let (Some(level_n), Some(rms_n)) = (first.resultant_n(side), unrest.resultant_n(side))
        else {
            return false;
        };
        let loading = loads_tool(first, side);
        let restless =
            rms_n > if loading { FIRST_UNREST } else { FIRST_UNREST_BACKWARDS } * level_n;
        (level_n > FIRST_CUT_N && restless)
            || (level_n > FIRST_CUT_IN_FILE_N && setup.is_file() && loading)
    })
}

/// Whether the forces on this tool point the way that a cut's do.
fn loads_tool(loads: &Loads, side: Side) -> bool {
    loads.iter().all(|(s, c, n)| s != side || c == Component::Axial || n > 0.0)
}
