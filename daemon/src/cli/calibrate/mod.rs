//! `lathewatch calibrate`. What it prints is TOML, with its findings as comments.

mod frf;
mod table;

use std::path::PathBuf;

use anyhow::anyhow;
use lathewatch_analysis::model::calibrate::{
    ForceFit, TapFit, TapMode, fit_force, fit_roughness, fit_tap_modes,
};
use lathewatch_config::{Component, Components, Findings, Job, Tools};
use lathewatch_drivers::file::read_channels;
use serde::Serialize;

use self::table::{ColumnRole, Cuts, CutsArgs};
use super::{
    analyze::{self, SeriesArgs},
    frf::ResponseArgs,
    shell::{self, bad_input},
};

#[derive(Debug, clap::Args)]
pub(super) struct CalibrateArgs {
    #[command(subcommand)]
    what: CalibrationKind,
    /// Print one JSON object
    #[arg(long, global = true)]
    json: bool,
}

#[derive(Debug, clap::Subcommand)]
enum CalibrationKind {
    /// Fit the force law to a table of cuts
    Forces(CutsArgs),
    /// Fit Rz to a table of feeds and measured Rz
    Roughness(RoughnessArgs),
    /// Find natural frequency and damping in a recording of taps
    Tap(TapArgs),
    /// Find the modes in a measured frequency response (FRF)
    Frf(FrfArgs),
}

#[derive(Debug, clap::Args)]
struct RoughnessArgs {
    /// Of the one tool that made the cuts
    #[arg(long, value_name = "MM", required_unless_present = "config")]
    nose_radius_mm: Option<f64>,
    /// Take the tool, and how two share the feed, from [job]
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    #[command(flatten)]
    cuts: CutsArgs,
}

#[derive(Debug, clap::Args)]
struct TapArgs {
    /// One or more taps, with the spindle at rest
    file: PathBuf,
    /// The channel to use, by name or number, where there are several
    #[arg(long, value_name = "COLUMN")]
    channel: Option<String>,
    /// Look for modes above this frequency
    #[arg(long, value_name = "HZ", default_value_t = 10.0)]
    from_hz: f64,
    /// Look for modes below this frequency
    #[arg(long, value_name = "HZ")]
    to_hz: Option<f64>,
    #[command(flatten)]
    format: SeriesArgs,
}

#[derive(Debug, clap::Args)]
struct FrfArgs {
    /// A UFF file or a table, measured radially with the sensor at the force
    #[arg(id = "frf", value_name = "FILE")]
    file: PathBuf,
    #[command(flatten)]
    response: ResponseArgs,
}

/// A fit, with the settings that it gives.
#[derive(Serialize)]
struct Calibration<Fit> {
    #[serde(flatten)]
    fit: Fit,
    settings: String,
}

#[derive(Serialize)]
struct TapModes {
    #[serde(flatten)]
    first: TapFit,
    modes: Vec<TapMode>,
}

pub(super) fn run(CalibrateArgs { what, json }: CalibrateArgs) -> anyhow::Result<()> {
    match what {
        CalibrationKind::Forces(args) => forces(&args, json),
        CalibrationKind::Roughness(args) => roughness(&args, json),
        CalibrationKind::Tap(args) => tap(&args, json),
        CalibrationKind::Frf(FrfArgs { file, response }) => {
            let fitted = response.fit(&file)?;
            print(json, &fitted, frf::settings(&fitted, response.on))
        }
    }
}

fn print(json: bool, fit: impl Serialize, settings: String) -> anyhow::Result<()> {
    shell::print_result(json, &Calibration { fit, settings }, |it| it.settings.clone())
}

fn print_with_units(
    json: bool,
    fit: impl Serialize,
    settings: String,
    unit_source: String,
) -> anyhow::Result<()> {
    #[derive(Serialize)]
    struct Sourced<Fit> {
        #[serde(flatten)]
        fit: Fit,
        unit_source: String,
    }
    let settings = format!("{}\n# Units: {unit_source}.\n", settings.trim_end());
    print(json, Sourced { fit, unit_source }, settings)
}

