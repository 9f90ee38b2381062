//! `lathewatch generate`: the man pages and shell completions, from the command line itself.

use std::{fs, path::PathBuf};

use anyhow::Context;
use clap_complete::Shell;

use super::shell;

#[derive(Debug, clap::Args)]
pub(super) struct GenerateArgs {
    #[command(subcommand)]
    what: Generated,
}

#[derive(Debug, clap::Subcommand)]
enum Generated {
    /// Write a man page for each command into a folder
    Man { dir: PathBuf },
    /// Print the completions for a shell
    Completions { shell: Shell },
}

pub(super) fn run(args: GenerateArgs, mut cli: clap::Command) -> anyhow::Result<()> {
    match args.what {
        Generated::Man { dir } => fs::create_dir_all(&dir)
            .and_then(|()| clap_mangen::generate_to(cli, &dir))
            .with_context(|| format!("cannot write the man pages to {}", dir.display())),
        Generated::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut cli, "lathewatch", &mut script);
            Ok(shell::print(&String::from_utf8(script)?)?)
        }
    }
}
