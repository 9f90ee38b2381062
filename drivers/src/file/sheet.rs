//! The one shape that every format is read into: columns, and rows of numbers in blocks.

use std::{
    fs::File,
    io::{Cursor, Read},
    path::Path,
};

use super::{Column, Options, column, error::Fault, mat, text, wav, workbook};

/// The most columns of a file, text and time included.
pub(super) const MAX_COLUMNS: usize = 256;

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
    pub(super) columns: Vec<Column>,
    pub(super) rate_hz: Option<f64>,
    pub(super) rows: Option<u64>,
    /// The size from which a value is at the end of the converter's range.
    pub(super) full_scale: Option<f64>,
    /// The lines above the rows.
    pub(super) lines: Vec<String>,
    pub(super) notes: Vec<String>,
}

impl Header {
    pub(super) fn new(format: Format, columns: Vec<Column>) -> Self {
        let (lines, notes) = Default::default();
        Self { format, columns, rate_hz: None, rows: None, full_scale: None, lines, notes }
    }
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
    fn read(&mut self, block: &mut Block) -> Result<(), Fault>;

    /// What was wrong with the rows so far.
    fn notes(&self) -> Vec<String>;
}

pub(super) struct Sheet {
    pub(super) header: Header,
    pub(super) rows: Box<dyn Rows>,
}

impl Sheet {
    pub(super) fn open(path: &Path, options: &Options) -> Result<Self, Fault> {
        Self::from_container(Container::open(path)?, path, options)
    }

    pub(super) fn from_container(
        container: Container,
        path: &Path,
        options: &Options,
    ) -> Result<Self, Fault> {
        let sheet = match container {
            Container::Text(bytes) => text::open(text::Lines::new(bytes, options)?, options)?,
            Container::Wav(bytes) => wav::open(bytes)?,
            Container::Mat => mat::open(path, options)?,
            Container::Workbook => workbook::Workbook::open(path)?.into_sheet(options)?,
        };
        sheet.with_units(options)
    }

    /// Puts the units that the user gives in place of those in the file.
    pub(super) fn with_units(mut self, options: &Options) -> Result<Self, Fault> {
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

/// How a file's bytes are packed. Text and WAV are read once from start to end, so a pipe will do.
pub(super) enum Container {
    Text(Bytes),
    Wav(Bytes),
    Mat,
    Workbook,
}

/// Files that users are likely to try: how they start, what they are, and what to do.
const FOREIGN: [(&[u8], &str, &str); 8] = [
    (b"MATLAB 7.3", "a MAT file of version 7.3", "save it again with the option -v7"),
    (b"\x89HDF", "an HDF5 file", "export it as text"),
    (b"TDSm", "a LabVIEW TDMS file", "export it as .lvm or CSV"),
    (b"\xd0\xcf\x11\xe0", "an old or encrypted Excel workbook", "save it as .xlsx or CSV"),
    (b"\x1f\x8b", "a gzip archive", "unpack it first"),
    (b"\x89MCAP", "a recording", "use `lathewatch replay`"),
    (b"%PDF", "a PDF document", "export the numbers as text"),
    (b"RIFX", "a big-endian WAV file", "save it as an ordinary WAV file"),
];

impl Container {
    pub(super) fn open(path: &Path) -> Result<Self, Fault> {
        let mut file = File::open(path)?;
        let mut start = Vec::new();
        (&mut file).take(128).read_to_end(&mut start)?;
        if let Some(&(_, kind, remedy)) =
            FOREIGN.iter().find(|(magic, ..)| start.starts_with(magic))
        {
            return Err(Fault::Unsupported { kind, remedy });
        }
        let container = if start.starts_with(b"PK\x03\x04") {
            Self::Workbook
        } else if mat::recognises(&start) {
            Self::Mat
        } else {
            let pack = if wav::recognises(&start) { Self::Wav } else { Self::Text };
            return Ok(pack(Box::new(Cursor::new(start).chain(file))));
        };
        if !file.metadata()?.is_file() {
            let kind = "a MAT file or a workbook in a pipe";
            return Err(Fault::Unsupported { kind, remedy: "save it as a file first" });
        }
        Ok(container)
    }
}
