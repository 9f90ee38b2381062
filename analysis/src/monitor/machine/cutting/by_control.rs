//! Idle or cutting, from the control's speed together with the vibration or the spindle's load.

use serde::{Deserialize, Serialize};

use super::{
    by_vibration::Loudness,
    idle_level::IdleLevel,
    testimony::{Phase, Testimony},
};
use crate::monitor::{
    machine::control::Control,
    timebase::{Held, TICK_S},
    tuning::tuning,
};

tuning! {
    ControlTuning {
        /// A cut has this many times the continuum's power of idling...
        continuum_rise: f64 = 3.0,
        /// ...or, since a pump makes lines too, this many times the whole power.
        total_rise: f64 = 30.0,
        /// Idling grows by no more than these powers of the speed: its vibration's power, and its load.
        power_exponent: f64 = 3.0,
        load_exponent: f64 = 1.5,
        /// A cut adds this much load, of which most controls report whole percents...
        load_percent: f64 = 1.5,
        /// ...and this share of the idle load.
        load_share: f64 = 0.15,
        /// A cut ends below this share of what starts one...
        end_share: f64 = 0.75,
        /// ...or of its own usual level, this: what is left then is a noisier idling.
        fall_share: f64 = 0.06,
        /// Vibration is a mean over this long, and must hold for this long, which a knock does not.
        mean_s: f64 = 0.1,
        start_s: f64 = 0.25,
        /// A knock of the turret rings for longer, but falls to this share of itself on the way.
        knock_share: f64 = 0.1,
        /// An entry rings for this long.
        settle_s: f64 = 0.35,
        /// After this long with no window, the accelerometers cannot tell.
        deaf_s: f64 = 2.0,
    }
}

/// What one monitor has learned of idling, for the next.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Idling {
    continuum: IdleLevel,
    total: IdleLevel,
    load: IdleLevel,
}

#[derive(Debug, Default)]
pub(crate) struct ControlWitness {
    pub(crate) idling: Idling,
    /// The level over that which starts a cut.
    pub(crate) clearance: Option<f64>,
    /// The spindle's load, unless it is that of a ramp. Idling is left in, since what is known of
    /// that keeps changing, and a teaching would not.
    pub(crate) load_percent: Option<f64>,
    /// When the accelerometers last had a window, with the means of continuum and total.
    heard: Option<(f64, [f64; 2])>,
    /// The clearance of the last window.
    loudness: f64,
    above: Held,
    /// The highest level since then.
    peak: f64,
    cut: Option<HeardCut>,
    ended_s: f64,
}

#[derive(Clone, Copy, Debug)]
struct HeardCut {
    since_s: f64,
    /// Its level over the last second or so.
    usual: f64,
    /// When the tool seems to have left it.
    left_s: Option<f64>,
}

impl ControlWitness {
    pub(crate) fn new(idling: Idling) -> Self {
        Self { idling, ..Self::default() }
    }

    pub(crate) fn is_undecided(&self) -> bool {
        self.above.holds()
    }

    pub(super) fn know_idle(&mut self, t_s: f64) {
        (self.cut, self.above, self.ended_s) = (None, Held::default(), t_s);
    }

    pub(super) fn step(
        &mut self,
        t_s: f64,
        control: &Control,
        rpm: Option<f64>,
        loudness: Option<Loudness>,
        end_delay_s: f64,
    ) -> Testimony {
        let by_load = self.weigh_load(t_s, control);
        let by_vibration = rpm.and_then(|rpm| self.listen(t_s, loudness, rpm, control.lag_s()));
        // The load is late, and one report of it may be the start of a ramp.
        let start_s = (1.2 * control.report_s).max(0.15);
        let (level, holds_s) = match (by_vibration, by_load, control.is_feeding()) {
            (Some(clearance), ..) => (clearance, [TUNING.start_s, end_delay_s]),
            // The feed is as late as the load, and far plainer: each feed move is taken for a cut.
            (None, Some(_), Some(is_feeding)) => {
                (if is_feeding { 2.0 } else { 0.0 }, [start_s, 0.0])
            }
            (None, Some(clearance), None) => (clearance, [start_s, end_delay_s]),
            (None, None, _) => {
                self.know_idle(t_s);
                return Testimony::Unknown;
            }
        };
        self.clearance = by_vibration.or(by_load.filter(|_| !control.is_ramping(t_s)));
        self.follow(
            t_s,
            if rpm.is_some_and(|rpm| rpm < 1.0) { 0.0 } else { level },
            control,
            holds_s,
        )
    }

