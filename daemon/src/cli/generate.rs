//! `lathewatch generate`: the man pages and shell completions, from the command line itself.

use std::{fs, path::PathBuf};

use anyhow::Context;
use clap::CommandFactory;
use clap_complete::Shell;

use super::{Cli, shell};

#[derive(Debug, clap::Args)]
pub(super) struct Args {
    #[command(subcommand)]
    what: What,
}

#[derive(Debug, clap::Subcommand)]
enum What {
    /// Write a man page for each command into a folder
    Man { dir: PathBuf },
    /// Print the completions for a shell
    Completions { shell: Shell },
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    match args.what {
        What::Man { dir } => fs::create_dir_all(&dir)
            .and_then(|()| clap_mangen::generate_to(Cli::command(), &dir))
            .with_context(|| format!("cannot write the man pages to {}", dir.display())),
        What::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "lathewatch", &mut script);
            Ok(shell::print(&String::from_utf8(script)?)?)
        }
    }
}
