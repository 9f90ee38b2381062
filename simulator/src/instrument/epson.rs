//! An M-A352, or at 3000 Hz an M-A342, with the fields that its registers select.

use std::f64::consts::TAU;

use lathewatch_config::{Instrument, STANDARD_GRAVITY};

use super::Firmware;

const VELOCITY_RATE_HZ: f64 = 3000.0;
/// The M-A342 sees nothing slow, which also keeps gravity from adding up.
const VELOCITY_CORNER_HZ: f64 = 2.0;
/// 25.6 degrees C.
const TEMPERATURE: i32 = 0x09A2;

pub(super) struct EpsonSensor {
    is_a342: bool,
    /// The bytes of both windows.
    registers: [[u8; 128]; 2],
    window: usize,
    count: u16,
    velocity_m_per_s: [f64; 3],
}

impl EpsonSensor {
    pub(super) fn new(instrument: &Instrument) -> Self {
        let is_a342 = instrument.nominal_rate_hz() == VELOCITY_RATE_HZ;
        let mut registers = [[0; 128]; 2];
        registers[0][0x4C..0x4E].copy_from_slice(&[0x45, 0x53]);
        registers[1][0x6A..0x72].copy_from_slice(if is_a342 { b"A342VD10" } else { b"A352AD10" });
        Self { is_a342, registers, window: 0, count: 0, velocity_m_per_s: [0.0; 3] }
    }

    fn put_axis(&mut self, axis: usize, g: f64, out: &mut Vec<u8>) {
        if self.is_a342 {
            let velocity = &mut self.velocity_m_per_s[axis];
            *velocity +=
                (g * STANDARD_GRAVITY - TAU * VELOCITY_CORNER_HZ * *velocity) / VELOCITY_RATE_HZ;
            let count = (velocity.clamp(-0.101, 0.101) * f64::from(1 << 22)).round() as i32;
            out.extend(&count.to_be_bytes()[1..]);
        } else {
            out.extend(((g.clamp(-15.0, 15.0) * f64::from(1 << 24)).round() as i32).to_be_bytes());
        }
    }
}

impl Firmware for EpsonSensor {
    fn obey(&mut self, command: &[u8], out: &mut Vec<u8>) -> bool {
        match *command {
            [0x0D] => {}
            [_] | [_, _] => return false,
            [0xFE, window, 0x0D] => self.window = usize::from(window & 1),
            [address @ 0x80..=0xFF, value, 0x0D] => {
                self.registers[self.window][usize::from(address - 0x80)] = value;
            }
            [address, _, 0x0D] if !self.is_streaming() => {
                let word = &self.registers[self.window][usize::from(address & 0x7E)..];
                out.extend([address, word[1], word[0], 0x0D]);
            }
            _ => {}
        }
        true
    }

    fn is_streaming(&self) -> bool {
        self.registers[0][0x03] == 1 && self.registers[1][0x08] & 1 == 1
    }

    fn encode(&mut self, values: &[f64], out: &mut Vec<u8>) {
        let fields = u16::from_le_bytes([self.registers[1][0x0C], self.registers[1][0x0D]]);
        let has = |bit: usize| fields >> bit & 1 == 1;
        // The manual does not promise steps of one.
        self.count = self.count.wrapping_add(if self.is_a342 { 1 } else { 4 });
        out.push(0x80);
        let body = out.len();
        if has(15) {
            out.extend([0x8E, 0x00]);
        }
        match (has(14), self.is_a342) {
            (true, true) => out.extend([(TEMPERATURE >> 8) as u8, self.count as u8 & 3]),
            (true, false) => out.extend(TEMPERATURE.to_be_bytes()),
            (false, _) => {}
        }
        for axis in (0..3).filter(|axis| has(10 - axis)) {
            self.put_axis(axis, values.get(axis).copied().unwrap_or(0.0), out);
        }
        if has(1) {
            out.extend(self.count.to_be_bytes());
        }
        if has(0) {
            let words = out[body..].as_chunks().0.iter().map(|&word| u16::from_be_bytes(word));
            let sum = words.fold(0, u16::wrapping_add);
            out.extend(sum.to_be_bytes());
        }
        out.push(0x0D);
    }
}
