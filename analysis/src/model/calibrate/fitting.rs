//! What the fits share: their readings, their errors, and how each is tried on unseen runs.

use std::collections::BTreeMap;

use crate::model::solve::extremes;

/// Past this many runs, several are left out at a time.
const MOST_FOLDS: usize = 64;

/// A factor whose largest value is not this many times its smallest was never varied: such a
/// spread comes from a shrinking diameter or from rounding, and an exponent fitted to it is noise.
const LEAST_SPREAD: f64 = 1.05;

/// Measurements that cannot give what is asked.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
pub enum FitError {
    #[error("too few usable rows ({found}); the fit needs {needed} or more")]
    TooFewRows { found: usize, needed: usize },
    #[error("depth, feed and speed were not varied independently; add cuts that change one alone")]
    Confounded,
    #[error("no tap stands out of the noise; strike harder, and record some quiet after it")]
    NoTap,
    #[error("no tap rings down as one mode does; choose a band with --from-hz and --to-hz")]
    NoDecay,
}

/// One reading, with the depth (mm), feed (mm/rev) and speed (m/min) of its cut. All are above
/// zero; a condition that is not known is 1 in every trial.
#[derive(Clone, Copy, Debug)]
pub struct Trial {
    pub conditions: [f64; 3],
    pub measured: f64,
}

/// The mean error of a prediction, as a percentage of each reading.
pub(super) fn mean_error_percent(trials: &[Trial], predict: impl Fn(&Trial) -> f64) -> f64 {
    let errors = trials.iter().map(|trial| (predict(trial) / trial.measured - 1.0).abs());
    100.0 * errors.sum::<f64>() / trials.len() as f64
}

/// The number of runs, and the mean error when each in turn is predicted from the others. A run is
/// all the readings at one depth, feed and speed, since a repeat would give the answer away.
pub(super) fn left_out<Law>(
    trials: &[Trial],
    fit: impl Fn(&[Trial]) -> Option<Law>,
    predict: impl Fn(&Law, &Trial) -> f64,
) -> (usize, Option<f64>) {
    let mut runs = BTreeMap::new();
    let mut folds = Vec::new();
    for trial in trials {
        let next = runs.len();
        folds.push(*runs.entry(trial.conditions.map(f64::to_bits)).or_insert(next) % MOST_FOLDS);
    }
    let (mut sum, mut count) = (0.0, 0);
    for fold in 0..runs.len().min(MOST_FOLDS) {
        let part = |inside: bool| -> Vec<Trial> {
            let chosen = trials.iter().zip(&folds).filter(|&(_, &of)| (of == fold) == inside);
            chosen.map(|(trial, _)| *trial).collect()
        };
        let (seen, unseen) = (part(false), part(true));
        if let Some(law) = (!seen.is_empty()).then(|| fit(&seen)).flatten() {
            sum += mean_error_percent(&unseen, |trial| predict(&law, trial)) * unseen.len() as f64;
            count += unseen.len();
        }
    }
    (runs.len(), (count > 0).then(|| sum / count as f64))
}

/// The intercept and slope of the least-squares line through `(x, y, weight)`.
pub(super) fn line(points: impl Iterator<Item = (f64, f64, f64)> + Clone) -> (f64, f64) {
    let sum = |term: &dyn Fn(f64, f64) -> f64| {
        points.clone().map(|(x, y, weight)| weight * term(x, y)).sum::<f64>()
    };
    let weight = sum(&|_, _| 1.0);
    let (mean_x, mean_y) = (sum(&|x, _| x) / weight, sum(&|_, y| y) / weight);
    let slope = sum(&|x, y| (x - mean_x) * (y - mean_y)) / sum(&|x, _| (x - mean_x).powi(2));
    (mean_y - slope * mean_x, slope)
}

pub(super) fn was_varied(trials: &[Trial], factor: usize) -> bool {
    let (least, most) = extremes(trials.iter().map(|it| it.conditions[factor]));
    most >= LEAST_SPREAD * least
}
