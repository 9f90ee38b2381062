//! What is chatter, and what only looks like it.

use lathewatch_analysis::monitor::{Confidence, Kind, State, Verdict};
use lathewatch_config::Timing;
use lathewatch_tests::signals::{mode, sine};

use super::*;

/// Rises by 40 dB from 2 to 4 s, and then stays at 1.
fn growth(t_s: f64) -> f64 {
    100f64.powf((t_s.min(4.0) - 4.0) / 2.0) * f64::from(t_s >= 2.0)
}

fn hum(t_s: f64) -> f64 {
    (1..=7).map(|n| sine(60.0 * f64::from(n), t_s) * if n == 2 { 3.0 } else { 0.5 }).sum()
}

fn orders(t_s: f64) -> f64 {
    (1..=12).map(|n| sine(SPINDLE_HZ * f64::from(n), t_s) / f64::from(n).sqrt()).sum()
}

#[test]
fn a_growing_tone_is_chatter_at_any_gain_and_under_hum() {
    for (gain, hums) in [(1.0, 0.0), (1e-4, 0.0), (1e4, 1.0)] {
        for (hz, setup) in [(900.0, Setup::default()), (917.0, speed_only()), (157.0, with_job())] {
            let mut noise = noise(3);
            let value = |t| gain * (0.05 * noise() + hums * hum(t) + growth(t) * sine(hz, t));
            let heard = Recording::new(10_000.0, 6.0).with(ACCEL, value).play(&setup);
            let alarm = heard.one(Kind::Chatter, State::Raised);
            assert!((2.0..5.2).contains(&alarm.t_s), "{alarm:?}");
            assert!((alarm.number("frequency_hz").unwrap() - hz).abs() < 1.0, "{alarm:?}");
            assert!(alarm.text("evidence").unwrap().contains("growth"), "{alarm:?}");
            assert!(alarm.message.contains("Less sure without a baseline"));
            assert_eq!((heard.passes.len(), heard.passes[0].start_s), (1, 0.0));
        }
    }
}

#[test]
fn steady_lines_and_noise_are_not_chatter() {
    let signals: [fn(f64) -> f64; 5] = [
        |_| 0.0,
        hum,
        orders,
        |t_s| hum(t_s) + orders(t_s),
        |t_s| sine(47.3, t_s) + sine(1003.0, t_s),
    ];
    for signal in signals {
        let noiseless = Recording::new(10_000.0, 4.0).with(ACCEL, signal);
        for setup in [Setup::default(), speed_only(), with_job()] {
            shaking(4.0, signal).play(&setup).assert_no(Kind::Chatter);
            noiseless.play(&setup).assert_no(Kind::Chatter);
        }
    }
}

#[test]
fn orders_are_not_chatter_though_they_grow_or_the_set_speed_is_off() {
    cutting(|t_s| 30.0 * growth(t_s) * sine(7.0 * SPINDLE_HZ, t_s))
        .play(&with_job())
        .assert_no(Kind::Chatter);
    for error in [0.97, 1.0, 1.03] {
        cutting(|t_s| 8.0 * orders(error * t_s)).play(&with_job()).assert_no(Kind::Chatter);
        shaking(6.0, |t_s| orders(error * t_s)).play(&with_job()).assert_no(Kind::Chatter);
    }
}

#[test]
fn hum_or_a_pump_that_is_switched_on_is_not_chatter() {
    for hz in [100.0, 150.0, 360.0, 73.0] {
        let heard = shaking(6.0, |t_s| during(3.0, 9.0, t_s) * sine(hz, t_s)).play(&with_job());
        heard.assert_no(Kind::Chatter);
    }
}

#[test]
fn noise_in_a_lightly_damped_mode_is_not_chatter() {
    for (hz, damping) in [(157.0, 0.004), (157.0, 0.03), (900.0, 0.003), (900.0, 0.02)] {
        let (mut mode, mut noise) = (mode(hz, damping, 5000.0), noise(4));
        // It swells by 26 dB, as a shaft does while the tool leaves the tailstock.
        let value = |t_s: f64| mode(noise() * (0.05 + t_s / 10.0).min(1.0));
        Recording::new(5000.0, 60.0).with(ACCEL, value).play(&with_job()).assert_no(Kind::Chatter);
    }
}

