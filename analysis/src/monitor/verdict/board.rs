//! Turns findings into alarms, by the rules of the policy.

use super::{
    alarms::{Alarm, Alarms},
    operation_name::OperationName,
    policy::{life_of, rule_for},
    rule::{Blame, Mute, Occasion, Rule},
};
use crate::monitor::{
    detect::{Fault, Finding, Reporter, Severity},
    event::{Event, Kind, State},
    output::Output,
    point::Point,
    timebase::Held,
};

#[derive(Debug, Default)]
pub(crate) struct Board {
    pub(crate) alarms: Alarms,
    pub(crate) outputs: Vec<Output>,
    /// What is known of the cut under way, which is added to each alarm about it.
    pub(crate) operation: OperationName,
    watches: Vec<Watch>,
    /// The last alarm of each kind and subject that has been cleared during this pass.
    cleared: Vec<Alarm>,
    t_s: f64,
    rpm: Option<f64>,
}

/// A fault that is over its limit, or whose kind of alarm stands.
#[derive(Debug)]
struct Watch {
    rule: Rule,
    subject: String,
    over: Held,
    under: Held,
    /// An alarm is cleared when no fault holds it any more.
    holds_alarm: bool,
}

impl Board {
    pub(crate) fn new(alarms: Alarms) -> Self {
        Self { alarms, ..Self::default() }
    }

    /// Sets the moment of the findings that follow.
    pub(crate) fn date(&mut self, t_s: f64) {
        self.t_s = t_s;
    }

    /// The same at a tick. Alarms that have lingered for long enough are cleared.
    pub(crate) fn advance(&mut self, t_s: f64, rpm: Option<f64>) {
        (self.t_s, self.rpm) = (t_s, rpm);
        self.release(t_s);
    }

    /// No more findings will come.
    pub(crate) fn finish(&mut self) {
        self.release(f64::INFINITY);
    }

    pub(crate) fn begin_pass(&mut self) {
        self.end(Occasion::PassStart, |_, _| true);
        self.cleared.clear();
    }

    /// Clears the alarms that `occasion` ends, of those whose kind and subject it `concerns`.
    pub(crate) fn end(&mut self, occasion: Occasion, concerns: impl Fn(Kind, &str) -> bool) {
        let ends = |kind: Kind, subject: &str| {
            life_of(kind).0.contains(&occasion) && concerns(kind, subject)
        };
        self.withdraw(&ends, occasion.words());
    }

    /// Every alarm that counts against the pass, the most urgent first.
    pub(crate) fn alarms_of_pass(&self) -> Vec<Event> {
        let blame = |alarm: &Alarm| life_of(alarm.event.kind).1;
        let live = self.alarms.live().filter(|alarm| blame(alarm) != Blame::Never);
        let over = self.cleared.iter().filter(|alarm| {
            blame(alarm) == Blame::IfItStood
                && self.alarms.get(alarm.event.kind, &alarm.subject).is_none()
        });
        let mut events: Vec<Event> = live.chain(over).map(|alarm| alarm.event.clone()).collect();
        events.sort_by_key(|event| event.kind);
        events
    }

    /// For a fault that has already lasted as long as its rule asks.
    pub(crate) fn raise_now(&mut self, fault: Fault, subject: &str, event: Event) {
        let (severity, alarm) = (Severity::CERTAIN, &|| Some(event.clone()));
        self.raise(
            &rule_for(fault),
            &Finding { fault, subject, severity, alarm, cleared: &|it| it },
        );
    }

    /// Counts an alarm that stands elsewhere against the pass.
    pub(crate) fn blame(&mut self, alarm: Alarm) {
        self.cleared.push(alarm);
    }

    /// Of one kind of alarm, or of all. Returns how many there were.
    pub(crate) fn acknowledge(&mut self, kind: Option<Kind>, is_cutting: bool) -> usize {
        let is_meant = |its: Kind| kind.is_none_or(|kind| kind == its);
        let meant = self.alarms.standing.iter_mut().filter(|alarm| is_meant(alarm.event.kind));
        let count = meant.map(|alarm| alarm.acknowledged = true).count();
        if !is_cutting {
            self.end(Occasion::Acknowledged, |its, _| is_meant(its));
        }
        count
    }

