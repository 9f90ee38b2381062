//! The sending end of a queue to a thread that may fall behind.

use crossbeam_channel::{Receiver, Sender, unbounded};

use super::fault::LastingFault;

/// Never waits. Its memory grows only with what is queued, so a bound may be generous.
pub(crate) struct Outlet<T> {
    queue: Sender<T>,
    dropped: u64,
    overflow: LastingFault,
}

impl<T> Outlet<T> {
    pub(crate) fn new() -> (Self, Receiver<T>) {
        let (queue, items) = unbounded();
        (Self { queue, dropped: 0, overflow: LastingFault::default() }, items)
    }

    /// If `bound` items already wait, it counts this one as dropped and logs `problem`.
    pub(crate) fn send(&mut self, item: T, bound: usize, problem: &str) {
        if self.queued() >= bound || self.queue.send(item).is_err() {
            self.dropped += 1;
            self.overflow.report(problem.to_owned());
        }
    }

    pub(crate) fn queued(&self) -> usize {
        self.queue.len()
    }

    pub(crate) fn dropped(&self) -> u64 {
        self.dropped
    }
}