fn errors(mean_percent: f64, left_out_percent: Option<f64>, rows: usize, runs: usize) -> String {
    let left_out = left_out_percent.map_or_else(
        || "too few runs to try it on one left out".to_owned(),
        |percent| format!("{percent:.1} % on runs left out of the fit"),
    );
    format!("# {rows} rows in {runs} runs. Mean error {mean_percent:.1} %; {left_out}.\n")
}

/// Comments on values that the settings would refuse.
fn refusals(check: impl FnOnce(&mut Findings)) -> String {
    let mut found = Findings::default();
    check(&mut found);
    found.errors.iter().map(|it| format!("# Implausible, so check the table: {it}\n")).collect()
}

fn forces(args: &CutsArgs, json: bool) -> anyhow::Result<()> {
    let cuts = Cuts::read(args)?;
    let [depth, feed, speed] = ColumnRole::CONDITIONS.map(|role| cuts.has(role));
    let present = [depth?, feed?, speed?];
    if present == [false; 3] {
        return Err(cuts.lacks("depth, feed or speed", ColumnRole::DepthMm));
    }
    let handbook = Job::reference(Tools::Single).force_laws();
    let mut settings = String::new();
    let mut fit = |component: Component, role: ColumnRole| -> anyhow::Result<Option<ForceFit>> {
        let Some(trials) = cuts.trials(role)? else { return Ok(None) };
        let law = handbook[component];
        let exponents = [law.depth_exponent, law.feed_exponent, law.speed_exponent];
        // Without a factor's value, no exponent but zero leaves the coefficient right.
        let assumed = [0, 1, 2].map(|factor| if present[factor] { exponents[factor] } else { 0.0 });
        let fit = fit_force(&trials, assumed)
            .map_err(|error| cuts.refuse(format!("{}: {error}", role.name())))?;
        settings += &force_settings(component, &fit, present);
        Ok(Some(fit))
    };
    let fits = Components {
        tangential: fit(Component::Tangential, ColumnRole::Tangential)?,
        radial: fit(Component::Radial, ColumnRole::Radial)?,
        axial: fit(Component::Axial, ColumnRole::Axial)?,
    };
    if settings.is_empty() {
        return Err(cuts.lacks("a tangential, radial or axial force", ColumnRole::Tangential));
    }
    let measured = [ColumnRole::Tangential, ColumnRole::Radial, ColumnRole::Axial];
    print_with_units(json, fits, settings, cuts.unit_source(&measured)?)
}

fn force_settings(component: Component, fit: &ForceFit, present: [bool; 3]) -> String {
    let mut text = format!("[job.forces.{}]\n", component.name());
    text += &errors(fit.mean_error_percent, fit.left_out_error_percent, fit.rows, fit.runs);
    text += &refusals(|found| fit.law.check(found));
    text += &format!("coefficient_n = {:.3}\n", fit.law.coefficient_n);
    let exponents = [
        ("depth", fit.law.depth_exponent, fit.depth_exponent),
        ("feed", fit.law.feed_exponent, fit.feed_exponent),
        ("speed", fit.law.speed_exponent, fit.speed_exponent),
    ];
    for ((factor, exponent, fitted), present) in exponents.into_iter().zip(present) {
        let note = match fitted {
            Some(_) => "",
            None if present => "  # unknown: never varied, so this is the handbook's",
            None => "  # unknown: no such column (see --channel)",
        };
        text += &format!("{factor}_exponent = {exponent:.4}{note}\n");
    }
    text + "\n"
}

