//! SHDR, the lines of `time|key|value` that an MTConnect adapter sends.

mod clock;
mod decoder;
mod entries;
mod keys;
mod lines;
mod live;
mod log;
mod names;

pub(super) use self::live::Shdr;
pub use self::log::{LogError, ShdrLog};
