use std::f64::consts::TAU;

use lathewatch_analysis::monitor::{Input, Kind, Monitor, Output, Setup, State};
use lathewatch_config::{Clip, Frames, Loss, Reading, Timing, Tools};
use lathewatch_tests::binary::assert_near;
use proptest::{prelude::*, test_runner::RngSeed};

use crate::bench::*;

fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Default::default()
    }
}

fn setup(sources: &[&str], timing: Timing) -> Setup {
    let mut job = job(Tools::FeedDivision);
    job.limits.overload_n = Some(200.0);
    job.limits.tolerance_um = Some(30.0);
    let sources = sources.iter().map(|signals| source(signals, RATE_HZ, timing)).collect();
    Setup { job: Some(job), sources, ..Setup::default() }
}

fn frames(channels: usize, values: &[f32]) -> Reading {
    Reading::Frames(Frames { channels, values: values.to_vec(), clips: Vec::new() })
}

fn outputs_in_blocks(sizes: &[usize]) -> Vec<Output> {
    let frame = |n: u32| {
        let t = f64::from(n) / RATE_HZ;
        let load = if (0.5..3.5).contains(&t) { 1.0 } else { 0.0 };
        let surge = if (2.0..2.003).contains(&t) { 300.0 } else { 0.0 };
        [load * (40.0 + 15.0 * (TAU * SPINDLE_HZ * t).sin()), load * 75.0 + surge].map(|n| n as f32)
    };
    let values: Vec<f32> = (0..8000).flat_map(frame).collect();
    let mut monitor = Monitor::new(setup(&[RADIALS], Timing::Exact));
    let (mut rest, mut outputs) = (&values[..], Vec::new());
    for size in sizes.iter().cycle() {
        let block;
        (block, rest) = rest.split_at(rest.len().min(2 * size));
        outputs.extend(monitor.handle(&Input::reading(0.0, 0, frames(2, block))));
        if rest.is_empty() {
            break;
        }
    }
    outputs
}

#[test]
fn an_outage_is_counted_across_checkpoints() {
    let mut monitor = Monitor::new(setup(&[RADIALS], Timing::Host));
    let second = frames(2, &vec![0.0; 2 * RATE_HZ as usize]);
    let lost = Reading::Lost { cause: String::new() };
    let back = Reading::Connected { rate_hz: RATE_HZ };
    for (at_s, reading) in [(1.0, second.clone()), (1.0, lost), (6.0, back), (7.0, second)] {
        monitor = Monitor::new(monitor.checkpoint().unwrap());
        monitor.handle(&Input::reading(at_s, 0, reading)).for_each(drop);
    }
    assert_eq!(monitor.view().instruments[0].lost, [(Loss::Silence, 5 * RATE_HZ as u64)].into());
}

fn any_input() -> impl Strategy<Value = (f64, usize, Reading)> {
    let value = prop_oneof![8 => -300.0f32..300.0, 1 => proptest::num::f32::ANY];
    let block = (value.clone(), value, 0usize..1500, any::<(u32, u64)>()).prop_map(
        |(a, b, count, (frame, channels))| {
            let values = (0..count).flat_map(|n| [a + (n % 7) as f32, b]).collect();
            Reading::Frames(Frames {
                channels: 2,
                values,
                clips: vec![Clip { frame: frame % 2000, channels }],
            })
        },
    );
    let reading = prop_oneof![
        12 => block,
        2 => prop_oneof![0u64..5000, any::<u64>()].prop_map(|frames| Reading::Gap { frames, reason: Loss::Garbage }),
        1 => prop_oneof![Just(RATE_HZ), 0.0..5000.0].prop_map(|rate_hz| Reading::Connected { rate_hz }),
        1 => Just(Reading::Lost { cause: String::new() }),
    ];
    (prop_oneof![9 => 0.0..0.5, 1 => 0.0..1e5], 0usize..3, reading)
}

proptest! {
    #![proptest_config(seeded(12))]

    #[test]
    fn results_do_not_depend_on_the_size_of_blocks(sizes in prop::collection::vec(1usize..700, 1..20)) {
        let whole = outputs_in_blocks(&[8000]);
        let raised = |o: &&Output| matches!(o, Output::Event(event) if event.state == State::Raised);
        prop_assert!(whole.iter().filter(raised).count() >= 3);
        prop_assert_eq!(outputs_in_blocks(&sizes), whole);
    }
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn no_input_panics_or_leaves_a_state_that_cannot_be_stored(inputs in prop::collection::vec(any_input(), 1..40)) {
        let mut monitor = Monitor::new(setup(&[RADIALS, "accel.x tacho"], Timing::Host));
        let mut at_s = 0.0;
        for (wait_s, source, reading) in inputs {
            at_s += wait_s;
            monitor.handle(&Input::reading(at_s, source, reading)).for_each(drop);
            monitor.view();
        }
        monitor.finish().for_each(drop);
        if let Some(checkpoint) = monitor.checkpoint() {
            let stored = serde_json::to_string(&checkpoint).unwrap();
            prop_assert_eq!(serde_json::from_str::<Setup>(&stored).unwrap(), checkpoint);
        }
    }
}

