//! `lathewatch predict`.

use std::path::PathBuf;

use anyhow::anyhow;
use lathewatch_analysis::model::predict;

use super::shell;
use crate::present::prediction;

#[derive(Debug, clap::Args)]
pub(super) struct PredictArgs {
    /// The settings; only [job] is needed
    #[arg(long, value_name = "FILE")]
    config: PathBuf,
    /// A [[saved_job]] to predict, in place of [job]
    #[arg(long, value_name = "NAME")]
    job: Option<String>,
    /// Print every figure and curve as one JSON object
    #[arg(long)]
    json: bool,
    /// Also write a page with the charts
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
}

pub(super) fn run(args: PredictArgs) -> anyhow::Result<()> {
    let settings = shell::load_settings(&args.config)?;
    let refuse = |why: String| shell::bad_input(anyhow!("{}: {why}", args.config.display()));
    let jobs = || settings.job.iter().chain(&settings.saved_jobs);
    let job = match &args.job {
        None => settings.job.as_ref().ok_or_else(|| {
            refuse("job: add a [job] table, or name a saved job with --job".to_owned())
        })?,
        Some(name) => jobs().find(|job| job.name == *name).ok_or_else(|| {
            let names: Vec<&str> = jobs().map(|job| job.name.as_str()).collect();
            refuse(format!("no job is named `{name}`; there are: {}", names.join(", ")))
        })?,
    };
    let prediction = predict(&settings.machine, job).map_err(|error| refuse(error.to_string()))?;
    if let Some(path) = &args.html {
        prediction::document(&prediction).write(path)?;
    }
    shell::print_result(args.json, &prediction, prediction::text)
}
