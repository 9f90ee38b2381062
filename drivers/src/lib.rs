//! Instrument protocols, the serial transport, and readers of other programs' files.

pub mod file;
pub mod protocol;
pub mod serial;
