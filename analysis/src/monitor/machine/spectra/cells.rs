//! A spectrum in sixths of an octave, which is the same at any sample rate.

use std::{ops::Range, sync::LazyLock};

use crate::signal::{Spectrum, total};

pub(crate) const CELLS_PER_OCTAVE: usize = 6;
/// From 10 Hz to past half the highest sample rate.
const COUNT: usize = 80;

static EDGES_HZ: LazyLock<[f64; COUNT + 1]> =
    LazyLock::new(|| std::array::from_fn(|n| 10.0 * (n as f64 / CELLS_PER_OCTAVE as f64).exp2()));

/// The lower edge of a cell.
pub(crate) fn cell_edge_hz(cell: usize) -> f64 {
    EDGES_HZ[cell.min(COUNT)]
}

/// How many cells lie wholly below `hz`, which is also the cell that holds it.
pub(crate) fn cells_below(hz: f64) -> usize {
    EDGES_HZ.partition_point(|&edge_hz| edge_hz <= hz).saturating_sub(1)
}

/// The cells that a band touches.
pub(crate) fn cells_touching(band_hz: &Range<f64>) -> Range<usize> {
    cells_below(band_hz.start)..cells_below(band_hz.end) + 1
}

/// Replaces `cells` with the power of each cell up to `top_hz`. A bin on an edge is shared.
pub(crate) fn gather_cells(spectrum: Spectrum<'_>, top_hz: f64, cells: &mut Vec<f32>) {
    let Spectrum { power, step_hz } = spectrum;
    let place = |hz: f64| {
        let place = (hz / step_hz + 0.5).min(power.len() as f64 - 0.5);
        (place as usize, (place - (place as usize) as f64) as f32)
    };
    cells.clear();
    cells.extend(EDGES_HZ[..=cells_below(top_hz)].windows(2).map(|edges_hz| {
        let ((first, from), (last, to)) = (place(edges_hz[0]), place(edges_hz[1]));
        if first == last {
            power[first] * (to - from)
        } else {
            power[first] * (1.0 - from) + total(&power[first + 1..last]) + power[last] * to
        }
    }));
}
