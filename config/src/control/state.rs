//! What a control delivers, whether it is a link, a log or the virtual lathe.

use serde::{Deserialize, Serialize};

/// One piece of news from a control.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum ControlReading {
    /// The control answers, or has started afresh. Nothing from before holds, and so a part count
    /// that is higher than before is no part made.
    Connected,
    /// All that is known, after something has changed.
    State(ControlState),
    /// The control is gone until the next `Connected`.
    Lost { cause: String },
}

/// `None` is unknown: never reported, unavailable or stale. Numbers are finite.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct ControlState {
    /// The actual speed, and not negative in reverse.
    pub rpm: Option<f64>,
    /// The actual speed along the path, rapids included.
    pub feed_mm_per_min: Option<f64>,
    /// A diameter.
    pub x_mm: Option<f64>,
    pub z_mm: Option<f64>,
    pub spindle_load_percent: Option<f64>,
    pub program: Option<String>,
    pub tool: Option<String>,
    pub part_count: Option<u64>,
    pub execution: Option<Execution>,
}

/// What the program is doing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Execution {
    Running,
    /// It will go on from where it is: a feed hold, a single block, or an M00 or M01.
    Held,
    /// It is at its end, was reset, or has not been started.
    Stopped,
    /// It is at its end.
    Completed,
}

impl Execution {
    pub const fn name(self) -> &'static str {
        match self {
            Self::Running => "running",
            Self::Held => "held",
            Self::Stopped => "stopped",
            Self::Completed => "completed",
        }
    }
}
