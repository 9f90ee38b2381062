//! A DI-4108, or for ranges over 10 V a DI-4208, which sends what its scan list says.

use lathewatch_config::Instrument;

use super::{Firmware, line};

/// How each ends its answer to `info 1`, and its ranges in volts.
const DI_4108: (&str, [f64; 6]) = (" 4108", [10.0, 5.0, 2.0, 1.0, 0.5, 0.2]);
const DI_4208: (&str, [f64; 6]) = (" 4208", [100.0, 50.0, 20.0, 10.0, 5.0, 2.0]);

pub(super) struct Digitiser {
    name: &'static str,
    ranges_v: [f64; 6],
    /// The input that each channel is wired to.
    wiring: Vec<usize>,
    /// Inputs and their ranges in volts.
    scan_list: Vec<(usize, f64)>,
    streaming: bool,
}

impl Digitiser {
    pub(super) fn new(instrument: &Instrument) -> Self {
        let wiring = (instrument.channels.iter().enumerate())
            .map(|(index, channel)| channel.input.map_or(index, usize::from))
            .collect();
        let is_wide = instrument.channels.iter().any(|channel| channel.range_v > Some(10.0));
        let (name, ranges_v) = if is_wide { DI_4208 } else { DI_4108 };
        Self { name, ranges_v, wiring, scan_list: vec![(0, ranges_v[0])], streaming: false }
    }

    /// Writing to a position ends the list there.
    fn list(&mut self, position: &str, word: &str) -> Option<()> {
        let (position, word): (usize, usize) = (position.parse().ok()?, word.parse().ok()?);
        self.scan_list.truncate(position.min(10));
        self.scan_list.push((word & 0x0F, *self.ranges_v.get(word >> 8)?));
        Some(())
    }
}

impl Firmware for Digitiser {
    fn obey(&mut self, command: &[u8], out: &mut Vec<u8>) -> bool {
        let Some(command) = line(command, b'\r') else { return false };
        let mut answer = "";
        match command.split(' ').collect::<Vec<_>>()[..] {
            ["stop"] => self.streaming = false,
            ["start", ..] => self.streaming = true,
            ["info", "0"] => answer = " DATAQ",
            ["info", "1"] => answer = self.name,
            ["info", "9"] => answer = " 60000000",
            ["slist", position, word] => _ = self.list(position, word),
            _ => {}
        }
        if !self.streaming {
            out.extend(format!("{command}{answer}\r\0").bytes());
        }
        true
    }

    fn is_streaming(&self) -> bool {
        self.streaming
    }

    fn encode(&mut self, volts: &[f64], out: &mut Vec<u8>) {
        for (input, range_v) in &self.scan_list {
            let wired = self.wiring.iter().zip(volts).find(|(wired, _)| *wired == input);
            let count = wired.map_or(0.0, |(_, volts)| volts / range_v * 32_768.0);
            out.extend((count.round() as i16).to_le_bytes());
        }
    }
}
