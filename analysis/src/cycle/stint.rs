//! The cuts that one tool makes before the next is called. With no control, those of a whole part.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::{
    align::{Pairing, Sequel, align, extent_of, had_time_for},
    cut::{Approach, EndedCut},
    profile::{Extent, middle},
    taught::{Operation, TaughtProgram},
};
use crate::monitor::Baseline;

/// An operation is taken to be finished once this share of it has been cut.
const FINISHED_SHARE: f64 = 0.7;
/// The same, of the share that the overrides have left of the other operations.
const ALL_BUT_DONE: f64 = 0.88;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Stint {
    pub(super) tool: Option<String>,
    pub(super) start_s: f64,
    pub(super) cuts: Vec<EndedCut>,
    /// Since the last of them.
    pub(super) approach: Approach,
    /// The taught operations that it should make.
    pub(super) operations: Range<usize>,
    /// The next cut may be any of them, since the program was reset or a cut was not as expected.
    pub(super) is_adrift: bool,
    /// Its cuts as far as they can be told yet, with operations counted from the program's first.
    pub(super) so_far: Vec<Pairing>,
}

/// An operation by its index, and how much of it has been cut already.
pub(super) type Candidate = (usize, Extent);

impl Stint {
    pub(super) fn pairings(&self, taught: &TaughtProgram, sequel: Sequel) -> Vec<Pairing> {
        let first = self.operations.start;
        let mut pairings = align(
            &self.cuts,
            taught.operations.get(self.operations.clone()).unwrap_or(&[]),
            sequel,
        );
        for Pairing { operations, .. } in &mut pairings {
            *operations = first + operations.start..first + operations.end;
        }
        pairings
    }

    /// The operation after the last one that has been begun.
    pub(super) fn next_operation(&self) -> usize {
        self.so_far.last().map_or(self.operations.start, |it| it.operations.end)
    }

    /// What the last cut is, if it is one operation or a piece of one.
    pub(super) fn last_match(&self) -> Option<Candidate> {
        let Pairing { cuts, operations } =
            self.so_far.last().filter(|it| it.operations.len() == 1)?;
        let (_, earlier) = self.cuts.get(cuts.clone())?.split_last()?;
        Some((operations.start, extent_of(earlier)))
    }

    /// The last operation that has been begun, with how much of it has been cut, also as a share.
    fn begun(&self, taught: &TaughtProgram) -> Option<(Candidate, f64)> {
        let Pairing { cuts, operations } =
            self.so_far.iter().rfind(|it| !it.operations.is_empty())?;
        let (index, done) = (operations.end - 1, extent_of(self.cuts.get(cuts.clone())?));
        Some(((index, done), done.share_of(taught.operations.get(index)?.profile.extent)))
    }

    /// How long these mostly are, over their taught lengths.
    pub(super) fn usual_share<'a>(
        &self,
        taught: &TaughtProgram,
        pairings: impl Iterator<Item = &'a Pairing>,
    ) -> Option<f64> {
        let share = |it: &Pairing| {
            let [operation] = taught.operations.get(it.operations.clone())? else { return None };
            let cuts = self.cuts.get(it.cuts.clone()).filter(|cuts| !cuts.is_empty())?;
            Some(extent_of(cuts).share_of(operation.profile.extent) as f32)
        };
        middle(pairings.filter_map(share)).map(f64::from)
    }

    /// Whether its last operation is all but done, at the pace at which the others were.
    pub(super) fn is_finished(&self, taught: &TaughtProgram) -> bool {
        let usual = self.usual_share(taught, self.so_far.iter().rev().skip(1));
        let least = usual.map_or(FINISHED_SHARE, |usual| ALL_BUT_DONE * usual);
        self.next_operation() == self.operations.end
            && self.begun(taught).is_some_and(|(_, share)| share >= least)
    }

    /// Whether the program has been through all its operations, cutting or not.
    pub(super) fn has_run_through(&self, taught: &TaughtProgram) -> bool {
        let rest = taught.operations.get(self.next_operation()..self.operations.end).unwrap_or(&[]);
        let uncut_s = self.begun(taught).filter(|(_, share)| *share < FINISHED_SHARE).map_or(
            0.0,
            |((index, _), share)| {
                (FINISHED_SHARE - share) * taught.operations[index].profile.extent.seconds
            },
        );
        had_time_for(rest, self.approach.running_s - uncut_s)
    }

    /// The vibration that is good in a cut that may be any of `candidates`.
    pub(super) fn baseline(
        &self,
        taught: &TaughtProgram,
        candidates: &[Candidate],
    ) -> Option<Baseline> {
        let all = taught.operations.get(self.operations.clone())?;
        if !taught.operations.iter().any(|it| it.profile.has_force()) {
            // A weak sensor may take any of them for another, or not have heard this tool at all.
            let of = |some: &[Operation]| {
                Baseline::loudest_of(some.iter().filter_map(|it| it.baseline.as_ref()))
            };
            return of(all).or_else(|| of(&taught.operations));
        }
        // An operation too short to have a baseline must not be held against another's.
        let each =
            candidates.iter().map(|(index, _)| taught.operations.get(*index)?.baseline.as_ref());
        Baseline::loudest_of(each.collect::<Option<Vec<_>>>()?)
    }

    /// What a cut that comes after `approach` may be, the likeliest first.
    pub(super) fn candidates(&self, taught: &TaughtProgram, approach: Approach) -> Vec<Candidate> {
        // With no control, nothing says where the program was begun.
        let is_adrift = self.is_adrift || self.tool.is_none() && self.cuts.is_empty();
        let mut candidates = Vec::new();
        for index in self.next_operation()..self.operations.end {
            candidates.push((index, Extent::NONE));
            let Some(passed) = taught.operations.get(self.next_operation()..=index) else { break };
            let usual_s = 1.6 * passed[0].approach_s;
            let is_skippable = !taught.operations[index].is_sure
                || approach.running_s > usual_s && had_time_for(passed, approach.running_s);
            if !is_skippable || candidates.len() == 3 {
                break;
            }
        }
        match self.begun(taught) {
            Some((rest, share)) if share < FINISHED_SHARE => candidates.insert(0, rest),
            Some((rest, _)) if approach.was_held != Some(false) => candidates.push(rest),
            _ => {}
        }
        candidates.extend(
            self.operations.clone().filter(|_| is_adrift).map(|index| (index, Extent::NONE)),
        );
        candidates
    }
}
