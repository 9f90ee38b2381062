//! How a force channel's zero moves by itself, from its readings while nothing cuts.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

/// A sound charge amplifier drifts by about this much. It is believed until more is seen.
const USUAL_N_PER_S: f64 = 0.05;
/// The rate itself wanders by the usual amount in about this time, as the amplifier warms.
const WANDER_S: f64 = 3600.0;
/// A cut leaves the zero about this far from where it was: heat, hysteresis, a chip on the tool.
const CUT_LEAVES_N: f64 = 1.0;
/// A change that is this many standard deviations from the expected one is a knock or a reset.
const OUTLIER: f64 = 4.0;
/// The zero is in doubt by this many standard deviations of the rate.
const DOUBT: f64 = 3.0;
/// A drift is a fault from this rate on.
const FAULTY_N_PER_S: f64 = 0.5;
/// The rates between four readings must agree within this share to be a drift, and not a step.
const AGREEMENT: f64 = 0.35;
/// Noise makes four readings agree now and then, but it does not move them by this many times itself.
const NOISES: f64 = 8.0;

/// The mean of an idle stretch, as the sensor gave it.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct IdleReading {
    pub(crate) t_s: f64,
    pub(crate) span_s: f64,
    pub(crate) mean_n: f64,
    /// The standard deviation of that mean.
    pub(crate) noise_n: f64,
}

/// The slow drift that every sensor has. A long, light cut is lost in it unless it is allowed for.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct SlowDrift {
    pub(crate) n_per_s: f64,
    variance: f64,
    /// The last idle reading, as `(t_s, raw force)`.
    last: Option<(f64, f64)>,
}

impl Default for SlowDrift {
    fn default() -> Self {
        Self { n_per_s: 0.0, variance: USUAL_N_PER_S.powi(2), last: None }
    }
}

impl SlowDrift {
    /// A Kalman filter whose one state is the rate.
    pub(crate) fn observe(&mut self, IdleReading { t_s, span_s, mean_n, noise_n }: IdleReading) {
        let Some((then_s, then_n)) = self.last.replace((t_s, mean_n)) else { return };
        let (over_s, usual) = ((t_s - then_s).max(span_s), USUAL_N_PER_S.powi(2));
        self.variance = (self.variance + usual * over_s / WANDER_S).min(usual);
        let left_n = if over_s > 1.5 * span_s { CUT_LEAVES_N } else { 0.0 };
        let spread = self.variance + (2.0 * noise_n.powi(2) + left_n.powi(2)) / over_s.powi(2);
        let surprise = (mean_n - then_n) / over_s - self.n_per_s;
        if surprise.abs() <= (OUTLIER * spread.sqrt()).max(FAULTY_N_PER_S / 2.0) {
            let gain = self.variance / spread;
            self.n_per_s += gain * surprise;
            self.variance *= 1.0 - gain;
        }
    }

    /// How fast the doubt about the zero grows while it cannot be seen.
    pub(crate) fn doubt_n_per_s(&self) -> f64 {
        DOUBT * self.variance.sqrt()
    }
}

/// A drift that is fast enough to be a fault. It goes on at one rate, through passes too. A step,
/// such as a reset, does not.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct FastDrift {
    pub(crate) n_per_s: Option<f64>,
    readings: VecDeque<IdleReading>,
}

impl FastDrift {
    /// `None` until there are readings enough to tell.
    pub(crate) fn is_drifting(&self) -> Option<bool> {
        (self.readings.len() == 4).then_some(self.n_per_s.is_some())
    }

    pub(crate) fn observe(&mut self, reading: IdleReading) {
        self.readings.push_back(reading);
        self.readings.drain(..self.readings.len().saturating_sub(4));
        let [a, b, c, d] = *self.readings.make_contiguous() else { return };
        let rate =
            |from: IdleReading, to: IdleReading| (to.mean_n - from.mean_n) / (to.t_s - from.t_s);
        let noise_n = [a, b, c, d].iter().map(|it| it.noise_n).fold(0.0, f64::hypot) / 2.0;
        let (overall, rates) = (rate(a, d), [rate(a, b), rate(b, c), rate(c, d)]);
        let is_even = rates.iter().all(|rate| (rate / overall - 1.0).abs() < AGREEMENT);
        if overall.abs() > FAULTY_N_PER_S
            && is_even
            && (d.mean_n - a.mean_n).abs() > NOISES * noise_n
        {
            self.n_per_s = Some(overall);
        } else if rates.iter().all(|rate| rate.abs() < FAULTY_N_PER_S / 2.0) {
            self.n_per_s = None;
        }
    }
}

/// Both drifts of one channel, which one monitor hands to the next.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Drift {
    pub(crate) slow: SlowDrift,
    pub(crate) fast: FastDrift,
}

impl Drift {
    pub(crate) fn n_per_s(&self) -> f64 {
        self.fast.n_per_s.unwrap_or(self.slow.n_per_s)
    }
}
