//! The part that is being made: its stints so far, and what they come to.

use std::{collections::BTreeMap, ops::Range};

use serde::{Deserialize, Serialize};

use super::{
    align::{Pairing, Sequel, had_time_for},
    cut::EndedCut,
    review::{Outcome, Review, summary_of},
    stint::Stint,
    summary::{PartSummary, PartVerdict},
    taught::TaughtProgram,
    words::Topic,
};
use crate::monitor::{Event, in_a_list};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct OpenPart {
    /// Of the stints that are over. It has no number until something is cut or missed.
    pub(super) summary: PartSummary,
    /// The cuts of those stints.
    pub(super) cuts: Vec<EndedCut>,
    pub(super) stint: Stint,
    /// The operation after the last stint's.
    pub(super) next_operation: usize,
    /// After a reset, the operations before this may be run again, through air.
    pub(super) recut_until: usize,
    /// The program was reset since the last cut.
    pub(super) was_reset: bool,
    /// Why cuts may have gone unseen or unnamed, so that none can be called missing.
    pub(super) blindness: Option<String>,
    /// It is one of those that are being taught.
    pub(super) is_example: bool,
    /// The load of each tool over the taught one, times seconds, and those seconds.
    pub(super) loads: BTreeMap<String, (f64, f64)>,
}

impl OpenPart {
    pub(super) fn is_begun(&self) -> bool {
        self.summary.number > 0
    }

    pub(super) fn cut_count(&self) -> usize {
        self.cuts.len() + self.stint.cuts.len()
    }

    pub(super) fn last_cut(&self) -> Option<&EndedCut> {
        self.stint.cuts.last().or(self.cuts.last())
    }

    /// Whether too little load in this operation proves anything.
    pub(super) fn must_cut(&self, index: usize) -> bool {
        self.blindness.is_none() && index >= self.recut_until
    }

    /// The operations that a stint of `tool` should make, if it began now.
    pub(super) fn operations_for(
        &self,
        taught: &TaughtProgram,
        tool: Option<&str>,
    ) -> Range<usize> {
        let again = taught.stint_before(self.recut_until, tool).filter(|_| self.was_reset);
        let onward = taught.stint_from(self.next_operation, tool);
        let due = onward.clone().filter(|it| it.start == self.next_operation);
        due.or(again).or(onward).unwrap_or_default()
    }

    /// Sums up the stint, and returns the alarms for what it has left uncut.
    pub(super) fn close_stint(&mut self, taught: Option<&TaughtProgram>, t_s: f64) -> Vec<Event> {
        let stint = std::mem::take(&mut self.stint);
        let mut alarms = Vec::new();
        match taught {
            Some(taught) if self.counts(&stint, taught) => {
                let pairings = stint.pairings(taught, Sequel::None);
                if stint.tool.is_none() && accidents(&pairings) > 1 {
                    // With no control, a restart looks like several faults at once.
                    self.recut_until = usize::MAX;
                }
                for pairing in &pairings {
                    let index = pairing.operations.start;
                    let (must_cut, was_made) = (self.must_cut(index), self.has_made(index));
                    let (stint, pairings) = (&stint, pairings.as_slice());
                    let review =
                        Review { taught, stint, pairings, pairing, must_cut, was_made, t_s };
                    alarms.extend(self.enter(&review));
                }
                self.next_operation = self.next_operation.max(stint.operations.end);
            }
            Some(_) => {}
            None => self.summary.operations.extend(stint.cuts.chunks(1).map(summary_of)),
        }
        self.cuts.extend(stint.cuts);
        alarms
    }

    /// A tool may be in the turret and cut nothing: before the part, after it, or on the way to another.
    fn counts(&self, stint: &Stint, taught: &TaughtProgram) -> bool {
        let is_due = stint.operations.start == self.next_operation || self.is_begun();
        let operations = taught.operations.get(stint.operations.clone()).unwrap_or(&[]);
        !stint.cuts.is_empty() || is_due && had_time_for(operations, stint.approach.running_s)
    }

