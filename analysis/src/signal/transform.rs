//! The Hann-windowed real FFT.

use std::{f64::consts::TAU, fmt, sync::Arc};

use realfft::{RealFftPlanner, RealToComplex, num_complex::Complex32};

use super::{Spectrum, spectrum::NOISE_WIDTH};

/// Turns windows of one length into spectra, without allocating.
#[derive(Clone)]
pub struct Transform {
    fft: Arc<dyn RealToComplex<f32>>,
    /// Scaled so that the squared bins add up to the mean square.
    window: Vec<f32>,
    input: Vec<f32>,
    bins: Vec<Complex32>,
    scratch: Vec<Complex32>,
    power: Vec<f32>,
}

impl Transform {
    /// Fewer samples than this leave no bin with a neighbour on each side.
    pub(super) const SHORTEST: usize = 8;

    /// For windows of `len` samples, and at least 8. Powers of two are the fastest.
    pub fn new(len: usize) -> Self {
        let len = len.max(Self::SHORTEST);
        let fft = RealFftPlanner::new().plan_fft_forward(len);
        let scale = (2.0 / NOISE_WIDTH).sqrt() / len as f64;
        let hann = |n: usize| scale * (1.0 - (TAU * n as f64 / len as f64).cos());
        Self {
            window: (0..len).map(|n| hann(n) as f32).collect(),
            input: fft.make_input_vec(),
            bins: fft.make_output_vec(),
            scratch: fft.make_scratch_vec(),
            power: vec![0.0; len / 2 + 1],
            fft,
        }
    }

    pub(crate) fn window_len(&self) -> usize {
        self.window.len()
    }

    /// The spectrum of one window, about its mean. Samples past the window's length are ignored,
    /// and a shorter slice is taken to be followed by its first value.
    pub fn spectrum(&mut self, samples: &[f32], rate_hz: f64) -> Spectrum<'_> {
        // An offset may be a million times the vibration, and would swamp it with rounding errors.
        let offset = samples.first().copied().unwrap_or(0.0);
        for ((input, sample), weight) in self.input.iter_mut().zip(samples).zip(&self.window) {
            *input = (sample - offset) * weight;
        }
        self.input[samples.len().min(self.window.len())..].fill(0.0);
        self.fft
            .process_with_scratch(&mut self.input, &mut self.bins, &mut self.scratch)
            .expect("the plan made these buffers");

        // What is left of the mean lies in two bins only, in the ratio 1 to -1/2.
        let mean = std::mem::take(&mut self.bins[0]);
        self.bins[1] += mean * 0.5;
        for (power, bin) in self.power.iter_mut().zip(&self.bins) {
            *power = bin.norm_sqr();
        }
        let len = self.window.len();
        if len.is_multiple_of(2) {
            // The bin at half the rate has no mirror image to account for.
            self.power[len / 2] *= 0.5;
        }
        Spectrum { power: &self.power, step_hz: rate_hz / len as f64 }
    }
}

impl fmt::Debug for Transform {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Transform").field("len", &self.window.len()).finish_non_exhaustive()
    }
}
