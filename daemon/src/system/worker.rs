//! The daemon's threads.

use std::{
    io,
    sync::{Mutex, MutexGuard, PoisonError},
    thread::{self, JoinHandle},
    time::{Duration, Instant},
};

use anyhow::Context;
use crossbeam_channel::{Receiver, TryRecvError};
use tokio::runtime::{Builder, Runtime};

const ROUND: Duration = Duration::from_millis(50);

#[derive(Debug)]
pub(crate) struct Worker(JoinHandle<()>);

impl Worker {
    pub(crate) fn spawn(name: &str, work: impl FnOnce() + Send + 'static) -> anyhow::Result<Self> {
        let thread = thread::Builder::new().name(name.to_owned()).spawn(work);
        Ok(Self(thread.with_context(|| format!("cannot start the {name} thread"))?))
    }

    /// A thread with a runtime to itself, so that no other task can delay this one.
    pub(crate) fn spawn_async(
        name: &str,
        work: impl Future<Output = ()> + Send + 'static,
    ) -> anyhow::Result<Self> {
        Self::spawn_on(runtime()?, name, work)
    }

    /// As [`Self::spawn_async`], but whenever its tasks all wait it calls `rest` first.
    pub(crate) fn spawn_resting(
        name: &str,
        rest: impl Fn() + Send + Sync + 'static,
        work: impl Future<Output = ()> + Send + 'static,
    ) -> anyhow::Result<Self> {
        let mut builder = Builder::new_current_thread();
        builder.enable_all().on_thread_park(rest);
        Self::spawn_on(builder.build()?, name, work)
    }

    fn spawn_on(
        runtime: Runtime,
        name: &str,
        work: impl Future<Output = ()> + Send + 'static,
    ) -> anyhow::Result<Self> {
        Self::spawn(name, move || {
            runtime.block_on(work);
            // A name lookup cannot be cancelled, and is not worth waiting for.
            runtime.shutdown_background();
        })
    }

    /// Waits for the end. A hung disk or an unread pipe must not keep the daemon from stopping.
    pub(crate) fn finish(self, within: Duration) {
        let deadline = Instant::now() + within;
        while !self.0.is_finished() {
            if Instant::now() > deadline {
                let name = self.0.thread().name().unwrap_or_default();
                return tracing::warn!("stopping without the {name} thread, which is stuck");
            }
            thread::sleep(Duration::from_millis(2));
        }
    }
}

pub(crate) fn runtime() -> io::Result<Runtime> {
    Builder::new_current_thread().enable_all().build()
}

/// Gives `handle` each item, and `None` after each round, until the senders are gone. Waking for
/// every item would cost more than the work, and the sender would pay for it.
pub(crate) fn in_rounds<T>(queue: &Receiver<T>, mut handle: impl FnMut(Option<T>)) {
    loop {
        for _ in 0..=queue.len() {
            match queue.try_recv() {
                Ok(item) => handle(Some(item)),
                Err(TryRecvError::Empty) => break,
                Err(TryRecvError::Disconnected) => return,
            }
        }
        handle(None);
        thread::sleep(ROUND);
    }
}

/// A panic ends the daemon, so no one sees what a poisoned lock guards.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
