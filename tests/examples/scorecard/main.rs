//! Scores the monitor on real recordings and on the virtual lathe. See docs/scorecard.md.

mod faults;
mod healthy;
mod models;
mod options;
mod parts;
mod print;
mod real;
mod speed;

use std::process::ExitCode;

use lathewatch_simulator::lathe::Fault;

use self::{
    options::{Options, USAGE},
    print::target,
};

fn main() -> ExitCode {
    let options = match Options::parse() {
        Ok(options) => options,
        Err(error) => {
            eprintln!("{USAGE}\n\n{error}");
            return ExitCode::from(2);
        }
    };
    let wanted = |fault: &Fault| options.wants("faults") || options.wants(fault.name());
    let faults: Vec<Fault> = Fault::ALL.into_iter().filter(wanted).collect();
    let met = [
        !options.wants("real")
            || real::score(&options).unwrap_or_else(|error| target(false, &format!("{error:#}"))),
        !options.wants("healthy") || healthy::score(&options),
        faults.is_empty() || faults::score(&faults, &options),
        !options.wants("changing-speed") || speed::changing(&options),
        !options.wants("wrong-job") || speed::wrong_job(&options),
        !options.wants("ramp") || faults::in_a_ramp(&options),
        !options.wants("border") || models::border(&options),
        !options.wants("diameter") || models::diameter(&options),
        !options.wants("parts") || parts::score(&options),
    ];
    if met.contains(&false) { ExitCode::FAILURE } else { ExitCode::SUCCESS }
}
