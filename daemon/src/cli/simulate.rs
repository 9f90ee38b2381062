//! `lathewatch simulate`: the virtual lathe alone, with settings for a `run` that reads it.

use std::{
    fs::{self, File},
    io::Write,
    ops::RangeInclusive,
    path::{self, Path, PathBuf},
    time::Duration,
};

use anyhow::{Context, anyhow, ensure};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use lathewatch_config::{Protocol, Settings};
use lathewatch_simulator::lathe::{Bench, Fault, Happening, Part, Scenario, Sensor, Turned, story};
use serde::Serialize;
use tempfile::TempDir;
use toml::{Table, Value};

use super::shell;
use crate::system::signals::ProcessSignals;

const SETTINGS_FILE: &str = "simulated.toml";
const HEADING: &str = "# Written anew by each `lathewatch simulate`. The ports are ptys.\n\n";
const PROTOCOLS: [Protocol; 8] = [
    Protocol::Text,
    Protocol::Binary,
    Protocol::Gsv8,
    Protocol::Dataq,
    Protocol::Epson,
    Protocol::Witmotion,
    Protocol::Surftest,
    Protocol::Optoncdt,
];

#[derive(Debug, clap::Args)]
pub(super) struct SimulateArgs {
    /// Play the machine, job and instruments of these settings [default: the demo's]
    #[arg(long, value_name = "FILE", conflicts_with_all = ["fault", "protocol"])]
    config: Option<PathBuf>,
    /// Speak this protocol, in place of the demo's instrument for the same task
    #[arg(long, value_name = "NAME", value_parser = named(PROTOCOLS, Protocol::name))]
    protocol: Vec<Protocol>,
    /// Play a case of the scorecard, whose shaft and sensors are drawn from the seed
    #[arg(long, value_name = "NAME", value_parser = named(Fault::ALL, Fault::name))]
    #[arg(conflicts_with = "protocol")]
    fault: Option<Fault>,
    /// Seeds the noise, and the case of --fault
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// Stop after this many parts [default: go on until interrupted]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    parts: Option<u64>,
    /// Where the ports and the settings go [default: a temporary folder]
    #[arg(long, value_name = "DIR")]
    dir: Option<PathBuf>,
    /// Print the settings' path and each finished part as lines of JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    errors: PartErrors,
}

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Errors of every part")]
struct PartErrors {
    /// Of a carriage with two tools, towards the operator
    #[arg(long, value_name = "X", value_parser = within(-5e3..=5e3), allow_negative_numbers = true)]
    offset_um: Option<f64>,
    /// Towards the operator
    #[arg(long, value_name = "X", value_parser = within(-5e3..=5e3), allow_negative_numbers = true)]
    tailstock_offset_um: Option<f64>,
    /// The blank's eccentricity
    #[arg(long, value_name = "X", value_parser = within(0.0..=5e3))]
    runout_um: Option<f64>,
    /// The blank's largest diameter less its smallest
    #[arg(long, value_name = "X", value_parser = within(0.0..=5e3))]
    ovality_um: Option<f64>,
    /// The amplitude of three lobes on the blank's radius
    #[arg(long, value_name = "X", value_parser = within(0.0..=5e3))]
    lobing_um: Option<f64>,
    /// The shaft's real damping; a low one brings chatter
    #[arg(long, value_name = "X", value_parser = within(0.0005..=0.7))]
    damping_ratio: Option<f64>,
    /// How much too fast the instruments sample
    #[arg(long, value_name = "X", value_parser = within(-10.0..=10.0), allow_negative_numbers = true)]
    clock_error_percent: Option<f64>,
}

/// The truth about a finished part, to set against what the monitor said.
#[derive(Debug, Serialize)]
struct PartTruth {
    part: u64,
    chatter: bool,
    /// The largest diameter less the smallest.
    form_error_um: f64,
}

