//! Targets, figures and cases as text.

use lathewatch_analysis::monitor::Event;
use lathewatch_simulator::lathe::Case;
use lathewatch_tests::rig::Run;

/// Prints a target with its figure, and passes on whether it was met.
pub(super) fn target(met: bool, figure: &str) -> bool {
    println!("{} {figure}\n", if met { "MET:" } else { "MISSED:" });
    met
}

/// A target that nothing was tried against is neither met nor missed, and is not printed.
pub(super) fn share_target(
    results: impl Iterator<Item = bool>,
    least_percent: f64,
    what: &str,
) -> bool {
    let (good, all) = results.fold((0, 0), |(good, all), ok| (good + u32::from(ok), all + 1));
    println!();
    let percent = 100.0 * f64::from(good) / f64::from(all);
    all == 0
        || target(percent >= least_percent, &format!("{good} of {all} ({percent:.1} %) {what}"))
}

pub(super) fn median_and_most(values: impl Iterator<Item = f64>) -> (f64, f64) {
    let mut values: Vec<f64> = values.filter(|value| !value.is_nan()).collect();
    values.sort_by(f64::total_cmp);
    let at = |index| values.get(index).copied().unwrap_or(f64::NAN);
    (at(values.len() / 2), at(values.len().saturating_sub(1)))
}

pub(super) fn line(event: &Event) -> String {
    format!("{:.2} s {}: {}", event.t_s, event.kind.name(), event.message)
}

pub(super) fn describe(case: &Case, run: &Run) {
    let scenario = &case.scenario;
    let job = &scenario.parts[0].job;
    println!(
        "{} {:?} {:?} {:?}, {} rpm, {} mm/rev, {} mm deep, {} to {} mm",
        job.name,
        job.shaft.material,
        job.shaft.mounting,
        job.tools,
        job.spindle_rpm,
        job.feed_mm_per_rev,
        job.depth_mm,
        job.start_mm(),
        job.end_mm,
    );
    let holders = [job.tool.front_holder, job.tool.rear_holder];
    let holders_hz = holders.map(|holder| holder.map(|holder| holder.natural_frequency_hz()));
    let (damping, cycle) = (job.shaft.damping_ratio, job.vibration_turning);
    println!("  damping {damping:.3?}, holders {holders_hz:.0?} Hz, cycle {cycle:?}");
    let (typed, [weakest_hz, highest_hz]) = (case.typed_speed, case.modes_hz());
    println!(
        "  typed over true speed {typed:.3?}; weakest mode {weakest_hz:.0} Hz, highest {highest_hz:.0}"
    );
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
            "part {index}: {entry_s:.2} to {exit_s:.2} s, chatter {chatter_s:.2?} at {:.0?} Hz, mishap {:.2?}, {:.3?}, {}",
            turned.chatter_hz(),
            turned.mishap_s,
            part.truth,
            case.describe(index)
        );
        let vibration_um = median_and_most(turned.turns.iter().map(|turn| turn.vibration_um));
        let chattering_s = turned.chattering_s(entry_s..exit_s);
        println!("  {chattering_s:.1} s of chatter; median and largest rms {vibration_um:.1?} um");
        let last = index + 1 == run.parts.len();
        while let Some(event) = events.next_if(|event| last || event.t_s <= exit_s + part.rest_s) {
            println!("  {}", serde_json::to_string(event).expect("an event is JSON"));
        }
    }
}
