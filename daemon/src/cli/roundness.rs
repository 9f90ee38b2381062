//! `lathewatch roundness`.

use std::path::PathBuf;

use anyhow::anyhow;
use lathewatch_analysis::surface::Roundness;
use lathewatch_drivers::file::{RoundTrace, read_roundness_with_sources};

use super::{
    analyze::{TableArgs, warn},
    shell::{bad_input, print_result},
    surface::refuse_overwrite,
};
use crate::present::surface::{RoundnessReport, roundness_document, roundness_text};

#[derive(Debug, clap::Args)]
pub(super) struct RoundnessArgs {
    /// A table of x, y and perhaps z, or of angle and radial deviation
    file: PathBuf,
    /// Undulations a revolution that the Gaussian filter passes by half; 0 for no filter
    #[arg(long, value_name = "N", default_value_t = 50)]
    filter_upr: u32,
    /// The readings are whole radii, which also give the diameter
    #[arg(long)]
    radii: bool,
    #[command(flatten)]
    reading: TableArgs,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    /// Also write a report with charts
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
}

pub(super) fn run(args: RoundnessArgs) -> anyhow::Result<()> {
    let name = args.file.display().to_string();
    refuse_overwrite(&args.file, &args.html)?;
    let (read, sources) =
        read_roundness_with_sources(&args.file, &args.reading.options()).map_err(bad_input)?;
    warn(&args.file, &read.notes);

    let found = match read.value {
        RoundTrace::Points { xyz_mm } => Roundness::of_points(&xyz_mm, args.filter_upr),
        RoundTrace::Polar { angles_deg, radii_um } if args.radii => {
            if radii_um.iter().any(|&um| um <= 0.0) {
                return Err(bad_input(anyhow!("{name}: not all are positive, so drop --radii")));
            }
            let points = angles_deg.iter().zip(radii_um).map(|(angle, um)| {
                let (sin, cos) = angle.to_radians().sin_cos();
                [um / 1e3 * cos, um / 1e3 * sin, 0.0]
            });
            Roundness::of_points(&points.collect::<Vec<_>>(), args.filter_upr)
        }
        RoundTrace::Polar { angles_deg, radii_um } => {
            Roundness::of_deviations(&angles_deg, &radii_um, args.filter_upr)
        }
    };
    let found = found.map_err(|why| bad_input(anyhow!("{name}: {why}")))?;
    let report = RoundnessReport { found, scale: sources.into() };
    if let Some(path) = &args.html {
        roundness_document(&report, &name).write(path)?;
    }
    print_result(args.json, &report, roundness_text)
}
