//! The parts of the scorecard that come from the virtual lathe.

use std::collections::BTreeMap;

use lathewatch_analysis::monitor::{Event, Kind, State};
use lathewatch_config::{Signal, Tools};
use lathewatch_simulator::lathe::{Fault, Scenario};
use lathewatch_tests::rig::{
    Run,
    agreement::{Border, diameter_gap},
    diagnosis::{Cure, Trial, shift},
};

use super::{Options, target};

/// Of ten minutes each: eight hours of cutting.
const SHIFTS: u64 = 48;
const SEEDS_PER_FAULT: u64 = 20;
const DIAMETER_SEEDS: u64 = 20;

pub(super) fn healthy(options: &Options) -> bool {
    println!("## Simulated: healthy shifts\n");
    let seeds: Vec<u64> = options.seeds(SHIFTS).collect();
    let shifts = options.each(&seeds, |&seed| shift(seed, 60.0 * options.minutes));
    let (mut cutting_s, mut cuts, mut miscounted) = (0.0, 0, 0);
    for (seed, shift) in seeds.iter().zip(&shifts) {
        let Some((scenario, run)) = shift else {
            println!("left out: healthy --seed {seed}: the lathe truly chatters");
            continue;
        };
        if options.events {
            describe(scenario, run);
        }
        for alarm in run.alarms() {
            println!("false alarm: healthy --seed {seed}: {}", line(alarm));
        }
        let cut: Vec<_> = run.parts.iter().filter(|part| !part.turns.is_empty()).collect();
        if cut.len() != run.passes.len() {
            println!("passes: healthy --seed {seed}: {} seen of {}", run.passes.len(), cut.len());
        }
        cutting_s += cut.iter().map(|part| part.exit_s - part.entry_s).sum::<f64>();
        cuts += cut.len();
        miscounted += cut.len().abs_diff(run.passes.len());
    }
    let hours = shifts.iter().flatten().map(|(_, run)| run.duration_s).sum::<f64>() / 3600.0;
    let alarms: usize = shifts.iter().flatten().map(|(_, run)| run.alarms().count()).sum();
    println!("{cuts} cuts; the count of passes is off by {miscounted}");
    let cutting = cutting_s / 3600.0;
    let played =
        seeds.iter().zip(&shifts).filter_map(|(seed, shift)| Some((*seed, shift.as_ref()?)));
    target(
        alarms == 0 && cuts > 0,
        &format!("{alarms} alarms in {cutting:.1} h of cutting, {hours:.1} h in all"),
    ) & unsure(played)
}

/// `unsure` on a sound cut is a miss, where the sensors are all that one could ask for.
fn unsure<'a>(shifts: impl Iterator<Item = (u64, &'a (Scenario, Run))>) -> bool {
    let mut counts = [(0, 0); 2];
    for (seed, (scenario, run)) in shifts {
        let (unsure, all) = &mut counts[usize::from(is_fully_instrumented(scenario, run))];
        let ends =
            || run.events.iter().filter(|it| it.kind == Kind::Pass && it.state == State::Ended);
        let doubts: Vec<_> = ends().filter(|end| end.text("verdict") == Some("unsure")).collect();
        if let Some(first) = doubts.first() {
            println!(
                "unsure: healthy --seed {seed}: {} passes, first {}",
                doubts.len(),
                line(first)
            );
        }
        (*unsure, *all) = (*unsure + doubts.len(), *all + ends().count());
    }
    let [(others_unsure, others), (unsure, all)] = counts;
    println!("{others_unsure} of {others} passes with fewer sensors are unsure");
    let percent = 100.0 * unsure as f64 / all.max(1) as f64;
    target(
        percent < 2.0,
        &format!("{unsure} of {all} ({percent:.1} %) fully instrumented passes are unsure"),
    )
}

/// It measures a force, and has some channel that is fast enough for the job's modes.
fn is_fully_instrumented(scenario: &Scenario, run: &Run) -> bool {
    let mut signals = scenario.sensors.iter().flat_map(|sensor| sensor.instrument.source().signals);
    signals.any(|signal| matches!(signal, Signal::Force(..)))
        && !run.events.iter().any(|event| event.number("needed_hz").is_some())
}

