//! `[[instrument]]`: a device on a serial port.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use crate::{Findings, MAX_RATE_HZ, Signal, Source, Timing, Unit};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Instrument {
    pub name: String,
    pub protocol: Protocol,
    pub port: PathBuf,
    pub baud: Option<u32>,
    pub rate_hz: Option<f64>,
    /// In wire order.
    #[serde(default)]
    pub channels: Vec<Channel>,
    /// How fast a `displacement` probe travels along the part.
    pub traverse_mm_per_s: Option<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Protocol {
    Text,
    Binary,
    Gsv8,
    Dataq,
    Epson,
    Witmotion,
    Surftest,
    Optoncdt,
}

/// One value of a frame: `wire value x scale + offset` is in `unit`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Channel {
    pub signal: Signal,
    pub unit: Option<Unit>,
    pub scale: Option<f64>,
    #[serde(default)]
    pub offset: f64,
}

impl Instrument {
    /// An instrument with every channel in its signal's own unit, and no port yet.
    pub fn new(name: &str, protocol: Protocol, rate_hz: f64, signals: &[Signal]) -> Self {
        let channel = |&signal| Channel { signal, unit: None, scale: None, offset: 0.0 };
        Self {
            name: name.to_owned(),
            protocol,
            port: PathBuf::new(),
            baud: None,
            rate_hz: Some(rate_hz),
            channels: signals.iter().map(channel).collect(),
            traverse_mm_per_s: None,
        }
    }

    pub fn source(&self) -> Source {
        let rate_hz = self.rate_hz.unwrap_or(0.0);
        Source {
            name: self.name.clone(),
            rate_hz,
            bandwidth_hz: rate_hz / 2.0,
            timing: Timing::Host,
            signals: self.channels.iter().map(|channel| channel.signal).collect(),
            traverse_mm_per_s: self.traverse_mm_per_s,
        }
    }

    pub fn check(&self, found: &mut Findings) {
        found.range("rate_hz", self.rate_hz, 1.0..=MAX_RATE_HZ);
    }
}
