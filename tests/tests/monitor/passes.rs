use std::f64::consts::TAU;

use lathewatch_analysis::monitor::{Input, Kind, Setup, State, Verdict};
use lathewatch_config::{Side, Timing, Tools};
use lathewatch_tests::binary::assert_near;
use serde_json::json;

use crate::bench::*;

fn forces(bench: &Bench, pass: usize) -> Vec<f64> {
    bench.passes()[pass].force_n.values().copied().collect()
}

#[test]
fn forces_are_zeroed_afresh_before_each_pass() {
    let mut bench = Bench::new(RADIALS, None);
    bench.hold(1.0, [180.0, 95.0]).hold(2.0, [280.0, 205.0]);
    // The amplifiers wander by 12 and -6 N before the next part.
    bench
        .play(60.0, |t| [180.0 + 0.2 * t, 95.0 - 0.1 * t])
        .hold(2.0, [292.0, 199.0])
        .hold(1.0, [192.0, 89.0]);
    assert_eq!(bench.alarms(), []);
    assert_eq!(bench.passes().len(), 2);
    for (pass, start_s) in [(0, 1.0), (1, 63.0)] {
        assert_near(bench.passes()[pass].start_s, start_s, 0.02);
        assert_near(bench.passes()[pass].end_s, start_s + 2.0, 0.02);
        assert_near(forces(&bench, pass)[0], 100.0, 0.3);
        assert_near(forces(&bench, pass)[1], 110.0, 0.3);
    }
}

#[test]
fn hum_and_a_knock_start_no_pass() {
    let mut bench = Bench::new(RADIALS, None);
    bench.play(3.0, |t| [30.0 * (TAU * 50.0 * t).sin(), 30.0 * (TAU * 60.0 * t).sin()]);
    bench.hold(0.01, [900.0, 0.0]).hold(1.0, [0.0, 0.0]);
    assert_eq!(bench.select(Kind::Pass, State::Started).len(), 0);
}

#[test]
fn a_slow_entry_is_not_swallowed_by_the_zero() {
    let mut bench = Bench::new(RADIALS, None);
    bench.hold(1.0, [0.0, 0.0]).play(5.0, |t| [20.0 * t, 20.0 * t]).hold(1.0, [100.0, 100.0]);
    assert_near(bench.monitor.view().force_n.into_values().next(), 100.0, 1.5);
}

#[test]
fn a_groove_and_a_shoulder_keep_the_pass_whole() {
    let mut bench = Bench::new(ONE_TOOL, None);
    let cut = [40.0, 120.0, 60.0];
    bench.hold(0.5, [0.0; 3]).hold(1.0, cut).hold(0.15, [0.0; 3]).hold(1.0, cut);
    bench.hold(1.0, cut.map(|n| n * 2.0)).hold(1.0, cut.map(|n| n * 0.7)).hold(0.5, [0.0; 3]);
    assert_eq!((bench.passes().len(), bench.alarms()), (1, vec![]));
}

#[test]
fn a_very_light_cut_leaves_no_phantom_pass_behind() {
    let mut bench = Bench::new(RADIALS, None);
    bench.hold(0.5, [0.0; 2]).hold(2.0, [400.0; 2]).hold(2.0, [50.0; 2]).hold(2.0, [0.0; 2]);
    assert!(!bench.monitor.is_cutting());
    bench.pass([100.0, 100.0]);
    assert_near(forces(&bench, 1)[0], 100.0, 0.3);
}

#[test]
fn a_file_trimmed_to_its_cut_is_one_pass() {
    let sources = vec![source(ONE_TOOL, RATE_HZ, Timing::Exact)];
    let mut bench = Bench::with(Setup { sources, ..Setup::default() });
    bench.hold(2.0, [250.0, 720.0, 290.0]);
    bench.outputs.extend(bench.monitor.finish());
    assert_near(bench.passes()[0].start_s, 0.0, 0.01);
    assert_near(forces(&bench, 0)[1], 720.0, 0.3);
}

#[test]
fn an_offset_taken_for_a_cut_is_withdrawn_when_the_real_cut_comes() {
    let sources = vec![source(RADIALS, RATE_HZ, Timing::Exact)];
    let mut bench = Bench::with(Setup { sources, ..Setup::default() });
    bench.hold(1.0, [120.0, 125.0]).hold(2.0, [420.0, 430.0]).hold(1.0, [120.0, 125.0]);
    assert_eq!(bench.passes().len(), 1);
    assert_eq!(bench.passes()[0].number, 1);
    assert_near(bench.passes()[0].start_s, 1.0, 0.12);
    assert_near(forces(&bench, 0)[1], 305.0, 0.5);
}

#[test]
fn a_pass_whose_instrument_falls_silent_ends_as_unsure() {
    let mut bench = Bench::new(RADIALS, job(Tools::FeedDivision));
    bench.hold(0.5, [0.0; 2]).hold(2.0, [30.0; 2]).wait(5.0);
    assert!(bench.monitor.is_cutting());
    bench.input(&Input::tick(20.0));
    assert_eq!(bench.passes()[0].verdict, Verdict::Unsure);
}

#[test]
fn a_graze_before_the_cut_and_rubbing_after_it_are_no_passes() {
    let mut bench = Bench::new(RADIALS, None);
    bench.hold(0.5, [0.0; 2]).hold(0.1, [25.0; 2]).hold(0.05, [0.0; 2]).hold(2.0, [700.0; 2]);
    bench.play(3.0, |t| [25.0 + 60.0 * (-3.0 * t).exp() + 8.0 * (TAU * 200.0 * t).sin(); 2]);
    bench.pass([100.0; 2]);
    assert_eq!(bench.passes().len(), 2);
    assert_near(bench.passes()[0].start_s, 0.65, 0.02);
    assert_near(forces(&bench, 1)[0], 100.0, 0.3);
}

#[test]
fn stored_counts_at_their_limit_stay_there() {
    let sources = vec![source(ONE_TOOL, RATE_HZ, Timing::Host)];
    let mut setup = Setup { sources, ..Setup::default() };
    let trend = json!({ "radial_ratio": 0.5, "axial_ratio": 0.5, "passes": u64::MAX });
    let learned = json!({ "passes": u64::MAX, "wear": { setup.job_name(): { "front": trend } } });
    setup.learned = serde_json::from_value(learned).unwrap();
    let mut bench = Bench::with(setup);
    bench.pass([60.0, 100.0, 60.0]);
    assert_eq!(bench.passes()[0].number, u64::MAX);
    assert_near(bench.passes()[0].wear_percent[&Side::Front], 20.0, 1.0);
}
