//! Passes, events and what the monitor has learned.

use std::collections::VecDeque;

use lathewatch_analysis::monitor::{Event, Learned, Output, PassSummary};
use rusqlite::{OptionalExtension, Params, Row, params, types::Type};
use serde::{Serialize, de::DeserializeOwned};

use super::store::Store;
use crate::system::clock::{TimedOutput, nanoseconds};

/// The history holds this many events for each pass that it may hold.
const EVENTS_PER_PASS: u64 = 20;
/// A pass with its curves takes up to a few hundred kilobytes.
const MAX_PASSES_IN_MEMORY: u32 = 100;
/// What waits in memory while the disk is full.
const MAX_WAITING_PASSES: usize = 50;
const MAX_WAITING_EVENTS: usize = 2000;

/// Times are milliseconds of Unix time.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub(crate) struct StoredPass {
    pub(crate) started_ms: i64,
    pub(crate) ended_ms: i64,
    pub(crate) summary: PassSummary,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
pub(crate) struct StoredEvent {
    pub(crate) time_ms: i64,
    #[serde(flatten)]
    pub(crate) event: Event,
}

/// Outputs of the monitor that are not in the history yet, oldest first.
#[derive(Debug, Default)]
pub(crate) struct Records {
    pub(crate) passes: VecDeque<StoredPass>,
    pub(crate) events: VecDeque<StoredEvent>,
    learned: Option<Box<Learned>>,
}

impl Records {
    pub(crate) fn add(&mut self, TimedOutput { zero_ns, output }: TimedOutput) {
        let ms = |t_s| zero_ns.saturating_add(nanoseconds(t_s)) / 1_000_000;
        match output {
            Output::Event(event) => {
                self.events.push_back(StoredEvent { time_ms: ms(event.t_s), event });
            }
            Output::Pass(summary) => match self.passes.back_mut() {
                Some(last) if last.summary.number == summary.number => last.summary = *summary,
                _ => self.passes.push_back(StoredPass {
                    started_ms: ms(summary.start_s),
                    ended_ms: ms(summary.end_s),
                    summary: *summary,
                }),
            },
            Output::Learned(learned) => self.learned = Some(learned),
            Output::Point(_) => {}
        }
    }

    /// Forgets the oldest of what is too much to hold, and says how many.
    fn trim(&mut self) -> usize {
        let passes = self.passes.len().saturating_sub(MAX_WAITING_PASSES);
        let events = self.events.len().saturating_sub(MAX_WAITING_EVENTS);
        self.passes.drain(..passes).len() + self.events.drain(..events).len()
    }
}

impl Store {
    /// How many of `max_passes` it can hold.
    pub(crate) fn capacity(&self, max_passes: u32) -> u32 {
        if self.is_on_disk() { max_passes } else { max_passes.min(MAX_PASSES_IN_MEMORY) }
    }

    /// Moves `records` into the history. If the disk refuses, `records` keeps what memory allows for
    /// the next call; the result is how many records were given up.
    pub(crate) fn save(&self, records: &mut Records, max_passes: u32) -> usize {
        if records.passes.is_empty() && records.events.is_empty() && records.learned.is_none() {
            return 0;
        }
        let saved = self.write(|db| {
            for StoredPass { started_ms, ended_ms, summary } in &records.passes {
                db.execute(
                    "INSERT INTO passes VALUES (?1, ?2, ?3, ?4, ?5)
                     ON CONFLICT DO UPDATE SET brief = ?4, summary = ?5",
                    params![
                        summary.number,
                        started_ms,
                        ended_ms,
                        json(&brief(summary))?,
                        json(summary)?
                    ],
                )?;
                let oldest = summary.number.saturating_sub(max_passes.into());
                db.execute("DELETE FROM passes WHERE number <= ?", [oldest])?;
            }
            for StoredEvent { time_ms, event } in &records.events {
                db.prepare_cached("INSERT INTO events (time_ms, event) VALUES (?, ?)")?
                    .execute(params![time_ms, json(event)?])?;
            }
            db.execute(
                "DELETE FROM events WHERE id <= (SELECT max(id) FROM events) - ?",
                [u64::from(max_passes) * EVENTS_PER_PASS],
            )?;
            if let Some(learned) = &records.learned {
                db.execute("INSERT OR REPLACE INTO learned VALUES (1, ?)", [json(learned)?])?;
            }
            Ok(())
        });
        if saved.is_some() {
            *records = Records::default();
        }
        records.trim()
    }

    pub(crate) fn learned(&self) -> anyhow::Result<Learned> {
        let found = self.rows("SELECT state FROM learned", [], |row| parsed(row, 0))?.pop();
        let learned: Learned = found.unwrap_or_default();
        let last: Option<u64> = self.with(|db| {
            let sql = "SELECT number FROM passes ORDER BY number DESC LIMIT 1";
            db.query_row(sql, [], |row| row.get(0)).optional()
        })?;
        // Even if the state is lost, a new pass must not take an old one's number.
        Ok(Learned { passes: learned.passes.max(last.unwrap_or(0)), ..learned })
    }

    /// The newest passes numbered below `before`, newest first, without their curves.
    pub(crate) fn passes(
        &self,
        before: Option<u64>,
        limit: usize,
    ) -> anyhow::Result<Vec<StoredPass>> {
        self.rows(
            "SELECT started_ms, ended_ms, brief FROM passes WHERE number < ?
             ORDER BY number DESC LIMIT ?",
            [signed(before.unwrap_or(u64::MAX)), signed(limit)],
            stored_pass,
        )
    }

