//! What every detector is told at each tick.

use super::{Setup, streams::Streams};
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
    pub(super) forces: &'a super::forces::Loads,
    /// With the present job and what has been learned.
    pub(super) setup: &'a Setup,
    /// The job's model, if there is a job.
    pub(super) cut: Option<&'a Cut>,
    pub(super) streams: &'a Streams,
}

impl Moment<'_> {
    pub(super) fn is_time_to_publish(&self) -> bool {
        self.tick.is_multiple_of(TICKS_PER_POINT)
    }
}
