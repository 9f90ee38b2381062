use std::f64::consts::TAU;

use lathewatch_config::{
    Frames, Job, Loss, Profile, Reading, Signal, Source, SurfaceReading, Timing, Tools,
};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::{FinishedPart, SurfaceCheck};
use crate::monitor::{
    Event, FinishSummary, Input, Kind, Monitor, Output, PassSummary, Setup, State, Verdict,
    WaveCause, machine::LatheSetup, verdict::Board,
};

const RATE_HZ: f64 = 1000.0;
const MM_PER_S: f64 = 1.0;
const FEED_MM: f64 = 0.157;
/// Feed squared over eight nose radii.
const CUSP_UM: f64 = 3.081;
const SPINDLE_HZ: f64 = 1400.0 / 60.0;

/// The outline that a nose of 1 mm radius leaves.
fn marks_um(x_mm: f64) -> f64 {
    1e3 * (x_mm.rem_euclid(FEED_MM) - FEED_MM / 2.0).powi(2) / 2.0
}

struct Bench {
    finish: SurfaceCheck,
    setup: LatheSetup,
    pass: PassSummary,
    board: Board,
    is_revised: bool,
    t_s: f64,
    random: Xoshiro256PlusPlus,
}

impl Bench {
    fn new(tools: Tools, rz_limit_um: f64) -> Self {
        let mut job = Job::reference(tools);
        job.limits.rz_um = Some(rz_limit_um);
        let source = Source {
            name: "probe".to_owned(),
            rate_hz: RATE_HZ,
            bandwidth_hz: RATE_HZ / 2.0,
            timing: Timing::Exact,
            signals: vec![Signal::Rpm, Signal::Displacement],
            traverse_mm_per_s: Some(MM_PER_S),
        };
        Self {
            finish: SurfaceCheck::default(),
            setup: LatheSetup { sources: vec![source], ..LatheSetup::default() },
            pass: PassSummary { number: 7, job: Some(job), ..PassSummary::default() },
            board: Board::default(),
            is_revised: false,
            t_s: 0.0,
            random: Xoshiro256PlusPlus::seed_from_u64(1),
        }
    }

