//! One force channel: its recent means, and its zero.

use std::collections::VecDeque;

use lathewatch_config::{Component, Side, Signal};

use super::{level::Level, moment::TICK_S, track::Span};

/// Enough for three revolutions at 20 rpm.
const LEDGER_TICKS: usize = 1000;
/// The zero is the mean of up to this many idle ticks...
const ZERO_TICKS: usize = 100;
/// ...less the newest, which may hold the start of a cut that is not yet recognised.
const GUARD_TICKS: usize = 20;
/// Once found, the zero follows no faster than this, so that it cannot swallow a slow entry.
const MAX_DRIFT_N_PER_S: f64 = 4.0;

/// Totals up to the end of a tick, so that the mean of any stretch is one subtraction.
#[derive(Clone, Copy, Debug, Default)]
struct Entry {
    sum: f64,
    blind: u32,
    clipped: u32,
    /// Of this tick alone.
    least: f64,
    most: f64,
}

#[derive(Debug)]
pub(super) struct Gauge {
    pub(super) side: Side,
    pub(super) component: Component,
    pub(super) zero_n: f64,
    /// The zero before the last pass.
    pub(super) earlier_zero_n: f64,
    /// The noise of the channel while idle.
    pub(super) idle_rms_n: f64,
    /// The same, over the last tenth of a second.
    pub(super) rms_n: f64,
    /// The last tick that could be read.
    level: Option<Level>,
    ledger: VecDeque<Entry>,
    /// Whether the zero has been found since the last pass.
    settled: bool,
    idle_ticks: usize,
    was_seen_idle: bool,
}

impl Gauge {
    pub(super) fn new(side: Side, component: Component, zero_n: f64, settled: bool) -> Self {
        Self {
            side,
            component,
            zero_n,
            earlier_zero_n: zero_n,
            idle_rms_n: 0.0,
            rms_n: 0.0,
            level: None,
            ledger: VecDeque::from([Entry::default()]),
            settled,
            idle_ticks: 0,
            was_seen_idle: false,
        }
    }

    pub(super) fn signal(&self) -> Signal {
        Signal::Force(self.side, self.component)
    }

    /// Enters one tick. Without usable samples it is blind, and repeats the last mean.
    pub(super) fn record(&mut self, span: Option<Span<'_>>) {
        let share = |count: u64, span: &Span<'_>| count as f64 / span.samples.len() as f64;
        let span = span.filter(|span| share(span.missing, span) <= 0.5);
        let level = span.and_then(|span| Level::of(span.samples));
        self.level = level.or(self.level);
        let Some(Level { mean, rms, least, most }) = self.level else { return };
        self.rms_n += (rms - self.rms_n) / self.ledger.len().min(10) as f64;
        let last = *self.entry(0);
        if self.ledger.len() > LEDGER_TICKS {
            self.ledger.pop_front();
        }
        let clipped = span.is_some_and(|span| share(span.clipped, &span) > 0.1);
        self.ledger.push_back(Entry {
            sum: last.sum + mean,
            blind: last.blind.wrapping_add(u32::from(level.is_none())),
            clipped: last.clipped.wrapping_add(u32::from(clipped)),
            least,
            most,
        });
    }

    /// The mean as the sensor gave it, over `span_s` that ended `ago_s` ago.
    pub(super) fn raw_mean_n(&self, ago_s: f64, span_s: f64) -> Option<f64> {
        let (newer, older) = self.ends(ago_s, span_s)?;
        let blind = self.entry(newer.floor()).blind.wrapping_sub(self.entry(older.ceil()).blind);
        (f64::from(blind) * TICK_S <= 0.15 * span_s)
            .then(|| (self.sum(newer) - self.sum(older)) * TICK_S / span_s)
    }

    pub(super) fn was_clipped(&self, ago_s: f64, span_s: f64) -> bool {
        self.ends(ago_s, span_s).is_some_and(|(newer, older)| {
            self.entry(newer.floor()).clipped != self.entry(older.ceil()).clipped
        })
    }

