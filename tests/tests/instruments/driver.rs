//! The real driver, on a thread of its own.

use std::{
    sync::{Arc, Mutex},
    thread::{self, JoinHandle},
};

use lathewatch_config::{Instrument, Reading};
use lathewatch_drivers::serial::{self, Request};
use lathewatch_tests::binary::wait_for;
use tokio::sync::{mpsc, oneshot};

pub(crate) struct Driver {
    readings: Arc<Mutex<Vec<Reading>>>,
    requests: mpsc::Sender<Request>,
    stop: oneshot::Sender<()>,
    thread: JoinHandle<()>,
}

impl Driver {
    pub(crate) fn start(instrument: &Instrument) -> Self {
        let readings = Arc::new(Mutex::new(Vec::new()));
        let ((requests, receiver), (stop, stopped)) = (mpsc::channel(1), oneshot::channel());
        let shared = Arc::clone(&readings);
        let sink = move |reading| shared.lock().expect("no holder panics").push(reading);
        let watch = serial::watch(instrument.clone(), receiver, async { _ = stopped.await }, sink);
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
        let thread = thread::spawn(move || runtime.expect("a runtime").block_on(watch));
        Self { readings, requests, stop, thread }
    }

    pub(crate) fn select<T>(&self, pick: impl FnMut(&Reading) -> Option<T>) -> Vec<T> {
        self.readings.lock().expect("no holder panics").iter().filter_map(pick).collect()
    }

    /// `connected`, or the cause of a loss, for each change.
    pub(crate) fn states(&self) -> Vec<String> {
        self.select(|reading| match reading {
            Reading::Connected { .. } => Some("connected".to_owned()),
            Reading::Lost { cause } => Some(cause.clone()),
            _ => None,
        })
    }

    pub(crate) fn values(&self) -> Vec<f32> {
        let values = self.select(|reading| match reading {
            Reading::Frames(frames) => Some(frames.values.clone()),
            _ => None,
        });
        values.concat()
    }

    /// Calls `act` until the latest state holds `words`.
    pub(crate) fn wait_for_state(&self, words: &str, mut act: impl FnMut()) {
        wait_for(words, || {
            act();
            self.states().last().filter(|state| state.contains(words)).map(drop)
        });
    }

    pub(crate) fn measure(&self) {
        // If one is waiting already, that is as good.
        let _ = self.requests.try_send(Request::Measure);
    }

    pub(crate) fn stop(self) {
        drop(self.stop);
        self.thread.join().expect("the driver does not panic");
    }
}
