//! Reads rows of the history.

use rusqlite::{Connection, Params, Row, types::Type};
use serde::de::DeserializeOwned;

use super::store::Store;

impl Store {
    pub(super) fn rows<T>(
        &self,
        sql: &str,
        params: impl Params + Copy,
        read: impl Fn(&Row<'_>) -> rusqlite::Result<T>,
    ) -> anyhow::Result<Vec<T>> {
        self.with(|db| sound_rows(db, sql, params, &read))
    }

    /// The same, of a table that is made only when it is first needed.
    pub(super) fn rows_of<T>(
        &self,
        table: &str,
        sql: &str,
        params: impl Params + Copy,
        read: impl Fn(&Row<'_>) -> rusqlite::Result<T>,
    ) -> anyhow::Result<Vec<T>> {
        self.with(|db| match db.table_exists(None, table)? {
            true => sound_rows(db, sql, params, &read),
            false => Ok(Vec::new()),
        })
    }
}

/// One record that makes no sense does not hide the others.
fn sound_rows<T>(
    db: &Connection,
    sql: &str,
    params: impl Params,
    read: impl Fn(&Row<'_>) -> rusqlite::Result<T>,
) -> rusqlite::Result<Vec<T>> {
    let mut statement = db.prepare_cached(sql)?;
    let rows = statement.query_map(params, |row| {
        Ok(read(row)
            .inspect_err(|cause| tracing::warn!("skipped a record of the store: {cause}"))
            .ok())
    })?;
    rows.filter_map(Result::transpose).collect()
}

/// A cell of any type: damage is for the caller to judge.
pub(super) fn bytes(row: &Row<'_>, column: usize) -> rusqlite::Result<Vec<u8>> {
    Ok(row.get_ref(column)?.as_bytes().unwrap_or_default().to_vec())
}

pub(super) fn signed(number: impl TryInto<i64>) -> i64 {
    number.try_into().unwrap_or(i64::MAX)
}

pub(super) fn parsed<T: DeserializeOwned>(row: &Row<'_>, column: usize) -> rusqlite::Result<T> {
    serde_json::from_str(row.get_ref(column)?.as_str()?).map_err(|cause| {
        rusqlite::Error::FromSqlConversionFailure(column, Type::Text, cause.into())
    })
}
