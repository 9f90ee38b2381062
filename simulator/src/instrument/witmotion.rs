//! A WT901, which sends four kinds of frame until it is told otherwise.

use super::Firmware;

pub(super) struct WitmotionSensor {
    unlocked: bool,
    /// Bit n selects frames of type 0x50 + n.
    content: u8,
}

impl Default for WitmotionSensor {
    fn default() -> Self {
        Self { unlocked: false, content: 0b1_1110 }
    }
}

impl Firmware for WitmotionSensor {
    fn obey(&mut self, command: &[u8], _out: &mut Vec<u8>) -> bool {
        match *command {
            [0xFF, 0xAA, 0x69, 0x88, 0xB5] => self.unlocked = true,
            [0xFF, 0xAA, 0x02, content, _] if self.unlocked => self.content = content,
            [0xFF] | [0xFF, 0xAA, ..] => return command.len() == 5,
            _ => {}
        }
        true
    }

    fn encode(&mut self, values: &[f64], out: &mut Vec<u8>) {
        for kind in (0..8).filter(|kind| self.content >> kind & 1 == 1) {
            let start = out.len();
            out.extend([0x55, 0x50 + kind]);
            for axis in 0..4 {
                let g = values.get(axis).filter(|_| kind == 1).unwrap_or(&0.0);
                out.extend(((g * 2048.0).round() as i16).to_le_bytes());
            }
            out.push(out[start..].iter().copied().fold(0, u8::wrapping_add));
        }
    }
}
