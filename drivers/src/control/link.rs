//! Keeps the connection to a control open and its dialogue running.

use std::{convert::Infallible, time::Duration};

use lathewatch_config::{ControlReading, ControlSettings};
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    task::yield_now,
    time::{Instant, sleep, sleep_until, timeout},
};

use super::{
    dialogue::Dialogue,
    pace::Pacer,
    transport::{self, Transport},
};

/// The time from one connection to the next doubles from the first of these to the second.
const RETRY: [Duration; 2] = [Duration::from_millis(100), Duration::from_millis(1600)];
/// A read that fills the buffer is followed by a rest, so a flood gets 4 MB/s at most.
const READ_BYTES: usize = 4096;
const REST: Duration = Duration::from_millis(1);
const WRITE_TIME: Duration = Duration::from_secs(2);
/// Stands in for no deadline.
const LONG_WAIT: Duration = Duration::from_secs(3600);
/// A peer that fails in ever new words must not fill the log or the memory.
const MAX_CAUSES: usize = 8;
const MAX_NOTES: usize = 64;

/// Makes the dialogue for one connection.
type MakeDialogue = fn(&ControlSettings) -> Result<Box<dyn Dialogue>, String>;

/// Never returns.
pub(super) async fn keep_open(
    settings: ControlSettings,
    dialogue: MakeDialogue,
    sink: impl FnMut(ControlReading),
) {
    let (started, pacer) = (Instant::now(), Pacer::default());
    let mut link =
        ControlLink { settings, dialogue, sink, started, pacer, told: vec![], noted: vec![] };
    link.keep_connected().await;
}

struct ControlLink<S> {
    settings: ControlSettings,
    dialogue: MakeDialogue,
    sink: S,
    started: Instant,
    pacer: Pacer,
    /// The causes of loss reported since the control last worked.
    told: Vec<String>,
    noted: Vec<String>,
}

impl<S: FnMut(ControlReading)> ControlLink<S> {
    async fn keep_connected(&mut self) {
        let mut retry = RETRY[0];
        loop {
            let opened = Instant::now();
            let Err(cause) = self.connect().await;
            let had_worked = self.told.is_empty() && opened.elapsed() > RETRY[1];
            retry = if had_worked { RETRY[0] } else { (retry * 2).min(RETRY[1]) };
            self.deliver(ControlReading::Lost { cause });
            self.drain_while(|_| true).await;
            sleep_until(opened + retry).await;
        }
    }

    async fn connect(&mut self) -> Result<Infallible, String> {
        let mut dialogue = (self.dialogue)(&self.settings)?;
        let mut transport = transport::open(&self.settings).await?;
        let opened = Instant::now();
        loop {
            let resumed = Instant::now();
            self.converse(&mut *dialogue, transport, opened).await?;
            if !dialogue.closed(&mut |reading| self.deliver(reading))? {
                return Err(if self.settings.is_serial() {
                    "the adapter was unplugged; plug it in again, and reading resumes by itself"
                } else {
                    "the control closed the connection; check that its server runs and takes one \
                     more client"
                }
                .to_owned());
            }
            sleep_until(resumed + RETRY[0]).await;
            transport = transport::open(&self.settings).await?;
        }
    }

    /// Returns when the peer has gone.
    async fn converse(
        &mut self,
        dialogue: &mut dyn Dialogue,
        mut transport: Box<dyn Transport>,
        opened: Instant,
    ) -> Result<(), String> {
        let mut buffer = vec![0; READ_BYTES];
        let mut count = 0;
        loop {
            self.advance(dialogue, opened.elapsed(), &buffer[..count])?;
            // If the peer has gone, reading says so, after what it had still sent.
            let output = dialogue.take_output();
            let _ = timeout(WRITE_TIME, transport.write_all(&output))
                .await
                .map_err(|_| "the control takes no data; check the cable or the network")?;
            self.drain_while(Pacer::is_full).await;
            if count == READ_BYTES {
                sleep(REST).await;
            } else {
                yield_now().await;
            }
            let due = dialogue.deadline().map(|time| opened + time);
            let due = due.into_iter().chain(self.pacer.deadline().map(|time| self.started + time));
            let due = due.min().unwrap_or_else(|| Instant::now() + LONG_WAIT);
            count = tokio::select! {
                // After a stall of the host, bytes that were waiting all along are no silence.
                biased;
                read = transport.read(&mut buffer) => match read {
                    Ok(count @ 1..) => count,
                    _ => return Ok(()),
                },
                () = sleep_until(due) => 0,
            };
        }
    }

    fn advance(
        &mut self,
        dialogue: &mut dyn Dialogue,
        now: Duration,
        received: &[u8],
    ) -> Result<(), String> {
        let result = dialogue.advance(now, received, &mut |reading| self.deliver(reading));
        for note in dialogue.take_notes() {
            if self.noted.len() < MAX_NOTES && !self.noted.contains(&note) {
                tracing::warn!("control {}: {note}", self.settings.address);
                self.noted.push(note);
            }
        }
        self.release();
        result
    }

    fn deliver(&mut self, mut reading: ControlReading) {
        match &mut reading {
            ControlReading::Connected => self.told.clear(),
            ControlReading::Lost { cause } => {
                if self.told.len() >= MAX_CAUSES || self.told.contains(cause) {
                    return;
                }
                self.told.push(cause.clone());
                *cause = format!("{}: {cause}", self.settings.address);
            }
            _ => {}
        }
        self.pacer.push(reading);
        self.release();
    }

    fn release(&mut self) {
        while let Some(reading) = self.pacer.pop(self.started.elapsed()) {
            (self.sink)(reading);
        }
    }

    async fn drain_while(&mut self, goes_on: fn(&Pacer) -> bool) {
        while let Some(due) = self.pacer.deadline().filter(|_| goes_on(&self.pacer)) {
            sleep_until(self.started + due).await;
            self.release();
        }
    }
}
