//! Natural frequencies and damping from a recording of taps: the modes that most taps agree on.

use std::ops::RangeInclusive;

use serde::Serialize;

use super::{
    fitting::FitError,
    ring::{Decay, SAME_SHARE, rings},
};
use crate::model::solve::extremes;

/// Of the taps that rang the same mode, the medians.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct TapFit {
    pub natural_frequency_hz: f64,
    pub damping_ratio: f64,
    /// Of the envelope in the last third of a ring-down, predicted from the first two.
    pub left_out_error_percent: f64,
    pub taps: usize,
    pub taps_set_aside: usize,
    /// The least and the most of any one tap.
    pub damping_range: [f64; 2],
    /// A weaker mode below this one, which is then not the first.
    pub lower_mode_hz: Option<f64>,
}

/// One of the modes that the taps rang.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct TapMode {
    #[serde(flatten)]
    pub fit: TapFit,
    /// At the start of its ring-down, in the samples' unit.
    pub amplitude: f64,
}

/// Fits the strongest mode within `band_hz`. The samples may be in any unit.
pub fn fit_tap(
    samples: &[f32],
    rate_hz: f64,
    band_hz: RangeInclusive<f64>,
) -> Result<TapFit, FitError> {
    let spectral_height =
        |it: &TapMode| it.amplitude / (it.fit.damping_ratio * it.fit.natural_frequency_hz);
    let modes = fit_tap_modes(samples, rate_hz, band_hz)?.into_iter();
    let strongest = modes.max_by(|a, b| spectral_height(a).total_cmp(&spectral_height(b)));
    strongest.map(|mode| mode.fit).ok_or(FitError::NoDecay)
}

/// Fits every mode within `band_hz`: at least one, the lowest first. If that one has a
/// `lower_mode_hz`, something rings there whose decay could not be fitted.
pub fn fit_tap_modes(
    samples: &[f32],
    rate_hz: f64,
    band_hz: RangeInclusive<f64>,
) -> Result<Vec<TapMode>, FitError> {
    let present = samples.iter().filter(|sample| sample.is_finite());
    let mean = present.clone().map(|&it| f64::from(it)).sum::<f64>() / present.count() as f64;
    let signal: Vec<f32> =
        samples.iter().map(|&it| if it.is_finite() { it - mean as f32 } else { 0.0 }).collect();
    let rings = rings(&signal, rate_hz);
    if rings.is_empty() {
        return Err(FitError::NoTap);
    }
    let mut sightings: Vec<FadingLine> = Vec::new();
    for (tap, ring) in rings.iter().enumerate() {
        for hz in ring.lines_hz(&band_hz) {
            let decay = ring.decay(hz);
            if decay.is_some() || ring.fades(hz) {
                let hz = decay.map_or(hz, |it| it.natural_frequency_hz);
                sightings.push(FadingLine { tap, hz, decay });
            }
        }
    }
    sightings.sort_by(|a, b| a.hz.total_cmp(&b.hz));

    let (mut modes, mut lowest_hz) = (Vec::new(), None);
    for line in sightings.chunk_by(|a, b| b.hz < (1.0 + SAME_SHARE) * a.hz) {
        let of_tap = |tap| line.iter().filter(move |it| it.tap == tap);
        let taps = || 0..rings.len();
        // A stray knock rings other things than the taps do.
        if 2 * taps().filter(|&tap| of_tap(tap).next().is_some()).count() < rings.len() {
            continue;
        }
        let decays: Vec<_> = taps().filter_map(|tap| of_tap(tap).find_map(|it| it.decay)).collect();
        if !decays.is_empty() {
            modes.push(mode_of(&decays, rings.len(), lowest_hz));
        }
        lowest_hz.get_or_insert(line[line.len() / 2].hz);
    }
    if modes.is_empty() { Err(FitError::NoDecay) } else { Ok(modes) }
}

/// A line that fades in one tap.
struct FadingLine {
    tap: usize,
    hz: f64,
    decay: Option<Decay>,
}

