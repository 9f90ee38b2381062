//! The ring-down after one tap: the lines in it, and how each decays.
//!
//! A line is shifted to zero frequency and smoothed, which leaves its decaying envelope alone. The
//! slope of its logarithm is the decay, and that of its phase the frequency.

use std::{
    f64::consts::{LN_2, TAU},
    iter::successors,
    ops::RangeInclusive,
};

use nalgebra::Complex;

use super::fitting::line;
use crate::{model::solve::extremes, signal::Transform};

/// Half a period of the slowest mode that can be found.
const BLOCK_S: f64 = 0.05;

/// The peaks of noise reach about five times its rms.
const NOISE_PEAK: f64 = 5.0;

const SHORTEST_RING: usize = 32;
const LONGEST_RING: usize = 1 << 17;
const MOST_TAPS: usize = 50;

/// A line has this many times the median power of the bins about it, which noise never has.
const CLEAR: f32 = 40.0;
const BINS_ABOUT: usize = 12;
/// What is this much weaker than the tap is the sensor's rounding or distortion.
const FAINTEST_SHARE: f64 = 5e-4;
/// Lines that are closer than this share of their frequency cannot be told apart.
pub(super) const SAME_SHARE: f64 = 0.04;

/// Smoothing over four periods rejects what lies half the frequency away or more. A nearer or much
/// stronger neighbour takes more.
const PERIODS: [f64; 5] = [4.0, 8.0, 16.0, 32.0, 64.0];
/// A decay that misses its own end by less than this needs no more smoothing...
const FINE_ERROR_PERCENT: f64 = 2.0;
/// ...and one that misses it by more than this is not that of one mode.
const WORST_ERROR_PERCENT: f64 = 35.0;
/// Hum keeps more than this share of its height to the end.
const STEADY_SHARE: f64 = 0.75;

/// From a tap's peak until the next tap comes.
pub(super) struct Ring<'a> {
    samples: &'a [f32],
    /// For so many the whole signal stands out of the noise. A weak mode may ring on far longer.
    loud_len: usize,
    rate_hz: f64,
}

/// One mode in one tap.
#[derive(Clone, Copy, Debug)]
pub(super) struct Decay {
    pub(super) natural_frequency_hz: f64,
    pub(super) damping_ratio: f64,
    /// At the tap's peak, in the signal's unit.
    pub(super) amplitude: f64,
    pub(super) left_out_error_percent: f64,
}

/// The ring-down of each tap.
pub(super) fn rings(signal: &[f32], rate_hz: f64) -> Vec<Ring<'_>> {
    let block = ((BLOCK_S * rate_hz) as usize).min(signal.len() / 8).max(8);
    let peak = |part: &[f32]| part.iter().fold(0.0, |peak, &it| f64::from(it.abs()).max(peak));
    let deviation = |part: &[f32]| {
        let values = part.iter().map(|&it| f64::from(it));
        let mean = values.clone().sum::<f64>() / block as f64;
        (values.map(|it| (it - mean).powi(2)).sum::<f64>() / block as f64).sqrt()
    };
    let noise = NOISE_PEAK * extremes(signal.chunks_exact(block).map(deviation)).0;
    let peaks: Vec<f64> = signal.chunks(block).map(peak).collect();
    let loud = (peak(signal) / 4.0).max(2.0 * noise);
    let mut onsets: Vec<usize> = Vec::new();
    for (at, &height) in peaks.iter().enumerate() {
        let sudden = height > loud && (at == 0 || height > 2.0 * peaks[at - 1]);
        if sudden && onsets.last().is_none_or(|last| at > last + 1) {
            onsets.push(at);
        }
    }
    let ends = onsets.iter().skip(1).map(|at| at * block).chain([signal.len()]);
    let taps = onsets.iter().zip(ends).map(|(at, end)| &signal[at * block..end]);
    taps.take(MOST_TAPS)
        .map(|tap| {
            let height = peak(&tap[..tap.len().min(2 * block)]);
            let start = tap.iter().position(|&it| f64::from(it.abs()) >= height).unwrap_or(0);
            let ring = &tap[start..tap.len().min(start + LONGEST_RING)];
            let floor = noise.max(height / 100.0);
            let audible = ring.iter().rposition(|&it| f64::from(it.abs()) > floor).unwrap_or(0);
            Ring { samples: ring, loud_len: ring.len().min(2 * audible), rate_hz }
        })
        .collect()
}

