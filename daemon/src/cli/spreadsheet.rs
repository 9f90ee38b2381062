//! CSV that is safe to open in a spreadsheet.

use std::{
    fs::File,
    io::{self, Write},
    path::Path,
};

use anyhow::{Context, anyhow};
use lathewatch_analysis::monitor::Value;

pub(super) type Csv = csv::Writer<Box<dyn Write>>;
/// Cells by column. A row need not have them all.
pub(super) type CsvRow = Vec<(String, Option<Value>)>;

pub(super) fn create(path: Option<&Path>) -> anyhow::Result<Csv> {
    let Some(path) = path else { return Ok(Csv::from_writer(Box::new(io::stdout()))) };
    let recording = path.extension().is_some_and(|extension| extension == "mcap");
    anyhow::ensure!(!recording, "--output {} names a recording; use a .csv file", path.display());
    let file = File::create(path).with_context(|| format!("cannot create {}", path.display()))?;
    Ok(Csv::from_writer(Box::new(file)))
}

/// The columns are `first`, and then every other that some row fills.
pub(super) fn write_table(first: &[&str], rows: &[CsvRow], mut csv: Csv) -> csv::Result<()> {
    let mut columns = first.to_vec();
    for (name, value) in rows.iter().flatten() {
        if value.is_some() && !columns.contains(&name.as_str()) {
            columns.push(name);
        }
    }
    csv.write_record(columns.iter().map(|name| inert(name)))?;
    for row in rows {
        csv.write_record(columns.iter().map(|column| {
            match row.iter().find(|(name, _)| name == column).and_then(|(_, value)| value.as_ref())
            {
                Some(Value::Text(text)) => inert(text),
                Some(Value::Number(number)) if number.is_finite() => number.to_string(),
                Some(Value::Count(count)) => count.to_string(),
                Some(Value::Flag(flag)) => flag.to_string(),
                Some(Value::Number(_)) | None => String::new(),
            }
        }))?;
    }
    Ok(csv.flush()?)
}

/// A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first.
fn inert(text: &str) -> String {
    let formula = text.trim_start().starts_with(['=', '+', '-', '@']);
    if formula || text.starts_with(['\t', '\r']) { format!("'{text}") } else { text.to_owned() }
}

pub(super) fn cell(
    name: impl Into<String>,
    value: Option<impl Into<Value>>,
) -> (String, Option<Value>) {
    (name.into(), value.map(Into::into))
}

/// To three decimals.
pub(super) fn number(name: &str, value: Option<f64>) -> (String, Option<Value>) {
    cell(name, value.map(|it| (it * 1e3).round() / 1e3))
}

/// Unwrapped, so that a closed pipe is known for what it is.
pub(super) fn unwritten(error: csv::Error) -> anyhow::Error {
    match error.into_kind() {
        csv::ErrorKind::Io(cause) => anyhow!(cause).context("cannot write the CSV"),
        other => anyhow!("cannot write the CSV: {other:?}"),
    }
}
