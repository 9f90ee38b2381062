//! Simulated cuts with one thing wrong: its cause, its size and its remedy.

use std::collections::BTreeMap;

use lathewatch_simulator::lathe::Fault;
use lathewatch_tests::rig::{
    diagnosis::Cure,
    exam::{Exam, Sight},
};

use super::{
    options::Options,
    print::{describe, line, median_and_most, share_target, target},
};

const SEEDS_PER_FAULT: u64 = 20;
/// Those with a target of their own.
const HARD: [Fault; 2] = [Fault::Resonance, Fault::Breakage];

pub(super) fn score(faults: &[Fault], options: &Options) -> bool {
    println!("## Simulated: faulty cuts\n");
    let with_cures = |&(fault, seed): &(Fault, u64)| {
        let exam = Exam::new(fault, seed);
        let cures = if exam.sight == Sight::Plain { exam.cures() } else { Vec::new() };
        (exam, cures)
    };
    let (exams, cures): (Vec<_>, Vec<_>) =
        options.each(&cases(faults, options), with_cures).into_iter().unzip();
    for (exam, cures) in exams.iter().zip(&cures) {
        let name = format!("{} --seed {}", exam.trial.fault.name(), exam.trial.seed);
        report(&name, exam, options);
        for cure in cures.iter().filter(|cure| !cure.cured) {
            let chatter = cure.run.parts[0].chatter_s().map_or("does not chatter", |_| "chatters");
            println!("not cured: {name}: {}; the lathe then {chatter}", cure.change);
            cure.run.alarms().filter(|_| options.events).for_each(|it| println!("  {}", line(it)));
        }
    }
    let mut met = causes(faults, &exams);
    for fault in HARD.into_iter().filter(|fault| faults.contains(fault)) {
        let right = plain(&exams, fault).map(Exam::is_passed);
        met &= share_target(right, 90.0, &format!("cases of {} are right", fault.name()));
    }
    if faults.contains(&Fault::Chatter) {
        met &= never_good(exams.iter());
    }
    met & sizes(faults, &exams, &[Fault::Offset, Fault::Runout], 100.0) & remedies(&cures)
}

pub(super) fn in_a_ramp(options: &Options) -> bool {
    println!("## Simulated: runout, ovality and offset in a ramp, with a measured speed\n");
    let faults = [Fault::Runout, Fault::Ovality, Fault::Offset];
    let exams =
        options.each(&cases(&faults, options), |&(fault, seed)| Exam::in_a_ramp(fault, seed));
    for exam in &exams {
        let name = format!("ramp --seed {} ({})", exam.trial.seed, exam.trial.fault.name());
        report(&name, exam, options);
    }
    causes(&faults, &exams) & sizes(&faults, &exams, &faults, 95.0)
}

fn cases(faults: &[Fault], options: &Options) -> Vec<(Fault, u64)> {
    let seeded = |&fault| options.seeds(SEEDS_PER_FAULT).map(move |seed| (fault, seed));
    faults.iter().flat_map(seeded).collect()
}

/// The cases of this fault that the sensors could show.
fn plain(exams: &[Exam], fault: Fault) -> impl Iterator<Item = &Exam> {
    exams.iter().filter(move |exam| exam.trial.fault == fault && exam.sight == Sight::Plain)
}

/// Says what went wrong in one case. `name` holds the arguments that run it alone.
pub(super) fn report(name: &str, exam: &Exam, options: &Options) {
    let trial = &exam.trial;
    if options.events {
        println!("### {name}: {:?}", exam.sight);
        describe(&exam.case, &trial.run);
    }
    if exam.is_wrongly_good() {
        println!("called good: {name}");
    }
    if exam.sight != Sight::Plain {
        return;
    }
    if !exam.is_found() {
        println!("miss: {name}");
    } else if let Some(size) = trial.size().filter(|size| !size.is_right()) {
        println!("wrong size: {name}: {:.0} um for {:.0}", size.reported_um, size.true_um);
    }
    if let Some(alarm) = trial.wrong_alarms().next() {
        println!("wrong alarm: {name}: {}", line(alarm));
    }
}

pub(super) fn never_good<'a>(exams: impl Iterator<Item = &'a Exam>) -> bool {
    let good = exams.filter(|exam| exam.is_wrongly_good()).count();
    target(
        good == 0,
        &format!(
            "{good} chattering cuts are good, of those that can be seen or known to be unseen"
        ),
    )
}

fn causes(faults: &[Fault], exams: &[Exam]) -> bool {
    println!(
        "\n| Fault | Cuts | No sensor could show it | Right | Missed | With a wrong alarm \
         | Median delay, s | Longest, s | Drawn again |\n|---|---|---|---|---|---|---|---|---|"
    );
    for &fault in faults {
        let all = || exams.iter().filter(|exam| exam.trial.fault == fault);
        let count = |test: fn(&Exam) -> bool| plain(exams, fault).filter(|exam| test(exam)).count();
        let (median_s, longest_s) =
            median_and_most(plain(exams, fault).filter_map(|exam| exam.trial.delay_s()));
        println!(
            "| {} | {} | {} | {} | {} | {} | {median_s:.2} | {longest_s:.2} | {} |",
            fault.name(),
            all().count(),
            all().filter(|exam| exam.sight != Sight::Plain).count(),
            count(Exam::is_passed),
            count(|exam| !exam.is_found()),
            count(|exam| exam.trial.wrong_alarms().next().is_some()),
            all().map(|exam| exam.case.redrawn).sum::<u32>(),
        );
    }
    let right = faults.iter().flat_map(|&fault| plain(exams, fault)).map(Exam::is_passed);
    share_target(right, 95.0, "that the sensors could show get the right cause and no other")
}

fn sizes(faults: &[Fault], exams: &[Exam], judged: &[Fault], least_percent: f64) -> bool {
    let of = |fault| plain(exams, fault).filter_map(|exam| exam.trial.size());
    println!(
        "| Size | Cuts | Within 10 % or 3 um | Median error, % | Largest, % |\n|---|---|---|---|---|"
    );
    for &fault in faults.iter().filter(|&&fault| of(fault).next().is_some()) {
        let (median, most) = median_and_most(of(fault).map(|size| 100.0 * size.error()));
        let (cuts, right) = (of(fault).count(), of(fault).filter(|size| size.is_right()).count());
        println!("| {} | {cuts} | {right} | {median:.1} | {most:.1} |", fault.name());
    }
    let names: Vec<_> = judged.iter().map(|fault| fault.name()).collect();
    let right = judged.iter().flat_map(|&fault| of(fault)).map(|size| size.is_right());
    share_target(
        right,
        least_percent,
        &format!("sizes of {} are within 10 % or 3 um", names.join(", ")),
    )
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
