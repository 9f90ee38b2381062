//! What the three plans share: where the result goes, and how flags are read and blamed.

use std::path::PathBuf;

use anyhow::anyhow;
use lathewatch_analysis::plan::PlanError;
use serde::Serialize;

use crate::{
    cli::shell::{bad_input, print_result},
    present::plan::PlanWording,
};

#[derive(Debug, clap::Args)]
pub(super) struct PlanOutput {
    /// Print one JSON object
    #[arg(long, global = true)]
    json: bool,
    /// Also write a report with charts
    #[arg(long, global = true, value_name = "FILE")]
    pub(super) html: Option<PathBuf>,
}

impl PlanOutput {
    pub(super) fn deliver(
        &self,
        result: &impl Serialize,
        answer: &PlanWording,
    ) -> anyhow::Result<()> {
        if let Some(path) = &self.html {
            answer.document().write(path)?;
        }
        print_result(self.json, result, |_| answer.text())
    }
}

/// Each input has a flag of the same name.
pub(super) fn by_flags(PlanError(mistakes): PlanError) -> anyhow::Error {
    let lines = mistakes.iter().map(|it| format!("--{}: {}", it.key.replace('_', "-"), it.message));
    bad_input(anyhow!("{}", lines.collect::<Vec<_>>().join("\n       ")))
}

/// Parses `A,B`.
pub(super) fn pair(text: &str) -> Result<[f64; 2], &'static str> {
    let both =
        text.split_once(',').and_then(|(a, b)| a.trim().parse().ok().zip(b.trim().parse().ok()));
    both.map(<[f64; 2]>::from).ok_or("give two numbers with a comma between them, as in 120,85.5")
}

/// Parses `A,B`, or one number for both.
pub(super) fn one_or_pair(text: &str) -> Result<[f64; 2], &'static str> {
    text.trim().parse().map(|both| [both; 2]).or_else(|_| pair(text))
}
