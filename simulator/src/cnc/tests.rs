//! The CNC lathe against closed forms.

use std::f64::consts::{PI, TAU};

use lathewatch_config::{ControlReading, ControlState, Execution, Reading};

use super::*;

/// Of the showcase's operations.
const FACE: usize = 0;
const ROUGH: usize = 1;
const FINISH: usize = 3;
const GROOVE: usize = 4;
const RATE_HZ: f64 = 4000.0;

#[derive(Debug, Default, PartialEq)]
struct Played {
    made: Vec<MadePart>,
    states: Vec<(f64, ControlState)>,
    /// Radial, tangential and axial force, and acceleration.
    channels: [Vec<f32>; 4],
}

impl Played {
    fn of(shift: CncShift) -> Self {
        let (mut played, mut last_s) = (Self::default(), 0.0);
        for (at_s, happening) in CncLathe::new(shift) {
            assert!(at_s >= std::mem::replace(&mut last_s, at_s));
            match happening {
                CncHappening::Reading { instrument, reading: Reading::Frames(frames) } => {
                    for (channel, value) in frames.iter().flat_map(|it| it.iter().enumerate()) {
                        played.channels[3 * instrument + channel].push(*value);
                    }
                }
                CncHappening::Control(ControlReading::State(it)) => played.states.push((at_s, it)),
                CncHappening::Finished(made) => played.made.push(*made),
                _ => {}
            }
        }
        played
    }

    /// The times at these shares of a cut of the first part.
    fn span_s(&self, cut: usize, shares: [f64; 2]) -> [f64; 2] {
        let cut = self.made[0].cuts[cut];
        shares.map(|share| cut.start_s + share * (cut.end_s - cut.start_s))
    }

    fn samples(&self, channel: usize, span_s: [f64; 2]) -> &[f32] {
        let [from, to] = span_s.map(|t_s| (t_s * RATE_HZ) as usize);
        &self.channels[channel][from..to]
    }

    fn mean(&self, channel: usize, span_s: [f64; 2]) -> f64 {
        let samples = self.samples(channel, span_s);
        samples.iter().map(|&it| f64::from(it)).sum::<f64>() / samples.len() as f64
    }

    fn states_in(&self, [from_s, to_s]: [f64; 2]) -> Vec<&ControlState> {
        self.states.iter().filter(|it| (from_s..to_s).contains(&it.0)).map(|it| &it.1).collect()
    }
}

/// One part of the showcase, from stock that is just as programmed.
fn one(plan: PartPlan) -> CncShift {
    let mut shift = CncShift::showcase();
    (shift.parts, shift.repeat_from) = (vec![plan], None);
    (shift.spread, shift.wander) = (PartSpread::Uniform(0.0), 0.0);
    shift.sensors.iter_mut().for_each(|sensor| sensor.offset_n = 0.0);
    shift
}

fn unwatched(mut shift: CncShift) -> Played {
    shift.sensors.clear();
    Played::of(shift)
}

#[track_caller]
fn assert_near(value: f64, expected: f64, share: f64) {
    assert!((value / expected - 1.0).abs() < share, "{value} is not {expected}");
}

/// Kienzle's tangential force in steel for the rough cut: 2 mm deep at 200 m/min, with a 0.8 mm nose.
fn rough_force_n(feed_mm: f64) -> f64 {
    let edge_mm = 0.8 * (PI / 2.0 + (feed_mm / 1.6).asin()) + 1.2;
    let softened = 1.0 + 0.3 * ((-200.0f64 / 150.0).exp() - (-100.0f64 / 150.0).exp());
    (1500.0 * 2.0 * feed_mm.powf(0.79) + 18.0 * edge_mm) * softened
}

#[test]
fn under_g96_the_speed_follows_the_diameter_up_to_the_cap() {
    let played = unwatched(one(PartPlan::Healthy));
    let states = played.states_in(played.span_s(FACE, [0.05, 1.0]));
    assert!(states.len() > 15);
    for state in &states {
        let rpm = (200e3 / (PI * state.x_mm.unwrap())).min(3000.0);
        // Near the cap the wanted speed rises faster than some drives can follow.
        assert_near(state.rpm.unwrap(), rpm, if rpm < 2000.0 { 0.005 } else { 0.15 });
    }
    assert_eq!(states.last().unwrap().rpm, Some(3000.0));
}

