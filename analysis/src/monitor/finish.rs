//! The measured surface of the last pass.

use lathewatch_config::Reading;
use serde::{Deserialize, Serialize};

use super::{PassSummary, Setup, board::Board};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct FinishSummary {
    pub ra_um: Option<f64>,
    pub rz_um: Option<f64>,
}

/// What a measurement is judged against, and where the verdict goes.
pub(super) struct Finished<'a> {
    pub(super) t_s: f64,
    pub(super) cutting: bool,
    pub(super) setup: &'a Setup,
    /// The last pass that ended, with the job that it was cut to.
    pub(super) pass: Option<&'a mut PassSummary>,
    pub(super) board: &'a mut Board,
}

#[derive(Debug, Default)]
pub(super) struct Finish {}

impl Finish {
    /// Called with every reading of every instrument, before the monitor acts on it.
    pub(super) fn read(&mut self, _source: usize, _reading: &Reading, _now: Finished<'_>) {}

    /// Called as time passes. With `flush`, a pass is starting or the input has ended.
    pub(super) fn poll(&mut self, _flush: bool, _now: Finished<'_>) {}

    /// Whether a trace is coming in.
    pub(super) fn is_busy(&self) -> bool {
        false
    }
}
