//! The flags that have a file followed as parts.

use std::path::PathBuf;

use anyhow::anyhow;
use lathewatch_analysis::cycle::{CycleSetup, MAX_TAUGHT_PARTS};
use lathewatch_config::FullSettings;
use lathewatch_drivers::control::Log;

use super::{control_log::AlignedLog, start_time::StartTime};
use crate::{
    cli::{control::ItemArgs, shell::bad_input},
    storage::StoredPart,
};

const HEADING: &str = "Parts";

#[derive(Debug, clap::Args)]
#[group(skip)]
pub(super) struct PartArgs {
    /// The control's SHDR log of the same time, which names programs, tools and parts
    #[arg(long, value_name = "LOG", help_heading = HEADING)]
    control: Option<PathBuf>,
    /// The seconds from the log's first timestamp to the file's first sample [default: by the
    /// file's clock times, else 0]
    #[arg(long, value_name = "X", requires = "control", allow_negative_numbers = true)]
    #[arg(value_parser = finite, help_heading = HEADING)]
    control_offset_s: Option<f64>,
    /// The first N parts are good, and the rest are held against them
    #[arg(long, value_name = "N", help_heading = HEADING)]
    #[arg(value_parser = clap::value_parser!(u32).range(1..=i64::from(MAX_TAUGHT_PARTS)))]
    teach: Option<u32>,
    #[command(flatten, next_help_heading = HEADING)]
    items: ItemArgs,
}

/// How a file is followed as parts. By default it is not.
#[derive(Default)]
pub(super) struct Following {
    pub(super) cycle: CycleSetup,
    pub(super) log: Option<AlignedLog>,
    pub(super) teach: Option<u32>,
}

impl PartArgs {
    pub(super) fn has_log(&self) -> bool {
        self.control.is_some()
    }

    pub(super) fn following(
        &self,
        settings: &FullSettings,
        start: impl FnOnce() -> StartTime,
    ) -> anyhow::Result<Following> {
        let (mut cycle, control) = (CycleSetup::new(settings), settings.added.control.as_ref());
        cycle.has_control = self.has_log();
        let Some(path) = &self.control else {
            if self.items.over(Default::default())? != Default::default() {
                return Err(bad_input(anyhow!(
                    "--item names a key of a log; give --control LOG too"
                )));
            }
            // The settings may leave it to their control to end a part.
            cycle.settings.take_if(|it| it.cuts_per_part.is_none() && it.pause_s.is_none());
            if self.teach.is_some() && !cycle.follows_parts() {
                return Err(bad_input(anyhow!(
                    "--teach needs to know where a part ends; give --control LOG, or --config with cuts_per_part or pause_s under [cycle]"
                )));
            }
            return Ok(Following { cycle, log: None, teach: self.teach });
        };
        let items = self.items.over(control.map(|it| it.items.clone()).unwrap_or_default())?;
        let log =
            control.into_iter().fold(Log::open(path, &items).map_err(bad_input)?, Log::with_units);
        let log = AlignedLog::new(path, log, self.control_offset_s, start)?;
        Ok(Following { cycle, log: Some(log), teach: self.teach })
    }

    /// Refuses a teaching that had too few parts, since then nothing was judged.
    pub(super) fn check_count(&self, file: &str, parts: &[StoredPart]) -> anyhow::Result<()> {
        let Some(asked) = self.teach.filter(|&asked| parts.len() < asked as usize) else {
            return Ok(());
        };
        let found = match parts.len() {
            0 => "no part".to_owned(),
            1 => "only 1 part".to_owned(),
            count => format!("only {count} parts"),
        };
        Err(bad_input(anyhow!(
            "--teach {asked}: {file} has {found}; teach fewer, or leave --teach out to see how its cuts were found and grouped"
        )))
    }
}

fn finite(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|value: &f64| value.is_finite()).ok_or("give a number of seconds")
}
