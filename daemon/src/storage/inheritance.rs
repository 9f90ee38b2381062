//! What a store held that opened only after the monitor had started.
//!
//! Such a monitor counts its passes and parts from 1, and knows no baseline or teaching. Until it
//! has been handed the stored values, all that it sends is joined to them, so that it overwrites
//! nothing.

use std::sync::Arc;

use lathewatch_analysis::{
    cycle::{CycleLearned, PartSummary, TaughtProgram},
    monitor::Learned,
};

#[derive(Clone, Debug, Default)]
pub(super) struct Inheritance {
    stored: Learned,
    /// The monitor's own count of passes when it was handed the stored values.
    handed_over_at: Option<u64>,
    /// The same two, of parts.
    stored_cycle: Arc<CycleLearned>,
    parts_handed_over_at: Option<u64>,
}

impl Inheritance {
    pub(super) fn new(stored: Learned, stored_cycle: CycleLearned) -> Self {
        Self { stored, stored_cycle: stored_cycle.into(), ..Self::default() }
    }

    pub(super) fn is_due(&self) -> bool {
        self.handed_over_at.is_none()
    }

    /// What the monitor must go on from, in place of `learned`.
    pub(super) fn hand_over(&mut self, learned: &Learned) -> Learned {
        let joined = self.join(learned);
        self.handed_over_at = Some(learned.passes);
        joined
    }

    /// As [`Self::hand_over`]. A program that was just taught is the better one.
    pub(super) fn hand_over_cycle(&mut self, learned: &CycleLearned) -> CycleLearned {
        let mut joined = CycleLearned::clone(&self.stored_cycle);
        joined.parts = joined.parts.saturating_add(learned.parts);
        joined.programs.extend(learned.programs.clone());
        self.parts_handed_over_at = Some(learned.parts);
        joined
    }

    /// The stored programs, until the monitor has them.
    pub(super) fn programs_due(&self) -> impl Iterator<Item = (&String, &TaughtProgram)> {
        self.stored_cycle.programs.iter().filter(|_| self.is_due())
    }

    /// Gives a part and its passes the numbers that they have in the store.
    pub(super) fn renumber(&self, part: &mut PartSummary) {
        if self.parts_handed_over_at.is_none_or(|last| part.number <= last) {
            part.number = part.number.saturating_add(self.stored_cycle.parts);
        }
        for pass in part.operations.iter_mut().flat_map(|operation| &mut operation.passes) {
            *pass = self.pass_number(*pass);
        }
    }

    /// The number in the store of the pass that the monitor calls `number`.
    pub(super) fn pass_number(&self, number: u64) -> u64 {
        if self.is_early(number) { number.saturating_add(self.stored.passes) } else { number }
    }

    pub(super) fn join(&self, learned: &Learned) -> Learned {
        let mut joined = learned.clone();
        if !self.is_early(learned.passes) {
            return joined;
        }
        let Learned { passes: _, mut baselines, wear, mut zero_n } = self.stored.clone();
        // A baseline that was just marked, or a zero just read, is the better one.
        baselines.append(&mut joined.baselines);
        zero_n.append(&mut joined.zero_n);
        // Not so a wear trend, which has taken a worn tool for new.
        for (job, trends) in wear {
            joined.wear.entry(job).or_default().extend(trends);
        }
        Learned { passes: self.pass_number(learned.passes), baselines, wear: joined.wear, zero_n }
    }

    fn is_early(&self, number: u64) -> bool {
        self.handed_over_at.is_none_or(|last| number <= last)
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn early_passes_follow_the_stored_ones_and_later_ones_keep_their_numbers() {
        let learned = |passes: u64, job: &str, mark: u64| -> Learned {
            serde_json::from_value(json!({
                "passes": passes, "baselines": {job: {}}, "zero_n": {"front.radial": mark},
                "wear": {"rod": {"front": {"passes": mark}}},
            }))
            .unwrap()
        };
        let (stored, early) = (learned(40, "axle", 1), learned(2, "rod", 2));
        let mut inheritance = Inheritance::new(stored.clone(), CycleLearned::default());
        assert_eq!(inheritance.pass_number(50), 90);
        let joined = inheritance.hand_over(&early);
        assert!(joined.baselines.keys().eq(["axle", "rod"]));
        assert_eq!(
            (joined.passes, &joined.wear, &joined.zero_n),
            (42, &stored.wear, &early.zero_n)
        );
        // Pass 2 comes again when its surface has been measured.
        assert_eq!([2, 43].map(|number| inheritance.pass_number(number)), [42, 43]);
        let later = learned(42, "rod", 3);
        assert_eq!((inheritance.join(&early), inheritance.join(&later)), (joined, later));
    }
}
