//! `lathewatch predict`.

use std::path::PathBuf;

use anyhow::anyhow;
use lathewatch_analysis::model::{FrfPlace, Prediction, predict, predict_measured};
use serde::Serialize;

use super::{
    frf::{FittedFrf, MeasuredOn, ResponseArgs},
    shell,
};
use crate::present::prediction;

#[derive(Debug, clap::Args)]
#[command(mut_group("TableArgs", |flags| flags.requires("frf")))]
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
    /// Judge chatter from this measured frequency response, a UFF file or a table
    #[arg(long, value_name = "FILE")]
    frf: Option<PathBuf>,
    /// Where on the shaft it was measured, from the headstock [default: where the cut is softest]
    #[arg(long, value_name = "MM", requires = "frf")]
    at_mm: Option<f64>,
    #[command(flatten)]
    response: ResponseArgs,
}

#[derive(Serialize)]
struct PredictOutput {
    #[serde(flatten)]
    prediction: Prediction,
    #[serde(skip_serializing_if = "Option::is_none")]
    frf: Option<PlacedFrf>,
}

#[derive(Serialize)]
struct PlacedFrf {
    #[serde(flatten)]
    place: FrfPlace,
    #[serde(flatten)]
    fitted: FittedFrf,
}

fn read_frf(args: &PredictArgs) -> anyhow::Result<Option<PlacedFrf>> {
    let Some(path) = &args.frf else { return Ok(None) };
    let place = match (args.response.on, args.at_mm) {
        (MeasuredOn::Shaft, at_mm) => FrfPlace::Shaft { at_mm },
        (MeasuredOn::Tool, None) => FrfPlace::Tool,
        (MeasuredOn::Tool, Some(_)) => {
            let why = "--at-mm is a place on the shaft; leave it out with --on tool";
            return Err(shell::bad_input(anyhow!(why)));
        }
    };
    Ok(Some(PlacedFrf { place, fitted: args.response.fit(path)? }))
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
    let frf = read_frf(&args)?;
    let prediction = match &frf {
        Some(frf) => predict_measured(&settings.machine, job, &frf.fitted.fit, frf.place),
        None => predict(&settings.machine, job),
    };
    let prediction = prediction.map_err(|error| refuse(error.to_string()))?;
    let basis = frf.as_ref().map(|PlacedFrf { place, fitted }| {
        prediction::measurement(&prediction, fitted.kind, &fitted.fit, *place)
    });
    if let Some(path) = &args.html {
        prediction::document_with(&prediction, basis.clone()).write(path)?;
    }
    let output = PredictOutput { prediction, frf };
    shell::print_result(args.json, &output, |it| prediction::text(&it.prediction, basis))
}
