//! What is kept of a pass.

use std::collections::BTreeMap;

use lathewatch_config::{Job, Side, Signal};
use serde::{Deserialize, Serialize};

use super::{Event, FinishSummary, VibrationSummary};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct PassSummary {
    /// Counts from 1, and on through restarts.
    pub number: u64,
    pub start_s: f64,
    pub end_s: f64,
    pub job: Option<Job>,
    pub rpm: Option<f64>,
    pub verdict: Verdict,
    /// Every alarm that stood during the pass, or that the pass gave rise to.
    pub alarms: Vec<Event>,
    /// The zeroed mean by signal, without entry and exit.
    pub force_n: BTreeMap<Signal, f64>,
    pub centering: CenteringSummary,
    /// The rise of each tool's force ratios since it was new.
    pub wear_percent: BTreeMap<Side, f64>,
    /// Under vibration turning: the share of cycles in which the chip broke.
    pub chip_breaking_percent: Option<f64>,
    pub comparisons: Vec<Comparison>,
    /// The pass from start to end, in at most a few hundred steps.
    pub trace: Vec<TracePoint>,
    pub vibration: VibrationSummary,
    pub surface: Option<FinishSummary>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Verdict {
    #[default]
    Good,
    Alarm,
    /// No alarm, but a sensor was faulty, missing or too slow to rule one out.
    Unsure,
}

impl Verdict {
    pub const fn name(self) -> &'static str {
        match self {
            Self::Good => "good",
            Self::Alarm => "alarm",
            Self::Unsure => "unsure",
        }
    }
}

/// How the shaft, the blank and the carriage stood. Offsets are positive towards the operator.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct CenteringSummary {
    /// Radial force, rear less front.
    pub force_difference_n: Option<f64>,
    /// Of the carriage; where a tailstock offset was found, at the headstock.
    pub offset_um: Option<f64>,
    /// The blank's eccentricity.
    pub runout_um: Option<f64>,
    /// The blank's largest diameter less its smallest.
    pub ovality_um: Option<f64>,
    pub tailstock_offset_um: Option<f64>,
    pub first_tool: Option<Side>,
}

/// A model against its measurement.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Comparison {
    /// A force signal, `natural_frequency`, `diameter_error` or `rz`.
    pub quantity: String,
    pub unit: String,
    pub predicted: f64,
    pub measured: f64,
    /// Measured less predicted.
    pub residual: f64,
    /// Whether `measured` was worked out from the forces and not measured on the part.
    pub inferred: bool,
}

impl Comparison {
    pub(crate) fn new(quantity: &str, unit: &str, predicted: f64, measured: f64) -> Self {
        Self {
            quantity: quantity.to_owned(),
            unit: unit.to_owned(),
            predicted,
            measured,
            residual: measured - predicted,
            inferred: false,
        }
    }
}

/// Means over a stretch of a pass.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct TracePoint {
    pub t_s: f64,
    /// From the headstock.
    pub x_mm: Option<f64>,
    pub force_n: BTreeMap<Signal, f64>,
    pub force_difference_n: Option<f64>,
    /// Diameter error as forecast from the job and the forces at entry.
    pub predicted_error_um: Option<f64>,
    /// Diameter error that the measured forces imply.
    pub inferred_error_um: Option<f64>,
}
