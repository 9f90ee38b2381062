//! One force channel: its recent means, and its zero.

use std::collections::VecDeque;

use lathewatch_config::{Component, Side, Signal};

use super::drift::{Drift, IdleReading};
use crate::monitor::timebase::{Mean, Span, TICK_S, TickLevel};

/// Enough for three revolutions at 20 rpm.
const LEDGER_TICKS: usize = 1000;
/// The zero is the mean of up to this many idle ticks...
const ZERO_TICKS: usize = 100;
/// ...less the newest, which may hold the start of a cut that is not yet recognised.
const GUARD_TICKS: usize = 20;
/// Once found, the zero follows no faster than this, so that it cannot swallow a slow entry.
const MAX_DRIFT_N_PER_S: f64 = 4.0;
/// A fast drift is read from the means of this many idle ticks.
const FAST_DRIFT_TICKS: usize = 30;
/// No idle mean is known better than this, however quiet the channel.
const LEAST_NOISE_N: f64 = 0.02;
/// A tick that lacks more than this share of its samples is blind, and so is a stretch that has more
/// than this share of blind ticks.
const MOST_MISSING: f64 = 0.5;
const MOST_BLIND: f64 = 0.15;
/// A tick is clipped if more than this share of its samples is.
const MOST_CLIPPED: f64 = 0.1;

/// Totals up to the end of a tick, so that the mean of any stretch is one subtraction.
#[derive(Clone, Copy, Debug, Default)]
struct Totals {
    sum: f64,
    blind: u32,
    clipped: u32,
    /// Of this tick alone.
    least: f64,
    most: f64,
}

#[derive(Debug)]
pub(crate) struct Gauge {
    pub(crate) side: Side,
    pub(crate) component: Component,
    pub(crate) zero_n: f64,
    /// The zero before the last pass.
    pub(crate) earlier_zero_n: f64,
    pub(crate) drift: Drift,
    /// How far the zero may have moved since it was last seen.
    pub(crate) doubt_n: f64,
    /// The noise of the channel while idle.
    pub(crate) idle_rms_n: f64,
    /// The same, over the last tenth of a second.
    pub(crate) rms_n: f64,
    /// The last tick that could be read.
    level: Option<TickLevel>,
    ledger: VecDeque<Totals>,
    /// Whether the zero has been found since the last pass.
    settled: bool,
    idle_ticks: usize,
    was_seen_idle: bool,
}

impl Gauge {
    pub(crate) fn new(
        side: Side,
        component: Component,
        zero_n: f64,
        drift: Drift,
        settled: bool,
    ) -> Self {
        Self {
            side,
            component,
            zero_n,
            earlier_zero_n: zero_n,
            drift,
            doubt_n: 0.0,
            idle_rms_n: 0.0,
            rms_n: 0.0,
            level: None,
            ledger: VecDeque::from([Totals::default()]),
            settled,
            idle_ticks: 0,
            was_seen_idle: false,
        }
    }

    pub(crate) fn signal(&self) -> Signal {
        Signal::Force(self.side, self.component)
    }

    /// Enters one tick. Without usable samples it is blind, and repeats the last mean.
    pub(crate) fn record(&mut self, span: Option<Span<'_>>) {
        let share = |count: u64, span: &Span<'_>| count as f64 / span.samples.len() as f64;
        let span = span.filter(|span| share(span.missing, span) <= MOST_MISSING);
        let level = span.and_then(|span| TickLevel::of(span.samples));
        self.level = level.or(self.level);
        let Some(TickLevel { mean, rms, least, most }) = self.level else { return };
        self.rms_n += (rms - self.rms_n) / self.ledger.len().min(10) as f64;
        let last = *self.entry(0);
        if self.ledger.len() > LEDGER_TICKS {
            self.ledger.pop_front();
        }
        let clipped = span.is_some_and(|span| share(span.clipped, &span) > MOST_CLIPPED);
        self.ledger.push_back(Totals {
            sum: last.sum + mean,
            blind: last.blind.wrapping_add(u32::from(level.is_none())),
            clipped: last.clipped.wrapping_add(u32::from(clipped)),
            least,
            most,
        });
    }

    /// The mean as the sensor gave it, over `span_s` that ended `ago_s` ago.
    pub(crate) fn raw_mean_n(&self, ago_s: f64, span_s: f64) -> Option<f64> {
        let (newer, older) = self.ends(ago_s, span_s)?;
        let blind = self.entry(newer.floor()).blind.wrapping_sub(self.entry(older.ceil()).blind);
        (f64::from(blind) * TICK_S <= MOST_BLIND * span_s)
            .then(|| (self.sum(newer) - self.sum(older)) * TICK_S / span_s)
    }

