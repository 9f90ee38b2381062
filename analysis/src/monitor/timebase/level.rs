//! Mean, spread and extremes of the samples of one tick.

/// Independent sums, which the compiler turns into vector arithmetic.
const LANES: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct TickLevel {
    pub(crate) mean: f64,
    /// About the mean.
    pub(crate) rms: f64,
    pub(crate) least: f64,
    pub(crate) most: f64,
}

impl TickLevel {
    /// A lone wild sample is left out: without a checksum, one lost byte turns 12.34 into 1234.
    pub(crate) fn of(samples: &[f32]) -> Option<Self> {
        let level = Self::of_all(samples)?;
        let wild = if level.most - level.mean > level.mean - level.least {
            level.most
        } else {
            level.least
        };
        // One sample among n equal ones holds (n - 1) / n of the variance.
        let others = (samples.len() - 1) as f64;
        if others < 4.0 || (wild - level.mean).powi(2) <= 0.95 * others * level.rms.powi(2) {
            return Some(level);
        }
        let rest: Vec<f32> = samples.iter().copied().filter(|&v| f64::from(v) != wild).collect();
        Self::of_all(&rest).or(Some(level))
    }

    /// The plain mean, of at least one sample.
    pub(crate) fn mean_of(samples: &[f32]) -> f64 {
        samples.iter().map(|&sample| f64::from(sample)).sum::<f64>() / samples.len() as f64
    }

    fn of_all(samples: &[f32]) -> Option<Self> {
        // Sums are taken about the first sample, so that a large offset costs no precision.
        let first = *samples.first()?;
        let (mut sum, mut squares) = ([0.0_f32; LANES], [0.0_f32; LANES]);
        let (mut least, mut most) = ([first; LANES], [first; LANES]);
        let mut take = |lane: usize, value: f32| {
            sum[lane] += value - first;
            squares[lane] += (value - first) * (value - first);
            least[lane] = if value < least[lane] { value } else { least[lane] };
            most[lane] = if value > most[lane] { value } else { most[lane] };
        };
        let (chunks, rest) = samples.as_chunks::<LANES>();
        for chunk in chunks {
            (0..LANES).for_each(|lane| take(lane, chunk[lane]));
        }
        rest.iter().enumerate().for_each(|(lane, &value)| take(lane, value));
        let per_sample =
            |lanes: [f32; LANES]| f64::from(lanes.iter().sum::<f32>()) / samples.len() as f64;
        let shift = per_sample(sum);
        Some(Self {
            mean: f64::from(first) + shift,
            rms: (per_sample(squares) - shift * shift).max(0.0).sqrt(),
            least: f64::from(least.into_iter().fold(first, f32::min)),
            most: f64::from(most.into_iter().fold(first, f32::max)),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sine_on_a_large_offset_has_its_closed_form_level() {
        let sine = |n: u8| 5000.0 + 3.0 * (f32::from(n) * std::f32::consts::TAU / 20.0).sin();
        let level = TickLevel::of(&(0..100).map(sine).collect::<Vec<_>>()).unwrap();
        assert!((level.mean - 5000.0).abs() < 1e-3);
        assert!((level.rms - 3.0 / 2f64.sqrt()).abs() < 1e-3);
        assert_eq!((level.least, level.most), (4997.0, 5003.0));
    }

    #[test]
    fn a_lost_decimal_point_does_not_move_the_mean() {
        let level = TickLevel::of(&[12.3, 12.4, 1234.0, 12.2, 12.3, 12.3]).unwrap();
        assert!((level.mean - 12.3).abs() < 1e-4);
    }
}
