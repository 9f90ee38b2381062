//! The command line, and the threads that it asks for.

use std::{
    env,
    ops::Range,
    sync::atomic::{AtomicUsize, Ordering},
    thread,
};

use anyhow::{Context, bail, ensure};
use lathewatch_simulator::lathe::Fault;

const PARTS: [&str; 8] =
    ["real", "healthy", "faults", "changing-speed", "wrong-job", "ramp", "border", "diameter"];

pub(super) const USAGE: &str = "\
usage: scorecard [PART]... [--seeds A..B | --seed N] [--minutes M] [--events] [--threads N]

PART         real, healthy, faults, changing-speed, wrong-job, ramp, border, diameter,
             or one fault; default: all
--seeds A..B the seeds of each part; --seed N is one seed, and implies --events
--minutes M  of cutting in each healthy shift (10)
--events     print each scenario, its truth and every event, and each real alarm
--threads N  default: one for each core";

#[derive(Debug)]
pub(super) struct Options {
    parts: Vec<String>,
    seeds: Option<Range<u64>>,
    pub(super) minutes: f64,
    pub(super) events: bool,
    threads: usize,
}

impl Options {
    pub(super) fn parse() -> anyhow::Result<Self> {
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
                name if PARTS.contains(&name) => options.parts.push(argument),
                name if Fault::ALL.map(Fault::name).contains(&name) => options.parts.push(argument),
                _ => bail!("the faults are {}", Fault::ALL.map(Fault::name).join(", ")),
            }
        }
        ensure!(!options.seeds(1).is_empty(), "--seeds names no seed");
        Ok(options)
    }

    pub(super) fn wants(&self, part: &str) -> bool {
        self.parts.is_empty() || self.parts.iter().any(|wanted| wanted == part)
    }

    pub(super) fn seeds(&self, usual: u64) -> Range<u64> {
        self.seeds.clone().unwrap_or(0..usual)
    }

    /// Does the work on all threads, and gives the results in the order of the items.
    pub(super) fn each<T: Sync, R: Send>(
        &self,
        items: &[T],
        work: impl Fn(&T) -> R + Sync,
    ) -> Vec<R> {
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
