//! Labelled recordings of a real lathe, through the binary's `analyze`.
//!
//! A file is named `LABEL_RPM_DEPTH.mat`, where the label is `c` for chatter or `s` for stable.

use std::{
    env,
    f64::consts::TAU,
    fmt::Write,
    fs,
    path::{Path, PathBuf},
    process::Command,
};

use anyhow::{Context, ensure};
use lathewatch_drivers::file::{Options, read_channels};
use lathewatch_tests::binary::{Outcome, lathewatch, project_dir, reference, select};

use super::print::target;

const BASELINE: &str = "s_320_010";
/// The second runs straight on from the first.
const ONSET: [&str; 2] = ["s_425_020", "c_425_020"];
const ONSET_WITHIN_S: f64 = 0.4;
/// The share that must be right with no baseline: 11 of 13.
const UNAIDED: f64 = 0.84;
const MAINS_HZ: f64 = 60.0;
const NOTCH_WIDTH_HZ: f64 = 10.0;

#[derive(Clone, Debug)]
struct Recording {
    name: String,
    rate_hz: f64,
    samples: Vec<f64>,
}

type Change = fn(&Recording) -> Vec<f64>;

const VARIANTS: [(&str, Change); 3] = [
    ("as recorded", |it| it.samples.clone()),
    ("100 times the gain", |it| it.samples.iter().map(|sample| 100.0 * sample).collect()),
    ("hum removed", without_hum),
];

pub(super) fn score() -> anyhow::Result<bool> {
    println!("## Real: chatter recordings\n");
    if env::var_os("LATHEWATCH_REFERENCE_DATA").is_none() {
        println!("NOT RUN: set LATHEWATCH_REFERENCE_DATA to the folder that holds chatter/\n");
        return Ok(true);
    }
    build_the_binary()?;
    let recordings = read_all(&reference("chatter"))?;
    let named = |name: &str| {
        let found = recordings.iter().find(|recording| recording.name == name);
        found.with_context(|| format!("there is no chatter/{name}.mat"))
    };
    let folder = tempfile::tempdir()?;
    let chattering = recordings.iter().filter(|recording| recording.chatters()).count();
    let (mut aided, mut unaided) = (recordings.len(), recordings.len());

    println!("| Signal | Baseline | Hits of {chattering} | Misses | False alarms |");
    println!("|---|---|---|---|---|");
    for (variant, change) in VARIANTS {
        let baseline = named(BASELINE)?.write(change, folder.path())?;
        for baseline in [Some(baseline.as_path()), None] {
            let (mut misses, mut false_alarms) = (Vec::new(), Vec::new());
            for recording in &recordings {
                let alarm_s = recording.first_alarm_s(change, baseline, folder.path())?;
                match (recording.chatters(), alarm_s) {
                    (true, None) => misses.push(&recording.name),
                    (false, Some(_)) => false_alarms.push(&recording.name),
                    _ => {}
                }
            }
            let (hits, used) = (chattering - misses.len(), baseline.map_or("none", |_| BASELINE));
            println!("| {variant} | {used} | {hits} | {misses:?} | {false_alarms:?} |");
            let least = if baseline.is_some() { &mut aided } else { &mut unaided };
            *least = (*least).min(recordings.len() - misses.len() - false_alarms.len());
        }
    }

    let (before, unchanged) = (named(ONSET[0])?, VARIANTS[0].1);
    let samples = [&before.samples[..], &named(ONSET[1])?.samples].concat();
    let baseline = named(BASELINE)?.write(unchanged, folder.path())?;
    let joined = Recording { samples, ..before.clone() };
    let alarm_s = joined.first_alarm_s(unchanged, Some(&baseline), folder.path())?;
    let delay_s = alarm_s.unwrap_or(f64::NAN) - before.samples.len() as f64 / before.rate_hz;

    let all = recordings.len();
    let enough = unaided as f64 >= UNAIDED * all as f64;
    let in_time = (0.0..=ONSET_WITHIN_S).contains(&delay_s);
    println!();
    Ok(target(aided == all, &format!("at worst {aided} of {all} are right with the baseline"))
        & target(enough, &format!("at worst {unaided} of {all} are right without one"))
        & target(in_time, &format!("the real onset alarms {delay_s:.2} s after the join")))
}

/// Cargo builds an example without the workspace's binary.
fn build_the_binary() -> anyhow::Result<()> {
    let mut cargo = Command::new(env!("CARGO"));
    cargo.current_dir(project_dir()).args(["build", "--workspace", "--bin", "lathewatch"]);
    let status = cargo.args((!cfg!(debug_assertions)).then_some("--release")).status()?;
    ensure!(status.success(), "cannot build lathewatch");
    Ok(())
}

fn read_all(folder: &Path) -> anyhow::Result<Vec<Recording>> {
    let mut recordings = Vec::new();
    for entry in fs::read_dir(folder).with_context(|| folder.display().to_string())? {
        let path = entry?.path();
        let name = path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
        if name.starts_with("c_") || name.starts_with("s_") {
            let channels = read_channels(&path, &Options::default())?;
            let samples = channels.values[0].iter().copied().map(f64::from).collect();
            recordings.push(Recording { name, rate_hz: channels.rate_hz, samples });
        }
    }
    recordings.sort_by(|a, b| a.name.cmp(&b.name));
    Ok(recordings)
}

impl Recording {
    fn chatters(&self) -> bool {
        self.name.starts_with('c')
    }

    fn write(&self, change: Change, folder: &Path) -> anyhow::Result<PathBuf> {
        let mut text = "time [s],accel.x\n".to_owned();
        for (index, sample) in change(self).iter().enumerate() {
            writeln!(text, "{:.7},{sample:.6e}", index as f64 / self.rate_hz)?;
        }
        let path = folder.join(&self.name).with_extension("csv");
        fs::write(&path, text)?;
        Ok(path)
    }

    fn first_alarm_s(
        &self,
        change: Change,
        baseline: Option<&Path>,
        folder: &Path,
    ) -> anyhow::Result<Option<f64>> {
        let rpm = self.name.split('_').nth(1).unwrap_or_default();
        let mut analyze = lathewatch(["analyze", "--json", "--rpm", rpm]);
        analyze.arg(self.write(change, folder)?);
        if let Some(baseline) = baseline {
            analyze.arg("--baseline").arg(baseline);
        }
        let result = Outcome::of(&mut analyze).json();
        let events = result["events"].as_array().context("analyze lists its events")?;
        Ok(select(events, "chatter", "raised").first().and_then(|alarm| alarm["t_s"].as_f64()))
    }
}

/// Notches at the first six harmonics of the mains, as a better-shielded sensor would leave it.
fn without_hum(recording: &Recording) -> Vec<f64> {
    let radius = 1.0 - TAU * NOTCH_WIDTH_HZ / 2.0 / recording.rate_hz;
    (1..=6).fold(recording.samples.clone(), |samples, harmonic| {
        let cosine = 2.0 * (TAU * MAINS_HZ * f64::from(harmonic) / recording.rate_hz).cos();
        let (mut inputs, mut outputs) = ([0.0; 2], [0.0; 2]);
        let notch = |input: f64| {
            let fed_back = radius * (cosine * outputs[0] - radius * outputs[1]);
            let output = input - cosine * inputs[0] + inputs[1] + fed_back;
            (inputs, outputs) = ([input, inputs[0]], [output, outputs[0]]);
            output
        };
        samples.into_iter().map(notch).collect()
    })
}
