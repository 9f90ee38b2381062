use std::cell::RefCell;

use lathewatch_analysis::monitor::{Command, Kind, State};
use lathewatch_config::{Side, Tools, VibrationTurning};
use lathewatch_tests::{
    binary::assert_near,
    signals::{noise, sine},
};

use crate::bench::*;

/// Radial, tangential and axial force at 0, 0.1 and 0.3 mm of flank wear, measured on H13 steel
/// by Canal and Borille (doi:10.34740/kaggle/ds/2205074).
const NEW: [f64; 3] = [62.0, 103.0, 48.0];
const USED: [f64; 3] = [99.0, 123.0, 64.0];
const WORN: [f64; 3] = [207.0, 157.0, 139.0];

#[test]
fn an_overload_is_raised_at_its_second_sample_and_a_lone_wild_sample_is_not() {
    let mut job = job(Tools::Single);
    job.limits.overload_n = Some(500.0);
    let mut bench = Bench::new(ONE_TOOL, job);
    let surge = |samples: f64| {
        move |t: f64| [62.0, if t * RATE_HZ < samples - 0.5 { 800.0 } else { 103.0 }, 48.0]
    };
    bench.hold(0.5, [0.0; 3]).hold(1.0, NEW).play(1.0, surge(1.0)).play(2.0, surge(2.0));
    let alarm = bench.only_alarm(Kind::Overload);
    assert_near(alarm.t_s, 2.5005, 2e-4);
    assert_near(alarm.number("force_n"), 800.0, 3.0);
    assert_eq!(bench.select(Kind::Overload, State::Cleared).len(), 1);
}

#[test]
fn a_step_to_the_forces_of_a_ruined_edge_is_breakage() {
    let mut bench = Bench::new(ONE_TOOL, job(Tools::Single));
    bench.hold(0.5, [0.0; 3]).hold(1.5, NEW).hold(1.0, WORN);
    assert!((2.0..2.3).contains(&bench.only_alarm(Kind::Breakage).t_s));
}

#[test]
fn a_spike_before_the_force_goes_is_breakage_and_a_plain_exit_is_not() {
    let mut bench = Bench::new(ONE_TOOL, job(Tools::Single));
    bench.pass(NEW).hold(1.5, NEW).hold(0.01, NEW.map(|n| 2.5 * n)).hold(1.0, [0.0; 3]);
    assert!((4.5..4.8).contains(&bench.only_alarm(Kind::Breakage).t_s));
}

#[test]
fn a_tool_that_snaps_off_whole_is_reported_at_a_slow_speed_too() {
    for rpm in [300.0, 500.0, 900.0] {
        let mut job = job(Tools::Single);
        job.spindle_rpm = rpm;
        let mut bench = Bench::new(ONE_TOOL, job);
        bench.hold(0.5, [0.0; 3]).hold(2.5, NEW).hold(1.0, [0.0; 3]);
        bench.hold(2.5, NEW).hold(0.01, NEW.map(|n| 2.5 * n)).hold(1.0, [0.0; 3]);
        assert!((6.5..7.0).contains(&bench.only_alarm(Kind::Breakage).t_s), "{rpm} rpm");
        assert_eq!(bench.passes()[1].alarms.len(), 1, "{rpm} rpm");
    }
}

#[test]
fn a_spike_counts_although_the_edge_then_crumbles_to_a_higher_force() {
    let alarms = |spike_n: f64| {
        let mut bench = Bench::new("front.radial", job(Tools::Single));
        bench.hold(1.0, [0.0]).hold(1.5, [100.0]).hold(0.01, [spike_n]).hold(0.4, [125.0]);
        bench.hold(0.2, [190.0]).hold(2.0, [260.0]).alarms()
    };
    assert_eq!(alarms(240.0), [Kind::Breakage]);
    assert_eq!(alarms(125.0), []);
}

