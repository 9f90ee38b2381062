//! What a protocol gives to a session.

use super::{Fault, Samples};

/// Turns a stream into frames.
pub(super) trait Decoder: Send {
    /// Decodes what it can, and returns how many bytes it is done with. The rest, which must be no
    /// more than a few frames, comes again with what follows it.
    fn decode(&mut self, bytes: &[u8], samples: &mut Samples) -> Result<usize, Fault>;

    /// What the bytes that made no frame suggest is wrong, with its remedy.
    fn diagnosis(&self) -> Option<String> {
        None
    }
}

/// A device that has begun to send.
pub(super) struct Stream {
    pub(super) decoder: Box<dyn Decoder>,
    pub(super) rate_hz: f64,
}

impl Stream {
    pub(super) fn new(decoder: impl Decoder + 'static, rate_hz: f64) -> Self {
        Self { decoder: Box::new(decoder), rate_hz }
    }
}
