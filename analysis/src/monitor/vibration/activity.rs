//! Tells cutting from idling by the vibration alone, where no force is measured.
//!
//! A level says nothing by itself, as the sensor's gain is unknown. So the first stretch stays
//! undecided until the level rises (it was idle), falls, or turns into chatter (it was a cut).

use lathewatch_config::AtStart;

/// Cutting has at least this many times the continuum's power of idling: 10 dB. Real stable cuts
/// vary by 7 dB.
const RISE: f32 = 10.0;
/// A live lathe is mostly found idle, and a pass too many does no harm there: 6 dB will do.
const LIVE_RISE: f32 = 4.0;
/// A change must hold for this long, so that a knock starts no pass and a groove ends none.
const HOLDS_S: f64 = 0.25;
/// A rise in a file is the onset of chatter, and no entry, if chatter is found within this long.
const TRIAL_S: f64 = 1.5;
/// The time over which the quiet level is a mean.
const MEAN_S: f64 = 0.5;
/// The quiet level may double in this time, so that it follows a machine that grows louder.
const CREEP_S: f64 = 5.0;

#[derive(Clone, Copy, Debug, PartialEq)]
enum State {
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
    /// A live cut that is known only by its chatter.
    Chattering,
}

/// One window of the accelerometers.
#[derive(Clone, Copy, Debug)]
pub(super) struct Level {
    pub(super) t_s: f64,
    pub(super) hop_s: f64,
    pub(super) power: f32,
    pub(super) chatters: bool,
}

/// What the probes must be told of.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Change {
    /// A tool has entered, or may have, after so long at the quiet level.
    Rose {
        idle_s: f64,
        is_abrupt: bool,
    },
    Fell,
}

#[derive(Debug)]
pub(super) struct Activity {
    is_file: bool,
    state: State,
    /// The lowest mean level in this state.
    quiet: Option<f32>,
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
}

impl Activity {
    pub(super) fn new(is_file: bool) -> Self {
        Self {
            is_file,
            state: State::Undecided,
            quiet: None,
            mean: 0.0,
            mean_s: 0.0,
            calm_s: 0.0,
            beyond_since_s: None,
            start_s: 0.0,
            end_s: 0.0,
            is_owed: false,
        }
    }

    /// Called before the first tick.
    pub(super) fn start(&mut self, t_s: f64, at_start: AtStart) {
        (self.start_s, self.end_s) = (t_s.max(0.0), t_s);
        self.state = match at_start {
            AtStart::Auto => State::Undecided,
            AtStart::Idle => State::Idle,
            AtStart::Cutting => State::Cutting { idle: None },
        };
    }

    pub(super) fn senses_cut(&self) -> bool {
        self.is_owed || matches!(self.state, State::Cutting { .. } | State::Chattering)
    }

    pub(super) fn is_idle(&self) -> bool {
        self.state == State::Idle
    }

    pub(super) fn span_s(&self) -> (f64, f64) {
        (self.start_s, self.end_s)
    }

    /// Called at every tick, before any [`Self::step`].
    pub(super) fn tick(&mut self, t_s: f64, in_pass: bool) {
        self.is_owed &= !in_pass;
        if self.state != State::Idle {
            self.end_s = t_s;
        }
    }

    /// A file that never fell idle was one cut.
    pub(super) fn end_of_input(&mut self) {
        match self.state {
            State::Undecided if self.is_file => self.enter(State::Cutting { idle: None }),
            State::OnTrial { rose_s, idle } => self.cut_from(rose_s, idle),
            _ => {}
        }
    }

    /// The pass was ended from outside, or the spindle stands: whatever there is now is idling.
    pub(super) fn stop(&mut self) {
        if self.state != State::Idle {
            self.enter(State::Idle);
        }
    }

    /// The spindle has changed speed out of the cut, and with it the machine's own noise.
    pub(super) fn relearn_idle(&mut self) {
        if matches!(self.state, State::Idle | State::Undecided) {
            self.enter(self.state);
        }
    }

