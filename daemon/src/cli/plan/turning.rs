//! `lathewatch plan vibration-turning`.

use std::{fs, path::PathBuf};

use anyhow::{Context, anyhow};
use lathewatch_analysis::{
    model::Cut,
    plan::turning::{Turning, TurningPlan, TurningSetup},
};
use serde::Serialize;

use super::common::{PlanOutput, by_flags};
use crate::{
    cli::{
        shell::{bad_input, load_settings},
        surface::refuse_overwrite,
    },
    present::plan,
};

#[derive(Debug, clap::Args)]
#[command(allow_negative_numbers = true)]
pub(super) struct TurningArgs {
    /// The mean feed
    #[arg(long, value_name = "X")]
    feed_mm_per_rev: f64,
    /// Whole cycles in a revolution
    #[arg(long, value_name = "N")]
    cycles: u32,
    /// Time going in over time coming out
    #[arg(long, value_name = "X", required_unless_present = "equal_feed")]
    asymmetry: Option<f64>,
    /// Use --feed-mm-per-rev for both strokes, which sets the asymmetry and is much slower
    #[arg(long)]
    equal_feed: bool,
    /// Of the cut, from the face at Z0
    #[arg(long, value_name = "X")]
    length_mm: f64,
    /// As turned
    #[arg(long, value_name = "X")]
    diameter_mm: f64,
    /// Before the cut. The LinuxCNC program retreats clear of it, and returns to its start
    #[arg(long, value_name = "X")]
    stock_diameter_mm: Option<f64>,
    /// The room before the face
    #[arg(long, value_name = "X")]
    approach_mm: f64,
    /// The spindle speed
    #[arg(long, value_name = "N")]
    rpm: f64,
    /// Lengthen both strokes by this share of the feed, so that the tool truly leaves the cut
    #[arg(long, value_name = "X", default_value_t = 0.0)]
    margin_percent: f64,
    /// The machine's highest feed along Z
    #[arg(long, value_name = "X", default_value_t = 2000.0)]
    max_feed_mm_per_min: f64,
    /// The machine's highest acceleration along Z. The feeds are raised to allow for it
    #[arg(long, value_name = "X")]
    max_acceleration_mm_per_s2: Option<f64>,
    /// A natural frequency to keep clear of; may be repeated
    #[arg(long, value_name = "HZ")]
    natural_hz: Vec<f64>,
    /// Settings whose [job] gives the natural frequencies
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// The 2R22's spindle range
    #[arg(long, value_name = "N", default_value_t = 2)]
    gear: u32,
    /// Also write the 2R22 program
    #[arg(long, value_name = "FILE")]
    program: Option<PathBuf>,
    /// Also write the LinuxCNC program
    #[arg(long, value_name = "FILE")]
    program_iso: Option<PathBuf>,
}

#[derive(Serialize)]
struct TurningAnswer<'a> {
    #[serde(flatten)]
    plan: &'a TurningPlan,
    /// `None` without the axis's acceleration.
    axis_follows: Option<bool>,
}

pub(super) fn run(args: &TurningArgs, common: &PlanOutput) -> anyhow::Result<()> {
    let mut natural_hz = args.natural_hz.clone();
    if let Some(path) = &args.config {
        refuse_overwrite(path, common.html.iter().chain(&args.program).chain(&args.program_iso))?;
        let settings = load_settings(path)?;
        let job = settings.job.ok_or_else(|| {
            bad_input(anyhow!("{} has no [job]; add one, or give --natural-hz", path.display()))
        })?;
        let cut = Cut::new(&settings.machine, &job).map_err(bad_input)?;
        natural_hz.extend(cut.modes().iter().map(|mode| mode.frequency_hz));
    }
    if args.equal_feed && args.asymmetry.is_some() {
        tracing::warn!("--equal-feed sets the asymmetry, so --asymmetry is not used");
    }
    let turning = Turning {
        feed_mm_per_rev: args.feed_mm_per_rev,
        cycles: args.cycles,
        asymmetry: args.asymmetry.filter(|_| !args.equal_feed),
        length_mm: args.length_mm,
        diameter_mm: args.diameter_mm,
        approach_mm: args.approach_mm,
        rpm: args.rpm,
        margin_percent: args.margin_percent,
        max_feed_mm_per_min: args.max_feed_mm_per_min,
        gear: args.gear,
        natural_hz,
    };
    let mut setup = TurningSetup::default();
    setup.max_acceleration_mm_per_s2 = args.max_acceleration_mm_per_s2;
    setup.stock_diameter_mm = args.stock_diameter_mm;
    let planned = turning.plan_for(setup).map_err(by_flags)?;
    for (path, text) in
        [(&args.program, &planned.program), (&args.program_iso, &planned.program_iso)]
    {
        if let Some(path) = path {
            fs::write(path, format!("{text}\n"))
                .with_context(|| format!("cannot write {}", path.display()))?;
        }
    }
    let answer = TurningAnswer { plan: &planned, axis_follows: planned.cycle.is_followed() };
    common.deliver(&answer, &plan::turning(&turning, &planned))
}
