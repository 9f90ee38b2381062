//! From a raw profile to its parameters.

use std::ops::Range;

use lathewatch_config::Profile;
use serde::Serialize;

use super::{
    Level, Parameters, SurfaceConditions, SurfaceError, Wave, bearing, cutoff,
    error::LEAST_POINTS,
    filter,
    split::{LevelledProfile, SplitProfile},
    waves,
};

/// The share of a trace that may be missing, and is then bridged by straight lines.
const MOST_MISSING: f64 = 0.05;

/// A metre. Larger heights are in the wrong unit, and their fourth powers may overflow.
const MOST_HEIGHT_UM: f64 = 1e6;

/// An evaluated profile.
#[derive(Clone, Debug, Serialize)]
pub struct Surface {
    #[serde(flatten)]
    pub parameters: Parameters,
    /// `None` for a profile that was left unfiltered.
    pub cutoff_mm: Option<f64>,
    pub short_cutoff_um: Option<f64>,
    pub sampling_lengths: usize,
    pub evaluation_length_mm: f64,
    pub rmr_depth_um: f64,
    /// The strongest first.
    pub waves: Vec<Wave>,
    /// Where the evaluation departs from the standards.
    pub notes: Vec<String>,
    #[serde(skip)]
    pub curves: Curves,
}

/// What the parameters were taken from.
#[derive(Clone, Debug)]
pub struct Curves {
    /// Of the first point, along the trace.
    pub start_mm: f64,
    pub step_mm: f64,
    pub roughness_um: Vec<f64>,
    /// Empty unless the profile was filtered here.
    pub waviness_um: Vec<f64>,
    /// The points that count.
    pub evaluated: Range<usize>,
    /// The height at which the material ratio is 0, 1 .. 100 %.
    pub bearing_um: Vec<f64>,
}

impl Surface {
    pub fn evaluate(
        profile: &Profile,
        conditions: &SurfaceConditions,
    ) -> Result<Self, SurfaceError> {
        let Profile { step_mm, filtered, .. } = *profile;
        let stretch = stretch(profile, conditions)?;
        let mut notes = Vec::new();
        let mut heights_um = bridged(&profile.heights_um[stretch.clone()], &mut notes)?;
        let usual_level = if filtered { Level::None } else { Level::Line };
        filter::level(&mut heights_um, conditions.level.unwrap_or(usual_level));

        let trace = LevelledProfile { heights_um: &heights_um, step_mm, filtered, conditions };
        let split = match conditions.cutoff_mm {
            Some(cutoff_mm) => trace.split((cutoff_mm > 0.0).then_some(cutoff_mm))?,
            None => cutoff::choose(&trace, &mut notes)?,
        };
        let sampling_lengths = split.evaluated.len() / split.sampling_len;
        if split.cutoff_mm.is_some() && sampling_lengths < 5 {
            notes.push(format!(
                "The trace holds {sampling_lengths} of the usual 5 sampling lengths, so the figures \
                 scatter more from place to place."
            ));
        }

        let mut parameters =
            Parameters::of_roughness(split.evaluated(), split.sampling_len, step_mm);
        let bearing = bearing::BearingCurve::new(split.evaluated());
        let rmr_depth_um = conditions.rmr_depth_um.unwrap_or(bearing.total_height() / 2.0);
        bearing.describe(rmr_depth_um, &mut parameters);

        let SplitProfile {
            cutoff_mm,
            short_cutoff_um,
            roughness_um,
            mut waviness_um,
            evaluated,
            ..
        } = split;
        if !waviness_um.is_empty() {
            if conditions.level.is_none() {
                filter::level_to_narrowest(&mut waviness_um, evaluated.clone());
            }
            parameters.add_waviness(&waviness_um[evaluated.clone()]);
        }
        Ok(Self {
            parameters,
            cutoff_mm,
            short_cutoff_um,
            sampling_lengths,
            evaluation_length_mm: evaluated.len() as f64 * step_mm,
            rmr_depth_um,
            waves: waves::strongest(&heights_um, step_mm),
            notes,
            curves: Curves {
                start_mm: stretch.start as f64 * step_mm,
                step_mm,
                roughness_um,
                waviness_um,
                evaluated,
                bearing_um: bearing.by_percent(),
            },
        })
    }
}

/// The main waves of raw heights; none if they cannot be evaluated.
pub(crate) fn waves_of(heights_um: &[f64], step_mm: f64) -> Vec<Wave> {
    match bridged(heights_um, &mut Vec::new()) {
        Ok(mut heights_um) if heights_um.len() >= LEAST_POINTS => {
            filter::level(&mut heights_um, Level::Line);
            waves::strongest(&heights_um, step_mm)
        }
        _ => Vec::new(),
    }
}

/// The points that the conditions ask for.
fn stretch(
    profile: &Profile,
    conditions: &SurfaceConditions,
) -> Result<Range<usize>, SurfaceError> {
    let (len, step_mm) = (profile.heights_um.len(), profile.step_mm);
    if len < LEAST_POINTS {
        return Err(SurfaceError::TooFewPoints(len));
    }
    if !(1e-8..=100.0).contains(&step_mm) {
        return Err(SurfaceError::Step(step_mm));
    }
    let length_mm = len as f64 * step_mm;
    let (from_mm, to_mm) =
        (conditions.from_mm.unwrap_or(0.0), conditions.to_mm.unwrap_or(length_mm));
    if !(0.0..to_mm).contains(&from_mm) || to_mm > length_mm + step_mm {
        return Err(SurfaceError::Stretch { from_mm, to_mm, length_mm });
    }
    let index = |x_mm: f64| ((x_mm / step_mm).round() as usize).min(len - 1);
    let stretch = index(from_mm)..index(to_mm) + 1;
    if stretch.len() < LEAST_POINTS {
        return Err(SurfaceError::TooFewPoints(stretch.len()));
    }
    Ok(stretch)
}

/// The heights, with straight lines across the missing ones.
fn bridged(heights_um: &[f64], notes: &mut Vec<String>) -> Result<Vec<f64>, SurfaceError> {
    if heights_um.iter().any(|height| height.abs() > MOST_HEIGHT_UM) {
        return Err(SurfaceError::TooHigh);
    }
    let missing = heights_um.iter().filter(|height| height.is_nan()).count();
    let share = missing as f64 / heights_um.len() as f64;
    if share > MOST_MISSING {
        return Err(SurfaceError::Missing(100.0 * share));
    }
    if missing > 0 {
        notes.push(format!("Points missing and bridged by straight lines: {missing}."));
    }
    let mut whole: Vec<f64> = Vec::with_capacity(heights_um.len());
    for run in heights_um.chunk_by(|a, b| a.is_nan() == b.is_nan()) {
        if run[0].is_nan() {
            let after = heights_um.get(whole.len() + run.len()).copied();
            let before = whole.last().copied().or(after).unwrap_or(0.0);
            let rise = (after.unwrap_or(before) - before) / (run.len() + 1) as f64;
            whole.extend((1..=run.len()).map(|n| before + rise * n as f64));
        } else {
            whole.extend_from_slice(run);
        }
    }
    Ok(whole)
}
