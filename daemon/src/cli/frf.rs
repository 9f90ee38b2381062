//! Reads and fits a measured frequency response, for `calibrate frf` and `predict --frf`.

use std::path::Path;

use anyhow::anyhow;
use lathewatch_analysis::model::calibrate::{FrfFit, fit_frf};
use lathewatch_drivers::file::{FrfOptions, FrfPart, ResponseUnit, read_frf};
use serde::Serialize;

use super::{
    analyze::{self, TableArgs, assignment},
    shell::bad_input,
};

/// The command that takes these calls its file `frf`.
#[derive(Debug, clap::Args)]
pub(super) struct ResponseArgs {
    /// What the response was measured on
    #[arg(long, value_name = "PART", default_value = "shaft", requires = "frf")]
    pub(super) on: MeasuredOn,
    /// The response's unit, such as um/N, m/s/N or g/N, where the file does not give it
    #[arg(long, value_name = "UNIT", requires = "frf")]
    response_unit: Option<ResponseUnit>,
    /// What a column holds: frequency, real, imaginary, magnitude, db, phase or coherence
    #[arg(long, value_name = "COLUMN=PART", value_parser = assignment::<FrfPart>, requires = "frf")]
    channel: Vec<(String, FrfPart)>,
    /// Use the response above this frequency
    #[arg(long, value_name = "HZ", default_value_t = 10.0, requires = "frf")]
    from_hz: f64,
    /// Use the response below this frequency
    #[arg(long, value_name = "HZ", requires = "frf")]
    to_hz: Option<f64>,
    #[command(flatten)]
    format: TableArgs,
}

#[derive(Clone, Copy, Debug, clap::ValueEnum)]
pub(super) enum MeasuredOn {
    Shaft,
    Tool,
}

#[derive(Serialize)]
pub(super) struct FittedFrf {
    /// What the file held, such as `accelerance`.
    pub(super) kind: &'static str,
    #[serde(flatten)]
    pub(super) fit: FrfFit,
}

impl ResponseArgs {
    pub(super) fn fit(&self, path: &Path) -> anyhow::Result<FittedFrf> {
        let band_hz = self.from_hz..=self.to_hz.unwrap_or(f64::INFINITY);
        if band_hz.is_empty() {
            return Err(bad_input(anyhow!("--to-hz must lie above --from-hz")));
        }
        let mut options = FrfOptions::default();
        (options.unit, options.columns) = (self.response_unit, self.channel.clone());
        let read = read_frf(path, &self.format.options(), &options).map_err(bad_input)?;
        analyze::warn(path, &read.notes);
        let frf = read.value;
        let mut fit = fit_frf(&frf.hz, &frf.receptance_um_per_n, frf.coherence.as_deref(), band_hz)
            .map_err(|error| bad_input(anyhow!("{}: {error}", path.display())))?;
        analyze::warn(path, &fit.notes);
        fit.notes.splice(..0, read.notes);
        Ok(FittedFrf { kind: frf.kind, fit })
    }
}
