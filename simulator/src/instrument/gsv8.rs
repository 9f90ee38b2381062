//! A GSV-8 that sends floats, and streams from power-up.

use lathewatch_config::Instrument;

use super::Firmware;

const DONE: u8 = 0x00;
const UNKNOWN_COMMAND: u8 = 0x40;
const BAD_SUFFIX: u8 = 0x42;
const TOO_LARGE: u8 = 0x54;

pub(super) struct Amplifier {
    clips: Vec<Option<[f64; 2]>>,
    rate_hz: f32,
    streaming: bool,
}

impl Amplifier {
    pub(super) fn new(instrument: &Instrument) -> Self {
        let clips = instrument.channels.iter().map(|channel| channel.clip).collect();
        Self { clips, rate_hz: 10.0, streaming: true }
    }

    fn count_field(&self) -> u8 {
        self.clips.len().clamp(1, 16) as u8 - 1
    }

    fn execute(&mut self, request: &[u8]) -> Result<Vec<u8>, u8> {
        match *request {
            [.., last] if last != 0x85 => return Err(BAD_SUFFIX),
            [0x23, _] => self.streaming = false,
            [0x24, _] => self.streaming = true,
            [0x8A, _] => return Ok(self.rate_hz.to_be_bytes().to_vec()),
            [0x8B, a, b, c, d, _] => match f32::from_be_bytes([a, b, c, d]) {
                rate_hz @ ..=48_000.0 => self.rate_hz = rate_hz,
                _ => return Err(TOO_LARGE),
            },
            [0x01, stream, _] => {
                self.streaming = stream == 2 || stream == 0 && self.streaming;
                let format = self.count_field() << 4 | u8::from(self.streaming) << 3 | 3;
                return Ok(vec![8, format, 0, 1]);
            }
            _ => return Err(UNKNOWN_COMMAND),
        }
        Ok(Vec::new())
    }
}

impl Firmware for Amplifier {
    fn obey(&mut self, command: &[u8], out: &mut Vec<u8>) -> bool {
        let request = match command {
            [0xAA] => return false,
            [0xAA, header @ 0x90..=0x9F, rest @ ..] => {
                if rest.len() < usize::from(header - 0x90) + 2 {
                    return false;
                }
                rest
            }
            _ => return true,
        };
        let (code, payload) = match self.execute(request) {
            Ok(payload) => (DONE, payload),
            Err(code) => (code, Vec::new()),
        };
        out.extend([0xAA, 0x50 + payload.len() as u8, code]);
        out.extend(payload);
        out.push(0x85);
        true
    }

    fn is_streaming(&self) -> bool {
        self.streaming
    }

    fn encode(&mut self, values: &[f64], out: &mut Vec<u8>) {
        let overloaded = (values.iter().zip(&self.clips))
            .any(|(value, clip)| clip.is_some_and(|ends| ends.contains(value)));
        out.extend([0xAA, 0x10 + self.count_field(), 0xB0 + u8::from(overloaded)]);
        out.extend(values.iter().flat_map(|&value| (value as f32).to_be_bytes()));
        out.push(0x85);
    }
}
