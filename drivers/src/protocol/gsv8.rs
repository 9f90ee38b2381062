//! ME-Messsysteme GSV-8 and GSV-6 strain-gauge amplifiers.

use lathewatch_config::{Instrument, Loss};

use super::{
    Decoder, Fault, Samples, Stream, Wire,
    framing::big_endian,
    wire::{ANSWER_TIME, GREETINGS},
};

const PREFIX: u8 = 0xAA;
const SUFFIX: u8 = 0x85;
pub(super) const STOP: [u8; 4] = [PREFIX, 0x90, 0x23, SUFFIX];
const START: u8 = 0x24;
const IDENTIFY: u8 = 0x01;
const READ_RATE: u8 = 0x8A;
const SET_RATE: u8 = 0x8B;
const READ_SCALE: u8 = 0x14;
const MAX_VALUES: usize = 16;
/// Integers span this much of the full scale.
const HEADROOM: f64 = 1.05;

pub(super) async fn start(wire: &Wire, instrument: &Instrument) -> Result<Stream, Fault> {
    let mut decoder = Gsv8::new(instrument);
    let (name, wanted_hz) = (&instrument.name, instrument.nominal_rate_hz());
    let mut identity = None;
    for _ in 0..GREETINGS {
        wire.send(&STOP);
        if !wire.drain().await {
            // It may be wired for listening only. If this is noise, the decoder will say so.
            return Ok(Stream::new(decoder, wanted_hz));
        }
        identity = ask(wire, IDENTIFY, &[0]).await;
        if identity.is_some() {
            break;
        }
    }
    let identity = identity.ok_or_else(|| wire.unanswered("the identify command"))?;

    // Floats come in the amplifier's own unit, and integers as parts of each channel's scale.
    if identity.get(1).is_some_and(|format| matches!(format & 7, 1 | 2)) {
        for (channel, scale) in (1..).zip(&mut decoder.full_scales[..decoder.channels]) {
            let unscaled =
                || Fault::unsuitable("sends integers of unknown scale", "set it to float");
            *scale = float(ask(wire, READ_SCALE, &[channel]).await).ok_or_else(unscaled)?;
        }
    }

    // It may round the rate, or refuse it. What it reads back is what counts.
    ask(wire, SET_RATE, &(wanted_hz as f32).to_be_bytes()).await;
    let stated_hz = float(ask(wire, READ_RATE, &[]).await).filter(|hz| (0.1..1e6).contains(hz));
    let rate_hz = stated_hz.ok_or_else(|| wire.unanswered("the request for its rate"))?;
    if (rate_hz / wanted_hz - 1.0).abs() > 0.01 {
        tracing::warn!("{name} samples at {rate_hz} Hz, not at the {wanted_hz} Hz asked for");
    }
    request(wire, START, &[]);
    Ok(Stream::new(decoder, rate_hz))
}

fn request(wire: &Wire, command: u8, payload: &[u8]) {
    wire.send(&[&[PREFIX, 0x90 | payload.len() as u8, command], payload, &[SUFFIX]].concat());
}

/// The payload of the reply, which is empty if the request was refused.
async fn ask(wire: &Wire, command: u8, payload: &[u8]) -> Option<Vec<u8>> {
    wire.discard();
    request(wire, command, payload);
    let mut at = 0;
    wire.expect(ANSWER_TIME, |received| {
        loop {
            match parse(&received[at..])? {
                (Packet::Reply { code, payload }, length) => {
                    let payload = if code <= 1 { payload.to_vec() } else { Vec::new() };
                    received.drain(..at + length);
                    return Some(payload);
                }
                (_, length) => at += length,
            }
        }
    })
    .await
}

fn float(payload: Option<Vec<u8>>) -> Option<f64> {
    Some(f32::from_be_bytes(payload?.try_into().ok()?).into())
}

#[derive(Debug, PartialEq)]
enum Packet<'a> {
    Measurement {
        status: u8,
        width: usize,
        payload: &'a [u8],
    },
    Reply {
        code: u8,
        payload: &'a [u8],
    },
    /// The start of a measurement with a CRC, whose rule is not published.
    Checksummed,
    Noise,
}

