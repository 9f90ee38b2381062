//! Simulated shifts in which nothing is wrong.

use lathewatch_analysis::monitor::{Kind, State};
use lathewatch_config::Signal;
use lathewatch_simulator::lathe::{Case, healthy_case};
use lathewatch_tests::rig::{Run, diagnosis::shift};

use super::{
    options::Options,
    print::{describe, line, target},
};

/// Of ten minutes each: eight hours of cutting.
const SHIFTS: u64 = 48;
const HOURS_PER_FALSE_ALARM: f64 = 100.0;
/// Chatter lies above its mode, and the job gives the mode only roughly.
const BANDWIDTH_OVER_MODE: f64 = 1.35;

/// What is kept of a shift. A hundred hours of whole runs would fill the memory.
#[derive(Debug, Default)]
struct Tally {
    remarks: Vec<String>,
    left_out: bool,
    cutting_s: f64,
    changing_s: f64,
    wrongly_typed: bool,
    duration_s: f64,
    cuts: usize,
    miscounted: usize,
    alarms: usize,
    fully_instrumented: bool,
    passes: usize,
    unsure: usize,
}

pub(super) fn score(options: &Options) -> bool {
    println!("## Simulated: healthy shifts\n");
    let seeds: Vec<u64> = options.seeds(SHIFTS).collect();
    let shifts = options.each(&seeds, |&seed| Tally::new(seed, options));
    shifts.iter().flat_map(|shift| &shift.remarks).for_each(|remark| println!("{remark}"));
    let count = |of: fn(&Tally) -> usize| shifts.iter().map(of).sum::<usize>();
    let hours = |of: fn(&Tally) -> f64| shifts.iter().map(of).sum::<f64>() / 3600.0;
    let (cuts, alarms) = (count(|it| it.cuts), count(|it| it.alarms));
    println!(
        "{cuts} cuts; the count of passes is off by {}; {} shifts are left out",
        count(|it| it.miscounted),
        count(|it| usize::from(it.left_out)),
    );
    let cutting_h = hours(|it| it.cutting_s);
    println!(
        "{:.1} h are in cuts whose speed changes, and {:.1} h have a wrong job",
        hours(|it| it.changing_s),
        hours(|it| it.cutting_s * f64::from(it.wrongly_typed)),
    );
    if cutting_h < HOURS_PER_FALSE_ALARM {
        println!("A run of under {HOURS_PER_FALSE_ALARM} h can miss the target, but not prove it");
    }
    target(
        cuts > 0 && alarms as f64 <= cutting_h / HOURS_PER_FALSE_ALARM,
        &format!(
            "{alarms} alarms in {cutting_h:.1} h of cutting, {:.1} h in all; at most 1 in \
             {HOURS_PER_FALSE_ALARM} h is allowed",
            hours(|it| it.duration_s)
        ),
    ) & unsure(&shifts)
}

/// `unsure` on a sound cut is a miss, where the sensors are all that one could ask for.
fn unsure(shifts: &[Tally]) -> bool {
    let [(others_unsure, others), (unsure, all)] = [false, true].map(|fully| {
        let alike = shifts.iter().filter(|shift| shift.fully_instrumented == fully);
        alike.fold((0, 0), |(unsure, all), shift| (unsure + shift.unsure, all + shift.passes))
    });
    println!("{others_unsure} of {others} passes with fewer sensors are unsure");
    let percent = 100.0 * unsure as f64 / all.max(1) as f64;
    target(
        percent < 2.0,
        &format!("{unsure} of {all} ({percent:.1} %) fully instrumented passes are unsure"),
    )
}

impl Tally {
    fn new(seed: u64, options: &Options) -> Self {
        let (name, cutting_s) = (format!("healthy --seed {seed}"), 60.0 * options.minutes);
        let Some((_, run)) = shift(seed, cutting_s) else {
            let remarks = vec![format!(
                "left out: {name}: the lathe truly chatters, or its tools push unequally"
            )];
            return Self { remarks, left_out: true, ..Self::default() };
        };
        let case = healthy_case(seed, cutting_s);
        if options.events {
            // Held, so that another thread's lines do not come between.
            let _stdout = std::io::stdout().lock();
            describe(&case, &run);
        }
        Self::of(&name, &case, &run)
    }

    fn of(name: &str, case: &Case, run: &Run) -> Self {
        let mut remarks: Vec<_> =
            run.alarms().map(|alarm| format!("false alarm: {name}: {}", line(alarm))).collect();
        let cuts = || run.parts.iter().enumerate().filter(|(_, part)| !part.turns.is_empty());
        let seconds = |wanted: &dyn Fn(usize) -> bool| {
            cuts().filter(|cut| wanted(cut.0)).map(|(_, part)| part.exit_s - part.entry_s).sum()
        };
        if cuts().count() != run.passes.len() {
            remarks.push(format!(
                "passes: {name}: {} seen of {}",
                run.passes.len(),
                cuts().count()
            ));
        }
        let ends =
            || run.events.iter().filter(|it| it.kind == Kind::Pass && it.state == State::Ended);
        let doubts: Vec<_> = ends().filter(|end| end.text("verdict") == Some("unsure")).collect();
        let fully_instrumented = is_fully_instrumented(case);
        if let Some(first) = doubts.first() {
            let sensors = if fully_instrumented { "" } else { " with fewer sensors" };
            let passes = doubts.len();
            remarks
                .push(format!("unsure{sensors}: {name}: {passes} passes, first {}", line(first)));
        }
        Self {
            remarks,
            left_out: false,
            cutting_s: seconds(&|_| true),
            changing_s: seconds(&|part| case.changes_speed(part)),
            wrongly_typed: case.typed_speed != Some(1.0),
            duration_s: run.duration_s,
            cuts: cuts().count(),
            miscounted: cuts().count().abs_diff(run.passes.len()),
            alarms: run.alarms().count(),
            fully_instrumented,
            passes: ends().count(),
            unsure: doubts.len(),
        }
    }
}

/// It measures a force and the speed, and has some channel that is fast enough for its modes.
fn is_fully_instrumented(case: &Case) -> bool {
    let mut channels = case.scenario.sensors.iter().flat_map(|it| &it.instrument.channels);
    channels.any(|channel| matches!(channel.signal, Signal::Force(..)))
        && case.measures_speed()
        && case.bandwidth_hz() >= BANDWIDTH_OVER_MODE * case.modes_hz()[1]
}
