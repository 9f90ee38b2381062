//! What the monitor has learned, kept so that damage to one value costs no other.
//!
//! The table `learned` holds all of it as one JSON text, which is what other programs and earlier
//! releases read. `learned_values` holds a spare copy of each value, for when that text is damaged.

mod salvage;
mod tables;
mod values;

pub(super) use self::tables::{DamagedValue, set_aside, write};

#[cfg(test)]
mod tests;
