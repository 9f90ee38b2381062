//! The monitor's present state, for a screen.

use std::collections::BTreeMap;

use lathewatch_config::{Job, Limits, Loss, Signal};
use serde::Serialize;

use super::{Alarm, CenteringSummary, TracePoint, VibrationView};

#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct View {
    pub t_s: f64,
    pub cutting: bool,
    /// The number of the pass under way, or else of the last one.
    pub pass: u64,
    pub job: Option<Job>,
    /// A changed job waits for the end of the pass.
    pub job_pending: bool,
    pub limits: Limits,
    pub has_baseline: bool,
    pub rpm: Option<f64>,
    /// The tool's distance from the headstock.
    pub x_mm: Option<f64>,
    /// The most urgent first.
    pub alarms: Vec<Alarm>,
    /// Zeroed.
    pub force_n: BTreeMap<Signal, f64>,
    /// Over the last revolutions while cutting; of the last pass while idle.
    pub centering: CenteringSummary,
    /// The carriage offset at which the force difference reaches its limit.
    pub offset_limit_um: Option<f64>,
    /// The pass so far, or else the last one.
    pub trace: Vec<TracePoint>,
    /// Diameter error along the whole cut, as `(x_mm, error_um)`.
    pub forecast: Vec<(f64, f64)>,
    pub vibration: VibrationView,
    pub instruments: Vec<InstrumentView>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct InstrumentView {
    pub name: String,
    pub connected: bool,
    /// Why it is not connected.
    pub cause: Option<String>,
    pub nominal_rate_hz: f64,
    /// Fitted to the host's clock, once there is enough to go on.
    pub fitted_rate_hz: Option<f64>,
    /// Frames analysed.
    pub frames: u64,
    /// Frames lost.
    pub lost: BTreeMap<Loss, u64>,
}
