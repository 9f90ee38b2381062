//! `lathewatch check`.

mod control;
mod coverage;
mod probe;

use std::{fmt::Write, path::PathBuf, time::Duration};

use anyhow::anyhow;
use lathewatch_config::{
    CycleSettings, FullSettings, Instrument, Protocol, Secret, Settings, Signal,
};
use lathewatch_drivers::control::check_items;
use serde::Serialize;

use self::{
    control::{ControlEntry, ControlProbe},
    coverage::SetupCoverage,
    probe::Probe,
};
use super::shell;
use crate::output::influx::InfluxClient;

#[derive(Debug, clap::Args)]
pub(super) struct Args {
    /// The settings file
    #[arg(long, value_name = "FILE")]
    config: PathBuf,
    /// Judge as `run` would for this user: it needs an instrument or a control, and the files that are named
    #[arg(long)]
    for_run: bool,
    /// Open each instrument and the control, and show their values
    #[arg(long)]
    probe: bool,
    /// How long to listen to each once it answers
    #[arg(long, value_name = "N", default_value_t = 2, requires = "probe")]
    #[arg(value_parser = clap::value_parser!(u64).range(1..=3600))]
    seconds: u64,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

#[derive(Serialize)]
struct Verdict {
    /// False if a probed instrument or control has a problem. Bad settings get no verdict, only an error.
    ok: bool,
    warnings: Vec<String>,
    instruments: Vec<Entry>,
    #[serde(skip_serializing_if = "Option::is_none")]
    control: Option<ControlEntry>,
    #[serde(skip_serializing_if = "Option::is_none")]
    cycle: Option<CycleSettings>,
    /// After a probe that went well, where parts are followed.
    #[serde(skip_serializing_if = "Option::is_none")]
    coverage: Option<SetupCoverage>,
}

#[derive(Serialize)]
struct Entry {
    name: String,
    protocol: Protocol,
    port: String,
    baud: u32,
    rate_hz: f64,
    bandwidth_hz: f64,
    signals: Vec<Signal>,
    #[serde(skip_serializing_if = "Option::is_none")]
    probe: Option<Probe>,
}

impl Entry {
    fn new(instrument: &Instrument, probe: Option<Probe>) -> Self {
        let source = instrument.source();
        Self {
            name: source.name,
            protocol: instrument.protocol,
            port: instrument.port.display().to_string(),
            baud: instrument.baud_rate(),
            rate_hz: source.rate_hz,
            bandwidth_hz: source.bandwidth_hz,
            signals: source.signals,
            probe,
        }
    }

    fn problem(&self) -> Option<String> {
        Some(format!("{}: {}", self.name, self.probe.as_ref()?.problem.as_ref()?))
    }
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    let load = if args.for_run { FullSettings::load } else { FullSettings::load_strict };
    let (full, warnings) = load(&args.config).map_err(shell::bad_input)?;
    let (settings, control) = (&full.base, full.added.control.as_ref());
    let path = args.config.display();
    if let Some(Err(mistake)) = control.map(check_items) {
        return Err(shell::bad_input(anyhow!("{path}: {mistake}")));
    }
    let unusable = unusable_files(settings);
    if args.for_run {
        let is_blind = settings.instruments.is_empty() && control.is_none();
        let none = is_blind.then_some("there is no [[instrument]] to read, and no [control]");
        let mistakes: Vec<_> = unusable.iter().map(String::as_str).chain(none).collect();
        if !mistakes.is_empty() {
            return Err(shell::bad_input(anyhow!("{path}: {}", mistakes.join("; "))));
        }
    }
    let time = Duration::from_secs(args.seconds);
    let (probes, heard) = if args.probe { listen(&full, time)? } else { (Vec::new(), None) };
    let mut probes = probes.into_iter();
    let instruments: Vec<_> =
        settings.instruments.iter().map(|each| Entry::new(each, probes.next())).collect();
    let mut problems: Vec<_> = instruments.iter().filter_map(Entry::problem).collect();
    problems.extend(heard.iter().flat_map(|it| &it.problem).map(|it| format!("control: {it}")));
    let cycle = full.added.cycle.clone();
    let follows_parts = control.is_some() || cycle.is_some();
    let coverage = (args.probe && follows_parts && problems.is_empty()).then(|| {
        let signals: Vec<_> = instruments.iter().flat_map(|it| it.signals.clone()).collect();
        SetupCoverage::of(&signals, &heard.as_ref().map(|it| it.values.clone()).unwrap_or_default())
    });
    let control = control.map(|settings| ControlEntry::new(settings, heard));
    let warnings = warnings.iter().map(ToString::to_string).chain(unusable).collect();
    let verdict =
        Verdict { ok: problems.is_empty(), warnings, instruments, control, cycle, coverage };
    shell::print_result(args.json, &verdict, |verdict| describe(&args, verdict))?;
    anyhow::ensure!(verdict.ok, "{}", problems.join("\n"));
    Ok(())
}

/// To all at once.
fn listen(
    full: &FullSettings,
    time: Duration,
) -> anyhow::Result<(Vec<Probe>, Option<ControlProbe>)> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    let devices = full.devices().into_iter();
    let tasks: Vec<_> = devices.map(|it| runtime.spawn(probe::listen(it, time))).collect();
    let control = full.added.control.clone().map(|it| runtime.block_on(control::listen(it, time)));
    let probes = tasks.into_iter().map(|task| runtime.block_on(task)).collect::<Result<_, _>>()?;
    Ok((probes, control))
}

/// Otherwise only warnings, since the service may run as another user or on another machine.
fn unusable_files(settings: &Settings) -> Vec<String> {
    let database = settings.influxdb.as_ref().and_then(|it| InfluxClient::new(it).err());
    let page = settings.web.token_file.as_deref().and_then(|path| {
        let cause = Secret::read(path).err()?;
        Some(format!("cannot read web.token_file {}: {cause}", path.display()))
    });
    database.map(|cause| format!("{cause:#}")).into_iter().chain(page).collect()
}

fn describe(args: &Args, verdict: &Verdict) -> String {
    let mut text = format!("{}: the settings are valid.\n", args.config.display());
    for warning in &verdict.warnings {
        let _ = writeln!(text, "warning: {warning}");
    }
    for entry in &verdict.instruments {
        let Entry { name, protocol, port, baud, rate_hz, bandwidth_hz, .. } = entry;
        let _ = writeln!(text, "\n{name}: {protocol} on {port} at {baud} baud");
        if !entry.signals.is_empty() {
            let signals: Vec<_> = entry.signals.iter().map(|signal| signal.name()).collect();
            let signals = signals.join(", ");
            let _ = writeln!(text, "  {signals} at {rate_hz} Hz, usable to {bandwidth_hz} Hz");
        }
        text.extend(entry.probe.as_ref().map(Probe::to_string));
    }
    let has_control = verdict.control.is_some();
    text.extend(verdict.control.as_ref().map(ToString::to_string));
    text.extend(verdict.cycle.as_ref().map(|cycle| control::describe_cycle(cycle, has_control)));
    text.extend(verdict.coverage.as_ref().map(ToString::to_string));
    if has_control && !args.probe {
        text += "\nNothing was opened. Add --probe to see the live values.";
    } else if verdict.instruments.is_empty() && !has_control {
        text += "There is no [[instrument]], which `run` needs and the other commands do not.";
    } else if !args.probe {
        text += "\nNo port was opened. Add --probe to listen to each instrument.";
    }
    text
}
