//! What the monitor tells people.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Kind {
    // Alarms, the most urgent first.
    Breakage,
    Overload,
    Chatter,
    Contact,
    Centering,
    Resonance,
    Tolerance,
    Runout,
    Ovality,
    Tailstock,
    Band,
    Chip,
    Wear,
    Roughness,
    Residual,
    Sensor,
    // Notices.
    Pass,
    Entry,
    Forced,
    Background,
    CannotSee,
    Surface,
    Command,
    Instrument,
}

impl Kind {
    pub const fn name(self) -> &'static str {
        match self {
            Self::Breakage => "breakage",
            Self::Overload => "overload",
            Self::Chatter => "chatter",
            Self::Contact => "contact",
            Self::Centering => "centering",
            Self::Resonance => "resonance",
            Self::Tolerance => "tolerance",
            Self::Runout => "runout",
            Self::Ovality => "ovality",
            Self::Tailstock => "tailstock",
            Self::Band => "band",
            Self::Chip => "chip",
            Self::Wear => "wear",
            Self::Roughness => "roughness",
            Self::Residual => "residual",
            Self::Sensor => "sensor",
            Self::Pass => "pass",
            Self::Entry => "entry",
            Self::Forced => "forced",
            Self::Background => "background",
            Self::CannotSee => "cannot_see",
            Self::Surface => "surface",
            Self::Command => "command",
            Self::Instrument => "instrument",
        }
    }

    /// Whether it is about the cut, and not about the sensors, the ports or the operator.
    pub const fn is_process(self) -> bool {
        !matches!(self, Self::Sensor | Self::Instrument | Self::Command)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum State {
    Raised,
    Cleared,
    Started,
    Ended,
    Connected,
    Lost,
    /// Worth knowing, and no alarm.
    Noted,
    Done,
    Refused,
}

impl State {
    pub const fn name(self) -> &'static str {
        match self {
            Self::Raised => "raised",
            Self::Cleared => "cleared",
            Self::Started => "started",
            Self::Ended => "ended",
            Self::Connected => "connected",
            Self::Lost => "lost",
            Self::Noted => "noted",
            Self::Done => "done",
            Self::Refused => "refused",
        }
    }
}

/// How sure the monitor is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Confidence {
    Low,
    Medium,
    High,
}

impl Confidence {
    pub const fn name(self) -> &'static str {
        match self {
            Self::Low => "low",
            Self::Medium => "medium",
            Self::High => "high",
        }
    }
}

/// A fact of an event, or a field of a point. A name keeps one type for good.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged)]
pub enum Value {
    Flag(bool),
    Count(u64),
    Number(f64),
    Text(String),
}

impl From<bool> for Value {
    fn from(flag: bool) -> Self {
        Self::Flag(flag)
    }
}

impl From<u64> for Value {
    fn from(count: u64) -> Self {
        Self::Count(count)
    }
}

impl From<f64> for Value {
    fn from(number: f64) -> Self {
        Self::Number(number)
    }
}

impl From<&str> for Value {
    fn from(text: &str) -> Self {
        Self::Text(text.to_owned())
    }
}

impl From<String> for Value {
    fn from(text: String) -> Self {
        Self::Text(text)
    }
}

/// One line of `--json`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Event {
    pub kind: Kind,
    pub state: State,
    /// From the first sample.
    pub t_s: f64,
    #[serde(flatten)]
    pub facts: BTreeMap<String, Value>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub confidence: Option<Confidence>,
    /// What is wrong, in shop words.
    pub message: String,
    /// What to change.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub remedy: Option<String>,
}

impl Event {
    pub(crate) fn new(kind: Kind, state: State, t_s: f64, message: impl Into<String>) -> Self {
        let (facts, message) = (BTreeMap::new(), message.into());
        Self { kind, state, t_s, facts, confidence: None, message, remedy: None }.at(t_s)
    }

    pub(crate) fn at(self, t_s: f64) -> Self {
        Self { t_s: (t_s * 1e4).round() / 1e4, ..self }
    }

    /// Adds a fact. A number keeps five digits, which is more than any sensor earns; one that is
    /// not finite is left out, since JSON cannot hold it.
    pub(crate) fn with(mut self, name: &str, value: impl Into<Value>) -> Self {
        let value = match value.into() {
            Value::Number(number) if !number.is_finite() => return self,
            Value::Number(number) => Value::Number(significant(number)),
            other => other,
        };
        self.facts.insert(name.to_owned(), value);
        self
    }

    pub(crate) fn with_some(self, name: &str, value: Option<impl Into<Value>>) -> Self {
        match value {
            Some(value) => self.with(name, value),
            None => self,
        }
    }

    pub(crate) fn sure(self, confidence: Confidence) -> Self {
        Self { confidence: Some(confidence), ..self }
    }

    pub(crate) fn remedy(self, remedy: impl Into<String>) -> Self {
        Self { remedy: Some(remedy.into()), ..self }
    }

    pub fn number(&self, name: &str) -> Option<f64> {
        match self.facts.get(name)? {
            Value::Number(number) => Some(*number),
            Value::Count(count) => Some(*count as f64),
            Value::Flag(_) | Value::Text(_) => None,
        }
    }

    pub fn text(&self, name: &str) -> Option<&str> {
        match self.facts.get(name)? {
            Value::Text(text) => Some(text),
            _ => None,
        }
    }
}

/// Rounds to five significant digits.
pub(crate) fn significant(number: f64) -> f64 {
    if !number.is_normal() {
        return if number.is_finite() { 0.0 } else { number };
    }
    let scale = 10f64.powi((4 - number.abs().log10().floor() as i32).clamp(0, 22));
    (number * scale).round() / scale
}
