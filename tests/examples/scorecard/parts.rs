//! Parts of a production CNC lathe, after five were taught.

use std::{collections::BTreeMap, time::Instant};

use lathewatch_analysis::cycle::PartVerdict;
use lathewatch_simulator::cnc::{CncShift, PlanKind};
use lathewatch_tests::rig::parts::{self, Fitting, JudgedPart, PartsRun, TAUGHT_PARTS};

use super::{options::Options, print::target};

const JUDGED_PARTS: usize = 20;

/// The parts of one plan. Of wear, each tool's life counts as one.
#[derive(Debug, Default)]
struct PlanScore {
    parts: u32,
    good: u32,
    caught: u32,
    alarmed: u32,
    /// How many parts had each kind of alarm.
    kinds: BTreeMap<&'static str, u32>,
}

#[derive(Debug, Default)]
struct FittingScore {
    plans: BTreeMap<&'static str, PlanScore>,
    refusing_teachings: u32,
    miscounted: u32,
    /// Parts that were to chatter and did not, or were not to and did.
    left_out: u32,
    misses: Vec<String>,
}

pub(super) fn score(options: &Options) -> bool {
    let seeds: Vec<u64> = options.seeds(100).collect();
    let shift = |seed| {
        let mut shift = parts::shift(seed, JUDGED_PARTS, &options.plans);
        shift.spread = options.spread;
        shift
    };
    let mut met = true;
    for &fitting in &options.fittings {
        let began = Instant::now();
        let runs = options.each(&seeds, |&seed| {
            let mut run = PartsRun::of(shift(seed), fitting);
            run.passes.retain(|_| options.events);
            run.summaries
                .iter_mut()
                .flat_map(|it| &mut it.operations)
                .for_each(|it| it.trace = None);
            run
        });
        let played_s: f64 = runs.iter().map(|run| run.duration_s).sum();
        let pace = played_s / began.elapsed().as_secs_f64();
        println!(
            "Parts, simulated: {}, seeds {:?}, {:?}, at {pace:.0} times real time",
            fitting.name(),
            options.seeds(100),
            options.spread
        );
        let mut score = FittingScore::default();
        for (&seed, run) in seeds.iter().zip(&runs) {
            if options.events {
                describe(&shift(seed), run);
            }
            score.add(seed, run, fitting);
        }
        if options.misses {
            score.misses.iter().for_each(|miss| println!("{miss}"));
        }
        score.print(seeds.len());
        if matches!(fitting, Fitting::Full | Fitting::Dynamometer) {
            met &= score.meets_targets();
        }
    }
    met
}

impl FittingScore {
    fn add(&mut self, seed: u64, run: &PartsRun, fitting: Fitting) {
        let judged = run.judged();
        let (taught, rest) = judged.split_at(TAUGHT_PARTS);
        let refused = taught.iter().filter(|part| !part.has_verdict(PartVerdict::Taught));
        self.refusing_teachings += u32::from(refused.clone().next().is_some());
        self.misses.extend(refused.map(|part| miss(seed, "not taught", part)));
        for part in judged.iter().filter(|part| part.is_miscounted()) {
            self.miscounted += 1;
            self.misses.push(miss(seed, "miscounted", part));
        }
        let (worn, others): (Vec<_>, Vec<_>) =
            rest.iter().partition(|part| part.made.plan.kind() == PlanKind::Wear);
        for part in others {
            let chattered = part.made.cuts.iter().any(|cut| cut.chattered());
            if chattered == (part.made.plan.kind() == PlanKind::Chatter) {
                self.count(seed, &[part], fitting);
            } else {
                self.left_out += 1;
            }
        }
        self.count(seed, &worn, fitting);
    }

    /// Counts these parts as one case, which has the verdict of the last.
    fn count(&mut self, seed: u64, parts: &[&JudgedPart], fitting: Fitting) {
        let Some(last) = parts.last() else { return };
        let plan = last.made.plan.kind();
        let alarms = parts.iter().flat_map(|part| &part.alarms);
        let mut kinds: Vec<_> = alarms.map(|(alarm, _)| alarm.kind.name()).collect();
        kinds.sort_unstable();
        kinds.dedup();
        let is_caught = parts.iter().any(|part| part.is_caught(fitting));
        let score = self.plans.entry(plan.name()).or_default();
        score.parts += 1;
        score.good += u32::from(last.is_good());
        score.caught += u32::from(is_caught);
        score.alarmed += u32::from(!kinds.is_empty());
        kinds.iter().for_each(|kind| *score.kinds.entry(kind).or_default() += 1);
        let what = match JudgedPart::expected(plan) {
            Some(_) if is_caught => return,
            Some(_) => "missed",
            None if !kinds.is_empty() => "false alarm",
            None if plan == PlanKind::Healthy && !last.is_good() => "not good",
            None => return,
        };
        self.misses.push(miss(seed, what, last));
    }

    fn print(&self, teachings: usize) {
        println!("{:15} parts  caught %   good  good %  alarmed  kinds", "plan");
        for &plan in PlanKind::ALL {
            let Some(score) = self.plans.get(plan.name()) else { continue };
            let caught = JudgedPart::expected(plan).map(|_| score.percent(score.caught));
            let kinds: Vec<_> = score.kinds.iter().map(|(kind, n)| format!("{kind} {n}")).collect();
            println!(
                "{:15} {:5}  {:>8}  {:5}  {:6.1}  {:7}  {}",
                plan.name(),
                score.parts,
                caught.map_or("-".to_owned(), |percent| format!("{percent:.1}")),
                score.good,
                score.percent(score.good),
                score.alarmed,
                kinds.join(", ")
            );
        }
        println!(
            "{} of {teachings} teachings refused a part; {} parts miscounted; {} left out, whose \
             chatter was not as planned\n",
            self.refusing_teachings, self.miscounted, self.left_out
        );
    }

