//! Why a profile or a roundness trace cannot be evaluated.

/// Fewer points in a sampling length give figures that mean nothing.
pub(super) const LEAST_POINTS: usize = 10;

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

#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
pub enum RoundnessError {
    #[error("a circle needs at least 3 points, and there are {0}")]
    TooFewPoints(usize),
    #[error("the points lie on one line, so no circle fits them")]
    Straight,
    #[error("some values are missing or far too large; check their unit")]
    OutOfRange,
    #[error("the angles cover only {0:.1} degrees; check that they are not in radians")]
    Narrow(f64),
}
