//! `lathewatch analyze`.

mod flags;

pub(super) use self::flags::{ProfileArgs, SeriesArgs, TableArgs, warn};

#[derive(Debug, clap::Args)]
pub(super) struct Args {}

pub(super) fn run(_args: Args) -> anyhow::Result<()> {
    anyhow::bail!("`analyze` is not built yet")
}