    /// `level` is over that which starts a cut. It must hold for `start_s` to begin a cut or go on with one, and be gone for `end_s`.
    fn follow(
        &mut self,
        t_s: f64,
        level: f64,
        control: &Control,
        [start_s, end_s]: [f64; 2],
    ) -> Testimony {
        let least = self
            .cut
            .map_or(1.0, |cut| TUNING.end_share.max((TUNING.fall_share * cut.usual).min(1.0)));
        let may_feed = control.is_feeding() != Some(false);
        let has_collapsed = level < TUNING.knock_share * self.peak;
        let is_above = level > least;
        let held_s = self.above.update(is_above && !has_collapsed, t_s);
        self.peak = if held_s < 0.0 { 0.0 } else { self.peak.max(level) };
        let Some(cut) = &mut self.cut else {
            if held_s >= start_s && may_feed {
                // A noise that came before the feed was no part of the cut.
                let since_s = t_s - held_s.min(start_s + control.lag_s());
                self.cut = Some(HeardCut { since_s, usual: level, left_s: None });
            }
            let since_s = self.ended_s;
            return if is_above { Testimony::Deciding } else { Testimony::Idle { since_s } };
        };
        if !is_above || !may_feed {
            cut.left_s = cut.left_s.or(Some(t_s));
        } else if held_s >= start_s {
            cut.left_s = None;
        }
        let may_go_on = held_s >= 0.0 && may_feed;
        if let Some(left_s) = cut.left_s.filter(|left_s| t_s - left_s >= end_s && !may_go_on) {
            self.know_idle(left_s);
            return Testimony::Idle { since_s: left_s };
        }
        cut.usual += (level - cut.usual) * TICK_S;
        let phase = match cut.left_s {
            Some(_) => Phase::Leaving,
            None if t_s - cut.since_s < TUNING.settle_s => Phase::Settling,
            None => Phase::Steady,
        };
        Testimony::Cutting { since_s: cut.since_s, phase }
    }

    fn listen(&mut self, t_s: f64, window: Option<Loudness>, rpm: f64, lag_s: f64) -> Option<f64> {
        if let Some(Loudness { hop_s, power, total }) = window {
            let levels = [power, total].map(f64::from);
            let share = (hop_s / TUNING.mean_s).min(1.0);
            let before = self.heard.map_or(levels, |(_, means)| means);
            let means = [0, 1].map(|at| before[at] + (levels[at] - before[at]) * share);
            self.heard = Some((t_s, means));
            let Idling { continuum, total, .. } = &mut self.idling;
            let kinds = [(continuum, TUNING.continuum_rise), (total, TUNING.total_rise)];
            self.loudness = 0.0;
            for (at, (idle, rise)) in kinds.into_iter().enumerate() {
                idle.observe(t_s, means[at], rpm, lag_s);
                if self.cut.is_none() && rpm >= 1.0 {
                    idle.creep(hop_s);
                }
                let start = idle.at(rpm, TUNING.power_exponent).map(|idle| rise * idle);
                let clearance = start.map_or(0.0, |start| levels[at] / start.max(1e-20));
                self.loudness = self.loudness.max(clearance);
            }
        }
        self.heard.filter(|(heard_s, _)| t_s - heard_s < TUNING.deaf_s).map(|_| self.loudness)
    }

    fn weigh_load(&mut self, t_s: f64, control: &Control) -> Option<f64> {
        self.load_percent = None;
        let load = control.state.spindle_load_percent?.abs();
        // With no speed, all that is known is that the spindle may turn at any.
        let rpm = control.state.rpm.unwrap_or(1000.0);
        if control.is_ramping(t_s) {
            return Some(0.0);
        }
        self.load_percent = Some(load);
        // A drive that is switched off has no load at all.
        if load > 0.0 || control.state.rpm.is_some() {
            self.idling.load.observe(t_s, load, rpm, control.report_s + TICK_S);
        }
        if self.cut.is_none() && rpm >= 1.0 {
            self.idling.load.creep(TICK_S);
        }
        let Some(idle) = self.idling.load.at(rpm, TUNING.load_exponent) else { return Some(0.0) };
        Some((load - idle).max(0.0) / (TUNING.load_percent + TUNING.load_share * idle))
    }
}
