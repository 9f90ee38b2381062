//! What is kept of a pass.

use std::collections::BTreeMap;

use lathewatch_config::{Job, Side, Signal};
use serde::{Deserialize, Serialize};

use super::{finish::FinishSummary, vibration::VibrationSummary};
use crate::monitor::{
    event::{Event, Kind},
    machine::TracePoint,
    point::Point,
};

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

impl PassSummary {
    /// Its chatter alarm, if it had one.
    pub(crate) fn chatter(&self) -> Option<&Event> {
        self.alarms.iter().find(|alarm| alarm.kind == Kind::Chatter)
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Verdict {
    #[default]
    Good,
    Alarm,
    /// No alarm, but some check could not rule one out.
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

/// The `quantity` of the shaft's first mode.
pub(crate) const NATURAL_FREQUENCY: &str = "natural_frequency";

impl Comparison {
    pub(crate) fn diameter_error(predicted_um: f64, inferred_um: f64) -> Self {
        Self { inferred: true, ..Self::new("diameter_error", "um", predicted_um, inferred_um) }
    }

    /// `scope` is `pass` for a whole pass, or `along` for one place on the shaft.
    pub(crate) fn point(&self, t_s: f64, pass: u64, scope: &str) -> Point {
        Point::new("prediction", t_s)
            .tag("quantity", &self.quantity)
            .tag("scope", scope)
            .field("predicted", self.predicted)
            .field("measured", self.measured)
            .field("residual", self.residual)
            .field("inferred", self.inferred)
            .field("unit", self.unit.as_str())
            .field("pass", pass)
    }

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