pub(super) fn run(args: SimulateArgs) -> anyhow::Result<()> {
    let signals = ProcessSignals::catch()?;
    let (mut scenario, own) = scenario(&args)?;
    args.errors.apply(&mut scenario);
    let (dir, _scratch) = match &args.dir {
        Some(dir) => (path::absolute(dir)?, None),
        None => scratch_folder().map(|scratch| (scratch.path().to_owned(), Some(scratch)))?,
    };
    let path = dir.join(SETTINGS_FILE);
    let mut file = claim(&path, args.config.as_deref()).map_err(shell::bad_input)?;
    let mut bench = open_bench(&mut scenario, &dir)?;

    // Made-up cuts must not reach the user's database, alarm command, history or baselines.
    let Settings { passes, vibration, bands, .. } = own;
    let mut settings = Settings { passes, vibration, bands, ..scenario.settings() };
    settings.storage.dir = Some(dir.join("state"));
    (file.set_len(0))
        .and_then(|()| file.write_all((HEADING.to_owned() + &brief_toml(&settings)?).as_bytes()))
        .with_context(|| format!("cannot write {}", path.display()))?;
    shell::print_result(
        args.json,
        &serde_json::json!({ "config": path.to_string_lossy() }),
        |_| {
            let command = format!("lathewatch run --config {}", path.display());
            format!(
                "The first part begins when the ports are opened. In another terminal:\n\n  {command}"
            )
        },
    )?;

    let mut parts = 0;
    while args.parts != Some(parts) && signals.next(Duration::ZERO).is_none() {
        if let Some(Happening::Finished(turned)) = bench.play() {
            parts += 1;
            shell::print_result(args.json, &PartTruth::new(parts, &turned), PartTruth::line)?;
        }
    }
    Ok(())
}

/// What to play, and the user's own settings if it comes from them.
fn scenario(args: &SimulateArgs) -> anyhow::Result<(Scenario, Settings)> {
    if let Some(fault) = args.fault {
        return Ok((Scenario { repeat: true, ..fault.scenario(args.seed) }, Settings::default()));
    }
    let mut scenario = Scenario { seed: args.seed, ..story(&args.protocol) };
    let Some(path) = &args.config else {
        // Off-centre, then centred. The later parts change the job, which `run` would not be told.
        scenario.parts.truncate(2);
        if args.errors.spoil_the_part() {
            scenario.parts.remove(0);
        }
        return Ok((scenario, Settings::default()));
    };
    let own = shell::load_settings(path)?;
    let no_job = || anyhow!("{}: there is no [job] for the virtual lathe to cut", path.display());
    let job = own.job.clone().ok_or_else(|| shell::bad_input(no_job()))?;
    if !own.instruments.is_empty() {
        scenario.sensors = own.instruments.iter().cloned().map(Sensor::new).collect();
    }
    scenario.machine = own.machine.clone();
    scenario.parts = vec![Part::measured(job, &scenario.settings().instruments)];
    Ok((scenario, own))
}

impl PartErrors {
    fn spoil_the_part(&self) -> bool {
        let sizes = [self.offset_um, self.tailstock_offset_um, self.runout_um, self.ovality_um];
        sizes.iter().chain([&self.lobing_um, &self.damping_ratio]).any(Option::is_some)
    }

    fn apply(&self, scenario: &mut Scenario) {
        for Part { job, truth, .. } in &mut scenario.parts {
            let damping = self.damping_ratio.map(|ratio| ratio / job.shaft.damping_ratio());
            for (value, wanted) in [
                (&mut truth.carriage_offset_um, self.offset_um),
                (&mut truth.tailstock_offset_um, self.tailstock_offset_um),
                (&mut truth.runout_um, self.runout_um),
                (&mut truth.ovality_um, self.ovality_um),
                (&mut truth.lobing_um, self.lobing_um),
                (&mut truth.damping, damping),
            ] {
                *value = wanted.unwrap_or(*value);
            }
        }
        if let Some(percent) = self.clock_error_percent {
            scenario.sensors.iter_mut().for_each(|sensor| sensor.clock_error = percent / 100.0);
        }
    }
}