fn mode_of(decays: &[Decay], all_taps: usize, lower_mode_hz: Option<f64>) -> TapMode {
    let median = |value: fn(&Decay) -> f64| {
        let mut values: Vec<f64> = decays.iter().map(value).collect();
        values.sort_by(f64::total_cmp);
        values[values.len() / 2].midpoint(values[(values.len() - 1) / 2])
    };
    let fit = TapFit {
        natural_frequency_hz: median(|it| it.natural_frequency_hz),
        damping_ratio: median(|it| it.damping_ratio),
        left_out_error_percent: median(|it| it.left_out_error_percent),
        taps: decays.len(),
        taps_set_aside: all_taps - decays.len(),
        damping_range: extremes(decays.iter().map(|it| it.damping_ratio)).into(),
        lower_mode_hz,
    };
    TapMode { fit, amplitude: median(|it| it.amplitude) }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use rand::{Rng, SeedableRng};
    use rand_xoshiro::Xoshiro256PlusPlus;

    use super::*;
    use crate::{model::assert_within, signal::Spectrum};

    /// Three seconds at 10 kHz with gravity, hum and noise, and a tap each second that rings
    /// `modes` of frequency, damping and amplitude.
    fn recording(modes: &[(f64, f64, f64)]) -> Vec<f32> {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(3);
        let sample = |n: i32| {
            let (t, since) = (f64::from(n) / 1e4, f64::from((n - 2130).max(0) % 10_000) / 1e4);
            let ringing = modes.iter().map(|&(hz, damping, amplitude)| {
                let phase = TAU * hz * since;
                amplitude
                    * (-damping * phase).exp()
                    * (phase * (1.0 - damping * damping).sqrt()).sin()
            });
            let noise = 0.01 * (TAU * 50.0 * t).sin() + random.random_range(-0.02..0.02);
            (9.81 + noise + ringing.sum::<f64>()) as f32
        };
        (0..30_000).map(sample).collect()
    }

    #[test]
    fn taps_give_frequency_and_damping_through_noise_and_a_second_mode() {
        for (hz, damping) in [(158.6, 0.03), (74.0, 0.012), (412.0, 0.07)] {
            let samples = recording(&[(hz, damping, 1.0), (4.0 * hz, damping, 0.5)]);
            let fit = fit_tap(&samples, 1e4, Spectrum::WHOLE).unwrap();
            assert_within(0.5, fit.natural_frequency_hz, hz);
            assert_within(5.0, fit.damping_ratio, damping);
            assert_eq!(fit.taps, 3);
        }
    }

    #[test]
    fn a_weaker_first_mode_is_pointed_out_and_can_be_chosen() {
        let samples = recording(&[(150.0, 0.03, 0.3), (600.0, 0.01, 1.0)]);
        let fit = |band_hz| fit_tap(&samples, 1e4, band_hz).unwrap();
        assert_within(5.0, fit(Spectrum::WHOLE).lower_mode_hz.unwrap(), 150.0);
        assert_within(5.0, fit(0.0..=300.0).damping_ratio, 0.03);
    }

    #[test]
    fn every_mode_is_listed_however_weak_the_first() {
        let cases: [&[(f64, f64, f64)]; 6] = [
            &[(34.0, 0.02, 0.1), (213.0, 0.02, 1.0)],
            &[(34.0, 0.02, 0.1), (213.0, 0.03, 10.0), (596.0, 0.02, 3.0)],
            &[(34.0, 0.05, 0.2), (136.0, 0.01, 5.0)],
            &[(90.0, 0.02, 3.0), (360.0, 0.02, 0.3), (2400.0, 0.01, 1.0)],
            &[(150.0, 0.01, 0.5), (185.0, 0.01, 1.0)],
            &[(200.0, 0.15, 5.0)],
        ];
        for truth in cases {
            let modes = fit_tap_modes(&recording(truth), 1e4, Spectrum::WHOLE).unwrap();
            assert_eq!(modes.len(), truth.len(), "{modes:#?}");
            for (mode, &(hz, damping, _)) in modes.iter().zip(truth) {
                assert_within(1.0, mode.fit.natural_frequency_hz, hz);
                assert_within(10.0, mode.fit.damping_ratio, damping);
            }
            assert_eq!(modes[0].fit.lower_mode_hz, None, "hum is no mode: {truth:?}");
            assert_within(25.0, modes[0].amplitude / truth[0].2, 0.9);
        }
    }

    #[test]
    fn a_lower_mode_that_the_next_tap_cuts_short_is_still_pointed_out() {
        let samples = recording(&[(34.0, 0.003, 0.1), (213.0, 0.02, 1.0)]);
        let modes = fit_tap_modes(&samples, 1e4, Spectrum::WHOLE).unwrap();
        assert_within(1.0, modes[0].fit.natural_frequency_hz, 213.0);
        assert_within(2.0, modes[0].fit.lower_mode_hz.unwrap(), 34.0);
    }

    #[test]
    fn noise_and_steady_tones_are_refused() {
        for samples in [recording(&[]), recording(&[(100.0, 0.0, 1.0)]), vec![], vec![f32::NAN; 99]]
        {
            assert!(fit_tap(&samples, 1e4, Spectrum::WHOLE).is_err());
        }
    }
}
