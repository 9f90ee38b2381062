//! `lathewatch export`: a recording as CSV.

use std::{fmt::Write as _, path::PathBuf};

use anyhow::anyhow;
use lathewatch_analysis::monitor::{Input, InputKind};
use lathewatch_config::{Reading, Signal, Source};

use super::{
    shell,
    spreadsheet::{Csv, CsvRow, cell, create, number, unwritten, write_table},
};
use crate::{
    pipeline::{self, Playback},
    storage::{self, StoredEvent, StoredPart, StoredPass, recording::Received},
};

#[derive(Debug, clap::Args)]
#[command(group = clap::ArgGroup::new("source").required(true))]
pub(super) struct ExportArgs {
    /// An .mcap file, or a folder of them
    #[arg(group = "source")]
    recording: Option<PathBuf>,
    /// The settings of a daemon, to export all of its recordings
    #[arg(long, value_name = "FILE", group = "source")]
    config: Option<PathBuf>,
    /// What each row is
    #[arg(long, value_enum, default_value_t)]
    what: RowKind,
    /// Whose samples to write [default: the first instrument that has any]
    #[arg(long, value_name = "NAME")]
    instrument: Option<String>,
    /// Write to this file, not to stdout
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
}

#[derive(Clone, Copy, Debug, Default, clap::ValueEnum)]
enum RowKind {
    /// One frame of an instrument, not zeroed
    #[default]
    Samples,
    Events,
    Passes,
    /// One operation of a part
    Parts,
}

pub(super) fn run(args: ExportArgs) -> anyhow::Result<()> {
    let recording = match &args.config {
        Some(config) => storage::find_folder(&shell::load_settings(config)?, config),
        None => args.recording.unwrap_or_default(),
    };
    let replayed = || pipeline::replay_all(&recording).map_err(shell::bad_input);
    let output = || create(args.output.as_deref()).map_err(shell::bad_input);
    let written = match args.what {
        RowKind::Samples => {
            let playback = Playback::open(&recording, None).map_err(shell::bad_input)?;
            let source = choose(&playback.setup().sources, args.instrument.as_deref())?;
            write_samples(playback, &source, output()?)
        }
        RowKind::Events => {
            let rows: Vec<_> = replayed()?.events.iter().map(event_row).collect();
            write_table(&["time", "t_s", "kind", "state"], &rows, output()?)
        }
        RowKind::Passes => {
            let rows: Vec<_> = replayed()?.passes.iter().map(pass_row).collect();
            write_table(&["pass", "started", "start_s", "end_s", "verdict"], &rows, output()?)
        }
        RowKind::Parts => {
            let rows: Vec<_> = replayed()?.parts.iter().flat_map(part_rows).collect();
            write_table(&["part", "started", "program", "part_verdict"], &rows, output()?)
        }
    };
    written.map_err(unwritten)
}

fn choose(sources: &[Source], name: Option<&str>) -> anyhow::Result<Source> {
    let sampled: Vec<_> = sources.iter().filter(|source| !source.signals.is_empty()).collect();
    let names = sampled.iter().map(|source| source.name.as_str()).collect::<Vec<_>>().join(", ");
    let Some(&source) = sampled.iter().find(|source| name.is_none_or(|name| source.name == name))
    else {
        let name = name.unwrap_or("any instrument");
        return Err(shell::bad_input(anyhow!("no samples of {name}; the recording has: {names}")));
    };
    if name.is_none() && sampled.len() > 1 {
        tracing::info!("writing {}; --instrument chooses among {names}", source.name);
    }
    Ok(source.clone())
}

/// Times come from the monitor's own clock, so that they agree with those of the events.
fn write_samples(mut playback: Playback, wanted: &Source, mut csv: Csv) -> csv::Result<()> {
    let title = |signal: &Signal| match signal.unit() {
        "" => signal.to_string(),
        unit => format!("{signal} ({unit})"),
    };
    csv.write_record(["time (s)".to_owned()].into_iter().chain(wanted.signals.iter().map(title)))?;
    let (mut cell, mut warned) = (String::new(), false);
    while let Some(step) = playback.next() {
        let Some(Received::Input(Input { kind: InputKind::Reading { source, reading }, .. })) =
            step.input
        else {
            continue;
        };
        let (Reading::Frames(frames), found) = (reading, &playback.setup().sources[source]) else {
            continue;
        };
        if found.name != wanted.name {
            continue;
        }
        if found.signals != wanted.signals {
            if !std::mem::replace(&mut warned, true) {
                tracing::warn!("left out the files in which {} has other channels", found.name);
            }
            continue;
        }
        let Some((end_s, rate_hz)) = playback.monitor().sample_clock(source) else { continue };
        for (before_end, frame) in (1..=frames.len()).rev().zip(frames.iter()) {
            cell.clear();
            // Writing to a string cannot fail.
            let _ = write!(cell, "{:.7}", (end_s - before_end as f64 / rate_hz).max(0.0));
            csv.write_field(&cell)?;
            for value in frame {
                cell.clear();
                if !value.is_nan() {
                    let _ = write!(cell, "{value}");
                }
                csv.write_field(&cell)?;
            }
            csv.write_record(None::<&[u8]>)?;
        }
    }
    Ok(csv.flush()?)
}

