//! The shape of a signal around one revolution, or any other cycle.

use std::f64::consts::{PI, TAU};

use realfft::num_complex::Complex64;

use super::{level::TickLevel, streams::Channel};

/// Fewer samples than this show no shape.
pub(crate) const FEWEST_IN_CYCLE: usize = 8;

/// The means of equal parts of one cycle. Averaging within each part removes noise and chatter.
#[derive(Clone, Copy, Debug)]
pub(crate) struct CycleShape<const PARTS: usize>([f64; PARTS]);

impl<const PARTS: usize> CycleShape<PARTS> {
    /// `None` if the channel is too slow to show the cycle's shape, or lost too much of it.
    pub(crate) fn read(channel: Channel<'_>, from_s: f64, period_s: f64) -> Option<Self> {
        let whole = channel.between(from_s, from_s + period_s)?;
        let count = whole.samples.len();
        if count < FEWEST_IN_CYCLE || whole.clipped > 0 || whole.missing as usize > count / 20 {
            return None;
        }
        // Each part takes the samples nearest to its own span of time, whatever the rounding.
        let first_s = channel.time_of(channel.number_at(from_s));
        let edge = |part: usize| {
            let t_s = from_s + period_s * part as f64 / PARTS as f64;
            (((t_s - first_s) * channel.rate_hz() + 1.0) as usize).min(count)
        };
        let mut parts = [0.0; PARTS];
        for (part, mean) in parts.iter_mut().enumerate() {
            let start = if part == 0 { 0 } else { edge(part).min(count - 1) };
            *mean = TickLevel::mean_of(&whole.samples[start..edge(part + 1).max(start + 1)]);
        }
        Some(Self(parts))
    }

    pub(crate) fn mean(&self) -> f64 {
        self.0.iter().sum::<f64>() / PARTS as f64
    }

    pub(crate) fn least(&self) -> f64 {
        self.0.into_iter().fold(f64::MAX, f64::min)
    }

    pub(crate) fn most(&self) -> f64 {
        self.0.into_iter().fold(f64::MIN, f64::max)
    }

    /// The lowest load as a share of the mean load, for a force of either sign.
    pub(crate) fn trough_share(&self, zero: f64) -> f64 {
        let trough = if self.mean() > zero { self.least() } else { self.most() };
        (trough - zero) / (self.mean() - zero)
    }

    /// Amplitude and phase of the wave that comes `order` times in the cycle.
    pub(crate) fn harmonic(&self, order: u8) -> Complex64 {
        let half_part = PI * f64::from(order) / PARTS as f64;
        let step = Complex64::cis(-TAU * f64::from(order) / PARTS as f64);
        let sum = self.0.iter().rev().fold(Complex64::ZERO, |sum, mean| sum * step + mean);
        // Averaging over a part delays the wave by half a part, and flattens it a little.
        sum * Complex64::cis(-half_part) * (2.0 / PARTS as f64) * (half_part / half_part.sin())
    }
}
