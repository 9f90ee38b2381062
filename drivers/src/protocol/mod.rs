//! Each instrument's protocol, with no port and no clock: bytes and time in, bytes and readings
//! out.
//!
//! A protocol is a start-up dialogue and a decoder for the stream that follows. [`Session`] runs
//! both.

mod binary;
mod dataq;
mod decoder;
mod dispatch;
mod epson;
mod fault;
mod framing;
mod gsv8;
mod optoncdt;
mod samples;
mod session;
mod surftest;
#[cfg(test)]
mod testing;
mod text;
mod wire;
mod witmotion;

pub(crate) use self::text::ChannelLabels;
use self::{
    decoder::{Decoder, Stream},
    samples::Samples,
    wire::Wire,
};
pub use self::{fault::Fault, session::Session};
