//! `lathewatch report`: one printable HTML file, for a pass, a part or a recording.

use std::path::{Path, PathBuf};

use anyhow::{Context, anyhow};
use lathewatch_analysis::monitor::{Kind, Verdict};

use super::shell;
use crate::{
    pipeline::{self, Replayed},
    present::{self, document::Document, pass::local_time},
    storage::{self, Store, StoredPart, StoredPass},
};

/// Each pass in detail is three sheets, and five charts for the browser to draw.
const MAX_DETAILED: usize = 10;
const MAX_EVENTS: usize = 500;

#[derive(Debug, clap::Args)]
#[command(group = clap::ArgGroup::new("source").required(true))]
pub(super) struct ReportArgs {
    /// A recording, or a folder of them
    #[arg(group = "source")]
    recording: Option<PathBuf>,
    /// The settings of a daemon, to report on a pass or a part from its history
    #[arg(long, value_name = "FILE", group = "source")]
    config: Option<PathBuf>,
    /// The storage folder of a daemon or a demo, in place of --config
    #[arg(long, value_name = "DIR", group = "source")]
    dir: Option<PathBuf>,
    /// Report on this pass [default: the whole recording, or the last pass of a history]
    #[arg(long, value_name = "N")]
    pass: Option<u32>,
    /// Report on this part, where parts are followed
    #[arg(long, value_name = "N", conflicts_with = "pass")]
    part: Option<u32>,
    /// The file to write [default: pass-N.html, part-N.html, or the recording's name with .html]
    #[arg(long, short, value_name = "FILE", visible_alias = "html")]
    output: Option<PathBuf>,
}

/// A report, and the name that it takes unless given another.
type NamedReport = (Document, PathBuf);

pub(super) fn run(args: ReportArgs) -> anyhow::Result<()> {
    let number = args.pass.map(u64::from);
    let part = args.part.map(u64::from);
    let stored = |dir: &Path, machine: Option<&str>| match part {
        Some(part) => part_of_history(dir, machine, part),
        None => of_history(dir, machine, number),
    };
    let found = match (&args.recording, &args.config, &args.dir) {
        (Some(recording), ..) => match part {
            Some(part) => part_of_recording(recording, part),
            None => of_recording(recording, number),
        },
        (_, Some(config), _) => {
            let settings = shell::load_settings(config)?;
            stored(&storage::find_folder(&settings, config), Some(&settings.machine.name))
        }
        (_, _, dir) => stored(dir.as_deref().unwrap_or(Path::new(".")), None),
    };
    let (document, name) = found.map_err(shell::bad_input)?;
    let output = args.output.unwrap_or(name);
    let mut inputs = args.recording.iter().chain(&args.config);
    if output.canonicalize().is_ok_and(|output| {
        inputs.any(|input| input.canonicalize().is_ok_and(|input| input == output))
    }) {
        let error = anyhow!("{} is the input; name another --output", output.display());
        return Err(shell::bad_input(error));
    }
    document.write(&output)?;
    Ok(shell::print(&output.display().to_string())?)
}

fn of_history(
    dir: &Path,
    machine: Option<&str>,
    number: Option<u64>,
) -> anyhow::Result<NamedReport> {
    let store = Store::read_only(dir)?;
    let last = store.passes(None, 1)?.pop().map(|pass| pass.summary.number);
    let last = last.with_context(|| format!("{} holds no pass yet", dir.display()))?;
    let number = number.unwrap_or(last);
    let pass = store
        .pass(number)?
        .with_context(|| format!("{} holds no pass {number}; its last is {last}", dir.display()))?;
    Ok(of_pass(machine, &pass))
}

fn of_recording(path: &Path, number: Option<u64>) -> anyhow::Result<NamedReport> {
    let replayed = pipeline::replay_all(path)?;
    let Some(number) = number else {
        let name = Path::new(path.file_name().unwrap_or("report".as_ref()));
        return Ok((overview(&name.display().to_string(), &replayed), name.with_extension("html")));
    };
    let numbers = replayed.passes.iter().map(|pass| pass.summary.number);
    let pass = replayed.passes.iter().find(|pass| pass.summary.number == number);
    let pass = pass.with_context(|| absence(path, "pass", number, numbers))?;
    Ok(of_pass(Some(&replayed.machine.name), pass))
}

