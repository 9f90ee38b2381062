//! Opens the daemon's store: at the start if it can, and else as soon as it can.

use std::{
    collections::BTreeSet,
    sync::Arc,
    time::{Duration, Instant},
};

use anyhow::ensure;

use super::{
    claim::Claim, inheritance::Inheritance, learned::DamagedValue, records::Records, store::Store,
};

const RETRY_AFTER: Duration = Duration::from_secs(2);
/// A try that has much to copy to a full disk is slow, and must leave time for other work.
const REST_PER_TRY: u32 = 10;

pub(crate) struct StoreOpener {
    pub(crate) store: Arc<Store>,
    claim: Arc<Claim>,
    max_passes: u32,
    due: Instant,
}

impl StoreOpener {
    /// A store that cannot be opened says so, and keeps its history in memory.
    pub(crate) fn new(claim: Arc<Claim>, max_passes: u32) -> anyhow::Result<Self> {
        let store = open(&claim).or_else(|cause| Store::unopened(&claim.dir, &cause))?;
        Ok(Self { store: store.into(), claim, max_passes, due: Instant::now() + RETRY_AFTER })
    }

    /// This and the next are for the one thread that writes the history.
    pub(crate) fn retry_if_due(&mut self) {
        if Instant::now() >= self.due {
            self.retry();
        }
    }

    pub(crate) fn retry(&mut self) {
        let began = Instant::now();
        if self.store.is_unopened()
            && let Err(cause) = self.move_to_disk()
        {
            self.store.report_unopened(&cause);
        }
        self.due = Instant::now() + RETRY_AFTER.max(began.elapsed() * REST_PER_TRY);
    }

    /// At the end: says what never reached the disk.
    pub(crate) fn report_loss(&self) {
        if self.store.is_unopened()
            && let Ok((passes, events)) = self.store.taken_in()
        {
            let parts = also_parts(self.store.parts_taken_in().unwrap_or(0));
            tracing::error!(
                "the store could not be opened, so {parts}{passes} passes, {events} events and what was learned are lost"
            );
        }
    }

    fn move_to_disk(&self) -> anyhow::Result<()> {
        let (memory, disk) = (&self.store, open(&self.claim)?);
        let knew_disk = memory.was_read();
        let (stored_cycle, untaught) = disk.cycle_learned()?;
        let (stored, mut damaged) = disk.learned()?;
        let programs = memory.taught_now().clone();
        // Only a monitor that has read the disk can have undone what is there.
        let undone = stored_cycle.programs.keys().filter(|_| knew_disk);
        let names = programs.keys().chain(undone).map(String::as_str);
        let retaught: BTreeSet<_> = names
            .chain(untaught.iter().filter_map(DamagedValue::program))
            .map(str::to_owned)
            .collect();
        damaged.extend(untaught);
        *disk.taught_now() = programs;
        let (learned, _) = memory.learned()?;
        // A monitor that has read the disk before needs nothing from it.
        let is_new = learned == Default::default();
        let learned = if knew_disk && is_new { stored.clone() } else { learned };
        *disk.inheritance() = if knew_disk {
            memory.inheritance().clone()
        } else {
            Some(Inheritance::new(stored, stored_cycle))
        };
        let records = Records {
            passes: memory.whole_passes()?.into(),
            events: memory.events(usize::MAX)?.into_iter().rev().collect(),
            parts: memory.whole_parts()?.into(),
            retaught,
            learned: Some(learned.into()),
            damaged,
            ..Records::default()
        };
        let (passes, events) = memory.taken_in()?;
        let parts = memory.parts_taken_in()?.saturating_sub(records.parts.len() as u64);
        let saved = disk.save(&records, self.max_passes);
        ensure!(saved, "the store in {} cannot be written", self.claim.dir.display());
        memory.continue_in(disk);
        let [passes, events] = [(passes, records.passes.len()), (events, records.events.len())]
            .map(|(taken_in, kept)| taken_in.saturating_sub(kept as u64));
        if parts + passes + events > 0 {
            let parts = also_parts(parts);
            memory.report_damage(format!(
                "the oldest {parts}{passes} passes and {events} events did not fit in memory while the store could not be opened, and are lost"
            ));
        }
        Ok(())
    }
}

/// The start of a list of what is lost, where parts are.
fn also_parts(count: u64) -> String {
    if count > 0 { format!("{count} parts, ") } else { String::new() }
}

fn open(claim: &Claim) -> anyhow::Result<Store> {
    claim.take()?;
    Store::open(&claim.dir)
}

#[cfg(test)]
mod tests {
    use std::fs;

    use lathewatch_analysis::monitor::{Output, PassSummary, TracePoint};

    use super::*;
    use crate::{
        storage::{Backlog, Outbox},
        system::clock::TimedOutput,
    };

    #[test]
    fn passes_and_points_wait_for_the_folder_and_those_past_the_bound_are_counted() {
        for (max_passes, kept, problem) in [(5000, 130, None), (120, 120, Some("oldest 10 passes"))]
        {
            let root = tempfile::tempdir().unwrap();
            let dir = root.path().join("state");
            fs::write(&dir, "in the way").unwrap();
            let claim = Claim::new(dir.clone(), "lathe").into();
            let mut opener = StoreOpener::new(claim, max_passes).unwrap();
            let store = Arc::clone(&opener.store);
            let backlog = Backlog::new(Arc::clone(&store), max_passes);
            let outbox = Outbox::new(Arc::clone(&store), 1000);
            for number in 1..=130 {
                let trace = vec![TracePoint::default()];
                let pass = PassSummary { number, trace, ..PassSummary::default() };
                backlog.add(TimedOutput::of_monitor(0, Output::Pass(pass.into())));
                backlog.save();
            }
            outbox.push("a\n".to_owned(), 1);
            opener.retry();
            assert!(store.problem().unwrap().contains("tried again"));

            fs::remove_file(&dir).unwrap();
            opener.retry();
            outbox.push("b\n".to_owned(), 1);
            let disk = Arc::new(Store::read_only(&dir).unwrap());
            assert_eq!(disk.passes(None, 999).unwrap().len(), kept);
            let curves = |number| disk.pass(number).unwrap().unwrap().summary.trace.len();
            assert_eq!([30, 31, 130].map(curves), [0, 1, 1]);
            assert_eq!(Outbox::new(disk, 1000).points(), 2);
            assert_eq!(store.problem().is_some(), problem.is_some());
            assert!(store.problem().unwrap_or_default().contains(problem.unwrap_or_default()));
        }
    }
}
