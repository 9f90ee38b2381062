//! The `lathewatch` binary: the thin shell around the monitor and the models.

mod cli;
mod influx;
mod logging;
mod pipeline;
mod present;
mod storage;
mod web;

fn main() -> std::process::ExitCode {
    cli::main()
}