/// What `bytes` begin with, and its length; `None` if more must come to tell.
fn parse(bytes: &[u8]) -> Option<(Packet<'_>, usize)> {
    const NOISE: Option<(Packet, usize)> = Some((Packet::Noise, 1));
    if *bytes.first()? != PREFIX {
        return NOISE;
    }
    let (header, status) = (*bytes.get(1)?, *bytes.get(2)?);
    let count = usize::from(header & 0x0F);
    let packet = match (header >> 4, status >> 4) {
        (0x1, format @ 0x9..=0xB) => {
            let width = usize::from(format - 7);
            Packet::Measurement { status, width, payload: bytes.get(3..3 + (count + 1) * width)? }
        }
        (0x3, 0x9..=0xB) => return Some((Packet::Checksummed, 1)),
        (0x5, _) => Packet::Reply { code: status, payload: bytes.get(3..3 + count)? },
        _ => return NOISE,
    };
    let (Packet::Measurement { payload, .. } | Packet::Reply { payload, .. }) = packet else {
        return NOISE;
    };
    let length = payload.len() + 4;
    if *bytes.get(length - 1)? == SUFFIX { Some((packet, length)) } else { NOISE }
}

pub(super) struct Gsv8 {
    channels: usize,
    full_scales: [f64; MAX_VALUES],
    /// The number of values in the latest frame that had too few.
    too_few: Option<usize>,
    checksummed: usize,
}

impl Gsv8 {
    pub(super) fn new(instrument: &Instrument) -> Self {
        let channels = instrument.channels.len().min(MAX_VALUES);
        Self { channels, full_scales: [1.0; MAX_VALUES], too_few: None, checksummed: 0 }
    }

    fn values(&self, width: usize, payload: &[u8]) -> [f64; MAX_VALUES] {
        let mut values = [0.0; MAX_VALUES];
        let zero = f64::from(1_u32 << (8 * width - 1));
        for ((value, field), scale) in
            values.iter_mut().zip(payload.chunks_exact(width)).zip(self.full_scales)
        {
            let raw = big_endian(field) as u32;
            *value = match width {
                4 => f32::from_bits(raw).into(),
                _ => (f64::from(raw) - zero) / zero * HEADROOM * scale,
            };
        }
        values
    }
}

impl Decoder for Gsv8 {
    fn decode(&mut self, bytes: &[u8], samples: &mut Samples) -> Result<usize, Fault> {
        let mut at = 0;
        while let Some((packet, length)) = parse(&bytes[at..]) {
            at += length;
            match packet {
                Packet::Reply { .. } => continue,
                Packet::Measurement { status, width, payload } => {
                    if payload.len() >= width * self.channels {
                        // The overload and six-axis error bits do not say which input it was.
                        let clipped = if status & 0b11 == 0 { 0 } else { u64::MAX };
                        samples.begin(length);
                        samples.push(&self.values(width, payload), clipped);
                        (self.too_few, self.checksummed) = (None, 0);
                        continue;
                    }
                    self.too_few = Some(payload.len() / width);
                }
                Packet::Checksummed => self.checksummed += 1,
                Packet::Noise => {}
            }
            samples.skip(length, Loss::Garbage);
        }
        Ok(at)
    }

    fn diagnosis(&self) -> Option<String> {
        // Noise makes one such header in 20 000 bytes.
        if self.checksummed > 50 {
            return Some("checksum mode is not supported; turn the amplifier's CRC off".to_owned());
        }
        let (sent, listed) = (self.too_few?, self.channels);
        Some(format!(
            "the amplifier sends {sent} values a frame and `channels` lists {listed}; change one \
             to match the other"
        ))
    }
}

#[cfg(test)]
mod tests {
    use lathewatch_config::{Protocol, Reading};

    use super::{super::testing::*, *};

