//! Instrument protocols, the serial transport, the link to a CNC, and readers of other programs' files.

pub mod control;
pub mod file;
mod printed;
pub mod protocol;
pub mod serial;