/// Front and rear on two ports, the rear one's clock 3 % fast, each late by up to 30 ms and now
/// and then stalled. `load` gives the forces at a true time, or `None` for a silent port.
fn play_two_ports(seconds: f64, load: impl Fn(usize, f64) -> Option<f64>) -> Bench {
    const RATES_HZ: [f64; 2] = [500.0, 1030.0];
    let mut setup = setup(&["front.radial", "rear.radial"], Timing::Host);
    (setup.sources[0].rate_hz, setup.sources[1].rate_hz) = (500.0, 1000.0);
    let mut bench = Bench::with(setup);
    let mut sent = [0_u64; 2];
    for round in 1..(seconds / 0.05) as u64 {
        if round % 200 >= 190 {
            continue;
        }
        for port in 0..2 {
            let due = (round as f64 * 0.05 * RATES_HZ[port]) as u64;
            let values = (sent[port]..due).filter_map(|n| load(port, n as f64 / RATES_HZ[port]));
            let values: Vec<f32> = values.map(|n| n as f32).collect();
            sent[port] = due;
            let late_s = 0.001 + (round * (7 + 4 * port as u64) % 13) as f64 / 12.0 * 0.03;
            bench.input(&Input::reading(round as f64 * 0.05 + late_s, port, frames(1, &values)));
        }
    }
    bench
}

#[test]
fn a_clock_three_percent_fast_is_fitted_within_thirty_seconds() {
    let view = play_two_ports(30.0, |_, _| Some(0.0)).monitor.view();
    assert_near(view.instruments[1].fitted_rate_hz, 1030.0, 1030.0 * 0.002);
    assert_near(view.instruments[0].fitted_rate_hz, 500.0, 500.0 * 0.002);
}

#[test]
fn two_instruments_stay_within_five_milliseconds_for_an_hour() {
    // Both feel the same blow every five minutes, and each overload is dated by its own clock.
    let bench =
        play_two_ports(3600.0, |_, t| Some(if (t + 1.0) % 300.0 < 0.01 { 400.0 } else { 0.0 }));
    let overloads = bench.select(Kind::Overload, State::Raised);
    assert_eq!(overloads.len(), 24);
    for pair in overloads.chunks(2) {
        assert_ne!(pair[0].text("tool"), pair[1].text("tool"));
        assert_near(pair[0].t_s, pair[1].t_s, 0.005);
    }
    assert!(bench.monitor.view().instruments.iter().all(|instrument| instrument.lost.is_empty()));
}

#[test]
fn forces_from_two_ports_are_compared_and_a_silent_one_holds_nothing_up() {
    let bench = play_two_ports(9.0, |port, t| match port {
        0 => Some(if (1.0..7.0).contains(&t) { 30.0 } else { 0.0 }),
        _ => (t < 4.0).then_some(if t >= 1.0 { 60.0 } else { 0.0 }),
    });
    assert_near(
        bench.select(Kind::Centering, State::Raised)[0].number("force_difference_n"),
        30.0,
        0.5,
    );
    assert_near(bench.passes()[0].end_s, 7.0, 0.05);
    assert!(!bench.alarms().iter().any(|kind| matches!(kind, Kind::Contact | Kind::Breakage)));
}

#[test]
fn frames_that_never_came_are_counted_from_the_hosts_clock() {
    let mut bench = Bench::new(RADIALS, None);
    bench.hold(5.0, [0.0; 2]).wait(1.0);
    bench.hold(5.0, [0.0; 2]);
    let view = bench.monitor.view();
    assert_near(view.instruments[0].lost[&Loss::Silence], RATE_HZ, 5.0);
    assert_near(view.t_s, 11.0, 0.02);
}

#[test]
fn a_backlog_behind_the_first_read_moves_no_time_and_blinds_no_other_port() {
    let mut bench = Bench::with(setup(&["rpm", RADIALS], Timing::Host));
    // The first port had 0.8 s waiting, so a cut from 4 to 7 s on the host is 4.8 to 7.8 s to it.
    for _ in 0..80 {
        bench.input(&Input::reading(0.0, 0, frames(1, &[1400.0; 20])));
    }
    for round in 1..900 {
        let at_s = f64::from(round) / 100.0;
        let load_n = if (400..700).contains(&round) { [30.0, 60.0] } else { [0.0; 2] };
        bench.input(&Input::reading(at_s, 0, frames(1, &[1400.0; 20])));
        bench.input(&Input::reading(at_s, 1, frames(2, [load_n; 20].as_flattened())));
    }
    assert_eq!(bench.alarms(), [Kind::Centering, Kind::Tolerance]);
    assert_near(bench.passes()[0].start_s, 4.8, 0.03);
    assert_near(bench.monitor.view().t_s, 9.8, 0.03);
}
