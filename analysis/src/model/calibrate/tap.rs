//! Natural frequency and damping from the ring-down after a tap.
//!
//! The strongest mode is shifted to zero frequency and smoothed, which leaves its decaying
//! envelope alone. The slope of its logarithm is the decay, and that of its phase the frequency.

use std::{f64::consts::TAU, ops::RangeInclusive};

use nalgebra::Complex;
use serde::Serialize;

use super::fitting::{FitError, line};
use crate::{model::solve::extremes, signal::Transform};

/// Half a period of the slowest mode that can be found.
const BLOCK_S: f64 = 0.05;

/// The peaks of noise reach about five times its rms.
const NOISE_PEAK: f64 = 5.0;

const LONGEST_RING: usize = 1 << 17;
const MOST_TAPS: usize = 50;

/// Smoothing over this many periods rejects what lies half the frequency away or more.
const PERIODS: f64 = 4.0;

/// A decay that misses its own end by more than this is not that of one mode.
const WORST_ERROR_PERCENT: f64 = 35.0;

/// Of the taps that rang the same mode, the medians.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct TapFit {
    pub natural_frequency_hz: f64,
    pub damping_ratio: f64,
    /// Of the envelope in the last third of a ring-down, predicted from the first two.
    pub left_out_error_percent: f64,
    pub taps: usize,
    pub taps_set_aside: usize,
    /// The least and the most of any one tap.
    pub damping_range: [f64; 2],
    /// A weaker mode below this one, which is then not the first.
    pub lower_mode_hz: Option<f64>,
}

/// Fits the strongest mode within `band_hz`. The samples may be in any unit.
pub fn fit_tap(
    samples: &[f32],
    rate_hz: f64,
    band_hz: RangeInclusive<f64>,
) -> Result<TapFit, FitError> {
    let present = samples.iter().filter(|sample| sample.is_finite());
    let mean = present.clone().map(|&it| f64::from(it)).sum::<f64>() / present.count() as f64;
    let signal: Vec<f32> =
        samples.iter().map(|&it| if it.is_finite() { it - mean as f32 } else { 0.0 }).collect();
    let rings = rings(&signal, rate_hz);
    if rings.is_empty() {
        return Err(FitError::NoTap);
    }
    let mut fits: Vec<TapFit> =
        rings.iter().filter_map(|ring| decay(ring, rate_hz, &band_hz)).collect();
    fits.sort_by(|a, b| a.natural_frequency_hz.total_cmp(&b.natural_frequency_hz));
    let middle = *fits.get(fits.len() / 2).ok_or(FitError::NoDecay)?;
    fits.retain(|fit| (fit.natural_frequency_hz / middle.natural_frequency_hz - 1.0).abs() < 0.1);
    let median = |value: fn(&TapFit) -> f64| {
        let mut values: Vec<f64> = fits.iter().map(value).collect();
        values.sort_by(f64::total_cmp);
        values[values.len() / 2].midpoint(values[(values.len() - 1) / 2])
    };
    Ok(TapFit {
        natural_frequency_hz: median(|fit| fit.natural_frequency_hz),
        damping_ratio: median(|fit| fit.damping_ratio),
        left_out_error_percent: median(|fit| fit.left_out_error_percent),
        taps: fits.len(),
        taps_set_aside: rings.len() - fits.len(),
        damping_range: extremes(fits.iter().map(|fit| fit.damping_ratio)).into(),
        lower_mode_hz: middle.lower_mode_hz,
    })
}

/// Each ring-down, from its peak until it has sunk into the noise or the next tap comes.
fn rings(signal: &[f32], rate_hz: f64) -> Vec<&[f32]> {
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
            &ring[..ring.len().min(2 * audible)]
        })
        .collect()
}

