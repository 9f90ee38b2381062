//! Instrument protocols, the serial transport, and readers of other programs' files.

pub mod file;
mod printed;
pub mod protocol;
pub mod serial;