#[test]
fn a_ragged_tool_that_leaves_its_load_to_the_other_is_told_from_a_slip() {
    let is_broken = |front_scatter: f64| {
        let (mut bench, noise) =
            (Bench::new(RADIALS, job(Tools::FeedDivision)), RefCell::new(noise(3)));
        let rough = |force_n: f64, scatter: f64| force_n * (1.0 + scatter * noise.borrow_mut()());
        bench.hold(1.5, [0.0; 2]).play(2.0, |_| [rough(300.0, 0.02), rough(300.0, 0.02)]);
        bench.play(2.0, |_| [rough(110.0, front_scatter), rough(430.0, 0.02)]);
        bench.alarms().contains(&Kind::Breakage)
    };
    assert!(is_broken(0.04));
    assert!(!is_broken(0.02));
}

#[test]
fn the_waves_on_a_broken_tool_are_not_blamed_on_the_blank() {
    let mut bench = Bench::new(ONE_TOOL, job(Tools::Single));
    let waving = |t: f64| WORN.map(|n| n * (1.0 + 0.1 * sine(SPINDLE_HZ, t)));
    bench.hold(0.5, [0.0; 3]).hold(1.5, NEW).play(5.0, waving);
    assert_eq!(bench.alarms(), [Kind::Breakage]);
}

#[test]
fn a_spike_at_the_shoulder_that_ends_the_cut_is_not_breakage() {
    let mut job = job(Tools::Single);
    // Three seconds at the job's feed.
    job.end_mm = 489.0;
    let mut bench = Bench::new(ONE_TOOL, job);
    bench.hold(0.5, [0.0; 3]).hold(3.0, NEW).hold(0.01, NEW.map(|n| 2.5 * n)).hold(1.0, [0.0; 3]);
    assert_eq!(bench.alarms(), []);
}

#[test]
fn shoulders_with_measured_force_laws_are_neither_breakage_nor_wear() {
    // Depth exponents fitted to the same authors' cuts.
    let at = |depth: f64| {
        [62.0 * depth.powf(0.373), 103.0 * depth.powf(1.037), 48.0 * depth.powf(1.738)]
    };
    let mut bench = Bench::new(ONE_TOOL, None);
    bench
        .hold(0.5, [0.0; 3])
        .hold(1.5, at(1.0))
        .hold(1.5, at(2.5))
        .hold(1.5, at(1.0))
        .hold(1.5, at(0.4));
    bench.pass(at(2.0)).pass(at(2.0)).pass(at(0.5)).pass(at(0.5));
    assert_eq!(bench.alarms(), []);
}

#[test]
fn one_of_two_tools_that_stops_cutting_at_once_has_broken() {
    let mut bench = Bench::new(RADIALS, job(Tools::FeedDivision));
    bench.hold(0.5, [0.0; 2]).hold(1.5, [30.0, 30.0]).hold(3.0, [45.0, 0.0]);
    assert_eq!(bench.only_alarm(Kind::Breakage).text("tool"), Some("rear"));
}

fn between(from: [f64; 3], to: [f64; 3], share: f64) -> [f64; 3] {
    std::array::from_fn(|n| from[n] + share * (to[n] - from[n]))
}

#[test]
fn a_small_chip_and_an_edge_that_crumbles_are_breakage_but_slow_wear_is_not() {
    let alarms = |seconds: f64, pieces: f64| {
        let mut bench = Bench::new(ONE_TOOL, job(Tools::Single));
        let going = |t: f64| between(NEW, USED, (pieces * t / seconds).ceil() / pieces);
        bench.hold(0.5, [0.0; 3]).hold(1.5, NEW).play(seconds, going).hold(1.5, USED);
        bench.alarms()
    };
    assert_eq!(alarms(0.1, 1.0), [Kind::Breakage]);
    assert_eq!(alarms(0.7, 7.0), [Kind::Breakage]);
    assert_eq!(alarms(12.0, 1000.0), []);
}

#[test]
fn a_feed_override_is_no_chip() {
    // Feed exponents fitted to the same authors' cuts.
    let at =
        |feed: f64| [62.0 * feed.powf(0.62), 103.0 * feed.powf(0.765), 48.0 * feed.powf(0.528)];
    let mut bench = Bench::new(ONE_TOOL, None);
    bench.hold(0.5, [0.0; 3]);
    for feed in [1.0, 0.25, 1.2, 0.5, 1.0] {
        bench.hold(2.0, at(feed));
    }
    assert_eq!(bench.alarms(), []);
}

