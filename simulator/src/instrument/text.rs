//! A board that prints a line of numbers for each sample.

use std::io::Write;

use super::Firmware;

#[derive(Default)]
pub(super) struct TextBoard {
    has_greeted: bool,
}

impl Firmware for TextBoard {
    fn encode(&mut self, values: &[f64], out: &mut Vec<u8>) {
        if !std::mem::replace(&mut self.has_greeted, true) {
            out.extend_from_slice(b"# virtual board ready\r\n");
        }
        for (index, &value) in values.iter().enumerate() {
            let separator = if index == 0 { "" } else { "," };
            // Writing to a vector cannot fail.
            let _ = write!(out, "{separator}{}", value as f32);
        }
        out.extend_from_slice(b"\r\n");
    }
}
