//! `lathewatch check`.

mod probe;

use std::{fmt::Write, path::PathBuf, time::Duration};

use anyhow::anyhow;
use lathewatch_config::{FullSettings, Instrument, Protocol, Secret, Settings, Signal};
use serde::Serialize;

use self::probe::Probe;
use super::shell;
use crate::output::influx::InfluxClient;

#[derive(Debug, clap::Args)]
pub(super) struct Args {
    /// The settings file
    #[arg(long, value_name = "FILE")]
    config: PathBuf,
    /// Judge as `run` would for this user: it needs an instrument, and the files that are named
    #[arg(long)]
    for_run: bool,
    /// Open each instrument, and show its rate and values
    #[arg(long)]
    probe: bool,
    /// How long to listen to each instrument once it answers
    #[arg(long, value_name = "N", default_value_t = 2, requires = "probe")]
    #[arg(value_parser = clap::value_parser!(u64).range(1..=3600))]
    seconds: u64,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

#[derive(Serialize)]
struct Verdict {
    /// False if a probed instrument has a problem. Bad settings get no verdict, only an error.
    ok: bool,
    warnings: Vec<String>,
    instruments: Vec<Entry>,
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
    let settings = &full.base;
    let unusable = unusable_files(settings);
    if args.for_run {
        let none = settings.instruments.is_empty().then_some("there is no [[instrument]] to read");
        let mistakes: Vec<_> = unusable.iter().map(String::as_str).chain(none).collect();
        if !mistakes.is_empty() {
            let path = args.config.display();
            return Err(shell::bad_input(anyhow!("{path}: {}", mistakes.join("; "))));
        }
    }
    let probed = if args.probe { full.devices() } else { Vec::new() };
    let mut probes = probe::listen(probed, Duration::from_secs(args.seconds))?.into_iter();
    let instruments: Vec<_> =
        settings.instruments.iter().map(|each| Entry::new(each, probes.next())).collect();
    let problems: Vec<_> = instruments.iter().filter_map(Entry::problem).collect();
    let warnings = warnings.iter().map(ToString::to_string).chain(unusable).collect();
    let verdict = Verdict { ok: problems.is_empty(), warnings, instruments };
    shell::print_result(args.json, &verdict, |verdict| describe(&args, verdict))?;
    anyhow::ensure!(verdict.ok, "{}", problems.join("\n"));
    Ok(())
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
    if verdict.instruments.is_empty() {
        text += "There is no [[instrument]], which `run` needs and the other commands do not.";
    } else if !args.probe {
        text += "\nNo port was opened. Add --probe to listen to each instrument.";
    }
    text
}