    /// The noise within the last tick that could be read.
    pub(crate) fn tick_rms_n(&self) -> Option<f64> {
        self.level.map(|level| level.rms)
    }

    pub(crate) fn was_clipped(&self, ago_s: f64, span_s: f64) -> bool {
        self.ends(ago_s, span_s).is_some_and(|(newer, older)| {
            self.entry(newer.floor()).clipped != self.entry(older.ceil()).clipped
        })
    }

    /// The largest zeroed magnitude of any sample in the stretch.
    pub(crate) fn peak_n(&self, ago_s: f64, span_s: f64) -> Option<f64> {
        let (newer, older) = self.ends(ago_s, span_s)?;
        (newer.floor()..older.ceil())
            .map(|back| self.entry(back))
            .map(|entry| (entry.most - self.zero_n).max(self.zero_n - entry.least))
            .reduce(f64::max)
    }

    /// False for a channel that first spoke after the others, until it has been seen idle.
    pub(crate) fn has_zero(&self) -> bool {
        self.settled || self.idle_ticks > 0
    }

    /// Lets the zero follow the drift, on a tick at which nothing seems to cut. The drift's rate is
    /// learned only if that `is_sure`.
    pub(crate) fn follow_idle(&mut self, t_s: f64, is_sure: bool) {
        if self.level.is_none() {
            return;
        }
        self.idle_ticks += 1;
        self.doubt_n = 0.0;
        if is_sure {
            self.learn_drift(t_s);
        }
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

    /// Moves the zero on by a tick in which it cannot be seen.
    pub(crate) fn carry_drift(&mut self) {
        self.zero_n += self.drift.n_per_s() * TICK_S;
        self.doubt_n += self.drift.slow.doubt_n_per_s() * TICK_S;
    }

    /// Hands the drifts each whole stretch of idling.
    fn learn_drift(&mut self, t_s: f64) {
        if let Some(reading) = self.idle_reading(t_s, FAST_DRIFT_TICKS, GUARD_TICKS / 2) {
            self.drift.fast.observe(reading);
        }
        if let Some(reading) = self.idle_reading(t_s, ZERO_TICKS, GUARD_TICKS) {
            self.drift.slow.observe(reading);
        }
    }

    /// Of the `ticks` before the newest `guard`, each time that as many more have been idle.
    fn idle_reading(&self, t_s: f64, ticks: usize, guard: usize) -> Option<IdleReading> {
        self.idle_ticks
            .checked_sub(guard)
            .filter(|&idle| idle > 0 && idle.is_multiple_of(ticks))?;
        // Tenths of a second are free of hum, and their second differences of any drift.
        let tenth = |n: usize| self.raw_mean_n((guard + 10 * n) as f64 * TICK_S, 10.0 * TICK_S);
        let tenths: Vec<f64> = (0..ticks / 10).map(tenth).collect::<Option<_>>()?;
        let bends =
            tenths.windows(3).map(|three| (three[0] - 2.0 * three[1] + three[2]).powi(2) / 6.0);
        let count = tenths.len() as f64;
        Some(IdleReading {
            t_s,
            span_s: ticks as f64 * TICK_S,
            mean_n: tenths.iter().sum::<f64>() / count,
            noise_n: (bends.collect::<Mean>().get()? / count).sqrt().max(LEAST_NOISE_N),
        })
    }

    /// Whether it is noisier than at rest by this factor, if it has been seen both then and now.
    pub(crate) fn is_restless(&self, factor: f64) -> Option<bool> {
        let is_known = self.was_seen_idle && self.raw_mean_n(0.0, 10.0 * TICK_S).is_some();
        is_known.then_some(self.rms_n > factor * self.idle_rms_n + 0.1)
    }

    /// Takes the mean of a stretch as zero; the ticks since its start count as idle.
    pub(crate) fn rezero(&mut self, ago_s: f64, span_s: f64) {
        let found = self.raw_mean_n(ago_s, span_s);
        self.earlier_zero_n = self.zero_n;
        self.doubt_n = 0.0;
        self.zero_n = found.unwrap_or(self.zero_n);
        self.settled = found.is_some() && span_s >= 0.1;
        self.idle_ticks = if found.is_some() { Ticks::of(span_s).floor() } else { 0 };
    }

    pub(crate) fn forget_history(&mut self) {
        self.ledger = VecDeque::from([Totals::default()]);
        self.level = None;
        self.idle_ticks = 0;
    }

    fn entry(&self, back: usize) -> &Totals {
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
