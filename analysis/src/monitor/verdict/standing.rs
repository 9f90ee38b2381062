//! The one word for how things stand, and the verdict of a pass.

use serde::Serialize;

use super::alarms::Alarm;
use crate::monitor::{
    event::{Event, Kind},
    summary::Verdict,
};

/// How the lathe stands now. Every output shows this one value.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Standing {
    pub state: Attention,
    /// Why, in words, one entry for each cause.
    pub reasons: Vec<String>,
}

/// The first that applies.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Attention {
    Alarm,
    /// An instrument or a channel delivers nothing usable.
    Blind,
    /// Cutting, with a doubt.
    Unsure,
    /// Cutting.
    Good,
    #[default]
    Idle,
}

impl Attention {
    pub const fn name(self) -> &'static str {
        match self {
            Self::Alarm => "alarm",
            Self::Blind => "blind",
            Self::Unsure => "unsure",
            Self::Good => "good",
            Self::Idle => "idle",
        }
    }
}

impl Standing {
    /// `outages` are of whole instruments, and `doubts` are there during a cut.
    pub(crate) fn new(alarms: &[Alarm], outages: Vec<String>, doubts: Option<Vec<String>>) -> Self {
        let events = || alarms.iter().map(|alarm| &alarm.event);
        let mut reasons: Vec<_> = events().map(|event| event.message.clone()).collect();
        let state = match &doubts {
            _ if events().any(|event| event.kind.is_process()) => Attention::Alarm,
            _ if !alarms.is_empty() || !outages.is_empty() => Attention::Blind,
            Some(doubts) if doubts.is_empty() => Attention::Good,
            Some(_) => Attention::Unsure,
            None => Attention::Idle,
        };
        // A doubt that comes from an outage also says what it has cost, so it is the one to keep.
        let doubts = doubts.unwrap_or_default();
        let untold =
            outages.iter().filter(|outage| !doubts.iter().any(|it| it.starts_with(*outage)));
        reasons.extend(untold.map(|outage| format!("{outage}.")));
        reasons.extend(
            doubts.into_iter().filter(|doubt| !events().any(|event| is_cause_of(event, doubt))),
        );
        Self { state, reasons }
    }
}

/// The verdict of a pass with these alarms and doubts, and the reasons if it is `unsure`.
pub(crate) fn verdict_of(alarms: &[Event], mut doubts: Vec<String>) -> (Verdict, Vec<String>) {
    if alarms.iter().any(|alarm| alarm.kind.is_process()) {
        return (Verdict::Alarm, doubts);
    }
    let untold =
        alarms.iter().filter(|alarm| !doubts.iter().any(|doubt| is_cause_of(alarm, doubt)));
    doubts.extend(untold.map(|alarm| alarm.message.clone()).collect::<Vec<_>>());
    (if doubts.is_empty() { Verdict::Good } else { Verdict::Unsure }, doubts)
}

/// A doubt that comes from a faulty channel begins with that channel's name.
fn is_cause_of(alarm: &Event, doubt: &str) -> bool {
    alarm.kind == Kind::Sensor
        && alarm.text("signal").is_some_and(|signal| doubt.starts_with(signal))
}
