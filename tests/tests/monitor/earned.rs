//! "Good" is earned, and a failed sensor takes only what depends on it.

use std::cell::RefCell;

use lathewatch_analysis::monitor::{
    Attention, Command, Event, Kind, Output, PassSummary, Request, Setup, State, Verdict,
};
use lathewatch_config::{Job, Timing, Tools};
use lathewatch_tests::signals::{during, noise, sine};

use crate::bench::{Bench, RADIALS, RATE_HZ, SPINDLE_HZ, job, source};

const DYNAMOMETER: usize = 0;

/// One radial force and, on an instrument of its own, an accelerometer.
fn force_and_accelerometer() -> Bench {
    let sources = ["front.radial", "accel.x"].map(|signal| source(signal, RATE_HZ, Timing::Host));
    Bench::with(Setup {
        job: Some(job(Tools::Single)),
        sources: sources.into(),
        ..Setup::default()
    })
}

fn hiss() -> impl Fn() -> f64 {
    let hiss = RefCell::new(noise(3));
    move || hiss.borrow_mut()()
}

/// A line near the reference shaft's mode that grows for two seconds, and stays.
fn chatter(t_s: f64) -> f64 {
    (2.0 * (t_s.min(2.0) - 2.0)).exp() * sine(171.0, t_s)
}

fn ends(bench: &Bench) -> Vec<&Event> {
    bench.select(Kind::Pass, State::Ended)
}

fn verdicts(bench: &Bench) -> Vec<Verdict> {
    bench.passes().iter().map(|pass| pass.verdict).collect()
}

fn has(pass: &PassSummary, kind: Kind) -> bool {
    pass.alarms.iter().any(|alarm| alarm.kind == kind)
}

fn state(bench: &Bench) -> Attention {
    bench.monitor.standing().state
}

#[test]
fn the_state_is_the_first_that_applies() {
    let mut bench = Bench::new(RADIALS, job(Tools::FeedDivision));
    assert_eq!(state(&bench), Attention::Blind, "nothing has been heard yet");
    assert_eq!(state(bench.hold(1.0, [0.0, 0.0])), Attention::Idle);
    assert_eq!(state(bench.hold(2.0, [90.0, 90.0])), Attention::Good);
    assert_eq!(bench.monitor.standing().reasons, [""; 0]);
    assert_eq!(state(bench.hold(2.0, [65.0, 115.0])), Attention::Alarm);
    assert_eq!(
        bench.monitor.standing().reasons,
        [bench.only_alarm(Kind::Centering).message.clone()]
    );
    bench.hold(1.0, [0.0, 0.0]).wait(3.0);
    assert_eq!(state(&bench), Attention::Blind, "the instrument has fallen silent");
}

#[test]
fn a_cut_whose_chatter_no_channel_could_show_is_unsure_while_it_runs() {
    let mut setup =
        Setup { sources: vec![source(RADIALS, RATE_HZ, Timing::Host)], ..Setup::default() };
    setup.vibration.chatter_max_hz = Some(3000.0);
    let mut bench = Bench::with(setup);
    let standing = bench.hold(1.0, [0.0, 0.0]).hold(2.0, [90.0, 90.0]).monitor.standing();
    assert_eq!(standing.state, Attention::Unsure);
    assert!(standing.reasons[0].contains("chatter could not be checked"), "{standing:?}");
}

#[test]
fn a_channel_with_no_numbers_is_named_and_the_others_go_on() {
    let mut bench = Bench::new("front.radial rear.radial front.axial", job(Tools::FeedDivision));
    bench.hold(2.0, [0.0, 0.0, f64::NAN]);
    let alarm = bench.only_alarm(Kind::Sensor);
    assert_eq!(
        (alarm.text("signal"), alarm.text("fault")),
        (Some("front.axial"), Some("no_values"))
    );
    assert_eq!(state(&bench), Attention::Blind);

    bench.hold(2.0, [90.0, 90.0, f64::NAN]).hold(1.0, [0.0, 0.0, f64::NAN]);
    assert!(ends(&bench)[0].text("reasons").unwrap().starts_with("front.axial"));
    bench.hold(2.0, [65.0, 115.0, f64::NAN]).hold(3.0, [0.0; 3]);
    assert_eq!(bench.alarms(), [Kind::Sensor, Kind::Centering]);
    assert_eq!(verdicts(&bench), [Verdict::Unsure, Verdict::Alarm]);
    assert_eq!(state(&bench), Attention::Idle);
}

