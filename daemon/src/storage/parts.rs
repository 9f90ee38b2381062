//! The table of parts. It is made with the first part, so that an older store opens as it is.

use rusqlite::{Connection, Params, params};

use super::{
    inheritance::Inheritance,
    records::StoredPart,
    rows::{parsed, signed},
    store::{Store, json},
};

const TABLE: &str = "
    CREATE TABLE IF NOT EXISTS parts (
        number INTEGER PRIMARY KEY, started_ms INTEGER NOT NULL, ended_ms INTEGER NOT NULL,
        brief TEXT NOT NULL, summary TEXT NOT NULL);";

impl Store {
    /// The newest parts numbered below `before`, newest first, without their traces.
    pub(crate) fn parts(
        &self,
        before: Option<u64>,
        limit: usize,
    ) -> anyhow::Result<Vec<StoredPart>> {
        self.parts_from(
            "SELECT started_ms, ended_ms, brief FROM parts WHERE number < ?
             ORDER BY number DESC LIMIT ?",
            [signed(before.unwrap_or(u64::MAX)), signed(limit)],
        )
    }

    pub(crate) fn part(&self, number: u64) -> anyhow::Result<Option<StoredPart>> {
        let sql = "SELECT started_ms, ended_ms, summary FROM parts WHERE number = ?";
        Ok(self.parts_from(sql, [signed(number)])?.pop())
    }

    /// Oldest first.
    pub(super) fn whole_parts(&self) -> anyhow::Result<Vec<StoredPart>> {
        self.parts_from("SELECT started_ms, ended_ms, summary FROM parts ORDER BY number", ())
    }

    /// The number of the last part, which no bound deletes.
    pub(super) fn last_part(&self) -> anyhow::Result<u64> {
        // A number near the limit of SQLite's integers is damage, and would fail later writes.
        let sql = "SELECT coalesce(max(number), 0) FROM parts WHERE number BETWEEN 0 AND 1e15";
        self.with(|db| match db.table_exists(None, "parts")? {
            true => db.query_row(sql, [], |row| row.get(0)),
            false => Ok(0),
        })
    }

    /// The parts that an unopened store was given, with those that it has deleted.
    pub(super) fn parts_taken_in(&self) -> anyhow::Result<u64> {
        // A monitor that has read no store counts from 1.
        if self.was_read() {
            Ok(self.parts(None, usize::MAX)?.len() as u64)
        } else {
            self.last_part()
        }
    }

    fn parts_from(&self, sql: &str, params: impl Params + Copy) -> anyhow::Result<Vec<StoredPart>> {
        self.rows_of("parts", sql, params, |row| {
            Ok(StoredPart {
                started_ms: row.get(0)?,
                ended_ms: row.get(1)?,
                summary: parsed(row, 2)?,
            })
        })
    }
}

/// Within the caller's transaction. Of the newest `kept` parts, `traced` keep their traces.
pub(super) fn write(
    db: &Connection,
    part: &StoredPart,
    inheritance: Option<&Inheritance>,
    kept: u32,
    traced: u32,
) -> rusqlite::Result<()> {
    db.execute_batch(TABLE)?;
    let mut part = part.clone();
    inheritance.iter().for_each(|inheritance| inheritance.renumber(&mut part.summary));
    let (number, whole) = (part.summary.number, json(&part.summary)?);
    part.remove_traces();
    db.execute(
        "INSERT INTO parts VALUES (?1, ?2, ?3, ?4, ?5)
         ON CONFLICT DO UPDATE SET brief = ?4, summary = ?5",
        params![number, part.started_ms, part.ended_ms, json(&part.summary)?, whole],
    )?;
    // From the newest, since an older one may have come again.
    db.execute(
        "DELETE FROM parts WHERE number <= (SELECT max(number) FROM parts WHERE number < 1e15) - ?",
        [kept],
    )?;
    if traced < kept {
        let old = number.saturating_sub(traced.into());
        db.execute("UPDATE parts SET summary = brief WHERE number = ?", [old])?;
    }
    Ok(())
}
