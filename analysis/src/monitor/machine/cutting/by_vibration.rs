//! Tells cutting from idling by the vibration alone.
//!
//! A level says nothing by itself, as the sensor's gain is unknown. So the first stretch stays
//! undecided until the level rises (it was idle), falls, or turns into chatter (it was a cut).

use lathewatch_config::AtStart;

use super::testimony::{Entry, Phase, Testimony};

/// Cutting has at least this many times the continuum's power of idling: 10 dB. Real stable cuts
/// vary by 7 dB.
const RISE: f32 = 10.0;
/// A live lathe is mostly found idle, and a pass too many does no harm there: 6 dB will do.
const LIVE_RISE: f32 = 4.0;
/// Where new lines have come too, the continuum must still rise by this: 3 dB.
const LEAST_RISE: f32 = 2.0;
/// A change must hold for this long, so that a knock starts no pass and a groove ends none.
const HOLDS_S: f64 = 0.25;
/// A rise in a file is the onset of chatter, and no entry, if chatter is found within this long.
const TRIAL_S: f64 = 1.5;
/// The time over which the quiet level is a mean.
const MEAN_S: f64 = 0.5;
/// The quiet level may double in this time, so that it follows a machine that grows louder.
const CREEP_S: f64 = 5.0;
/// After this long with no window, it cannot tell.
const DEAF_S: f64 = 2.0;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Hearing {
    Undecided,
    /// The level has risen in a file that was undecided.
    OnTrial {
        rose_s: f64,
        idle: f32,
    },
    Idle,
    Cutting {
        idle: Option<f32>,
    },
    /// A live cut that is known only by its chatter or its resonance.
    Proven,
}

/// One window of the accelerometers.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Loudness {
    pub(crate) hop_s: f64,
    /// Of the continuum, and of the lines as well.
    pub(crate) power: f32,
    pub(crate) total: f32,
}

#[derive(Debug)]
pub(crate) struct VibrationWitness {
    is_file: bool,
    state: Hearing,
    /// The lowest mean level in this state.
    quiet: Option<f32>,
    /// The level with its lines, when nothing was last known to cut.
    idle_total: Option<f32>,
    mean: f32,
    mean_s: f64,
    /// When the level was last near the quiet one, and since when it has been past a threshold.
    calm_s: f64,
    beyond_since_s: Option<f64>,
    /// Of the present or the last cut.
    start_s: f64,
    end_s: f64,
    /// A cut that has ended is sensed until the monitor has opened its pass.
    is_owed: bool,
    /// When it last had a window.
    heard_s: Option<f64>,
}

impl VibrationWitness {
    pub(crate) fn new(t_s: f64, is_file: bool, at_start: AtStart) -> Self {
        let state = match at_start {
            AtStart::Auto => Hearing::Undecided,
            AtStart::Idle => Hearing::Idle,
            AtStart::Cutting => Hearing::Cutting { idle: None },
        };
        Self {
            is_file,
            state,
            quiet: None,
            idle_total: None,
            mean: 0.0,
            mean_s: 0.0,
            calm_s: 0.0,
            beyond_since_s: None,
            start_s: t_s,
            end_s: t_s,
            is_owed: false,
            heard_s: None,
        }
    }

    pub(crate) fn testimony(&self, t_s: f64) -> Testimony {
        // A file too short for a window is still a cut, of which nothing can be said.
        let can_hear = self.heard_s.map_or(self.is_file, |heard_s| t_s - heard_s < DEAF_S);
        match self.state {
            _ if self.is_owed || can_hear && self.senses_cut() => {
                Testimony::Cutting { since_s: self.start_s, phase: Phase::Steady }
            }
            Hearing::Idle if can_hear => Testimony::Idle { since_s: self.end_s },
            _ => Testimony::Unknown,
        }
    }

    pub(crate) fn is_idle(&self) -> bool {
        self.state == Hearing::Idle
    }

    /// A pass has been opened on its word.
    pub(crate) fn was_heeded(&mut self) {
        self.is_owed = false;
    }

    fn senses_cut(&self) -> bool {
        matches!(self.state, Hearing::Cutting { .. } | Hearing::Proven)
    }

    /// A file that never fell idle was one cut.
    pub(crate) fn end_of_input(&mut self) {
        match self.state {
            Hearing::Undecided if self.is_file => self.enter(Hearing::Cutting { idle: None }),
            Hearing::OnTrial { rose_s, idle } => self.cut_from(rose_s, idle),
            _ => {}
        }
        self.is_owed |= self.senses_cut();
    }

    /// Another witness knows that whatever there is now is idling.
    pub(crate) fn know_idle(&mut self, t_s: f64) {
        if self.state != Hearing::Idle {
            (self.end_s, self.is_owed) = (t_s, false);
            self.enter(Hearing::Idle);
        }
    }

    /// The spindle has changed speed out of the cut, and with it the machine's own noise.
    pub(crate) fn relearn_idle(&mut self) {
        if matches!(self.state, Hearing::Idle | Hearing::Undecided) {
            self.enter(self.state);
        }
    }

