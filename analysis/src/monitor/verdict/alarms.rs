//! The alarms that stand. Each is raised once and cleared once, and none can flap.

use serde::{Deserialize, Serialize};

use crate::monitor::event::{Event, Kind};

/// No alarm is raised a third time within this long. Its second clearing waits instead, so that it
/// is never silent about a fault that is there.
const FLAP_S: f64 = 5.05;

/// An alarm that stands.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Alarm {
    /// Tells alarms of one kind apart: a signal, a tool or a band. Often empty.
    pub subject: String,
    pub event: Event,
    pub acknowledged: bool,
}

/// It is handed from one monitor to the next.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Alarms {
    /// The most urgent first.
    #[serde(rename = "alarms")]
    pub(crate) standing: Vec<Alarm>,
    lately_raised: Vec<LatelyRaised>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct LatelyRaised {
    kind: Kind,
    subject: String,
    last_s: f64,
    /// The time before which it may not be cleared.
    earliest_clear_s: f64,
    /// The event that will clear it then, if its fault has gone.
    clearing: Option<Event>,
}

impl Alarm {
    pub(crate) fn is(&self, kind: Kind, subject: &str) -> bool {
        self.event.kind == kind && self.subject == subject
    }
}

impl Alarms {
    /// Those whose fault is still there.
    pub(crate) fn live(&self) -> impl Iterator<Item = &Alarm> {
        self.standing.iter().filter(|alarm| {
            !self
                .lately_raised
                .iter()
                .any(|it| it.clearing.is_some() && alarm.is(it.kind, &it.subject))
        })
    }

    pub(crate) fn get(&self, kind: Kind, subject: &str) -> Option<&Alarm> {
        self.live().find(|alarm| alarm.is(kind, subject))
    }

    /// Returns the event to tell. If the alarm stands already, only its words and figures change.
    pub(crate) fn raise(&mut self, t_s: f64, subject: &str, event: Event) -> Option<Event> {
        let kind = event.kind;
        let lately =
            self.lately_raised.iter_mut().find(|it| it.kind == kind && it.subject == subject);
        if let Some(alarm) = self.standing.iter_mut().find(|alarm| alarm.is(kind, subject)) {
            alarm.event = Event { t_s: alarm.event.t_s, ..event };
            lately.into_iter().for_each(|it| it.clearing = None);
            return None;
        }
        let subject = subject.to_owned();
        match lately {
            Some(it) => (it.earliest_clear_s, it.last_s) = (it.last_s + FLAP_S, t_s),
            None => {
                let subject = subject.clone();
                self.lately_raised.push(LatelyRaised {
                    kind,
                    subject,
                    last_s: t_s,
                    earliest_clear_s: 0.0,
                    clearing: None,
                });
            }
        }
        let place = self.standing.partition_point(|alarm| alarm.event.kind <= kind);
        self.standing.insert(place, Alarm { subject, event: event.clone(), acknowledged: false });
        Some(event)
    }

    /// Returns the event to tell, unless it has to wait.
    pub(crate) fn clear(&mut self, subject: &str, event: Event) -> Option<Event> {
        let lately =
            self.lately_raised.iter_mut().find(|it| it.kind == event.kind && it.subject == subject);
        match lately.filter(|it| event.t_s < it.earliest_clear_s) {
            Some(it) => {
                it.clearing = Some(event);
                None
            }
            None => self.remove(subject, event),
        }
    }

    /// The clearings that have waited until `until_s`, dated `t_s`.
    pub(crate) fn release(&mut self, t_s: f64, until_s: f64) -> Vec<Event> {
        let due = self.lately_raised.iter_mut().filter(|it| it.earliest_clear_s <= until_s);
        let due: Vec<_> =
            due.filter_map(|it| Some((it.clearing.take()?, it.subject.clone()))).collect();
        self.lately_raised.retain(|it| t_s < it.last_s + FLAP_S);
        due.into_iter()
            .filter_map(|(event, subject)| self.remove(&subject, event.at(t_s)))
            .collect()
    }

    /// The event repeats those of the alarm's facts that it does not bring up to date.
    fn remove(&mut self, subject: &str, mut event: Event) -> Option<Event> {
        let index = self.standing.iter().position(|alarm| alarm.is(event.kind, subject))?;
        let mut facts = self.standing.remove(index).event.facts;
        facts.append(&mut event.facts);
        Some(Event { facts, ..event })
    }
}
