//! Levelling, and the Gaussian filter of ISO 16610-21.

use std::{
    f64::consts::{LN_2, PI},
    ops::Range,
};

use realfft::{RealFftPlanner, num_complex::Complex64};

use super::{Level, mean};
use crate::model::solve::range;

/// Up to this reach, summing the weights directly is quicker than three transforms.
const DIRECT_REACH: usize = 32;

/// Takes out the least-squares form. Over equal steps, the terms below are orthogonal.
pub(super) fn level(heights: &mut [f64], level: Level) {
    let len = heights.len() as f64;
    let terms: [&dyn Fn(f64) -> f64; 3] = [&|_| 1.0, &|x| x, &|x| x * x - (len * len - 1.0) / 12.0];
    let count = match level {
        Level::None => 0,
        Level::Line => 2,
        Level::Arc => 3,
    };
    for term in &terms[..count] {
        let shape = || (0..).map(|n: u32| term(f64::from(n) - (len - 1.0) / 2.0));
        let pairs = heights.iter().zip(shape());
        let (dot, norm) = pairs.fold((0.0, 0.0), |(dot, norm), (z, s)| (dot + z * s, norm + s * s));
        heights.iter_mut().zip(shape()).for_each(|(z, s)| *z -= s * dot / norm);
    }
}

/// Tilts the heights so that those `within` fit the narrowest band, as straightness is measured.
/// A least-squares line would tilt even a pure sine, and so add to its Wt.
pub(super) fn level_to_narrowest(heights: &mut [f64], within: Range<usize>) {
    // Waviness is smooth, so a few thousand points show all of it.
    let stride = within.len().div_ceil(8192);
    let points = || heights[within.clone()].iter().enumerate().step_by(stride);
    let width = |slope: f64| range(points().map(|(n, z)| z - slope * n as f64));
    // The width is convex in the slope, and a steeper one than this is wider than none.
    let steepest = 2.0 * width(0.0) / within.len() as f64;
    let (mut low, mut high) = (-steepest, steepest);
    for _ in 0..50 {
        let third = (high - low) / 3.0;
        if width(low + third) < width(high - third) { high -= third } else { low += third }
    }
    heights.iter_mut().enumerate().for_each(|(n, z)| *z -= low * n as f64);
    let middle = mean(heights[within].iter().copied());
    heights.iter_mut().for_each(|z| *z -= middle);
}

/// The mean line, for a cut-off counted in points. The weights reach one cut-off to each side;
/// where that is past an end, those that are left are scaled up to one.
pub(super) fn gaussian(heights: &[f64], cutoff: f64) -> Vec<f64> {
    let len = heights.len();
    let reach = (cutoff.round() as usize).min(len - 1);
    let width = (LN_2 / PI).sqrt() * cutoff;
    let weight = |n: usize| if n == 0 { 1.0 } else { (-PI * (n as f64 / width).powi(2)).exp() };
    let weights: Vec<f64> = (0..=2 * reach).map(|n| weight(n.abs_diff(reach))).collect();

    let mut sums = if reach <= DIRECT_REACH {
        let sum_at = |n: usize| {
            let near = heights[n.saturating_sub(reach)..].iter();
            near.zip(&weights[reach.saturating_sub(n)..]).map(|(z, weight)| z * weight).sum()
        };
        (0..len).map(sum_at).collect()
    } else {
        convolve(heights, &weights)
    };

    // The weight of one side, out to each distance, with half of the middle one.
    let mut side = weights[reach..].to_vec();
    side[0] = 0.5;
    (1..=reach).for_each(|n| side[n] += side[n - 1]);
    for (n, sum) in sums.iter_mut().enumerate() {
        *sum /= side[n.min(reach)] + side[(len - 1 - n).min(reach)];
    }
    sums
}

/// The sum of `weights`, centred on each height in turn. By overlap-add, which stays in the cache.
fn convolve(heights: &[f64], weights: &[f64]) -> Vec<f64> {
    let whole = heights.len() + weights.len() - 1;
    let size = whole.min(4 * weights.len()).next_power_of_two();
    let mut fourier = Fourier::default();
    let response = fourier.forward(weights, size);
    let mut sums = vec![0.0; whole];
    let block_len = size + 1 - weights.len();
    for (n, block) in heights.chunks(block_len).enumerate() {
        let mut bins = fourier.forward(block, size);
        bins.iter_mut().zip(&response).for_each(|(bin, gain)| *bin *= gain);
        let parts = fourier.inverse(bins, size);
        sums[n * block_len..].iter_mut().zip(parts).for_each(|(sum, part)| *sum += part);
    }
    sums.drain(..weights.len() / 2);
    sums.truncate(heights.len());
    sums
}

/// A plain transform in double precision, and its inverse.
#[derive(Default)]
pub(super) struct Fourier(RealFftPlanner<f64>);

impl Fourier {
    /// Of `values` followed by zeros, up to `size`.
    pub(super) fn forward(&mut self, values: &[f64], size: usize) -> Vec<Complex64> {
        let plan = self.0.plan_fft_forward(size);
        let (mut padded, mut bins) = (plan.make_input_vec(), plan.make_output_vec());
        padded[..values.len()].copy_from_slice(values);
        plan.process(&mut padded, &mut bins).expect("the plan made these buffers");
        bins
    }

    pub(super) fn inverse(&mut self, mut bins: Vec<Complex64>, size: usize) -> Vec<f64> {
        let plan = self.0.plan_fft_inverse(size);
        let mut values = plan.make_output_vec();
        bins.iter_mut().for_each(|bin| *bin /= size as f64);
        plan.process(&mut bins, &mut values).expect("the bins are those of finite, real values");
        values
    }
}