    /// Returns its alarm, if it has a new one.
    fn enter(&mut self, review: &Review<'_>) -> Option<Event> {
        let (mut summaries, outcome) = (review.summaries(), review.outcome());
        let (verdict, alarm) = match outcome {
            Outcome::Nothing => return None,
            Outcome::Made { load } => {
                if let Some((tool, load, seconds)) = load {
                    let (sum, total_s) = self.loads.entry(tool).or_default();
                    (*sum, *total_s) = (*sum + load * seconds, *total_s + seconds);
                }
                (PartVerdict::Good, None)
            }
            Outcome::Doubt(reason) => {
                self.doubt(reason);
                (PartVerdict::Unsure, None)
            }
            Outcome::Fault(alarm) => (PartVerdict::Alarm, Some(alarm)),
        };
        for summary in summaries.iter_mut().filter(|it| it.verdict != PartVerdict::Alarm) {
            summary.verdict = if verdict == PartVerdict::Good { summary.verdict } else { verdict };
        }
        self.summary.operations.append(&mut summaries);
        alarm
    }

    fn has_made(&self, index: usize) -> bool {
        self.summary.operations.iter().any(|it| it.number == Some(index + 1))
    }

    /// Whether every operation that can be missed was made or was missed.
    pub(super) fn is_whole(&self, taught: &TaughtProgram) -> bool {
        self.unseen(taught).next().is_none()
    }

    fn unseen(&self, taught: &TaughtProgram) -> impl Iterator<Item = usize> {
        (0..taught.operations.len())
            .filter(|index| taught.operations[*index].is_sure && !self.has_made(*index))
    }

    pub(super) fn doubt(&mut self, reason: String) {
        if !self.summary.reasons.contains(&reason) {
            self.summary.reasons.push(reason);
        }
    }

    /// Once its last stint is closed.
    pub(super) fn sum_up(&mut self, taught: Option<&TaughtProgram>, t_s: f64) {
        let of_passes = self.cuts.iter().flat_map(|cut| cut.doubts.clone());
        let reasons: Vec<_> = of_passes.chain(self.blindness.clone()).collect();
        reasons.into_iter().for_each(|reason| self.doubt(reason));
        match taught {
            Some(taught) => {
                let names: Vec<_> = self
                    .unseen(taught)
                    .map(|index| Topic { taught, index, t_s }.full_name())
                    .collect();
                if !names.is_empty() {
                    let names = in_a_list(&names.iter().map(String::as_str).collect::<Vec<_>>());
                    self.doubt(format!(
                        "The program was not followed from start to end: {names} went unseen."
                    ));
                }
            }
            None if self.is_example => {}
            None => self.doubt(
                "This program is not taught, so a missing or a heavy cut would go unnoticed."
                    .to_owned(),
            ),
        }
        let summary = &mut self.summary;
        summary.alarms.extend(self.cuts.iter().flat_map(|cut| cut.alarms.clone()));
        summary.alarms.retain(|alarm| alarm.kind.is_process());
        summary.alarms.sort_by(|a, b| a.t_s.total_cmp(&b.t_s));
        summary.alarms.dedup();
        let ends = summary.operations.iter().flat_map(|it| [it.start_s, it.end_s]);
        let ends = ends.chain(self.cuts.iter().flat_map(|it| [it.start_s, it.end_s]));
        summary.start_s = ends.clone().fold(t_s, f64::min);
        summary.end_s = ends.fold(summary.start_s, f64::max);
        summary.verdict = match (summary.alarms.is_empty(), summary.reasons.is_empty()) {
            (false, _) => PartVerdict::Alarm,
            (true, false) => PartVerdict::Unsure,
            (true, true) => PartVerdict::Good,
        };
    }
}

/// In how many places the cuts are not one to an operation. A row of absent ones counts once.
fn accidents(pairings: &[Pairing]) -> usize {
    let places = pairings.chunk_by(|a, b| a.cuts.is_empty() && b.cuts.is_empty());
    places.filter(|it| (it[0].cuts.len(), it[0].operations.len()) != (1, 1)).count()
}