fn decay(ring: &[f32], rate_hz: f64, band_hz: &RangeInclusive<f64>) -> Option<TapFit> {
    if ring.len() < 32 {
        return None;
    }
    // The window is highest in its middle, so that is where the blow is put.
    let centred = [&vec![0.0; ring.len()], ring].concat();
    let mut transform = Transform::new(centred.len());
    let spectrum = transform.spectrum(&centred, rate_hz);
    let lowest_hz = band_hz.start().max(PERIODS * rate_hz / ring.len() as f64);
    let strongest = spectrum.peak(lowest_hz..=band_hz.end().min(0.4 * rate_hz))?;
    let mut lower = spectrum.peaks(lowest_hz..=0.6 * strongest.frequency_hz);
    let lower = lower.find(|peak| peak.amplitude > strongest.amplitude / 5.0);

    let (turn, period) = (TAU * strongest.frequency_hz / rate_hz, rate_hz / strongest.frequency_hz);
    let (width, hop) = ((PERIODS * period).round() as usize, (period / 4.0).ceil() as usize);
    let envelope = ring.windows(width).enumerate().step_by(hop).map(|(start, window)| {
        let terms = window.iter().enumerate().map(|(at, &sample)| {
            let weight = 1.0 - (TAU * (at as f64 + 0.5) / width as f64).cos();
            Complex::from_polar(weight * f64::from(sample), -turn * (start + at) as f64)
        });
        (start as f64 / rate_hz, terms.sum::<Complex<f64>>())
    });
    // Time, amplitude and unwrapped phase, down to a fifth of the start.
    let mut points: Vec<(f64, f64, f64)> = Vec::new();
    for (at_s, value) in envelope {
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

    let decay_per_s = -falling(&points).1;
    let slip = line(points.iter().map(|&(t, a, phase)| (t, phase, a * a))).1;
    let natural_rate = (turn * rate_hz + slip).hypot(decay_per_s);
    let halved = decay_per_s * points[points.len() - 1].0 > std::f64::consts::LN_2;
    let damping_ratio = decay_per_s / natural_rate;
    (halved && left_out_error_percent < WORST_ERROR_PERCENT).then(|| TapFit {
        natural_frequency_hz: natural_rate / TAU,
        damping_ratio,
        left_out_error_percent,
        taps: 1,
        taps_set_aside: 0,
        damping_range: [damping_ratio; 2],
        lower_mode_hz: lower.map(|peak| peak.frequency_hz),
    })
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};
    use rand_xoshiro::Xoshiro256PlusPlus;

    use super::*;
    use crate::{model::assert_within, signal::Spectrum};

    /// Three seconds at 10 kHz with gravity, hum and noise, and a tap each second that rings
    /// `modes` of frequency, damping and amplitude.
    fn recording(modes: &[(f64, f64, f64)]) -> Vec<f32> {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(3);
        let sample = |n: i32| {
            let (t, since) = (f64::from(n) / 1e4, f64::from((n - 2130).max(0) % 10_000) / 1e4);
            let ringing = modes.iter().map(|&(hz, damping, amplitude)| {
                let phase = TAU * hz * since;
                amplitude
                    * (-damping * phase).exp()
                    * (phase * (1.0 - damping * damping).sqrt()).sin()
            });
            let noise = 0.01 * (TAU * 50.0 * t).sin() + random.random_range(-0.02..0.02);
            (9.81 + noise + ringing.sum::<f64>()) as f32
        };
        (0..30_000).map(sample).collect()
    }

    #[test]
    fn taps_give_frequency_and_damping_through_noise_and_a_second_mode() {
        for (hz, damping) in [(158.6, 0.03), (74.0, 0.012), (412.0, 0.07)] {
            let samples = recording(&[(hz, damping, 1.0), (4.0 * hz, damping, 0.5)]);
            let fit = fit_tap(&samples, 1e4, Spectrum::WHOLE).unwrap();
            assert_within(0.5, fit.natural_frequency_hz, hz);
            assert_within(5.0, fit.damping_ratio, damping);
            assert_eq!(fit.taps, 3);
        }
    }

    #[test]
    fn a_weaker_first_mode_is_pointed_out_and_can_be_chosen() {
        let samples = recording(&[(150.0, 0.03, 0.3), (600.0, 0.01, 1.0)]);
        let fit = |band_hz| fit_tap(&samples, 1e4, band_hz).unwrap();
        assert_within(5.0, fit(Spectrum::WHOLE).lower_mode_hz.unwrap(), 150.0);
        assert_within(5.0, fit(0.0..=300.0).damping_ratio, 0.03);
    }

    #[test]
    fn noise_and_steady_tones_are_refused() {
        for samples in [recording(&[]), recording(&[(100.0, 0.0, 1.0)]), vec![], vec![f32::NAN; 99]]
        {
            assert!(fit_tap(&samples, 1e4, Spectrum::WHOLE).is_err());
        }
    }
}
