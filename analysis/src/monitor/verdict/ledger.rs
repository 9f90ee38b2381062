//! How much of a cut each check has judged. "Good" has to be earned by all of them.

use std::mem::take;

use super::policy::POLICY;
use crate::monitor::{
    detect::{Coverage, in_a_list},
    event::Kind,
};

/// A check has missed a pass if it could not look at more than this share of it...
const MOST_UNSEEN_SHARE: f64 = 0.1;
/// ...or for longer than this at a stretch.
const LONGEST_UNSEEN_S: f64 = 1.0;
/// It has also missed it if it waited for a steady cut for longer than this at a stretch...
const LONGEST_PENDING_S: f64 = 4.0;
/// ...and for more revolutions than this.
const LONGEST_PENDING_REVS: f64 = 25.0;

const UNSTEADY: &str = "The cut was too short or too unsteady";

/// One account for each row of the policy.
#[derive(Debug)]
pub(crate) struct Ledger(Vec<Account>);

#[derive(Clone, Debug, Default)]
struct Account {
    samples: u64,
    judged: u64,
    unseen: u64,
    /// The present runs, in samples.
    pending_run: u64,
    unseen_run: u64,
    /// Why it last could not look.
    cause: String,
    /// What has already cost the pass its "good", whatever follows.
    missed: Option<Gap>,
}

/// Why a check cannot vouch for a cut.
#[derive(Clone, Debug, PartialEq)]
enum Gap {
    Doubt(String),
    Unseen(String),
}

impl Default for Ledger {
    fn default() -> Self {
        Self(vec![Account::default(); POLICY.len()])
    }
}

impl Ledger {
    /// Takes the coverage of each check, for the last `step_s` of a cut.
    pub(crate) fn enter(
        &mut self,
        step_s: f64,
        rpm: Option<f64>,
        coverages: impl Iterator<Item = Coverage>,
    ) {
        let patience_s =
            rpm.map_or(0.0, |rpm| LONGEST_PENDING_REVS * 60.0 / rpm).max(LONGEST_PENDING_S);
        for (account, coverage) in self.0.iter_mut().zip(coverages) {
            account.enter(coverage, step_s, patience_s);
        }
    }

    /// Why the cut so far is in doubt.
    pub(crate) fn doubts_so_far(&self) -> Vec<String> {
        self.in_words(Account::gap_so_far)
    }

    /// Why the cut, which has ended, is not good.
    pub(crate) fn doubts(&self) -> Vec<String> {
        if self.0.iter().all(|account| account.samples == 0) {
            return vec![format!("{UNSTEADY} to be judged.")];
        }
        self.in_words(Account::gap)
    }

    /// Whether the cut, which has ended, is known to be free of what raises this kind of alarm.
    pub(crate) fn has_covered(&self, kind: Kind) -> bool {
        POLICY
            .iter()
            .zip(&self.0)
            .all(|(row, account)| !row.finds(kind) || account.judged > 0 && account.gap().is_none())
    }

    /// Something else has looked for this kind of alarm, in a cut that was too short for its check.
    pub(crate) fn vouch(&mut self, kind: Kind) {
        let accounts = POLICY.iter().zip(&mut self.0).filter(|(row, _)| row.finds(kind));
        accounts.for_each(|(_, account)| account.judged += 1);
    }

    /// One sentence for each cause.
    fn in_words(&self, gap: fn(&Account) -> Option<Gap>) -> Vec<String> {
        let mut gaps: Vec<(Gap, Vec<&str>)> = Vec::new();
        for (row, gap) in POLICY.iter().zip(&self.0).filter_map(|(row, it)| Some((row, gap(it)?))) {
            let name = Some(row.name).filter(|name| !name.is_empty());
            match gaps.iter_mut().find(|(known, _)| *known == gap) {
                Some((_, names)) => names.extend(name),
                None => gaps.push((gap, name.into_iter().collect())),
            }
        }
        let sentence = |(gap, names): (Gap, Vec<&str>)| match gap {
            Gap::Doubt(sentence) => sentence,
            Gap::Unseen(cause) if names.is_empty() => format!("{cause}."),
            Gap::Unseen(cause) => {
                format!("{cause}, so {} could not be checked.", in_a_list(&names))
            }
        };
        gaps.into_iter().map(sentence).collect()
    }
}

impl Account {
    fn enter(&mut self, coverage: Coverage, step_s: f64, patience_s: f64) {
        let (pending_run, unseen_run) = (take(&mut self.pending_run), take(&mut self.unseen_run));
        self.samples += u64::from(coverage != Coverage::NotNeeded);
        let missed = match coverage {
            Coverage::NotNeeded => None,
            Coverage::Judged => {
                self.judged += 1;
                None
            }
            Coverage::Pending => {
                self.pending_run = pending_run + 1;
                (self.pending_run as f64 * step_s > patience_s)
                    .then(|| Gap::Unseen(UNSTEADY.to_owned()))
            }
            Coverage::Doubt(sentence) => Some(Gap::Doubt(sentence)),
            Coverage::Unseen(cause) => {
                (self.unseen, self.unseen_run, self.cause) =
                    (self.unseen + 1, unseen_run + 1, cause);
                (self.unseen_run as f64 * step_s > LONGEST_UNSEEN_S)
                    .then(|| Gap::Unseen(self.cause.clone()))
            }
        };
        self.missed = self.missed.take().or(missed);
    }

    fn gap_so_far(&self) -> Option<Gap> {
        self.missed
            .clone()
            .or_else(|| (self.unseen_run > 0).then(|| Gap::Unseen(self.cause.clone())))
    }

    fn gap(&self) -> Option<Gap> {
        if self.missed.is_some() {
            self.missed.clone()
        } else if self.unseen as f64 > MOST_UNSEEN_SHARE * self.samples as f64 {
            Some(Gap::Unseen(self.cause.clone()))
        } else {
            (self.samples > 0 && self.judged == 0).then(|| Gap::Unseen(UNSTEADY.to_owned()))
        }
    }
}
