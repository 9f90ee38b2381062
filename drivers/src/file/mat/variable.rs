//! A real matrix of a MAT file of any version, and the way to its numbers.

use std::{
    fs::File,
    io::{self, BufReader, Cursor, Read, Seek, SeekFrom},
    panic::{self, AssertUnwindSafe},
    path::Path,
    sync::{Arc, OnceLock},
};

use flate2::bufread::ZlibDecoder;
use hdf5_pure::Dataset;

use crate::file::{Format, coding::NumberFormat, error::FileFault, sheet::Bytes};

pub(super) const MAX_VARIABLES: usize = 4096;
pub(super) const MAX_NESTING: usize = 4;
/// Measurements shrink a few times at most, and deflate's own limit is a thousand.
const MAX_INFLATION: u64 = 200;
/// Below this size any ratio is harmless.
const HARMLESS_BYTES: u64 = 64 << 20;

pub(super) fn damaged(what: impl ToString) -> FileFault {
    FileFault::damaged(Format::Mat.name(), what)
}

pub(super) fn too_many() -> FileFault {
    FileFault::TooLarge { what: "variables", limit: MAX_VARIABLES }
}

pub(super) fn check_inflation(stored_bytes: u64, bytes: u64) -> Result<(), FileFault> {
    if bytes > HARMLESS_BYTES.max(stored_bytes.saturating_mul(MAX_INFLATION)) {
        let what = "times compression, which no measurement reaches";
        return Err(FileFault::TooLarge { what, limit: MAX_INFLATION as usize });
    }
    Ok(())
}

/// Runs a call into the HDF5 library, which a damaged file must not be able to panic.
pub(super) fn in_hdf5<T>(
    read: impl FnOnce() -> Result<T, hdf5_pure::Error>,
) -> Result<T, FileFault> {
    let cause = match panic::catch_unwind(AssertUnwindSafe(read)) {
        Ok(Ok(value)) => return Ok(value),
        Ok(Err(error)) => error.to_string(),
        Err(_) => "it contradicts itself".to_owned(),
    };
    Err(FileFault::ambiguous(
        format!(
            "the MAT file of version 7.3 is damaged, or laid out in a way not known here ({cause})"
        ),
        "if MATLAB opens it, save it again with the option -v7",
    ))
}

/// Its numbers are stored column after column.
#[derive(Debug)]
pub(super) struct Variable {
    pub(super) name: String,
    pub(super) rows: u64,
    pub(super) columns: u64,
    pub(super) coding: NumberFormat,
    pub(super) storage: MatStorage,
}

#[derive(Debug)]
pub(super) enum MatStorage {
    /// `skip` leads from the origin to the first number, after inflation.
    Stream { origin: Origin, skip: u64 },
    /// The library cannot read a part of a column, so this is unpacked whole on first use.
    Chunks { dataset: Box<Dataset>, chunk_bytes: u64, unpacked: OnceLock<Unpacked> },
}

#[derive(Clone, Debug)]
pub(super) struct Unpacked(Arc<Vec<u8>>);

impl AsRef<[u8]> for Unpacked {
    fn as_ref(&self) -> &[u8] {
        &self.0
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Origin {
    pub(super) offset: u64,
    pub(super) compressed: bool,
}

impl Origin {
    pub(super) fn open(self, path: &Path, skip: u64) -> io::Result<Bytes> {
        let mut file = BufReader::new(File::open(path)?);
        file.seek(SeekFrom::Start(self.offset.saturating_add(if self.compressed {
            0
        } else {
            skip
        })))?;
        if !self.compressed {
            return Ok(Box::new(file));
        }
        let mut inflated = ZlibDecoder::new(file);
        io::copy(&mut (&mut inflated).take(skip), &mut io::sink())?;
        Ok(Box::new(inflated))
    }
}

/// Refuses variables that would take too much memory, before any of them is unpacked.
pub(super) fn check_held(path: &Path, variables: &[&Variable]) -> Result<(), FileFault> {
    const MAX_HELD_MIB: usize = 256;
    let held = variables.iter().map(|variable| match variable.storage {
        MatStorage::Stream { .. } => 0,
        MatStorage::Chunks { chunk_bytes, .. } => variable.bytes().max(chunk_bytes),
    });
    let bytes = held.fold(0, u64::saturating_add);
    if bytes > (MAX_HELD_MIB as u64) << 20 {
        let what = "MiB of compressed variables in version 7.3; pick fewer with --variable, \
                    or save it with -v7 or -nocompression";
        return Err(FileFault::TooLarge { what, limit: MAX_HELD_MIB });
    }
    check_inflation(path.metadata()?.len(), bytes)
}

impl Variable {
    /// Samples run along the longer side.
    pub(super) fn samples(&self) -> u64 {
        if self.width() == 0 { 0 } else { self.rows.max(self.columns) }
    }

    pub(super) fn width(&self) -> u64 {
        self.rows.min(self.columns)
    }

    fn bytes(&self) -> u64 {
        self.rows.saturating_mul(self.columns).saturating_mul(self.coding.bytes as u64)
    }

    /// Its name without that of the structure that holds it.
    pub(super) fn own_name(&self) -> &str {
        self.name.rsplit('.').next().unwrap_or_default()
    }

    /// The name of the structure that holds it, with the final dot; empty at the top.
    pub(super) fn holder(&self) -> &str {
        &self.name[..self.name.len() - self.own_name().len()]
    }

    /// Its bytes from the number with this index on.
    pub(super) fn open(&self, path: &Path, index: u64) -> Result<Bytes, FileFault> {
        let start = index * self.coding.bytes as u64;
        match &self.storage {
            MatStorage::Stream { origin, skip } => origin.open(path, skip + start).map_err(damaged),
            MatStorage::Chunks { dataset, unpacked, .. } => {
                let bytes = match unpacked.get() {
                    Some(bytes) => bytes,
                    None => {
                        check_held(path, &[self])?;
                        let bytes = in_hdf5(|| dataset.read_raw())?;
                        unpacked.get_or_init(|| Unpacked(Arc::new(bytes)))
                    }
                };
                let mut source = Cursor::new(bytes.clone());
                source.set_position(start);
                Ok(Box::new(source))
            }
        }
    }
}
