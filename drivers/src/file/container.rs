//! Tells a file's format from its first bytes, and hands it to that format's reader.

use std::{
    fs::File,
    io::{Cursor, Read},
    path::Path,
};

use super::{
    Options,
    error::FileFault,
    mat,
    sheet::{Bytes, Sheet},
    tdms, text, uff, wav, workbook,
};

pub(super) fn open_sheet(path: &Path, options: &Options) -> Result<Sheet, FileFault> {
    Container::open(path)?.into_sheet(path, options)
}

/// How a file's bytes are packed. Text and WAV are read once from start to end, so a pipe will do.
pub(super) enum Container {
    Text(Bytes),
    Wav(Bytes),
    Mat,
    Tdms,
    Uff,
    Workbook,
}

/// Files that users are likely to try: how they start, what they are, and what to do.
const FOREIGN: [(&[u8], &str, &str); 7] = [
    (b"\x89HDF", "an HDF5 file", "export it as text"),
    (b"TDSh", "the index of a TDMS file", "give the .tdms file beside it"),
    (b"\xd0\xcf\x11\xe0", "an old or encrypted Excel workbook", "save it as .xlsx or CSV"),
    (b"\x1f\x8b", "a gzip archive", "unpack it first"),
    (b"\x89MCAP", "a recording", "use `lathewatch replay`"),
    (b"%PDF", "a PDF document", "export the numbers as text"),
    (b"RIFX", "a big-endian WAV file", "save it as an ordinary WAV file"),
];

impl Container {
    pub(super) fn open(path: &Path) -> Result<Self, FileFault> {
        let mut file = File::open(path)?;
        let mut start = Vec::new();
        (&mut file).take(128).read_to_end(&mut start)?;
        if let Some(&(_, kind, remedy)) =
            FOREIGN.iter().find(|(magic, ..)| start.starts_with(magic))
        {
            return Err(FileFault::Unsupported { kind, remedy });
        }
        let container = if start.starts_with(b"PK\x03\x04") {
            Self::Workbook
        } else if tdms::recognises(&start) {
            Self::Tdms
        } else if mat::recognises(&start) {
            Self::Mat
        } else if uff::recognises(&start) {
            Self::Uff
        } else {
            let pack = if wav::recognises(&start) { Self::Wav } else { Self::Text };
            return Ok(pack(Box::new(Cursor::new(start).chain(file))));
        };
        if !file.metadata()?.is_file() {
            let kind = "a MAT, TDMS or UFF file or a workbook in a pipe";
            return Err(FileFault::Unsupported { kind, remedy: "save it as a file first" });
        }
        Ok(container)
    }

    pub(super) fn into_sheet(self, path: &Path, options: &Options) -> Result<Sheet, FileFault> {
        let sheet = match self {
            Self::Text(bytes) => text::open(text::Lines::new(bytes, options)?, options)?,
            Self::Wav(bytes) => wav::open(bytes)?,
            Self::Mat => mat::open(path, options)?,
            Self::Tdms => tdms::open(path, options)?,
            Self::Uff => uff::open(path, options)?,
            Self::Workbook => workbook::Workbook::open(path)?.into_sheet(options)?,
        };
        sheet.with_units(options)
    }
}
