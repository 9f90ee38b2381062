//! The monitor: readings and commands in; events, points and pass summaries out.
//!
//! Samples are laid on one time base (`streams`), and the monitor advances in ticks of 10 ms as
//! far as they reach. At each tick the `scene` is brought up to date, and then each detector reads
//! it and posts its findings on the `board`.

// What goes in and comes out.
mod event;
mod input;
mod output;
mod points;
mod summary;
mod view;

// The monitor's own steps.
mod board;
mod commands;
mod intake;
mod lifecycle;
mod pass;

// From samples to the state of the lathe.
mod clock;
mod forces;
mod gauge;
mod level;
mod loads;
mod moment;
mod passes;
mod scene;
mod spindle;
mod stiffness;
mod streams;
mod trace;
mod track;
mod turn;

// Detectors.
mod blank;
mod centering;
mod chip;
mod contact;
mod diameter;
mod finish;
mod residual;
mod sensors;
mod tailstock;
mod tools;
mod vibration;
mod wear;

use serde::{Deserialize, Serialize};

pub use self::{
    board::Alarm,
    event::{Confidence, Event, Kind, State, Value},
    finish::*,
    input::{Command, Input, InputKind, Learned, Setup},
    output::{Output, Point},
    summary::{CenteringSummary, Comparison, PassSummary, TracePoint, Verdict},
    vibration::*,
    view::{InstrumentView, View},
    wear::WearTrend,
};
use self::{
    board::Board,
    pass::Pass,
    passes::Passes,
    residual::Residuals,
    scene::Scene,
    sensors::Sensors,
    streams::{Stream, Streams, Tally},
    tools::Overload,
};

/// A pure state machine. Call [`handle`](Self::handle) for each input in the order of arrival, and
/// [`finish`](Self::finish) after the last.
#[derive(Debug)]
pub struct Monitor {
    scene: Scene,
    board: Board,
    origin_s: Option<f64>,
    /// When samples last came, by the host's clock.
    heard_s: f64,
    /// The monitor before this one saw the spindle turn. That stands until this one can tell.
    was_turning: bool,
    sensors: Sensors,
    passes: Passes,
    overload: Overload,
    vibration: Vibration,
    finish: Finish,
    residuals: Residuals,
    pass: Option<Pass>,
    last_pass: Option<PassSummary>,
    last_forecast: Vec<(f64, f64)>,
    /// Changes that wait for the end of the pass.
    pending: Vec<Command>,
}

/// What one monitor hands to the next, within a run.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Resume {
    origin_s: Option<f64>,
    tick: u64,
    zero_is_known: bool,
    spindle_turns: bool,
    instruments: Vec<Tally>,
    alarms: Vec<Alarm>,
    residuals: Residuals,
    last_pass: Option<PassSummary>,
    last_forecast: Vec<(f64, f64)>,
}

impl Monitor {
    pub fn new(mut setup: Setup) -> Self {
        let resume = setup.resume.take().unwrap_or_default();
        let streams = Streams::new(&setup.sources, &resume.instruments);
        Self {
            board: Board::new(resume.alarms),
            origin_s: resume.origin_s,
            heard_s: 0.0,
            was_turning: resume.spindle_turns,
            sensors: Sensors::new(&streams),
            passes: Passes::new(resume.zero_is_known),
            overload: Overload::default(),
            vibration: Vibration::new(&setup),
            finish: Finish::default(),
            residuals: resume.residuals,
            pass: None,
            last_pass: resume.last_pass,
            last_forecast: resume.last_forecast,
            pending: Vec::new(),
            scene: Scene::new(setup, streams, resume.tick, resume.zero_is_known),
        }
    }

    pub fn handle(&mut self, input: &Input) -> impl Iterator<Item = Output> + use<'_> {
        match &input.kind {
            InputKind::Reading { source, reading } => self.read(input.at_s, *source, reading),
            InputKind::Command(command) => self.obey(self.time_of(input.at_s), command),
            InputKind::Tick => {
                self.notice_silence(input.at_s);
                self.with_finish(self.time_of(input.at_s), |finish, now| finish.poll(false, now));
            }
        }
        self.board.outputs.drain(..)
    }

    /// Ends the pass that is under way.
    pub fn finish(&mut self) -> impl Iterator<Item = Output> + use<'_> {
        self.vibration.end_of_input();
        self.follow_vibration();
        let t_s = self.scene.t_s();
        self.end_pass(self.passes.loaded_until_s().unwrap_or(t_s), false);
        self.with_finish(t_s, |finish, now| finish.poll(true, now));
        self.board.outputs.drain(..)
    }

    pub fn is_cutting(&self) -> bool {
        self.pass.is_some()
    }

    /// Whether a pass or a measurement is under way, about to begin, or not quite over.
    pub fn is_busy(&self) -> bool {
        self.is_cutting() || self.passes.is_undecided() || self.finish.is_busy()
    }

    /// The [`Input::at_s`] at which `t_s` is zero, once the first sample has come.
    pub fn origin_s(&self) -> Option<f64> {
        self.origin_s
    }

    /// The `t_s` of a source's next frame and its frames a second, while its frames are flowing.
    pub fn sample_clock(&self, source: usize) -> Option<(f64, f64)> {
        let stream = self.scene.streams.0.get(source).filter(|stream| stream.is_flowing())?;
        Some((stream.end_s(), stream.clock.pace_hz()))
    }

    /// A setup from which a new monitor takes over, or `None` while this one is busy. A recording
    /// that starts with it replays exactly if the live run switches too.
    pub fn checkpoint(&self) -> Option<Setup> {
        if self.is_busy() {
            return None;
        }
        let resume = Resume {
            origin_s: self.origin_s,
            tick: self.scene.tick,
            zero_is_known: self.passes.has_zero(),
            spindle_turns: self.sees_spindle_turn(),
            instruments: self.scene.streams.0.iter().map(Stream::hand_over).collect(),
            alarms: self.board.alarms.clone(),
            residuals: self.residuals.clone(),
            last_pass: self.last_pass.clone(),
            last_forecast: self.last_forecast.clone(),
        };
        Some(Setup { learned: self.learned(), resume: Some(resume), ..self.scene.setup.clone() })
    }

    fn sees_spindle_turn(&self) -> bool {
        let now = self.scene.now();
        if now.rpm_measured { now.cutting_rpm().is_some() } else { self.was_turning }
    }

    fn with_finish(&mut self, t_s: f64, act: impl FnOnce(&mut Finish, Finished<'_>)) {
        let now = Finished {
            t_s,
            cutting: self.pass.is_some(),
            setup: &self.scene.setup,
            pass: self.last_pass.as_mut(),
            board: &mut self.board,
        };
        act(&mut self.finish, now);
    }
}
