//! Why a file could not be read.

use std::{
    io,
    path::{Path, PathBuf},
};

/// A file that cannot be read. The message names the file, the cause and the remedy.
#[derive(Debug, thiserror::Error)]
#[error("{}: {fault}", path.display())]
pub struct FileError {
    path: PathBuf,
    fault: FileFault,
}

#[derive(Debug, thiserror::Error)]
pub(super) enum FileFault {
    #[error(transparent)]
    Io(#[from] io::Error),
    #[error("the file is empty")]
    Empty,
    #[error("this is {kind}, which cannot be read here; {remedy}")]
    Unsupported { kind: &'static str, remedy: &'static str },
    #[error("the {format} is damaged: {what}")]
    Damaged { format: &'static str, what: String },
    #[error("the file is past the limit of {limit} {what}")]
    TooLarge { what: &'static str, limit: usize },
    /// The file can be read in more than one way.
    #[error("{cause}; {remedy}")]
    Ambiguous { cause: String, remedy: String },
    /// The file does not hold what the command needs.
    #[error("no {what} found: {seen}")]
    Lacks { what: &'static str, seen: String },
    #[error("there is no {what} `{wanted}`; the file has {known}")]
    Unknown { what: &'static str, wanted: String, known: String },
}

impl FileFault {
    pub(super) fn ambiguous(cause: impl Into<String>, remedy: impl Into<String>) -> Self {
        Self::Ambiguous { cause: cause.into(), remedy: remedy.into() }
    }

    pub(super) fn lacks(what: &'static str, seen: impl Into<String>) -> Self {
        Self::Lacks { what, seen: seen.into() }
    }

    pub(super) fn damaged(format: &'static str, what: impl ToString) -> Self {
        Self::Damaged { format, what: what.to_string() }
    }

    pub(super) fn at(self, path: &Path) -> FileError {
        FileError { path: path.to_owned(), fault: self }
    }
}
