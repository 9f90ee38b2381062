//! Forced lines, resonance, background, bands, and channels that are too slow.

use lathewatch_analysis::monitor::{Kind, State, Value, Verdict};
use lathewatch_config::{Band, Timing, VibrationTurning};
use lathewatch_tests::signals::{mode, sine};

use super::*;

#[test]
fn a_forced_line_is_named_by_its_order_once() {
    let heard = cutting(|t_s| 12.0 * sine(3.0 * SPINDLE_HZ, t_s)).play(&with_job());
    let notice = heard.one(Kind::Forced, State::Noted);
    assert_eq!(notice.number("order"), Some(3.0));
    assert!(notice.message.contains("three-jaw"));
    heard.assert_no(Kind::Resonance);
    heard.assert_no(Kind::Chatter);
}

#[test]
fn a_forced_line_near_a_mode_is_resonance_with_a_speed_clear_of_it() {
    let mut setup = with_job();
    setup.rpm = Some(2900.0);
    let force = cutting(|t_s| 15.0 * sine(145.0, t_s));
    for heard in [force.play(&setup), shaking(5.0, |t_s| sine(145.0, t_s)).play(&setup)] {
        let alarm = heard.one(Kind::Resonance, State::Raised);
        let ratio =
            alarm.number("mode_hz").unwrap() / (3.0 * alarm.number("remedy_rpm").unwrap() / 60.0);
        assert!(!(0.6..=2.0).contains(&ratio), "{alarm:?}");
        heard.one(Kind::Resonance, State::Cleared);
        heard.assert_no(Kind::Chatter);
    }
}

#[test]
fn resonance_is_found_while_a_measured_speed_changes() {
    // The third order sweeps from 120 to 200 Hz, or swings by a fifth about 160 Hz.
    let ramp = |t_s: f64| 40.0 * t_s + 1.7 * t_s * t_s;
    let varied = |t_s: f64| 53.0 * (t_s + 0.2 * sine(1.0, t_s) / std::f64::consts::TAU);
    for revs in [&ramp as &dyn Fn(f64) -> f64, &varied] {
        for (lobes_n, alarms) in [(15.0, 1), (0.0, 0)] {
            let recording = cutting(|t_s| lobes_n * sine(3.0, revs(t_s)))
                .with(Signal::Tacho, |t_s| 5.0 * f64::from(revs(t_s).fract() < 0.3));
            let heard = recording.play(&with_job());
            let raised = heard.all(Kind::Resonance, State::Raised);
            assert_eq!(raised.len(), alarms, "{:#?}", heard.events);
            assert!(raised.iter().all(|alarm| alarm.number("order") == Some(3.0)));
        }
    }
}

#[test]
fn louder_hum_beside_it_does_not_hide_a_resonance() {
    let heard = shaking(6.0, |t_s| 0.3 * sine(145.0, t_s) + sine(120.0, t_s))
        .play(&Setup { rpm: Some(2900.0), ..with_job() });
    assert_eq!(heard.one(Kind::Resonance, State::Raised).number("order"), Some(3.0));
}

#[test]
fn hum_on_an_order_near_a_mode_is_background() {
    let setup = Setup { rpm: Some(3000.0), ..with_job() };
    let mut noise = noise(1);
    let force = |t_s| 0.3 * noise() + 20.0 * sine(150.0, t_s) + 100.0 * during(2.0, 7.0, t_s);
    let heard = Recording::new(4000.0, 8.0).with(RADIAL, force).play(&setup);
    heard.assert_no(Kind::Resonance);
    heard.assert_no(Kind::Chatter);
    assert_eq!(heard.one(Kind::Background, State::Noted).text("evidence"), Some("idle"));
}

#[test]
fn the_oscillation_of_vibration_turning_is_forced() {
    let cycle = VibrationTurning { cycles: 1, asymmetry: 1.0 };
    let strokes = |t_s: f64| 100.0 * (3.0 * sine(1.5 * SPINDLE_HZ, t_s)).clamp(-1.0, 1.0);
    let mut setup = with_job();
    cutting(strokes).play(&setup).one(Kind::Chatter, State::Raised);
    setup.job.as_mut().unwrap().vibration_turning = Some(cycle);
    let heard = cutting(strokes).play(&setup);
    heard.assert_no(Kind::Chatter);
    assert!(heard.one(Kind::Forced, State::Noted).message.contains("oscillation"));
}

#[test]
fn under_vibration_turning_a_line_is_chatter_only_beyond_what_the_strokes_can_make() {
    let mut setup = with_job();
    setup.job.as_mut().unwrap().vibration_turning =
        Some(VibrationTurning { cycles: 1, asymmetry: 1.0 });
    // Between the third and fourth harmonics, where a sawtooth has 13 % rms.
    let heard = |swing_n: f64| cutting(|t| swing_n * sine(5.3 * SPINDLE_HZ, t)).play(&setup);
    heard(20.0).assert_no(Kind::Chatter);
    heard(50.0).one(Kind::Chatter, State::Raised);
}

