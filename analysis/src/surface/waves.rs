//! The main wavelengths of a profile.

use std::f64::consts::TAU;

use realfft::num_complex::Complex64;
use serde::{Deserialize, Serialize};

use super::{Level, filter, mean};
use crate::signal::{Spectrum, Transform};

/// A weaker wave is not worth explaining.
const LEAST_SHARE: f64 = 0.03;
const MOST_WAVES: usize = 5;
/// A wave must repeat this often along the trace to be told from form.
const LEAST_REPEATS: f64 = 2.5;
/// A picometre: below it lies only the rounding of a flat profile.
const LEAST_AMPLITUDE_UM: f64 = 1e-6;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Wave {
    pub wavelength_mm: f64,
    /// From the mean line to the crest.
    pub amplitude_um: f64,
    /// Of the profile's power, from 0 to 1.
    pub share: f64,
}

/// The strongest first.
pub(super) fn strongest(heights_um: &[f64], step_mm: f64) -> Vec<Wave> {
    // Keeping five bits of the length loses at most 6 % of the trace, and leaves small factors.
    let dropped_bits = heights_um.len().ilog2().saturating_sub(4);
    let len = heights_um.len() >> dropped_bits << dropped_bits;
    let samples: Vec<f32> = heights_um[..len].iter().map(|&height| height as f32).collect();
    let mut transform = Transform::new(len);
    // The spectrum's hertz are cycles a millimetre.
    let spectrum = transform.spectrum(&samples, 1.0 / step_mm);
    let power = spectrum.rms(Spectrum::WHOLE).powi(2);
    let mut waves: Vec<Wave> = spectrum
        .peaks(LEAST_REPEATS * spectrum.step_hz..=f64::INFINITY)
        .map(|peak| Wave {
            wavelength_mm: 1.0 / peak.frequency_hz,
            amplitude_um: peak.amplitude,
            share: (peak.amplitude.powi(2) / 2.0 / power).min(1.0),
        })
        .filter(|wave| wave.share >= LEAST_SHARE && wave.amplitude_um >= LEAST_AMPLITUDE_UM)
        .collect();
    waves.sort_by(|a, b| b.share.total_cmp(&a.share));
    waves.truncate(MOST_WAVES);
    waves
}

/// The share of the power of a short stretch, less its form, that is a wave of `period` points.
/// A missing height counts as the one before it.
pub(crate) fn share_at(heights: &[f64], period: f64, scratch: &mut Vec<f64>) -> f64 {
    let first = heights.iter().copied().find(|height| !height.is_nan()).unwrap_or(0.0);
    scratch.clear();
    scratch.extend(heights.iter().scan(first, |last, &height| {
        *last = if height.is_nan() { *last } else { height };
        Some(*last - first)
    }));
    filter::level(scratch, Level::Arc);
    let turn = Complex64::cis(TAU / period);
    let sum = scratch.iter().fold(Complex64::ZERO, |sum, height| sum * turn + height);
    let power = mean(scratch.iter().map(|height| height * height));
    let wave_power = 2.0 * sum.norm_sqr() / (scratch.len() as f64).powi(2);
    wave_power / power.max(LEAST_AMPLITUDE_UM.powi(2))
}
