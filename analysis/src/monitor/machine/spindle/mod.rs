//! How fast the spindle turns, and which frequencies are tied to it.

mod evenness;
mod orders;
mod speed;
mod tacho;

pub(crate) use self::{
    orders::{CLEAR_LINE, MAINS_ERROR, MOST_LOBES, Orders, Tie, is_mains, prominence},
    speed::{Pulses, Spindle},
};
