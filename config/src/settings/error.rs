//! Why a settings file is refused.

use std::fmt;

use crate::Finding;

/// A file with more is not a settings file.
pub(super) const MAX_MISTAKES: usize = 50;

/// Everything that is wrong with one settings file.
#[derive(Debug, thiserror::Error)]
pub struct SettingsError {
    origin: String,
    pub(super) mistakes: Vec<Finding>,
}

impl SettingsError {
    pub(super) fn new(origin: &str, mut mistakes: Vec<Finding>) -> Self {
        mistakes.sort_by(|a, b| a.place.cmp(&b.place));
        Self { origin: origin.to_owned(), mistakes }
    }
}

impl fmt::Display for SettingsError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let origin = &self.origin;
        match self.mistakes.as_slice() {
            [only] => return write!(f, "{origin}: {only}"),
            all if all.len() <= MAX_MISTAKES => write!(f, "{origin} has {} mistakes:", all.len())?,
            _ => write!(f, "{origin} has more than {MAX_MISTAKES} mistakes, among them:")?,
        }
        self.mistakes.iter().take(MAX_MISTAKES).try_for_each(|mistake| write!(f, "\n  {mistake}"))
    }
}