pub(super) fn faults(faults: &[Fault], options: &Options) -> bool {
    println!("## Simulated: faulty cuts\n");
    let seeded = |&fault| options.seeds(SEEDS_PER_FAULT).map(move |seed| (fault, seed));
    let cases: Vec<_> = faults.iter().flat_map(seeded).collect();
    let (trials, cures): (Vec<_>, Vec<_>) = (options.each(&cases, |&(fault, seed)| {
        let trial = Trial::new(fault, seed);
        let cures = trial.cures();
        (trial, cures)
    }))
    .into_iter()
    .unzip();
    for (trial, cures) in trials.iter().zip(&cures) {
        report(trial, cures, options.events);
    }
    causes(faults, &trials) & sizes(faults, &trials) & remedies(&cures)
}

/// Says what went wrong in one trial, with the arguments that run it alone.
fn report(trial: &Trial, cures: &[Cure], events: bool) {
    let name = format!("{} --seed {}", trial.fault.name(), trial.seed);
    if events {
        describe(&trial.scenario, &trial.run);
    }
    if trial.finding().is_none() {
        println!("miss: {name}");
    } else if let Some(size) = trial.size().filter(|size| !size.is_right()) {
        println!("wrong size: {name}: {:.0} um for {:.0}", size.reported_um, size.true_um);
    }
    if let Some(alarm) = trial.wrong_alarms().next() {
        println!("wrong alarm: {name}: {}", line(alarm));
    }
    for cure in cures.iter().filter(|cure| !cure.cured) {
        let chatter = cure.run.parts[0].chatter_s().map_or("does not chatter", |_| "chatters");
        println!("not cured: {name}: {}; the lathe then {chatter}", cure.change);
        cure.run.alarms().filter(|_| events).for_each(|alarm| println!("  {}", line(alarm)));
    }
}

fn causes(faults: &[Fault], trials: &[Trial]) -> bool {
    println!(
        "\n| Fault | Cuts | Right | Missed | With a wrong alarm | Median delay, s | Longest, s |"
    );
    println!("|---|---|---|---|---|---|---|");
    for &fault in faults {
        let of_fault = || trials.iter().filter(move |trial| trial.fault == fault);
        let count = |test: fn(&Trial) -> bool| of_fault().filter(|trial| test(trial)).count();
        let (median_s, longest_s) = median_and_most(of_fault().filter_map(Trial::delay_s));
        println!(
            "| {} | {} | {} | {} | {} | {median_s:.2} | {longest_s:.2} |",
            fault.name(),
            of_fault().count(),
            count(Trial::is_right),
            count(|trial| trial.finding().is_none()),
            count(|trial| trial.wrong_alarms().next().is_some()),
        );
    }
    share_target(trials.iter().map(Trial::is_right), 95.0, "get the right cause and no other")
}

fn sizes(faults: &[Fault], trials: &[Trial]) -> bool {
    let of =
        |fault| trials.iter().filter(move |trial| trial.fault == fault).filter_map(Trial::size);
    println!(
        "| Size | Cuts | Within 10 % or 3 um | Median error, % | Largest, % |\n|---|---|---|---|---|"
    );
    for &fault in faults.iter().filter(|&&fault| of(fault).next().is_some()) {
        let (median, most) = median_and_most(of(fault).map(|size| 100.0 * size.error()));
        let (cuts, right) = (of(fault).count(), of(fault).filter(|size| size.is_right()).count());
        println!("| {} | {cuts} | {right} | {median:.1} | {most:.1} |", fault.name());
    }
    let judged = of(Fault::Offset).chain(of(Fault::Runout)).map(|size| size.is_right());
    share_target(judged, 100.0, "offsets and runouts are within 10 % or 3 um")
}

fn remedies(cures: &[Vec<Cure>]) -> bool {
    let mut tally = BTreeMap::<_, (usize, usize)>::new();
    for cure in cures.iter().flatten() {
        let (offered, cured) = tally.entry(cure.change).or_default();
        (*offered, *cured) = (*offered + 1, *cured + usize::from(cure.cured));
    }
    println!("| Remedy | Offered | Cured |\n|---|---|---|");
    for (change, (offered, cured)) in tally {
        println!("| {change} | {offered} | {cured} |");
    }
    share_target(cures.iter().flatten().map(|cure| cure.cured), 90.0, "remedies clear the fault")
}

