//! Tokens and passwords.

use std::{fmt, fs, io, path::Path};

use serde::{Deserialize, Serialize, Serializer};

/// Text that never shows in a log, a dump of the settings or a recording.
#[derive(Clone, PartialEq, Eq, Deserialize)]
#[serde(transparent)]
pub struct Secret(String);

const HIDDEN: &str = "(hidden)";

impl Secret {
    pub fn new(text: impl Into<String>) -> Self {
        Self(text.into())
    }

    /// A file's text, without the byte order mark and the line ending that editors add.
    pub fn read(path: &Path) -> io::Result<Self> {
        Ok(Self::new(fs::read_to_string(path)?.trim_start_matches('\u{feff}').trim()))
    }

    pub fn expose(&self) -> &str {
        &self.0
    }
}

impl fmt::Debug for Secret {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(HIDDEN)
    }
}

impl Serialize for Secret {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(HIDDEN)
    }
}
