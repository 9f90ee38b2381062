//! Simulated chatter while the speed changes, and while it is typed wrongly.

use lathewatch_simulator::lathe::Pace;
use lathewatch_tests::rig::exam::{Channels, Exam, Sight};

use super::{
    faults::{never_good, report},
    options::Options,
    print::{median_and_most, share_target, target},
};

const SEEDS: u64 = 40;
const COLUMNS: &str = "Cuts | No sensor could show it | Found | Missed | Good \
                       | With a wrong alarm | Median delay, s |\n|---|---|---|---|---|---|---|---|";
const JOBS: [&str; 3] = ["no job", "the right job", "a wrong job"];

pub(super) fn changing(options: &Options) -> bool {
    println!("## Simulated: chatter while the speed changes\n");
    let seeds: Vec<u64> = options.seeds(SEEDS).collect();
    let cuts = options.each(&seeds, |&seed| Exam::under_changing_speed(seed));
    let names = Channels::ALONE.map(Channels::name);
    for (pace, exams) in &cuts {
        for (exam, channels) in exams.iter().zip(&names) {
            let name = format!("changing-speed --seed {} ({pace:?}; {channels})", exam.trial.seed);
            report(&name, exam, options);
        }
    }
    let seen_by = |index: usize| cuts.iter().map(move |(_, exams)| &exams[index]);
    println!("\n| Sensors, or speed | {COLUMNS}");
    names.iter().enumerate().for_each(|(index, name)| row(name, seen_by(index)));
    for wanted in [Pace::Ramp, Pace::Facing, Pace::Variation] {
        let alike = cuts.iter().filter(|(pace, _)| *pace == wanted);
        row(&format!("{wanted:?}, by all four"), alike.flat_map(|(_, exams)| exams));
    }
    let redrawn: u32 = seen_by(0).map(|exam| exam.case.redrawn).sum();
    println!("\n{redrawn} draws chattered at a steady speed only, and were drawn again");
    let mut met = true;
    for (index, name) in names.iter().enumerate() {
        let found = seen_by(index).filter(|exam| exam.sight == Sight::Plain).map(Exam::is_found);
        met &= share_target(found, 95.0, &format!("are found by {name}"));
    }
    met & never_good(cuts.iter().flat_map(|(_, exams)| exams))
}

pub(super) fn wrong_job(options: &Options) -> bool {
    println!("## Simulated: chatter with no job, the right one and a wrong one\n");
    let seeds: Vec<u64> = options.seeds(SEEDS).collect();
    let cuts = options.each(&seeds, |&seed| Exam::with_each_job(seed));
    let mut worse = 0;
    for exams in &cuts {
        for (exam, job) in exams.iter().zip(JOBS) {
            let name = format!("wrong-job --seed {} ({job})", exam.trial.seed);
            report(&name, exam, options);
            if merit(exam) < merit(&exams[0]) {
                println!("worse than with no job: {name}");
                worse += 1;
            }
        }
    }
    let told = |index: usize| cuts.iter().map(move |exams| &exams[index]);
    println!("\n| The monitor has | {COLUMNS}");
    JOBS.iter().enumerate().for_each(|(index, job)| row(job, told(index)));
    println!();
    target(
        worse == 0,
        &format!("{worse} of {} runs with a job do worse than with none", 2 * cuts.len()),
    ) & never_good(cuts.iter().flatten())
}

/// Finding chatter is better than doubting it, and that is better than calling it good. What is
/// found of chatter that no sensor could show is an alias, and earns nothing.
fn merit(exam: &Exam) -> (bool, bool) {
    (exam.sight == Sight::Plain && exam.is_found(), !exam.calls_chatter_good())
}

fn row<'a>(name: &str, exams: impl Iterator<Item = &'a Exam>) {
    let exams: Vec<_> = exams.collect();
    let plain = || exams.iter().filter(|exam| exam.sight == Sight::Plain);
    let found = plain().filter(|exam| exam.is_found()).count();
    println!(
        "| {name} | {} | {} | {found} | {} | {} | {} | {:.2} |",
        exams.len(),
        exams.len() - plain().count(),
        plain().count() - found,
        exams.iter().filter(|exam| exam.is_wrongly_good()).count(),
        plain().filter(|exam| exam.trial.wrong_alarms().next().is_some()).count(),
        median_and_most(plain().filter_map(|exam| exam.trial.delay_s())).0,
    );
}
