//! The vibration of a good cut, and the running figures of a pass that it is made from.

use std::{collections::BTreeMap, ops::Range};

use lathewatch_config::Signal;
use serde::{Deserialize, Serialize};

use super::{cells, texture::Texture};
use crate::signal::Spectrum;

/// The vibration of a cut that the user has marked as good.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Baseline {
    pub(super) channels: BTreeMap<Signal, GoodCut>,
}

/// One channel's mean squares, by sixths of an octave from 10 Hz.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct GoodCut {
    /// The mean over the pass, without lines.
    continuum: Vec<f32>,
    /// The most of any half second, lines and all.
    loudest: Vec<f32>,
}

impl GoodCut {
    /// The frequency up to which it is known.
    pub(super) fn top_hz(&self) -> f64 {
        cells::edge_hz(self.continuum.len().min(self.loudest.len()))
    }

    pub(super) fn continuum(&self, band_hz: &Range<f64>) -> f32 {
        sum(&self.continuum, cells::below(band_hz.start)..cells::below(band_hz.end))
    }

    pub(super) fn loudest(&self, band_hz: &Range<f64>) -> f32 {
        sum(&self.loudest, cells::touching(band_hz))
    }
}

fn sum(powers: &[f32], cells: Range<usize>) -> f32 {
    powers.iter().take(cells.end).skip(cells.start).sum()
}

/// Sums up the steady part of a pass, half a second at a time.
#[derive(Debug, Default)]
pub(super) struct Tally {
    blocks: u32,
    spectrum: Vec<f64>,
    continuum: Vec<f64>,
    loudest: Vec<f32>,
    cells: Vec<f32>,
}

impl Tally {
    pub(super) fn add(&mut self, block: &Texture, step_hz: f64, top_hz: f64) {
        self.blocks += 1;
        accumulate(&mut self.spectrum, &block.mean);
        cells::gather(Spectrum { power: &block.continuum, step_hz }, top_hz, &mut self.cells);
        accumulate(&mut self.continuum, &self.cells);
        cells::gather(Spectrum { power: &block.mean, step_hz }, top_hz, &mut self.cells);
        self.loudest.resize(self.cells.len(), 0.0);
        self.loudest.iter_mut().zip(&self.cells).for_each(|(most, &cell)| *most = most.max(cell));
    }

    /// The mean spectrum of the pass.
    pub(super) fn spectrum(&self) -> Option<Vec<f32>> {
        (self.blocks > 0).then(|| self.mean(&self.spectrum))
    }

    /// `None` for a pass that was too short, or a channel that was flat.
    pub(super) fn good_cut(&self) -> Option<GoodCut> {
        let good = GoodCut { continuum: self.mean(&self.continuum), loudest: self.loudest.clone() };
        good.continuum.iter().any(|&power| power > 0.0).then_some(good)
    }

    fn mean(&self, sums: &[f64]) -> Vec<f32> {
        sums.iter().map(|sum| (sum / f64::from(self.blocks)) as f32).collect()
    }
}

pub(super) fn accumulate(sums: &mut Vec<f64>, powers: &[f32]) {
    sums.resize(powers.len(), 0.0);
    sums.iter_mut().zip(powers).for_each(|(sum, &power)| *sum += f64::from(power));
}
