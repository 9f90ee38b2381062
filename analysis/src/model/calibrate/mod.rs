//! Settings from measurements. Each fit states its error on data that it did not see.

mod fitting;
mod forces;
mod roughness;
mod tap;

pub use self::{
    fitting::{FitError, Trial},
    forces::{ForceFit, fit_force},
    roughness::{RoughnessFit, fit_roughness},
    tap::{TapFit, fit_tap},
};