#[test]
fn without_its_dynamometer_the_accelerometer_finds_the_pass_and_its_chatter() {
    let (mut bench, hiss) = (force_and_accelerometer(), hiss());
    bench.unplug(DYNAMOMETER);
    for amplitude in [0.0, 100.0] {
        bench
            .play(3.0, |_| [0.0, 0.05 * hiss()])
            .play(5.0, |t_s| [0.0, hiss() + amplitude * chatter(t_s)]);
    }
    bench.play(3.0, |_| [0.0, 0.05 * hiss()]);
    assert!((bench.only_alarm(Kind::Chatter).number("frequency_hz").unwrap() - 171.0).abs() < 2.0);
    assert_eq!(verdicts(&bench), [Verdict::Unsure, Verdict::Alarm]);
    for (end, pass) in ends(&bench).into_iter().zip(bench.passes()) {
        let reasons = end.text("reasons").unwrap();
        assert!(reasons.contains("unplugged") && reasons.contains("breakage"), "{reasons}");
        assert!((pass.end_s - pass.start_s - 5.0).abs() < 0.5, "{end:?}");
    }
}

#[test]
fn a_pass_that_nothing_can_see_ends_and_is_not_good() {
    let (mut bench, hiss) = (force_and_accelerometer(), hiss());
    bench.play(2.0, |_| [0.0, hiss()]).play(30.0, |_| [90.0, hiss()]).unplug(DYNAMOMETER);
    assert!(bench.play(5.0, |_| [0.0, hiss()]).monitor.is_cutting(), "it may yet come back");
    assert_eq!(verdicts(bench.play(10.0, |_| [0.0, hiss()])), [Verdict::Unsure]);

    bench.unplugged.clear();
    bench.play(4.0, |_| [0.0, hiss()]).play(3.0, |_| [90.0, hiss()]).play(1.0, |_| [0.0, hiss()]);
    assert_eq!(verdicts(&bench), [Verdict::Unsure, Verdict::Good]);
}

#[test]
fn an_accelerometer_that_heard_the_cut_ends_it_for_a_lost_dynamometer() {
    let (mut bench, hiss) = (force_and_accelerometer(), hiss());
    bench.play(2.0, |_| [0.0, 0.05 * hiss()]).play(3.0, |_| [90.0, hiss()]).unplug(DYNAMOMETER);
    bench.play(20.0, |_| [0.0, hiss()]).play(2.0, |_| [0.0, 0.05 * hiss()]);
    assert_eq!(verdicts(&bench), [Verdict::Unsure]);
    assert!((bench.passes()[0].end_s - 25.0).abs() < 0.3);
}

#[test]
fn a_tool_that_barely_touches_raises_one_contact_alarm() {
    let mut bench = Bench::new(RADIALS, job(Tools::FeedDivision));
    bench.hold(1.0, [0.0, 0.0]).hold(5.5, [90.0, 4.0]).hold(1.0, [0.0, 0.0]);
    assert_eq!(bench.select(Kind::Contact, State::Raised).len(), 1);
}

#[test]
fn no_alarm_is_raised_more_than_twice_in_five_seconds_and_no_pass_escapes_by_it() {
    let mut limited = job(Tools::Single);
    limited.limits.overload_n = Some(150.0);
    let mut bench = Bench::new("front.radial", limited);
    for _ in 0..12 {
        bench.hold(0.6, [0.0]).hold(0.5, [200.0]);
    }
    bench.hold(0.6, [0.0]).hold(2.0, [90.0]).hold(6.0, [0.0]);
    let raised = bench.select(Kind::Overload, State::Raised);
    assert!(raised.len() > 2 && raised.windows(3).all(|three| three[2].t_s - three[0].t_s > 5.0));
    assert_eq!(bench.select(Kind::Overload, State::Cleared).len(), raised.len());
    let blamed: Vec<_> = bench.passes().iter().map(|pass| has(pass, Kind::Overload)).collect();
    assert_eq!(blamed, [&[true; 12][..], &[false]].concat());
}

