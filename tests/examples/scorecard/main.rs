//! Scores the monitor on real recordings and on the virtual lathe. See docs/scorecard.md.

mod real;
mod simulated;

use std::{
    env,
    ops::Range,
    process::ExitCode,
    sync::atomic::{AtomicUsize, Ordering},
    thread,
};

use anyhow::{Context, bail};
use lathewatch_simulator::lathe::Fault;

const USAGE: &str = "\
usage: scorecard [PART]... [--seeds A..B | --seed N] [--minutes M] [--events] [--threads N]

PART         real, healthy, faults, border, diameter, or one fault; default: all
--seeds A..B the seeds of each part; --seed N is one seed, and implies --events
--minutes M  of cutting in each healthy shift (10)
--events     print each scenario, its truth and every event
--threads N  default: one for each core";

#[derive(Debug)]
struct Options {
    parts: Vec<String>,
    seeds: Option<Range<u64>>,
    minutes: f64,
    events: bool,
    threads: usize,
}

impl Options {
    fn parse() -> anyhow::Result<Self> {
        let threads = thread::available_parallelism().map_or(1, usize::from);
        let mut options =
            Self { parts: Vec::new(), seeds: None, minutes: 10.0, events: false, threads };
        let mut arguments = env::args().skip(1);
        while let Some(argument) = arguments.next() {
            let mut value =
                || arguments.next().with_context(|| format!("{argument} needs a value"));
            match argument.as_str() {
                "--events" => options.events = true,
                "--minutes" => options.minutes = value()?.parse()?,
                "--threads" => options.threads = value()?.parse()?,
                "--seed" => {
                    let seed = value()?.parse()?;
                    (options.seeds, options.events) = (Some(seed..seed + 1), true);
                }
                "--seeds" => {
                    let range = value()?;
                    let (from, to) = range.split_once("..").context("write seeds as in 0..20")?;
                    options.seeds = Some(from.parse()?..to.parse()?);
                }
                "real" | "healthy" | "faults" | "border" | "diameter" => {
                    options.parts.push(argument)
                }
                name if Fault::ALL.map(Fault::name).contains(&name) => options.parts.push(argument),
                _ => bail!("the faults are {}", Fault::ALL.map(Fault::name).join(", ")),
            }
        }
        Ok(options)
    }

    fn wants(&self, part: &str) -> bool {
        self.parts.is_empty() || self.parts.iter().any(|wanted| wanted == part)
    }

    fn seeds(&self, usual: u64) -> Range<u64> {
        self.seeds.clone().unwrap_or(0..usual)
    }

    /// Does the work on all threads, and gives the results in the order of the items.
    fn each<T: Sync, R: Send>(&self, items: &[T], work: impl Fn(&T) -> R + Sync) -> Vec<R> {
        let next = AtomicUsize::new(0);
        let worker = || {
            let taken = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
            taken.map_while(|index| Some((index, work(items.get(index)?)))).collect::<Vec<_>>()
        };
        let mut done: Vec<_> = thread::scope(|scope| {
            let workers: Vec<_> = (0..self.threads.max(1)).map(|_| scope.spawn(worker)).collect();
            workers.into_iter().flat_map(|worker| worker.join().expect("no trial panics")).collect()
        });
        done.sort_by_key(|(index, _)| *index);
        done.into_iter().map(|(_, result)| result).collect()
    }
}

/// Prints a target with its figure, and passes on whether it was met.
fn target(met: bool, figure: &str) -> bool {
    println!("{} {figure}\n", if met { "MET:" } else { "MISSED:" });
    met
}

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
            || real::score().unwrap_or_else(|error| target(false, &format!("{error:#}"))),
        !options.wants("healthy") || simulated::healthy(&options),
        faults.is_empty() || simulated::faults(&faults, &options),
        !options.wants("border") || simulated::border(&options),
        !options.wants("diameter") || simulated::diameter(&options),
    ];
    if met.contains(&false) { ExitCode::FAILURE } else { ExitCode::SUCCESS }
}