#[test]
fn ringing_is_not_chatter() {
    let ring = |since_s: f64| {
        f64::from(since_s > 0.0) * (-6.0 * since_s.abs()).exp() * sine(157.0, since_s)
    };
    let shoulder = |t_s| 40.0 * during(4.0, 9.0, t_s);
    let heard =
        cutting(|t| 80.0 * ring(t - 1.0) + 50.0 * ring(t - 4.0) + shoulder(t)).play(&with_job());
    heard.assert_no(Kind::Chatter);

    let (mut bar, mut knock) = (mode(900.0, 0.02, 10_000.0), noise(5));
    let knocks =
        shaking(6.0, |t| 20.0 * ring(t - 2.0) + bar(50.0 * during(4.0, 4.003, t) * knock()));
    let good = shaking(3.0, |_| 0.0).play(&with_job());
    knocks.play(&with_baseline(with_job(), &good)).assert_no(Kind::Chatter);
}

#[test]
fn a_large_share_of_the_force_is_chatter_with_a_mode_and_a_remedy() {
    let heard =
        cutting(|t_s| 30.0 * during(0.0, 4.0, t_s) * sine(180.0 + 1.3, t_s)).play(&with_job());
    let alarm = heard.one(Kind::Chatter, State::Raised);
    assert!(alarm.t_s < 2.2, "{alarm:?}");
    assert!((alarm.number("level_rms").unwrap() / (30.0 / 2f64.sqrt()) - 1.0).abs() < 0.01);
    assert_eq!(alarm.text("mode"), Some("shaft"));
    assert!(alarm.number("remedy_depth_mm").unwrap() < 0.3, "{alarm:?}");
    assert!((4.0..5.5).contains(&heard.one(Kind::Chatter, State::Cleared).t_s));
}

#[test]
fn a_baseline_makes_it_sure_at_another_rate_and_without_its_hum() {
    let cut = |rate_hz: f64, hums: f64, loudness: f64| {
        let (mut bar, mut noise) = (mode(900.0, 0.05, rate_hz), noise(6));
        let density = (rate_hz / 1e4).sqrt();
        let value = |t_s| 0.1 * hums * hum(t_s) + 0.02 * density * loudness * bar(noise());
        Recording::new(rate_hz, 3.0).with(ACCEL, value)
    };
    for (good_hum, hums) in [(1.0, 0.0), (0.0, 1.0)] {
        let setup = with_baseline(speed_only(), &cut(8000.0, good_hum, 1.0).play(&speed_only()));
        cut(12_000.0, hums, 1.8).play(&setup).assert_no(Kind::Chatter);
        let heard = cut(12_000.0, hums, 6.0).play(&setup);
        let alarm = heard.one(Kind::Chatter, State::Raised);
        assert_eq!(alarm.confidence, Some(Confidence::High));
        assert!((alarm.number("over_baseline_db").unwrap() - 15.6).abs() < 2.0, "{alarm:?}");
    }
}

#[test]
fn what_the_good_cut_had_is_not_chatter() {
    let whine = shaking(4.0, |t_s| sine(157.0, t_s));
    let heard = whine.play(&with_job());
    heard.one(Kind::Chatter, State::Raised);
    whine.play(&with_baseline(with_job(), &heard)).assert_no(Kind::Chatter);
}

#[test]
fn large_bursts_of_which_none_lasts_are_never_good() {
    let burst = |t_s: f64| (-((t_s % 1.5 - 0.75) / 0.1).powi(2)).exp();
    let heard = cutting(|t_s| 40.0 * burst(t_s) * sine(93.0, t_s))
        .play(&Setup { rpm: Some(600.0), ..Setup::default() });
    assert_ne!(heard.passes[0].verdict, Verdict::Good);
}

#[test]
fn a_straight_line_that_might_be_a_pump_is_a_doubt_until_a_good_cut_has_it() {
    let whine = shaking(5.0, |t_s| sine(1003.0, t_s));
    let heard = whine.play(&speed_only());
    heard.assert_no(Kind::Chatter);
    let reasons = heard.one(Kind::Pass, State::Ended).text("reasons").unwrap();
    assert!(reasons.contains("1003 Hz") && reasons.contains("mark the pass"), "{reasons}");
    assert_eq!(whine.play(&with_baseline(speed_only(), &heard)).passes[0].verdict, Verdict::Good);
}