    pub(crate) fn pass(&self, number: u64) -> anyhow::Result<Option<StoredPass>> {
        let sql = "SELECT started_ms, ended_ms, summary FROM passes WHERE number = ?";
        Ok(self.rows(sql, [signed(number)], stored_pass)?.pop())
    }

    /// Newest first.
    pub(crate) fn events(&self, limit: usize) -> anyhow::Result<Vec<StoredEvent>> {
        let sql = "SELECT time_ms, event FROM events ORDER BY id DESC LIMIT ?";
        self.rows(sql, [signed(limit)], |row| {
            Ok(StoredEvent { time_ms: row.get(0)?, event: parsed(row, 1)? })
        })
    }

    /// One record that makes no sense does not hide the others.
    fn rows<T>(
        &self,
        sql: &str,
        params: impl Params + Copy,
        read: impl Fn(&Row<'_>) -> rusqlite::Result<T>,
    ) -> anyhow::Result<Vec<T>> {
        self.with(|db| {
            let mut statement = db.prepare_cached(sql)?;
            let rows = statement.query_map(params, |row| {
                Ok(read(row)
                    .inspect_err(|cause| tracing::warn!("skipped a record of the store: {cause}"))
                    .ok())
            })?;
            rows.filter_map(Result::transpose).collect()
        })
    }
}

/// A pass without its curves, which are nearly all of its size.
fn brief(summary: &PassSummary) -> PassSummary {
    let mut brief = summary.clone();
    brief.trace.clear();
    brief.vibration.spectra.clear();
    brief.vibration.baseline = None;
    brief.surface.iter_mut().for_each(|surface| surface.profile_um.clear());
    brief
}

fn stored_pass(row: &Row<'_>) -> rusqlite::Result<StoredPass> {
    Ok(StoredPass { started_ms: row.get(0)?, ended_ms: row.get(1)?, summary: parsed(row, 2)? })
}

fn signed(number: impl TryInto<i64>) -> i64 {
    number.try_into().unwrap_or(i64::MAX)
}

fn json(value: &impl Serialize) -> rusqlite::Result<String> {
    serde_json::to_string(value)
        .map_err(|cause| rusqlite::Error::ToSqlConversionFailure(cause.into()))
}

fn parsed<T: DeserializeOwned>(row: &Row<'_>, column: usize) -> rusqlite::Result<T> {
    serde_json::from_str(row.get_ref(column)?.as_str()?).map_err(|cause| {
        rusqlite::Error::FromSqlConversionFailure(column, Type::Text, cause.into())
    })
}

#[cfg(test)]
mod tests {
    use lathewatch_analysis::monitor::{TracePoint, Verdict};

    use super::*;

    fn pass(number: u64, verdict: Verdict, zero_ns: i64) -> TimedOutput {
        let trace = vec![TracePoint::default(); 100];
        let summary = PassSummary { number, verdict, trace, end_s: 2.0, ..PassSummary::default() };
        TimedOutput { zero_ns, output: Output::Pass(Box::new(summary)) }
    }

    fn save(store: &Store, outputs: impl IntoIterator<Item = TimedOutput>) -> Records {
        let mut records = Records::default();
        outputs.into_iter().for_each(|timed| records.add(timed));
        store.save(&mut records, 3);
        records
    }

    fn numbers(passes: Vec<StoredPass>) -> Vec<u64> {
        passes.iter().map(|pass| pass.summary.number).collect()
    }

    #[test]
    fn the_newest_passes_outlive_a_restart() {
        let dir = tempfile::tempdir().unwrap();
        save(&Store::open(dir.path()).unwrap(), (1..=5).map(|n| pass(n, Verdict::Good, 0)));
        let store = Store::read_only(dir.path()).unwrap();
        assert_eq!(numbers(store.passes(None, usize::MAX).unwrap()), [5, 4, 3]);
        assert_eq!(numbers(store.passes(Some(5), 1).unwrap()), [4]);
        assert!(store.passes(None, 1).unwrap()[0].summary.trace.is_empty());
        assert_eq!(store.pass(4).unwrap().unwrap().summary.trace.len(), 100);
        assert_eq!(store.pass(u64::MAX).unwrap(), None);
        assert_eq!(store.learned().unwrap().passes, 5);
    }

    #[test]
    fn a_pass_that_comes_again_keeps_its_time() {
        let store = Store::in_memory().unwrap();
        save(&store, [pass(1, Verdict::Good, 1_000_000_000)]);
        save(&store, [pass(1, Verdict::Alarm, 9_000_000_000)]);
        let stored = store.pass(1).unwrap().unwrap();
        assert_eq!((stored.started_ms, stored.ended_ms), (1000, 3000));
        assert_eq!(stored.summary.verdict, Verdict::Alarm);
    }

    #[test]
    fn news_waits_while_the_disk_is_full() {
        let store = Store::in_memory().unwrap();
        let limit = |pages| store.with(|db| db.pragma_update(None, "max_page_count", pages));
        limit(1).unwrap();
        let mut records = save(&store, [pass(1, Verdict::Good, 0)]);
        assert!(store.problem().unwrap().contains("full"));
        limit(1000).unwrap();
        store.save(&mut records, 3);
        assert_eq!((numbers(store.passes(None, 9).unwrap()), store.problem()), (vec![1], None));
    }
}