fn part_of_history(dir: &Path, machine: Option<&str>, number: u64) -> anyhow::Result<NamedReport> {
    let store = Store::read_only(dir)?;
    let last = store.parts(None, 1)?.pop().map(|part| part.summary.number);
    let last = last.with_context(|| {
        format!("{} holds no part yet; parts need [control] or [cycle]", dir.display())
    })?;
    let part = store
        .part(number)?
        .with_context(|| format!("{} holds no part {number}; its last is {last}", dir.display()))?;
    Ok(of_part(machine, &part))
}

fn part_of_recording(path: &Path, number: u64) -> anyhow::Result<NamedReport> {
    let Replayed { machine, parts, .. } = pipeline::replay_all(path)?;
    let numbers = parts.iter().map(|part| part.summary.number);
    let part = parts.iter().find(|part| part.summary.number == number);
    let part = part.with_context(|| absence(path, "part", number, numbers))?;
    Ok(of_part(Some(&machine.name), part))
}

/// Says that a recording lacks a pass or a part, and which it has.
fn absence(
    path: &Path,
    noun: &str,
    number: u64,
    held: impl Iterator<Item = u64> + Clone,
) -> String {
    match held.clone().min().zip(held.max()) {
        Some((first, last)) => {
            format!("{} holds no {noun} {number}, but {first} to {last}", path.display())
        }
        None => format!("{} holds no {noun}", path.display()),
    }
}

fn of_part(machine: Option<&str>, part: &StoredPart) -> NamedReport {
    (present::part::report(machine, part), format!("part-{}.html", part.summary.number).into())
}

fn of_pass(machine: Option<&str>, pass: &StoredPass) -> NamedReport {
    (present::pass::report(machine, pass), format!("pass-{}.html", pass.summary.number).into())
}

fn overview(name: &str, Replayed { machine, passes, parts, events }: &Replayed) -> Document {
    let mut document = Document::new(format!("{}: {name}", machine.name));
    if !parts.is_empty() {
        let header = ["Part", "Started", "Program", "Verdict"];
        document.table(&header, parts.iter().map(present::part::row));
        document.paragraph("`report --part N` gives any one in detail.");
    }
    if passes.is_empty() {
        document.paragraph("The recording holds no pass.");
    } else {
        document.table(&["Pass", "Started", "Job", "Verdict"], passes.iter().map(row));
    }
    if passes.len() > 1 {
        document.heading("Trends over parts");
        present::pass::trends(&mut document, passes.iter().map(|pass| &pass.summary));
    }

    let events: Vec<_> = events.iter().filter(|stored| stored.event.kind != Kind::Pass).collect();
    let left_out = events.len().saturating_sub(MAX_EVENTS);
    document.heading("Events");
    if left_out > 0 {
        document.paragraph(format!("The first {left_out} are left out; `replay` prints them all."));
    }
    let rows = events[left_out..].iter().map(|stored| {
        let event = &stored.event;
        [format!("{:.1}\u{a0}s", event.t_s), present::event::title(event), event.message.clone()]
    });
    document.table(&["Time", "Event", "Message"], rows);

    if passes.len() > MAX_DETAILED {
        document.paragraph(format!(
            "{MAX_DETAILED} passes follow in detail: the latest, and those that were not good \
             before the others. `report --pass N` gives any one."
        ));
    }
    for StoredPass { summary, reasons, .. } in detailed(passes) {
        let title = present::pass::title(summary);
        document.chapter(&title, |document| present::pass::describe(document, summary, reasons));
    }
    document
}

fn row(StoredPass { started_ms, reasons, summary, .. }: &StoredPass) -> [String; 4] {
    let mut kinds: Vec<_> = summary.alarms.iter().map(|alarm| alarm.kind.name()).collect();
    kinds.dedup();
    let verdict = match kinds.as_slice() {
        [] => summary.verdict.name().to_owned(),
        kinds => format!("{}: {}", summary.verdict.name(), kinds.join(", ")),
    };
    let verdict = match reasons.as_slice() {
        [] => verdict,
        reasons => format!("{verdict}. {}", reasons.join(" ")),
    };
    let job = summary.job.as_ref().map(|job| job.name.clone()).unwrap_or_default();
    [summary.number.to_string(), local_time(*started_ms), job, verdict]
}

fn detailed(passes: &[StoredPass]) -> Vec<&StoredPass> {
    let mut chosen: Vec<_> = passes.iter().rev().collect();
    chosen.sort_by_key(|pass| pass.summary.verdict == Verdict::Good);
    chosen.truncate(MAX_DETAILED);
    chosen.sort_by_key(|pass| pass.started_ms);
    chosen
}
