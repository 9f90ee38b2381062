//! `lathewatch plan boring`.

use std::path::{Path, PathBuf};

use lathewatch_analysis::{
    plan::boring::{Boring, BoringPlan, ModeMatch},
    signal::MeanSpectrum,
};
use lathewatch_drivers::file::read_channels;
use serde::Serialize;

use super::common::{PlanOutput, by_flags, one_or_pair};
use crate::{
    cli::{
        analyze::{SeriesArgs, warn},
        shell::bad_input,
        surface::refuse_overwrite,
    },
    present::plan,
};

/// Bins of about 4 Hz. Finer ones leave too few windows in a short recording to smooth its noise.
const WINDOW_S: f64 = 0.25;

#[derive(Debug, clap::Args)]
#[command(allow_negative_numbers = true)]
pub(super) struct BoringArgs {
    /// Of the bar
    #[arg(long, value_name = "X")]
    bar_diameter_mm: f64,
    /// Of a hollow bar
    #[arg(long, value_name = "X", default_value_t = 0.0)]
    bar_bore_mm: f64,
    /// Of the bar
    #[arg(long, value_name = "X", default_value_t = 200.0)]
    youngs_modulus_gpa: f64,
    /// Between the bushes
    #[arg(long, value_name = "X")]
    span_mm: f64,
    /// Of each bush; 0 is rigid
    #[arg(long, value_name = "X", default_value_t = 0.0)]
    bush_compliance_um_per_n: f64,
    /// From the first bush to the first cutter, as it enters
    #[arg(long, value_name = "X")]
    position_mm: f64,
    /// From the first cutter to the second; leave it out for one cutter
    #[arg(long, value_name = "X")]
    spacing_mm: Option<f64>,
    /// Of the hole
    #[arg(long, value_name = "X")]
    length_mm: f64,
    /// At each cutter [default: half of a steel bar's, shared between them]
    #[arg(long, value_name = "X[,X]", value_parser = one_or_pair)]
    mass_kg: Option<[f64; 2]>,
    /// Of each mode, from a tap test
    #[arg(long, value_name = "X", default_value_t = 0.03)]
    damping_ratio: f64,
    /// The radial force on each cutter, at this feed
    #[arg(long, value_name = "X[,X]", value_parser = one_or_pair)]
    force_n: [f64; 2],
    /// The force grows as this power of the feed
    #[arg(long, value_name = "X", default_value_t = 0.6)]
    feed_exponent: f64,
    /// How much an oval blank makes the force swell, twice a revolution
    #[arg(long, value_name = "X", default_value_t = 10.0)]
    ripple_percent: f64,
    /// Of the cut, to give the refinement per pass
    #[arg(long, value_name = "X")]
    depth_mm: Option<f64>,
    /// Between the cutters [default: the best]
    #[arg(long, value_name = "X", requires = "spacing_mm")]
    angle_deg: Option<f64>,
    /// The spindle speed
    #[arg(long, value_name = "N")]
    rpm: f64,
    /// The feed
    #[arg(long, value_name = "X")]
    feed_mm_per_rev: f64,
    /// The highest speed to consider [default: twice --rpm]
    #[arg(long, value_name = "N")]
    max_rpm: Option<f64>,
    /// The highest feed to consider [default: twice the feed]
    #[arg(long, value_name = "X")]
    max_feed_mm_per_rev: Option<f64>,
    /// The form error that the recommended point may have [default: the present one]
    #[arg(long, value_name = "X")]
    tolerance_um: Option<f64>,
    /// A recording of the vibration, whose peaks are compared with the modes
    #[arg(long, value_name = "FILE")]
    recording: Option<PathBuf>,
    /// A column of the recording to use; may be repeated [default: all]
    #[arg(long, value_name = "COLUMN", requires = "recording")]
    channel: Vec<String>,
    #[command(flatten)]
    reading: SeriesArgs,
}

#[derive(Serialize)]
struct Compared<'a> {
    #[serde(flatten)]
    planned: &'a BoringPlan,
    /// One for each mode; empty without a recording.
    measured: &'a [ModeMatch],
}

pub(super) fn run(args: &BoringArgs, common: &PlanOutput) -> anyhow::Result<()> {
    let boring = Boring {
        bar_diameter_mm: args.bar_diameter_mm,
        bar_bore_mm: args.bar_bore_mm,
        youngs_modulus_gpa: args.youngs_modulus_gpa,
        span_mm: args.span_mm,
        bush_compliance_um_per_n: args.bush_compliance_um_per_n,
        position_mm: args.position_mm,
        spacing_mm: args.spacing_mm,
        length_mm: args.length_mm,
        mass_kg: args.mass_kg,
        damping_ratio: args.damping_ratio,
        force_n: args.force_n,
        feed_exponent: args.feed_exponent,
        ripple_percent: args.ripple_percent,
        depth_mm: args.depth_mm,
        angle_deg: args.angle_deg,
        rpm: args.rpm,
        feed_mm_per_rev: args.feed_mm_per_rev,
        max_rpm: args.max_rpm,
        max_feed_mm_per_rev: args.max_feed_mm_per_rev,
        tolerance_um: args.tolerance_um,
    };
    let planned = boring.plan().map_err(by_flags)?;
    let mut measured = Vec::new();
    if let Some(path) = &args.recording {
        refuse_overwrite(path, &common.html)?;
        let mut spectra = spectra(path, args).map_err(bad_input)?;
        measured.extend(planned.modes.iter().map(|mode| mode.compare(&mut spectra, args.rpm)));
    }
    let answer = plan::boring(&boring, &planned, &measured);
    common.deliver(&Compared { planned: &planned, measured: &measured }, &answer)
}

fn spectra(path: &Path, args: &BoringArgs) -> anyhow::Result<Vec<MeanSpectrum>> {
    let channels = read_channels(path, &args.reading.options())?;
    warn(path, &channels.notes);
    let named: Vec<_> =
        args.channel.iter().map(|it| channels.find(it)).collect::<Result<_, _>>()?;
    let window = ((WINDOW_S * channels.rate_hz) as usize).clamp(64, 1 << 16).next_power_of_two();
    let used =
        channels.values.iter().enumerate().filter(|(n, _)| named.is_empty() || named.contains(n));
    let spectra = used.map(|(_, values)| {
        let mut spectrum = MeanSpectrum::with_window(channels.rate_hz, window);
        spectrum.extend(values.iter().copied());
        spectrum
    });
    Ok(spectra.collect())
}
