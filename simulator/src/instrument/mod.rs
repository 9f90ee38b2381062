//! Virtual instruments: the device's end of each protocol, on a pty.
//!
//! They share no code with the drivers, so that a mistake in one shows against the other.

mod binary;
mod dataq;
mod device;
mod epson;
mod firmware;
mod gsv8;
mod optoncdt;
mod port;
mod surftest;
mod text;
mod witmotion;

use self::firmware::{Firmware, line};
pub use self::{device::Device, port::VirtualPort};
