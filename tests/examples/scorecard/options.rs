//! The command line, and the threads that it asks for.

use std::{
    env,
    ops::Range,
    sync::atomic::{AtomicUsize, Ordering},
    thread,
};

use anyhow::{Context, bail, ensure};
use lathewatch_simulator::{
    cnc::{PartSpread, PlanKind},
    lathe::Fault,
};
use lathewatch_tests::rig::parts::Fitting;

const PARTS: [&str; 9] = [
    "real",
    "healthy",
    "faults",
    "changing-speed",
    "wrong-job",
    "ramp",
    "border",
    "diameter",
    "parts",
];

pub(super) const USAGE: &str = "\
usage: scorecard [PART]... [--seeds A..B | --seed N] [--minutes M] [--events] [--threads N]

PART         real, healthy, faults, changing-speed, wrong-job, ramp, border, diameter, parts,
             or one fault; default: all
--seeds A..B the seeds of each part; --seed N is one seed, and implies --events
--minutes M  of cutting in each healthy shift (10)
--events     print each scenario, its truth and every event, and each real alarm
--threads N  default: one for each core

For parts:
--setups A,B full, dynamometer, accelerometer, sparse-control, spindle-load, no-control; default: all
--plans A,B  healthy, missing-cut, broken-tool, hard-spot, double-stock, chatter, wear,
             feed-override, feed-turned, speed-override, speed-turned, feed-hold, single-block,
             restart, other-program; default: all
--spread P   stock and hardness vary evenly by up to P % between parts (5)
--normal P   they vary normally instead, with a standard deviation of P %
--misses     list each miss, with its truth and what the monitor said";

#[derive(Debug)]
pub(super) struct Options {
    parts: Vec<String>,
    seeds: Option<Range<u64>>,
    pub(super) minutes: f64,
    pub(super) events: bool,
    threads: usize,
    pub(super) fittings: Vec<Fitting>,
    pub(super) plans: Vec<PlanKind>,
    pub(super) spread: PartSpread,
    pub(super) misses: bool,
}

impl Options {
    pub(super) fn parse() -> anyhow::Result<Self> {
        let threads = thread::available_parallelism().map_or(1, usize::from);
        let mut options = Self {
            parts: Vec::new(),
            seeds: None,
            minutes: 10.0,
            events: false,
            threads,
            fittings: Fitting::ALL.into(),
            plans: PlanKind::ALL.into(),
            spread: PartSpread::Uniform(0.05),
            misses: false,
        };
        let mut arguments = env::args().skip(1);
        while let Some(argument) = arguments.next() {
            let mut value =
                || arguments.next().with_context(|| format!("{argument} needs a value"));
            match argument.as_str() {
                "--events" => options.events = true,
                "--misses" => options.misses = true,
                "--setups" => options.fittings = chosen(&value()?, Fitting::ALL, Fitting::name)?,
                "--plans" => options.plans = chosen(&value()?, PlanKind::ALL, PlanKind::name)?,
                "--spread" => options.spread = PartSpread::Uniform(share(&value()?)?),
                "--normal" => options.spread = PartSpread::Normal(share(&value()?)?),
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

fn chosen<T: Copy>(list: &str, all: &[T], name: fn(T) -> &'static str) -> anyhow::Result<Vec<T>> {
    let find = |wanted| {
        let found = all.iter().copied().find(|&it| name(it) == wanted);
        found.with_context(|| format!("\"{wanted}\" is not in the list above"))
    };
    list.split(',').map(find).collect()
}

fn share(percent: &str) -> anyhow::Result<f64> {
    let percent = percent.parse().ok().filter(|it: &f64| (0.0..=50.0).contains(it));
    Ok(percent.context("a spread is from 0 to 50 %")? / 100.0)
}
