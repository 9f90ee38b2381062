//! Recurrences and tables, which keep powers and trigonometry out of the time step.

use std::f64::consts::TAU;

use nalgebra::Complex;
use rand::Rng;
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;

pub(crate) type Random = Xoshiro256PlusPlus;

#[inline(always)]
pub(crate) fn normal(random: &mut Random) -> f64 {
    random.sample(StandardNormal)
}

/// The point of the unit circle at this many turns.
pub(crate) fn phasor(turns: f64) -> Complex<f64> {
    let (sin, cos) = (TAU * turns.fract()).sin_cos();
    Complex::new(cos, sin)
}

/// A damped mass on a spring, whose position settles at the load.
///
/// The poles are exact and the load acts as an impulse at the step itself. A load held through the
/// step would lag by half of one, and that lag alone moves the border of chatter by a fifth.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Oscillator {
    pub(crate) position: f64,
    previous: f64,
    /// Of the position, the previous position and the load.
    weights: [f64; 3],
}

impl Oscillator {
    /// Sets the mode, and leaves its motion as it is.
    pub(crate) fn tune(&mut self, frequency_hz: f64, damping_ratio: f64, step_s: f64) {
        let angle = TAU * frequency_hz * step_s;
        let decay = (-damping_ratio * angle).exp();
        let first = 2.0 * decay * (angle * (1.0 - damping_ratio.powi(2)).max(0.0).sqrt()).cos();
        let second = -decay * decay;
        self.weights = [first, second, 1.0 - first - second];
    }

    #[inline]
    pub(crate) fn step(&mut self, load: f64) {
        let [first, second, gain] = self.weights;
        let next = first * self.position + second * self.previous + gain * load;
        self.previous = std::mem::replace(&mut self.position, next);
    }
}

/// Noise of unit variance, flat up to a corner frequency.
#[derive(Clone, Copy, Debug)]
pub(crate) struct SlowNoise {
    value: f64,
    memory: f64,
    novelty: f64,
}

impl SlowNoise {
    pub(crate) fn new(corner_hz: f64, step_s: f64) -> Self {
        let memory = (-TAU * corner_hz * step_s).exp();
        Self { value: 0.0, memory, novelty: (1.0 - memory * memory).sqrt() }
    }

    #[inline]
    pub(crate) fn step(&mut self, random: &mut Random) -> f64 {
        self.value = self.memory * self.value + self.novelty * normal(random);
        self.value
    }
}

/// Functions of a ratio that is usually near 1, tabulated. Past the table they go on straight.
#[derive(Debug)]
pub(crate) struct Curves<const N: usize> {
    table: Vec<[f64; N]>,
}

impl<const N: usize> Curves<N> {
    const PER_UNIT: usize = 256;
    const ROWS: usize = 6 * Self::PER_UNIT;

    pub(crate) fn new(values: impl Fn(f64) -> [f64; N]) -> Self {
        let row = |index| values(index as f64 / Self::PER_UNIT as f64);
        Self { table: (0..=Self::ROWS).map(row).collect() }
    }

    /// A ratio below zero counts as zero.
    #[inline]
    pub(crate) fn of(&self, ratio: f64) -> [f64; N] {
        let place = ratio.max(0.0) * Self::PER_UNIT as f64;
        let index = (place as u32 as usize).min(Self::ROWS - 1);
        let (mut values, above) = (self.table[index], &self.table[index + 1]);
        let part = place - index as f64;
        for n in 0..N {
            values[n] += (above[n] - values[n]) * part;
        }
        values
    }
}

/// What a tool left on the part, kept until the spindle brings it round again.
#[derive(Debug, Default)]
pub(crate) struct Wake {
    /// The spindle's turns, and the two values left there.
    left: std::collections::VecDeque<(f64, [f64; 2])>,
}

impl Wake {
    #[inline]
    pub(crate) fn leave(&mut self, turns: f64, values: [f64; 2]) {
        self.left.push_back((turns, values));
    }

    /// What was left at `turns`, which never decreases from call to call. Zero before the first.
    #[inline]
    pub(crate) fn meet(&mut self, turns: f64) -> [f64; 2] {
        while self.left.get(1).is_some_and(|next| next.0 <= turns) {
            self.left.pop_front();
        }
        match (self.left.front(), self.left.get(1)) {
            (Some(&(from, a)), Some(&(to, b))) if from <= turns => {
                let part = (turns - from) / (to - from);
                [a[0] + (b[0] - a[0]) * part, a[1] + (b[1] - a[1]) * part]
            }
            _ => [0.0; 2],
        }
    }
}
