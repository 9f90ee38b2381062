//! A lathe in the time domain, with sensors on it.
//!
//! A [`Scenario`] says what is cut and what is wrong. A [`Lathe`] plays it as fast as it is asked
//! to, and yields the instruments' readings and, for a test to judge by, each part as really cut.

mod beam;
mod bench;
mod cut;
mod draw;
mod estimate;
mod faults;
mod machine;
mod motion;
mod scenario;
mod sensor;
mod stepping;
mod story;
mod structure;
mod surface;
#[cfg(test)]
mod tests;

pub use self::{
    bench::Bench,
    draw::healthy_shift,
    faults::{Fault, bending_cut},
    machine::{Happening, Lathe},
    scenario::*,
    story::{Chapter, story},
    surface::{Turn, Turned},
};
