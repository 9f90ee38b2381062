//! Prints events, on a thread that may block for as long as stdout's reader likes.

use std::{
    io::{self, Write},
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
};

use crossbeam_channel::{Sender, bounded};
use lathewatch_analysis::monitor::{Event, State};

use crate::{present, system::worker::Worker};

const QUEUED_EVENTS: usize = 1024;

/// `closed` is set when stdout's reader has gone. The worker ends after the sender is dropped.
pub(crate) fn start(
    json: bool,
    closed: Arc<AtomicBool>,
) -> anyhow::Result<(Sender<Event>, Worker)> {
    let (events, queue) = bounded::<Event>(QUEUED_EVENTS);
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
    Ok((events, worker))
}