impl PartTruth {
    fn new(part: u64, turned: &Turned) -> Self {
        let errors_um = || turned.turns.iter().map(|turn| turn.diameter_error_um);
        let range_um = errors_um().fold(f64::MIN, f64::max) - errors_um().fold(f64::MAX, f64::min);
        Self {
            part,
            chatter: turned.chatter_s().is_some(),
            form_error_um: range_um.max(0.0).round(),
        }
    }

    fn line(&self) -> String {
        let Self { part, form_error_um, .. } = self;
        let chatter = if self.chatter { "it chattered" } else { "no chatter" };
        format!("Part {part} as really cut: the diameter varies by {form_error_um} µm; {chatter}.")
    }
}

pub(super) fn scratch_folder() -> anyhow::Result<TempDir> {
    TempDir::with_prefix("lathewatch-").context("cannot make a temporary folder; set TMPDIR")
}

/// Puts each instrument on a pty in `dir`, whatever port it had: a real one is never touched.
pub(super) fn open_bench(scenario: &mut Scenario, dir: &Path) -> anyhow::Result<Bench> {
    for (index, sensor) in scenario.sensors.iter_mut().enumerate() {
        sensor.instrument.port = dir.join(format!("tty{index}-{}", sensor.instrument.protocol));
    }
    Bench::open(scenario.clone()).with_context(|| format!("cannot put ptys in {}", dir.display()))
}

/// Opens the file for the settings. Its lock keeps a second lathe from taking the ports' names.
fn claim(path: &Path, own: Option<&Path>) -> anyhow::Result<File> {
    let shown = path.display();
    let is_own = own.is_some_and(|own| own.canonicalize().ok() == path.canonicalize().ok());
    ensure!(!is_own, "{shown} would be overwritten; play a copy, or use another --dir");
    let file = (path.parent().map_or(Ok(()), fs::create_dir_all))
        .and_then(|()| File::options().create(true).append(true).open(path))
        .with_context(|| format!("cannot write {shown}"))?;
    file.try_lock().with_context(|| format!("another virtual lathe uses {shown}; change --dir"))?;
    Ok(file)
}

/// The settings without the keys that only repeat a default.
fn brief_toml(settings: &Settings) -> std::io::Result<String> {
    fn drop_defaults(whole: &mut Value, path: &mut Vec<TomlStep>, settings: &Settings) {
        let steps: Vec<TomlStep> = match reach(whole, path) {
            Value::Table(table) => table.keys().cloned().map(TomlStep::Key).collect(),
            Value::Array(items) => (0..items.len()).map(TomlStep::Item).collect(),
            _ => return,
        };
        for step in steps {
            let mut without = whole.clone();
            if let (Value::Table(table), TomlStep::Key(key)) = (reach(&mut without, path), &step)
                && table.remove(key).is_some()
                && without.clone().try_into::<Settings>().is_ok_and(|read| read == *settings)
            {
                *whole = without;
                continue;
            }
            path.push(step);
            drop_defaults(whole, path, settings);
            path.pop();
        }
    }

    let mut whole = Value::Table(Table::try_from(settings).map_err(std::io::Error::other)?);
    drop_defaults(&mut whole, &mut Vec::new(), settings);
    toml::to_string(&whole).map_err(std::io::Error::other)
}

/// One step down into a TOML value.
enum TomlStep {
    Key(String),
    Item(usize),
}

fn reach<'a>(whole: &'a mut Value, path: &[TomlStep]) -> &'a mut Value {
    path.iter().fold(whole, |value, step| match step {
        TomlStep::Key(key) => &mut value[key.as_str()],
        TomlStep::Item(index) => &mut value[*index],
    })
}

fn named<T: Copy + Send + Sync + 'static, const N: usize>(
    choices: [T; N],
    name: fn(T) -> &'static str,
) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(choices.map(name)).try_map(move |text| {
        choices.into_iter().find(|&choice| name(choice) == text).ok_or("is not one of the choices")
    })
}

fn within(range: RangeInclusive<f64>) -> impl Fn(&str) -> Result<f64, String> + Clone {
    move |text| {
        let number = text.parse().ok().filter(|number| range.contains(number));
        number.ok_or_else(|| format!("use a number from {} to {}", range.start(), range.end()))
    }
}
