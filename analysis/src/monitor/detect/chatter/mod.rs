//! Chatter: vibration that the cut itself keeps up. docs/vibration.md gives the method.

mod behaviour;
mod by_angle;
mod case;
mod check;
mod context;
mod crests;
mod envelope;
mod hump;
mod judge;
mod look_alike;
mod motion;
mod reach;
mod suspect;
mod words;

pub(crate) use self::check::{CHATTER, ChatterCheck};