#[test]
fn a_band_has_its_level_its_peak_and_a_limit_with_hysteresis() {
    for (low_hz, hz, high_hz) in [(700.0, 843.0, 1000.0), (40.0, 47.3, 55.0)] {
        let band =
            Band { name: "bar".to_owned(), signal: None, low_hz, high_hz, limit_rms: Some(1.0) };
        // Over the limit, then hovering just under it, then well under.
        let rms = |t_s| 0.5 + during(2.0, 4.0, t_s) + 0.45 * during(4.0, 6.0, t_s);
        let value = |t_s| 2f64.sqrt() * rms(t_s) * sine(hz, t_s) + 5.0 * sine(1500.0, t_s);
        let heard = shaking(9.0, value).play(&Setup { bands: vec![band], ..Setup::default() });
        assert!((2.0..3.2).contains(&heard.one(Kind::Band, State::Raised).t_s));
        assert!((6.0..7.5).contains(&heard.one(Kind::Band, State::Cleared).t_s));

        let last = heard.points.iter().rfind(|point| point.measurement == "band").unwrap();
        let field = |name| match last.fields.iter().find(|field| field.0 == name) {
            Some((_, Value::Number(number))) => *number,
            other => panic!("{name} is {other:?}"),
        };
        assert!((field("rms") / 0.5 - 1.0).abs() < 0.01, "{last:?}");
        assert!((field("peak_hz") - hz).abs() < 0.1, "{last:?}");
    }
}

#[test]
fn a_cut_gets_five_points_a_second_or_more() {
    let points = cutting(|_| 0.0).play(&Setup::default()).points;
    for measurement in ["vibration", "band"] {
        let of_it = points.iter().filter(|point| point.measurement == measurement);
        assert!(of_it.filter(|point| (2.0..6.0).contains(&point.t_s)).count() >= 20);
    }
}

#[test]
fn a_slow_channel_cannot_see_and_is_never_called_good() {
    for (rate_hz, setup, is_blind) in [
        (407.0, Setup::default(), true),
        (50.0, Setup::default(), true),
        (300.0, with_job(), true),
        (1000.0, with_job(), false),
    ] {
        let mut noise = noise(1);
        let heard = Recording::new(rate_hz, 5.0).with(ACCEL, |_| noise()).play(&setup);
        assert_eq!(heard.all(Kind::CannotSee, State::Noted).len(), usize::from(is_blind));
        assert_eq!(heard.passes[0].verdict, if is_blind { Verdict::Unsure } else { Verdict::Good });
    }
}

#[test]
fn the_noise_of_a_pass_gives_the_natural_frequency() {
    let natural_hz = |true_hz: Option<f64>| {
        let (mut shaft, mut noise) = (true_hz.map(|hz| mode(hz, 0.03, 4000.0)), noise(8));
        let mut shake = |t_s| shaft.as_mut().map_or(sine(140.0, t_s), |shaft| shaft(noise()));
        let mut floor = super::noise(9);
        let recording =
            cutting(|_| 0.0).with(ACCEL, |t_s| during(1.0, 7.0, t_s) * shake(t_s) + 0.01 * floor());
        recording.play(&with_job()).passes[0].vibration.natural_frequency_hz
    };
    for true_hz in [131.0, 172.0] {
        assert!((natural_hz(Some(true_hz)).unwrap() / true_hz - 1.0).abs() < 0.03);
    }
    assert_eq!(natural_hz(None), None);
}

/// A live accelerometer whose own noise drowns the cut's, at 2990 rpm: order 3 lies on 150 Hz.
fn heard_live(value: impl Fn(f64) -> f64) -> Heard {
    let mut noise = noise(1);
    let mut recording = Recording::new(4000.0, 24.0).with(ACCEL, |t_s| 0.05 * noise() + value(t_s));
    recording.timing = Timing::Host;
    recording.play(&Setup { rpm: Some(2990.0), ..with_job() })
}

#[test]
fn lobes_that_resonate_show_a_cut_that_is_too_quiet_to_be_heard() {
    let cuts = [(3.0, 9.0), (15.0, 21.0)];
    let is_cutting = |t_s| cuts.iter().map(|&(from, to)| during(from, to, t_s)).sum::<f64>();
    let heard =
        heard_live(|t_s| 0.02 * sine(150.0, t_s) + 0.3 * is_cutting(t_s) * sine(149.5, t_s));
    let alarms = heard.all(Kind::Resonance, State::Raised);
    assert_eq!((alarms.len(), heard.passes.len()), (2, 2), "{:#?}", heard.events);
    for (alarm, (from_s, to_s)) in alarms.into_iter().zip(cuts) {
        assert!((from_s..to_s).contains(&alarm.t_s) && alarm.number("order") == Some(3.0));
    }
    heard.assert_no(Kind::Chatter);
}

#[test]
fn a_line_that_was_always_there_or_is_on_no_order_shows_no_cut() {
    heard_live(|t_s| 0.3 * sine(149.5, t_s)).assert_no(Kind::Pass);
    heard_live(|t_s| 0.3 * during(3.0, 21.0, t_s) * sine(141.0, t_s)).assert_no(Kind::Resonance);
}
