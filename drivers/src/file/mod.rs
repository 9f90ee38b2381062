//! Readers of the files that other programs write.
//!
//! Every format is first opened as a sheet: named columns, and rows of numbers that are streamed in
//! blocks. Tables, time series, profiles and roundness traces are all read from a sheet, so a way
//! of saving a file that one of them understands is understood by all.
//!
//! What is skipped, repaired or assumed on the way comes back as *notes*, for the user to read.
//! What could be read in two ways is an error that names the flag which settles it.

mod column;
mod error;
mod mat;
mod options;
mod pace;
mod roundness;
mod series;
mod sheet;
mod surface;
mod table;
mod text;
mod wav;
mod workbook;

#[cfg(test)]
mod tests;

pub use self::{
    column::Column,
    error::FileError,
    options::{Decimal, Options, Separator, TextEncoding},
    roundness::{RoundTrace, read_roundness},
    series::{Channels, Series, read_channels},
    sheet::Format,
    surface::read_surface,
    table::{Table, read_table},
};

/// What was read, with what the user should know about the reading.
#[derive(Clone, Debug, PartialEq)]
pub struct Noted<T> {
    pub value: T,
    pub notes: Vec<String>,
}

/// The most numbers that are held in memory at once, by the readers that do not stream.
const MAX_HELD_VALUES: usize = 20_000_000;

/// As in "1 row" and "2 rows".
fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// The start of a piece of a file, fit to be shown in a message.
fn excerpt(text: &str) -> String {
    const LONGEST: usize = 60;
    let printable = text.trim().chars().map(|c| if c.is_control() { ' ' } else { c });
    let more = if printable.clone().count() > LONGEST { "..." } else { "" };
    format!("`{}{more}`", printable.take(LONGEST).collect::<String>())
}
