//! Each instrument's protocol, with no port and no clock: bytes and time in, bytes and readings
//! out.
//!
//! A protocol is a start-up dialogue and a decoder for the stream that follows. [`Session`] runs
//! both.

mod binary;
mod dataq;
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

use lathewatch_config::{Instrument, Protocol};

pub use self::{fault::Fault, session::Session};
use self::{samples::Samples, wire::Wire};

/// Turns a stream into frames.
trait Decoder: Send {
    /// Decodes what it can, and returns how many bytes it is done with. The rest, which must be no
    /// more than a few frames, comes again with what follows it.
    fn decode(&mut self, bytes: &[u8], samples: &mut Samples) -> Result<usize, Fault>;

    /// What the bytes that made no frame suggest is wrong, with its remedy.
    fn diagnosis(&self) -> Option<String> {
        None
    }
}

/// A device that has begun to send.
struct Stream {
    decoder: Box<dyn Decoder>,
    rate_hz: f64,
}

impl Stream {
    fn new(decoder: impl Decoder + 'static, rate_hz: f64) -> Self {
        Self { decoder: Box::new(decoder), rate_hz }
    }
}

/// Sets the device up and starts its stream. A tester has no stream, and is talked to for ever.
async fn start(wire: Wire, instrument: Instrument) -> Result<Stream, Fault> {
    let (wire, instrument) = (&wire, &instrument);
    match instrument.protocol {
        Protocol::Surftest => surftest::attend(wire, instrument).await,
        _ if instrument.listen_only => Ok(join(instrument)),
        Protocol::Text | Protocol::Binary => Ok(join(instrument)),
        Protocol::Gsv8 => gsv8::start(wire, instrument).await,
        Protocol::Dataq => dataq::start(wire, instrument).await,
        Protocol::Epson => epson::start(wire, instrument).await,
        Protocol::Witmotion => Ok(witmotion::start(wire, instrument).await),
        Protocol::Optoncdt => optoncdt::start(wire, instrument).await,
    }
}

/// The stream of a device that is already set up as the settings say.
fn join(instrument: &Instrument) -> Stream {
    let rate_hz = instrument.nominal_rate_hz();
    match instrument.protocol {
        Protocol::Text | Protocol::Surftest => Stream::new(text::Text::new(instrument), rate_hz),
        Protocol::Binary => Stream::new(binary::Binary::new(instrument), rate_hz),
        Protocol::Gsv8 => Stream::new(gsv8::Gsv8::new(instrument), rate_hz),
        Protocol::Dataq => Stream::new(dataq::Dataq::new(instrument), rate_hz),
        Protocol::Epson => Stream::new(epson::Epson::at_rate(rate_hz), rate_hz),
        Protocol::Witmotion => Stream::new(witmotion::Witmotion::default(), rate_hz),
        Protocol::Optoncdt => Stream::new(optoncdt::Optoncdt::new(instrument), rate_hz),
    }
}

/// What leaves the device quiet.
fn farewell(instrument: &Instrument) -> &'static [u8] {
    match instrument.protocol {
        _ if instrument.listen_only => &[],
        Protocol::Gsv8 => &gsv8::STOP,
        Protocol::Dataq => dataq::STOP,
        Protocol::Epson => &epson::STOP,
        Protocol::Optoncdt => optoncdt::STOP,
        Protocol::Text | Protocol::Binary | Protocol::Witmotion | Protocol::Surftest => &[],
    }
}
