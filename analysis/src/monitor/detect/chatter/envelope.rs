//! The amplitude and phase of one narrow band, over the last seconds.

use std::f64::consts::{PI, SQRT_2, TAU};

use realfft::num_complex::{Complex32, Complex64};

use crate::{
    monitor::timebase::{Channel, TickLevel},
    signal::dot,
};

#[derive(Debug)]
pub(crate) struct Envelope {
    /// The middle of the band.
    pub(crate) hz: f64,
    /// The length of the filter, which is the finest detail that it shows.
    pub(crate) filter_s: f64,
    pub(crate) step_s: f64,
    first_s: f64,
    /// Turned back by the middle frequency, so that a line there stands still.
    pub(crate) values: Vec<Complex32>,
}

impl Envelope {
    /// Of the last `span_s`, or as much of it as the channel has, through a filter of `cycles`.
    pub(crate) fn take(
        channel: Channel<'_>,
        t_s: f64,
        span_s: f64,
        hz: f64,
        cycles: f64,
    ) -> Option<Self> {
        /// The filter takes this many steps to pass a sample, unless they would be shorter than this.
        const STEPS: f64 = 8.0;
        const SHORTEST_STEP_S: f64 = 0.001;
        let (rate_hz, first) = (channel.rate_hz(), channel.number_at(t_s - span_s));
        let samples = channel.span(first..channel.number_at(t_s))?.samples;
        let (per_sample, len) = (hz / rate_hz, (cycles * rate_hz / hz).round() as usize);
        let step = (len as f64 / STEPS).max(SHORTEST_STEP_S * rate_hz).round().max(1.0) as usize;
        let tap = |n: usize| {
            let weight =
                (PI * (n as f64 + 0.5) / len as f64).sin().powi(2) * 2.0 * SQRT_2 / len as f64;
            let tap = Complex64::from_polar(weight, -TAU * per_sample * n as f64);
            (tap.re as f32, tap.im as f32)
        };
        let (real, imaginary): (Vec<f32>, Vec<f32>) = (0..len).map(tap).unzip();
        // A force's mean is far larger than its vibration, and would leak through the filter.
        let mean = TickLevel::mean_of(samples) as f32;
        let samples: Vec<f32> = samples.iter().map(|sample| sample - mean).collect();
        let (turn, mut back) = (Complex64::cis(-TAU * per_sample * step as f64), Complex64::ONE);
        let value = |window: &[f32]| {
            let value = Complex32::new(dot(&real, window), dot(&imaginary, window));
            let turned = value * Complex32::new(back.re as f32, back.im as f32);
            back *= turn;
            turned
        };
        let values: Vec<_> = samples.windows(len.max(1)).step_by(step).map(value).collect();
        // The stream's own times, which run a little fast or slow while its clock is being fitted.
        let step_s = channel.time_of(first + step as u64) - channel.time_of(first);
        let (first_s, filter_s) = (channel.time_of(first + len as u64 / 2), len as f64 / rate_hz);
        (values.len() > 2).then_some(Self {
            hz: per_sample * step as f64 / step_s,
            filter_s,
            step_s,
            first_s,
            values,
        })
    }

    /// The same, for its newest `span_s` at most.
    pub(crate) fn newest(&self, span_s: f64) -> Self {
        let first = self.values.len().saturating_sub((span_s / self.step_s) as usize);
        Self {
            first_s: self.first_s + first as f64 * self.step_s,
            values: self.values[first..].to_vec(),
            ..*self
        }
    }

    /// The mean frequency of what passes the filter, which places a line better than its crest does.
    pub(crate) fn mean_hz(&self) -> f64 {
        self.hz + self.offset_hz(&self.values)
    }

    /// How far the frequency in a stretch of its values lies from the middle of the band.
    pub(crate) fn offset_hz(&self, values: &[Complex32]) -> f64 {
        let turn: Complex32 = values.windows(2).map(|it| it[1] * it[0].conj()).sum();
        f64::from(turn.arg()) / TAU / self.step_s
    }

    /// Whether a stretch lies where the filter halves it. Its level then tells more of its pitch
    /// than of its strength.
    pub(crate) fn is_on_flank(&self, values: &[Complex32]) -> bool {
        self.offset_hz(values).abs() * self.filter_s > 1.0
    }

    /// Stretches of `block_s`, the oldest first, that end with the newest value.
    pub(crate) fn blocks(&self, block_s: f64) -> impl ExactSizeIterator<Item = &[Complex32]> {
        self.values.rchunks_exact(((block_s / self.step_s).round() as usize).max(1)).rev()
    }

    /// Each value with the one at the moment that `earlier_s` gives for it, where there is one. Both
    /// have the phase of the signal itself.
    pub(crate) fn pairs(
        &self,
        earlier_s: impl Fn(f64) -> Option<f64>,
    ) -> Vec<(Complex32, Complex32)> {
        let pair = |(index, &value): (usize, &Complex32)| {
            let t_s = self.first_s + index as f64 * self.step_s;
            let then_s = earlier_s(t_s)?;
            let place =
                Some((then_s - self.first_s) / self.step_s).filter(|place| *place >= 0.0)?;
            let (before, after) =
                (self.values.get(place as usize)?, self.values.get(place as usize + 1)?);
            let then = before + (after - before) * place.fract() as f32;
            Some((value * Complex32::cis((TAU * (self.hz * (t_s - then_s)).fract()) as f32), then))
        };
        self.values.iter().enumerate().filter_map(pair).collect()
    }
}
