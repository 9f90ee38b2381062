//! A virtual instrument of any protocol.

use lathewatch_config::{Conversion, Frames, Instrument, Profile, Protocol};

use super::{Firmware, binary, dataq, epson, gsv8, optoncdt, surftest, text, witmotion};

/// More than any command: a host that sends this much without completing one is sending noise.
const MAX_COMMAND_BYTES: usize = 256;

/// An instrument as it is at power-up, with no port and no clock.
pub struct Device {
    firmware: Box<dyn Firmware>,
    conversions: Vec<Conversion>,
    clips: Vec<[f64; 2]>,
    command: Vec<u8>,
    commands: u64,
    values: Vec<f64>,
}

impl Device {
    pub fn new(instrument: &Instrument) -> Self {
        let firmware: Box<dyn Firmware> = match instrument.protocol {
            Protocol::Text => Box::new(text::TextBoard::default()),
            Protocol::Binary => Box::new(binary::BinaryBoard::new(instrument)),
            Protocol::Gsv8 => Box::new(gsv8::Amplifier::new(instrument)),
            Protocol::Dataq => Box::new(dataq::Digitiser::new(instrument)),
            Protocol::Epson => Box::new(epson::EpsonSensor::new(instrument)),
            Protocol::Witmotion => Box::new(witmotion::WitmotionSensor::default()),
            Protocol::Surftest => Box::new(surftest::Tester::new(instrument)),
            Protocol::Optoncdt => Box::new(optoncdt::Laser::new(instrument)),
        };
        let clips = (instrument.wire_channels().iter())
            .map(|channel| channel.clip.unwrap_or([f64::NEG_INFINITY, f64::INFINITY]))
            .collect();
        let conversions = instrument.conversions();
        Self { firmware, conversions, clips, command: Vec::new(), commands: 0, values: Vec::new() }
    }

    /// Takes bytes from the host, and appends the answers to `out`.
    pub fn receive(&mut self, bytes: &[u8], out: &mut Vec<u8>) {
        for &byte in bytes {
            self.command.push(byte);
            if self.firmware.obey(&self.command, out) || self.command.len() > MAX_COMMAND_BYTES {
                self.command.clear();
                self.commands += 1;
            }
        }
    }

    pub fn is_streaming(&self) -> bool {
        self.firmware.is_streaming()
    }

    /// Appends the frames to `out` if it is streaming. Values are in their signals' own units.
    pub fn send(&mut self, frames: &Frames, out: &mut Vec<u8>) {
        if !self.is_streaming() {
            return;
        }
        for frame in frames.iter() {
            let inputs = frame.iter().zip(&self.conversions).zip(&self.clips);
            self.values.clear();
            self.values.extend(inputs.map(|((&value, conversion), &[low, high])| {
                ((f64::from(value) - conversion.offset) / conversion.gain).clamp(low, high)
            }));
            self.firmware.encode(&self.values, out);
        }
    }

    /// Has the operator measure this surface with a tester.
    pub fn measure(&mut self, profile: &Profile) {
        self.firmware.present(profile, true);
    }

    /// Sets a tester on this surface, for the host to start.
    pub fn place(&mut self, profile: &Profile) {
        self.firmware.present(profile, false);
    }

    /// How many commands the host has sent, good or bad.
    pub fn commands(&self) -> u64 {
        self.commands
    }

    /// How many strokes of a tester the host has started.
    pub fn commanded_strokes(&self) -> u64 {
        self.firmware.commanded_strokes()
    }
}
