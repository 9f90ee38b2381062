//! One recording through the binary's `analyze`.

use std::{fmt, io::Write, process::Command};

use anyhow::{Context, ensure};
use lathewatch_tests::binary::{Outcome, lathewatch, project_dir};
use serde_json::Value;
use tempfile::NamedTempFile;

use super::machines::{Hint, Recording};

/// How the speed is given. The sources do not describe their shafts, so both jobs are made up: one
/// has its first mode near 160 Hz, and the other near 1600 Hz.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Speed {
    Unknown,
    Rpm,
    SlenderJob,
    StoutJob,
}

/// All that the monitor is told beside the recording.
#[derive(Clone, Copy, Debug)]
pub(super) struct Telling {
    pub(super) baseline: bool,
    pub(super) speed: Speed,
    pub(super) hint: Option<Hint>,
    pub(super) baseline_margin_db: Option<f64>,
}

/// What the monitor said.
#[derive(Debug)]
pub(super) struct Answer {
    pub(super) alarms: Vec<Value>,
    /// Some pass is `good`.
    pub(super) is_good: bool,
}

impl Answer {
    pub(super) fn chatter(&self) -> Option<&Value> {
        self.alarms.iter().find(|alarm| alarm["kind"] == "chatter")
    }

    pub(super) fn is_right_about(&self, recording: &Recording) -> bool {
        if recording.chatters { self.chatter().is_some() } else { self.alarms.is_empty() }
    }
}

impl Telling {
    pub(super) fn rpm(baseline: bool) -> Self {
        Self { baseline, speed: Speed::Rpm, hint: None, baseline_margin_db: None }
    }

    /// Every way to tell of a machine that has this hint.
    pub(super) fn all(hint: Option<Hint>) -> Vec<Self> {
        let mut all = Vec::new();
        for baseline in [true, false] {
            for hint in [None].into_iter().chain(hint.map(Some)) {
                for speed in [Speed::Unknown, Speed::Rpm, Speed::SlenderJob, Speed::StoutJob] {
                    if speed != Speed::Unknown || hint != Some(Hint::Teeth) {
                        all.push(Self { speed, hint, ..Self::rpm(baseline) });
                    }
                }
            }
        }
        all
    }

    pub(super) fn analyze(self, recording: &Recording) -> anyhow::Result<Answer> {
        let mut settings = NamedTempFile::with_suffix(".toml")?;
        settings.write_all(self.settings(recording.rpm).as_bytes())?;
        let mut analyze = lathewatch(["analyze", "--json", "--config"]);
        analyze.arg(settings.path()).arg(&recording.path);
        if self.baseline {
            analyze.arg("--baseline").arg(&recording.baseline);
        }
        if self.speed == Speed::Rpm {
            analyze.args(["--rpm", &recording.rpm.to_string()]);
        }
        if let Some(teeth) = recording.teeth().filter(|_| self.hint == Some(Hint::Teeth)) {
            analyze.args(["--teeth", &teeth.to_string()]);
        }
        let outcome = Outcome::of(&mut analyze);
        let refusal =
            outcome.stderr.lines().find(|line| line.contains("error")).unwrap_or_default();
        ensure!(outcome.status.success(), "analyze failed on {}: {refusal}", recording.name);
        let result = outcome.json();
        let list = |key| result[key].as_array().with_context(|| format!("analyze gave no {key}"));
        // Resonance is judged by the job's modes, which here are not the machine's.
        let has_job = matches!(self.speed, Speed::SlenderJob | Speed::StoutJob);
        let counts =
            |it: &&Value| it["state"] == "raised" && !(has_job && it["kind"] == "resonance");
        Ok(Answer {
            alarms: list("events")?.iter().filter(counts).cloned().collect(),
            is_good: list("passes")?.iter().any(|pass| pass["verdict"] == "good"),
        })
    }

    fn settings(self, rpm: u32) -> String {
        let mut text = "[vibration]\n".to_owned();
        if self.hint == Some(Hint::SlowChatter) {
            text += "chatter_max_hz = 150\n";
        }
        if let Some(margin_db) = self.baseline_margin_db {
            text += &format!("baseline_margin_db = {margin_db}\n");
        }
        let shaft = match self.speed {
            Speed::Unknown | Speed::Rpm => return text,
            Speed::SlenderJob => "diameter_mm = 20, length_mm = 500",
            Speed::StoutJob => "diameter_mm = 50, length_mm = 150, mounting = 'chuck'",
        };
        format!(
            "{text}[job]\nspindle_rpm = {rpm}\nfeed_mm_per_rev = 0.05\ndepth_mm = 0.5\n\
             shaft = {{ {shaft} }}\n"
        )
    }
}

impl fmt::Display for Telling {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let speed = match self.speed {
            Speed::Unknown => "no speed",
            Speed::Rpm => "rpm",
            Speed::SlenderJob => "a slender job",
            Speed::StoutJob => "a stout job",
        };
        let hint = self.hint.map_or("", |hint| match hint {
            Hint::SlowChatter => ", chatter_max_hz = 150",
            Hint::Teeth => ", teeth",
        });
        write!(out, "{}, {speed}{hint}", if self.baseline { "baseline" } else { "no baseline" })
    }
}

/// Cargo builds an example without the workspace's binary. Naming the example too gives both the
/// same dependencies.
pub(super) fn build_the_binary() -> anyhow::Result<()> {
    let mut cargo = Command::new(env!("CARGO"));
    cargo.current_dir(project_dir()).args(["build", "-p", "lathewatch", "-p", "lathewatch-tests"]);
    cargo.args(["--bin", "lathewatch", "--example", "scorecard"]);
    let status = cargo.args((!cfg!(debug_assertions)).then_some("--release")).status()?;
    ensure!(status.success(), "cannot build lathewatch");
    Ok(())
}
