//! Metrics.

use super::event::Value;

/// One metric point. Tags come from small fixed sets; the shell adds `machine`.
#[derive(Clone, Debug, PartialEq)]
pub struct Point {
    pub measurement: &'static str,
    pub t_s: f64,
    pub tags: Vec<(&'static str, String)>,
    pub fields: Vec<(&'static str, Value)>,
}

impl Point {
    pub fn new(measurement: &'static str, t_s: f64) -> Self {
        Self { measurement, t_s, tags: Vec::new(), fields: Vec::new() }
    }

    #[must_use]
    pub fn tag(mut self, name: &'static str, value: impl Into<String>) -> Self {
        self.tags.push((name, value.into()));
        self
    }

    #[must_use]
    pub fn field(mut self, name: &'static str, value: impl Into<Value>) -> Self {
        self.fields.push((name, value.into()));
        self
    }

    #[must_use]
    pub fn field_some(self, name: &'static str, value: Option<impl Into<Value>>) -> Self {
        match value {
            Some(value) => self.field(name, value),
            None => self,
        }
    }
}
