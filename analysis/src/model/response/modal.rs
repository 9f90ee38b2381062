//! Fits a sum of modes to a receptance.
//!
//! Modes are added one at a time where the most is left unexplained, and after each, all are refined
//! together by Levenberg and Marquardt's method. That separates neighbours which overlap.

use nalgebra::{DMatrix, DVector};

use super::lines::ResponseLine;
use crate::model::oscillator::{Complex, Oscillator};

const MOST_MODES: usize = 12;
const MOST_STEPS: usize = 40;

/// A new mode must explain this share of what is left, and this many times a line's part of it.
const LEAST_GAIN: f64 = 0.04;
const LEAST_GAIN_LINES: f64 = 25.0;

/// A mean square of the weighted misses at which the fit is as good as any measurement.
const EXACT: f64 = 1e-3;

#[derive(Clone, Debug, Default)]
pub(super) struct ModalModel {
    pub(super) modes: Vec<Oscillator>,
    /// Modes far above the band act as a spring, and those far below it as a mass.
    pub(super) spring_um_per_n: f64,
    mass_um_hz2_per_n: f64,
}

impl ModalModel {
    pub(super) fn of_modes(&self, hz: f64) -> Complex {
        self.modes.iter().map(|mode| mode.receptance(hz)).sum()
    }

    pub(super) fn at(&self, hz: f64) -> Complex {
        self.of_modes(hz) + self.spring_um_per_n - self.mass_um_hz2_per_n / (hz * hz)
    }

    fn cost(&self, lines: &[ResponseLine]) -> f64 {
        lines.iter().map(|it| ((it.um_per_n - self.at(it.hz)) * it.weight).norm_sqr()).sum()
    }

    pub(super) fn fit(lines: &[ResponseLine]) -> Self {
        let mut model = Self::default();
        let mut cost = model.clone().refined(lines).cost(lines);
        while model.modes.len() < MOST_MODES && cost > EXACT * lines.len() as f64 {
            let mut larger = model.clone();
            larger.modes.extend(model.next_mode(lines));
            let larger = larger.refined(lines);
            let left = larger.cost(lines);
            let gain = LEAST_GAIN.max(LEAST_GAIN_LINES / (LEAST_GAIN_LINES + lines.len() as f64));
            if larger.modes.len() == model.modes.len() || left >= (1.0 - gain) * cost {
                break;
            }
            (model, cost) = (larger, left);
        }
        model.modes.sort_by(|a, b| a.frequency_hz.total_cmp(&b.frequency_hz));
        model
    }

    /// The one mode that best matches what is left. Only the imaginary part is compared, since it
    /// is confined to the mode's own neighbourhood.
    fn next_mode(&self, lines: &[ResponseLine]) -> Option<Oscillator> {
        let left: Vec<f64> = lines.iter().map(|it| (it.um_per_n - self.at(it.hz)).im).collect();
        let (lowest_hz, highest_hz) = (lines.first()?.hz, lines.last()?.hz);
        let mut best = (0.0, None);
        for damping_ratio in [0.002, 0.006, 0.02, 0.06, 0.18] {
            let mut frequency_hz = lowest_hz;
            while frequency_hz <= highest_hz {
                let shape = Oscillator { frequency_hz, compliance_um_per_n: 1.0, damping_ratio };
                let [from, to] = [-4.0, 4.0].map(|widths| {
                    lines
                        .partition_point(|it| it.hz < frequency_hz * (1.0 + widths * damping_ratio))
                });
                let (mut along, mut square) = (0.0, 0.0);
                for (line, left) in lines[from..to].iter().zip(&left[from..to]) {
                    let own = shape.receptance(line.hz).im * line.weight;
                    along += own * left * line.weight;
                    square += own * own;
                }
                if to - from >= 2 && along > 0.0 && along * along / square > best.0 {
                    let mode = Oscillator { compliance_um_per_n: along / square, ..shape };
                    best = (along * along / square, Some(mode));
                }
                frequency_hz *= 1.0 + damping_ratio / 2.0;
            }
        }
        best.1
    }

    pub(super) fn refined(mut self, lines: &[ResponseLine]) -> Self {
        let (mut cost, mut caution) = (self.cost(lines), 1e-3);
        for _ in 0..MOST_STEPS {
            let (normal, gradient) = self.normal_equations(lines);
            let before = cost;
            while cost == before && caution < 1e6 {
                let mut damped = normal.clone();
                damped.set_diagonal(&normal.diagonal().map(|it| it * (1.0 + caution) + 1e-30));
                let moved = damped.cholesky().map(|it| self.moved(&it.solve(&gradient)));
                match moved.map(|it| (it.cost(lines), it)).filter(|it| it.0 < cost) {
                    Some(better) => ((cost, self), caution) = (better, caution / 10.0),
                    None => caution *= 10.0,
                }
            }
            if cost >= (1.0 - 1e-4) * before {
                break;
            }
        }
        self
    }

    /// The unknowns are the spring, the mass, and the logarithms of each mode's three figures,
    /// which keeps those above zero.
    fn normal_equations(&self, lines: &[ResponseLine]) -> (DMatrix<f64>, DVector<f64>) {
        let count = 2 + 3 * self.modes.len();
        let (mut normal, mut gradient) = (vec![0.0; count * count], vec![0.0; count]);
        let mut slopes: Vec<Complex> = Vec::with_capacity(count);
        for line in lines {
            slopes.clear();
            slopes.extend([1.0, -1.0 / (line.hz * line.hz)].map(Complex::from));
            for mode in &self.modes {
                let (own, ratio) = (mode.receptance(line.hz), line.hz / mode.frequency_hz);
                let by_divisor = -own * own / mode.compliance_um_per_n;
                let friction = Complex::new(0.0, 2.0 * mode.damping_ratio * ratio);
                slopes.extend([
                    by_divisor * (2.0 * ratio * ratio - friction),
                    by_divisor * friction,
                    own,
                ]);
            }
            let miss = line.um_per_n - self.at(line.hz);
            for (row, slope) in slopes.iter().enumerate() {
                let Complex { re, im } = slope * (line.weight * line.weight);
                gradient[row] += re * miss.re + im * miss.im;
                for column in 0..=row {
                    normal[column * count + row] += re * slopes[column].re + im * slopes[column].im;
                }
            }
        }
        // Cholesky's method reads only the lower triangle.
        (DMatrix::from_vec(count, count, normal), DVector::from_vec(gradient))
    }

    fn moved(&self, step: &DVector<f64>) -> Self {
        let times = |at: usize| step[at].clamp(-1.0, 1.0).exp();
        let modes = self.modes.iter().zip((2..).step_by(3)).map(|(mode, at)| Oscillator {
            frequency_hz: (mode.frequency_hz * times(at)).clamp(1e-3, 1e7),
            damping_ratio: (mode.damping_ratio * times(at + 1)).clamp(5e-4, 0.7),
            compliance_um_per_n: mode.compliance_um_per_n * times(at + 2),
        });
        Self {
            modes: modes.collect(),
            spring_um_per_n: self.spring_um_per_n + step[0],
            mass_um_hz2_per_n: self.mass_um_hz2_per_n + step[1],
        }
    }
}
