//! The last few seconds of one channel, addressed by sample number.

use std::{collections::VecDeque, ops::Range};

use lathewatch_config::Signal;

#[derive(Debug)]
pub(crate) struct Track {
    pub(crate) signal: Signal,
    /// Its place in a frame.
    pub(crate) channel: usize,
    samples: Vec<f32>,
    /// The number of `samples[0]`.
    first: u64,
    /// At least this many samples are kept.
    keep: usize,
    /// Samples that were lost. They hold the last good value, so that sums stay finite.
    missing: Marks,
    /// Those of them whose frame arrived, with no number in this channel.
    unreadable: Marks,
    clipped: Marks,
}

/// A run of samples, and what is wrong with it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Span<'a> {
    pub(crate) samples: &'a [f32],
    /// How many of them were lost, and hold the last good value.
    pub(crate) missing: u64,
    /// How many of them were at the end of the instrument's range.
    pub(crate) clipped: u64,
}

impl Span<'_> {
    pub(crate) fn is_valid(&self) -> bool {
        self.missing == 0 && self.clipped == 0
    }
}

impl Track {
    pub(crate) fn new(signal: Signal, channel: usize, keep: usize) -> Self {
        let (missing, unreadable, clipped) = Default::default();
        Self { signal, channel, samples: Vec::new(), first: 0, keep, missing, unreadable, clipped }
    }

    /// The number of the next sample.
    pub(crate) fn end(&self) -> u64 {
        self.first + self.samples.len() as u64
    }

    /// `None` if any of it is yet to come or already forgotten.
    pub(crate) fn span(&self, range: Range<u64>) -> Option<Span<'_>> {
        let start = usize::try_from(range.start.checked_sub(self.first)?).ok()?;
        let end = usize::try_from(range.end.checked_sub(self.first)?).ok()?;
        Some(Span {
            samples: self.samples.get(start..end)?,
            missing: self.missing.count(&range),
            clipped: self.clipped.count(&range),
        })
    }

    /// The share of the samples that arrived and held no number. `None` if none arrived.
    pub(crate) fn unreadable_share(&self, range: Range<u64>) -> Option<f64> {
        let (span, unreadable) = (self.span(range.clone())?, self.unreadable.count(&range));
        let arrived = span.samples.len() as u64 - span.missing + unreadable;
        (arrived > 0).then(|| unreadable as f64 / arrived as f64)
    }

    /// Appends this track's channel of `frames`, which are `width` values each.
    pub(crate) fn extend(&mut self, frames: &[f32], width: usize) {
        self.forget();
        let old = self.samples.len();
        let channel = self.channel;
        self.samples.extend(frames.chunks_exact(width).map(|frame| frame[channel]));
        if self.samples[old..].iter().fold(true, |all, &value| all & is_usable(value)) {
            return;
        }
        for index in old..self.samples.len() {
            if !is_usable(self.samples[index]) {
                self.samples[index] = index.checked_sub(1).map_or(0.0, |last| self.samples[last]);
                let number = self.first + index as u64;
                self.missing.add(number..number + 1);
                self.unreadable.add(number..number + 1);
            }
        }
    }

    pub(crate) fn skip(&mut self, count: u64) {
        self.forget();
        let (start, held) = (self.end(), self.samples.last().copied().unwrap_or(0.0));
        self.missing.add(start..start + count);
        if count > self.keep as u64 {
            self.samples.clear();
            self.first = start + count - self.keep as u64;
        }
        self.samples.resize((start + count - self.first) as usize, held);
    }

    pub(crate) fn mark_clipped(&mut self, number: u64) {
        self.clipped.add(number..number + 1);
    }

    /// Drops old samples in large steps, so that spans stay contiguous at little cost.
    fn forget(&mut self) {
        if self.samples.len() >= 2 * self.keep {
            let old = self.samples.len() - self.keep;
            self.samples.drain(..old);
            self.first += old as u64;
            self.missing.forget(self.first);
            self.unreadable.forget(self.first);
            self.clipped.forget(self.first);
        }
    }
}

/// No sensor reads this high, and the square of anything less still fits an `f32` sum.
fn is_usable(value: f32) -> bool {
    value.abs() < 1e12
}

/// Ranges of sample numbers, in order and apart.
#[derive(Debug, Default)]
struct Marks(VecDeque<Range<u64>>);

impl Marks {
    fn add(&mut self, range: Range<u64>) {
        match self.0.back_mut() {
            Some(last) if last.end >= range.start => last.end = last.end.max(range.end),
            _ => self.0.push_back(range),
        }
    }

    fn count(&self, within: &Range<u64>) -> u64 {
        let from = self.0.partition_point(|mark| mark.end <= within.start);
        self.0
            .range(from..)
            .take_while(|mark| mark.start < within.end)
            .map(|mark| mark.end.min(within.end) - mark.start.max(within.start))
            .sum()
    }

    fn forget(&mut self, before: u64) {
        let old = self.0.partition_point(|mark| mark.end <= before);
        self.0.drain(..old);
    }
}
