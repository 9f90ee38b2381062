//! Collects every mistake in the settings, each with the key that it belongs to.

use std::{fmt, ops::RangeInclusive};

/// One mistake or doubt, with its remedy in `message`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Finding {
    /// As in `job.shaft.diameter_mm` or `instrument[0].baud`; empty for the file as a whole.
    pub key: String,
    pub message: String,
    /// Where the key was set, if the settings came from a file.
    pub place: Option<Place>,
}

/// Where a setting was written.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Place {
    Line(usize),
    Variable(String),
}

impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.place {
            Some(Place::Line(line)) => write!(f, "line {line}: ")?,
            Some(Place::Variable(name)) => write!(f, "variable {name}: ")?,
            None => {}
        }
        if !self.key.is_empty() {
            write!(f, "{}: ", self.key)?;
        }
        f.write_str(&self.message)
    }
}

#[derive(Debug, Default)]
pub struct Findings {
    pub errors: Vec<Finding>,
    pub warnings: Vec<Finding>,
    table: String,
}

impl Findings {
    /// Runs `check` with keys read as lying inside `table`.
    pub fn within(&mut self, table: impl fmt::Display, check: impl FnOnce(&mut Self)) {
        let outer = self.table.len();
        self.table += &format!("{table}.");
        check(self);
        self.table.truncate(outer);
    }

    pub fn error(&mut self, key: &str, message: impl Into<String>) {
        self.errors.push(self.finding(key, message));
    }

    pub fn warn(&mut self, key: &str, message: impl Into<String>) {
        self.warnings.push(self.finding(key, message));
    }

    /// Refuses a value that is set and lies outside `range`, NaN included.
    pub fn range(&mut self, key: &str, value: impl Into<Option<f64>>, range: RangeInclusive<f64>) {
        if let Some(value) = value.into().filter(|value| !range.contains(value)) {
            let (least, most) = range.into_inner();
            self.error(key, format!("{value} is out of range; use {least} to {most}"));
        }
    }

    fn finding(&self, key: &str, message: impl Into<String>) -> Finding {
        Finding { key: format!("{}{key}", self.table), message: message.into(), place: None }
    }
}