fn roughness(args: &RoughnessArgs, json: bool) -> anyhow::Result<()> {
    let mut job = match &args.config {
        Some(path) => (shell::load_settings(path)?.job)
            .ok_or_else(|| bad_input(anyhow!("{}: job: add a [job] table", path.display())))?,
        None => Job::reference(Tools::Single),
    };
    job.tool.nose_radius_mm = args.nose_radius_mm.unwrap_or(job.tool.nose_radius_mm);
    let mut found = Findings::default();
    job.check(&mut found);
    if let Some(error) = found.errors.first() {
        return Err(bad_input(anyhow!("--nose-radius-mm: {}", error.message)));
    }
    let cuts = Cuts::read(&args.cuts)?;
    if !cuts.has(ColumnRole::FeedMmPerRev)? {
        return Err(cuts.lacks("the feed", ColumnRole::FeedMmPerRev));
    }
    let trials =
        cuts.trials(ColumnRole::RzUm)?.ok_or_else(|| cuts.lacks("Rz", ColumnRole::RzUm))?;
    let fit = fit_roughness(&trials, &job.tool, job.mark_pitch_mm() / job.feed_mm_per_rev)
        .map_err(|error| cuts.refuse(error))?;

    let mut text = "[job.roughness]\n".to_owned();
    text += &errors(fit.mean_error_percent, fit.left_out_error_percent, fit.rows, fit.runs);
    text +=
        &format!("# The cusp of the nose alone misses by {:.1} %.\n", fit.kinematic_error_percent);
    if !fit.feed_varied {
        text += "# The feed was never varied, so its effect is unknown: use this at that feed.\n";
    }
    text += &refusals(|found| fit.law.check(found));
    text += &format!(
        "cusp_factor = {:.4}\noffset_um = {:.3}\n",
        fit.law.cusp_factor, fit.law.offset_um
    );
    print_with_units(json, fit, text, cuts.unit_source(&[ColumnRole::RzUm])?)
}

fn tap(args: &TapArgs, json: bool) -> anyhow::Result<()> {
    let band_hz = args.from_hz..=args.to_hz.unwrap_or(f64::INFINITY);
    if band_hz.is_empty() {
        return Err(bad_input(anyhow!("--to-hz must lie above --from-hz")));
    }
    let channels = read_channels(&args.file, &args.format.options()).map_err(bad_input)?;
    analyze::warn(&args.file, &channels.notes);
    let refuse = |why: String| bad_input(anyhow!("{}: {why}", args.file.display()));
    let index = match &args.channel {
        Some(column) => channels.find(column).map_err(bad_input)?,
        None if channels.columns.len() == 1 => 0,
        None => {
            let names: Vec<&str> = channels.columns.iter().map(|it| &*it.name).collect();
            return Err(refuse(format!("choose one of {} with --channel", names.join(", "))));
        }
    };
    let modes = fit_tap_modes(&channels.values[index], channels.rate_hz, band_hz)
        .map_err(|error| refuse(error.to_string()))?;

    let fit = modes[0].fit;
    let [least, most] = fit.damping_range;
    let mut text = format!(
        "# Add to [job.shaft]. Taps: {} used, {} set aside; their damping spans {least:.4} to {most:.4}.\n\
         # The last third of a ring-down, left out of the fit, is missed by {:.1} %.\n",
        fit.taps, fit.taps_set_aside, fit.left_out_error_percent
    );
    if modes.len() > 1 {
        text += &list_of_modes(&modes);
    }
    if let Some(hz) = fit.lower_mode_hz {
        text += &format!(
            "# Something also rings near {hz:.0} Hz, but its decay cannot be fitted. If that is the shaft's first\n\
             # mode, the figures below are wrong: tap with a softer hammer, and wait longer between taps.\n"
        );
    }
    text += &format!(
        "natural_frequency_hz = {:.1}\ndamping_ratio = {:.4}\n",
        fit.natural_frequency_hz, fit.damping_ratio
    );
    print(json, TapModes { first: fit, modes }, text)
}

fn list_of_modes(modes: &[TapMode]) -> String {
    let strongest = modes.iter().map(|mode| mode.amplitude).fold(0.0, f64::max);
    let row = |TapMode { fit, amplitude, .. }: &TapMode| {
        format!(
            "# {:>8.1} Hz, damping {:.4}, {:.1} % of the strongest\n",
            fit.natural_frequency_hz,
            fit.damping_ratio,
            100.0 * amplitude / strongest
        )
    };
    format!(
        "# {} modes ring:\n{}\
         # The settings need the shaft's first mode, so they take the lowest. If that is the lathe on its\n\
         # feet or the sensor's mount, leave it out with --from-hz {:.0}.\n",
        modes.len(),
        modes.iter().map(row).collect::<String>(),
        (modes[0].fit.natural_frequency_hz * modes[1].fit.natural_frequency_hz).sqrt()
    )
}