#[test]
fn long_light_cuts_on_drifting_channels_are_all_found_and_raise_nothing() {
    let long_job = || Some(Job { feed_mm_per_rev: 0.11, ..job(Tools::FeedDivision) });
    for (job, first_pause_s) in [(long_job(), 20.0), (long_job(), 1.0), (None, 1.0)] {
        let mut bench = Bench::new(RADIALS, job);
        let play = |bench: &mut Bench, seconds: f64, load_n: f64| {
            let from_s = bench.t_s();
            bench.play(seconds, |t_s| [0.09, -0.045].map(|rate| load_n + rate * (from_s + t_s)));
        };
        play(&mut bench, first_pause_s, 0.0);
        for _ in 0..3 {
            play(&mut bench, 180.0, 25.0);
            play(&mut bench, 19.5, 0.0);
            // The new monitor sees too little of the pause to measure the drift for itself.
            bench.hand_over();
            play(&mut bench, 0.5, 0.0);
        }
        assert_eq!(bench.alarms(), []);
        assert_eq!(bench.passes().len(), 3);
        for pass in bench.passes() {
            assert!((pass.end_s - pass.start_s - 180.0).abs() < 0.3, "{} s", pass.end_s);
        }
        assert!(bench.passes()[1].centering.force_difference_n.unwrap().abs() < 2.0);
        assert_eq!(verdicts(&bench)[1], Verdict::Good);
    }
}

#[test]
fn short_restless_pauses_still_renew_the_zero_and_let_the_recording_turn_over() {
    let mut bench = Bench::new("front.radial", None);
    bench.hold(1.0, [0.0]);
    bench.noise_n = 4.0;
    for number in 1..=8 {
        let offset_n = 3.0 * f64::from(number);
        bench.hold(3.0, [offset_n + 100.0]).hold(4.0, [offset_n]).hand_over();
    }
    assert_eq!((bench.passes().len(), bench.alarms()), (8, vec![]));
    let force_n = *bench.passes()[7].force_n.values().next().unwrap();
    assert!((force_n - 103.0).abs() < 1.5, "{force_n} N");
}

#[test]
fn an_encoder_that_is_too_fast_for_its_channel_is_not_believed() {
    let sources = vec![source("front.radial tacho", RATE_HZ, Timing::Host)];
    let mut setup = Setup { job: Some(job(Tools::Single)), sources, ..Setup::default() };
    setup.machine.tacho_pulses_per_rev = 1024;
    let mut bench = Bench::with(setup);
    bench.play(4.0, |t_s| {
        [90.0 * during(1.0, 3.5, t_s), 5.0 * f64::from(sine(1024.0 * SPINDLE_HZ, t_s) > 0.0)]
    });
    assert_eq!(bench.only_alarm(Kind::Sensor).text("signal"), Some("tacho"));
    assert_eq!((bench.passes()[0].rpm, bench.passes()[0].verdict), (Some(1400.0), Verdict::Unsure));
}

#[test]
fn a_tachometer_with_no_pulses_under_a_cut_is_a_sensor_fault() {
    let mut bench = Bench::new("front.radial tacho", job(Tools::Single));
    assert_eq!(bench.hold(10.0, [0.0, 0.0]).alarms(), [], "the spindle may stand");
    assert_eq!(
        bench.hold(7.0, [90.0, 0.0]).only_alarm(Kind::Sensor).text("fault"),
        Some("no_pulses")
    );
}

#[test]
fn a_chattered_pass_is_marked_good_only_when_confirmed_and_any_mark_can_be_undone() {
    let mut bench = Bench::new("front.radial", job(Tools::Single));
    let request = |bench: &mut Bench, request: Request| {
        let outputs: Vec<_> = bench.monitor.request(bench.t_s(), &request).collect();
        let Some(Output::Event(answer)) = outputs.last() else { panic!("{outputs:?}") };
        answer.state
    };
    let chatters = |bench: &mut Bench, amplitude_n: f64| {
        bench
            .hold(6.0, [0.0])
            .play(4.0, |t_s| [90.0 + amplitude_n * sine(171.0, t_s)])
            .hold(1.0, [0.0]);
        has(bench.passes().last().unwrap(), Kind::Chatter)
    };
    assert!(!chatters(&mut bench, 0.0));
    assert_eq!(bench.command(Command::MarkGood), State::Done);
    assert!(chatters(&mut bench, 40.0));
    assert_eq!(bench.command(Command::MarkGood), State::Refused);
    assert_eq!(bench.events().last().unwrap().number("pass"), Some(2.0));
    assert_eq!(request(&mut bench, Request::ConfirmGood { pass: 1 }), State::Refused);
    assert_eq!(request(&mut bench, Request::ConfirmGood { pass: 2 }), State::Done);
    assert!(!chatters(&mut bench, 40.0));

    bench.hand_over();
    assert_eq!(request(&mut bench, Request::UndoBaseline), State::Done);
    assert!(bench.monitor.view().has_baseline, "the first one is back");
    assert!(chatters(&mut bench, 40.0));
    assert_eq!(request(&mut bench, Request::UndoBaseline), State::Done);
    assert!(!bench.monitor.view().has_baseline);
    assert_eq!(request(&mut bench, Request::UndoBaseline), State::Refused);
}
