//! The force law, as a plane through the logarithms.

use lathewatch_config::ForceLaw;
use nalgebra::{Matrix3, Vector3};
use serde::Serialize;

use super::fitting::{FitError, Trial, left_out, mean_error_percent, was_varied};

#[derive(Clone, Copy, Debug, Serialize)]
pub struct ForceFit {
    /// `None` for a factor that was never varied.
    pub depth_exponent: Option<f64>,
    pub feed_exponent: Option<f64>,
    pub speed_exponent: Option<f64>,
    pub mean_error_percent: f64,
    /// `None` when no run can be spared.
    pub left_out_error_percent: Option<f64>,
    pub rows: usize,
    pub runs: usize,
    /// With the assumed exponents in place of the unknown ones.
    pub law: ForceLaw,
}

/// Fits one component. `assumed` holds the exponents of depth, feed and speed that stand in for
/// any that the trials cannot show.
pub fn fit_force(trials: &[Trial], assumed: [f64; 3]) -> Result<ForceFit, FitError> {
    let varied = [0, 1, 2].map(|factor| was_varied(trials, factor));
    let needed = 1 + varied.iter().filter(|&&varied| varied).count();
    if trials.len() < needed {
        return Err(FitError::TooFewRows { found: trials.len(), needed });
    }
    let fit = |trials: &[Trial]| plane(trials, varied, assumed);
    let law = fit(trials).ok_or(FitError::Confounded)?;
    let predict = |law: &ForceLaw, trial: &Trial| {
        let [depth, feed, speed] = trial.conditions;
        law.force_n(depth, feed, speed)
    };
    let (runs, left_out_error_percent) = left_out(trials, fit, predict);
    Ok(ForceFit {
        depth_exponent: varied[0].then_some(law.depth_exponent),
        feed_exponent: varied[1].then_some(law.feed_exponent),
        speed_exponent: varied[2].then_some(law.speed_exponent),
        mean_error_percent: mean_error_percent(trials, |trial| predict(&law, trial)),
        left_out_error_percent,
        rows: trials.len(),
        runs,
        law,
    })
}

/// `None` when the factors that are to be fitted cannot be told apart.
fn plane(trials: &[Trial], varied: [bool; 3], assumed: [f64; 3]) -> Option<ForceLaw> {
    if (0..3).any(|factor| varied[factor] && !was_varied(trials, factor)) {
        return None;
    }
    let free = Vector3::from(varied.map(f64::from));
    let held = Vector3::repeat(1.0) - free;
    let fixed = Vector3::from(assumed).component_mul(&held);
    let points = trials.iter().map(|trial| {
        let logs = Vector3::from(trial.conditions.map(f64::ln));
        (logs.component_mul(&free), trial.measured.ln() - fixed.dot(&logs))
    });
    let count = trials.len() as f64;
    let mean_x = points.clone().map(|(x, _)| x).sum::<Vector3<f64>>() / count;
    let mean_y = points.clone().map(|(_, y)| y).sum::<f64>() / count;
    let (mut spread, mut trend) = (Matrix3::from_diagonal(&held), Vector3::zeros());
    for (x, y) in points {
        spread += (x - mean_x) * (x - mean_x).transpose();
        trend += (x - mean_x) * (y - mean_y);
    }
    // This is the determinant of the correlations: zero when one factor follows the others.
    if spread.determinant() < 1e-3 * spread.diagonal().product() {
        return None;
    }
    let slopes = spread.try_inverse()? * trend;
    let exponents = slopes + fixed;
    Some(ForceLaw {
        coefficient_n: (mean_y - slopes.dot(&mean_x)).exp(),
        depth_exponent: exponents[0],
        feed_exponent: exponents[1],
        speed_exponent: exponents[2],
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::assert_within;

    fn trial(depth: f64, feed: f64, speed: f64) -> Trial {
        let measured = 900.0 * depth.powf(0.8) * feed.powf(0.6) * speed.powf(-0.1);
        Trial { conditions: [depth, feed, speed], measured }
    }

    #[test]
    fn a_factor_that_was_never_varied_is_unknown_and_the_rest_are_fitted() {
        let trials =
            [(0.2, 0.1), (0.4, 0.1), (0.2, 0.3), (0.8, 0.2)].map(|(t, s)| trial(t, s, 90.0));
        let fit = fit_force(&trials, [1.0, 1.0, -0.3]).unwrap();
        assert_eq!((fit.speed_exponent, fit.law.speed_exponent), (None, -0.3));
        assert_within(1e-6, fit.depth_exponent.unwrap(), 0.8);
        assert_within(1e-6, fit.law.force_n(0.5, 0.15, 90.0), trial(0.5, 0.15, 90.0).measured);
    }

    #[test]
    fn factors_that_moved_together_are_refused() {
        let trials = [0.1, 0.2, 0.3, 0.4].map(|feed| trial(2.0 * feed, feed, 90.0));
        assert_eq!(fit_force(&trials, [0.0; 3]).unwrap_err(), FitError::Confounded);
    }

    #[test]
    fn repeats_of_a_run_are_left_out_with_it() {
        // Two runs at a time fix the line, and miss the third by a factor of 2, 4 or 4.
        let runs = [(1.0, 1.0), (2.0, 2.0), (4.0, 1.0)];
        let runs = runs.map(|(depth, measured)| Trial { conditions: [depth, 1.0, 1.0], measured });
        let fit = fit_force(&runs.repeat(5), [0.0; 3]).unwrap();
        assert_eq!((fit.rows, fit.runs), (15, 3));
        assert_within(1e-6, fit.left_out_error_percent.unwrap(), (300.0 + 50.0 + 300.0) / 3.0);
    }
}
