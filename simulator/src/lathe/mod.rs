//! A lathe in the time domain, with sensors on it.
//!
//! A [`Scenario`] says what is cut and what is wrong. A [`Case`] adds changing speeds and wrongly
//! typed jobs. A [`Lathe`] plays either as fast as it is asked to, and yields the instruments'
//! readings and, for a test to judge by, each part as really cut.

mod beam;
mod bench;
mod case;
mod course;
mod cut;
mod draw;
mod estimate;
mod faults;
mod machine;
pub(crate) mod metal;
mod motion;
mod scenario;
pub(crate) mod sensor;
mod shift;
pub(crate) mod stepping;
pub(crate) mod story;
mod structure;
mod surface;
#[cfg(test)]
mod tests;

pub use self::{
    bench::Bench,
    case::Case,
    draw::Pace,
    faults::{Fault, bending_cut},
    machine::{Happening, Lathe},
    scenario::*,
    shift::{healthy_case, healthy_shift},
    story::{Chapter, story},
    surface::{Turn, Turned},
};
