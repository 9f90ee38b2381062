//! The state of a run or a replay at one moment, as `/api/status` gives it.

use lathewatch_analysis::{
    cycle::{ControlView, CycleView},
    monitor::{Standing, View},
};
use serde::Serialize;

/// Times are milliseconds of Unix time.
#[derive(Clone, Debug, Default, Serialize)]
pub(crate) struct Status {
    pub(crate) machine: String,
    #[serde(flatten)]
    pub(crate) standing: Standing,
    /// False in a replay, which has no controls.
    pub(crate) live: bool,
    /// A replay has reached its end.
    pub(crate) ended: bool,
    pub(crate) time_ms: i64,
    /// When `t_s` was zero.
    pub(crate) origin_ms: Option<i64>,
    pub(crate) view: View,
    /// `None` without `[control]`.
    pub(crate) control: Option<ControlView>,
    /// `None` where no parts are followed.
    pub(crate) cycle: Option<CycleView>,
    /// There is a roughness tester that can be asked to measure.
    pub(crate) can_measure: bool,
    /// `None` without `[influxdb]`.
    pub(crate) database: Option<DatabaseHealth>,
    pub(crate) storage: StorageHealth,
}

/// Counts of points.
#[derive(Clone, Debug, Default, Serialize)]
pub(crate) struct DatabaseHealth {
    pub(crate) problem: Option<String>,
    pub(crate) waiting: u64,
    pub(crate) delivered: u64,
    /// By the server.
    pub(crate) rejected: u64,
    /// For want of room in the outbox.
    pub(crate) dropped: u64,
}

#[derive(Clone, Debug, Default, Serialize)]
pub(crate) struct StorageHealth {
    pub(crate) problem: Option<String>,
    pub(crate) recording: bool,
    pub(crate) recordings_bytes: u64,
}