pub(super) fn border(options: &Options) -> bool {
    println!("## Simulated: the border of chatter\n");
    let of = |tools| (0..Border::CASES).map(move |case| (tools, case));
    let cases: Vec<_> = Tools::ALL.into_iter().flat_map(of).collect();
    let borders = options.each(&cases, |&(tools, case)| Border::new(tools, case));
    println!("| Tools | Case | Model | Lathe | Apart, % |\n|---|---|---|---|---|");
    for ((tools, _), border) in cases.iter().zip(&borders) {
        let Border { case, unit, modelled, simulated } = border;
        let percent = 100.0 * border.error();
        println!("| {tools:?} | {case} | {modelled:.3} {unit} | {simulated:.3} | {percent:.1} |");
    }
    let agree = borders.iter().map(|border| border.error() <= 0.1);
    share_target(agree, 100.0, "borders agree within 10 %")
}

pub(super) fn diameter(options: &Options) -> bool {
    println!("## Simulated: diameter error, inferred against cut\n");
    println!(
        "| Tools | Cuts | Median gap, % | Largest, % | Seeds over 10 % |\n|---|---|---|---|---|"
    );
    let seeds: Vec<u64> = options.seeds(DIAMETER_SEEDS).collect();
    let mut agree = Vec::new();
    for tools in Tools::ALL {
        let gaps = options.each(&seeds, |&seed| 100.0 * diameter_gap(tools, seed));
        let (median, most) = median_and_most(gaps.iter().copied());
        let within = gaps.iter().map(|&gap| gap <= 10.0);
        let over: Vec<_> = seeds.iter().zip(within.clone()).filter(|x| !x.1).map(|x| x.0).collect();
        println!("| {tools:?} | {} | {median:.1} | {most:.1} | {over:?} |", gaps.len());
        agree.extend(within);
    }
    share_target(agree.into_iter(), 100.0, "passes are within 10 % all along")
}

/// A target that nothing was tried against is neither met nor missed, and is not printed.
fn share_target(results: impl Iterator<Item = bool>, least_percent: f64, what: &str) -> bool {
    let (good, all) = results.fold((0, 0), |(good, all), ok| (good + u32::from(ok), all + 1));
    println!();
    let percent = 100.0 * f64::from(good) / f64::from(all);
    all == 0
        || target(percent >= least_percent, &format!("{good} of {all} ({percent:.1} %) {what}"))
}

fn median_and_most(values: impl Iterator<Item = f64>) -> (f64, f64) {
    let mut values: Vec<f64> = values.filter(|value| !value.is_nan()).collect();
    values.sort_by(f64::total_cmp);
    let at = |index| values.get(index).copied().unwrap_or(f64::NAN);
    (at(values.len() / 2), at(values.len().saturating_sub(1)))
}

fn line(event: &Event) -> String {
    format!("{:.2} s {}: {}", event.t_s, event.kind.name(), event.message)
}

fn describe(scenario: &Scenario, run: &Run) {
    let job = &scenario.parts[0].job;
    println!(
        "{} {:?} {:?} {:?}, {} rpm, {} mm/rev, {} mm deep, {} to {} mm, overlap {:.2}",
        job.name,
        job.shaft.material,
        job.shaft.mounting,
        job.tools,
        job.spindle_rpm,
        job.feed_mm_per_rev,
        job.depth_mm,
        job.start_mm(),
        job.end_mm,
        job.overlap(),
    );
    let holders = [job.tool.front_holder, job.tool.rear_holder];
    let holders_hz = holders.map(|holder| holder.map(|holder| holder.natural_frequency_hz()));
    let (damping, cycle) = (job.shaft.damping_ratio, job.vibration_turning);
    println!("  damping {damping:.3?}, holders {holders_hz:.0?} Hz, cycle {cycle:?}");
    for sensor in &scenario.sensors {
        let source = sensor.instrument.source();
        let signals: Vec<_> = source.signals.iter().map(|signal| signal.name()).collect();
        let whole = format!("{sensor:.3?}");
        let flaws = whole.find("clock_error").map_or("", |from| &whole[from..]);
        println!("  {} at {} Hz {signals:?} {{ {flaws}", source.name, source.rate_hz);
    }
    let mut events = run.events.iter().peekable();
    for (index, (part, turned)) in scenario.parts.iter().zip(&run.parts).enumerate() {
        let (entry_s, exit_s, chatter_s) = (turned.entry_s, turned.exit_s, turned.chatter_s());
        println!(
            "part {index}: {entry_s:.2} to {exit_s:.2} s, chatter {chatter_s:.2?}, mishap {:.2?}, {:.3?}",
            turned.mishap_s, part.truth
        );
        let last = index + 1 == run.parts.len();
        while let Some(event) = events.next_if(|event| last || event.t_s <= exit_s + part.rest_s) {
            println!("  {}", serde_json::to_string(event).expect("an event is JSON"));
        }
    }
}
