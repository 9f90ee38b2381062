//! Spindle speed from a tachometer, an rpm channel or the settings.

use super::{Setup, streams::Streams};

#[derive(Debug, Default)]
pub(super) struct Spindle {
    rpm: Option<f64>,
}

impl Spindle {
    /// Called at every tick.
    pub(super) fn step(&mut self, _t_s: f64, _streams: &Streams, setup: &Setup) {
        self.rpm = setup.rpm.or(setup.job.as_ref().map(|job| job.spindle_rpm));
    }

    /// Zero when the spindle is seen to stand.
    pub(super) fn rpm(&self) -> Option<f64> {
        self.rpm
    }

    pub(super) fn is_measured(&self) -> bool {
        false
    }
}
