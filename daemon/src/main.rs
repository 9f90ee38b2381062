//! The `lathewatch` binary: the thin shell around the monitor and the models.
//!
//! Each folder uses only those after it: `cli`, `web`, `pipeline`, `output`, `present`, `storage`,
//! `system`.

mod cli;
mod output;
mod pipeline;
mod present;
mod storage;
mod system;
mod web;

fn main() -> std::process::ExitCode {
    cli::main()
}