#[test]
fn cuts_take_the_time_that_their_speed_and_feed_give() {
    let rough_s = 60.0 * 32.0 * PI * 46.0 / (200e3 * 0.28);
    // A plunge at a constant surface speed sweeps a constant area a second.
    let groove_s = 60.0 * PI * (42.0 * 42.0 - 35.0 * 35.0) / (4.0 * 120e3 * 0.1);
    for (plan, pace) in [
        (PartPlan::Healthy, 1.0),
        (PartPlan::MissingCut { operation: GROOVE }, 1.0),
        (PartPlan::FeedOverride { factor: 0.8, turned: None }, 0.8),
        (PartPlan::SpeedOverride { factor: 1.2, turned: None }, 1.2),
    ] {
        let played = unwatched(one(plan));
        for (cut, expected_s) in [(ROUGH, rough_s), (GROOVE, groove_s)] {
            let [from_s, to_s] = played.span_s(cut, [0.0, 1.0]);
            assert_near(to_s - from_s, expected_s / pace, 0.01);
        }
    }
}

#[test]
fn the_force_follows_the_law_and_the_feed_override() {
    let played =
        Played::of(one(PartPlan::FeedOverride { factor: 1.2, turned: Some((ROUGH, 0.5)) }));
    assert_near(played.mean(1, played.span_s(ROUGH, [0.1, 0.5])), rough_force_n(0.28), 0.005);
    assert_near(played.mean(1, played.span_s(ROUGH, [0.6, 0.9])), rough_force_n(0.336), 0.005);
    let groove = played.span_s(GROOVE, [0.1, 0.9]);
    assert!(played.mean(0, groove) > 10.0 * played.mean(2, groove), "a blade is pushed radially");
}

#[test]
fn the_load_is_the_power_or_the_torque_with_friction() {
    let rpm = 200e3 / (PI * 46.0);
    let n_m = rough_force_n(0.28) * 0.023 + 1.5 * (0.5 + rpm / 2000.0);
    for (rated_n_m, share) in [(None, n_m * rpm * TAU / 60.0 / 7500.0), (Some(40.0), n_m / 40.0)] {
        let mut shift = one(PartPlan::Healthy);
        let drive = &mut shift.drive;
        (drive.rated_w, drive.rated_n_m, drive.friction_n_m) = (7500.0, rated_n_m, 1.5);
        let played = unwatched(shift);
        let states = played.states_in(played.span_s(ROUGH, [0.3, 0.95]));
        let loads: Vec<_> = states.iter().map(|it| it.spindle_load_percent.unwrap()).collect();
        assert!(loads.iter().all(|load| load.fract() == 0.0));
        assert_near(loads.iter().sum::<f64>() / loads.len() as f64, 100.0 * share, 0.01);
    }
}

#[test]
fn chatter_grows_just_above_its_mode_and_only_past_the_border() {
    let played = Played::of(one(PartPlan::Chatter { operation: FINISH, excess: 3.0 }));
    let cut = played.made[0].cuts[FINISH];
    assert!(cut.chatter_s > 0.5 * (cut.end_s - cut.start_s), "{cut:?}");
    let samples = played.samples(3, played.span_s(FINISH, [0.5, 0.9]));
    let crossings = samples.windows(2).filter(|pair| pair[0] < 0.0 && pair[1] >= 0.0).count();
    let hz = crossings as f64 * RATE_HZ / samples.len() as f64;
    assert!((1.0..1.12).contains(&(hz / cut.mode_hz)), "{hz} Hz, {cut:?}");

    let stable = unwatched(one(PartPlan::Chatter { operation: FINISH, excess: 0.9 }));
    assert_eq!((stable.made[0].cuts[FINISH].chatter_s, stable.made[0].fault), (0.0, None));
}

