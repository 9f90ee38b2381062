//! Measures speed and memory against their targets. `tests/figures` builds and runs it, and
//! docs/performance.md gives the methods.

mod analyze;
mod cost;
mod daemon;
mod live;
mod stages;

use std::{env, fs, path::Path, process::ExitCode};

use anyhow::{Context, ensure};

/// A measurement, which gets a scratch folder and the length of a live run in seconds.
type Row = fn(&Path, f64) -> anyhow::Result<Vec<Figure>>;

const ROWS: [(&str, Row); 12] = [
    ("analyze", |dir, _| analyze::against_the_script(dir)),
    ("long-file", |dir, _| analyze::at_ten_times_the_length(dir)),
    ("spectral", |dir, _| stages::spectral(dir)),
    ("decoders", |dir, _| stages::decoders(dir)),
    ("predict", |dir, _| stages::predict(dir)),
    ("monitor", |dir, _| stages::monitor(dir)),
    ("live", live::two_instruments),
    ("live-overload", live::two_instruments_and_an_overload_limit),
    ("live-text", live::one_text_board),
    ("rate", live::gsv8_at_its_fastest),
    ("top-rate", live::highest_allowed_rate),
    ("overload", live::overload),
];

struct Figure {
    text: String,
    /// And whether it is met.
    target: Option<(&'static str, bool)>,
}

impl Figure {
    fn new(text: String) -> Self {
        Self { text, target: None }
    }

    fn against(self, target: &'static str, met: bool) -> Self {
        Self { target: Some((target, met)), ..self }
    }
}

/// The value that `share` of the values do not exceed.
fn percentile(values: impl IntoIterator<Item = f64>, share: f64) -> f64 {
    let mut values = Vec::from_iter(values);
    values.sort_by(f64::total_cmp);
    let rank = (share * values.len() as f64).ceil() as usize;
    values.get(rank.saturating_sub(1)).copied().unwrap_or(f64::NAN)
}

fn parse_arguments() -> anyhow::Result<(Vec<(&'static str, Row)>, f64)> {
    let (mut rows, mut seconds) = (Vec::new(), 60.0);
    let mut arguments = env::args().skip(1);
    while let Some(argument) = arguments.next() {
        if argument == "--seconds" {
            seconds = arguments.next().context("--seconds needs a value")?.parse()?;
            ensure!((5.0..=3600.0).contains(&seconds), "use 5 to 3600 seconds");
        } else {
            let row = ROWS.into_iter().find(|(name, _)| *name == argument);
            rows.push(row.with_context(|| format!("{argument} is not a row"))?);
        }
    }
    Ok((if rows.is_empty() { ROWS.to_vec() } else { rows }, seconds))
}

/// Prints the figures of one row, and says whether they meet their targets.
fn measure(name: &str, row: Row, seconds: f64) -> anyhow::Result<bool> {
    let loads = fs::read_to_string("/proc/loadavg")?;
    println!("{name} (load average {})", loads.split(' ').next().unwrap_or_default());
    // /tmp may be held in memory, where large files do not fit and a sync costs nothing.
    let dir = tempfile::tempdir_in(env::current_exe()?.parent().context("a folder")?)?;
    let figures = row(dir.path(), seconds)?;
    for Figure { text, target } in &figures {
        match target {
            Some((target, true)) => println!("  met     {text} [{target}]"),
            Some((target, false)) => println!("  MISSED  {text} [{target}]"),
            None => println!("          {text}"),
        }
    }
    Ok(figures.iter().all(|figure| figure.target.is_none_or(|(_, met)| met)))
}

fn main() -> ExitCode {
    let (rows, seconds) = match parse_arguments() {
        Ok(arguments) => arguments,
        Err(error) => {
            let names = ROWS.map(|(name, _)| name).join(", ");
            eprintln!("usage: tests/figures [ROW]... [--seconds N]\n");
            eprintln!("ROW          {names}; default: all");
            eprintln!("--seconds N  the length of a live run (60)\n\n{error}");
            return ExitCode::from(2);
        }
    };
    let mut all_met = true;
    for (name, row) in rows {
        all_met &= measure(name, row, seconds).unwrap_or_else(|error| {
            println!("  FAILED  {error:#}");
            false
        });
    }
    if all_met { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
