//! The dialogue with an adapter: pings, silence, and whether it is an adapter at all.

use std::{mem, time::Duration};

use lathewatch_config::{ControlReading, ControlSettings};

use super::{
    decoder::{LineKind, ShdrDecoder},
    keys::KeyTable,
    lines::LineCutter,
};
use crate::control::{
    dialogue::Dialogue,
    item::{Item, quoted},
    stamp::UPDATE_SPAN,
};

const PING: &[u8] = b"* PING\n";
/// What the reference agent allows an adapter that answers no ping.
const SILENCE: Duration = Duration::from_secs(600);
/// An adapter sends its snapshot at once.
const GREETING_TIME: Duration = Duration::from_secs(3);
/// From a new key until the rest of its snapshot should have come.
const SNAPSHOT_TIME: Duration = Duration::from_secs(2);
/// While an asset lasts, every value goes unseen.
const ASSET_TIME: Duration = Duration::from_secs(10);
const HEARTBEAT: [Duration; 2] = [Duration::from_millis(50), Duration::from_secs(1800)];
/// So many lines in a row that are not SHDR end the link.
const MAX_GARBAGE: u32 = 200;
const NOT_SHDR: &str = "what it sends is not SHDR (lines of time|key|value)";
const CHECK_PORT: &str =
    "check `protocol`, and that `address` has the adapter's port, usually 7878";

#[derive(Default)]
pub(in crate::control) struct Shdr {
    cutter: LineCutter,
    decoder: ShdrDecoder,
    silence: Option<Duration>,
    heartbeat: Option<Duration>,
    /// `None` before the first ping.
    pinged: Option<Duration>,
    /// When the last good line came.
    heard: Option<Duration>,
    has_bytes: bool,
    has_complained: bool,
    garbage: u32,
    asset: Option<(u64, Duration)>,
    flush_at: Option<Duration>,
    /// How many keys could hold an item, at the last data. A new one is cause for a review.
    candidates: Option<usize>,
    review_at: Option<Duration>,
    output: Vec<u8>,
    notes: Vec<String>,
}

impl Shdr {
    pub(in crate::control) fn new(settings: &ControlSettings) -> Self {
        let mut keys = KeyTable::new(&settings.items);
        (keys.feed_unit, keys.inch) = (settings.feed_unit, settings.inch);
        let silence = settings.silence_s.and_then(|it| Duration::try_from_secs_f64(it).ok());
        Self { decoder: ShdrDecoder::new(keys), silence, ..Self::default() }
    }

    fn read(
        &mut self,
        now: Duration,
        mut received: &[u8],
        sink: &mut dyn FnMut(ControlReading),
    ) -> Result<(), String> {
        let sink = &mut |_, reading| sink(reading);
        self.has_bytes |= !received.is_empty();
        while let Some(line) = self.cutter.next_line(&mut received)? {
            match self.decoder.line(&line, sink) {
                LineKind::Data => {
                    self.flush_at = Some(now + UPDATE_SPAN);
                    let count = self.decoder.keys.candidate_count();
                    if self.candidates.replace(count) != Some(count) {
                        self.review_at = Some(now + SNAPSHOT_TIME);
                    }
                }
                LineKind::Pong(period) => {
                    self.heartbeat = Some(period.clamp(HEARTBEAT[0], HEARTBEAT[1]));
                    self.decoder.connect(0.0, sink);
                }
                LineKind::Command if self.heard.is_some() => {}
                // Other protocols start lines with a star too.
                LineKind::Command => continue,
                LineKind::Garbage if self.garbage >= MAX_GARBAGE => return Err(NOT_SHDR.into()),
                LineKind::Garbage => {
                    self.garbage += 1;
                    if self.garbage == 1 && self.heard.is_some() {
                        self.notes.push("lines that are not SHDR are skipped".to_owned());
                    }
                    continue;
                }
            }
            (self.heard, self.garbage) = (Some(now), 0);
        }
        let since = |line| self.asset.filter(|old| old.0 == line).unwrap_or((line, now));
        self.asset = self.cutter.open_asset().map(since);
        Ok(())
    }

    fn flush(&mut self, sink: &mut dyn FnMut(ControlReading)) {
        self.flush_at = None;
        self.decoder.flush(&mut |_, reading| sink(reading));
    }

