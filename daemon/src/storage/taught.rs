//! The table of taught programs. Each has a row of its own, so that damage to one costs no other.
//!
//! It is made with the first teaching, so that an older store opens as it is.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::ensure;
use lathewatch_analysis::cycle::{CycleLearned, TaughtProgram};
use rusqlite::{Connection, params};

use super::{
    inheritance::Inheritance,
    learned::DamagedValue,
    rows::bytes,
    store::{Store, TaughtPrograms, json},
};

const TABLE: &str =
    "CREATE TABLE IF NOT EXISTS taught (program TEXT PRIMARY KEY, value TEXT NOT NULL);";
/// The status names this many, and the log all.
const MAX_NAMED: usize = 5;

impl Store {
    /// By the program's name, as the file has them. One that is damaged is logged and left out.
    pub(crate) fn taught(&self) -> anyhow::Result<BTreeMap<String, TaughtProgram>> {
        Ok(self.read_taught()?.0)
    }

    /// All that is sound. The damaged programs are reported, and must go into the next save.
    pub(super) fn cycle_learned(&self) -> anyhow::Result<(CycleLearned, Vec<DamagedValue>)> {
        let (mut learned, (programs, damaged)) = (CycleLearned::default(), self.read_taught()?);
        (learned.parts, learned.programs) = (self.last_part()?, programs);
        let mut names: Vec<_> =
            damaged.iter().filter_map(DamagedValue::program).map(name).collect();
        if names.len() > MAX_NAMED {
            let more = names.split_off(MAX_NAMED).len();
            names.push(format!("{more} more"));
        }
        if !names.is_empty() {
            self.report_taught_damage(format!(
                "the teaching of {} is damaged, and set aside in the table learned_damaged; teach it again. The {} programs that could be read are in use",
                names.join(", "),
                learned.programs.len()
            ));
        }
        Ok((learned, damaged))
    }

    fn read_taught(&self) -> anyhow::Result<(BTreeMap<String, TaughtProgram>, Vec<DamagedValue>)> {
        let rows = self.rows_of("taught", "SELECT program, value FROM taught", (), |row| {
            Ok((String::from_utf8_lossy(&bytes(row, 0)?).into_owned(), bytes(row, 1)?))
        })?;
        let (mut programs, mut damaged) = (BTreeMap::new(), Vec::new());
        for (program, value) in rows {
            match parse(&value) {
                Ok(taught) => drop(programs.insert(program, taught)),
                Err(cause) => {
                    let cause = cause.to_string().replace(char::is_control, " ");
                    tracing::warn!("the teaching of {} is damaged: {cause}", name(&program));
                    damaged.push(DamagedValue::taught(&program, value, cause));
                }
            }
        }
        Ok((programs, damaged))
    }
}

fn name(program: &str) -> String {
    if program.is_empty() { "the part".to_owned() } else { format!("program {program:?}") }
}

fn parse(value: &[u8]) -> anyhow::Result<TaughtProgram> {
    let taught: TaughtProgram = serde_json::from_slice(value)?;
    ensure!(!taught.view(100.0).operations.is_empty(), "it has no operation");
    Ok(taught)
}

/// Within the caller's transaction: stores the `changed` ones of `programs`, and any that the table
/// lacks, as it does after a damaged file was replaced.
pub(super) fn write(
    db: &Connection,
    changed: &BTreeSet<String>,
    programs: &TaughtPrograms,
    inheritance: Option<&Inheritance>,
) -> rusqlite::Result<()> {
    db.execute_batch(TABLE)?;
    for program in changed {
        db.execute("DELETE FROM taught WHERE program = ?", [program])?;
    }
    // A monitor that has not been handed a program yet cannot have undone it.
    let unknown = inheritance.into_iter().flat_map(Inheritance::programs_due);
    for (program, taught) in programs.iter().map(|(name, it)| (name, it.as_ref())).chain(unknown) {
        if !db.prepare_cached("SELECT 1 FROM taught WHERE program = ?")?.exists([program])? {
            db.execute("INSERT INTO taught VALUES (?, ?)", params![program, json(taught)?])?;
        }
    }
    Ok(())
}