impl Ring<'_> {
    /// The frequencies at which something may ring, the best placed first.
    pub(super) fn lines_hz(&self, band_hz: &RangeInclusive<f64>) -> Vec<f64> {
        let band_of = |len: usize| {
            let lowest_hz = PERIODS[0] * self.rate_hz / len as f64;
            band_hz.start().max(lowest_hz)..=band_hz.end().min(0.4 * self.rate_hz)
        };
        let faintest = FAINTEST_SHARE * self.samples.first().map_or(0.0, |it| f64::from(it.abs()));
        let mut found: Vec<f64> = Vec::new();
        let mut add = |hz: f64, reach_hz: f64| {
            if found.iter().all(|known| (known - hz).abs() > reach_hz.max(SAME_SHARE * hz)) {
                found.push(hz);
            }
        };
        // Each mode stands out best in a window that is about as long as it rings.
        let lens = successors(Some(self.samples.len()), |len| Some(len / 2));
        for len in lens.take_while(|len| *len >= SHORTEST_RING) {
            let mut transform = Transform::new(len);
            let spectrum = transform.spectrum(&self.samples[..len], self.rate_hz);
            for peak in spectrum.peaks(band_of(len)).filter(|peak| peak.amplitude > faintest) {
                let bin = (peak.frequency_hz / spectrum.step_hz).round() as usize;
                if is_clear(spectrum.power, bin) {
                    add(peak.frequency_hz, spectrum.step_hz);
                }
            }
        }
        // A heavily damped mode is too wide to be a line, and shows only if it is the strongest.
        if self.loud_len >= SHORTEST_RING {
            // The window is highest in its middle, so that is where the blow is put.
            let centred = [&vec![0.0; self.loud_len], &self.samples[..self.loud_len]].concat();
            let mut transform = Transform::new(centred.len());
            let spectrum = transform.spectrum(&centred, self.rate_hz);
            if let Some(peak) = spectrum.peak(band_of(self.loud_len)) {
                add(peak.frequency_hz, spectrum.step_hz);
            }
        }
        found
    }

    /// Whether the line at `hz` grows weaker, as hum does not.
    pub(super) fn fades(&self, hz: f64) -> bool {
        let width = self.samples.len() / 2;
        let mut heights = self.envelope(hz, width, width.max(1)).map(|(_, value)| value.norm());
        heights.next().zip(heights.next()).is_some_and(|(first, last)| last < STEADY_SHARE * first)
    }

    /// `None` unless the line at `hz` dies away as one mode does.
    pub(super) fn decay(&self, hz: f64) -> Option<Decay> {
        let mut best: Option<Decay> = None;
        for decay in PERIODS.into_iter().filter_map(|periods| self.smoothed_decay(hz, periods)) {
            if best.is_none_or(|best| decay.left_out_error_percent < best.left_out_error_percent) {
                best = Some(decay);
            }
            if decay.left_out_error_percent < FINE_ERROR_PERCENT {
                break;
            }
        }
        best
    }

    /// The time and the complex height of the line in each window of `width` samples.
    fn envelope(
        &self,
        hz: f64,
        width: usize,
        hop: usize,
    ) -> impl Iterator<Item = (f64, Complex<f64>)> {
        let turn = TAU * hz / self.rate_hz;
        let kernel: Vec<_> =
            (0..width).map(|at| Complex::from_polar(hann(at, width), -turn * at as f64)).collect();
        self.samples.windows(width.max(1)).enumerate().step_by(hop).map(move |(start, window)| {
            let terms = window.iter().zip(&kernel).map(|(&sample, term)| term * f64::from(sample));
            let value = terms.sum::<Complex<f64>>() * Complex::cis(-turn * start as f64);
            (start as f64 / self.rate_hz, value)
        })
    }

    fn smoothed_decay(&self, hz: f64, periods: f64) -> Option<Decay> {
        let width = (periods * self.rate_hz / hz).round() as usize;
        if width > self.samples.len() {
            return None;
        }
        // Time, amplitude and unwrapped phase, down to a fifth of the start.
        let mut points: Vec<(f64, f64, f64)> = Vec::new();
        for (at_s, value) in self.envelope(hz, width, width.div_ceil(16)) {
            if points.first().is_some_and(|first| value.norm() < first.1 / 5.0) {
                break;
            }
            let before = points.last().map_or(0.0, |last| last.2);
            points.push((at_s, value.norm(), before + (value * Complex::cis(-before)).arg()));
        }
        if points.len() < 6 {
            return None;
        }
        let falling =
            |points: &[(f64, f64, f64)]| line(points.iter().map(|&(t, a, _)| (t, a.ln(), a * a)));
        let (seen, unseen) = points.split_at(2 * points.len() / 3);
        let (start, slope) = falling(seen);
        let misses = unseen.iter().map(|&(t, a, _)| ((start + slope * t).exp() / a - 1.0).abs());
        let left_out_error_percent = 100.0 * misses.sum::<f64>() / unseen.len() as f64;

        let (start, slope) = falling(&points);
        let slip = line(points.iter().map(|&(t, a, phase)| (t, phase, a * a))).1;
        let natural_rate = (TAU * hz + slip).hypot(slope);
        let halved = -slope * points[points.len() - 1].0 > LN_2;
        // What leaks in from a neighbour has that one's frequency.
        let is_own = slip.abs() < TAU * hz / periods;
        let gain: f64 =
            (0..width).map(|at| hann(at, width) * (slope * at as f64 / self.rate_hz).exp()).sum();
        (halved && is_own && left_out_error_percent < WORST_ERROR_PERCENT).then(|| Decay {
            natural_frequency_hz: natural_rate / TAU,
            damping_ratio: -slope / natural_rate,
            amplitude: 2.0 * start.exp() / gain,
            left_out_error_percent,
        })
    }
}

fn hann(at: usize, width: usize) -> f64 {
    1.0 - (TAU * (at as f64 + 0.5) / width as f64).cos()
}

fn is_clear(power: &[f32], bin: usize) -> bool {
    let about = &power[bin.saturating_sub(BINS_ABOUT)..power.len().min(bin + BINS_ABOUT + 1)];
    2 * about.iter().filter(|&&other| CLEAR * other < power[bin]).count() > about.len()
}
