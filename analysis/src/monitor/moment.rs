//! What every detector is told at each tick.

use lathewatch_config::Limits;

use super::{Setup, loads::Loads, streams::Streams};
use crate::model::Cut;

/// The monitor advances in steps of this length, however the samples were split on arrival.
pub(super) const TICK_S: f64 = 0.01;

/// Metrics are published every so many ticks: ten times a second.
pub(super) const TICKS_PER_POINT: u64 = 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Phase {
    Idle,
    /// The force is building up or has just stepped, as at a shoulder, and the shaft rings.
    Settling,
    Steady,
    /// The force has gone, but perhaps only for a groove.
    Leaving,
}

impl Phase {
    pub(super) fn is_loaded(self) -> bool {
        matches!(self, Self::Settling | Self::Steady)
    }
}

#[derive(Clone, Copy)]
pub(super) struct Moment<'a> {
    pub(super) tick: u64,
    /// The end of this tick. Samples from later than this must not be read.
    pub(super) t_s: f64,
    pub(super) phase: Phase,
    pub(super) rpm: Option<f64>,
    /// Whether `rpm` comes from a channel, and not from the settings.
    pub(super) rpm_measured: bool,
    /// The tool's distance from the headstock.
    pub(super) x_mm: Option<f64>,
    /// The zeroed mean of each force over the last revolutions.
    pub(super) forces: &'a Loads,
    /// False if the samples began in this pass, so that the sensor's own zero had to do.
    pub(super) zeroed: bool,
    /// By the job, or because both have been seen to cut in this pass.
    pub(super) two_tools: bool,
    /// With the present job and what has been learned.
    pub(super) setup: &'a Setup,
    pub(super) limits: &'a Limits,
    /// The job's model, if there is a job.
    pub(super) cut: Option<&'a Cut>,
    pub(super) streams: &'a Streams,
}

impl Moment<'_> {
    pub(super) fn is_time_to_publish(&self) -> bool {
        self.tick.is_multiple_of(TICKS_PER_POINT)
    }

    /// The speed, if it is known and the spindle turns.
    pub(super) fn cutting_rpm(&self) -> Option<f64> {
        self.rpm.filter(|rpm| *rpm >= 1.0)
    }

    pub(super) fn feed_mm_per_s(&self) -> Option<f64> {
        Some(self.setup.job.as_ref()?.feed_mm_per_rev * self.cutting_rpm()? / 60.0)
    }

    /// How long the leading tool is alone at an entry or a shoulder.
    pub(super) fn lead_s(&self) -> f64 {
        self.feed_mm_per_s().map_or(0.0, |feed| self.setup.passes.tool_lead_mm / feed)
    }

    /// The time after which the force repeats: a revolution, or a stroke of vibration turning.
    pub(super) fn cycle_s(&self) -> Option<f64> {
        let strokes = self.setup.job.as_ref().and_then(|job| job.vibration_turning);
        Some(60.0 / self.cutting_rpm()? / strokes.map_or(1.0, |strokes| strokes.order()))
    }
}
