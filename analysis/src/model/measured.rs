//! A measured frequency response in the place of a modelled one.

use serde::Serialize;

use super::response::FrfFit;

/// Where a response was measured, radially.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(tag = "on", rename_all = "lowercase")]
#[non_exhaustive]
pub enum FrfPlace {
    /// On the mounted shaft, so far from the headstock. `None`: where the cut is softest.
    Shaft { at_mm: Option<f64> },
    /// On the tool's tip. Two tools are taken to be alike.
    Tool,
}

#[derive(Debug)]
pub(super) struct MeasuredPart {
    pub(super) fit: FrfFit,
    /// The modelled compliance where the shaft was measured; `None` for a tool.
    pub(super) shaft_um_per_n: Option<f64>,
}