#[test]
fn a_slow_line_from_the_first_sample_is_chatter_if_it_beats_or_the_good_cut_lacked_it() {
    let slow = |value: fn(f64) -> f64| {
        let mut noise = noise(8);
        Recording::new(400.0, 8.0).with(ACCEL, |t_s| 0.05 * noise() + value(t_s))
    };
    slow(|t_s| sine(96.0, t_s) + 0.5 * sine(104.5, t_s))
        .play(&Setup::default())
        .one(Kind::Chatter, State::Raised);
    let setup = with_baseline(Setup::default(), &slow(|_| 0.0).play(&Setup::default()));
    slow(|t_s| sine(96.0, t_s)).play(&setup).one(Kind::Chatter, State::Raised);
}

#[test]
fn a_cut_too_short_to_show_chatter_is_not_called_good() {
    let verdict = |seconds, setup: &Setup| shaking(seconds, |_| 0.0).play(setup).passes[0].verdict;
    assert_eq!(verdict(0.6, &speed_only()), Verdict::Unsure);
    assert_eq!(verdict(1.0, &speed_only()), Verdict::Good);
    let good = shaking(3.0, |_| 0.0).play(&speed_only());
    assert_eq!(verdict(0.6, &with_baseline(speed_only(), &good)), Verdict::Good);
}

#[test]
fn spoiled_windows_raise_nothing_and_clear_nothing() {
    let tone = |t_s| growth(t_s) * sine(917.0, t_s);
    let lose = |t_s: f64| if (t_s * 100.0).fract() < 0.1 { f64::NAN } else { 0.0 };
    let gappy = shaking(6.0, |t_s| tone(t_s) + lose(t_s)).play(&speed_only());
    gappy.assert_no(Kind::Chatter);
    assert_eq!(gappy.passes[0].verdict, Verdict::Unsure);

    let mut clipped = shaking(6.0, |t_s| tone(t_s) + 5.0 * sine(50.0, t_s));
    clipped.range = 4.0;
    clipped.play(&speed_only()).assert_no(Kind::Chatter);

    let value = |t_s| match t_s {
        ..5.0 => tone(t_s),
        ..8.0 => lose(t_s),
        _ => 0.0,
    };
    let heard = shaking(11.0, value).play(&speed_only());
    assert!((8.5..10.0).contains(&heard.one(Kind::Chatter, State::Cleared).t_s));
}

#[test]
fn a_frame_lost_in_every_window_does_not_blind_it() {
    let lose = |t_s: f64| if (t_s * 4000.0).round() % 300.0 == 0.0 { f64::NAN } else { 0.0 };
    let heard = cutting(|t_s| 40.0 * growth(t_s) * sine(181.3, t_s) + lose(t_s)).play(&with_job());
    heard.one(Kind::Chatter, State::Raised);
}

#[test]
fn the_split_into_blocks_makes_no_difference() {
    let recording = cutting(|t_s| 40.0 * growth(t_s) * sine(181.3, t_s) + 9.0 * orders(t_s));
    let whole = recording.play_in_blocks(&with_job(), usize::MAX);
    whole.one(Kind::Chatter, State::Raised);
    for block_len in [1, 37, 4096] {
        assert!(recording.play_in_blocks(&with_job(), block_len) == whole, "blocks of {block_len}");
    }
}

#[test]
fn an_accelerometer_alone_finds_the_passes() {
    let passes = |timing: Timing, cuts: &[(f64, f64)]| {
        let mut noise = noise(7);
        let load = |t_s| cuts.iter().map(|&(from_s, to_s)| during(from_s, to_s, t_s)).sum::<f64>();
        let mut recording = shaking(10.0, |t_s| hum(t_s) + 0.4 * load(t_s) * noise());
        recording.timing = timing;
        let heard = recording.play(&speed_only());
        heard.assert_no(Kind::Chatter);
        heard.passes.iter().map(|pass| (pass.start_s, pass.end_s)).collect::<Vec<_>>()
    };
    let cases: [&[_]; 4] =
        [&[(2.0, 5.0), (7.0, 9.0)], &[(0.0, 4.0), (6.0, 10.0)], &[(2.0, 3.0)], &[(9.0, 10.0)]];
    for (cuts, timing) in cases.into_iter().flat_map(|c| [(c, Timing::Exact), (c, Timing::Host)]) {
        let found = passes(timing, cuts);
        let near =
            |(a, b): (&(f64, f64), &(f64, f64))| (a.0 - b.0).abs().max((a.1 - b.1).abs()) < 0.15;
        assert!(
            found.len() == cuts.len() && found.iter().zip(cuts).all(near),
            "{found:?} {cuts:?}"
        );
    }
    assert_eq!(passes(Timing::Host, &[]), []);
    assert_eq!(passes(Timing::Exact, &[]).len(), 1);
}
