//! The lathe against closed forms.

use lathewatch_config::{
    Component, Instrument, Job, Machine, Protocol, Reading, Side, Signal, Tools,
};

use super::{
    course::{Course, Fracture, Piece, SpeedChange, Swing},
    *,
};

const RADIAL: Signal = Signal::Force(Side::Front, Component::Radial);

/// A few seconds at mid-span of the reference shaft, with a radial force of 110 N/mm x depth.
fn mid_span(tools: Tools, change: impl FnOnce(&mut Part)) -> Scenario {
    let mut job = Job { start_mm: Some(258.0), end_mm: 242.0, ..Job::reference(tools) };
    let (law, tangential) = (job.force_laws().radial, job.force_laws().tangential);
    job.forces.tangential = Some(tangential);
    job.shaft.youngs_modulus_gpa = Some(200.0);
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

fn turned_on(course: Course, tools: Tools, change: impl FnOnce(&mut Part)) -> Turned {
    Lathe::turn_case(Case { courses: vec![course], ..mid_span(tools, change).into() }).remove(0)
}

/// Far over the limit of 37.3 N/mm, at a speed whose lobes lie close.
fn unstable(part: &mut Part) {
    part.job.spindle_rpm = 300.0;
    part.job.tool.overlap = Some(1.0);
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
fn chatter_lies_above_its_mode_and_follows_it() {
    // The cut stiffens the shaft by 0 to 2 k w, which is 36 %.
    let hz = turned(Tools::Single, unstable).chatter_hz().unwrap();
    assert!((158.6..158.6 * 1.36_f64.sqrt()).contains(&hz), "{hz}");
    let slide = Some(Swing { amplitude: 0.2, hz: 0.0, phase_turns: 0.25 });
    let slid = turned_on(Course { slide, ..Course::default() }, Tools::Single, unstable);
    assert_within(slid.chatter_hz().unwrap(), 1.2 * hz, 0.04);
}

#[test]
fn chatter_swells_when_the_damping_falls() {
    let beat = Some(Swing { amplitude: 1.0, hz: 0.25, phase_turns: 0.0 });
    let turns = turned_on(Course { beat, ..Course::default() }, Tools::Single, unstable).turns;
    let at = |t_s: f64| turns.iter().find(|turn| turn.t_s >= t_s).unwrap().vibration_um;
    assert!(at(11.3) > 2.0 * at(13.3) && at(15.3) > 2.0 * at(13.3));
}

#[test]
fn runout_repeats_by_angle_while_the_speed_swings() {
    let swing = Swing { amplitude: 0.2, hz: 0.5, phase_turns: 0.0 };
    let course = Course { speed: Some(SpeedChange::Variation(swing)), ..Course::default() };
    let turns = turned_on(course, Tools::Single, |part| part.truth.runout_um = 150.0).turns;
    let rpm = || turns.windows(2).map(|pair| 60.0 / (pair[1].t_s - pair[0].t_s));
    assert_within(rpm().fold(0.0, f64::max), 1680.0, 0.1);
    assert_within(rpm().fold(f64::MAX, f64::min), 1120.0, 0.1);
    // The shaft swings by 16 um rms. Met a fixed time later, 19 um of that would not repeat.
    assert!(turns[30..].iter().all(|turn| turn.vibration_um > 14.0));
    assert!(turns[30..].iter().all(|turn| 300.0 * turn.regeneration < 3.0));
}

#[test]
fn a_crumbling_rougher_leaves_its_depth_to_the_finisher_piece_by_piece() {
    let piece = |after_revs| Piece { after_revs, depth_lost: 0.25, land_mm: 0.0 };
    let pieces = vec![piece(0.0), piece(20.0)];
    let fracture = Some(Fracture { surge: 1.0, surge_s: 0.0, pieces, raggedness: 0.0 });
    let kind = MishapKind::Break { depth_lost: 0.5 };
    let turned =
        turned_on(Course { fracture, ..Course::default() }, Tools::DepthDivision, |part| {
            part.truth.mishap = Some(Mishap { at: 0.3, side: Side::Rear, kind });
        });
    let struck = turned.turns.partition_point(|turn| Some(turn.t_s) < turned.mishap_s);
    // Each piece moves 37.5 um from one tool to the other, at 6.2 um for each newton.
    for (revs, difference_n) in [(15, -6.05), (40, -12.1)] {
        assert_within(turned.turns[struck + revs].force_difference_n, difference_n, 0.03);
    }
}

#[test]
fn a_break_is_hidden_only_where_it_looks_like_a_shoulder_or_a_carriage_step() {
    let tangential = Signal::Force(Side::Rear, Component::Tangential);
    for (tools, signal, surge, depth_lost, land_mm, hidden) in [
        (Tools::DepthDivision, RADIAL, 1.0, 0.5, 0.0, true),
        (Tools::DepthDivision, RADIAL, 2.0, 0.5, 0.0, false),
        (Tools::DepthDivision, RADIAL, 1.0, 0.0, 0.1, false),
        (Tools::Single, RADIAL, 1.0, 0.0, 0.1, true),
        (Tools::Single, tangential, 1.0, 0.0, 0.1, false),
        (Tools::Single, tangential, 1.0, 0.5, 0.0, true),
    ] {
        let kind = MishapKind::Break { depth_lost };
        let mishap = Some(Mishap { at: 0.5, side: Side::Rear, kind });
        let mut scenario = mid_span(tools, |part| part.truth.mishap = mishap);
        scenario.sensors[0].instrument.channels[0].signal = signal;
        let pieces = vec![Piece { after_revs: 0.0, depth_lost, land_mm }];
        let fracture = Some(Fracture { surge, surge_s: 0.004, pieces, raggedness: 0.0 });
        let case =
            Case { courses: vec![Course { fracture, ..Course::default() }], ..scenario.into() };
        assert_eq!(case.hides_its_breakage(), hidden, "{tools:?} {signal:?} {surge} {land_mm}");
    }
}

#[test]
fn a_cut_is_the_same_whatever_watches_it() {
    let case = Fault::Chatter.case_at(Pace::Variation, 1);
    let vibration_um = |case: Case| {
        let Some((_, Happening::Finished(turned))) = Lathe::of(case).last() else { panic!() };
        turned.turns.iter().map(|turn| turn.vibration_um).collect::<Vec<_>>()
    };
    assert!(vibration_um(case.clone()) == vibration_um(case.with_only(|_| false)));
}

#[test]
fn the_draws_span_the_modes_and_the_job_knows_their_forces_roughly() {
    let cases: Vec<_> = (0..80).map(|seed| Fault::Overload.case(seed)).collect();
    for band_hz in [40.0..80.0, 80.0..400.0, 400.0..2000.0, 2000.0..4000.0] {
        assert!(cases.iter().any(|case| band_hz.contains(&case.modes_hz()[0])), "{band_hz:?}");
    }
    assert!(cases.iter().any(|case| case.bandwidth_hz() < case.modes_hz()[0]));
    for measured in [false, true] {
        let alike = || cases.iter().filter(|case| case.measures_speed() == measured);
        assert!(alike().any(|case| case.changes_speed(0)));
        assert!(alike().any(|case| case.settings().job != case.scenario.settings().job));
    }
    let squared_gap = |case: &Case| {
        let (part, job) = (&case.scenario.parts[0], &case.scenario.parts[0].job);
        let (depth_mm, feed) = (job.tool_depth_mm(), job.tool_feed_mm_per_rev());
        let assumed_n = job.force_laws().radial.force_n(depth_mm, feed, job.speed_m_per_min());
        (part.nominal_forces_n()[0] / assumed_n - 1.0).powi(2)
    };
    let gap = (cases.iter().map(squared_gap).sum::<f64>() / cases.len() as f64).sqrt();
    assert!((0.1..0.2).contains(&gap), "{gap}");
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
