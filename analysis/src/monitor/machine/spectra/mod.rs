//! The spectra of each channel that can show vibration. docs/vibration.md gives the methods.

mod bank;
mod cells;
mod history;
mod long;
mod natural;
mod parted;
mod spectrogram;
mod speed_lines;
mod totals;
mod window;

pub(crate) use self::{
    bank::Spectra,
    cells::{CELLS_PER_OCTAVE, cell_edge_hz, cells_below, cells_touching, gather_cells},
    long::LongWindows,
    parted::lobe,
    spectrogram::{FEWEST_WINDOWS, MEAN_WINDOWS, Role, Spectrogram},
    speed_lines::SpeedFinder,
};
