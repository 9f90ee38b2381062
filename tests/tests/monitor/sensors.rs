use lathewatch_analysis::monitor::{Kind, State, Verdict};
use lathewatch_config::Tools;
use lathewatch_tests::binary::assert_near;

use crate::bench::*;

fn bench() -> Bench {
    Bench::new(RADIALS, job(Tools::FeedDivision))
}

#[track_caller]
fn assert_only_fault(bench: &Bench, fault: &str) {
    let alarm = bench.only_alarm(Kind::Sensor);
    assert_eq!((alarm.text("fault"), alarm.text("signal")), (Some(fault), Some("rear.radial")));
    assert_eq!(bench.passes().last().expect("a pass").verdict, Verdict::Unsure);
}

#[test]
fn a_cable_that_breaks_mid_cut_is_no_broken_tool() {
    let mut bench = bench();
    bench.hold(1.0, [0.0; 2]).hold(1.0, [60.0; 2]);
    bench.play_raw(4.0, |t| [(if t < 3.0 { 60.0 } else { 0.0 }, true), (0.0, false)]);
    assert_only_fault(&bench, "flat_line");
    bench.hold(0.5, [0.0; 2]);
    assert_eq!(bench.select(Kind::Sensor, State::Cleared).len(), 1);
}

#[test]
fn a_channel_dead_from_the_start_is_no_lost_contact() {
    let mut bench = bench();
    bench.play_raw(6.0, |t| {
        [(if (1.0..5.0).contains(&t) { 60.0 } else { 0.0 }, true), (0.0, false)]
    });
    assert_only_fault(&bench, "flat_line");
}

#[test]
fn forces_with_no_noise_at_all_are_not_flat_lines() {
    let mut bench = bench();
    bench.noise_n = 0.0;
    bench.pass([60.0, 65.0]).pass([60.0, 95.0]);
    bench.only_alarm(Kind::Centering);
}

#[test]
fn a_clipped_force_is_no_centering_error() {
    let mut bench = bench();
    bench.range_n = 100.0;
    bench.hold(1.0, [-60.0, 0.0]).hold(3.0, [90.0, 150.0]).hold(0.5, [-60.0, 0.0]);
    assert_only_fault(&bench, "clipping");
}

#[test]
fn a_drifting_amplifier_is_no_centering_error() {
    let mut bench = bench();
    bench.play(20.0, |t| {
        let load_n = if (3.0..18.0).contains(&t) { 200.0 } else { 0.0 };
        [load_n, load_n + 2.0 * t]
    });
    assert_only_fault(&bench, "drift");
    assert_near(bench.select(Kind::Sensor, State::Raised)[0].number("drift_n_per_s"), 2.0, 0.1);
}

#[test]
fn a_pass_ends_though_the_drift_has_outgrown_its_force() {
    let mut bench = bench();
    bench.play(30.0, |t| {
        let load_n = if (3.0..13.0).contains(&t) || (17.0..27.0).contains(&t) { 25.0 } else { 0.0 };
        [load_n, load_n + 3.0 * t]
    });
    assert_only_fault(&bench, "drift");
    let [first, second] = bench.passes()[..] else { panic!("{:?}", bench.passes()) };
    assert_near(first.end_s, 13.0, 0.1);
    assert_near(second.end_s, 27.0, 0.1);
}

#[test]
fn a_start_in_a_smooth_cut_is_no_drifting_amplifier() {
    let mut bench = bench();
    // The shaft bends less as the tools near the centre, so the force climbs evenly.
    bench.play(15.0, |t| [40.0 + t; 2]).hold(2.0, [0.0; 2]).pass([60.0; 2]);
    assert_eq!(bench.alarms(), []);
    assert_eq!(bench.passes().last().expect("a pass").verdict, Verdict::Good);
}
