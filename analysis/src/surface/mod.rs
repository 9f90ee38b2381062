//! Surface metrology: roughness and waviness of a profile (ISO 4287, 4288, 13565-2 and 16610-21),
//! and roundness of a trace around the part (ISO 12181).

mod bearing;
mod circle;
mod cutoff;
mod filter;
mod parameters;
mod roundness;
#[cfg(test)]
mod tests;
mod waves;

use std::ops::Range;

use lathewatch_config::Profile;
use serde::Serialize;

pub(crate) use self::waves::share_at;
pub use self::{
    circle::Circle,
    parameters::Parameters,
    roundness::{Form, Harmonic, Roundness, RoundnessError},
    waves::Wave,
};

/// Fewer points in a sampling length give figures that mean nothing.
const LEAST_POINTS: usize = 10;
/// The share of a trace that may be missing, and is then bridged by straight lines.
const MOST_MISSING: f64 = 0.05;
/// A metre. Larger heights are in the wrong unit, and their fourth powers may overflow.
const MOST_HEIGHT_UM: f64 = 1e6;

/// How to evaluate a profile. What is `None` is chosen as the standards do.
#[derive(Clone, Copy, Debug, Default)]
pub struct Conditions {
    /// Between roughness and waviness. Zero leaves the profile unfiltered.
    pub cutoff_mm: Option<f64>,
    /// Between noise and roughness. Zero is none.
    pub short_cutoff_um: Option<f64>,
    /// The stretch to use, from the first point.
    pub from_mm: Option<f64>,
    pub to_mm: Option<f64>,
    pub level: Option<Level>,
    /// Left out at each end, where the filter runs off the trace.
    pub trim_mm: Option<f64>,
    /// How far below the highest peak Rmr is taken.
    pub rmr_depth_um: Option<f64>,
}

