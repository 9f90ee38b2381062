//! The spectrum of a whole pass.

use super::{cells::gather_cells, parted::PartedSpectrum};
use crate::signal::Spectrum;

/// Sums up the steady part of a pass, half a second at a time.
#[derive(Debug, Default)]
pub(crate) struct SpectrumTotals {
    blocks: u32,
    spectrum: Vec<f64>,
    continuum: Vec<f64>,
    /// The most of any block in each cell, lines and all.
    pub(crate) loudest: Vec<f32>,
    cells: Vec<f32>,
}

impl SpectrumTotals {
    pub(crate) fn add(&mut self, block: &PartedSpectrum, step_hz: f64, top_hz: f64) {
        self.blocks += 1;
        accumulate(&mut self.spectrum, &block.mean);
        gather_cells(Spectrum { power: &block.continuum, step_hz }, top_hz, &mut self.cells);
        accumulate(&mut self.continuum, &self.cells);
        gather_cells(Spectrum { power: &block.mean, step_hz }, top_hz, &mut self.cells);
        self.loudest.resize(self.cells.len(), 0.0);
        self.loudest.iter_mut().zip(&self.cells).for_each(|(most, &cell)| *most = most.max(cell));
    }

    /// The mean spectrum of the pass.
    pub(crate) fn spectrum(&self) -> Option<Vec<f32>> {
        (self.blocks > 0).then(|| self.mean(&self.spectrum))
    }

    /// The mean of each cell, without lines.
    pub(crate) fn continuum(&self) -> Vec<f32> {
        self.mean(&self.continuum)
    }

    fn mean(&self, sums: &[f64]) -> Vec<f32> {
        sums.iter().map(|sum| (sum / f64::from(self.blocks)) as f32).collect()
    }
}

pub(crate) fn accumulate(sums: &mut Vec<f64>, powers: &[f32]) {
    sums.resize(powers.len(), 0.0);
    sums.iter_mut().zip(powers).for_each(|(sum, &power)| *sum += f64::from(power));
}
