//! Which cuts are which operations.
//!
//! Counting will not do. A feed hold makes two cuts of one, a broken tool makes none, and a weak
//! sensor now and then misses a gap or hears a rapid. So the cheapest explanation of all the cuts
//! together is sought, with a price on each such accident.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::{cut::EndedCut, profile::Extent, taught::Operation};
use crate::monitor::tuning;

/// Both overrides at 120 % leave 0.69 of the time.
const LEAST_TIME_SHARE: f64 = 0.6;

tuning! {
    AlignTuning {
        /// The price of an operation that is not made, or of a cut that is none, if it is plain...
        plain: f64 = 4.0,
        /// ...and for each second, if it is too faint to be noticed every time.
        faint: f64 = 0.7,
        /// A cut that is none costs this many times more, since tools break and programs do not grow.
        stray: f64 = 1.3,
        /// Of a break in an operation, when the control says that it was held...
        held_break: f64 = 0.2,
        /// ...when it does not say, and when it says that it was not.
        unknown_break: f64 = 1.6,
        unheld_break: f64 = 2.0,
        /// Of an operation that is still too short, while more of it may come.
        unfinished: f64 = 1.0,
        /// A piece shorter than this has no level to speak of.
        least_piece_s: f64 = 0.8,
        /// Of a gap between two operations that was not noticed.
        merger: f64 = 2.5,
        /// A level this far off, as a logarithm, costs 1; no level costs more than this.
        level_scale: f64 = 0.35,
        most_for_level: f64 = 2.5,
        /// No length costs more than this, so that even a very wrong cut is its operation before it
        /// is both a stray and a gap.
        most_for_length: f64 = 5.0,
        /// An operation that had not the time to be made costs this much more.
        hurry: f64 = 1.5,
        /// One that was made after time enough for another costs this.
        dawdle: f64 = 2.5,
        /// The most pieces of one operation.
        most_pieces: usize = 5,
    }
}

/// Cuts and the operations that they are. Either may be empty.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Pairing {
    pub(super) cuts: Range<usize>,
    pub(super) operations: Range<usize>,
}

/// Whether more cuts may come.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Sequel {
    Possible,
    None,
}

/// Every cut in order, and every operation up to the last that is accounted for.
pub(super) fn align(cuts: &[EndedCut], operations: &[Operation], sequel: Sequel) -> Vec<Pairing> {
    // The least price of the first cuts against the first operations, and the last step to it.
    let mut best = vec![vec![(f64::INFINITY, (0, 0)); operations.len() + 1]; cuts.len() + 1];
    best[0][0].0 = 0.0;
    let levels: Vec<Vec<f64>> =
        cuts.iter().map(|cut| operations.iter().map(|it| level_price(cut, it)).collect()).collect();
    for cut in 0..=cuts.len() {
        for operation in 0..=operations.len() {
            let pieces = (1..=TUNING.most_pieces).map(|count| (count, 1));
            for step @ (cut_count, operation_count) in pieces.chain([(0, 1), (1, 0), (1, 2)]) {
                let (to_cut, to_operation) = (cut + cut_count, operation + operation_count);
                let (Some(these), Some(those)) =
                    (cuts.get(cut..to_cut), operations.get(operation..to_operation))
                else {
                    continue;
                };
                let follows_a_gap = best[cut][operation].1 == (0, 1);
                let may_go_on = sequel == Sequel::Possible && to_cut == cuts.len();
                let price = match (these, those) {
                    ([], [absent]) => {
                        absence_price(absent, operations.get(to_operation), cuts, cut)
                    }
                    ([stray], []) => TUNING.stray * plainness(stray.is_plain, seconds(stray)),
                    _ => {
                        let longest = (cut..to_cut)
                            .max_by(|a, b| seconds(&cuts[*a]).total_cmp(&seconds(&cuts[*b])));
                        let tells = |it: &usize| {
                            let piece = &cuts[*it];
                            Some(*it) == longest
                                || piece.approach.was_held != Some(true)
                                    && seconds(piece) >= TUNING.least_piece_s
                        };
                        (cut..to_cut)
                            .filter(tells)
                            .map(|it| levels[it][operation])
                            .fold(0.0, f64::max)
                            + fit_price(these, those, may_go_on)
                            + if follows_a_gap { 0.0 } else { dawdle_price(cuts, cut, &those[0]) }
                    }
                };
                let total = best[cut][operation].0 + price;
                if total < best[to_cut][to_operation].0 {
                    best[to_cut][to_operation] = (total, step);
                }
            }
        }
    }
    let last = &best[cuts.len()];
    let cheapest = (0..last.len()).min_by(|a, b| last[*a].0.total_cmp(&last[*b].0));
    let mut operation = cheapest.filter(|_| sequel == Sequel::Possible).unwrap_or(operations.len());
    let (mut cut, mut pairings) = (cuts.len(), Vec::new());
    while let (_, (cut_count, operation_count)) = best[cut][operation]
        && cut_count + operation_count > 0
    {
        pairings.push(Pairing {
            cuts: cut - cut_count..cut,
            operations: operation - operation_count..operation,
        });
        (cut, operation) = (cut - cut_count, operation - operation_count);
    }
    pairings.reverse();
    pairings
}

