//! What a check tells of what it sees.

use crate::monitor::{
    event::{Event, Kind, State},
    point::Point,
};

/// One thing that a check can find. Several may raise one kind of alarm.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Fault {
    pub(crate) kind: Kind,
    pub(crate) name: &'static str,
    /// What is said when it has gone.
    pub(crate) all_clear: &'static str,
}

/// A measure over its limit, so that 1 is the limit. Its truth lies between the two bounds.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Severity {
    pub(crate) least: f64,
    pub(crate) most: f64,
}

impl Severity {
    /// Neither raises nor clears.
    pub(crate) const UNKNOWN: Self = Self { least: 0.0, most: f64::INFINITY };
    pub(crate) const CERTAIN: Self = Self::of(f64::INFINITY);
    pub(crate) const NONE: Self = Self::of(0.0);

    pub(crate) const fn of(share: f64) -> Self {
        Self { least: share, most: share }
    }

    /// For a fault that is there or not.
    pub(crate) const fn when(is_there: bool) -> Self {
        if is_there { Self::CERTAIN } else { Self::NONE }
    }

    /// Raises nothing unless `is_proven`.
    pub(crate) const fn proven_if(self, is_proven: bool) -> Self {
        if is_proven { self } else { Self { least: 0.0, ..self } }
    }
}

/// How one fault stands now. The words are made only if they are needed.
pub(crate) struct Finding<'a> {
    pub(crate) fault: Fault,
    /// Tells alarms of one kind apart: a signal, a tool or a band. Often empty.
    pub(crate) subject: &'a str,
    pub(crate) severity: Severity,
    pub(crate) alarm: &'a dyn Fn() -> Option<Event>,
    /// Adds to the event that clears the alarm.
    pub(crate) cleared: &'a dyn Fn(Event) -> Event,
}

/// Where a check sends what it finds. It cannot ask what other checks have found.
pub(crate) trait Reporter {
    /// Returns whether the fault holds an alarm now.
    fn report(&mut self, finding: Finding<'_>) -> bool;

    /// Takes back the findings whose subject is no longer watched.
    fn retain(&mut self, fault: Fault, is_watched: &dyn Fn(&str) -> bool, why: &str);

    /// Tells of something that is no alarm.
    fn note(&mut self, event: Event);

    fn publish(&mut self, point: Point);
}

impl Fault {
    pub(crate) fn report<A: Into<Option<Event>>>(
        self,
        out: &mut dyn Reporter,
        subject: &str,
        severity: Severity,
        alarm: impl Fn() -> A,
    ) -> bool {
        let alarm = &|| alarm().into();
        out.report(Finding { fault: self, subject, severity, alarm, cleared: &|event| event })
    }

    pub(crate) fn alarm(self, t_s: f64, message: impl Into<String>) -> Event {
        Event::new(self.kind, State::Raised, t_s, message)
    }
}
