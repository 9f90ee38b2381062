//! The one shape that every format is read into: columns, and rows of numbers in blocks.

use std::io::Read;

use super::{Column, Options, column, error::FileFault};

/// The most columns of a file, text and time included.
pub(super) const MAX_COLUMNS: usize = 256;

/// The most numbers that are held in memory at once, by the readers that do not stream.
pub(super) const MAX_HELD_VALUES: usize = 20_000_000;

/// A block this long keeps the threads busy and still fits in a processor's cache.
pub(super) const BLOCK_VALUES: usize = 1 << 15;

/// Anything larger is an instrument's code for an error, and would overflow a 32-bit sum.
pub(super) const MAX_MAGNITUDE: f64 = 1e30;

/// The kind of a file, which is told from its content and never from its name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Text,
    DynoWare,
    LabView,
    Catman,
    Workbook,
    Mat,
    Wav,
}

impl Format {
    pub const fn name(self) -> &'static str {
        match self {
            Self::Text => "text table",
            Self::DynoWare => "DynoWare export",
            Self::LabView => "LabVIEW measurement",
            Self::Catman => "catman export",
            Self::Workbook => "Excel workbook",
            Self::Mat => "MAT file",
            Self::Wav => "WAV file",
        }
    }
}

/// What a file says ahead of its rows. None of its claims is trusted over the rows themselves.
#[derive(Debug)]
pub(super) struct Header {
    pub(super) format: Format,
    /// The name of a format that [`Format`] does not list; `format` is then its nearest kin.
    pub(super) format_name: Option<&'static str>,
    pub(super) columns: Vec<Column>,
    pub(super) rate_hz: Option<f64>,
    pub(super) rows: Option<u64>,
    /// The size from which a value is at the end of the converter's range.
    pub(super) full_scale: Option<f64>,
    /// The columns that are written as times of day, which are read as seconds.
    pub(super) clocks: Vec<Clock>,
    /// The lines above the rows.
    pub(super) lines: Vec<String>,
    pub(super) notes: Vec<String>,
}

impl Header {
    pub(super) fn new(format: Format, columns: Vec<Column>) -> Self {
        let (clocks, lines, notes) = Default::default();
        Self {
            format,
            format_name: None,
            columns,
            rate_hz: None,
            rows: None,
            full_scale: None,
            clocks,
            lines,
            notes,
        }
    }

    pub(super) fn set_clock(&mut self, index: usize) {
        let column = &mut self.columns[index];
        let named_seconds = column.unit.is_some_and(|unit| unit.name() == "s")
            || column.mentions(&["s", "sec", "secs", "seconds", "ss"]);
        column.set_unit("s");
        self.clocks.push(Clock { index, named_seconds });
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Clock {
    pub(super) index: usize,
    /// Its heading speaks of seconds.
    pub(super) named_seconds: bool,
}

/// Consecutive rows. NaN is a missing value, and a row of nothing else is a damaged one.
#[derive(Debug, Default)]
pub(super) struct Block {
    /// Row after row.
    pub(super) values: Vec<f64>,
    /// Where each row stands in the file, from 1.
    pub(super) lines: Vec<u64>,
}

pub(super) trait Rows: Send {
    /// Appends some rows to `block`; none only at the end of the file.
    fn read(&mut self, block: &mut Block) -> Result<(), FileFault>;

    /// What was wrong with the rows so far.
    fn notes(&self) -> Vec<String>;
}

pub(super) struct Sheet {
    pub(super) header: Header,
    pub(super) rows: Box<dyn Rows>,
}

impl Sheet {
    /// Puts the units that the user gives in place of those in the file.
    pub(super) fn with_units(mut self, options: &Options) -> Result<Self, FileFault> {
        for (wanted, unit) in &options.units {
            let index = column::find(&self.header.columns, wanted)?;
            self.header.columns[index].set_unit(unit.name());
        }
        Ok(self)
    }

    pub(super) fn notes(&self) -> Vec<String> {
        [self.header.notes.clone(), self.rows.notes()].concat()
    }
}

pub(super) type Bytes = Box<dyn Read + Send>;