pub(super) fn extent_of(cuts: &[EndedCut]) -> Extent {
    cuts.iter().fold(Extent::NONE, |sum, cut| sum.plus(cut.profile.extent))
}

/// Whether a program that ran for `running_s` without a cut has been through these operations.
pub(super) fn had_time_for(operations: &[Operation], running_s: f64) -> bool {
    let needed_s: f64 = operations.iter().map(|it| it.approach_s + it.profile.extent.seconds).sum();
    running_s >= LEAST_TIME_SHARE * needed_s
}

fn seconds(cut: &EndedCut) -> f64 {
    cut.profile.extent.seconds
}

fn plainness(is_plain: bool, seconds: f64) -> f64 {
    if is_plain { TUNING.plain } else { (TUNING.faint * seconds.max(1.0)).min(TUNING.plain) }
}

/// Of an operation that is left out before `cuts[at]`.
fn absence_price(
    absent: &Operation,
    next: Option<&Operation>,
    cuts: &[EndedCut],
    at: usize,
) -> f64 {
    let cut = timed(cuts, at).filter(|cut| cut.tool == absent.tool);
    let next_s =
        next.filter(|it| it.tool == absent.tool).map_or(0.0, |it| LEAST_TIME_SHARE * it.approach_s);
    let is_hurried = cut.is_some_and(|cut| {
        !had_time_for(std::slice::from_ref(absent), cut.approach.running_s - next_s)
    });
    plainness(absent.is_sure, absent.profile.extent.seconds)
        + if is_hurried { TUNING.hurry } else { 0.0 }
}

/// Of `operation`, if it begins with `cuts[at]`.
fn dawdle_price(cuts: &[EndedCut], at: usize, operation: &Operation) -> f64 {
    let usual_s = operation.approach_s / LEAST_TIME_SHARE + 0.5 * operation.profile.extent.seconds;
    if timed(cuts, at).is_some_and(|cut| cut.approach.running_s > usual_s) {
        TUNING.dawdle
    } else {
        0.0
    }
}

/// A cut whose approach means something. With no control, nothing says when the program began.
fn timed(cuts: &[EndedCut], at: usize) -> Option<&EndedCut> {
    cuts.get(at).filter(|cut| at > 0 || cut.tool.is_some())
}

fn level_price(cut: &EndedCut, operation: &Operation) -> f64 {
    if cut.tool != operation.tool {
        return f64::INFINITY;
    }
    let (own, taught) = (&cut.profile, &operation.profile);
    let times = own.effort_shared_with(taught).and_then(|measure| own.times(taught, measure));
    times.map_or(0.0, |it| {
        (it.max(1e-3).ln() / TUNING.level_scale).powi(2).min(TUNING.most_for_level)
    })
}

/// For all but the level. `may_go_on` says that the rest of the operation may yet come.
fn fit_price(cuts: &[EndedCut], operations: &[Operation], may_go_on: bool) -> f64 {
    if cuts.iter().any(|cut| operations.iter().any(|it| it.tool != cut.tool)) {
        return f64::INFINITY;
    }
    let own = extent_of(cuts);
    // A cut that is no longer than one operation has not run on into the next.
    if matches!(operations, [first, _] if own.share_of(first.profile.extent) < 1.0) {
        return f64::INFINITY;
    }
    let mut taught = operations.iter().fold(Extent::NONE, |sum, it| sum.plus(it.profile.extent));
    let gaps_s: f64 = operations[1..].iter().map(|it| it.approach_s).sum();
    let stretch = 1.0 + gaps_s / taught.seconds.max(1e-3);
    taught = Extent {
        seconds: taught.seconds * stretch,
        revolutions: taught.revolutions.map(|it| it * stretch),
    };
    // The edges of a cut are timed to a tenth of a second or two.
    let scale = own.slack_against(taught).ln() + 0.15 / taught.seconds.max(0.15);
    let error = own.share_of(taught).max(1e-3).ln() / scale;
    let most = if may_go_on && error < 0.0 { TUNING.unfinished } else { TUNING.most_for_length };
    let breaks = cuts[1..].iter().map(|cut| match cut.approach.was_held {
        Some(true) => TUNING.held_break,
        None => TUNING.unknown_break,
        Some(false) => TUNING.unheld_break,
    });
    (error * error).min(most) + breaks.sum::<f64>() + TUNING.merger * (operations.len() - 1) as f64
}
