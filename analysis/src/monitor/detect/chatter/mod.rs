//! Chatter: vibration that the cut itself keeps up. docs/vibration.md gives the method.

mod check;
mod context;
mod hump;
mod reach;
mod repeat;
mod tone;
mod words;

pub(crate) use self::check::{CHATTER, ChatterCheck};