    /// Called at every tick, with a loudness when there is a new window.
    pub(crate) fn step(
        &mut self,
        t_s: f64,
        loudness: Option<Loudness>,
        is_proven: bool,
    ) -> Option<Entry> {
        match self.state {
            Hearing::Undecided | Hearing::OnTrial { .. } if is_proven && self.is_file => {
                (self.state, self.beyond_since_s) = (Hearing::Cutting { idle: None }, None);
            }
            Hearing::Undecided | Hearing::Idle if is_proven && self.beyond_since_s.is_none() => {
                (self.state, self.start_s) = (Hearing::Proven, t_s - HOLDS_S);
            }
            _ => {}
        }
        let level @ Loudness { power, .. } = self.with_new_lines(loudness?);
        self.heard_s = Some(t_s);
        let quiet = self.quiet;
        let rise = if self.is_file { RISE } else { LIVE_RISE };
        let is_above = quiet.is_some_and(|quiet| power > rise * quiet);
        let is_below = quiet.is_some_and(|quiet| power * RISE < quiet);
        // Half the way from the cut's own level to idling, in decibels, but past the cut's own swings.
        let halfway =
            |idle: f32| quiet.map_or(0.0, |quiet| (idle * quiet).sqrt().min(quiet / RISE));
        let is_back = |idle: f32| power <= halfway(idle).max(rise.sqrt() * idle);
        let beyond = match self.state {
            Hearing::Undecided => is_above || is_below,
            Hearing::Idle => is_above,
            Hearing::OnTrial { idle, .. } | Hearing::Cutting { idle: Some(idle) } => is_back(idle),
            Hearing::Cutting { idle: None } => is_below,
            Hearing::Proven => !is_proven,
        };
        self.beyond_since_s = beyond.then(|| self.beyond_since_s.unwrap_or(t_s));
        // A window shows a change about a hop after it came.
        let held = self.beyond_since_s.filter(|since_s| t_s - since_s >= HOLDS_S);
        let changed_s = held.map(|since_s| since_s - level.hop_s);
        if !beyond && !is_proven {
            self.learn(t_s, level);
        }

        match (self.state, changed_s) {
            (Hearing::Undecided | Hearing::Idle, Some(rose_s)) if is_above => {
                let idle = quiet?;
                let is_abrupt = rose_s - self.calm_s < HOLDS_S;
                let idle_s =
                    t_s - if self.state == Hearing::Idle { self.end_s } else { self.start_s };
                if self.state == Hearing::Undecided && self.is_file {
                    self.enter(Hearing::OnTrial { rose_s, idle });
                } else {
                    self.cut_from(rose_s, idle);
                }
                // A slow rise in a file may be chatter that grows, whose start is no idling.
                let idle_s = if is_abrupt || self.senses_cut() { idle_s } else { 0.0 };
                return Some(Entry { idle_s, is_abrupt });
            }
            (Hearing::Idle, _)
            | (Hearing::Undecided | Hearing::Cutting { .. } | Hearing::Proven, None) => {}
            (Hearing::OnTrial { rose_s, idle }, None) => {
                if t_s - rose_s >= TRIAL_S {
                    self.cut_from(rose_s, idle);
                }
            }
            // A pure tone adds nothing to the continuum.
            (Hearing::Cutting { idle: Some(_) }, Some(_)) if is_proven => {}
            (state, Some(fell_s)) => {
                if let Hearing::OnTrial { rose_s, .. } = state {
                    self.start_s = rose_s;
                }
                self.is_owed = !self.senses_cut();
                self.end_s = fell_s;
                self.enter(Hearing::Idle);
            }
        }
        None
    }

    /// A cut may put nearly all that it adds into lines. But so does a pump, so lines that idling
    /// did not have make up only a part of a rise.
    fn with_new_lines(&self, loudness: Loudness) -> Loudness {
        let most = if self.is_file { RISE } else { LIVE_RISE } / LEAST_RISE;
        let new = self
            .idle_total
            .filter(|&idle| idle > 0.0)
            .map_or(1.0, |idle| loudness.total / idle / RISE);
        Loudness { power: loudness.power * new.clamp(1.0, most), ..loudness }
    }

    fn cut_from(&mut self, start_s: f64, idle: f32) {
        self.start_s = start_s;
        self.enter(Hearing::Cutting { idle: Some(idle) });
    }

    fn enter(&mut self, state: Hearing) {
        self.state = state;
        (self.quiet, self.mean_s, self.beyond_since_s) = (None, 0.0, None);
    }

    fn learn(&mut self, t_s: f64, Loudness { hop_s, power, total }: Loudness) {
        if matches!(self.state, Hearing::Idle | Hearing::Undecided) {
            let idle_total = self.idle_total.get_or_insert(total);
            // Slow to rise, or the start of a cut would count as idling.
            *idle_total += (total.min(2.0 * *idle_total) - *idle_total) * (hop_s / MEAN_S) as f32;
        }
        self.mean_s = (self.mean_s + hop_s).min(MEAN_S);
        self.mean += (power - self.mean) * (hop_s / self.mean_s).min(1.0) as f32;
        if self.mean_s >= HOLDS_S {
            let is_idle =
                self.state == Hearing::Idle || self.state == Hearing::Undecided && !self.is_file;
            let creep = if is_idle { (hop_s / CREEP_S).exp2() as f32 } else { 1.0 };
            self.quiet = Some(self.quiet.map_or(self.mean, |quiet| self.mean.min(quiet * creep)));
        }
        if self.quiet.is_none_or(|quiet| power <= 2.0 * quiet) {
            self.calm_s = t_s;
        }
    }
}
