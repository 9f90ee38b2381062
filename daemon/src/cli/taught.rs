//! `lathewatch taught`: what good parts have taught, whether or not the daemon runs.

use std::path::PathBuf;

use super::{
    shell,
    spreadsheet::{self, CsvRow, cell, number},
};
use crate::{
    present::taught::{self, ListedProgram},
    storage::{self, Store},
};

const COLUMNS: [&str; 13] = [
    "program",
    "operation",
    "tool",
    "cut",
    "duration_s",
    "measure",
    "unit",
    "level",
    "spread_percent",
    "can_be_missed",
    "tool_parts",
    "wear_percent",
    "parts_left",
];

#[derive(Debug, clap::Args)]
pub(super) struct TaughtArgs {
    /// The settings of the daemon
    #[arg(long, value_name = "FILE")]
    config: PathBuf,
    /// Print one JSON object, with each operation's band
    #[arg(long, conflicts_with = "csv")]
    json: bool,
    /// Print CSV, with a row for each operation
    #[arg(long)]
    csv: bool,
}

#[derive(serde::Serialize)]
struct TaughtList {
    programs: Vec<ListedProgram>,
}

pub(super) fn run(args: TaughtArgs) -> anyhow::Result<()> {
    let settings = shell::load_full_settings(&args.config)?;
    let dir = storage::find_folder(&settings.base, &args.config);
    let stored = Store::read_only(&dir).map_err(shell::bad_input)?.taught()?;
    let limit_percent = settings.added.cycle.unwrap_or_default().wear_percent;
    let programs: Vec<_> =
        stored.iter().map(|(name, it)| ListedProgram::new(name, it, limit_percent)).collect();
    if args.csv {
        let rows: Vec<_> = programs.iter().flat_map(rows).collect();
        let written = spreadsheet::write_table(&COLUMNS, &rows, spreadsheet::create(None)?);
        return written.map_err(spreadsheet::unwritten);
    }
    shell::print_result(args.json, &TaughtList { programs }, |list| taught::text(&list.programs))
}

fn rows(listed: &ListedProgram) -> impl Iterator<Item = CsvRow> {
    listed.operations().map(|(place, operation, tool)| {
        let trace = operation.trace.as_ref();
        vec![
            cell("program", listed.program.as_deref()),
            cell("operation", Some(place as u64)),
            cell("tool", operation.tool.as_deref()),
            cell("cut", Some(operation.cut as u64)),
            number("duration_s", Some(operation.duration_s)),
            cell("measure", trace.map(|trace| trace.measure.name())),
            cell("unit", trace.map(|trace| trace.unit.as_str())),
            cell("level", operation.level),
            number("spread_percent", operation.spread_percent),
            cell("can_be_missed", Some(operation.can_be_missed)),
            cell("tool_parts", tool.map(|tool| tool.parts)),
            number("wear_percent", tool.and_then(|tool| tool.wear_percent)),
            cell("parts_left", tool.and_then(|tool| tool.parts_left)),
        ]
    })
}