    pub(super) fn step(&mut self, level: Level) -> Option<Change> {
        let Level { t_s, power, chatters, .. } = level;
        let quiet = self.quiet;
        let rise = if self.is_file { RISE } else { LIVE_RISE };
        let is_above = quiet.is_some_and(|quiet| power > rise * quiet);
        let is_below = quiet.is_some_and(|quiet| power * RISE < quiet);
        // Half the way from the cut's own level to idling, in decibels, but past the cut's own swings.
        let halfway =
            |idle: f32| quiet.map_or(0.0, |quiet| (idle * quiet).sqrt().min(quiet / RISE));
        let is_back = |idle: f32| power <= halfway(idle).max(rise.sqrt() * idle);
        let beyond = match self.state {
            State::Undecided => is_above || is_below,
            State::Idle => is_above,
            State::OnTrial { idle, .. } | State::Cutting { idle: Some(idle) } => is_back(idle),
            State::Cutting { idle: None } => is_below,
            State::Chattering => !chatters,
        };
        self.beyond_since_s = beyond.then(|| self.beyond_since_s.unwrap_or(t_s));
        // A window shows a change about a hop after it came.
        let held = self.beyond_since_s.filter(|since_s| t_s - since_s >= HOLDS_S);
        let changed_s = held.map(|since_s| since_s - level.hop_s);
        if !beyond && !chatters {
            self.learn(level);
        }

        match (self.state, changed_s) {
            (State::Undecided | State::Idle, Some(rose_s)) if is_above => {
                let idle = quiet?;
                let is_abrupt = rose_s - self.calm_s < HOLDS_S;
                let idle_s =
                    t_s - if self.state == State::Idle { self.end_s } else { self.start_s };
                if self.state == State::Undecided && self.is_file {
                    self.enter(State::OnTrial { rose_s, idle });
                } else {
                    self.cut_from(rose_s, idle);
                }
                return Some(Change::Rose { idle_s, is_abrupt });
            }
            (State::Undecided | State::OnTrial { .. }, _) if chatters && self.is_file => {
                self.state = State::Cutting { idle: None };
                self.beyond_since_s = None;
            }
            (State::Undecided | State::Idle, _) if chatters && !beyond => {
                self.start_s = t_s - HOLDS_S;
                self.state = State::Chattering;
            }
            (State::Idle, _)
            | (State::Undecided | State::Cutting { .. } | State::Chattering, None) => {}
            (State::OnTrial { rose_s, idle }, None) => {
                if t_s - rose_s >= TRIAL_S {
                    self.cut_from(rose_s, idle);
                }
            }
            // A pure tone adds nothing to the continuum.
            (State::Cutting { idle: Some(_) }, Some(_)) if chatters => {}
            (state, Some(fell_s)) => {
                if let State::OnTrial { rose_s, .. } = state {
                    self.start_s = rose_s;
                }
                self.is_owed = !self.senses_cut();
                self.end_s = fell_s;
                self.enter(State::Idle);
                return Some(Change::Fell);
            }
        }
        None
    }

    fn cut_from(&mut self, start_s: f64, idle: f32) {
        self.start_s = start_s;
        self.enter(State::Cutting { idle: Some(idle) });
    }

    fn enter(&mut self, state: State) {
        self.state = state;
        (self.quiet, self.mean_s, self.beyond_since_s) = (None, 0.0, None);
    }

    fn learn(&mut self, Level { t_s, hop_s, power, .. }: Level) {
        self.mean_s = (self.mean_s + hop_s).min(MEAN_S);
        self.mean += (power - self.mean) * (hop_s / self.mean_s).min(1.0) as f32;
        if self.mean_s >= HOLDS_S {
            let is_idle =
                self.state == State::Idle || self.state == State::Undecided && !self.is_file;
            let creep = if is_idle { (hop_s / CREEP_S).exp2() as f32 } else { 1.0 };
            self.quiet = Some(self.quiet.map_or(self.mean, |quiet| self.mean.min(quiet * creep)));
        }
        if self.quiet.is_none_or(|quiet| power <= 2.0 * quiet) {
            self.calm_s = t_s;
        }
    }
}
