//! The command line. Each command has a module with its arguments and its `run`.

mod analyze;
mod backup;
mod calibrate;
mod check;
mod control;
mod demo;
mod demo_cnc;
mod export;
mod frf;
mod generate;
mod plan;
mod ports;
mod predict;
mod replay;
mod report;
mod roundness;
mod run;
mod shell;
mod simulate;
mod spreadsheet;
mod start;
mod surface;
mod taught;
mod virtual_cnc;

use std::process::ExitCode;

use clap::{CommandFactory, Parser};

/// Watches a lathe's forces and vibration, and says what is wrong and what to change.
#[derive(Debug, Parser)]
#[command(name = "lathewatch", version, after_help = EXIT_STATUS)]
enum Cli {
    /// Watch a virtual lathe through the real drivers; needs nothing else
    Demo(demo::DemoArgs),
    /// Monitor the lathe until stopped
    Run(run::RunArgs),
    /// Check the settings, and with --probe the instruments
    Check(check::Args),
    /// List serial adapters with their stable names
    Ports(ports::PortsArgs),
    /// Diagnose a file that another program recorded
    Analyze(analyze::AnalyzeArgs),
    /// Say what a saved log of a CNC's control holds
    Control(control::ControlArgs),
    /// Play a recording through the monitor
    Replay(replay::ReplayArgs),
    /// Write a printable report of a pass or a recording
    Report(report::ReportArgs),
    /// Write a recording as CSV
    Export(export::ExportArgs),
    /// Copy the history and the baselines to one file, even while the daemon runs
    Backup(backup::BackupArgs),
    /// List or export what good parts have taught
    Taught(taught::TaughtArgs),
    /// Say what the models expect of the job
    Predict(predict::PredictArgs),
    /// Turn measurements into settings
    Calibrate(calibrate::CalibrateArgs),
    /// Roughness and waviness of a profile
    Surface(surface::SurfaceArgs),
    /// Circle fit, deviation and lobes of a trace
    Roundness(roundness::RoundnessArgs),
    /// Plan vibration turning, gear grinding or boring
    Plan(plan::PlanArgs),
    /// Run the virtual lathe alone, on ptys
    Simulate(simulate::SimulateArgs),
    /// Make the man pages or shell completions
    Generate(generate::GenerateArgs),
}

const EXIT_STATUS: &str =
    "Exit status: 0 done, alarms or not; 1 failure at run time; 2 bad usage, settings or input.";

pub(crate) fn main() -> ExitCode {
    let cli = Cli::parse();
    crate::system::logging::init();
    shell::exit_code(match cli {
        Cli::Demo(args) => demo::run(args),
        Cli::Run(args) => run::run(args),
        Cli::Check(args) => check::run(args),
        Cli::Ports(args) => ports::run(args),
        Cli::Analyze(args) => analyze::run(args),
        Cli::Control(args) => control::run(args),
        Cli::Replay(args) => replay::run(args),
        Cli::Report(args) => report::run(args),
        Cli::Export(args) => export::run(args),
        Cli::Backup(args) => backup::run(args),
        Cli::Taught(args) => taught::run(args),
        Cli::Predict(args) => predict::run(args),
        Cli::Calibrate(args) => calibrate::run(args),
        Cli::Surface(args) => surface::run(args),
        Cli::Roundness(args) => roundness::run(args),
        Cli::Plan(args) => plan::run(args),
        Cli::Simulate(args) => simulate::run(args),
        Cli::Generate(args) => generate::run(args, Cli::command()),
    })
}
