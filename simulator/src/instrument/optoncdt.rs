//! An ILD1420.

use lathewatch_config::Instrument;

use super::{Firmware, line};

const TOO_NEAR: u32 = 262_077;
const TOO_FAR: u32 = 262_078;

pub(super) struct Laser {
    range_mm: f64,
    streaming: bool,
}

impl Laser {
    pub(super) fn new(instrument: &Instrument) -> Self {
        Self { range_mm: instrument.range_mm.unwrap_or(10.0), streaming: true }
    }
}

impl Firmware for Laser {
    fn obey(&mut self, command: &[u8], out: &mut Vec<u8>) -> bool {
        let Some(command) = line(command, b'\n') else { return false };
        match command.split_once(' ').unwrap_or((command, "")) {
            ("OUTPUT", output) => self.streaming = output == "RS422",
            ("GETINFO", "") => {
                let mm = self.range_mm;
                out.extend(format!("Name: ILD1420-{mm}\r\nMeasuring range: {mm:.2}mm").bytes());
            }
            ("MEASRATE", "0.25" | "0.5" | "1" | "2" | "4" | "8")
            | ("OUTREDUCEDEVICE" | "OUTADD_RS422" | "AVERAGE" | "MASTERMV", "NONE")
            | ("", "") => {}
            _ => out.extend(b"E236 Value is out of range or the format is invalid"),
        }
        out.extend(b"\r\n->");
        true
    }

    fn is_streaming(&self) -> bool {
        self.streaming
    }

    fn encode(&mut self, values: &[f64], out: &mut Vec<u8>) {
        let distance_mm = values.first().copied().unwrap_or(0.0);
        let word = match ((distance_mm / self.range_mm + 0.01) / 1.02 * 65_520.0).round() {
            count @ 0.0..=65_520.0 => count as u32,
            ..0.0 => TOO_NEAR,
            _ => TOO_FAR,
        };
        out.extend([0, 1, 2].map(|part| (part << 6 | word >> (6 * part) & 0x3F) as u8));
    }
}