    fn is_muted(&self, rule: &Rule, subject: &str) -> bool {
        rule.muted_by.iter().any(|mute| match *mute {
            Mute::Any(kind) => self.alarms.live().any(|alarm| alarm.event.kind == kind),
            Mute::Same(kind) => self.alarms.get(kind, subject).is_some(),
        })
    }

    /// Returns whether the alarm stands.
    fn raise(&mut self, rule: &Rule, finding: &Finding<'_>) -> bool {
        let stands = self.alarms.get(rule.fault.kind, finding.subject).is_some();
        if stands && !rule.refreshes {
            return true;
        }
        let Some(event) = (finding.alarm)() else { return stands };
        if let Some((replaced, words)) = rule.replaces {
            self.withdraw(&|kind, _| kind == replaced, words);
        }
        let event = if event.kind.is_process() { self.operation.name(event) } else { event };
        let news = self.alarms.raise(self.t_s, finding.subject, event);
        self.outputs.extend(news.map(Output::Event));
        true
    }

    fn clear(&mut self, subject: &str, event: Event) {
        let Some(alarm) = self.alarms.get(event.kind, subject).cloned() else { return };
        self.cleared.retain(|old| !old.is(event.kind, subject));
        self.cleared.push(alarm);
        self.outputs.extend(self.alarms.clear(subject, event).map(Output::Event));
    }

    fn withdraw(&mut self, ends: &dyn Fn(Kind, &str) -> bool, words: &str) {
        self.watches.retain(|watch| !ends(watch.rule.fault.kind, &watch.subject));
        let ending = self.alarms.live().filter(|alarm| ends(alarm.event.kind, &alarm.subject));
        for alarm in ending.cloned().collect::<Vec<_>>() {
            self.clear(
                &alarm.subject,
                Event::new(alarm.event.kind, State::Cleared, self.t_s, words),
            );
        }
    }

    fn release(&mut self, until_s: f64) {
        self.outputs.extend(self.alarms.release(self.t_s, until_s).into_iter().map(Output::Event));
    }
}

impl Reporter for Board {
    fn report(&mut self, finding: Finding<'_>) -> bool {
        let Finding { fault, subject, severity, .. } = finding;
        let is_over = severity.least > 1.0;
        let known =
            self.watches.iter().position(|it| it.rule.fault == fault && it.subject == subject);
        let stands = self.alarms.get(fault.kind, subject).is_some();
        let mut watch = match known {
            Some(index) => self.watches.swap_remove(index),
            None if is_over || stands => {
                let (over, under) = Default::default();
                Watch {
                    rule: rule_for(fault),
                    subject: subject.to_owned(),
                    over,
                    under,
                    holds_alarm: false,
                }
            }
            None => return false,
        };
        let rule = watch.rule;
        let over_s = watch.over.update(is_over && !self.is_muted(&rule, subject), self.t_s);
        let under_s = watch.under.update(severity.most < rule.clear_below, self.t_s);
        if rule.raise_after.is_over(over_s, self.rpm) {
            watch.holds_alarm = self.raise(&rule, &finding);
        } else if rule.clear_after.is_over(under_s, self.rpm) {
            watch.holds_alarm = false;
            let holds_too = |it: &Watch| {
                it.holds_alarm && it.rule.fault.kind == fault.kind && it.subject == subject
            };
            if !self.watches.iter().any(holds_too) {
                let event = Event::new(fault.kind, State::Cleared, self.t_s, fault.all_clear);
                self.clear(subject, (finding.cleared)(event));
            }
        }
        let holds_alarm = watch.holds_alarm;
        if is_over || stands {
            self.watches.push(watch);
        }
        holds_alarm
    }

    fn retain(&mut self, fault: Fault, is_watched: &dyn Fn(&str) -> bool, why: &str) {
        self.withdraw(&|kind, subject| kind == fault.kind && !is_watched(subject), why);
    }

    fn note(&mut self, event: Event) {
        self.outputs.push(Output::Event(event));
    }

    fn publish(&mut self, point: Point) {
        self.outputs.push(Output::Point(point));
    }
}