    const G1: &str = "AA 12 B0 42 F1 00 00 C2 35 00 00 44 54 80 00 85";
    const G2: &str = "AA 12 B1 42 F1 00 00 C2 35 00 00 44 54 80 00 85";
    const G3: &str =
        "AA 15 B0 42 C8 00 00 C2 48 00 00 43 C8 00 00 3F C0 00 00 C0 00 00 00 3E 80 00 00 85";
    const G7: &str = "AA 50 00 85";
    const G8: &str = "AA 50 54 85";
    const G9: &str = "AA 54 00 45 FA 00 00 85";
    const VALUES: [f64; 3] = [120.5, -45.25, 850.0];

    fn read(channels: usize, bytes: &str) -> Heard {
        hear(&forces(Protocol::Gsv8, channels), &hex(bytes))
    }

    #[test]
    fn published_vectors() {
        read(6, G3).assert_values(&[100.0, -50.0, 400.0, 1.5, -2.0, 0.25], 0.0);
        read(2, G3).assert_values(&[100.0, -50.0], 0.0);
        read(3, "AA 12 A0 80 00 00 C0 00 00 40 00 00 85")
            .assert_values(&[0.0, 0.525, -0.525], 1e-6);
        read(1, "AA 10 B0 42 AA 85 AA 85").assert_values(&[85.261_06], 1e-5);
        for (reply, code, payload) in
            [(G7, 0, &[][..]), (G8, 0x54, &[]), (G9, 0, &8e3_f32.to_be_bytes())]
        {
            assert_eq!(parse(&hex(reply)).unwrap().0, Packet::Reply { code, payload });
        }
        let heard = read(3, &format!("85 AA 12 B0 42 {G1} {G7} {G2}"));
        heard.assert_values(&VALUES.repeat(2), 0.0);
        assert_eq!((heard.clips(), heard.gaps()), (vec![(1, u64::MAX)], vec![]));
    }

    #[test]
    fn damage_is_counted_and_a_nan_takes_only_its_channel() {
        let nan = G1.replace("42 F1", "7F F1");
        let heard = read(3, &format!("{G1} {} {G1} {nan} {G1}", G1.replace("C2 ", "")));
        let mut expected = VALUES.repeat(4);
        expected[6] = f64::NAN;
        heard.assert_values(&expected, 0.0);
        assert_eq!(heard.gaps(), [(1, Loss::Garbage)]);
    }

    #[test]
    fn the_rate_and_the_scale_are_those_read_back() {
        let mut bench = Bench::new(&Instrument { rate_hz: Some(9e3), ..forces(Protocol::Gsv8, 3) });
        bench.talk_until(&hex("AA 90 24 85"), |request| {
            hex(match request[2] {
                IDENTIFY => "AA 54 00 08 21 00 01 85",
                READ_SCALE => "AA 54 00 40 00 00 00 85",
                SET_RATE => G8,
                READ_RATE => G9,
                _ => G7,
            })
        });
        bench.feed_after(0.001, &hex("AA 12 90 80 00 C0 00 00 00 85"));
        assert!(bench.sent.ends_with(&hex("AA 94 8B 46 0C A0 00 85 AA 90 8A 85 AA 90 24 85")));
        assert_eq!(bench.heard.readings[0], Reading::Connected { rate_hz: 8000.0 });
        bench.heard.assert_values(&[0.0, 1.05, -2.1], 1e-6);
    }

    #[test]
    fn an_amplifier_that_cannot_hear_is_read_as_it_is() {
        let mut bench = Bench::new(&forces(Protocol::Gsv8, 3));
        (0..30).for_each(|_| bench.feed_after(0.05, &hex(G1)));
        assert_eq!(bench.heard.values()[..3], VALUES);
    }

    #[test]
    fn the_port_opens_at_the_factory_rate_of_a_gsv_8() {
        assert_eq!(forces(Protocol::Gsv8, 3).baud_rate(), 115_200);
    }

    #[test]
    fn frames_that_cannot_be_used_are_explained() {
        for (frame, words) in [(G1.to_owned(), "sends 3 values"), (G1.replace("12", "32"), "CRC")] {
            let mut bench = Bench::new(&forces(Protocol::Gsv8, 4));
            (0..200).for_each(|_| bench.feed_after(0.05, &hex(&frame)));
            bench.heard.assert_fault(words);
        }
    }
}
