//! `lathewatch plan`.

mod boring;
mod grinding;
mod turning;

use std::path::PathBuf;

use anyhow::anyhow;
use lathewatch_analysis::plan::PlanError;
use serde::Serialize;

use super::shell::{bad_input, print_result};
use crate::present::plan::Answer;

#[derive(Debug, clap::Args)]
pub(super) struct Args {
    #[command(subcommand)]
    process: Process,
    /// Print one JSON object
    #[arg(long, global = true)]
    json: bool,
    /// Also write a report with charts
    #[arg(long, global = true, value_name = "FILE")]
    html: Option<PathBuf>,
}

#[derive(Debug, clap::Subcommand)]
enum Process {
    /// A cycle that breaks the chip, and its CNC program
    VibrationTurning(Box<turning::Args>),
    /// Work speed and passes of profile grinding, and the wheel's offset from the flanks' forces
    GearGrinding(Box<grinding::Args>),
    /// Whirl, form errors and the best regime of a bar with one or two cutters
    Boring(Box<boring::Args>),
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    match &args.process {
        Process::VibrationTurning(own) => turning::run(own, &args),
        Process::GearGrinding(own) => grinding::run(own, &args),
        Process::Boring(own) => boring::run(own, &args),
    }
}

impl Args {
    fn deliver(&self, result: &impl Serialize, answer: &Answer) -> anyhow::Result<()> {
        if let Some(path) = &self.html {
            answer.document().write(path)?;
        }
        print_result(self.json, result, |_| answer.text())
    }
}

/// Each input has a flag of the same name.
fn by_flags(PlanError(mistakes): PlanError) -> anyhow::Error {
    let lines = mistakes.iter().map(|it| format!("--{}: {}", it.key.replace('_', "-"), it.message));
    bad_input(anyhow!("{}", lines.collect::<Vec<_>>().join("\n       ")))
}

/// Parses `A,B`.
fn pair(text: &str) -> Result<[f64; 2], &'static str> {
    let both =
        text.split_once(',').and_then(|(a, b)| a.trim().parse().ok().zip(b.trim().parse().ok()));
    both.map(<[f64; 2]>::from).ok_or("give two numbers with a comma between them, as in 120,85.5")
}

/// Parses `A,B`, or one number for both.
fn one_or_pair(text: &str) -> Result<[f64; 2], &'static str> {
    text.trim().parse().map(|both| [both; 2]).or_else(|_| pair(text))
}
