//! Prints events, on a thread that may block for as long as stdout's reader likes.

use std::{
    io::{self, Write},
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
};

use lathewatch_analysis::monitor::{Event, State};

use crate::{
    present,
    storage::MAX_WAITING_EVENTS,
    system::{queue::Outlet, worker::Worker},
};

/// The monitor's end. No call waits for stdout.
pub(crate) struct Printer(pub(crate) Outlet<Event>);

impl Printer {
    pub(crate) fn send(&mut self, event: Event) {
        self.0.send(event, MAX_WAITING_EVENTS, "stdout is not being read; events go unprinted");
    }
}

/// `closed` is set when stdout's reader has gone. The worker ends after the printer is dropped.
pub(crate) fn start(json: bool, closed: Arc<AtomicBool>) -> anyhow::Result<(Printer, Worker)> {
    let (events, queue) = Outlet::<Event>::new();
    let worker = Worker::spawn("printer", move || {
        for event in queue {
            // JSON goes to a program, and whoever looks for a dead port reads the log.
            match event.state {
                State::Lost if json => tracing::warn!("{}", event.message),
                State::Connected if json => tracing::info!("{}", event.message),
                _ => {}
            }
            let line = present::event::line_as(json, &event) + "\n";
            if let Err(cause) = io::stdout().write_all(line.as_bytes())
                && !closed.swap(true, Relaxed)
            {
                tracing::warn!("cannot print events: {cause}");
            }
        }
    })?;
    Ok((Printer(events), worker))
}