/// The form that is taken out of a profile before it is filtered.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Level {
    None,
    /// The least-squares line.
    Line,
    /// The least-squares parabola, for a trace across a radius.
    Arc,
}

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum SurfaceError {
    #[error("the profile has {0} points to evaluate, and at least {LEAST_POINTS} are needed")]
    TooFewPoints(usize),
    #[error("the step between points is {0} mm; it must lie between 0.01 nm and 100 mm")]
    Step(f64),
    #[error("the profile has heights of more than a metre; check their unit")]
    TooHigh,
    #[error("{0:.0} % of the profile is missing or out of range, and at most 5 % is bridged")]
    Missing(f64),
    #[error("{from_mm} to {to_mm} mm is not a stretch of this {length_mm:.3} mm trace")]
    Stretch { from_mm: f64, to_mm: f64, length_mm: f64 },
    #[error(
        "a cut-off of {cutoff_mm} mm needs a trace of {needed_mm:.3} mm, and this one is \
         {length_mm:.3} mm long"
    )]
    TooShort { cutoff_mm: f64, needed_mm: f64, length_mm: f64 },
    #[error(
        "a cut-off of {cutoff_mm} mm needs at least {LEAST_POINTS} points, and these are \
         {step_mm} mm apart"
    )]
    TooCoarse { cutoff_mm: f64, step_mm: f64 },
    #[error("the short cut-off of {0} um is not shorter than the cut-off and the trace")]
    ShortCutoff(f64),
}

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
    pub fn evaluate(profile: &Profile, conditions: &Conditions) -> Result<Self, SurfaceError> {
        let Profile { step_mm, filtered, .. } = *profile;
        let stretch = stretch(profile, conditions)?;
        let mut notes = Vec::new();
        let mut heights_um = bridged(&profile.heights_um[stretch.clone()], &mut notes)?;
        let usual_level = if filtered { Level::None } else { Level::Line };
        filter::level(&mut heights_um, conditions.level.unwrap_or(usual_level));

        let trace = Trace { heights_um: &heights_um, step_mm, filtered, conditions };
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
        let bearing = bearing::Curve::new(split.evaluated());
        let rmr_depth_um = conditions.rmr_depth_um.unwrap_or(bearing.total_height() / 2.0);
        bearing.describe(rmr_depth_um, &mut parameters);

        let Split { cutoff_mm, short_cutoff_um, roughness_um, mut waviness_um, evaluated, .. } =
            split;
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
fn stretch(profile: &Profile, conditions: &Conditions) -> Result<Range<usize>, SurfaceError> {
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

/// A levelled profile with no gaps.
struct Trace<'a> {
    heights_um: &'a [f64],
    step_mm: f64,
    filtered: bool,
    conditions: &'a Conditions,
}

/// A trace as roughness and waviness, at one cut-off.
struct Split {
    cutoff_mm: Option<f64>,
    short_cutoff_um: Option<f64>,
    roughness_um: Vec<f64>,
    waviness_um: Vec<f64>,
    /// A whole number of sampling lengths.
    evaluated: Range<usize>,
    sampling_len: usize,
}

impl Split {
    fn evaluated(&self) -> &[f64] {
        &self.roughness_um[self.evaluated.clone()]
    }
}

impl Trace<'_> {
    /// The points that count at this cut-off, and how many make a sampling length.
    fn layout(&self, cutoff_mm: Option<f64>) -> Result<(Range<usize>, usize), SurfaceError> {
        let (len, step_mm) = (self.heights_um.len(), self.step_mm);
        let usual_trim_mm = cutoff_mm.filter(|_| !self.filtered).unwrap_or(0.0);
        let trim_mm = self.conditions.trim_mm.unwrap_or(usual_trim_mm);
        let trim = ((trim_mm / step_mm).round() as usize).min(len / 2);
        let inner = len - 2 * trim;
        let Some(cutoff_mm) = cutoff_mm else {
            let layout = (inner >= LEAST_POINTS).then_some((trim..len - trim, inner));
            return layout.ok_or(SurfaceError::TooFewPoints(inner));
        };
        let nominal = cutoff_mm / step_mm;
        if nominal.round() < LEAST_POINTS as f64 {
            return Err(SurfaceError::TooCoarse { cutoff_mm, step_mm });
        }
        // Testers round each length down to whole points, so the last may fall a little short.
        let count = (inner as f64 / nominal + 0.01) as usize;
        if count == 0 {
            let (needed_mm, length_mm) = (cutoff_mm + 2.0 * trim_mm, len as f64 * step_mm);
            return Err(SurfaceError::TooShort { cutoff_mm, needed_mm, length_mm });
        }
        let sampling_len = (nominal.round() as usize).min(inner / count);
        Ok((trim..trim + count * sampling_len, sampling_len))
    }

    fn split(&self, cutoff_mm: Option<f64>) -> Result<Split, SurfaceError> {
        let (evaluated, sampling_len) = self.layout(cutoff_mm)?;
        let long_mm = cutoff_mm.filter(|_| !self.filtered);
        // Points further apart than half the short cut-off hold nothing that it would remove.
        let usual_short_um = long_mm.map(cutoff::short_um).filter(|um| *um >= 2e3 * self.step_mm);
        let short_cutoff_um = self.conditions.short_cutoff_um.or(usual_short_um);
        let short_cutoff_um = short_cutoff_um.filter(|&um| um > 0.0);

        let mut roughness_um = match short_cutoff_um.map(|um| (um, um / 1e3 / self.step_mm)) {
            Some((um, points)) if points >= sampling_len as f64 => {
                return Err(SurfaceError::ShortCutoff(um));
            }
            Some((_, points)) => filter::gaussian(self.heights_um, points),
            None => self.heights_um.to_vec(),
        };
        let waviness_um = long_mm.map(|mm| filter::gaussian(&roughness_um, mm / self.step_mm));
        let waviness_um = waviness_um.unwrap_or_default();
        roughness_um.iter_mut().zip(&waviness_um).for_each(|(height, mean)| *height -= mean);
        Ok(Split { cutoff_mm, short_cutoff_um, roughness_um, waviness_um, evaluated, sampling_len })
    }
}

/// Zero for no values.
pub(crate) fn mean(values: impl IntoIterator<Item = f64>) -> f64 {
    let (sum, count) = values.into_iter().fold((0.0, 0_usize), |(sum, n), x| (sum + x, n + 1));
    sum / count.max(1) as f64
}
