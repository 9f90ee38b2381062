//! What the user can choose about the evaluation of a profile.

/// How to evaluate a profile. What is `None` is chosen as the standards do.
#[derive(Clone, Copy, Debug, Default)]
pub struct SurfaceConditions {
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
