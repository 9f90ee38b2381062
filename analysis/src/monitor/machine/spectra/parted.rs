//! A mean spectrum, parted into its lines and the continuum under them.
//!
//! Hum, pumps and spindle orders are lines, and may hold nine tenths of a stable cut's power.
//! Whatever is measured on the continuum is therefore the same with them or without.

use std::ops::Range;

use super::history::History;
use crate::signal::dot;

/// A line's highest bin has this many times the power of the valley on either side. The mean of a
/// few windows of noise seldom does.
const PROMINENCE: f32 = 8.0;
/// The Hann window spreads a line over this many bins to each side.
const LOBE: usize = 2;

#[derive(Debug)]
pub(crate) struct PartedSpectrum {
    pub(crate) mean: Vec<f32>,
    /// The highest bin of each line, the strongest first.
    pub(crate) lines: Vec<usize>,
    /// The share of each bin that belongs to the continuum.
    share: Vec<f32>,
    pub(crate) continuum: Vec<f32>,
}

impl PartedSpectrum {
    pub(crate) fn new(bins: usize) -> Self {
        let zeros = || vec![0.0; bins];
        let lines = Vec::with_capacity(bins / 2);
        Self { mean: zeros(), lines, share: zeros(), continuum: zeros() }
    }

    /// Takes the newest `windows`.
    pub(crate) fn read(&mut self, history: &History, windows: usize) {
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
    pub(crate) fn continuum_of(&self, window: &[f32], bins: &Range<usize>) -> f32 {
        dot(&window[bins.clone()], &self.share[bins.clone()])
    }
}

/// The bins that a line at `bin` covers, of `bins` in all.
pub(crate) fn lobe(bin: usize, bins: usize) -> Range<usize> {
    bin.saturating_sub(LOBE)..(bin + LOBE + 1).min(bins)
}
