//! WitMotion WT901, HWT905 and their kin.

use std::time::Duration;

use lathewatch_config::{Instrument, Loss};

use super::{
    Decoder, Fault, Samples, Stream, Wire,
    framing::{Framer, beyond, byte_sum, little_endian, signed},
};

const FRAME_BYTES: usize = 11;
const ACCELERATION: u8 = 0x51;
const G_PER_COUNT: f64 = 16.0 / 32_768.0;

/// Each rate with its code, and the code of the widest filter under half of it.
const RATES: [(f64, u16, u16); 5] =
    [(10.0, 0x06, 6), (20.0, 0x07, 5), (50.0, 0x08, 4), (100.0, 0x09, 3), (200.0, 0x0B, 2)];

/// Nothing is acknowledged. Nothing is saved either, which would wear the sensor's flash.
pub(super) async fn start(wire: &Wire, instrument: &Instrument) -> Stream {
    let rate_hz = instrument.nominal_rate_hz();
    if let Some(&(_, rate, filter)) = RATES.iter().find(|(hz, ..)| *hz == rate_hz) {
        let (unlock, acceleration_only) = ((0x69, 0xB588), (0x02, 0x02));
        for (register, value) in [unlock, acceleration_only, (0x03, rate), (0x1F, filter)] {
            let [low, high] = u16::to_le_bytes(value);
            wire.send(&[0xFF, 0xAA, register, low, high]);
            wire.pause(Duration::from_millis(100)).await;
        }
        // These came at the old rate.
        wire.discard();
    }
    Stream::new(Witmotion::default(), rate_hz)
}

pub(super) struct Witmotion {
    framer: Framer,
    /// Bytes of other kinds of frame since the last acceleration.
    other_bytes: usize,
}

impl Default for Witmotion {
    fn default() -> Self {
        Self { framer: Framer::new(FRAME_BYTES, true), other_bytes: 0 }
    }
}

impl Decoder for Witmotion {
    fn decode(&mut self, bytes: &[u8], samples: &mut Samples) -> Result<usize, Fault> {
        let mut rest = bytes;
        while let Some(frame) = self.framer.next(&mut rest, samples, verify) {
            if frame[1] != ACCELERATION {
                self.other_bytes += FRAME_BYTES;
                continue;
            }
            let counts = [2, 4, 6].map(|at| signed(little_endian(&frame[at..at + 2]), 2));
            samples.begin(FRAME_BYTES + std::mem::take(&mut self.other_bytes));
            samples.push(&counts.map(|count| count * G_PER_COUNT), beyond(&counts, 32_767.0));
        }
        Ok(bytes.len() - rest.len())
    }
}

fn verify(frame: &[u8]) -> Result<(), Loss> {
    let [0x55, 0x50..=0x5A | 0x5F, .., sum] = *frame else { return Err(Loss::Garbage) };
    if byte_sum(&frame[..FRAME_BYTES - 1]) as u8 == sum { Ok(()) } else { Err(Loss::Checksum) }
}

#[cfg(test)]
mod tests {
    use lathewatch_config::{Protocol, STANDARD_GRAVITY};

    use super::{super::testing::*, *};

    const W2: &str = "55 51 F9 FF 07 00 FE 07 09 0A BD";

    fn sensor() -> Instrument {
        Instrument::new("sensor", Protocol::Witmotion, 200.0, &[])
    }

    #[test]
    fn published_vectors() {
        let vectors = [
            ("55 51 0C 00 93 02 6D 08 B7 07 7A", [0.005_86, 0.321_78, 1.053_22], None),
            (W2, [-0.003_42, 0.003_42, 0.999_02], None),
            ("55 51 F0 FF 18 00 FE 07 3E FA EA", [-0.007_81, 0.011_72, 0.999_02], None),
            ("55 51 FF 7F 00 80 55 00 C4 09 C6", [15.999_51, -16.0, 0.041_50], Some((0, 0b011))),
        ];
        for (frame, expected_g, clip) in vectors {
            let heard = hear(&sensor(), &hex(frame));
            heard.assert_values(&expected_g.map(|g| g * STANDARD_GRAVITY), 1e-4);
            assert_eq!(heard.clips(), clip.as_slice());
        }
    }

    #[test]
    fn other_kinds_of_frame_are_neither_samples_nor_losses() {
        let heard = hear(&sensor(), &hex(&format!("{W2} 55 52 01 00 00 00 00 00 00 00 A8 {W2}")));
        assert_eq!((heard.values().len(), heard.gaps()), (6, vec![]));
    }

    #[test]
    fn it_is_unlocked_and_set_but_not_saved() {
        let mut bench = Bench::new(&sensor());
        bench.talk_until(b"never", |_| Vec::new());
        assert_eq!(bench.sent, hex("FF AA 69 88 B5 FF AA 02 02 00 FF AA 03 0B 00 FF AA 1F 02 00"));
    }
}
