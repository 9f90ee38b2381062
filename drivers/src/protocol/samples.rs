//! Gathers what a decoder finds into readings: scaled, with clipping marked and losses counted.

use std::{iter, mem, time::Duration};

use lathewatch_config::{Clip, Conversion, Frames, Instrument, Loss, Reading, Signal};

/// A gap may be this much longer than the host's clock allows, for bytes that sat in a buffer.
/// Past that it is a flood of noise or a counter that restarted, and no measure of time.
const GAP_SLACK_S: f64 = 0.5;

struct WireChannel {
    conversion: Conversion,
    clip: Option<[f64; 2]>,
    signal: Signal,
}

pub(super) struct Samples {
    inputs: Vec<WireChannel>,
    rate_hz: f64,
    readings: Vec<Reading>,
    block: Frames,
    connected: bool,
    has_values: bool,
    now: Duration,
    last_frame: Option<Duration>,
    /// Bytes that have made no frame since the last one, and the first reason.
    skipped: Option<(usize, Loss)>,
}

impl Samples {
    pub(super) fn new(instrument: &Instrument, rate_hz: f64) -> Self {
        let inputs: Vec<_> = (instrument.wire_channels().iter().zip(instrument.conversions()))
            .map(|(channel, conversion)| WireChannel {
                conversion,
                clip: channel.clip,
                signal: channel.signal,
            })
            .collect();
        Self {
            block: Frames::new(inputs.len()),
            inputs,
            rate_hz,
            readings: Vec::new(),
            connected: false,
            has_values: false,
            now: Duration::ZERO,
            last_frame: None,
            skipped: None,
        }
    }

    /// Notes bytes that belong to no good frame.
    pub(super) fn skip(&mut self, bytes: usize, reason: Loss) {
        self.skipped.get_or_insert((0, reason)).0 += bytes;
    }

    /// Takes back the bytes skipped so far, but remembers that some came.
    pub(super) fn excuse_skipped(&mut self) {
        self.skipped = Some((0, Loss::Garbage));
    }

    /// Begins a frame of this length: bytes skipped before it were frames like it. Returns whether
    /// any were lost.
    pub(super) fn begin(&mut self, frame_bytes: usize) -> bool {
        let lost = self.skipped.map_or(0, |(bytes, _)| frames_in(bytes, frame_bytes).max(1));
        self.begin_after(lost)
    }

    /// As [`Self::begin`], where a counter says that `missed` frames were lost, give or take whole
    /// turns of `period` frames.
    pub(super) fn begin_counted(&mut self, frame_bytes: usize, missed: u64, period: u64) -> bool {
        let guess = self.skipped.map_or(0, |(bytes, _)| frames_in(bytes, frame_bytes));
        let turns = (guess.saturating_sub(missed) + period / 2) / period;
        self.begin_after(missed + turns * period)
    }

    fn begin_after(&mut self, lost: u64) -> bool {
        self.connect();
        let reason = self.skipped.take().map_or(Loss::Counter, |(_, reason)| reason);
        // Before the first frame, no time is being counted yet.
        let Some(last) = self.last_frame.replace(self.now).filter(|_| lost > 0) else {
            return false;
        };
        let possible = (self.now.saturating_sub(last).as_secs_f64() + GAP_SLACK_S) * self.rate_hz;
        self.lose(lost.min(possible.ceil() as u64), reason);
        true
    }

    /// The wire values of the frame just begun; any beyond the channels are ignored. One that is
    /// not finite is missing from its own channel alone. `clipped` is a mask as in
    /// [`Clip::channels`].
    pub(super) fn push(&mut self, values: &[f64], clipped: u64) {
        self.push_times(values, iter::repeat(1.0), clipped);
    }

    /// As [`Self::push`], with each channel's gain times a factor for the unit that was printed.
    pub(super) fn push_times(
        &mut self,
        values: &[f64],
        factors: impl Iterator<Item = f64>,
        clipped: u64,
    ) {
        let start = self.block.values.len();
        let mut marks = 0;
        for (index, ((input, &value), factor)) in
            self.inputs.iter().zip(values).zip(factors).enumerate()
        {
            let scaled = (value * factor * input.conversion.gain + input.conversion.offset) as f32;
            if !scaled.is_finite() {
                self.block.values.push(if input.signal == Signal::Skip { 0.0 } else { f32::NAN });
                continue;
            }
            self.block.values.push(scaled);
            let at_rail = match (input.signal, input.clip) {
                (_, Some([low, high])) => value <= low || value >= high,
                // These rest at the end of a range in normal use.
                (Signal::Skip | Signal::Tacho | Signal::Rpm | Signal::Position, None) => false,
                _ => clipped >> index & 1 == 1,
            };
            marks |= u64::from(at_rail) << index;
        }
        self.has_values = true;
        let channels = if clipped == u64::MAX { clipped } else { marks };
        if channels != 0 {
            let frame = (start / self.inputs.len().max(1)) as u32;
            self.block.clips.push(Clip { frame, channels });
        }
    }

    /// Counts frames that took their time but have no values.
    pub(super) fn lose(&mut self, lost: u64, why: Loss) {
        self.close_block();
        match self.readings.last_mut() {
            Some(Reading::Gap { frames, reason }) if *reason == why => *frames += lost,
            _ => self.readings.push(Reading::Gap { frames: lost, reason: why }),
        }
    }

    pub(super) fn connect(&mut self) {
        if !mem::replace(&mut self.connected, true) {
            self.readings.push(Reading::Connected { rate_hz: self.rate_hz });
        }
    }

    pub(super) fn is_connected(&self) -> bool {
        self.connected
    }

    /// Whether any frame has been delivered.
    pub(super) fn has_values(&self) -> bool {
        self.has_values
    }

    /// Whether bytes have come, but no frame ever.
    pub(super) fn has_only_skipped(&self) -> bool {
        self.last_frame.is_none() && self.skipped.is_some()
    }

    pub(super) fn last_frame(&self) -> Option<Duration> {
        self.last_frame
    }

    pub(super) fn skipped_bytes(&self) -> usize {
        self.skipped.map_or(0, |(bytes, _)| bytes)
    }

    pub(super) fn set_time(&mut self, now: Duration) {
        self.now = now;
    }

    pub(super) fn drain(&mut self) -> impl Iterator<Item = Reading> {
        self.close_block();
        self.readings.drain(..)
    }

    fn close_block(&mut self) {
        if !self.block.is_empty() {
            // The block keeps its room, so that each reading costs one allocation of its own size.
            let Frames { channels, values, clips } = &mut self.block;
            let frames =
                Frames { channels: *channels, values: values.clone(), clips: mem::take(clips) };
            values.clear();
            self.readings.push(Reading::Frames(frames));
        }
    }
}

fn frames_in(bytes: usize, frame_bytes: usize) -> u64 {
    ((bytes + frame_bytes / 2) / frame_bytes.max(1)) as u64
}
