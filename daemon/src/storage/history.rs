//! The tables of passes and events.

use lathewatch_analysis::monitor::PassSummary;
use rusqlite::{Row, params};
use serde::{Deserialize, Serialize};

use super::{
    learned, parts,
    records::{Records, StoredEvent, StoredPass, remove_curves},
    rows::{parsed, signed},
    store::{Store, json},
    taught,
};

/// The history holds this many events for each pass that it may hold.
const EVENTS_PER_PASS: u64 = 20;
/// A pass with its curves takes up to a few hundred kilobytes.
const MAX_PASSES_IN_MEMORY: u32 = 100;
/// Until the store opens. All but the newest wait without their curves.
const MAX_PASSES_UNOPENED: u32 = 5000;

/// The reasons are one more key beside the summary's own, which earlier releases pass over.
#[derive(Serialize)]
struct PassColumn<'a> {
    #[serde(flatten)]
    summary: &'a PassSummary,
    reasons: &'a [String],
}

#[derive(Deserialize)]
struct ReasonsOfColumn {
    #[serde(default)]
    reasons: Vec<String>,
}

impl Store {
    /// How many of `max_passes` it can hold.
    pub(super) fn capacity(&self, max_passes: u32) -> u32 {
        if self.is_on_disk() { max_passes } else { max_passes.min(MAX_PASSES_IN_MEMORY) }
    }

    /// Adds `records` to the history, all or none, and says whether it could.
    pub(super) fn save(&self, records: &Records, max_passes: u32) -> bool {
        let unopened = self.is_unopened();
        let max_passes = if unopened { max_passes.min(MAX_PASSES_UNOPENED) } else { max_passes };
        let inheritance = self.inheritance().clone().filter(|_| !unopened);
        let programs = self.taught_now().clone();
        let saved = self.write_history(|db| {
            learned::set_aside(db, &records.damaged)?;
            let traced = if unopened { MAX_PASSES_IN_MEMORY } else { max_passes };
            for part in &records.parts {
                parts::write(db, part, inheritance.as_ref(), max_passes, traced)?;
            }
            if !records.retaught.is_empty() || !records.parts.is_empty() {
                taught::write(db, &records.retaught, &programs, inheritance.as_ref())?;
            }
            for StoredPass { started_ms, ended_ms, reasons, summary } in &records.passes {
                let mut summary = summary.clone();
                if let Some(inheritance) = &inheritance {
                    summary.number = inheritance.pass_number(summary.number);
                }
                let text = |summary| json(&PassColumn { summary, reasons });
                let mut brief = summary.clone();
                remove_curves(&mut brief);
                db.execute(
                    "INSERT INTO passes VALUES (?1, ?2, ?3, ?4, ?5)
                     ON CONFLICT DO UPDATE SET brief = ?4, summary = ?5",
                    params![summary.number, started_ms, ended_ms, text(&brief)?, text(&summary)?],
                )?;
                let oldest = summary.number.saturating_sub(max_passes.into());
                db.execute("DELETE FROM passes WHERE number <= ?", [oldest])?;
                if unopened {
                    let old = summary.number.saturating_sub(MAX_PASSES_IN_MEMORY.into());
                    db.execute("UPDATE passes SET summary = brief WHERE number = ?", [old])?;
                }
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
                let joined = inheritance.as_ref().map(|inheritance| inheritance.join(learned));
                learned::write(db, joined.as_ref().unwrap_or(learned))?;
            }
            Ok(())
        });
        saved.is_some()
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

    /// Oldest first.
    pub(super) fn whole_passes(&self) -> anyhow::Result<Vec<StoredPass>> {
        let sql = "SELECT started_ms, ended_ms, summary FROM passes ORDER BY number";
        self.rows(sql, (), stored_pass)
    }

    /// The passes and events that an unopened store was given, with those that it has deleted.
    pub(super) fn taken_in(&self) -> anyhow::Result<(u64, u64)> {
        // A monitor that has read no store counts from 1.
        let passes = if self.was_read() { "count(*)" } else { "coalesce(max(number), 0)" };
        let sql = format!("SELECT {passes}, (SELECT coalesce(max(id), 0) FROM events) FROM passes");
        self.with(|db| db.query_row(&sql, [], |row| row.try_into()))
    }

    /// Newest first.
    pub(crate) fn events(&self, limit: usize) -> anyhow::Result<Vec<StoredEvent>> {
        let sql = "SELECT time_ms, event FROM events ORDER BY id DESC LIMIT ?";
        self.rows(sql, [signed(limit)], |row| {
            Ok(StoredEvent { time_ms: row.get(0)?, event: parsed(row, 1)? })
        })
    }
}

fn stored_pass(row: &Row<'_>) -> rusqlite::Result<StoredPass> {
    let ReasonsOfColumn { reasons } = parsed(row, 2)?;
    Ok(StoredPass {
        started_ms: row.get(0)?,
        ended_ms: row.get(1)?,
        reasons,
        summary: parsed(row, 2)?,
    })
}