    /// The largest zeroed magnitude of any sample in the stretch.
    pub(super) fn peak_n(&self, ago_s: f64, span_s: f64) -> Option<f64> {
        let (newer, older) = self.ends(ago_s, span_s)?;
        (newer.floor()..older.ceil())
            .map(|back| self.entry(back))
            .map(|entry| (entry.most - self.zero_n).max(self.zero_n - entry.least))
            .reduce(f64::max)
    }

    /// False for a channel that first spoke after the others, until it has been seen idle.
    pub(super) fn has_zero(&self) -> bool {
        self.settled || self.idle_ticks > 0
    }

    /// Lets the zero follow the drift, on a tick at which nothing is cutting.
    pub(super) fn follow_idle(&mut self) {
        if self.level.is_none() {
            return;
        }
        self.idle_ticks += 1;
        let guard = GUARD_TICKS.min(self.idle_ticks / 2);
        let span = (self.idle_ticks - guard).min(ZERO_TICKS);
        // Whole tenths of a second hold whole cycles of both 50 and 60 Hz.
        let span = if span < 10 { span } else { span - span % 10 };
        let Some(idle_n) = self.raw_mean_n(guard as f64 * TICK_S, span as f64 * TICK_S) else {
            return;
        };
        let step_n = if self.settled { MAX_DRIFT_N_PER_S * TICK_S } else { f64::MAX };
        self.zero_n += (idle_n - self.zero_n).clamp(-step_n, step_n);
        self.settled |= span >= 10;
        // Slow to rise, or the start of a cut would count as noise.
        let risen_n = if self.idle_rms_n > 0.0 { self.idle_rms_n * 1.01 } else { f64::MAX };
        self.idle_rms_n = self.rms_n.min(risen_n);
        self.was_seen_idle = true;
    }

    /// Whether it is noisier than at rest by this factor, if it has been seen both then and now.
    pub(super) fn is_restless(&self, factor: f64) -> Option<bool> {
        let is_known = self.was_seen_idle && self.raw_mean_n(0.0, 10.0 * TICK_S).is_some();
        is_known.then_some(self.rms_n > factor * self.idle_rms_n + 0.1)
    }

    /// Takes the mean of a stretch as zero; the ticks since its start count as idle.
    pub(super) fn rezero(&mut self, ago_s: f64, span_s: f64) {
        let found = self.raw_mean_n(ago_s, span_s);
        self.earlier_zero_n = self.zero_n;
        self.zero_n = found.unwrap_or(self.zero_n);
        self.settled = found.is_some() && span_s >= 0.1;
        self.idle_ticks = if found.is_some() { Ticks::of(span_s).floor() } else { 0 };
    }

    pub(super) fn forget_history(&mut self) {
        self.ledger = VecDeque::from([Entry::default()]);
        self.level = None;
        self.idle_ticks = 0;
    }

    fn entry(&self, back: usize) -> &Entry {
        &self.ledger[self.ledger.len() - 1 - back]
    }

    /// How far back the newer and the older end of a stretch lie, if the ledger reaches there.
    fn ends(&self, ago_s: f64, span_s: f64) -> Option<(Ticks, Ticks)> {
        let older = Ticks::of(ago_s + span_s);
        (older.ceil() < self.ledger.len()).then(|| (Ticks::of(ago_s), older))
    }

    /// The total at a moment between ticks, so that a window can be a whole revolution exactly.
    fn sum(&self, back: Ticks) -> f64 {
        let (newer, older) = (self.entry(back.floor()).sum, self.entry(back.ceil()).sum);
        newer + (older - newer) * back.fract()
    }
}

/// Seconds as ticks in fixed point, without the rounding error that would reach into one tick more.
#[derive(Clone, Copy)]
struct Ticks(u32);

impl Ticks {
    const ONE: u32 = 1024;

    fn of(seconds: f64) -> Self {
        Self((seconds / TICK_S * f64::from(Self::ONE) + 0.5) as u32)
    }

    fn floor(self) -> usize {
        (self.0 / Self::ONE) as usize
    }

    fn ceil(self) -> usize {
        self.0.div_ceil(Self::ONE) as usize
    }

    fn fract(self) -> f64 {
        f64::from(self.0 % Self::ONE) / f64::from(Self::ONE)
    }
}
