//! `lathewatch backup`: the store in one file, whether or not the daemon runs.

use std::path::PathBuf;

use anyhow::{Context, anyhow};

use super::shell;
use crate::storage::{self, Store};

#[derive(Debug, clap::Args)]
#[command(group = clap::ArgGroup::new("source").required(true))]
pub(super) struct BackupArgs {
    /// The settings of the daemon
    #[arg(long, value_name = "FILE", group = "source")]
    config: Option<PathBuf>,
    /// Its storage folder, in place of --config
    #[arg(long, value_name = "DIR", group = "source")]
    dir: Option<PathBuf>,
    /// The file to write, which must not exist yet
    #[arg(long, short, value_name = "FILE")]
    output: PathBuf,
}

pub(super) fn run(args: BackupArgs) -> anyhow::Result<()> {
    let dir = match &args.config {
        Some(config) => storage::find_folder(&shell::load_settings(config)?, config),
        None => args.dir.unwrap_or_default(),
    };
    let store = Store::read_only(&dir).map_err(shell::bad_input)?;
    let name = args.output.display().to_string();
    if args.output.symlink_metadata().is_ok() {
        let error = anyhow!("{name} exists already; remove it, or name another --output");
        return Err(shell::bad_input(error));
    }
    let copied = store.back_up(&args.output);
    copied.with_context(|| format!("cannot copy the store of {} to {name}", dir.display()))?;
    Ok(shell::print(&name)?)
}
