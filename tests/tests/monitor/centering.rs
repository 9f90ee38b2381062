use std::f64::consts::TAU;

use lathewatch_analysis::monitor::{Kind, State};
use lathewatch_config::{Side, Tools};
use lathewatch_tests::binary::assert_near;

use crate::bench::*;

const WITH_POSITION: &str = "front.radial rear.radial position";

fn two_tools(signals: &str) -> Bench {
    Bench::new(signals, job(Tools::FeedDivision))
}

fn um_per_n(x_mm: f64) -> f64 {
    CUT_UM_PER_N / 2.0 + compliance_um_per_n(x_mm)
}

#[test]
fn a_step_raises_one_alarm_within_half_a_second_at_any_usual_speed() {
    for rpm in [300.0, 700.0, 1400.0, 3000.0] {
        let mut job = job(Tools::FeedDivision);
        job.spindle_rpm = rpm;
        let mut bench = Bench::new(RADIALS, job);
        bench
            .hold(1.0, [0.0; 2])
            .hold(2.0, [100.0, 110.0])
            .hold(2.0, [100.0, 145.0])
            .hold(1.0, [0.0; 2]);
        let alarm = bench.only_alarm(Kind::Centering);
        assert!((3.0..3.5).contains(&alarm.t_s), "{rpm} rpm: {}", alarm.t_s);
        assert_near(alarm.number("force_difference_n"), 45.0, 0.5);
        assert_eq!(alarm.text("direction"), Some("away"));
    }
}

#[test]
fn a_difference_under_a_violent_swing_must_last_longer() {
    let alarms = |seconds: f64| {
        let mut bench = two_tools(RADIALS);
        bench.hold(1.0, [0.0; 2]).hold(2.0, [100.0, 110.0]);
        // On an order the swing is no chatter, so nothing mutes the alarm.
        let forced_n = |t: f64| 90.0 * (TAU * 7.0 * SPINDLE_HZ * t).sin();
        bench
            .play(seconds, |t| [100.0 - forced_n(t), 140.0 + forced_n(t)])
            .hold(1.0, [100.0, 110.0]);
        bench.select(Kind::Centering, State::Raised).len()
    };
    assert_eq!([alarms(1.0), alarms(3.0)], [0, 1]);
}

#[test]
fn the_offset_is_the_published_one_at_mid_span_and_at_the_tailstock() {
    // 20 N stands for 124 and 91 um; 30 N is over the limit.
    for (x_mm, offset_um) in [(250.0, 124.0 * 1.5), (500.0, 91.0 * 1.5)] {
        let mut bench = two_tools(WITH_POSITION);
        bench.hold(0.5, [0.0, 0.0, x_mm]).hold(2.0, [45.0, 15.0, x_mm]);
        let alarm = bench.only_alarm(Kind::Centering);
        assert_near(alarm.number("offset_um"), offset_um, 1.5);
        assert!(alarm.remedy.as_ref().unwrap().contains("towards you"));
    }
}

#[test]
fn a_difference_that_hovers_at_the_limit_raises_once_and_clears_well_below_it() {
    let mut bench = two_tools(RADIALS);
    bench.hold(0.5, [0.0; 2]).play(10.0, |t| [100.0, 120.0 + 3.0 * (TAU * 0.5 * t).sin()]);
    assert_eq!(bench.select(Kind::Centering, State::Cleared).len(), 0);
    bench.hold(1.0, [100.0, 110.0]);
    bench.only_alarm(Kind::Centering);
    assert_near(
        bench.select(Kind::Centering, State::Cleared)[0].number("force_difference_n"),
        10.0,
        0.5,
    );
}

#[test]
fn tools_that_enter_and_leave_in_turn_are_not_off_centre() {
    for (first, ramp_s) in [(Side::Rear, 0.05), (Side::Front, 0.8)] {
        let mut bench = two_tools(RADIALS);
        let load = |t: f64| 100.0 * (t.min(4.0 - t) / ramp_s).clamp(0.0, 1.0);
        let lags = if first == Side::Rear { [0.6, 0.0] } else { [0.0, 0.6] };
        bench.hold(0.5, [0.0; 2]).play(5.5, |t| lags.map(|lag| load(t - lag)));
        assert_eq!(bench.alarms(), []);
        assert_eq!(bench.passes()[0].centering.first_tool, Some(first));
        assert_eq!(
            bench.select(Kind::Entry, State::Noted).len(),
            usize::from(first == Side::Front)
        );
    }
}

#[test]
fn runout_is_found_through_hum_and_a_spindle_three_percent_slow() {
    let mut bench = two_tools(WITH_POSITION);
    let half_n = 80.0 / um_per_n(250.0) / 2.0;
    let hum = |t: f64| 3.0 * (TAU * 50.0 * t).sin();
    bench.play(1.0, |t| [hum(t), hum(t), 250.0]).play(4.0, |t| {
        let wave_n = half_n * (TAU * 0.97 * SPINDLE_HZ * t).cos();
        [30.0 + wave_n + hum(t), 30.0 - wave_n + hum(t), 250.0]
    });
    assert_near(bench.only_alarm(Kind::Runout).number("runout_um"), 80.0, 2.0);
}

#[test]
fn ovality_beside_the_hum_is_whole_and_under_it_is_a_least_size() {
    let alarm = |mains_hz: f64, rpm: f64| {
        let mut job = job(Tools::FeedDivision);
        job.spindle_rpm = rpm;
        let mut bench = Bench::new(RADIALS, job);
        let hum = |t: f64| 1.5 * (TAU * mains_hz * t).sin();
        // The radius swings by a quarter of the ovality.
        let wave_n = |t: f64| 200.0 / 4.0 / CUT_UM_PER_N * (TAU * rpm / 30.0 * t).cos();
        bench.play(1.0, |t| [hum(t); 2]).play(4.0, |t| [40.0 + wave_n(t) + hum(t); 2]);
        bench.only_alarm(Kind::Ovality).clone()
    };
    assert_near(alarm(50.0, 1400.0).number("ovality_um"), 200.0, 6.0);
    let masked = alarm(60.0, 1790.0);
    assert!(masked.message.contains("at least"), "{masked:?}");
    assert!(masked.number("ovality_um") <= Some(206.0), "{masked:?}");
}

