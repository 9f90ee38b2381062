//! Splits one line that a board printed into labels, values and units.
//!
//! It knows neither ports nor files. The caller says how a word is read as a number.

mod json;
mod line;
mod words;

pub(crate) use self::line::{PrintedLine, PrintedValue, ReadNumber};

impl PrintedLine {
    /// Takes the place of the line before. False if `line` is in no known form, as prose is not.
    ///
    /// `has_lists` says that a label is known to stand before several values, so that `F: 1,5` is
    /// two of them.
    pub(crate) fn split(&mut self, line: &[u8], has_lists: bool, number: ReadNumber) -> bool {
        let is_split = json::split(line, number, self).is_some()
            || words::split(line, has_lists, number, self).is_some();
        is_split && self.values().len() > 0
    }
}
