//! What the dialogues that ask and wait have in common.

use std::{mem, time::Duration};

use lathewatch_config::{ControlReading, ControlSettings, ControlState, FeedUnit};

/// The longest answer is a program's path, of at most 255 bytes.
const MAX_LINE_BYTES: usize = 1024;
const MM_PER_INCH: f64 = 25.4;

/// Cuts bytes into lines at CR or LF, which come in either order.
#[derive(Default)]
pub(super) struct AnswerLines(Vec<u8>);

impl AnswerLines {
    pub(super) fn split(&mut self, bytes: &[u8]) -> Result<Vec<String>, String> {
        let mut lines = Vec::new();
        for &byte in bytes {
            if !matches!(byte, b'\r' | b'\n') {
                self.0.push(byte);
            } else if !self.0.is_empty() {
                lines.push(String::from_utf8_lossy(&mem::take(&mut self.0)).into_owned());
            }
            if self.0.len() > MAX_LINE_BYTES {
                return Err(format!(
                    "it sent a line of more than {MAX_LINE_BYTES} bytes; check `address` and \
                     `protocol`, and on a serial port `baud`"
                ));
            }
        }
        Ok(lines)
    }
}

/// Says `Connected` before the first state, and a state only when it is news.
#[derive(Default)]
pub(super) struct StateReporter(Option<ControlState>);

impl StateReporter {
    pub(super) fn last(&self) -> Option<&ControlState> {
        self.0.as_ref()
    }

    pub(super) fn report(&mut self, state: ControlState, sink: &mut dyn FnMut(ControlReading)) {
        if self.0.is_none() {
            sink(ControlReading::Connected);
        }
        if self.0.as_ref() != Some(&state) {
            self.0 = Some(state.clone());
            sink(ControlReading::State(state));
        }
    }
}

/// `silence_s`, or the protocol's own limit.
pub(super) fn silence_limit(settings: &ControlSettings, default: Duration) -> Duration {
    settings.silence_s.and_then(|it| Duration::try_from_secs_f64(it).ok()).unwrap_or(default)
}

pub(super) fn mm_per_unit(settings: &ControlSettings) -> f64 {
    if settings.inch { MM_PER_INCH } else { 1.0 }
}

/// Bounded, so that it stays finite in any unit.
pub(super) fn number(text: &str) -> Option<f64> {
    text.trim().parse().ok().filter(|value: &f64| value.abs() < 1e15)
}

pub(super) fn count(value: f64) -> Option<u64> {
    (value >= 0.0 && value.fract() == 0.0).then_some(value as u64)
}

/// A feed that `[control.items]` names. Without `feed_unit` it is in the machine's unit a minute.
pub(super) fn named_feed(settings: &ControlSettings, feed: f64, rpm: Option<f64>) -> Option<f64> {
    let factor = match settings.feed_unit {
        None => mm_per_unit(settings),
        Some(FeedUnit::MmPerMin) => 1.0,
        Some(FeedUnit::MmPerS) => 60.0,
        Some(FeedUnit::MmPerRev) => rpm?,
        Some(FeedUnit::InchPerMin) => MM_PER_INCH,
        Some(FeedUnit::InchPerRev) => MM_PER_INCH * rpm?,
        Some(_) => return None,
    };
    Some(feed.abs() * factor)
}
