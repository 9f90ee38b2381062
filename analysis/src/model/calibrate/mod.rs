//! Settings from measurements. Each fit states its error on data that it did not see.

mod fitting;
mod forces;
mod frf;
mod lines;
mod modal;
mod ring;
mod roughness;
mod tap;

pub use self::{
    fitting::{FitError, Trial},
    forces::{ForceFit, fit_force},
    frf::{FrfError, FrfFit, FrfMode, fit_frf},
    roughness::{RoughnessFit, fit_roughness},
    tap::{TapFit, TapMode, fit_tap, fit_tap_modes},
};
