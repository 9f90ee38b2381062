//! `lathewatch plan gear-grinding`.

use std::path::{Path, PathBuf};

use anyhow::anyhow;
use clap::ArgGroup;
use lathewatch_analysis::plan::grinding::{Grinding, Unevenness, flank_forces};
use lathewatch_config::{Quantity, STANDARD_GRAVITY};
use lathewatch_drivers::file::read_channels;

use super::common::{PlanOutput, by_flags, pair};
use crate::{
    cli::{
        analyze::{SeriesArgs, warn},
        shell::bad_input,
        surface::refuse_overwrite,
    },
    present::plan,
};

#[derive(Debug, clap::Args)]
#[command(allow_negative_numbers = true)]
#[command(group = ArgGroup::new("stiffness").required(true))]
#[command(group = ArgGroup::new("energy").required(true))]
#[command(group = ArgGroup::new("unevenness"))]
pub(super) struct GrindingArgs {
    /// Of the wheel, the gear and their mountings, across the gap
    #[arg(long, value_name = "X", group = "stiffness")]
    stiffness_n_per_mm: Option<f64>,
    /// The same in kgf/mm
    #[arg(long, value_name = "X", group = "stiffness")]
    stiffness_kgf_per_mm: Option<f64>,
    /// Energy for each volume removed; 1000 MPa is 1 J/mm3
    #[arg(long, value_name = "X", group = "energy")]
    specific_energy_mpa: Option<f64>,
    /// The same in kgf/mm2
    #[arg(long, value_name = "X", group = "energy")]
    specific_energy_kgf_per_mm2: Option<f64>,
    /// Tangential over radial force
    #[arg(long, value_name = "X", default_value_t = 0.4)]
    force_ratio: f64,
    /// At the wheel's rim
    #[arg(long, value_name = "X")]
    wheel_speed_m_per_s: f64,
    /// Of the profile that is ground on one flank
    #[arg(long, value_name = "X")]
    ground_length_mm: f64,
    /// Half of the angle between the flanks
    #[arg(long, value_name = "X")]
    half_angle_deg: f64,
    /// The speed along the tooth [default: the one that reaches the tolerance soonest]
    #[arg(long, value_name = "X")]
    work_speed_m_per_min: Option<f64>,
    /// The travel of one pass
    #[arg(long, value_name = "X", default_value_t = 100.0)]
    stroke_mm: f64,
    /// The deflection that the last pass may leave
    #[arg(long, value_name = "X", default_value_t = 5.0)]
    tolerance_um: f64,
    /// Between the stock of the two flanks
    #[arg(long, value_name = "X", group = "unevenness")]
    stock_difference_mm: Option<f64>,
    /// The measured radial forces on the two flanks
    #[arg(long, value_name = "A,B", value_parser = pair, group = "unevenness")]
    flank_forces_n: Option<[f64; 2]>,
    /// The same in kgf
    #[arg(long, value_name = "A,B", value_parser = pair, group = "unevenness")]
    flank_forces_kgf: Option<[f64; 2]>,
    /// A recording of those forces, of which the last pass counts
    #[arg(long, value_name = "FILE", group = "unevenness")]
    recording: Option<PathBuf>,
    /// The recording's two columns, if it has more
    #[arg(long, value_name = "A,B", value_delimiter = ',', requires = "recording")]
    flanks: Vec<String>,
    /// The pass in which the forces were measured
    #[arg(long, value_name = "N", default_value_t = 1)]
    pass: u32,
    /// The whole stock of a flank, to plan one deep pass and finishing passes
    #[arg(long, value_name = "X")]
    stock_mm: Option<f64>,
    /// After the deep pass
    #[arg(long, value_name = "N", default_value_t = 3)]
    finishing_passes: u32,
    /// Of each finishing pass
    #[arg(long, value_name = "X", default_value_t = 0.01)]
    finishing_depth_mm: f64,
    #[command(flatten)]
    reading: SeriesArgs,
}

pub(super) fn run(args: &GrindingArgs, common: &PlanOutput) -> anyhow::Result<()> {
    let newtons = |kgf: f64| kgf * STANDARD_GRAVITY;
    // The parser has seen to it that one of the two is given.
    let either = |si: Option<f64>, kgf: Option<f64>| si.or(kgf.map(newtons)).unwrap_or_default();
    let flanks_n = match &args.recording {
        Some(path) => {
            refuse_overwrite(path, &common.html)?;
            Some(recorded_forces(path, args).map_err(bad_input)?)
        }
        None => args.flank_forces_n.or(args.flank_forces_kgf.map(|both| both.map(newtons))),
    };
    let forces = flanks_n.map(|flanks_n| Unevenness::Forces { flanks_n, pass: args.pass });
    let grinding = Grinding {
        stiffness_n_per_mm: either(args.stiffness_n_per_mm, args.stiffness_kgf_per_mm),
        specific_energy_mpa: either(args.specific_energy_mpa, args.specific_energy_kgf_per_mm2),
        force_ratio: args.force_ratio,
        wheel_speed_m_per_s: args.wheel_speed_m_per_s,
        ground_length_mm: args.ground_length_mm,
        half_angle_deg: args.half_angle_deg,
        work_speed_m_per_min: args.work_speed_m_per_min,
        stroke_mm: args.stroke_mm,
        tolerance_um: args.tolerance_um,
        unevenness: forces.or(args.stock_difference_mm.map(Unevenness::StockDifferenceMm)),
        stock_mm: args.stock_mm,
        finishing_passes: args.finishing_passes,
        finishing_depth_mm: args.finishing_depth_mm,
    };
    let planned = grinding.plan().map_err(by_flags)?;
    common.deliver(&planned, &plan::grinding(&grinding, &planned))
}

fn recorded_forces(path: &Path, args: &GrindingArgs) -> anyhow::Result<[f64; 2]> {
    let name = path.display();
    let channels = read_channels(path, &args.reading.options())?;
    warn(path, &channels.notes);
    let flanks = match (args.flanks.as_slice(), channels.columns.len()) {
        ([], 2) => [0, 1],
        ([a, b], _) if channels.find(a)? != channels.find(b)? => {
            [channels.find(a)?, channels.find(b)?]
        }
        _ => {
            let names: Vec<_> =
                channels.columns.iter().map(|column| column.name.as_str()).collect();
            let names = names.join(", ");
            return Err(anyhow!("{name}: name two columns with --flanks A,B; it has {names}"));
        }
    };
    let forces = flank_forces(flanks.map(|flank| channels.values[flank].as_slice()));
    let mut forces = forces.ok_or_else(|| anyhow!("{name}: the two columns hold no forces"))?;
    for (force, flank) in forces.iter_mut().zip(flanks) {
        let column = &channels.columns[flank];
        match column.unit {
            Some(unit) if unit.quantity() == Quantity::Force => *force *= unit.to_si(),
            None if column.unit_text.is_none() => {
                tracing::warn!("{name}: `{}` has no unit and was taken as N", column.name);
            }
            _ => {
                let (column, number) = (&column.name, column.number);
                return Err(anyhow!(
                    "{name}: `{column}` is no force; if it is, use --unit {number}=N"
                ));
            }
        }
    }
    Ok(forces)
}
