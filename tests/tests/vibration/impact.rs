//! Hard blows on an accelerometer alone, and all that looks like one.

use lathewatch_analysis::monitor::{Event, Kind, State, Verdict};
use lathewatch_config::Timing;
use lathewatch_tests::signals::sine;

use super::*;

/// Of a ring-down at 310 Hz that starts with about `peak` at `at_s`.
fn blow(peak: f64, at_s: f64, t_s: f64) -> f64 {
    if t_s < at_s { 0.0 } else { peak * ((at_s - t_s) / 0.025).exp() * sine(310.0, t_s - at_s) }
}

/// Gravity and idling, and a cut from 4 to 9 s whose peaks are near 3 m/s2.
fn shift(timing: Timing, gain: f64, mut more: impl FnMut(f64) -> f64) -> Recording {
    let mut noise = noise(5);
    let value = |t_s| gain * (9.81 + (0.03 + during(4.0, 9.0, t_s)) * 0.8 * noise() + more(t_s));
    let mut recording = Recording::new(4000.0, 20.0).with(ACCEL, value);
    recording.timing = timing;
    recording
}

fn impacts(heard: &Heard) -> Vec<&Event> {
    heard.all(Kind::Overload, State::Raised)
}

#[test]
fn a_blow_in_a_cut_is_an_overload_at_any_gain() {
    for (timing, gain) in [(Timing::Host, 1.0), (Timing::Exact, 1e-4), (Timing::Exact, 1e3)] {
        // The last ends the cut.
        for at_s in [5.0, 7.0, 8.95] {
            let heard = shift(timing, gain, |t_s| blow(60.0, at_s, t_s)).play(&Setup::default());
            let alarm = heard.one(Kind::Overload, State::Raised);
            assert_eq!(alarm.text("evidence"), Some("impact"));
            assert_eq!(alarm.text("signal"), Some("accel.x"));
            assert!((alarm.t_s - at_s).abs() < 0.03, "{alarm:?}");
            assert!((alarm.number("peak").unwrap() / gain / 60.0 - 1.0).abs() < 0.1, "{alarm:?}");
            assert_eq!(heard.passes[0].verdict, Verdict::Alarm);
        }
    }
}

#[test]
fn a_file_that_is_all_one_cut_has_its_blow_at_any_rate() {
    for (rate_hz, at_s) in [(407.0, 3.0), (1650.0, 1.0), (10_000.0, 5.8)] {
        let mut noise = noise(3);
        let value = |t_s| noise() + blow(100.0, at_s, t_s);
        let heard = Recording::new(rate_hz, 6.0).with(ACCEL, value).play(&speed_only());
        assert!((heard.one(Kind::Overload, State::Raised).t_s - at_s).abs() < 0.03);
        assert_eq!(heard.passes[0].verdict, Verdict::Alarm);
    }
}

#[test]
fn a_crash_between_cuts_is_told_from_the_knocks_of_chuck_and_turret() {
    let knocks = |t_s| blow(25.0, 1.0, t_s) + blow(15.0, 10.0, t_s) + blow(30.0, 16.0, t_s);
    for timing in [Timing::Host, Timing::Exact] {
        shift(timing, 1.0, knocks).play(&Setup::default()).assert_no(Kind::Overload);
        for at_s in [2.0, 13.0] {
            let crash = |t_s| knocks(t_s) * f64::from(at_s > 9.0) + blow(300.0, at_s, t_s);
            let heard = shift(timing, 1.0, crash).play(&Setup::default());
            let alarm = heard.one(Kind::Overload, State::Raised);
            assert!(alarm.message.contains("outside a cut"), "{alarm:?}");
            heard.one(Kind::Overload, State::Cleared);
        }
    }
}

