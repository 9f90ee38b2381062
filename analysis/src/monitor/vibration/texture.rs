//! A mean spectrum, parted into its lines and the continuum under them.
//!
//! Hum, pumps and spindle orders are lines, and may hold nine tenths of a stable cut's power.
//! Whatever is measured on the continuum is therefore the same with them or without.

use std::ops::Range;

use super::history::History;

/// A line's highest bin has this many times the power of the valley on either side. The mean of a
/// few windows of noise seldom does.
const PROMINENCE: f32 = 8.0;
/// The Hann window spreads a line over this many bins to each side.
const LOBE: usize = 2;

#[derive(Debug)]
pub(super) struct Texture {
    pub(super) mean: Vec<f32>,
    /// The highest bin of each line, the strongest first.
    pub(super) lines: Vec<usize>,
    /// The share of each bin that belongs to the continuum.
    share: Vec<f32>,
    pub(super) continuum: Vec<f32>,
}

impl Texture {
    pub(super) fn new(bins: usize) -> Self {
        let zeros = || vec![0.0; bins];
        let lines = Vec::with_capacity(bins / 2);
        Self { mean: zeros(), lines, share: zeros(), continuum: zeros() }
    }

    /// Takes the newest `windows`.
    pub(super) fn read(&mut self, history: &History, windows: usize) {
        history.mean(0..windows, 0, &mut self.mean);
        self.continuum.copy_from_slice(&self.mean);
        self.share.fill(1.0);
        self.lines.clear();
        for (first, around) in self.mean.windows(2 * LOBE + 3).enumerate() {
            let &[far_below, below, _, at, _, above, far_above] = around else { continue };
            let (low, high) = (far_below.min(below), above.min(far_above));
            if at > PROMINENCE * low.max(high) && at > around[2] && at >= around[4] {
                self.lines.push(first + LOBE + 1);
                for bin in lobe(first + LOBE + 1, self.mean.len()) {
                    self.continuum[bin] = self.continuum[bin].min(low.midpoint(high));
                    self.share[bin] = self.continuum[bin] / self.mean[bin].max(f32::MIN_POSITIVE);
                }
            }
        }
        self.lines.sort_unstable_by(|&a, &b| self.mean[b].total_cmp(&self.mean[a]).then(a.cmp(&b)));
    }

    /// The continuum's power in these bins of one window.
    pub(super) fn continuum_of(&self, window: &[f32], bins: &Range<usize>) -> f32 {
        dot(&window[bins.clone()], &self.share[bins.clone()])
    }
}

/// The bins that a line at `bin` covers, of `bins` in all.
pub(super) fn lobe(bin: usize, bins: usize) -> Range<usize> {
    bin.saturating_sub(LOBE)..(bin + LOBE + 1).min(bins)
}

pub(super) fn decibels(ratio: f32) -> f32 {
    10.0 * ratio.log10()
}

/// The sum of products of two slices of one length, in lanes that fit vector registers.
pub(super) fn dot(a: &[f32], b: &[f32]) -> f32 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<8>(), b.as_chunks::<8>());
    let mut lanes = [0.0; 8];
    for (a, b) in a.iter().zip(b) {
        (0..8).for_each(|lane| lanes[lane] += a[lane] * b[lane]);
    }
    lanes.into_iter().chain(a_rest.iter().zip(b_rest).map(|(a, b)| a * b)).sum()
}

/// The largest of some powers.
pub(super) fn most(powers: &[f32]) -> f32 {
    let (chunks, rest) = powers.as_chunks::<8>();
    let mut lanes = [0.0; 8];
    for chunk in chunks {
        // Unlike `f32::max`, this is one vector instruction.
        lanes.iter_mut().zip(chunk).for_each(|(a, &b)| *a = if b > *a { b } else { *a });
    }
    lanes.iter().chain(rest).copied().fold(0.0, f32::max)
}
