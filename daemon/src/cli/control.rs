//! `lathewatch control`.

use std::{
    collections::{BTreeMap, HashSet},
    path::PathBuf,
};

use anyhow::anyhow;
use lathewatch_config::{ControlItems, ControlReading, ControlState};
use lathewatch_drivers::control::Log;
use serde::Serialize;

use super::shell::{bad_input, print_result};

#[derive(Debug, clap::Args)]
pub(super) struct ControlArgs {
    /// The lines of an MTConnect adapter (SHDR), saved as a file
    log: PathBuf,
    #[command(flatten)]
    items: ItemArgs,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

/// `--item`, for each command that reads a control's log.
#[derive(Debug, clap::Args)]
pub(super) struct ItemArgs {
    /// The log's key for rpm, program, tool, part_count, execution, feed, x_mm, z_mm or
    /// spindle_load_percent; by default, the one with a usual name
    #[arg(long = "item", value_name = "NAME=KEY", value_parser = parse_item)]
    item: Vec<(&'static str, String)>,
}

impl ItemArgs {
    /// `items`, with the flags in place of their keys.
    pub(super) fn over(&self, mut items: ControlItems) -> anyhow::Result<ControlItems> {
        for (name, key) in items.by_name() {
            let mut given = self.item.iter().filter(|it| it.0 == name).map(|it| &it.1);
            let Some(first) = given.next() else { continue };
            if given.any(|other| other != first) {
                return Err(bad_input(anyhow!("--item gives {name} two keys; keep one")));
            }
            *key = Some(first.clone());
        }
        Ok(items)
    }
}

fn parse_item(text: &str) -> Result<(&'static str, String), String> {
    let pair = text.split_once('=').filter(|(_, key)| !key.trim().is_empty());
    let (name, key) = pair.ok_or("write NAME=KEY, as in rpm=S1speed")?;
    let names = ControlItems::default().by_name().map(|(name, _)| name);
    let known = names.into_iter().find(|known| known.eq_ignore_ascii_case(name.trim()));
    let name = known.ok_or_else(|| format!("`{name}` is none of {}", names.join(", ")))?;
    Ok((name, key.trim().to_owned()))
}

#[derive(Default, Serialize)]
struct LogSummary {
    programs: FirstUses,
    tools: FirstUses,
    parts: u64,
    max_rpm: Option<f64>,
    duration_s: f64,
    available_s: f64,
    items: BTreeMap<&'static str, String>,
    notes: Vec<String>,
    #[serde(skip)]
    count: Option<u64>,
}

/// Distinct names, in order of first use.
#[derive(Default, Serialize)]
#[serde(transparent)]
struct FirstUses {
    names: Vec<String>,
    #[serde(skip)]
    known: HashSet<String>,
}

impl FirstUses {
    fn add(&mut self, name: Option<String>) {
        self.names.extend(name.filter(|name| self.known.insert(name.clone())));
    }

    fn text(&self) -> String {
        match self.names.len() {
            0 => "none".to_owned(),
            count => format!("{count}: {}", self.names.join(", ")),
        }
    }
}

impl LogSummary {
    fn add(&mut self, state: ControlState) {
        self.parts += u64::from(self.count.is_some() && state.part_count > self.count);
        self.count = state.part_count.or(self.count);
        if state.rpm > self.max_rpm {
            self.max_rpm = state.rpm;
        }
        self.programs.add(state.program);
        self.tools.add(state.tool);
    }

    fn text(&self) -> String {
        let unknown = || "unknown".to_owned();
        let has_count = self.items.contains_key("part_count");
        let mut lines = vec![
            format!("Programs       {}", self.programs.text()),
            format!("Tools          {}", self.tools.text()),
            format!(
                "Parts          {}",
                if has_count { self.parts.to_string() } else { unknown() }
            ),
            format!(
                "Highest speed  {}",
                self.max_rpm.map_or_else(unknown, |it| format!("{it} rpm"))
            ),
            format!(
                "Duration       {:.1} s, available for {:.1} s",
                self.duration_s, self.available_s
            ),
            "\n[control.items]".to_owned(),
        ];
        lines.extend(ControlItems::default().by_name().map(
            |(name, _)| match self.items.get(name) {
                Some(key) => format!("{name} = {key:?}"),
                None => format!("# {name}: no key has a usual name"),
            },
        ));
        lines.join("\n")
    }
}

pub(super) fn run(args: ControlArgs) -> anyhow::Result<()> {
    let items = args.items.over(ControlItems::default())?;
    let mut log = Log::open(&args.log, &items).map_err(bad_input)?;
    let mut summary = LogSummary::default();
    for reading in &mut log {
        match reading.map_err(bad_input)?.1 {
            ControlReading::State(state) => summary.add(state),
            _ => summary.count = None,
        }
    }
    (summary.duration_s, summary.available_s) = (log.duration_s(), log.available_s());
    summary.notes = log.notes();
    summary.items = log.keys().iter().cloned().collect();
    for note in &summary.notes {
        tracing::warn!("{}: {note}", args.log.display());
    }
    print_result(args.json, &summary, LogSummary::text)
}
