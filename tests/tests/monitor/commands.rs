use std::f64::consts::TAU;

use lathewatch_analysis::monitor::{Command, Kind, Monitor, State};
use lathewatch_config::Tools;

use crate::bench::*;

#[test]
fn zeroing_cures_an_offset_that_looks_like_a_cut_but_is_refused_in_a_real_one() {
    let mut bench = Bench::new(RADIALS, None);
    bench.hold(1.0, [0.0; 2]).play(1.0, |t| [80.0 + 5.0 * (TAU * 300.0 * t).sin(); 2]);
    assert_eq!(bench.command(Command::Zero), State::Refused);
    bench.hold(1.0, [80.0; 2]);
    assert_eq!(bench.command(Command::Zero), State::Done);
    bench.hold(1.0, [80.0; 2]);
    assert!(!bench.monitor.is_cutting());
    assert!(bench.monitor.view().force_n.values().all(|force_n| force_n.abs() < 0.3));
}

#[test]
fn a_new_job_waits_for_the_end_of_the_pass_and_a_bad_one_is_refused() {
    let mut bench = Bench::new(RADIALS, job(Tools::FeedDivision));
    let mut job = Box::new(job(Tools::FeedDivision));
    job.limits.force_difference_n = 5.0;
    bench.hold(0.5, [0.0; 2]).hold(0.5, [30.0, 40.0]);
    assert_eq!(bench.command(Command::SetJob { job: job.clone() }), State::Done);
    bench.hold(2.0, [30.0, 40.0]).hold(0.5, [0.0; 2]);
    assert_eq!(bench.alarms(), []);
    job.depth_mm = -1.0;
    assert_eq!(bench.command(Command::SetJob { job }), State::Refused);
    bench.pass([30.0, 40.0]).only_alarm(Kind::Centering);
}

#[test]
fn an_acknowledged_alarm_stands_until_its_cause_is_gone() {
    let mut bench = Bench::new(RADIALS, None);
    assert_eq!(bench.command(Command::Acknowledge { kind: None }), State::Refused);
    assert_eq!(bench.command(Command::MarkGood), State::Refused);
    bench.hold(0.5, [0.0; 2]).hold(1.0, [30.0, 70.0]);
    assert_eq!(bench.command(Command::Acknowledge { kind: Some(Kind::Centering) }), State::Done);
    bench.hold(1.0, [30.0, 70.0]);
    assert!(bench.monitor.view().alarms[0].acknowledged);
}

#[test]
fn a_monitor_restored_from_a_stored_checkpoint_goes_on_as_the_old_one_would() {
    let run = |switch: bool| {
        let mut bench = Bench::new(RADIALS, job(Tools::FeedDivision));
        bench.hold(0.5, [9.0, -7.0]).hold(2.0, [39.0, 53.0]);
        assert!(bench.monitor.checkpoint().is_none());
        bench.hold(2.0, [9.0, -7.0]);
        if switch {
            let stored = serde_json::to_string(&bench.monitor.checkpoint().unwrap()).unwrap();
            bench.monitor = Monitor::new(serde_json::from_str(&stored).unwrap());
        }
        bench.hold(0.3, [9.0, -7.0]).hold(2.0, [39.0, 53.0]).hold(0.5, [9.0, -7.0]);
        let events: Vec<_> =
            bench.events().filter(|e| matches!(e.kind, Kind::Pass | Kind::Centering)).collect();
        let events: Vec<_> =
            events.iter().map(|e| (e.kind, e.state, e.t_s, e.number("pass"))).collect();
        (events, bench.monitor.view().instruments[0].frames)
    };
    assert_eq!(run(true), run(false));
    assert_eq!(run(true).0.len(), 8);
}

#[test]
fn a_turning_spindle_is_not_forgotten_at_a_checkpoint() {
    let mut bench = Bench::new("front.radial tacho", None);
    bench.play(2.0, |t| [0.0, if (SPINDLE_HZ * t).fract() < 0.1 { 5.0 } else { 0.0 }]);
    bench.monitor = Monitor::new(bench.monitor.checkpoint().unwrap());
    assert!(bench.hold(0.02, [0.0; 2]).monitor.view().spindle_seen_turning);
    assert!(!bench.hold(3.5, [0.0; 2]).monitor.view().spindle_seen_turning);
}

#[test]
fn a_sensor_that_was_never_seen_idle_does_not_put_off_the_next_checkpoint() {
    let mut bench = Bench::new(RADIALS, None);
    bench.hold(1.0, [0.0; 2]);
    bench.monitor = Monitor::new(bench.monitor.checkpoint().unwrap());
    bench.hold(1.0, [f64::NAN, 0.0]).hold(0.5, [f64::NAN, 100.0]).hold(2.0, [100.0; 2]);
    bench.hold(1.0, [0.0; 2]);
    assert_eq!(bench.passes().len(), 1);
    assert!(bench.monitor.checkpoint().is_some());
}
