//! Which driver serves each protocol.

use lathewatch_config::{Instrument, Protocol};

use super::{
    ChannelLabels, Fault, Stream, Wire, binary, dataq, epson, gsv8, optoncdt, surftest, text,
    witmotion,
};

/// Sets the device up and starts its stream. A tester has no stream, and is talked to for ever.
pub(super) async fn start(
    wire: Wire,
    instrument: Instrument,
    labels: ChannelLabels,
) -> Result<Stream, Fault> {
    let (wire, instrument) = (&wire, &instrument);
    match instrument.protocol {
        Protocol::Surftest => surftest::attend(wire, instrument).await,
        _ if instrument.listen_only => Ok(join(instrument, &labels)),
        Protocol::Text | Protocol::Binary => Ok(join(instrument, &labels)),
        Protocol::Gsv8 => gsv8::start(wire, instrument).await,
        Protocol::Dataq => dataq::start(wire, instrument).await,
        Protocol::Epson => epson::start(wire, instrument).await,
        Protocol::Witmotion => Ok(witmotion::start(wire, instrument).await),
        Protocol::Optoncdt => optoncdt::start(wire, instrument).await,
    }
}

/// The stream of a device that is already set up as the settings say.
fn join(instrument: &Instrument, labels: &ChannelLabels) -> Stream {
    let rate_hz = instrument.nominal_rate_hz();
    match instrument.protocol {
        Protocol::Text | Protocol::Surftest => {
            Stream::new(text::Text::new(instrument, labels), rate_hz)
        }
        Protocol::Binary => Stream::new(binary::Binary::new(instrument), rate_hz),
        Protocol::Gsv8 => Stream::new(gsv8::Gsv8::new(instrument), rate_hz),
        Protocol::Dataq => Stream::new(dataq::Dataq::new(instrument), rate_hz),
        Protocol::Epson => Stream::new(epson::Epson::at_rate(rate_hz), rate_hz),
        Protocol::Witmotion => Stream::new(witmotion::Witmotion::default(), rate_hz),
        Protocol::Optoncdt => Stream::new(optoncdt::Optoncdt::new(instrument), rate_hz),
    }
}

/// What leaves the device quiet.
pub(super) fn farewell(instrument: &Instrument) -> &'static [u8] {
    match instrument.protocol {
        _ if instrument.listen_only => &[],
        Protocol::Gsv8 => &gsv8::STOP,
        Protocol::Dataq => dataq::STOP,
        Protocol::Epson => &epson::STOP,
        Protocol::Optoncdt => optoncdt::STOP,
        Protocol::Text | Protocol::Binary | Protocol::Witmotion | Protocol::Surftest => &[],
    }
}
