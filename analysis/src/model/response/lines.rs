//! Makes the lines of a measured response fit for use: drops the poor ones, and settles the sign.

use crate::model::oscillator::Complex;

/// Under this, noise or a second input makes a fifth of the response.
pub(super) const LEAST_COHERENCE: f64 = 0.8;

/// Lines closer than this share of their frequency are averaged. The sharpest mode of a machine is
/// ten times as wide, and the work is then bounded however fine the measurement.
const FINEST_SHARE: f64 = 5e-4;

/// The noise and the level at a line are judged from this many lines on each side.
const LINES_ABOUT: usize = 12;

/// Noise alone comes to about 1.
const MOST_NOISE_SHARE: f64 = 0.35;

/// The error that is allowed for at a line without noise, as a share of its level and of the peak.
const LEVEL_SHARE: f64 = 0.03;
const PEAK_SHARE: f64 = 1e-3;

#[derive(Clone, Copy, Debug)]
pub(super) struct ResponseLine {
    pub(super) hz: f64,
    pub(super) um_per_n: Complex,
    /// One over the error that is expected of it.
    pub(super) weight: f64,
}

/// `lines` must rise in frequency.
pub(super) fn averaged(lines: &[(f64, Complex)]) -> Vec<(f64, Complex)> {
    let bin = |hz: f64| (hz.ln() / FINEST_SHARE).floor();
    let mean = |run: &[(f64, Complex)]| {
        let count = run.len() as f64;
        let sum = run.iter().fold((0.0, Complex::ZERO), |sum, it| (sum.0 + it.0, sum.1 + it.1));
        (sum.0 / count, sum.1 / count)
    };
    lines.chunk_by(|a, b| bin(a.0) == bin(b.0)).map(mean).collect()
}

fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.collect();
    values.sort_by(f64::total_cmp);
    values.get(values.len() / 2).copied().unwrap_or(0.0)
}

/// Hum lifts one line alone. A mode, however sharp, also lifts its flanks, and in opposite senses.
fn is_spike(lines: &[(f64, Complex)], at: usize, level: f64) -> bool {
    let Some(&[(_, low), (_, own), (_, high)]) = lines.get(at.saturating_sub(1)..at + 2) else {
        return false;
    };
    (own - (low + high) / 2.0).norm() > level.max(5.0 * (high - low).norm())
}

/// The lines that stand out of the noise. An accelerometer's noise, integrated twice, would
/// otherwise pass for a very soft structure at the lowest frequencies.
pub(super) fn clear_of_noise(lines: &[(f64, Complex)]) -> Vec<ResponseLine> {
    let judged = lines.iter().enumerate().filter_map(|(at, &(hz, value))| {
        let about = &lines[at.saturating_sub(LINES_ABOUT)..lines.len().min(at + LINES_ABOUT + 1)];
        // The response itself is smooth, so its second differences are noise.
        let bends = about.windows(3).map(|it| (it[0].1 - 2.0 * it[1].1 + it[2].1).norm());
        let noise = median(bends) / 6f64.sqrt();
        let level = median(about.iter().map(|it| it.1.norm()));
        let is_clear = noise < MOST_NOISE_SHARE * level && !is_spike(lines, at, level);
        is_clear.then_some((hz, value, noise.hypot(LEVEL_SHARE * level)))
    });
    let judged: Vec<_> = judged.collect();
    let floor = PEAK_SHARE * judged.iter().map(|it| it.1.norm()).fold(0.0, f64::max);
    let line = |(hz, um_per_n, error): (f64, Complex, f64)| {
        let error = error.hypot(floor).hypot(LEVEL_SHARE * um_per_n.norm());
        ResponseLine { hz, um_per_n, weight: 1.0 / error }
    };
    judged.into_iter().map(line).collect()
}

/// Whether the phase rises through the modes. That of a real structure falls, whichever way the
/// sensor points, so such a file counts a lag as positive.
pub(super) fn phase_rises(lines: &[ResponseLine]) -> bool {
    let swept = |pair: &[ResponseLine]| {
        (pair[1].um_per_n * pair[0].um_per_n.conj()).im * pair[0].hz * pair[1].hz
    };
    lines.windows(2).map(swept).sum::<f64>() > 0.0
}

/// A structure takes energy from a force at every frequency. This is 1 for a response that shows
/// so, -1 for one of the wrong sign, and near 0 for one that is not a receptance at the force.
pub(super) fn passivity(lines: &[ResponseLine]) -> f64 {
    let powers = lines.iter().map(|it| -it.um_per_n.im * it.um_per_n.norm() * it.hz * it.hz);
    powers.clone().sum::<f64>() / powers.map(f64::abs).sum::<f64>()
}
