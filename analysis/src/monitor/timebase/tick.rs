//! The steps in which the monitor advances.

/// The monitor advances in steps of this length, however the samples were split on arrival.
pub(crate) const TICK_S: f64 = 0.01;

/// Metrics are published every so many ticks: ten times a second.
pub(crate) const TICKS_PER_POINT: u64 = 10;
