//! How the daemon itself is doing: for the page, and as the `health` measurement.

use std::sync::{Arc, atomic::Ordering::Relaxed};

use lathewatch_analysis::monitor::{InstrumentView, Point, View};
use lathewatch_config::Loss;

use super::status::{DatabaseHealth, StorageHealth};
use crate::{
    output::influx::Delivery,
    storage::{Backlog, Store, recording::RecorderState},
    system::fault,
};

/// The state that the other threads publish. Reading it never waits for their work.
pub(super) struct HealthSources {
    pub(super) store: Arc<Store>,
    pub(super) recording: Arc<RecorderState>,
    pub(super) delivery: Option<Arc<Delivery>>,
    pub(super) backlog: Arc<Backlog>,
}

impl HealthSources {
    pub(super) fn storage(&self) -> StorageHealth {
        let problems = [self.recording.fault.get(), self.store.problem(), self.backlog.problem()];
        StorageHealth {
            problem: fault::join(problems),
            recording: self.recording.on.load(Relaxed),
            recordings_bytes: self.recording.bytes.load(Relaxed),
        }
    }

    pub(super) fn database(&self) -> Option<DatabaseHealth> {
        self.delivery.as_ref().map(|delivery| DatabaseHealth {
            problem: delivery.fault.get(),
            waiting: delivery.outbox.points(),
            delivered: delivery.delivered.load(Relaxed),
            rejected: delivery.rejected.load(Relaxed),
            dropped: delivery.outbox.dropped(),
        })
    }

    /// The daemon's point, to which the engine adds its queues. Counts run from the start.
    pub(super) fn point(&self, view: &View) -> Point {
        let (storage, database) = (self.storage(), self.database().unwrap_or_default());
        let connected = view.instruments.iter().filter(|instrument| instrument.connected).count();
        Point::new("health", 0.0)
            .field("cutting", u64::from(view.cutting))
            .field("alarms", view.alarms.len() as u64)
            .field("instruments_lost", (view.instruments.len() - connected) as u64)
            .field("recording", u64::from(storage.recording))
            .field("recordings_bytes", storage.recordings_bytes)
            .field("storage_ok", u64::from(storage.problem.is_none()))
            .field("outbox_points", database.waiting)
            .field_some("outbox_bytes", self.delivery.as_ref().map(|it| it.outbox.bytes()))
            .field("points_delivered", database.delivered)
            .field("points_rejected", database.rejected)
            .field("points_dropped", database.dropped)
            .field("records_waiting", self.backlog.waiting() as u64)
            .field("records_dropped", self.backlog.given_up())
    }
}

/// States are 0 or 1 and not booleans, of which InfluxQL takes no mean.
pub(super) fn instrument_point(instrument: &InstrumentView) -> Point {
    let point = Point::new("health", 0.0)
        .tag("instrument", &instrument.name)
        .field("connected", u64::from(instrument.connected))
        .field("samples", instrument.frames)
        .field("lost", instrument.lost.values().sum::<u64>())
        .field("nominal_rate_hz", instrument.nominal_rate_hz)
        .field_some("fitted_rate_hz", instrument.fitted_rate_hz);
    Loss::ALL.iter().fold(point, |point, loss| {
        point.field(lost_field(*loss), instrument.lost.get(loss).copied().unwrap_or(0))
    })
}

const fn lost_field(loss: Loss) -> &'static str {
    match loss {
        Loss::Garbage => "lost_garbage",
        Loss::Checksum => "lost_checksum",
        Loss::Counter => "lost_counter",
        Loss::Invalid => "lost_invalid",
        Loss::Overflow => "lost_overflow",
        Loss::Silence => "lost_silence",
    }
}

/// The account of a run, for the log.
pub(super) fn instrument_line(instrument: &InstrumentView) -> String {
    let lost = instrument.lost.iter().filter(|&(_, &frames)| frames > 0);
    let lost: Vec<_> = lost.map(|(loss, frames)| format!("{frames} {}", loss.name())).collect();
    let lost = if lost.is_empty() { "none".to_owned() } else { lost.join(", ") };
    format!("{}: {} samples analysed; lost: {lost}", instrument.name, instrument.frames)
}
