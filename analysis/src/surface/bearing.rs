//! The material ratio (Abbott) curve, and the Rk family of ISO 13565-2.

use super::{Parameters, mean, parameters::FLAT_UM};

/// The core is the flattest stretch of the curve that is this wide.
const CORE_WIDTH: f64 = 0.4;

/// Heights from the highest down, so that a height's place is its material ratio.
pub(super) struct BearingCurve(Vec<f64>);

impl BearingCurve {
    pub(super) fn new(heights: &[f64]) -> Self {
        let mut sorted = heights.to_vec();
        sorted.sort_unstable_by(|a, b| b.total_cmp(a));
        Self(sorted)
    }

    pub(super) fn total_height(&self) -> f64 {
        self.0[0] - self.0[self.0.len() - 1]
    }

    pub(super) fn by_percent(&self) -> Vec<f64> {
        (0..=100).map(|percent| self.0[percent * (self.0.len() - 1) / 100]).collect()
    }

    /// Fills in Rmr and the Rk family.
    pub(super) fn describe(&self, rmr_depth: f64, parameters: &mut Parameters) {
        if self.total_height() < FLAT_UM {
            return;
        }
        let heights = &self.0;
        let above = |level: f64| heights.partition_point(|&height| height >= level);
        let percent = |count: usize| 100.0 * count as f64 / heights.len() as f64;

        let width = (CORE_WIDTH * heights.len() as f64).round() as usize;
        let falls = heights.iter().zip(&heights[width..]).map(|(high, low)| high - low);
        let Some((start, fall)) = falls.enumerate().min_by(|a, b| a.1.total_cmp(&b.1)) else {
            return;
        };
        // The secant, drawn on to 0 and 100 %.
        let slope = fall / width as f64;
        let top = heights[start] + slope * start as f64;
        let foot = top - slope * heights.len() as f64;
        let (peaks, valleys) = (&heights[..above(top)], &heights[above(foot)..]);

        parameters.rmr_percent = Some(percent(above(heights[0] - rmr_depth)));
        parameters.rk_um = Some(top - foot);
        parameters.mr1_percent = Some(percent(peaks.len()));
        parameters.mr2_percent = Some(100.0 - percent(valleys.len()));
        // The heights of the triangles that have the areas of the peaks and of the valleys.
        parameters.rpk_um = Some(2.0 * mean(peaks.iter().map(|height| height - top)));
        parameters.rvk_um = Some(2.0 * mean(valleys.iter().map(|height| foot - height)));
    }
}
