//! `[vibration]` and `[[band]]`: what is watched in the spectrum.

use serde::{Deserialize, Serialize};

use crate::{Findings, Signal, Source};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct VibrationSettings {
    /// The channels to diagnose. Default: every accelerometer axis and radial force.
    pub signals: Vec<Signal>,
}

/// A named range of frequencies, whose level and peak are published.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Band {
    pub name: String,
    pub signal: Option<Signal>,
    pub low_hz: f64,
    pub high_hz: f64,
    /// In the signal's unit. Above it the band raises an alarm.
    pub limit_rms: Option<f64>,
}

impl VibrationSettings {
    pub fn check(&self, sources: &[Source], found: &mut Findings) {
        for signal in &self.signals {
            if !sources.is_empty() && !sources.iter().any(|source| source.signals.contains(signal))
            {
                found.error("signals", format!("no instrument has a `{signal}` channel"));
            }
        }
    }
}

impl Band {
    pub fn check(&self, sources: &[Source], found: &mut Findings) {
        let visible_hz = sources.iter().map(|source| source.bandwidth_hz).reduce(f64::max);
        found.range("high_hz", self.high_hz, self.low_hz..=visible_hz.unwrap_or(f64::MAX));
    }
}
