//! Lines that stay put: forced vibration, its resonance with a mode, and the background.

mod by_angle;
mod causes;
mod check;
mod quiet;

pub(crate) use self::check::{LineCheck, RESONANCE};
