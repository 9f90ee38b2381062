//! What a dialogue talks through.
//!
//! Dialogues are `async fn`s so that they read as the manuals do, but no runtime is behind them.
//! The session polls one whenever bytes come or its deadline passes, and supplies the time.

use std::{
    future::poll_fn,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    task::Poll,
    time::Duration,
};

use lathewatch_config::Reading;

use super::Fault;

/// A USB device answers within milliseconds; the rest is for a busy host.
pub(super) const ANSWER_TIME: Duration = Duration::from_secs(1);
/// Opening its port resets some devices, and closing it to try again would reset them again. So
/// the first question is put this many times.
pub(super) const GREETINGS: usize = 3;
/// A stream that has paused for this long has stopped. USB adapters hold bytes for up to 16 ms.
const QUIET: Duration = Duration::from_millis(100);

#[derive(Default)]
pub(super) struct WireState {
    pub(super) now: Duration,
    pub(super) deadline: Option<Duration>,
    pub(super) received: Vec<u8>,
    pub(super) to_send: Vec<u8>,
    pub(super) readings: Vec<Reading>,
    /// When a measurement was last asked for.
    pub(super) requested: Option<Duration>,
}

#[derive(Clone, Default)]
pub(super) struct Wire(Arc<Mutex<WireState>>);

impl Wire {
    /// The lock is never contended: it only lets a session move between threads.
    pub(super) fn state(&self) -> MutexGuard<'_, WireState> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn now(&self) -> Duration {
        self.state().now
    }

    pub(super) fn send(&self, bytes: &[u8]) {
        self.state().to_send.extend_from_slice(bytes);
    }

    pub(super) fn report(&self, reading: Reading) {
        self.state().readings.push(reading);
    }

    /// Drops what has been received, and says whether there was any.
    pub(super) fn discard(&self) -> bool {
        !std::mem::take(&mut self.state().received).is_empty()
    }

    /// Waits until `take` finds what it wants in the bytes received, and has removed it.
    pub(super) async fn expect<T>(
        &self,
        patience: Duration,
        mut take: impl FnMut(&mut Vec<u8>) -> Option<T>,
    ) -> Option<T> {
        let deadline = self.now() + patience;
        poll_fn(|_| {
            let mut state = self.state();
            let found = take(&mut state.received);
            state.deadline = Some(deadline);
            if found.is_some() || state.now >= deadline {
                Poll::Ready(found)
            } else {
                Poll::Pending
            }
        })
        .await
    }

    pub(super) async fn pause(&self, time: Duration) {
        self.expect(time, |_| None::<()>).await;
    }

    /// The bytes before the next `end`.
    pub(super) async fn until(&self, end: &[u8], patience: Duration) -> Option<Vec<u8>> {
        self.expect(patience, |received| {
            let length = memchr::memmem::find(received, end)?;
            Some(received.drain(..length + end.len()).take(length).collect())
        })
        .await
    }

    /// Drops bytes until they stop coming. False if they do not stop.
    pub(super) async fn drain(&self) -> bool {
        let give_up = self.now() + ANSWER_TIME;
        self.discard();
        while self.expect(QUIET, |received| received.drain(..).next()).await.is_some() {
            if self.now() >= give_up {
                return false;
            }
        }
        true
    }

    /// The fault of a question that timed out: bytes that are no answer suggest a wrong baud rate.
    pub(super) fn unanswered(&self, request: impl Into<String>) -> Fault {
        if self.discard() {
            Fault::Unreadable { diagnosis: None }
        } else {
            Fault::NoAnswer { request: request.into() }
        }
    }
}
