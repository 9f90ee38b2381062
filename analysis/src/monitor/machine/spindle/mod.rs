//! How fast the spindle turns, and which frequencies are tied to it.

mod angle;
mod evenness;
mod orders;
mod speed;
mod tacho;

pub(crate) use self::{
    angle::SpindleAngle,
    orders::{
        CLEAR_LINE, MAINS_ERROR, MEASURED_ERROR, MISTYPED, MOST_LOBES, MOST_ORDER, Orders,
        SURELY_MAINS, SpeedSource, Tie, UNTRIMMED, is_mains, prominence,
    },
    speed::{Pulses, SpeedEstimate, Spindle},
};
