//! Each machine's table and targets.

use std::{env, path::PathBuf};

use anyhow::Context;

use super::{
    altered::{self, CHANGES},
    analyze::{Answer, Telling, build_the_binary},
    machines::{BORING_BAR, MACHINES, Machine, Recording},
    margins,
};
use crate::{options::Options, print::target};

/// The share of each machine's chatter that must be found with no baseline.
const UNAIDED: f64 = 0.8;
const ONSET_WITHIN_S: f64 = 0.4;

/// A machine's recordings, told of in one way.
#[derive(Debug)]
struct Row {
    name: String,
    baseline: bool,
    answers: Vec<(Recording, Answer)>,
}

pub(crate) fn score(options: &Options) -> anyhow::Result<bool> {
    let data = env::var_os("LATHEWATCH_REFERENCE_DATA").map(PathBuf::from).context(
        "no real recording was tried; set LATHEWATCH_REFERENCE_DATA to the folder that holds \
         chatter/, second-lathe/, mill/ and force/",
    )?;
    build_the_binary()?;
    let mut met = true;
    for machine in &MACHINES {
        println!("## Real: the {}\n", machine.name);
        met &= (machine.recordings(&data))
            .and_then(|recordings| score_machine(machine, &recordings, options))
            .unwrap_or_else(|error| target(false, &format!("{}: {error:#}", machine.name)));
    }
    Ok(met)
}

fn score_machine(
    machine: &Machine,
    recordings: &[Recording],
    options: &Options,
) -> anyhow::Result<bool> {
    let folder = tempfile::tempdir()?;
    let is_alterable = machine.name == BORING_BAR.name;
    let chattering = recordings.iter().filter(|recording| recording.chatters).count();
    println!(
        "| The monitor has | Found of {chattering} | Missed | Ever good | False alarms of {} |",
        recordings.len() - chattering
    );
    println!("|---|---|---|---|---|");
    let mut tried = Vec::new();
    for telling in Telling::all(machine.hint) {
        tried.push(Row::printed(telling.to_string(), telling, recordings, options));
    }
    for (name, change) in CHANGES.into_iter().filter(|_| is_alterable) {
        let changed = altered::changed(recordings, change, folder.path())?;
        for telling in [true, false].map(Telling::rpm) {
            tried.push(Row::printed(format!("{telling}; {name}"), telling, &changed, options));
        }
    }
    println!();
    let rows: Vec<_> = tried.iter().flatten().collect();
    if options.events {
        rows.iter().for_each(|row| row.print_alarms());
    }
    margins::print_facts(rows.iter().flat_map(|row| &row.answers).map(|(it, answer)| (it, answer)));
    margins::print_flips(recordings, options)?;
    println!();

    let total = |wrong: fn(&Row) -> Vec<&str>| rows.iter().map(|row| wrong(row).len()).sum();
    let least_found = |baseline| {
        let alike = rows.iter().filter(|row| row.baseline == baseline);
        alike.map(|row| chattering - row.missed().len()).min().unwrap_or(0)
    };
    let (good, false_alarms): (usize, usize) = (total(Row::good), total(Row::false_alarms));
    let (aided, unaided, refused) =
        (least_found(true), least_found(false), tried.len() - rows.len());
    let say = |met, figure: String| target(met, &format!("{}: {figure}", machine.name));
    let mut met = refused == 0 || say(false, format!("{refused} rows could not be run"));
    met &= say(good == 0, format!("chatter is called good in {good} runs"));
    met &=
        say(aided == chattering, format!("at worst {aided} of {chattering} found with a baseline"));
    met &= say(
        unaided as f64 / chattering as f64 >= UNAIDED,
        format!("at worst {unaided} of {chattering} found without one"),
    );
    met &= say(false_alarms == 0, format!("a stable cut raises an alarm in {false_alarms} runs"));
    if is_alterable {
        let (joined, join_s) = altered::onset(recordings, folder.path())?;
        let answer = Telling::rpm(true).analyze(&joined)?;
        let alarm_s = answer.chatter().and_then(|alarm| alarm["t_s"].as_f64());
        let delay_s = alarm_s.unwrap_or(f64::NAN) - join_s;
        let in_time = (0.0..=ONSET_WITHIN_S).contains(&delay_s);
        met &= say(in_time, format!("the real onset alarms {delay_s:.2} s after the join"));
    }
    Ok(met)
}

impl Row {
    /// `None` if `analyze` failed, which the row then says.
    fn printed(
        name: String,
        telling: Telling,
        recordings: &[Recording],
        options: &Options,
    ) -> Option<Self> {
        let answers = options.each(recordings, |it| Ok((it.clone(), telling.analyze(it)?)));
        let answers: anyhow::Result<_> = answers.into_iter().collect();
        let answers = answers.inspect_err(|error| println!("| {name} | {error:#} | | | |")).ok()?;
        let row = Self { name, baseline: telling.baseline, answers };
        let found = row.names(|it, answer| it.chatters && answer.is_right_about(it)).len();
        let [missed, good, false_alarms] = [row.missed(), row.good(), row.false_alarms()]
            .map(|names| if names.is_empty() { "none".to_owned() } else { names.join(", ") });
        println!("| {} | {found} | {missed} | {good} | {false_alarms} |", row.name);
        Some(row)
    }

    fn print_alarms(&self) {
        for (recording, answer) in &self.answers {
            for alarm in &answer.alarms {
                println!("{} ({}): {alarm}", recording.name, self.name);
            }
        }
    }

    fn missed(&self) -> Vec<&str> {
        self.names(|it, answer| it.chatters && !answer.is_right_about(it))
    }

    fn good(&self) -> Vec<&str> {
        self.names(|it, answer| it.chatters && answer.is_good)
    }

    fn false_alarms(&self) -> Vec<&str> {
        self.names(|it, answer| !it.chatters && !answer.is_right_about(it))
    }

    fn names(&self, test: fn(&Recording, &Answer) -> bool) -> Vec<&str> {
        let chosen = self.answers.iter().filter(|(recording, answer)| test(recording, answer));
        chosen.map(|(recording, _)| recording.name.as_str()).collect()
    }
}
