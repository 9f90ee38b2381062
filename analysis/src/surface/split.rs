//! Parts a profile into roughness and waviness, at a given cut-off.

use std::ops::Range;

use super::{SurfaceConditions, SurfaceError, error::LEAST_POINTS, filter};

/// A levelled profile with no gaps.
pub(super) struct LevelledProfile<'a> {
    pub(super) heights_um: &'a [f64],
    pub(super) step_mm: f64,
    pub(super) filtered: bool,
    pub(super) conditions: &'a SurfaceConditions,
}

/// A trace as roughness and waviness, at one cut-off.
pub(super) struct SplitProfile {
    pub(super) cutoff_mm: Option<f64>,
    pub(super) short_cutoff_um: Option<f64>,
    pub(super) roughness_um: Vec<f64>,
    pub(super) waviness_um: Vec<f64>,
    /// A whole number of sampling lengths.
    pub(super) evaluated: Range<usize>,
    pub(super) sampling_len: usize,
}

impl SplitProfile {
    pub(super) fn evaluated(&self) -> &[f64] {
        &self.roughness_um[self.evaluated.clone()]
    }
}

impl LevelledProfile<'_> {
    /// The points that count at this cut-off, and how many make a sampling length.
    pub(super) fn layout(
        &self,
        cutoff_mm: Option<f64>,
    ) -> Result<(Range<usize>, usize), SurfaceError> {
        let (len, step_mm) = (self.heights_um.len(), self.step_mm);
        let usual_trim_mm = cutoff_mm.filter(|_| !self.filtered).unwrap_or(0.0);
        let trim_mm = self.conditions.trim_mm.unwrap_or(usual_trim_mm);
        let trim = ((trim_mm / step_mm).round() as usize).min(len / 2);
        let inner = len - 2 * trim;
        let Some(cutoff_mm) = cutoff_mm else {
            let layout = (inner >= LEAST_POINTS).then_some((trim..len - trim, inner));
            return layout.ok_or(SurfaceError::TooFewPoints(inner));
        };
        let nominal = cutoff_mm / step_mm;
        if nominal.round() < LEAST_POINTS as f64 {
            return Err(SurfaceError::TooCoarse { cutoff_mm, step_mm });
        }
        // Testers round each length down to whole points, so the last may fall a little short.
        let count = (inner as f64 / nominal + 0.01) as usize;
        if count == 0 {
            let (needed_mm, length_mm) = (cutoff_mm + 2.0 * trim_mm, len as f64 * step_mm);
            return Err(SurfaceError::TooShort { cutoff_mm, needed_mm, length_mm });
        }
        let sampling_len = (nominal.round() as usize).min(inner / count);
        Ok((trim..trim + count * sampling_len, sampling_len))
    }

    pub(super) fn split(&self, cutoff_mm: Option<f64>) -> Result<SplitProfile, SurfaceError> {
        let (evaluated, sampling_len) = self.layout(cutoff_mm)?;
        let long_mm = cutoff_mm.filter(|_| !self.filtered);
        // Points further apart than half the short cut-off hold nothing that it would remove.
        let usual_short_um = long_mm.map(short_um).filter(|um| *um >= 2e3 * self.step_mm);
        let short_cutoff_um = self.conditions.short_cutoff_um.or(usual_short_um);
        let short_cutoff_um = short_cutoff_um.filter(|&um| um > 0.0);

        let mut roughness_um = match short_cutoff_um.map(|um| (um, um / 1e3 / self.step_mm)) {
            Some((um, points)) if points >= sampling_len as f64 => {
                return Err(SurfaceError::ShortCutoff(um));
            }
            Some((_, points)) => filter::gaussian(self.heights_um, points),
            None => self.heights_um.to_vec(),
        };
        let waviness_um = long_mm.map(|mm| filter::gaussian(&roughness_um, mm / self.step_mm));
        let waviness_um = waviness_um.unwrap_or_default();
        roughness_um.iter_mut().zip(&waviness_um).for_each(|(height, mean)| *height -= mean);
        Ok(SplitProfile {
            cutoff_mm,
            short_cutoff_um,
            roughness_um,
            waviness_um,
            evaluated,
            sampling_len,
        })
    }
}

/// The short cut-off that ISO 3274 pairs with a cut-off.
fn short_um(cutoff_mm: f64) -> f64 {
    match cutoff_mm {
        ..2.0 => 2.5,
        ..6.0 => 8.0,
        _ => 25.0,
    }
}