    /// A plan that was not played is neither met nor missed.
    fn meets_targets(&self) -> bool {
        let mut met = true;
        for &plan in PlanKind::ALL {
            let Some(score) = self.plans.get(plan.name()) else { continue };
            let (name, PlanScore { parts, good, caught, alarmed, .. }) = (plan.name(), score);
            met &= match plan {
                PlanKind::Healthy => target(
                    score.percent(*good) >= 99.0 && score.percent(*alarmed) <= 0.2,
                    &format!(
                        "of {parts} healthy parts {good} are good (99 %), {alarmed} alarm (0.2 %)"
                    ),
                ),
                PlanKind::MissingCut | PlanKind::HardSpot | PlanKind::Chatter => target(
                    score.percent(*caught) >= 95.0,
                    &format!("{name}: {caught} of {parts} caught, with the right tool (95 %)"),
                ),
                _ if JudgedPart::expected(plan).is_none() && *alarmed > 0 => {
                    target(false, &format!("{name}: {alarmed} of {parts} alarm (none)"))
                }
                _ => true,
            };
        }
        met
    }
}

impl PlanScore {
    fn percent(&self, count: u32) -> f64 {
        100.0 * f64::from(count) / f64::from(self.parts)
    }
}

/// Parts and operations count from 1, as the monitor's do. A plan's `operation` counts from 0.
fn miss(seed: u64, what: &str, part: &JudgedPart) -> String {
    let made = part.made;
    let mut text = format!(
        "seed {seed} part {}, {what}: {:.2?}, stock {:.3}, hardness {:.3}, {:.1} to {:.1} s",
        made.index + 1,
        made.plan,
        made.stock,
        made.hardness,
        made.start_s,
        made.end_s
    );
    if let Some(fault) = made.fault {
        let (cut, number) = (made.cuts[fault.operation], fault.operation + 1);
        text += &format!(
            "\n    truth: operation {number} ({:?}, {:.2} to {:.2} s), tool {}, from {:.2} to {:.2} s",
            cut.kind, cut.start_s, cut.end_s, fault.tool, fault.from_s, fault.to_s
        );
    }
    for summary in &part.summaries {
        text += &format!("\n    {}: {}", summary.verdict.name(), summary.reasons.join(" "));
    }
    for (alarm, in_time) in &part.alarms {
        let (kind, late) = (alarm.kind.name(), if *in_time { "" } else { " (outside the part)" });
        text += &format!("\n    {:.2} s {kind}{late}: {}", alarm.t_s, alarm.message);
    }
    text
}

/// The truth, the passes, the parts and the events, in the lathe's time.
fn describe(shift: &CncShift, run: &PartsRun) {
    let (program, origin_s) = (&shift.program, run.origin_s);
    println!(
        "seed {}: {} {:?}, G50 {}",
        shift.seed, program.name, program.material, program.max_rpm
    );
    println!("  {:.2?}\n  {:.2?}\n  {:.2?}", shift.control, shift.drive, shift.frame);
    for (index, operation) in program.operations.iter().enumerate() {
        println!("  {}: {operation:.2?}", index + 1);
    }
    let mut lines = Vec::new();
    for made in &run.made {
        let (number, plan, stock, hardness) =
            (made.index + 1, made.plan, made.stock, made.hardness);
        let start =
            format!("TRUTH part {number}: {plan:.2?}, stock {stock:.3}, hardness {hardness:.3}");
        lines.extend([(made.start_s, start), (made.end_s, format!("TRUTH part {number} ends"))]);
        lines.extend(made.cuts.iter().map(|cut| (cut.start_s, format!("TRUTH {cut:.2?}"))));
        lines.extend(made.fault.map(|fault| (fault.from_s, format!("TRUTH {fault:.2?}"))));
    }
    for pass in &run.passes {
        let (from_s, to_s) = (origin_s + pass.start_s, origin_s + pass.end_s);
        let (number, verdict) = (pass.number, pass.verdict.name());
        let forces_n: Vec<_> = pass.force_n.values().collect();
        let text =
            format!("pass {number}: {from_s:.2} to {to_s:.2} s, {verdict}, {forces_n:.0?} N");
        lines.push((to_s, text));
    }
    for part in &run.summaries {
        let mut text = format!("PART {}: {}", part.number, part.verdict.name());
        for it in &part.operations {
            text += &format!(
                "\n{:11}operation {:?}, tool {:?}, passes {:?}, {}, load {:.0?} %, wear {:.0?} %",
                "",
                it.number,
                it.tool,
                it.passes,
                it.verdict.name(),
                it.load_percent,
                it.wear_percent
            );
        }
        lines.push((origin_s + part.end_s, text));
    }
    let json = |event| serde_json::to_string(event).expect("an event is JSON");
    lines.extend(run.events.iter().map(|(at_s, event)| (*at_s, json(event))));
    lines.sort_by(|a, b| a.0.total_cmp(&b.0));
    lines.iter().for_each(|(t_s, text)| println!("{t_s:8.2} {text}"));
}
