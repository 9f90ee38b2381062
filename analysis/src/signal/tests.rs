use std::f64::consts::{SQRT_2, TAU};

use proptest::{prelude::*, test_runner::RngSeed};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::*;

const RATE_HZ: f64 = 10_000.0;

fn sine(count: usize, hz: f64, amplitude: f64, phase: f64, offset: f64) -> Vec<f32> {
    let at = |n: usize| offset + amplitude * (TAU * hz * n as f64 / RATE_HZ + phase).sin();
    (0..count).map(|n| at(n) as f32).collect()
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 128,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn a_sine_comes_out_within_one_percent_and_a_tenth_of_a_bin(
        len in prop::sample::select(vec![128, 375, 1000, 1024, 4096]),
        place in 0.0..1.0,
        decades in -4.0..4.0,
        phase in 0.0..TAU,
        offset in -1000.0..1000.0,
    ) {
        let step_hz = RATE_HZ / len as f64;
        let hz = (3.0 + place * (len / 2 - 6) as f64) * step_hz;
        let amplitude = 10f64.powf(decades);
        let mut transform = Transform::new(len);
        let samples = sine(len, hz, amplitude, phase, offset * amplitude);
        let spectrum = transform.spectrum(&samples, RATE_HZ);
        let peak = spectrum.peak(Spectrum::WHOLE).unwrap();
        prop_assert!((peak.frequency_hz - hz).abs() < 0.1 * step_hz);
        prop_assert!((peak.amplitude / amplitude - 1.0).abs() < 0.01);
        prop_assert!((spectrum.rms(Spectrum::WHOLE) * SQRT_2 / amplitude - 1.0).abs() < 0.01);
    }

    #[test]
    fn the_mean_does_not_depend_on_how_the_samples_are_split(chunk in 1..3000_usize) {
        let samples = sine(9000, 917.0, 2.0, 0.0, 5.0);
        let mut whole = MeanSpectrum::with_window(RATE_HZ, 128);
        let mut split = whole.clone();
        whole.extend(samples.iter().copied());
        samples.chunks(chunk).for_each(|chunk| split.extend(chunk.iter().copied()));
        prop_assert_eq!(whole.spectrum().unwrap().power, split.spectrum().unwrap().power);
    }
}

#[test]
fn a_band_holds_its_share_of_white_noise() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    let mut mean = MeanSpectrum::with_window(RATE_HZ, 512);
    mean.extend((0..200_000).map(|_| rng.random_range(-1.0..1.0)));
    // Uniform noise has a mean square of a third, and the band is a quarter of the spectrum.
    let rms = mean.spectrum().unwrap().rms(1001.0..=2251.0);
    assert!((rms * 12f64.sqrt() - 1.0).abs() < 0.01, "{rms}");
}

#[test]
fn the_higher_line_wins_though_it_falls_between_bins() {
    let (on, between) = (sine(1000, 500.0, 1.0, 0.0, 0.0), sine(1000, 905.0, 1.1, 0.0, 0.0));
    let samples: Vec<f32> = on.iter().zip(between).map(|(on, between)| on + between).collect();
    let mut transform = Transform::new(1000);
    let spectrum = transform.spectrum(&samples, RATE_HZ);
    assert_eq!(spectrum.peak(Spectrum::WHOLE).unwrap().frequency_hz.round(), 905.0);
    assert_eq!(spectrum.peak(0.0..=700.0).unwrap().frequency_hz.round(), 500.0);
}

#[test]
fn short_flat_and_broken_signals_are_no_error() {
    let peak_hz = |samples: Vec<f32>| {
        let mut mean = MeanSpectrum::new(RATE_HZ);
        mean.extend(samples);
        mean.peak_hz()
    };
    assert_eq!(peak_hz(vec![1.0, 2.0, 3.0]), None);
    assert_eq!(peak_hz(vec![4.0; 20_000]), None);
    assert_eq!(peak_hz(vec![f32::NAN; 100]), None);
    assert!((peak_hz(sine(301, 440.0, 1.0, 0.0, 0.0)).unwrap() - 440.0).abs() < 1.0);
    let mut broken = sine(30_000, 440.0, 1.0, 0.0, 0.0);
    broken[100] = f32::NAN;
    assert!((peak_hz(broken).unwrap() - 440.0).abs() < 0.1);
}
