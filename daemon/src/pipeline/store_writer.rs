//! Takes the monitor's outputs to the store: the history, and the outbox of points.
//!
//! The history has a backlog of its own, so that no flood of points can crowd it out.

use std::{
    mem,
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
    time::{Duration, Instant},
};

use crossbeam_channel::Receiver;
use lathewatch_analysis::{cycle::CycleOutput, monitor::Output};

use crate::{
    output::influx::{Delivery, Encoder, LineBatch},
    storage::{Backlog, MAX_WAITING_EVENTS, StoreOpener},
    system::{
        clock::TimedOutput,
        queue::Outlet,
        worker::{Worker, in_rounds},
    },
};

/// About half a minute of a busy cut.
const MAX_WAITING_POINTS: usize = 8192;
/// With the wait for the next round, well inside the second of points that a kill may cost.
const POST_EVERY: Duration = Duration::from_millis(400);
/// The measurements that sum up a pass or a part. No later point makes up for one of these.
const SUMMARIES: [&str; 5] = ["pass", "tool", "surface", "operation", "part"];

/// The monitor's end. No call waits for the disk.
pub(super) struct StoreQueue {
    pub(super) backlog: Arc<Backlog>,
    /// What becomes a line for InfluxDB.
    pub(super) points: Outlet<TimedOutput>,
    /// Numbers that were not finite.
    fields_omitted: Arc<AtomicU64>,
}

impl StoreQueue {
    pub(super) fn new(backlog: Arc<Backlog>) -> (Self, Receiver<TimedOutput>) {
        let (points, queue) = Outlet::new();
        (Self { backlog, points, fields_omitted: Arc::default() }, queue)
    }

    /// The worker ends after the queue is dropped.
    pub(super) fn start(
        machine: &str,
        opener: StoreOpener,
        backlog: Arc<Backlog>,
        delivery: Option<Arc<Delivery>>,
    ) -> anyhow::Result<(Self, Worker)> {
        let (this, queue) = Self::new(Arc::clone(&backlog));
        let writer = StoreWriter {
            opener,
            backlog,
            delivery,
            encoder: Encoder::live(machine),
            lines: LineBatch::default(),
            fields_omitted: Arc::clone(&this.fields_omitted),
        };
        Ok((this, Worker::spawn("store", move || writer.run(&queue))?))
    }

    pub(super) fn send(&mut self, timed: TimedOutput) {
        let CycleOutput::Monitor(output) = &timed.output else { return self.backlog.add(timed) };
        let bound = match output {
            Output::Point(point) if !SUMMARIES.contains(&point.measurement) => MAX_WAITING_POINTS,
            Output::Point(_) => MAX_WAITING_POINTS + MAX_WAITING_EVENTS,
            Output::Event(_) => {
                self.backlog.add(timed.clone());
                MAX_WAITING_POINTS + MAX_WAITING_EVENTS
            }
            Output::Pass(_) | Output::Learned(_) => return self.backlog.add(timed),
        };
        self.points.send(
            timed,
            bound,
            "the store cannot keep up, and points for InfluxDB are shed",
        );
    }

    pub(super) fn fields_omitted(&self) -> u64 {
        self.fields_omitted.load(Relaxed)
    }
}

/// The disk's end.
struct StoreWriter {
    opener: StoreOpener,
    backlog: Arc<Backlog>,
    delivery: Option<Arc<Delivery>>,
    encoder: Encoder,
    lines: LineBatch,
    fields_omitted: Arc<AtomicU64>,
}

impl StoreWriter {
    fn run(mut self, queue: &Receiver<TimedOutput>) {
        let (mut saved, mut left_over) = (Instant::now(), 0);
        in_rounds(queue, |timed| match timed {
            Some(timed) if self.delivery.is_some() => self.encoder.encode(&timed, &mut self.lines),
            // The page asks for the history as soon as it sees that a pass has ended.
            None if self.backlog.waiting() > left_over || saved.elapsed() >= POST_EVERY => {
                saved = Instant::now();
                self.opener.retry_if_due();
                self.save();
                left_over = self.backlog.waiting();
            }
            _ => {}
        });
        self.opener.retry();
        self.save();
        self.opener.report_loss();
        if let lost @ 1.. = self.backlog.waiting() {
            tracing::error!(
                "{lost} passes, parts, events or learned values could not be stored and are lost"
            );
        }
    }

    fn save(&mut self) {
        self.backlog.save();
        if let Some(delivery) = self.delivery.as_ref().filter(|_| self.lines.count > 0) {
            delivery.post(mem::take(&mut self.lines));
        }
        self.fields_omitted.store(self.encoder.omitted, Relaxed);
    }
}

#[cfg(test)]
mod tests {
    use lathewatch_analysis::monitor::{Learned, PassSummary, Point};

    use super::*;
    use crate::storage::Store;

    #[test]
    fn while_the_writer_hangs_only_the_points_of_the_cut_are_shed() {
        let store = Arc::new(Store::in_memory().unwrap());
        let (mut queue, unread) = StoreQueue::new(Backlog::new(Arc::clone(&store), 100).into());
        let event = r#"{"kind":"pass","state":"ended","t_s":2.0,"message":""}"#;
        let learned = Learned { passes: 70, ..Learned::default() };
        let flood = vec![Output::Point(Point::new("force", 0.0)); MAX_WAITING_POINTS + 25];
        for output in flood.into_iter().chain([
            Output::Event(serde_json::from_str(event).unwrap()),
            Output::Point(Point::new("pass", 2.0)),
            Output::Pass(Box::new(PassSummary { number: 7, ..PassSummary::default() })),
            Output::Learned(Box::new(learned.clone())),
        ]) {
            queue.send(TimedOutput::of_monitor(0, output));
        }
        assert_eq!((queue.points.dropped(), unread.len()), (25, MAX_WAITING_POINTS + 2));
        queue.backlog.save();
        assert!(store.pass(7).unwrap().is_some());
        assert_eq!(store.events(9).unwrap().len(), 1);
        assert_eq!(queue.backlog.load_learned().unwrap().0, learned);
    }
}
