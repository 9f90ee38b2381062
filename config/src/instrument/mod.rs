//! `[[instrument]]`: a device on a serial port.

mod channel;
mod check;
mod field;
mod frame;
mod protocol;

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

pub use self::{
    channel::{Channel, Conversion},
    field::Field,
    frame::*,
    protocol::Protocol,
};
use crate::{Axis, Signal, Source, Timing, Unit};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Instrument {
    pub name: String,
    pub protocol: Protocol,
    pub port: PathBuf,
    pub baud: Option<u32>,
    #[serde(default)]
    pub parity: Parity,
    /// Hardware flow control.
    #[serde(default)]
    pub rts_cts: bool,
    pub rate_hz: Option<f64>,
    /// Where the sensor or its amplifier sees less than the protocol could carry.
    pub bandwidth_hz: Option<f64>,
    /// In wire order.
    #[serde(default)]
    pub channels: Vec<Channel>,
    /// How fast a `displacement` probe travels along the part.
    pub traverse_mm_per_s: Option<f64>,
    /// How long it may send nothing before it counts as lost; zero is for ever.
    pub silence_s: Option<f64>,
    /// Send nothing: the device is set up already and streams by itself.
    #[serde(default)]
    pub listen_only: bool,
    /// The layout of a `binary` frame.
    pub frame: Option<FrameLayout>,
    /// The measuring range of an `optoncdt` that is only listened to.
    pub range_mm: Option<f64>,
    /// The commands that a `surftest` knows; found by asking unless set.
    pub dialect: Option<Dialect>,
    /// Whether to fetch the trace from a `surftest` that can send it.
    pub download_profile: Option<bool>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Parity {
    #[default]
    None,
    Even,
    Odd,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Dialect {
    #[serde(rename = "sj-210", alias = "sj-220", alias = "sj210", alias = "sj220")]
    Sj210,
    #[serde(rename = "sj-410", alias = "sj410")]
    Sj410,
}

impl Instrument {
    /// An instrument with every channel in its signal's own unit, and no port yet.
    pub fn new(name: &str, protocol: Protocol, rate_hz: f64, signals: &[Signal]) -> Self {
        Self {
            name: name.to_owned(),
            protocol,
            port: PathBuf::new(),
            baud: None,
            parity: Parity::None,
            rts_cts: false,
            rate_hz: (rate_hz != 0.0).then_some(rate_hz),
            bandwidth_hz: None,
            channels: signals.iter().copied().map(Channel::new).collect(),
            traverse_mm_per_s: None,
            silence_s: None,
            listen_only: false,
            frame: None,
            range_mm: None,
            dialect: None,
            download_profile: None,
        }
    }

    pub fn source(&self) -> Source {
        let rate_hz = self.nominal_rate_hz();
        let usable_hz = self.protocol.bandwidth_hz(rate_hz);
        Source {
            name: self.name.clone(),
            rate_hz,
            bandwidth_hz: self.bandwidth_hz.map_or(usable_hz, |set_hz| set_hz.min(usable_hz)),
            timing: Timing::Host,
            signals: self.wire_channels().iter().map(|channel| channel.signal).collect(),
            traverse_mm_per_s: self.traverse_mm_per_s,
        }
    }

    /// The rate that is set, or else the protocol's usual one. Zero for a tester.
    pub fn nominal_rate_hz(&self) -> f64 {
        match self.protocol {
            Protocol::Surftest => 0.0,
            protocol => self.rate_hz.or(protocol.usual_rate_hz()).unwrap_or(0.0),
        }
    }

    /// The baud rate that is set, or else the protocol's usual one.
    pub fn baud_rate(&self) -> u32 {
        self.baud.unwrap_or(self.protocol.usual_baud())
    }

    /// The channels that are set, or else those that the device is built to measure.
    pub fn wire_channels(&self) -> Vec<Channel> {
        let built_in: &[Signal] = match self.protocol {
            Protocol::Surftest => &[],
            _ if !self.channels.is_empty() => return self.channels.clone(),
            Protocol::Epson | Protocol::Witmotion => {
                &[Signal::Accel(Axis::X), Signal::Accel(Axis::Y), Signal::Accel(Axis::Z)]
            }
            Protocol::Optoncdt => &[Signal::Displacement],
            _ => &[],
        };
        built_in.iter().copied().map(Channel::new).collect()
    }

    /// One for each of [`Self::wire_channels`].
    pub fn conversions(&self) -> Vec<Conversion> {
        let convert = |channel: &Channel| {
            let factor = |unit: Option<Unit>| unit?.factor_for(channel.signal);
            let stated = factor(channel.unit).unwrap_or(1.0);
            // A calibrated sensor has its own unit, and `unit` is then only that of the offset.
            let sent = factor(self.protocol.native_unit()).unwrap_or(stated);
            Conversion {
                gain: channel.scale.unwrap_or(1.0) * sent,
                offset: channel.offset * stated,
            }
        };
        self.wire_channels().iter().map(convert).collect()
    }

    /// How long it may send nothing before it counts as lost; `None` is for ever.
    pub fn silence_limit_s(&self) -> Option<f64> {
        let is_trace =
            |channel: &Channel| matches!(channel.signal, Signal::Displacement | Signal::Skip);
        let usual_s = match self.protocol {
            // A probe may send only while it traces a part.
            Protocol::Text | Protocol::Binary if self.channels.iter().all(is_trace) => 0.0,
            // Its stream has no frames, so nothing after a stall can be trusted.
            Protocol::Dataq => 1.0,
            _ => (5.0 / self.nominal_rate_hz()).clamp(2.0, 5.0),
        };
        Some(self.silence_s.unwrap_or(usual_s)).filter(|&limit_s| limit_s > 0.0)
    }
}
