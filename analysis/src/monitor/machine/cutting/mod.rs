//! Whether a tool is cutting. Each kind of sensor gives its testimony, and one place joins them.

mod by_control;
mod by_force;
mod by_vibration;
mod finder;
mod idle_level;
mod testimony;

pub(crate) use self::{
    by_control::Idling,
    by_vibration::Loudness,
    finder::{CutFinder, Edge, Signs, UNSEEN_PASS_S},
    testimony::{Entry, Phase},
};
