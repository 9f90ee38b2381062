//! A measured frequency response, and the modes that are fitted to it.

mod frf;
mod lines;
mod modal;

pub use self::frf::{FrfError, FrfFit, FrfMode, fit_frf};
