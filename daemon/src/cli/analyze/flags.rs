//! The flags that settle what a file leaves open. Every command that reads a file takes them.

use std::{fmt::Display, path::Path, str::FromStr};

use lathewatch_config::Unit;
use lathewatch_drivers::file::{Decimal, Options, Separator, TextEncoding};

const HEADING: &str = "Reading the file (rarely needed)";

#[derive(Debug, clap::Args)]
pub(in crate::cli) struct TableArgs {
    /// The unit of a column, given by name or number, such as Fx=kN or 1=ms
    #[arg(long, value_name = "COLUMN=UNIT", value_parser = assignment::<Unit>, help_heading = HEADING)]
    unit: Vec<(String, Unit)>,
    /// The sheet of a workbook, or the variables of a MAT file
    #[arg(long, visible_alias = "variable", value_name = "NAME", help_heading = HEADING)]
    sheet: Option<String>,
    /// Between the cells: comma, semicolon, tab, space or bar
    #[arg(long, help_heading = HEADING)]
    separator: Option<Separator>,
    /// The decimal mark: point or comma
    #[arg(long, value_name = "MARK", help_heading = HEADING)]
    decimal: Option<Decimal>,
    /// Of the text, such as windows-1251 or gbk
    #[arg(long, value_name = "LABEL", help_heading = HEADING)]
    encoding: Option<TextEncoding>,
    /// The line that holds the column names, from 1
    #[arg(long, value_name = "N", help_heading = HEADING)]
    header_line: Option<u64>,
    /// The columns of a profile or a roundness trace, such as x,z
    #[arg(long, value_name = "A,B", value_delimiter = ',', help_heading = HEADING)]
    columns: Vec<String>,
}

impl TableArgs {
    pub(in crate::cli) fn options(&self) -> Options {
        Options {
            units: self.unit.clone(),
            sheet: self.sheet.clone(),
            separator: self.separator,
            decimal: self.decimal,
            encoding: self.encoding,
            header_line: self.header_line,
            columns: self.columns.clone(),
            ..Options::default()
        }
    }
}

#[derive(Debug, clap::Args)]
pub(in crate::cli) struct ProfileArgs {
    /// The distance between points, where the file does not give it
    #[arg(long, value_name = "X", value_parser = positive, help_heading = HEADING)]
    step_um: Option<f64>,
    #[command(flatten)]
    table: TableArgs,
}

impl ProfileArgs {
    pub(in crate::cli) fn options(&self) -> Options {
        Options { step_um: self.step_um, ..self.table.options() }
    }
}

#[derive(Debug, clap::Args)]
pub(in crate::cli) struct SeriesArgs {
    /// The sample rate, where the file does not give it or gives it wrongly
    #[arg(long, value_name = "HZ", value_parser = positive)]
    rate: Option<f64>,
    /// The column that holds the time
    #[arg(long, value_name = "COLUMN", help_heading = HEADING)]
    time: Option<String>,
    #[command(flatten)]
    table: TableArgs,
}

impl SeriesArgs {
    pub(in crate::cli) fn options(&self) -> Options {
        Options { rate_hz: self.rate, time: self.time.clone(), ..self.table.options() }
    }
}

/// Logs what a reader had to skip, repair or assume.
pub(in crate::cli) fn warn(path: &Path, notes: &[String]) {
    for note in notes {
        tracing::warn!("{}: {note}", path.display());
    }
}

/// Parses `COLUMN=VALUE`. The name of a column may itself hold an equals sign.
pub(in crate::cli) fn assignment<T: FromStr<Err: Display>>(
    text: &str,
) -> Result<(String, T), String> {
    let (column, value) =
        text.rsplit_once('=').ok_or("put `=` between the column and its value")?;
    Ok((column.to_owned(), value.trim().parse().map_err(|error: T::Err| error.to_string())?))
}

pub(super) fn positive(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|value: &f64| value.is_normal() && *value > 0.0)
        .ok_or("give a number above zero")
}
