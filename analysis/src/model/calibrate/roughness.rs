//! Measured Rz as a straight line in the cusp that the nose leaves.

use lathewatch_config::{RoughnessLaw, Tool};
use serde::Serialize;

use super::fitting::{FitError, Trial, left_out, line, mean_error_percent, was_varied};
use crate::model::roughness::cusp_um;

const FEED: usize = 1;

#[derive(Clone, Copy, Debug, Serialize)]
pub struct RoughnessFit {
    pub law: RoughnessLaw,
    /// With a single feed, the law says nothing of others.
    pub feed_varied: bool,
    pub mean_error_percent: f64,
    /// `None` when no run can be spared.
    pub left_out_error_percent: Option<f64>,
    /// Of the cusp alone, which is about feed^2 / 8r.
    pub kinematic_error_percent: f64,
    pub rows: usize,
    pub runs: usize,
}

/// `pitch_per_feed` is the distance between marks over the feed: a half in feed division.
pub fn fit_roughness(
    trials: &[Trial],
    tool: &Tool,
    pitch_per_feed: f64,
) -> Result<RoughnessFit, FitError> {
    if trials.is_empty() {
        return Err(FitError::TooFewRows { found: 0, needed: 1 });
    }
    let cusp = |trial: &Trial| cusp_um(tool, pitch_per_feed * trial.conditions[FEED]);
    let fit = |trials: &[Trial]| {
        let count = trials.len() as f64;
        let mean_cusp = trials.iter().map(cusp).sum::<f64>() / count;
        let mean_rz = trials.iter().map(|trial| trial.measured).sum::<f64>() / count;
        let points = trials.iter().map(|trial| (cusp(trial), trial.measured, 1.0));
        let slope = if was_varied(trials, FEED) { line(points).1 } else { 1.0 };
        // Neither term may be negative, or a finer feed would be given an Rz below zero.
        let cusp_factor = slope.min(mean_rz / mean_cusp).max(0.0);
        RoughnessLaw { cusp_factor, offset_um: (mean_rz - cusp_factor * mean_cusp).max(0.0) }
    };
    let predict = |law: &RoughnessLaw, trial: &Trial| law.rz_um(cusp(trial));
    let law = fit(trials);
    let (runs, left_out_error_percent) = left_out(trials, |seen| Some(fit(seen)), predict);
    Ok(RoughnessFit {
        law,
        feed_varied: was_varied(trials, FEED),
        mean_error_percent: mean_error_percent(trials, |trial| predict(&law, trial)),
        left_out_error_percent,
        kinematic_error_percent: mean_error_percent(trials, cusp),
        rows: trials.len(),
        runs,
    })
}

#[test]
fn a_line_in_the_cusp_is_recovered() {
    let trials = [0.05, 0.1, 0.15, 0.2].map(|feed: f64| Trial {
        conditions: [1.0, feed, 1.0],
        measured: 1.5 * 1e3 * feed * feed / 8.0 + 2.0,
    });
    let fit = fit_roughness(&trials, &Tool::default(), 1.0).unwrap();
    crate::model::assert_within(0.5, fit.law.cusp_factor, 1.5);
    crate::model::assert_within(0.5, fit.law.offset_um, 2.0);
    assert!(fit.left_out_error_percent.unwrap() < 0.5);
}
