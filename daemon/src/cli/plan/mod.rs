//! `lathewatch plan`.

mod boring;
mod common;
mod grinding;
mod turning;

use self::common::PlanOutput;

#[derive(Debug, clap::Args)]
pub(super) struct PlanArgs {
    #[command(subcommand)]
    process: Process,
    #[command(flatten)]
    output: PlanOutput,
}

#[derive(Debug, clap::Subcommand)]
enum Process {
    /// A cycle that breaks the chip, and its CNC program
    VibrationTurning(Box<turning::TurningArgs>),
    /// Work speed and passes of profile grinding, and the wheel's offset from the flanks' forces
    GearGrinding(Box<grinding::GrindingArgs>),
    /// Whirl, form errors and the best regime of a bar with one or two cutters
    Boring(Box<boring::BoringArgs>),
}

pub(super) fn run(args: PlanArgs) -> anyhow::Result<()> {
    match &args.process {
        Process::VibrationTurning(own) => turning::run(own, &args.output),
        Process::GearGrinding(own) => grinding::run(own, &args.output),
        Process::Boring(own) => boring::run(own, &args.output),
    }
}
