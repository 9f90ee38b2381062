//! Readers of the files that other programs write.
//!
//! Every format is first opened as a sheet: named columns, and rows of numbers that are streamed in
//! blocks. Tables, time series, profiles and roundness traces are all read from a sheet, so a way
//! of saving a file that one of them understands is understood by all. The reader of a
//! format knows only the sheet, and `container` alone chooses among the readers.
//!
//! What is skipped, repaired or assumed on the way comes back as *notes*, for the user to read.
//! What could be read in two ways is an error that names the flag which settles it.

mod coding;
mod column;
mod container;
mod dropouts;
mod error;
mod frf;
mod heading;
mod mat;
mod noted;
mod options;
mod rising;
mod roundness;
mod series;
mod sheet;
mod sources;
mod spacing;
mod surface;
mod table;
pub(crate) mod tdms;
pub(crate) mod text;
mod uff;
mod wav;
mod wording;
mod workbook;

#[cfg(test)]
mod tests;

pub use self::{
    column::Column,
    error::FileError,
    frf::{FrfOptions, FrfPart, MeasuredFrf, ResponseUnit, read_frf},
    noted::Noted,
    options::{Decimal, Options, Separator, TextEncoding},
    roundness::{RoundTrace, read_roundness, read_roundness_with_sources},
    series::{Channels, RateOrigin, Series, read_channels},
    sheet::Format,
    sources::Sources,
    surface::{read_surface, read_surface_with_sources},
    table::{Table, read_table},
};
