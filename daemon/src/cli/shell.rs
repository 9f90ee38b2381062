//! What every command shares: settings in, results out, and the exit status.

use std::{
    io::{self, Write},
    path::Path,
    process::ExitCode,
};

use lathewatch_config::{FullSettings, Settings};
use serde::Serialize;

/// A fault in the usage, the settings or an input file, which ends in exit status 2.
#[derive(Debug, thiserror::Error)]
#[error(transparent)]
struct BadInput(anyhow::Error);

/// Marks an error as the user's to fix.
pub(super) fn bad_input(error: impl Into<anyhow::Error>) -> anyhow::Error {
    BadInput(error.into()).into()
}

/// Reads and checks the settings, and logs their warnings.
pub(super) fn load_full_settings(path: &Path) -> anyhow::Result<FullSettings> {
    let (settings, warnings) = FullSettings::load(path).map_err(bad_input)?;
    for warning in warnings {
        tracing::warn!("{}: {warning}", path.display());
    }
    Ok(settings)
}

/// The same, for a command that needs none of the added keys.
pub(super) fn load_settings(path: &Path) -> anyhow::Result<Settings> {
    Ok(load_full_settings(path)?.base)
}

/// Writes to stdout. Unlike `println!`, it does not panic when the reader has gone.
pub(super) fn print(text: &str) -> io::Result<()> {
    let mut stdout = io::stdout().lock();
    writeln!(stdout, "{}", text.trim_end())?;
    stdout.flush()
}

/// Prints `result` as one JSON object, or else as `text` words it.
pub(super) fn print_result<T: Serialize>(
    json: bool,
    result: &T,
    text: impl FnOnce(&T) -> String,
) -> anyhow::Result<()> {
    Ok(print(&if json { serde_json::to_string(result)? } else { text(result) })?)
}

pub(super) fn exit_code(result: anyhow::Result<()>) -> ExitCode {
    let Err(error) = result else { return ExitCode::SUCCESS };
    // A reader such as `head` has had all that it wants.
    if error.downcast_ref::<io::Error>().is_some_and(|e| e.kind() == io::ErrorKind::BrokenPipe) {
        return ExitCode::SUCCESS;
    }
    // With stderr gone too, the status is all that is left to say it with.
    let _ = writeln!(io::stderr(), "error: {error:#}");
    ExitCode::from(if error.is::<BadInput>() { 2 } else { 1 })
}
