//! Reads and writes the learned values, and sets aside those that are damaged.

use std::collections::BTreeSet;

use lathewatch_analysis::monitor::Learned;
use rusqlite::{Connection, OptionalExtension, params, types::ValueRef};

use super::{
    salvage::salvage,
    values::{RawValue, ValuePath, split},
};
use crate::{
    storage::{
        rows::bytes,
        store::{Store, json},
    },
    system::clock::now_ns,
};

/// Made with the first write, so that an older store opens even on a full disk.
const TABLES: &str = "
    CREATE TABLE IF NOT EXISTS learned_values (path TEXT NOT NULL, value TEXT NOT NULL);
    CREATE TABLE IF NOT EXISTS learned_damaged (
        time_ms INTEGER NOT NULL, name TEXT NOT NULL, cause TEXT NOT NULL, value TEXT NOT NULL);";

/// The status names this many, and the log all.
const MAX_NAMED: usize = 5;

#[derive(Debug)]
pub(crate) struct DamagedValue {
    raw: RawValue,
    cause: String,
}

impl DamagedValue {
    /// What was taught of a program.
    pub(in crate::storage) fn taught(program: &str, json: Vec<u8>, cause: String) -> Self {
        Self { raw: RawValue { path: ValuePath::new(&["taught", program]), json }, cause }
    }

    /// Whose teaching it is, if it is one.
    pub(in crate::storage) fn program(&self) -> Option<&str> {
        match &self.raw.path.0[..] {
            [table, program] if table == "taught" => Some(program),
            _ => None,
        }
    }
}

impl Store {
    /// All that is sound. The damaged values are reported, and must be [`set_aside`] with the next
    /// [`write`], which overwrites the place where they were.
    pub(in crate::storage) fn learned(&self) -> anyhow::Result<(Learned, Vec<DamagedValue>)> {
        let (whole, spares, last_pass) = self.with(|db| {
            let whole = db.query_row("SELECT state FROM learned", [], |row| bytes(row, 0));
            let last = db.query_row("SELECT max(number) FROM passes", [], |row| {
                row.get::<_, Option<u64>>(0)
            });
            Ok((whole.optional()?, spares(db)?, last?))
        })?;
        self.note_read();
        let (mut learned, mut loaded, mut damaged) =
            (Learned::default(), BTreeSet::new(), Vec::new());
        for raw in whole.map(|whole| candidates(whole, spares)).unwrap_or_default() {
            match raw.load(&mut learned) {
                Ok(()) => drop(loaded.insert(raw.path)),
                Err(cause) => damaged.push(DamagedValue { raw, cause: format!("{cause:#}") }),
            }
        }
        // Even if the count is lost, a new pass must not take an old one's number.
        learned.passes = learned.passes.max(last_pass.unwrap_or(0));
        if !damaged.is_empty() {
            self.report_damage(describe(&damaged, &loaded));
        }
        Ok((learned, damaged))
    }
}

/// The values to load. Of two with one path, the later has the last word if it is sound.
fn candidates(whole: Vec<u8>, mut spares: Vec<RawValue>) -> Vec<RawValue> {
    let mut values = Vec::new();
    if let Ok(parsed) = serde_json::from_slice(&whole) {
        split(ValuePath::default(), parsed, &mut values);
    } else {
        if spares.is_empty() {
            values = salvage(&whole);
        }
        values.push(RawValue { path: ValuePath::default(), json: whole });
    }
    // An earlier release may have forgotten a value since, and left its copy behind.
    spares.retain(|spare| values.iter().any(|value| spare.path.0.starts_with(&value.path.0)));
    spares.extend(values);
    spares
}

fn spares(db: &Connection) -> rusqlite::Result<Vec<RawValue>> {
    if !db.table_exists(None, "learned_values")? {
        return Ok(Vec::new());
    }
    let mut rows = db.prepare("SELECT path, value FROM learned_values")?;
    let rows = rows.query_map([], |row| {
        let path = ValuePath(serde_json::from_slice(&bytes(row, 0)?).unwrap_or_default());
        Ok(RawValue { path, json: bytes(row, 1)? })
    })?;
    rows.collect()
}

fn describe(damaged: &[DamagedValue], loaded: &BTreeSet<ValuePath>) -> String {
    let mut names = Vec::new();
    for DamagedValue { raw: RawValue { path, .. }, cause } in damaged {
        let name = match loaded.contains(path) {
            true => format!("{path} (its other copy is used)"),
            false => path.to_string(),
        };
        tracing::warn!("{path} is damaged: {}", cause.replace(char::is_control, " "));
        if !names.contains(&name) {
            names.push(name.replace(char::is_control, " "));
        }
    }
    if names.len() > MAX_NAMED {
        let more = names.split_off(MAX_NAMED).len();
        names.push(format!("{more} more"));
    }
    format!(
        "damaged, and set aside in the table learned_damaged: {}. The {} learned values that could be read are in use",
        names.join(", "),
        loaded.len()
    )
}

/// Within the caller's transaction, so that nothing is overwritten unless it was set aside.
pub(in crate::storage) fn set_aside(
    db: &Connection,
    damaged: &[DamagedValue],
) -> rusqlite::Result<()> {
    for DamagedValue { raw, cause } in damaged {
        db.execute_batch(TABLES)?;
        // As text, so that it can be read and mended, but byte for byte.
        let value = rusqlite::types::ToSqlOutput::Borrowed(ValueRef::Text(&raw.json));
        let row = params![now_ns() / 1_000_000, raw.path.to_string(), cause, value];
        db.execute("INSERT INTO learned_damaged VALUES (?, ?, ?, ?)", row)?;
    }
    Ok(())
}

pub(in crate::storage) fn write(db: &Connection, learned: &Learned) -> rusqlite::Result<()> {
    db.execute_batch(TABLES)?;
    let whole = json(learned)?;
    db.execute("INSERT OR REPLACE INTO learned VALUES (1, ?)", [&whole])?;
    let mut values = Vec::new();
    split(ValuePath::default(), serde_json::from_str(&whole).unwrap_or_default(), &mut values);
    db.execute("DELETE FROM learned_values", [])?;
    for RawValue { path, json: value } in values {
        db.prepare_cached("INSERT INTO learned_values VALUES (?, ?)")?
            .execute(params![json(&path.0)?, String::from_utf8_lossy(&value)])?;
    }
    Ok(())
}