#[test]
fn each_fault_changes_the_force_where_its_truth_says() {
    let (operation, whole_n) = (ROUGH, rough_force_n(0.28));
    for (plan, factor) in [
        (PartPlan::MissingCut { operation }, 0.0),
        (PartPlan::HardSpot { operation, at: 0.5, duration_s: 0.5, factor: 1.4 }, 1.4),
        (PartPlan::DoubleStock { operation }, 2.0),
        (PartPlan::Wear { operation, flank_mm: 0.2 }, 1.35),
    ] {
        let played = Played::of(one(plan));
        let fault = played.made[0].fault.unwrap();
        assert_eq!((fault.operation, fault.tool), (ROUGH, 2));
        let force_n = played.mean(1, [fault.from_s + 0.05, fault.to_s - 0.05]);
        assert!((force_n / whole_n - factor).abs() < 0.02, "{plan:?}: {force_n} N");
    }
    let played = Played::of(one(PartPlan::BrokenTool { operation, at: 0.5, spike: 1.0 }));
    assert_near(played.mean(1, played.span_s(ROUGH, [0.1, 0.45])), whole_n, 0.01);
    for (cut, shares) in [(ROUGH, [0.55, 1.0]), (ROUGH + 1, [0.0, 1.0])] {
        assert!(played.mean(1, played.span_s(cut, shares)).abs() < 1.0);
    }
    assert!(played.mean(1, played.span_s(FINISH, [0.1, 0.9])) > 100.0);
}

#[test]
fn a_hold_takes_the_force_away_and_a_restart_cuts_air_where_metal_is_gone() {
    let played = Played::of(one(PartPlan::FeedHold { operation: ROUGH, at: 0.5, duration_s: 5.0 }));
    let held = played.span_s(ROUGH, [0.3, 0.7]);
    assert!(played.mean(1, held).abs() < 1.0);
    assert!(played.states.iter().any(|(_, it)| it.execution == Some(Execution::Held)));

    let played = Played::of(one(PartPlan::Restart { operation: 2, at: 0.5 }));
    let operations: Vec<_> = played.made[0].cuts.iter().map(|cut| cut.operation).collect();
    assert_eq!(operations, [0, 1, 2, 1, 2, 3, 4, 5, 6]);
    assert!(played.mean(1, played.span_s(3, [0.0, 1.0])).abs() < 1.0);
    assert!(played.mean(1, played.span_s(4, [0.0, 0.49])).abs() < 1.0);
    assert!(played.mean(1, played.span_s(4, [0.55, 0.95])) > 500.0);
}

#[test]
fn a_seed_gives_one_program_of_the_stated_size_and_reports_only_changes() {
    for seed in 0..40 {
        let mut shift = CncShift::draw(seed);
        shift.add_parts(2, &[PlanKind::Healthy]);
        let (played, counts) = (unwatched(shift.clone()), shift.control.counts_parts);
        assert_eq!(played, unwatched(shift));
        for made in &played.made {
            assert!((5..=10).contains(&made.cuts.len()));
            assert!((24.0..50.0).contains(&(made.end_s - made.start_s)), "seed {seed}: {made:?}");
            assert!([made.stock, made.hardness].iter().all(|it| (0.95..=1.05).contains(it)));
        }
        assert!(played.states.windows(2).all(|pair| pair[0].1 != pair[1].1));
        assert_eq!(played.states.last().unwrap().1.part_count, Some(2 * u64::from(counts)));
    }
}

#[test]
fn an_shdr_line_has_everything_at_first_and_then_only_what_changed() {
    let mut before = ControlState::default();
    (before.rpm, before.tool) = (Some(1200.0), Some("3".to_owned()));
    assert_eq!(shdr_line(None, &before).unwrap().matches('|').count(), 18);
    assert_eq!(shdr_line(Some(&before), &before), None);
    let mut now = before.clone();
    (now.tool, now.x_mm, now.execution) = (None, Some(41.5), Some(Execution::Held));
    let line = shdr_line(Some(&before), &now).unwrap();
    assert_eq!(line, "|x_mm|41.5|tool|UNAVAILABLE|execution|FEED_HOLD\n");
    let mut keys = shdr_items().by_name().map(|(_, key)| key.clone().unwrap()).into_iter();
    assert!(keys.all(|key| shdr_line(None, &now).unwrap().contains(&format!("|{key}|"))));
}
