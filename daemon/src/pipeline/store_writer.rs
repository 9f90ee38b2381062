//! Takes the monitor's outputs to the store: the history, and the outbox of points.

use std::{
    mem,
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
    time::{Duration, Instant},
};

use crossbeam_channel::{Sender, bounded};
use lathewatch_analysis::monitor::Output;
use lathewatch_config::Settings;

use crate::{
    output::influx::{Delivery, Encoder, Lines},
    storage::{Records, Store},
    system::{
        clock::TimedOutput,
        worker::{Worker, in_rounds},
    },
};

/// About half a minute of a busy cut.
const QUEUED_OUTPUTS: usize = 8192;
/// With the wait for the next round, well inside the second of points that a kill may cost.
const POST_EVERY: Duration = Duration::from_millis(400);

/// What never reached the store.
#[derive(Debug, Default)]
pub(super) struct Omissions {
    /// Numbers that were not finite.
    pub(super) fields: AtomicU64,
    /// Passes and events for which a full disk had no room.
    pub(super) records: AtomicU64,
}

struct StoreWriter {
    store: Arc<Store>,
    max_passes: u32,
    records: Records,
    delivery: Option<Arc<Delivery>>,
    encoder: Encoder,
    lines: Lines,
    omissions: Arc<Omissions>,
}

/// The worker ends after the sender is dropped.
pub(super) fn start(
    settings: &Settings,
    store: Arc<Store>,
    delivery: Option<Arc<Delivery>>,
    omissions: Arc<Omissions>,
) -> anyhow::Result<(Sender<TimedOutput>, Worker)> {
    let (outputs, queue) = bounded::<TimedOutput>(QUEUED_OUTPUTS);
    let mut store_writer = StoreWriter {
        max_passes: store.capacity(settings.storage.max_passes),
        store,
        records: Records::default(),
        delivery,
        encoder: Encoder::live(&settings.machine.name),
        lines: Lines::default(),
        omissions,
    };
    let worker = Worker::spawn("store", move || {
        let (mut saved, mut urgent) = (Instant::now(), false);
        in_rounds(&queue, |timed| match timed {
            Some(timed) => {
                // The page asks for the history as soon as it sees that a pass has ended.
                urgent |= !matches!(timed.output, Output::Point(_));
                store_writer.take(timed);
            }
            None if urgent || saved.elapsed() >= POST_EVERY => {
                (saved, urgent) = (Instant::now(), false);
                store_writer.save();
            }
            None => {}
        });
        store_writer.save();
    })?;
    Ok((outputs, worker))
}

impl StoreWriter {
    fn take(&mut self, timed: TimedOutput) {
        if self.delivery.is_some() {
            self.encoder.encode(&timed, &mut self.lines);
        }
        self.records.add(timed);
    }

    fn save(&mut self) {
        if let Some(delivery) = self.delivery.as_ref().filter(|_| self.lines.count > 0) {
            delivery.post(mem::take(&mut self.lines));
        }
        let given_up = self.store.save(&mut self.records, self.max_passes);
        self.omissions.records.fetch_add(given_up as u64, Relaxed);
        self.omissions.fields.store(self.encoder.omitted, Relaxed);
    }
}
