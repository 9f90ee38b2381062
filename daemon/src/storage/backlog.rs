//! Passes, parts, events and what was learned or taught, on their way into the store.
//!
//! A slow disk, a hung one and a full one all leave them waiting here. The lock is never held while
//! the disk is asked, so the monitor can always add more.

use std::{
    collections::VecDeque,
    mem,
    sync::{
        Arc, Mutex,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
};

use lathewatch_analysis::{
    cycle::{CycleLearned, CycleOutput},
    monitor::Learned,
};

use super::{
    learned::DamagedValue,
    records::{Records, StoredPart, remove_curves},
    store::Store,
};
use crate::system::{clock::TimedOutput, fault::LastingFault, worker::lock};

/// As many as the history holds by default, so what is given up here it would have deleted. This
/// and the other bounds on passes hold for parts too.
const MAX_WAITING_PASSES: usize = 5000;
pub(crate) const MAX_WAITING_EVENTS: usize = 100_000;
/// The curves of a pass take up to a few hundred kilobytes. Older passes wait without them.
const MAX_WAITING_CURVES: usize = 100;
/// In one transaction, so that a long backlog needs no more spare disk than it will fill.
const BATCH_PASSES: usize = 10;
const BATCH_EVENTS: usize = 1000;

pub(crate) struct Backlog {
    store: Arc<Store>,
    max_passes: u32,
    waiting: Mutex<Records>,
    given_up: AtomicU64,
    /// Stays for the rest of the run, so that somebody sees it.
    loss: LastingFault,
}

impl Backlog {
    pub(crate) fn new(store: Arc<Store>, max_passes: u32) -> Self {
        Self {
            max_passes: store.capacity(max_passes),
            store,
            waiting: Mutex::default(),
            given_up: AtomicU64::new(0),
            loss: LastingFault::default(),
        }
    }

    /// What the store has learned. Any value that is damaged is set aside with the next save.
    pub(crate) fn load_learned(&self) -> anyhow::Result<(Learned, CycleLearned)> {
        // In this order, since the store counts as read once the learned values are.
        let (cycle, untaught) = self.store.cycle_learned()?;
        let (learned, damaged) = self.store.learned()?;
        self.store.set_taught_now(&cycle);
        let mut waiting = lock(&self.waiting);
        if !damaged.is_empty() {
            (waiting.learned, waiting.damaged) = (Some(Box::new(learned.clone())), damaged);
        }
        waiting
            .retaught
            .extend(untaught.iter().filter_map(DamagedValue::program).map(str::to_owned));
        waiting.damaged.extend(untaught);
        Ok((learned, cycle))
    }

    /// Never waits for the disk.
    pub(crate) fn add(&self, mut timed: TimedOutput) {
        if let CycleOutput::Taught { program, taught } = &mut timed.output {
            let mut programs = self.store.taught_now();
            match taught.take() {
                Some(taught) => programs.insert(program.clone(), taught.into()),
                None => programs.remove(program),
            };
        }
        let mut waiting = lock(&self.waiting);
        waiting.add(timed);
        self.trim(&mut waiting);
    }

    /// Saves what waits now, oldest first. What the store refuses waits for the next call.
    pub(crate) fn save(&self) {
        let batches = {
            let Records { passes, parts, events, learned, retaught, .. } = &*lock(&self.waiting);
            let batches = passes
                .len()
                .max(parts.len())
                .div_ceil(BATCH_PASSES)
                .max(events.len().div_ceil(BATCH_EVENTS));
            batches.max((learned.is_some() || !retaught.is_empty()).into())
        };
        for _ in 0..batches {
            let batch = self.take_batch();
            if !self.store.save(&batch, self.max_passes) {
                return self.put_back(batch);
            }
        }
    }

    /// Passes, parts, events, taught programs and sets of learned values that wait.
    pub(crate) fn waiting(&self) -> usize {
        let Records { passes, parts, events, learned, retaught, .. } = &*lock(&self.waiting);
        passes.len() + parts.len() + retaught.len() + events.len() + usize::from(learned.is_some())
    }

    /// Passes, parts and events that were past the bounds.
    pub(crate) fn given_up(&self) -> u64 {
        self.given_up.load(Relaxed)
    }

    pub(crate) fn problem(&self) -> Option<String> {
        self.loss.get()
    }

    fn take_batch(&self) -> Records {
        fn oldest<T>(queue: &mut VecDeque<T>, most: usize) -> VecDeque<T> {
            queue.drain(..most.min(queue.len())).collect()
        }
        let mut waiting = lock(&self.waiting);
        Records {
            passes: oldest(&mut waiting.passes, BATCH_PASSES),
            events: oldest(&mut waiting.events, BATCH_EVENTS),
            parts: oldest(&mut waiting.parts, BATCH_PASSES),
            retaught: mem::take(&mut waiting.retaught),
            learned: waiting.learned.take(),
            damaged: mem::take(&mut waiting.damaged),
            ..Records::default()
        }
    }

    fn put_back(&self, batch: Records) {
        let mut waiting = lock(&self.waiting);
        batch.passes.into_iter().rev().for_each(|pass| waiting.passes.push_front(pass));
        batch.events.into_iter().rev().for_each(|event| waiting.events.push_front(event));
        batch.parts.into_iter().rev().for_each(|part| waiting.parts.push_front(part));
        waiting.retaught.extend(batch.retaught);
        waiting.learned = waiting.learned.take().or(batch.learned);
        waiting.damaged = batch.damaged;
        self.trim(&mut waiting);
    }

    fn trim(&self, Records { passes, parts, events, .. }: &mut Records) {
        // Only so many can have crossed the line since the last call.
        let older = passes.iter_mut().rev().skip(MAX_WAITING_CURVES).take(BATCH_PASSES + 1);
        older.for_each(|pass| remove_curves(&mut pass.summary));
        let older = parts.iter_mut().rev().skip(MAX_WAITING_CURVES).take(BATCH_PASSES + 1);
        older.for_each(StoredPart::remove_traces);
        let given_up = parts.drain(..parts.len().saturating_sub(MAX_WAITING_PASSES)).len()
            + passes.drain(..passes.len().saturating_sub(MAX_WAITING_PASSES)).len()
            + events.drain(..events.len().saturating_sub(MAX_WAITING_EVENTS)).len();
        if given_up > 0 {
            self.given_up.fetch_add(given_up as u64, Relaxed);
            self.loss.report(format!(
                "more than {MAX_WAITING_PASSES} passes or parts, or {MAX_WAITING_EVENTS} events waited for the store, and the oldest are lost; check the disk"
            ));
        }
    }
}

#[cfg(test)]
mod tests {
    use lathewatch_analysis::cycle::{PartSummary, PartVerdict};
    use lathewatch_analysis::monitor::{Output, PassSummary, TracePoint, Verdict};
    use serde_json::json;

    use super::*;

    fn pass(number: u64, verdict: Verdict, zero_ns: i64) -> TimedOutput {
        let trace = vec![TracePoint::default(); 10];
        let summary = PassSummary { number, verdict, trace, end_s: 2.0, ..PassSummary::default() };
        TimedOutput::of_monitor(zero_ns, Output::Pass(Box::new(summary)))
    }

    fn ended(reasons: Option<&str>) -> TimedOutput {
        let mut event = json!({"kind": "pass", "state": "ended", "t_s": 2.0, "message": ""});
        reasons.into_iter().for_each(|reasons| event["reasons"] = reasons.into());
        TimedOutput::of_monitor(0, Output::Event(serde_json::from_value(event).unwrap()))
    }

    fn save(backlog: &Backlog, outputs: impl IntoIterator<Item = TimedOutput>) {
        outputs.into_iter().for_each(|timed| backlog.add(timed));
        backlog.save();
    }

    fn numbers(store: &Store, before: Option<u64>, limit: usize) -> Vec<u64> {
        store.passes(before, limit).unwrap().iter().map(|pass| pass.summary.number).collect()
    }

    fn in_memory() -> Backlog {
        Backlog { max_passes: 9000, ..Backlog::new(Store::in_memory().unwrap().into(), 1) }
    }

    fn limit_pages(store: &Store, pages: u32) {
        store.with(|db| db.pragma_update(None, "max_page_count", pages)).unwrap();
    }

    #[test]
    fn the_newest_passes_outlive_a_restart() {
        let dir = tempfile::tempdir().unwrap();
        let backlog = Backlog::new(Store::open(dir.path()).unwrap().into(), 3);
        save(&backlog, (1..=5).map(|n| pass(n, Verdict::Good, 0)));
        drop(backlog);
        let store = Store::read_only(dir.path()).unwrap();
        assert_eq!(numbers(&store, None, usize::MAX), [5, 4, 3]);
        assert_eq!(numbers(&store, Some(5), 1), [4]);
        assert!(store.passes(None, 1).unwrap()[0].summary.trace.is_empty());
        assert_eq!(store.pass(4).unwrap().unwrap().summary.trace.len(), 10);
        assert_eq!(store.pass(u64::MAX).unwrap(), None);
        assert_eq!(store.learned().unwrap().0.passes, 5);
    }

    #[test]
    fn a_pass_that_comes_again_keeps_its_time_and_reasons_and_the_next_has_its_own() {
        let backlog = in_memory();
        save(&backlog, [ended(Some("One.\nTwo.")), pass(1, Verdict::Unsure, 1_000_000_000)]);
        // A touch that was no cut ends too, but no pass follows.
        save(&backlog, [ended(None), pass(1, Verdict::Alarm, 9_000_000_000)]);
        save(&backlog, [ended(None), pass(2, Verdict::Good, 0)]);
        let [second, first] = &backlog.store.passes(None, 9).unwrap()[..] else { panic!() };
        assert_eq!((first.started_ms, first.ended_ms), (1000, 3000));
        assert_eq!(first.summary.verdict, Verdict::Alarm);
        assert_eq!(first.reasons, ["One.", "Two."]);
        assert!(second.reasons.is_empty());
    }

    #[test]
    fn a_day_of_passes_and_what_was_learned_wait_out_a_full_disk() {
        let backlog = in_memory();
        let store = &backlog.store;
        limit_pages(store, 1);
        let learned = Learned { passes: 777, ..Learned::default() };
        save(&backlog, [TimedOutput::of_monitor(0, Output::Learned(learned.clone().into()))]);
        for number in 1..=300 {
            (0..10).for_each(|_| backlog.add(ended(None)));
            backlog.add(pass(number, Verdict::Good, 0));
        }
        backlog.save();
        assert!(store.problem().unwrap().contains("full"));
        limit_pages(store, 100_000);
        backlog.save();
        assert!(numbers(store, None, 999).into_iter().eq((1..=300).rev()));
        assert_eq!(store.events(9999).unwrap().len(), 3000);
        assert_eq!(store.learned().unwrap().0, learned);
        let has_curves = |number| !store.pass(number).unwrap().unwrap().summary.trace.is_empty();
        assert_eq!([1, 200, 201, 300].map(has_curves), [false, false, true, true]);
        assert_eq!((backlog.waiting(), backlog.given_up(), store.problem()), (0, 0, None));
    }

    #[test]
    fn past_the_bounds_the_oldest_are_counted_and_that_is_said() {
        let (backlog, event) = (in_memory(), ended(None));
        (1..=5002).for_each(|number| backlog.add(pass(number, Verdict::Good, 0)));
        (0..100_003).for_each(|_| backlog.add(event.clone()));
        assert_eq!((backlog.waiting(), backlog.given_up()), (105_000, 5));
        assert_eq!(lock(&backlog.waiting).passes[0].summary.number, 3);
        assert!(backlog.problem().unwrap().contains("the oldest are lost"));
    }

    #[test]
    fn parts_wait_out_a_full_disk_are_bounded_and_may_come_again() {
        let store = Arc::new(Store::in_memory().unwrap());
        let backlog = Backlog::new(Arc::clone(&store), 30);
        let add = |number, verdict| {
            let mut part = PartSummary::default();
            (part.number, part.verdict) = (number, verdict);
            backlog.add(TimedOutput { zero_ns: 0, output: CycleOutput::Part(part.into()) });
            backlog.save();
        };
        limit_pages(&store, 1);
        (1..=40).for_each(|number| add(number, PartVerdict::Taught));
        assert_eq!((backlog.waiting(), store.last_part().unwrap()), (40, 0));
        limit_pages(&store, 100_000);
        // One that still waits, one that is stored, and one that the bound has deleted.
        [39, 20, 5].into_iter().for_each(|number| add(number, PartVerdict::Unsure));
        let parts: Vec<_> =
            store.parts(None, 99).unwrap().into_iter().map(|it| it.summary).collect();
        assert!(parts.iter().map(|it| it.number).eq((11..=40).rev()));
        let refused = parts.iter().filter(|it| it.verdict == PartVerdict::Unsure);
        assert!(refused.map(|it| it.number).eq([39, 20]));
        assert_eq!(backlog.load_learned().unwrap().1.parts, 40);
    }
}
