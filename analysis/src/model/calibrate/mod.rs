//! Settings from measurements. Each fit states its error on data that it did not see.

mod fitting;
mod forces;
mod ring;
mod roughness;
mod tap;

pub use self::{
    fitting::{FitError, Trial},
    forces::{ForceFit, fit_force},
    roughness::{RoughnessFit, fit_roughness},
    tap::{TapFit, TapMode, fit_tap, fit_tap_modes},
};
pub use super::response::{FrfError, FrfFit, FrfMode, fit_frf};
