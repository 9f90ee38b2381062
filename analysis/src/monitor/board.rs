//! Where detectors post their findings. It keeps each alarm from being raised or cleared twice.

use serde::{Deserialize, Serialize};

use super::{Event, Kind, Output, Point, State};

/// An alarm that stands.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Alarm {
    /// Tells alarms of one kind apart: a signal, a tool or a band. Often empty.
    pub subject: String,
    pub event: Event,
    pub acknowledged: bool,
}

#[derive(Debug, Default)]
pub(super) struct Board {
    /// The most urgent first.
    pub(super) alarms: Vec<Alarm>,
    pub(super) outputs: Vec<Output>,
    /// The last alarm of each kind and subject that has been cleared during this pass.
    cleared: Vec<Alarm>,
}

impl Board {
    pub(super) fn new(alarms: Vec<Alarm>) -> Self {
        Self { alarms, ..Self::default() }
    }

    pub(super) fn begin_pass(&mut self) {
        self.cleared.clear();
    }

    /// Every alarm that has stood since the pass began, the most urgent first. The roughness of
    /// the part before is not this part's.
    pub(super) fn alarms_of_pass(&self) -> Vec<Event> {
        let over =
            self.cleared.iter().filter(|alarm| !self.is_raised(alarm.event.kind, &alarm.subject));
        let mut events: Vec<Event> = (self.alarms.iter().chain(over))
            .filter(|alarm| alarm.event.kind != Kind::Roughness)
            .map(|alarm| alarm.event.clone())
            .collect();
        events.sort_by_key(|event| event.kind);
        events
    }

    pub(super) fn is_raised(&self, kind: Kind, subject: &str) -> bool {
        self.find(kind, subject).is_some()
    }

    pub(super) fn any_raised(&self, kind: Kind) -> bool {
        self.alarms.iter().any(|alarm| alarm.event.kind == kind)
    }

    /// Raises the alarm. If it stands already, only its words and figures are brought up to date.
    pub(super) fn raise(&mut self, subject: &str, event: Event) {
        debug_assert_eq!(event.state, State::Raised);
        if let Some(index) = self.find(event.kind, subject) {
            let standing = &mut self.alarms[index].event;
            *standing = Event { t_s: standing.t_s, ..event };
            return;
        }
        let place = self.alarms.partition_point(|alarm| alarm.event.kind <= event.kind);
        let alarm =
            Alarm { subject: subject.to_owned(), event: event.clone(), acknowledged: false };
        self.alarms.insert(place, alarm);
        self.note(event);
    }

    /// Clears the alarm if it stands. The event repeats the alarm's last facts.
    pub(super) fn clear(&mut self, kind: Kind, subject: &str, t_s: f64, message: &str) {
        if self.is_raised(kind, subject) {
            self.clear_with(subject, Event::new(kind, State::Cleared, t_s, message));
        }
    }

    pub(super) fn clear_all(&mut self, kind: Kind, t_s: f64, message: &str) {
        while let Some(alarm) = self.alarms.iter().find(|alarm| alarm.event.kind == kind) {
            self.clear(kind, &alarm.subject.clone(), t_s, message);
        }
    }

    /// As [`Self::clear`], with the facts of `event` replacing the alarm's.
    pub(super) fn clear_with(&mut self, subject: &str, mut event: Event) {
        if let Some(index) = self.find(event.kind, subject) {
            let alarm = self.alarms.remove(index);
            let mut facts = alarm.event.facts.clone();
            self.cleared
                .retain(|old| (old.event.kind, &old.subject) != (event.kind, &alarm.subject));
            // Wear or a residual that this pass has disproved was an earlier pass's alarm.
            if !matches!(event.kind, Kind::Wear | Kind::Residual) {
                self.cleared.push(alarm);
            }
            facts.append(&mut event.facts);
            self.note(Event { facts, ..event });
        }
    }

    /// Posts an event that is no alarm.
    pub(super) fn note(&mut self, event: Event) {
        self.outputs.push(Output::Event(event));
    }

    pub(super) fn publish(&mut self, point: Point) {
        self.outputs.push(Output::Point(point));
    }

    fn find(&self, kind: Kind, subject: &str) -> Option<usize> {
        self.alarms.iter().position(|alarm| alarm.event.kind == kind && alarm.subject == subject)
    }
}
