//! The monitor's outputs in the form in which the history keeps them.

use std::{
    collections::{BTreeSet, VecDeque},
    mem,
};

use lathewatch_analysis::{
    cycle::{CycleOutput, MAX_TAUGHT_PARTS, PartSummary},
    monitor::{Event, Kind, Learned, Output, PassSummary, State, Value},
};
use serde::Serialize;

use super::learned::DamagedValue;
use crate::system::clock::{TimedOutput, nanoseconds};

/// Times are milliseconds of Unix time.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub(crate) struct StoredPass {
    pub(crate) started_ms: i64,
    pub(crate) ended_ms: i64,
    /// What could not be checked, one entry for each cause.
    pub(crate) reasons: Vec<String>,
    pub(crate) summary: PassSummary,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
pub(crate) struct StoredPart {
    pub(crate) started_ms: i64,
    pub(crate) ended_ms: i64,
    #[serde(flatten)]
    pub(crate) summary: PartSummary,
}

impl StoredPart {
    /// They are nearly all of its size.
    pub(crate) fn remove_traces(&mut self) {
        self.summary.operations.iter_mut().for_each(|operation| operation.trace = None);
    }
}

#[derive(Clone, Debug, PartialEq, Serialize)]
pub(crate) struct StoredEvent {
    pub(crate) time_ms: i64,
    #[serde(flatten)]
    pub(crate) event: Event,
}

/// Outputs of the monitor that belong in the history, oldest first.
#[derive(Debug, Default)]
pub(crate) struct Records {
    pub(crate) passes: VecDeque<StoredPass>,
    pub(crate) events: VecDeque<StoredEvent>,
    pub(crate) parts: VecDeque<StoredPart>,
    /// The programs whose teaching has changed. The store knows what each is now.
    pub(super) retaught: BTreeSet<String>,
    /// Only the latest, since each holds all that is learned.
    pub(super) learned: Option<Box<Learned>>,
    /// What writing `learned` or `retaught` would overwrite.
    pub(super) damaged: Vec<DamagedValue>,
    /// From the event that ends a pass, which comes just before the pass itself.
    pub(super) announced_reasons: Vec<String>,
    /// The number and reasons of the last pass, which comes again once its surface is measured.
    pub(super) last_pass: (u64, Vec<String>),
}

impl Records {
    pub(crate) fn add(&mut self, TimedOutput { zero_ns, output }: TimedOutput) {
        let ms = |t_s| zero_ns.saturating_add(nanoseconds(t_s)) / 1_000_000;
        match output {
            CycleOutput::Monitor(output) => self.add_of_monitor(output, ms),
            CycleOutput::Part(summary) => {
                let (started_ms, ended_ms) = (ms(summary.start_s), ms(summary.end_s));
                // One that comes again has the same start, unlike its namesake of another run.
                let mut recent = self.parts.iter_mut().rev().take(MAX_TAUGHT_PARTS as usize);
                let is_it =
                    |it: &PartSummary| (it.number, it.start_s) == (summary.number, summary.start_s);
                match recent.find(|part| is_it(&part.summary)) {
                    Some(part) => part.summary = *summary,
                    None => {
                        self.parts.push_back(StoredPart { started_ms, ended_ms, summary: *summary })
                    }
                }
            }
            CycleOutput::Taught { program, .. } => drop(self.retaught.insert(program)),
            _ => {}
        }
    }

    fn add_of_monitor(&mut self, output: Output, ms: impl Fn(f64) -> i64) {
        match output {
            Output::Event(event) => {
                if let Some(reasons) = pass_reasons(&event) {
                    self.announced_reasons = reasons;
                }
                self.events.push_back(StoredEvent { time_ms: ms(event.t_s), event });
            }
            Output::Pass(summary) => {
                if self.last_pass.0 != summary.number {
                    self.last_pass = (summary.number, mem::take(&mut self.announced_reasons));
                }
                match self.passes.back_mut() {
                    Some(last) if last.summary.number == summary.number => last.summary = *summary,
                    _ => self.passes.push_back(StoredPass {
                        started_ms: ms(summary.start_s),
                        ended_ms: ms(summary.end_s),
                        reasons: self.last_pass.1.clone(),
                        summary: *summary,
                    }),
                }
            }
            Output::Learned(learned) => self.learned = Some(learned),
            Output::Point(_) => {}
        }
    }
}

/// If `event` ends a pass: what could not be checked in it.
fn pass_reasons(event: &Event) -> Option<Vec<String>> {
    let ends_pass = event.kind == Kind::Pass && event.state == State::Ended;
    ends_pass.then(|| match event.facts.get("reasons") {
        Some(Value::Text(reasons)) => reasons.lines().map(str::to_owned).collect(),
        _ => Vec::new(),
    })
}

/// The curves are nearly all of a pass's size.
pub(super) fn remove_curves(summary: &mut PassSummary) {
    summary.trace = Vec::new();
    summary.vibration.spectra = Vec::new();
    summary.vibration.baseline = None;
    summary.surface.iter_mut().for_each(|surface| surface.profile_um = Vec::new());
}
