//! The lathe against closed forms.

use lathewatch_config::{
    Component, Instrument, Job, Machine, Protocol, Reading, Side, Signal, Tools,
};

use super::*;

const RADIAL: Signal = Signal::Force(Side::Front, Component::Radial);

/// A few seconds at mid-span of the reference shaft, with a radial force of 110 N/mm x depth.
fn mid_span(tools: Tools, change: impl FnOnce(&mut Part)) -> Scenario {
    let mut job = Job { start_mm: Some(258.0), end_mm: 242.0, ..Job::reference(tools) };
    let law = job.force_laws().radial;
    job.forces.radial = Some(lathewatch_config::ForceLaw { depth_exponent: 1.0, ..law });
    job.tool.cutting_stiffness_n_per_mm = Some(110.0);
    job.tool.overlap = Some(0.05);
    let mut part = Part { approach_s: 0.2, ..Part::new(job) };
    part.truth.scatter = 0.002;
    change(&mut part);
    let instrument = Instrument::new("dynamometer", Protocol::Text, 2000.0, &[RADIAL]);
    let sensors = vec![Sensor::new(instrument)];
    Scenario { seed: 1, machine: Machine::default(), sensors, parts: vec![part], repeat: false }
}

fn turned(tools: Tools, change: impl FnOnce(&mut Part)) -> Turned {
    Lathe::turn(mid_span(tools, change)).remove(0)
}

fn middle(turned: &Turned) -> Turn {
    turned.turns[turned.turns.len() / 2]
}

fn readings(scenario: Scenario) -> Vec<Reading> {
    let reading = |(_, happening)| match happening {
        Happening::Reading { reading, .. } => Some(reading),
        _ => None,
    };
    Lathe::new(scenario).filter_map(reading).collect()
}

#[track_caller]
fn assert_within(actual: f64, expected: f64, share: f64) {
    assert!((actual / expected - 1.0).abs() <= share, "{actual} is not {expected}");
}

#[test]
fn one_tool_pushes_the_shaft_away_and_leaves_it_oversize() {
    // y = 46.3 um; the tangential force of 81 N lifts the shaft by 134 um, which adds 0.9 um.
    let turn = middle(&turned(Tools::Single, |_| {}));
    assert_within(turn.diameter_error_um, 2.0 * (46.3 + 0.9), 0.01);
}

#[test]
fn a_carriage_offset_loads_the_rear_tool() {
    let turn = middle(&turned(Tools::FeedDivision, |part| part.truth.carriage_offset_um = 124.0));
    assert_within(turn.force_difference_n, 20.0, 0.01);
}

#[test]
fn a_tailstock_offset_loads_the_front_tool() {
    let turn = middle(&turned(Tools::DepthDivision, |part| part.truth.tailstock_offset_um = 124.0));
    assert_within(turn.force_difference_n, -10.0, 0.03);
}

#[test]
fn chatter_grows_only_above_the_classical_limit() {
    // With full overlap, 2 zeta (1 + zeta) / w is 37.3 N/mm. At 300 rpm the lobes lie close.
    for (n_per_mm, chatters) in [(33.0, false), (60.0, true)] {
        let turned = turned(Tools::Single, |part| {
            part.job.spindle_rpm = 300.0;
            part.job.tool.overlap = Some(1.0);
            part.job.tool.cutting_stiffness_n_per_mm = Some(n_per_mm);
        });
        assert_eq!(turned.chatter_s().is_some(), chatters, "{n_per_mm} N/mm");
        // Leaving the cut limits it.
        assert!(turned.turns.iter().all(|turn| turn.vibration_um < 1000.0));
    }
}

#[test]
fn the_profile_shows_the_cusps_of_the_feed() {
    let turned = turned(Tools::Single, |part| {
        part.job.feed_mm_per_rev = 0.7804;
        part.job.tool.minor_edge_angle_deg = 0.15_f64.to_degrees();
        (part.job.start_mm, part.job.end_mm) = (Some(280.0), 220.0);
    });
    let heights = turned.profile(4.0, 0.002).heights_um;
    let (low, high) = heights.iter().fold((f64::MAX, f64::MIN), |(l, h), &z| (l.min(z), h.max(z)));
    assert_within(high - low, 56.5, 0.05);
}

#[test]
fn a_seed_always_gives_the_same_readings() {
    let scenario = || mid_span(Tools::Single, |_| {});
    assert!(readings(scenario()) == readings(scenario()));
    assert!(readings(scenario()) != readings(Scenario { seed: 2, ..scenario() }));
}

#[test]
fn a_fast_clock_sends_more_frames() {
    let frames = |clock_error| {
        let mut scenario = mid_span(Tools::Single, |_| {});
        scenario.sensors[0].clock_error = clock_error;
        let count = |reading| if let Reading::Frames(frames) = reading { frames.len() } else { 0 };
        readings(scenario).into_iter().map(count).sum::<usize>() as f64
    };
    assert_within(frames(0.03) / frames(0.0), 1.03, 0.005);
}

#[test]
fn drawn_scenarios_have_valid_settings() {
    let shifts = (0..10).map(|seed| healthy_shift(seed, 30.0));
    for scenario in shifts.chain(Fault::ALL.map(|fault| fault.scenario(0))) {
        let mut found = lathewatch_config::Findings::default();
        scenario.parts.iter().for_each(|part| part.job.check(&mut found));
        assert_eq!(found.errors, []);
    }
}

#[test]
fn the_story_chatters_in_its_third_part_only_and_not_at_once() {
    let parts = Lathe::turn(Scenario { repeat: false, ..story(&[]) });
    let onsets_s: Vec<_> =
        parts.iter().map(|part| Some(part.chatter_s()? - part.entry_s)).collect();
    assert!(matches!(onsets_s[..], [None, None, Some(2.0..6.0), None]), "{onsets_s:?}");
}