fn utc(time_ms: i64) -> Option<String> {
    jiff::Timestamp::from_millisecond(time_ms).ok().map(|time| format!("{time:.3}"))
}

fn event_row(StoredEvent { time_ms, event }: &StoredEvent) -> CsvRow {
    let mut row = vec![
        cell("time", utc(*time_ms)),
        cell("t_s", Some(event.t_s)),
        cell("kind", Some(event.kind.name())),
        cell("state", Some(event.state.name())),
        cell("message", Some(event.message.as_str())),
        cell("remedy", event.remedy.as_deref()),
        cell("confidence", event.confidence.map(|confidence| confidence.name())),
    ];
    row.extend(event.facts.iter().map(|(name, value)| cell(name, Some(value.clone()))));
    row
}

/// A part with no operation still has a row.
fn part_rows(StoredPart { started_ms, summary: part, .. }: &StoredPart) -> Vec<CsvRow> {
    let whole = vec![
        cell("part", Some(part.number)),
        cell("started", utc(*started_ms)),
        cell("program", part.program.as_deref()),
        cell("part_verdict", Some(part.verdict.name())),
        cell("reasons", (!part.reasons.is_empty()).then(|| part.reasons.join(" "))),
    ];
    let rows = part.operations.iter().map(|operation| {
        let own = [
            cell("operation", operation.number.map(|number| number as u64)),
            cell("tool", operation.tool.as_deref()),
            number("start_s", Some(operation.start_s)),
            number("end_s", Some(operation.end_s)),
            cell("verdict", Some(operation.verdict.name())),
            cell("missing", Some(operation.passes.is_empty())),
            number("load_percent", operation.load_percent),
            number("wear_percent", operation.wear_percent),
            cell("parts_left", operation.parts_left),
        ];
        [&own[..], &whole].concat()
    });
    if part.operations.is_empty() { vec![whole] } else { rows.collect() }
}

fn pass_row(StoredPass { started_ms, reasons, summary: pass, .. }: &StoredPass) -> CsvRow {
    let alarms: Vec<_> = pass.alarms.iter().map(|alarm| alarm.kind.name()).collect();
    let (centering, surface) = (&pass.centering, pass.surface.as_ref());
    let mut row = vec![
        cell("pass", Some(pass.number)),
        cell("started", utc(*started_ms)),
        number("start_s", Some(pass.start_s)),
        number("end_s", Some(pass.end_s)),
        cell("verdict", Some(pass.verdict.name())),
        cell("alarms", Some(alarms.join(" "))),
        cell("reasons", (!reasons.is_empty()).then(|| reasons.join(" "))),
        cell("job", pass.job.as_ref().map(|job| job.name.as_str())),
        number("rpm", pass.rpm),
        number("force_difference_n", centering.force_difference_n),
        number("offset_um", centering.offset_um),
        number("runout_um", centering.runout_um),
        number("ovality_um", centering.ovality_um),
        number("tailstock_offset_um", centering.tailstock_offset_um),
        number("chip_breaking_percent", pass.chip_breaking_percent),
        number("ra_um", surface.and_then(|surface| surface.ra_um)),
        number("rz_um", surface.and_then(|surface| surface.rz_um)),
    ];
    for (signal, &force_n) in &pass.force_n {
        row.push(number(&format!("{signal}_n"), Some(force_n)));
    }
    for (side, &percent) in &pass.wear_percent {
        row.push(number(&format!("{}.wear_percent", side.name()), Some(percent)));
    }
    for comparison in &pass.comparisons {
        let (quantity, unit) = (&comparison.quantity, comparison.unit.to_lowercase());
        let found = if comparison.inferred { "inferred" } else { "measured" };
        row.push(number(&format!("{quantity}.predicted_{unit}"), Some(comparison.predicted)));
        row.push(number(&format!("{quantity}.{found}_{unit}"), Some(comparison.measured)));
    }
    row
}