#[test]
fn the_high_spot_is_counted_from_the_tachometer() {
    let mut bench = two_tools("front.radial rear.radial tacho");
    let frame = |t: f64, load: f64| {
        let turns = SPINDLE_HZ * t;
        let wave_n = 10.0 * (TAU * (turns - 0.25)).cos();
        [
            load * (30.0 + wave_n),
            load * (30.0 - wave_n),
            if (turns + 0.02).fract() < 0.04 { 5.0 } else { 0.0 },
        ]
    };
    bench.play(5.0, |t| frame(t, if t < 1.0 { 0.0 } else { 1.0 }));
    assert_near(bench.only_alarm(Kind::Runout).number("high_spot_deg"), 90.0, 5.0);
}

#[test]
fn ovality_shows_in_the_sum() {
    let mut bench = two_tools(RADIALS);
    // The radius swings by a quarter of the ovality to either side.
    let wave_n = |t: f64| 120.0 / 4.0 / CUT_UM_PER_N * (2.0 * TAU * SPINDLE_HZ * t).cos();
    bench.hold(1.0, [0.0; 2]).play(4.0, |t| [30.0 + wave_n(t); 2]);
    assert_near(bench.only_alarm(Kind::Ovality).number("ovality_um"), 120.0, 4.0);
}

#[test]
fn a_trend_along_the_shaft_is_the_tailstock_and_a_constant_offset_is_not() {
    let cut = |carriage_um: f64, tailstock_um: f64| {
        let mut bench = two_tools(WITH_POSITION);
        bench.hold(0.5, [0.0, 0.0, 500.0]).play(20.0, |t| {
            let x_mm = 500.0 - 24.0 * t;
            let half_n = (carriage_um - tailstock_um * x_mm / 500.0) / um_per_n(x_mm) / 2.0;
            [40.0 - half_n, 40.0 + half_n, x_mm]
        });
        bench.hold(0.5, [0.0; 3]);
        bench
    };
    // The carriage centred itself at the tailstock end.
    let bench = cut(150.0, 150.0);
    let alarm = bench.only_alarm(Kind::Tailstock);
    assert_near(alarm.number("tailstock_offset_um"), 150.0, 6.0);
    assert_eq!(alarm.text("direction"), Some("away"));
    assert_near(bench.passes()[0].centering.offset_um, 150.0, 3.0);
    cut(250.0, 0.0).only_alarm(Kind::Centering);
}

#[test]
fn amplifiers_that_drift_apart_in_a_slow_pass_are_no_tailstock_offset() {
    let mut bench = two_tools(WITH_POSITION);
    // 0.04 N/s is 12 N over the whole shaft, as from an offset of some 70 um.
    bench.hold(0.5, [0.0, 0.0, 500.0]).play(120.0, |t| [40.0, 40.0 + 0.04 * t, 500.0 - t / 0.6]);
    assert_eq!(bench.alarms(), []);
}

#[test]
fn a_force_that_touches_zero_each_turn_is_lost_contact() {
    let mut bench = Bench::new("front.radial", job(Tools::Single));
    bench.hold(0.5, [0.0]).play(1.5, |t| [(30.0 + 40.0 * (TAU * SPINDLE_HZ * t).cos()).max(0.0)]);
    assert_eq!(bench.only_alarm(Kind::Contact).text("tool"), Some("front"));
    assert_eq!(bench.select(Kind::Pass, State::Started).len(), 1);
}

#[test]
fn a_tool_that_never_cuts_is_named_with_the_least_offset() {
    let mut bench = two_tools(RADIALS);
    bench.hold(0.5, [0.0; 2]).hold(3.0, [0.0, 50.0]);
    assert_eq!(bench.alarms(), [Kind::Contact, Kind::Centering]);
    assert!(
        bench.select(Kind::Centering, State::Raised)[0]
            .remedy
            .as_ref()
            .unwrap()
            .contains("at least")
    );
}

#[test]
fn a_sensor_that_comes_back_mid_cut_says_nothing_of_the_entry() {
    let mut bench = two_tools(RADIALS);
    bench.hold(0.5, [0.0; 2]).hold(0.3, [0.0, f64::NAN]).hold(1.0, [100.0, f64::NAN]);
    bench.hold(2.0, [100.0; 2]).hold(0.5, [0.0; 2]);
    assert_eq!(bench.passes()[0].centering.first_tool, None);
    assert_eq!(bench.select(Kind::Entry, State::Noted).len(), 0);
}

#[test]
fn a_small_shoulder_on_a_slow_spindle_is_not_ovality() {
    const TURN_S: f64 = 0.15;
    // Where it falls in a revolution, and in a window of them, decides how much of it leaks.
    for shoulder_s in (0..12).map(|step| 3.0 + 0.04 * f64::from(step)) {
        let mut job = job(Tools::FeedDivision);
        job.spindle_rpm = 60.0 / TURN_S;
        let mut bench = Bench::new(RADIALS, job);
        let force_n = |t: f64| if t < shoulder_s { 400.0 } else { 452.0 };
        bench.hold(0.5, [0.0; 2]).play(6.0, |t| [force_n(t); 2]);
        assert_eq!(bench.select(Kind::Ovality, State::Raised).len(), 0, "at {shoulder_s} s");
    }
}