    /// Says what is amiss with the keys, once the snapshot is in.
    fn review(&mut self) {
        let keys = &self.decoder.keys;
        self.notes.extend(keys.absent());
        for item in Item::ALL.into_iter().filter(|&item| keys.best(item).len() > 1) {
            // The load follows the speed, once that is chosen.
            if item != Item::Load || keys.best(Item::Rpm).len() <= 1 {
                self.notes.push(item.undecided(keys.best(item).map(|it| it.key.as_str())));
            }
        }
        if Item::ALL.into_iter().all(|item| keys.best(item).len() == 0) {
            let seen = quoted(keys.seen().take(30));
            self.notes.push(format!("no key has a usual name; set [control.items] from {seen}"));
        }
    }

    fn silence(&self) -> Duration {
        self.silence.or(self.heartbeat.map(|period| period * 2)).unwrap_or(SILENCE)
    }

    fn ping_at(&self) -> Option<Duration> {
        let Some(pinged) = self.pinged else { return Some(Duration::ZERO) };
        // A short `silence_s` needs answers more often than the adapter asks for.
        self.heartbeat.map(|period| pinged + period.min(self.silence() / 2).max(HEARTBEAT[0]))
    }

    fn complain_at(&self) -> Option<Duration> {
        (self.heard.is_none() && !self.has_complained).then_some(GREETING_TIME)
    }

    fn lost_at(&self) -> Duration {
        self.heard.unwrap_or_default().saturating_add(self.silence())
    }

    fn no_greeting(&self) -> String {
        let cause = if self.has_bytes { NOT_SHDR } else { "it is connected, but sends nothing" };
        format!("{cause}; {CHECK_PORT}")
    }
}

impl Dialogue for Shdr {
    fn advance(
        &mut self,
        now: Duration,
        received: &[u8],
        sink: &mut dyn FnMut(ControlReading),
    ) -> Result<(), String> {
        let is_due = |time: Option<Duration>| time.is_some_and(|time| time <= now);
        // Lines without a time belong together only if they come together.
        if is_due(self.flush_at) && (received.is_empty() || self.decoder.clock.first.is_none()) {
            self.flush(sink);
        }
        if let Err(cause) = self.read(now, received, sink) {
            self.flush(sink);
            return Err(format!("{cause}; {CHECK_PORT}"));
        }
        if is_due(self.review_at) {
            self.review_at = None;
            self.review();
        }
        if is_due(self.ping_at()) {
            self.pinged = Some(now);
            self.output.extend(PING);
        }
        if is_due(self.asset.map(|asset| asset.1 + ASSET_TIME)) {
            return Err("a multi-line asset does not end; restart the adapter".to_owned());
        }
        if now >= self.lost_at() {
            let limit_s = self.silence().as_secs_f64();
            return Err(self.heard.map_or(self.no_greeting(), |_| {
                format!("it has been silent for {limit_s} s; check the network and the adapter")
            }));
        }
        // The link stays, since an adapter without a snapshot speaks at the next change.
        if is_due(self.complain_at()) {
            self.has_complained = true;
            sink(ControlReading::Lost { cause: self.no_greeting() });
        }
        Ok(())
    }

    fn take_output(&mut self) -> Vec<u8> {
        mem::take(&mut self.output)
    }

    fn deadline(&self) -> Option<Duration> {
        let asset = self.asset.map(|asset| asset.1 + ASSET_TIME);
        let times = [self.flush_at, self.review_at, self.ping_at(), self.complain_at(), asset];
        times.into_iter().flatten().chain([self.lost_at()]).min()
    }

    fn take_notes(&mut self) -> Vec<String> {
        // What is left in its place keeps the next from being noted.
        let misfits = self.decoder.misfits.iter_mut().flatten().map(mem::take);
        self.notes.drain(..).chain(misfits.filter(|it| !it.is_empty())).collect()
    }

    fn closed(&mut self, sink: &mut dyn FnMut(ControlReading)) -> Result<bool, String> {
        self.flush(sink);
        if self.heard.is_none() && self.has_bytes { Err(self.no_greeting()) } else { Ok(false) }
    }
}