#[test]
fn a_clipped_blow_is_reckoned_from_its_ring_down() {
    for at_s in [7.0, 13.0] {
        let played = |peak| {
            let mut recording = shift(Timing::Host, 1.0, |t_s| blow(peak, at_s, t_s) - 9.81);
            recording.range = 19.6;
            recording.play(&Setup::default())
        };
        played(23.0).assert_no(Kind::Overload);
        let reckoned = played(300.0).one(Kind::Overload, State::Raised).number("reckoned_peak");
        assert!((100.0..600.0).contains(&reckoned.unwrap()), "{reckoned:?}");
    }
    // A file does not say where it clips.
    let mut noise = noise(3);
    let value = |t_s| (noise() + blow(300.0, 3.0, t_s)).clamp(-20.0, 20.0);
    let heard = Recording::new(4000.0, 6.0).with(ACCEL, value).play(&Setup::default());
    assert_eq!(impacts(&heard).len(), 1);
}

#[test]
fn what_is_no_single_blow_raises_nothing() {
    type Shape = fn(f64) -> f64;
    let cases: [(&str, Shape); 8] = [
        ("a damaged sample", |t_s| 1e4 * during(7.0, 7.0002, t_s)),
        ("a dropout", |t_s| -500.0 * during(7.0, 7.01, t_s)),
        ("a step of the offset", |t_s| 500.0 * during(7.0, 99.0, t_s)),
        ("an entry and an exit", |t_s| blow(40.0, 4.0, t_s) + blow(40.0, 9.0, t_s)),
        ("a shoulder", |t_s| blow(15.0, 7.0, t_s)),
        ("an interrupted cut", |t_s| during(6.0, 9.0, t_s) * blow(80.0, 0.0, t_s % 0.4)),
        ("a burst of chatter", |t_s| {
            80.0 * (-((t_s - 7.0) / 0.06).powi(2)).exp() * sine(700.0, t_s)
        }),
        ("sudden chatter", |t_s| 80.0 * during(7.0, 7.25, t_s) * sine(700.0, t_s)),
    ];
    for (name, more) in cases {
        for timing in [Timing::Host, Timing::Exact] {
            let heard = shift(timing, 1.0, more).play(&Setup::default());
            assert!(impacts(&heard).is_empty(), "{name}: {:?}", impacts(&heard));
        }
    }
    let slow_strikes = shaking(12.0, |t_s| during(3.0, 12.0, t_s) * blow(20.0, 0.0, t_s % 1.5));
    slow_strikes.play(&Setup::default()).assert_no(Kind::Overload);
}

#[test]
fn the_forces_tell_a_groove_from_a_crash() {
    for (force_n, alarms) in [(0.0, 0), (400.0, 1)] {
        let mut noise = noise(3);
        let recording = cutting(|t_s| (force_n - 100.0) * during(4.0, 4.05, t_s))
            .with(ACCEL, |t_s| (0.03 + during(1.0, 7.0, t_s)) * noise() + blow(80.0, 4.0, t_s));
        assert_eq!(impacts(&recording.play(&speed_only())).len(), alarms);
    }
}

#[test]
fn a_blow_that_comes_with_every_part_stops_raising_alarms() {
    let mut noise = noise(5);
    let value = |t_s: f64| {
        let t_s = t_s % 15.0;
        (0.03 + during(2.0, 6.0, t_s)) * noise() + blow(150.0, 8.0, t_s)
    };
    let heard = Recording::new(2000.0, 60.0).with(ACCEL, value).play(&Setup::default());
    assert_eq!(impacts(&heard).len(), 2);
}

#[test]
#[ignore = "needs LATHEWATCH_REFERENCE_DATA"]
fn no_real_recording_holds_an_impact() {
    use lathewatch_tests::binary::{Outcome, lathewatch, reference, select};
    let mut files = vec![reference("force/slow_accelerometer.csv")];
    for folder in ["chatter", "second-lathe", "mill"] {
        let paths = reference(folder).read_dir().unwrap().flatten().map(|entry| entry.path());
        files
            .extend(paths.filter(|it| it.extension().is_some_and(|it| it == "mat" || it == "csv")));
    }
    assert!(files.len() >= 21);
    for file in files {
        let report = Outcome::of(lathewatch(["analyze", "--json"]).arg(&file)).json();
        let alarms = select(report["events"].as_array().unwrap(), "overload", "raised").len();
        assert_eq!(alarms, 0, "{file:?}");
    }
}
