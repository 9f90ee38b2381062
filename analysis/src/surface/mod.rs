//! Surface metrology: roughness and waviness of a profile (ISO 4287, 4288, 13565-2 and 16610-21),
//! and roundness of a trace around the part (ISO 12181).

mod bearing;
mod circle;
mod conditions;
mod cutoff;
mod error;
mod evaluation;
mod filter;
mod mean;
mod parameters;
mod roundness;
mod split;
#[cfg(test)]
mod tests;
mod waves;

pub use self::{
    circle::Circle,
    conditions::{Level, SurfaceConditions as Conditions, SurfaceConditions},
    error::{RoundnessError, SurfaceError},
    evaluation::{Curves, Surface},
    parameters::Parameters,
    roundness::{Form, Harmonic, Roundness},
    waves::Wave,
};
pub(crate) use self::{evaluation::waves_of, mean::mean, waves::share_at};
