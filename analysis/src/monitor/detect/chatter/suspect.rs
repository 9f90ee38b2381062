//! A part of a spectrum that may be chatter, and the floor that it stands on.

use std::{f32::consts::FRAC_PI_2, ops::Range};

use crate::{
    monitor::machine::{CELLS_PER_OCTAVE, Spectrogram, cell_edge_hz, cells_below, gather_cells},
    signal::decibels,
};

#[derive(Clone, Debug)]
pub(crate) struct Suspect {
    pub(crate) hz: f64,
    pub(crate) bins: Range<usize>,
    /// The mean square in those bins.
    pub(crate) power: f32,
    /// The power per hertz of the higher of the valleys beside it.
    pub(crate) floor: f32,
    /// A hump in the continuum, which no motor or order makes, and not a line.
    pub(crate) is_broad: bool,
    /// Whether it has lasted without dying away, as ringing does not.
    pub(crate) lasts: bool,
    /// Its root mean square over the mean force, if that is too much.
    pub(crate) force_share: Option<f32>,
    /// How far it has stayed over the good cut, if that is too far.
    pub(crate) over_baseline_db: Option<f32>,
}

impl Suspect {
    pub(crate) fn is_overtone_of(&self, other: &Self) -> bool {
        /// Chatter that slides is this far from a whole multiple at most, as a share.
        const SLACK: f64 = 0.05;
        let (ratio, whole) = (self.hz / other.hz, (self.hz / other.hz).round());
        other.power > self.power
            && (2.0..=4.0).contains(&whole)
            && (ratio / whole - 1.0).abs() < SLACK
    }

    /// The quality factor that a mode would need to gather its power from the noise beside it.
    pub(crate) fn gain_db(&self) -> f32 {
        decibels(self.power / (self.floor * FRAC_PI_2 * self.hz as f32))
    }
}

/// The continuum's power per hertz, in sixths of an octave.
#[derive(Debug, Default)]
pub(crate) struct Densities {
    pub(crate) cells: Vec<f32>,
    /// The first cell that holds no drift.
    pub(crate) lowest: usize,
}

impl Densities {
    pub(crate) fn read(&mut self, probe: &Spectrogram) {
        gather_cells(probe.as_spectrum(&probe.parted.continuum), probe.top_hz, &mut self.cells);
        for (cell, power) in self.cells.iter_mut().enumerate() {
            *power /= (cell_edge_hz(cell + 1) - cell_edge_hz(cell)) as f32;
        }
        self.lowest = cells_below(2.0 * probe.step_hz());
    }

    /// The higher of the lowest points in the octaves on either side of these cells.
    pub(crate) fn floor_beside(&self, cells: Range<usize>) -> Option<f32> {
        let valley = |from: usize, to: usize| {
            self.cells
                .get(from.max(self.lowest)..to.min(self.cells.len()))?
                .iter()
                .copied()
                .reduce(f32::min)
        };
        let below = valley(cells.start.saturating_sub(CELLS_PER_OCTAVE), cells.start);
        let above = valley(cells.end, cells.end + CELLS_PER_OCTAVE);
        below.into_iter().chain(above).reduce(f32::max).filter(|&floor| floor > 0.0)
    }
}
