//! Everything that goes into the monitor. A recording holds a [`Setup`] and then these inputs.

use lathewatch_config::{
    Band, Job, Machine, PassSettings, Reading, Settings, Side, Source, VibrationSettings,
};
use serde::{Deserialize, Serialize};

use super::{
    event::Kind,
    learn::{Learned, Residuals},
    machine::LatheMemory,
    summary::PassSummary,
    verdict::Alarms,
};

/// All that a monitor starts from. The same setup and inputs give the same outputs.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Setup {
    pub machine: Machine,
    pub job: Option<Job>,
    /// The spindle speed where neither a channel nor the job should give it.
    pub rpm: Option<f64>,
    pub passes: PassSettings,
    pub vibration: VibrationSettings,
    pub bands: Vec<Band>,
    pub sources: Vec<Source>,
    pub learned: Learned,
    /// Present when this monitor takes over from another in the same run.
    pub resume: Option<Resume>,
}

impl Setup {
    pub fn new(settings: &Settings, sources: Vec<Source>) -> Self {
        Self {
            machine: settings.machine.clone(),
            job: settings.job.clone(),
            passes: settings.passes.clone(),
            vibration: settings.vibration.clone(),
            bands: settings.bands.clone(),
            sources,
            ..Self::default()
        }
    }

    /// The key of baselines and wear trends; empty when there is no job.
    pub fn job_name(&self) -> &str {
        self.job.as_ref().map_or("", |job| &job.name)
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Input {
    /// The host's monotonic clock, from any fixed origin. For frames: when the last one arrived.
    pub at_s: f64,
    pub kind: InputKind,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum InputKind {
    /// `source` indexes [`Setup::sources`].
    Reading {
        source: usize,
        reading: Reading,
    },
    Command(Command),
    /// Time has passed. Sent a few times a second, so that silence can be noticed.
    Tick,
}

impl Input {
    pub fn reading(at_s: f64, source: usize, reading: Reading) -> Self {
        Self { at_s, kind: InputKind::Reading { source, reading } }
    }

    pub fn command(at_s: f64, command: Command) -> Self {
        Self { at_s, kind: InputKind::Command(command) }
    }

    pub fn tick(at_s: f64) -> Self {
        Self { at_s, kind: InputKind::Tick }
    }
}

/// What the operator can ask. Each is answered by a `command` event, `done` or `refused`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "command", rename_all = "snake_case")]
pub enum Command {
    /// Take the present forces as zero. Refused while a tool is plainly cutting.
    Zero,
    /// Keep the last pass as this job's baseline. Refused if it chattered: see [`Request`].
    MarkGood,
    /// Of one kind of alarm, or of all.
    Acknowledge { kind: Option<Kind> },
    /// Takes effect between passes.
    SetJob { job: Box<Job> },
    /// Of one tool, or of both.
    ToolChange { side: Option<Side> },
    /// Settings read again from the file. They take effect between passes.
    Reload {
        job: Option<Box<Job>>,
        passes: PassSettings,
        vibration: VibrationSettings,
        bands: Vec<Band>,
    },
}

impl Command {
    pub const fn name(&self) -> &'static str {
        match self {
            Self::Zero => "zero",
            Self::MarkGood => "mark_good",
            Self::Acknowledge { .. } => "acknowledge",
            Self::SetJob { .. } => "set_job",
            Self::ToolChange { .. } => "tool_change",
            Self::Reload { .. } => "reload",
        }
    }
}

/// What the operator can ask besides a [`Command`], and which is answered in the same way.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "request", rename_all = "snake_case")]
#[non_exhaustive]
pub enum Request {
    /// Keep this pass, which must be the last one, as the baseline although it chattered.
    ConfirmGood { pass: u64 },
    /// Go back to the job's baseline before the last mark, or to none.
    UndoBaseline,
    /// The next parts are good, and are to be learned. Zero calls a teaching off.
    Teach { parts: u32 },
    /// Go back to what a program was taught before, or to nothing. Default: the present program.
    UndoTeaching { program: Option<String> },
    /// This tool of the control has a new edge.
    NewTool { tool: String },
}

impl Request {
    pub const fn name(&self) -> &'static str {
        match self {
            Self::ConfirmGood { .. } => "mark_good",
            Self::UndoBaseline => "undo_baseline",
            Self::Teach { .. } => "teach",
            Self::UndoTeaching { .. } => "undo_teaching",
            Self::NewTool { .. } => "tool_change",
        }
    }
}

/// What one monitor hands to the next, within a run.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Resume {
    pub(crate) origin_s: Option<f64>,
    #[serde(flatten)]
    pub(crate) lathe: LatheMemory,
    pub(crate) spindle_turns: bool,
    #[serde(flatten)]
    pub(crate) alarms: Alarms,
    pub(crate) residuals: Residuals,
    pub(crate) last_pass: Option<PassSummary>,
    pub(crate) last_forecast: Vec<(f64, f64)>,
}