    fn call(&mut self, hook: impl FnOnce(&mut SurfaceCheck, FinishedPart<'_>)) {
        let Self { finish, setup, pass, board, is_revised, t_s, .. } = self;
        let pass = Some(pass);
        board.date(*t_s);
        hook(finish, FinishedPart { t_s: *t_s, setup, pass, is_revised, out: board });
    }

    fn read(&mut self, reading: &Reading) {
        self.call(|finish, now| finish.read(0, reading, now));
    }

    fn wait(&mut self, seconds: f64) {
        for _ in 0..(seconds * 20.0).round() as usize {
            self.t_s += 0.05;
            self.call(|finish, now| finish.poll(false, now));
        }
    }

    fn flush(&mut self) {
        self.call(|finish, now| finish.poll(true, now));
    }

    /// Streams heights, given by the time, with uniform noise of this size.
    fn stream(&mut self, seconds: f64, noise_um: f64, height_um: impl Fn(f64) -> f64) {
        for _ in 0..(seconds * 20.0).round() as usize {
            let mut frames = Frames::new(2);
            for n in 0..50 {
                let noise = noise_um * self.random.random_range(-1.0..1.0);
                let height = height_um(self.t_s + f64::from(n) / RATE_HZ) + noise;
                frames.push(&[0.0, height as f32], 0);
            }
            self.read(&Reading::Frames(frames));
            self.wait(0.05);
        }
    }

    fn test(&mut self, height_um: impl Fn(f64) -> f64) -> FinishSummary {
        let heights_um = (0..8000).map(|n| height_um(f64::from(n) * 0.001)).collect();
        let profile = Some(Profile { step_mm: 0.001, heights_um, filtered: false });
        self.read(&Reading::Surface(SurfaceReading { profile, ..Default::default() }));
        self.pass.surface.clone().unwrap()
    }

    fn events(&self, kind: Kind, state: State) -> Vec<&Event> {
        let events = self.board.outputs.iter().filter_map(|output| match output {
            Output::Event(event) => Some(event),
            _ => None,
        });
        events.filter(|event| event.kind == kind && event.state == state).collect()
    }

    #[track_caller]
    fn assert_one_trace_of_the_marks(&self) {
        assert_eq!(self.events(Kind::Surface, State::Noted).len(), 1, "{:?}", self.board.outputs);
        let finish = self.pass.surface.as_ref().unwrap();
        assert!((finish.rz_um.unwrap() / CUSP_UM - 1.0).abs() < 0.06, "{:?}", finish.rz_um);
        assert_eq!(finish.waves.len(), 1);
        assert_eq!(finish.waves[0].cause, WaveCause::FeedMarks);
    }
}

fn results(rz_um: f64) -> Reading {
    let results = [("Rz".to_owned(), rz_um)].into();
    Reading::Surface(SurfaceReading { results, ..Default::default() })
}

#[test]
fn a_result_over_the_limit_fails_its_pass_and_is_published() {
    let mut bench = Bench::new(Tools::Single, 10.0);
    bench.read(&results(12.0));
    assert_eq!(bench.events(Kind::Roughness, State::Raised)[0].number("rz_um"), Some(12.0));
    assert_eq!((bench.is_revised, bench.pass.verdict), (true, Verdict::Alarm));
    let published = |name| {
        bench
            .board
            .outputs
            .iter()
            .any(|it| matches!(it, Output::Point(it) if it.measurement == name))
    };
    assert!(published("surface") && published("prediction"));

    bench.read(&results(8.0));
    assert_eq!(bench.events(Kind::Roughness, State::Cleared).len(), 1);
    assert_eq!(bench.pass.comparisons.len(), 1);
    assert_eq!(bench.pass.comparisons[0].measured, 8.0);

    bench.read(&results(12.0));
    bench.board.begin_pass();
    assert_eq!(bench.board.alarms.live().count(), 0);
}

#[test]
fn chatter_is_named_as_the_cause_of_its_roughness() {
    let chatter = Event::new(Kind::Chatter, State::Raised, 1.0, "Chatter.");
    let chatter = chatter.with("frequency_hz", 172.0).remedy("Turn at 1250 rpm.");
    for has_profile in [true, false] {
        let mut bench = Bench::new(Tools::Single, 10.0);
        bench.pass.alarms.push(chatter.clone());
        if has_profile {
            let finish = bench.test(|x_mm| marks_um(x_mm) + 12.0 * (TAU * x_mm / 0.43).sin());
            assert_eq!(finish.waves[0].cause, WaveCause::Vibration);
        } else {
            bench.read(&results(25.0));
        }
        let alarm = bench.events(Kind::Roughness, State::Raised)[0];
        assert_eq!(
            (alarm.text("cause"), alarm.number("frequency_hz")),
            (Some("chatter"), Some(172.0))
        );
        assert!(alarm.remedy.as_ref().unwrap().ends_with("Turn at 1250 rpm."));
    }
}

#[test]
fn the_feed_that_is_advised_meets_the_limit() {
    let mut bench = Bench::new(Tools::Single, 2.0);
    bench.test(marks_um);
    let remedy = bench.events(Kind::Roughness, State::Raised)[0].remedy.clone().unwrap();
    let feed_mm: f64 = remedy.split(' ').find_map(|word| word.parse().ok()).unwrap();
    assert!((1.6..2.0).contains(&(1e3 * feed_mm * feed_mm / 8.0)), "{remedy}");
}

/// The outline that tools leave on a shaft which vibrates at `hz`, drawn mark by mark.
fn vibrating(hz: f64, tools: Tools) -> impl Fn(f64) -> f64 {
    let per_rev = if tools == Tools::FeedDivision { 2.0 } else { 1.0 };
    move |x_mm| {
        let nearest = (x_mm / FEED_MM * per_rev).round();
        let marks = (-3..=3).map(|n| nearest + f64::from(n)).map(|mark| {
            let side = if per_rev == 2.0 && mark % 2.0 != 0.0 { -1.0 } else { 1.0 };
            let shaft_um = 2.0 * (TAU * hz * mark / per_rev / SPINDLE_HZ).sin();
            side * shaft_um + 1e3 * (x_mm - mark * FEED_MM / per_rev).powi(2) / 2.0
        });
        marks.fold(f64::INFINITY, f64::min)
    }
}

#[test]
fn a_wave_is_matched_to_the_vibration_whose_alias_it_is() {
    for tools in [Tools::Single, Tools::FeedDivision] {
        let mut bench = Bench::new(tools, 100.0);
        bench.pass.vibration.peaks_hz = vec![245.0, 158.6];
        let waves = bench.test(vibrating(158.6, tools)).waves;
        assert_eq!((waves[0].cause, waves[0].frequency_hz), (WaveCause::Vibration, Some(158.6)));

        bench.pass.vibration.peaks_hz = vec![245.0];
        assert_eq!(bench.test(vibrating(158.6, tools)).waves[0].cause, WaveCause::Unexplained);
    }
}

#[test]
fn without_a_tachometer_a_match_is_only_a_perhaps() {
    let mut bench = Bench::new(Tools::Single, 100.0);
    bench.setup.sources[0].signals[0] = Signal::Skip;
    bench.pass.vibration.peaks_hz = vec![915.0];
    let waves = bench.test(vibrating(915.0, Tools::Single)).waves;
    assert_eq!(waves[0].cause, WaveCause::PerhapsVibration);
}

#[test]
fn two_tools_that_leave_one_mark_a_turn_are_unequal() {
    let waves = Bench::new(Tools::FeedDivision, 100.0).test(marks_um).waves;
    assert_eq!(waves[0].cause, WaveCause::UnequalTools);
}

#[test]
fn a_stream_that_starts_and_stops_is_one_trace_even_with_a_gap() {
    let mut bench = Bench::new(Tools::Single, 10.0);
    bench.wait(1.0);
    bench.stream(3.0, 0.0, marks_um);
    bench.read(&Reading::Gap { frames: 50, reason: Loss::Checksum });
    bench.wait(0.05);
    bench.stream(3.0, 0.0, marks_um);
    assert!(bench.finish.is_busy());
    bench.wait(1.2);
    assert!(!bench.finish.is_busy());
    bench.assert_one_trace_of_the_marks();
}

#[test]
fn a_pass_that_starts_ends_the_trace() {
    let mut bench = Bench::new(Tools::Single, 10.0);
    bench.wait(1.0);
    bench.stream(6.0, 0.0, marks_um);
    bench.flush();
    bench.assert_one_trace_of_the_marks();
}

#[test]
fn an_endless_stream_gives_only_its_stretch_of_feed_marks() {
    let mut bench = Bench::new(Tools::Single, 10.0);
    let runout = |turns: f64| 80.0 * (TAU * turns).sin() + 9.0 * (2.0 * TAU * turns).sin();
    bench.stream(20.0, 1.0, |t_s| runout(SPINDLE_HZ * t_s));
    for coast_s in [3.0, 20.0, 100.0] {
        let start_s = bench.t_s;
        bench.stream(coast_s, 1.0, |t_s| {
            runout(SPINDLE_HZ * (t_s - start_s) * (1.0 - (t_s - start_s) / coast_s / 2.0))
        });
    }
    bench.stream(300.0, 15.0, |t_s| 0.1 * t_s);
    assert!(bench.board.outputs.is_empty() && !bench.finish.is_busy(), "{:?}", bench.board.outputs);

    bench.stream(5.0, 0.01, |_| 0.0);
    bench.stream(8.0, 0.01, marks_um);
    bench.stream(3.0, 0.01, |_| 0.0);
    bench.assert_one_trace_of_the_marks();
}

#[test]
fn a_burst_from_a_part_at_rest_or_turning_is_declined() {
    let mut bench = Bench::new(Tools::Single, 1.0);
    bench.wait(1.0);
    bench.stream(6.0, 15.0, |_| 0.0);
    bench.wait(2.0);
    bench.stream(6.0, 1.0, |t_s| 80.0 * (TAU * SPINDLE_HZ * t_s).sin());
    bench.wait(2.0);
    bench.stream(200.0, 15.0, |_| 0.0);
    let declined = bench.events(Kind::Surface, State::Refused);
    for (event, why) in declined.iter().zip(["only noise", "turning part", "did not stop"]) {
        assert!(event.message.contains(why), "{}", event.message);
    }
    assert_eq!(bench.board.outputs.len(), 3);
}

#[test]
fn a_probe_of_unknown_speed_names_its_setting() {
    let mut bench = Bench::new(Tools::Single, 1.0);
    bench.setup.sources[0].traverse_mm_per_s = None;
    bench.wait(1.0);
    bench.stream(6.0, 0.0, marks_um);
    bench.wait(2.0);
    let remedy = &bench.events(Kind::Surface, State::Refused)[0].remedy;
    assert!(remedy.as_ref().unwrap().contains("traverse_mm_per_s"));
}

#[test]
fn the_monitor_hands_a_streamed_trace_to_the_pass_before_it() {
    let Bench { mut setup, pass, .. } = Bench::new(Tools::Single, 2.0);
    setup.job = pass.job;
    setup.sources[0].signals = vec![Signal::Displacement];
    setup.sources[0].timing = Timing::Host;
    let signals = vec!["front.radial".parse().unwrap()];
    setup.sources.push(Source { name: "force".to_owned(), signals, ..setup.sources[0].clone() });

    let mut monitor =
        Monitor::new(Setup { job: setup.job, sources: setup.sources, ..Setup::default() });
    let mut passes = Vec::new();
    for block in 0..300 {
        let at_s = f64::from(block + 1) * 0.05;
        let frames = |value: &dyn Fn(f64) -> f64| {
            let times = (0..50).map(|n| f64::from(50 * block + n) / RATE_HZ);
            let values = times.map(|t_s| value(t_s) as f32).collect();
            Reading::Frames(Frames { values, ..Frames::new(1) })
        };
        let force_n =
            |t_s: f64| 30.0 * f64::from((1.0..4.0).contains(&t_s)) + 0.1 * (1e4 * t_s).sin();
        let mut inputs = vec![Input::reading(at_s, 1, frames(&force_n)), Input::tick(at_s)];
        if (120..240).contains(&block) {
            inputs.push(Input::reading(at_s, 0, frames(&marks_um)));
        }
        for input in &inputs {
            passes.extend(monitor.handle(input).filter_map(|output| match output {
                Output::Pass(pass) => Some(pass),
                _ => None,
            }));
        }
    }
    let [cut, measured] = &passes[..] else { panic!("{} passes", passes.len()) };
    assert_eq!((cut.number, cut.surface.is_none(), measured.number), (1, true, 1));
    assert_eq!(measured.surface.as_ref().unwrap().waves[0].cause, WaveCause::FeedMarks);
    assert!(measured.alarms.iter().any(|alarm| alarm.kind == Kind::Roughness));
}
