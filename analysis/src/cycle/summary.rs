//! What is kept of a part.

use serde::{Deserialize, Serialize};

use super::profile::Measure;
use crate::monitor::Event;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct PartSummary {
    /// Counts from 1, and on through restarts.
    pub number: u64,
    pub program: Option<String>,
    pub start_s: f64,
    pub end_s: f64,
    pub verdict: PartVerdict,
    /// Why it is in doubt, or was not taught.
    pub reasons: Vec<String>,
    pub alarms: Vec<Event>,
    /// In order, with those that are missing.
    pub operations: Vec<OperationSummary>,
}

/// Of a part, or of one operation of it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum PartVerdict {
    Good,
    Alarm,
    /// No alarm, but one cannot be ruled out: so is every part of a program that is not taught.
    #[default]
    Unsure,
    /// A person called it good, and it was learned from.
    Taught,
}

impl PartVerdict {
    pub const fn name(self) -> &'static str {
        match self {
            Self::Good => "good",
            Self::Alarm => "alarm",
            Self::Unsure => "unsure",
            Self::Taught => "taught",
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct OperationSummary {
    /// Its place among the taught operations, from 1, if it is one of them.
    pub number: Option<usize>,
    pub tool: Option<String>,
    /// Of one that is missing, the time in which it should have come.
    pub start_s: f64,
    pub end_s: f64,
    pub verdict: PartVerdict,
    /// The passes that made it: none if it is missing, and several if it was held.
    pub passes: Vec<u64>,
    /// Against the taught load, with the feed override allowed for.
    pub load_percent: Option<f64>,
    /// Of its tool, after this part.
    pub wear_percent: Option<f64>,
    pub parts_left: Option<u64>,
    pub trace: Option<OperationTrace>,
}

/// The load of an operation, in equal steps from its start to its end.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct OperationTrace {
    pub measure: Measure,
    pub unit: String,
    /// Fewer than the band has while it is being cut, and none if it is missing or still to come.
    pub values: Vec<f32>,
    pub band: Option<TaughtBand>,
}

/// What was taught, and the limits of a whole cut at the taught feed. A spot has a closer limit.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct TaughtBand {
    pub median: Vec<f32>,
    pub low: Vec<f32>,
    pub high: Vec<f32>,
}
