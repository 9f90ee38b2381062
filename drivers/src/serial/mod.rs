//! Keeps an instrument's port open and its protocol running, whatever happens to the cable.

mod adapters;
mod baud;
mod port;

use std::{convert::Infallible, pin::pin, time::Duration};

use lathewatch_config::{Device, Instrument, Reading};
use tokio::{
    sync::mpsc,
    time::{Instant, sleep_until},
};

pub use self::adapters::{Adapter, adapters};
use self::{
    baud::next_baud,
    port::{Port, PortError},
};
use crate::protocol::{ChannelLabels, Session};

/// The time from one opening of the port to the next doubles from the first of these to the second.
const RETRY: [Duration; 2] = [Duration::from_millis(100), Duration::from_millis(800)];
const READ_BYTES: usize = 16 * 1024;
/// Enough to empty the kernel's 64 kB, which it hands over 4 kB at a time.
const LAST_READS: usize = 17;
/// Stands in for no deadline.
const LONG_WAIT: Duration = Duration::from_secs(3600);

/// What the operator can ask of an instrument.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Request {
    /// One stroke of a roughness tester. The caller must know that the spindle stands still.
    Measure,
}

/// Reads `instrument` until `stop` completes, then stops the device and closes the port.
///
/// `sink` gets every reading in order, and must not block. When the port or the device fails, it
/// gets one [`Reading::Lost`] for each kind of cause, and the port is reopened until it works.
pub async fn watch(
    instrument: Instrument,
    requests: mpsc::Receiver<Request>,
    stop: impl Future<Output = ()>,
    sink: impl FnMut(Reading),
) {
    watch_device(instrument.into(), requests, stop, sink).await;
}

/// As [`watch`], with the `label` of each channel that has one.
pub async fn watch_device(
    device: Device,
    requests: mpsc::Receiver<Request>,
    stop: impl Future<Output = ()>,
    sink: impl FnMut(Reading),
) {
    let (instrument, labels) = (device.instrument, ChannelLabels::new(&device.labels));
    let mut watcher = Watcher { instrument, labels, requests, sink, told: Vec::new() };
    let mut link = None;
    tokio::select! {
        () = stop => {}
        () = watcher.keep_connected(&mut link) => {}
    }
    if let Some(mut link) = link {
        link.read_the_rest(watcher.sink);
        link.close().await;
    }
}

struct Watcher<S> {
    instrument: Instrument,
    labels: ChannelLabels,
    requests: mpsc::Receiver<Request>,
    sink: S,
    /// The failures reported since the instrument last worked.
    told: Vec<PortError>,
}

struct Link {
    port: Port,
    session: Session,
    opened: Instant,
}

impl Link {
    /// Delivers what had arrived when the stop came. The device is told nothing more.
    fn read_the_rest(&mut self, mut sink: impl FnMut(Reading)) {
        let mut buffer = vec![0; READ_BYTES];
        for _ in 0..LAST_READS {
            let Ok(count @ 1..) = self.port.read_waiting(&mut buffer) else { return };
            // A fault is of no interest any more.
            let _ = self.session.advance(self.opened.elapsed(), &buffer[..count], &mut sink);
        }
    }

    async fn close(mut self) {
        // A device that has gone needs no stopping.
        let _ = self.port.write(self.session.farewell()).await;
    }
}

impl<S: FnMut(Reading)> Watcher<S> {
    /// The link lives outside, so that it can be closed when this future is dropped.
    async fn keep_connected(&mut self, link: &mut Option<Link>) {
        let (mut retry, mut tried) = (RETRY[0], self.instrument.clone());
        loop {
            let opened = Instant::now();
            let error = match Port::open(&tried).await {
                Ok(port) => {
                    let session = Session::with_labels(&tried, &self.labels);
                    let link = link.insert(Link { port, session, opened: Instant::now() });
                    let Err(error) = self.converse(link).await;
                    error
                }
                Err(error) => error,
            };
            // While the dead port is held, its adapter would come back under another name.
            if let Some(link) = link.take() {
                link.close().await;
            }
            let had_worked = self.told.is_empty() && opened.elapsed() > RETRY[1];
            retry = if had_worked { RETRY[0] } else { (retry * 2).min(RETRY[1]) };
            tried.baud = next_baud(&self.instrument, tried.baud, &error);
            self.tell(error);
            sleep_until(opened + retry).await;
        }
    }

    async fn converse(&mut self, link: &mut Link) -> Result<Infallible, PortError> {
        // The spindle may have started since these were made.
        while self.requests.try_recv().is_ok() {
            tracing::warn!("{} was not connected, so it did not measure", self.instrument.name);
        }
        let &mut Link { ref mut port, ref mut session, opened } = link;
        let mut timer = pin!(sleep_until(opened));
        let mut buffer = vec![0; READ_BYTES];
        let mut count = 0;
        loop {
            let now = Instant::now();
            session.advance(now - opened, &buffer[..count], |reading| {
                if matches!(reading, Reading::Connected { .. }) {
                    self.told.clear();
                }
                (self.sink)(reading);
            })?;
            port.write(&session.take_output()).await?;
            timer.as_mut().reset(session.deadline().map_or(now + LONG_WAIT, |time| opened + time));
            count = tokio::select! {
                biased;
                Some(Request::Measure) = self.requests.recv() => {
                    session.measure(opened.elapsed());
                    0
                }
                read = port.read(&mut buffer) => read?,
                // After a stall of the host, bytes that were waiting all along are no silence.
                () = &mut timer => port.read_waiting(&mut buffer)?,
            };
        }
    }

    fn tell(&mut self, error: PortError) {
        if !self.told.iter().any(|told| error.repeats(told)) {
            let cause = format!("{}: {error}", self.instrument.port.display());
            (self.sink)(Reading::Lost { cause });
            self.told.push(error);
        }
    }
}