#[test]
fn a_chip_on_one_of_two_tools_is_told_from_a_shoulder_and_from_a_slip() {
    let broken = |tools, steps: &[(f64, [f64; 2])]| {
        let mut bench = Bench::new(RADIALS, job(tools));
        bench.hold(0.5, [0.0; 2]).hold(1.5, [60.0, 60.0]);
        for &(seconds, forces) in steps {
            bench.hold(seconds, forces);
        }
        let alarms = bench.select(Kind::Breakage, State::Raised);
        alarms.iter().filter_map(|it| it.text("tool")).collect::<Vec<_>>().join(" ")
    };
    assert_eq!(broken(Tools::FeedDivision, &[(2.0, [60.0, 95.0])]), "rear");
    assert_eq!(broken(Tools::DepthDivision, &[(2.0, [95.0, 60.0])]), "front");
    // One tool meets the shoulder four turns before the other; a roughing tool may meet it alone.
    assert_eq!(broken(Tools::FeedDivision, &[(0.17, [60.0, 95.0]), (2.0, [95.0, 95.0])]), "");
    assert_eq!(broken(Tools::DepthDivision, &[(2.0, [60.0, 95.0])]), "");
    assert_eq!(broken(Tools::FeedDivision, &[(2.0, [35.0, 80.0])]), "");
}

#[test]
fn one_force_alone_shows_a_break_by_a_jam_or_by_turning_rough() {
    let is_broken = |(spike_s, spike_n): (f64, f64), after_n: f64, noise_n: f64| {
        let mut bench = Bench::new("front.radial", job(Tools::Single));
        bench.hold(1.0, [0.0]).noise_n = 2.0;
        bench.hold(1.5, [100.0]).hold(spike_s, [spike_n]).noise_n = noise_n;
        bench.hold(2.0, [after_n]).alarms().contains(&Kind::Breakage)
    };
    assert!(is_broken((0.01, 250.0), 140.0, 2.8));
    assert!(is_broken((0.01, 100.0), 140.0, 5.0));
    // A shoulder up and down, a hard spot, and a collar before a lighter cut.
    assert!(!is_broken((0.01, 100.0), 140.0, 2.8));
    assert!(!is_broken((0.01, 100.0), 70.0, 1.6));
    assert!(!is_broken((0.01, 250.0), 100.0, 2.0));
    assert!(!is_broken((0.35, 160.0), 75.0, 1.6));
}

#[test]
fn published_wear_raises_at_three_tenths_of_a_millimetre_until_the_tool_is_changed() {
    let mut bench = Bench::new(ONE_TOOL, None);
    bench.pass(NEW).pass(USED).pass(USED);
    assert_eq!(bench.alarms(), []);
    bench.pass(WORN);
    let rise_percent = 50.0 * (207.0 / 62.0 + 139.0 / 48.0) * 103.0 / 157.0 - 100.0;
    assert_near(bench.only_alarm(Kind::Wear).number("wear_percent"), rise_percent, 1.0);
    bench.command(Command::ToolChange { side: Some(Side::Front) });
    assert_eq!(bench.monitor.view().alarms, []);
    bench.pass(USED);
    assert_eq!(bench.passes()[4].wear_percent[&Side::Front], 0.0);
}

#[test]
fn the_chip_breaks_only_if_the_force_reaches_zero() {
    for (stroke, breaks) in [(1.0, true), (0.5, false)] {
        let cycle = VibrationTurning { cycles: 1, asymmetry: 0.2 };
        let mut job = job(Tools::Single);
        (job.spindle_rpm, job.vibration_turning) = (500.0, Some(cycle));
        let mut bench = Bench::new("front.tangential", job);
        let thickness = |t: f64| {
            1.0 + stroke * (4.0 * ((t * cycle.order() * 500.0 / 60.0).fract() - 0.5).abs() - 1.0)
        };
        bench.hold(0.5, [0.0]).play(4.0, |t| [200.0 * thickness(t).powf(0.75)]).hold(0.5, [0.0]);
        assert_eq!(bench.alarms(), if breaks { vec![] } else { vec![Kind::Chip] });
        assert_eq!(bench.passes().len(), 1);
        assert_eq!(bench.passes()[0].chip_breaking_percent, Some(if breaks { 100.0 } else { 0.0 }));
    }
}
