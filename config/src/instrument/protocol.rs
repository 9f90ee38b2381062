//! What each protocol can do, and its usual settings.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::{MAX_CHANNELS, MAX_RATE_HZ, Unit};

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

/// Each rate that a device offers, with the corner of the filter that goes with it. The last of
/// Epson's is the M-A342's, and the others are the M-A352's.
const EPSON_HZ: [(f64, f64); 6] =
    [(50.0, 9.0), (100.0, 16.0), (200.0, 60.0), (500.0, 210.0), (1e3, 460.0), (3e3, 1e3)];
const WITMOTION_HZ: [(f64, f64); 5] =
    [(10.0, 5.0), (20.0, 10.0), (50.0, 21.0), (100.0, 44.0), (200.0, 94.0)];
const OPTONCDT_HZ: [(f64, f64); 6] =
    [(250.0, 125.0), (500.0, 250.0), (1e3, 500.0), (2e3, 1e3), (4e3, 2e3), (8e3, 4e3)];

impl Protocol {
    pub const fn name(self) -> &'static str {
        match self {
            Self::Text => "text",
            Self::Binary => "binary",
            Self::Gsv8 => "gsv8",
            Self::Dataq => "dataq",
            Self::Epson => "epson",
            Self::Witmotion => "witmotion",
            Self::Surftest => "surftest",
            Self::Optoncdt => "optoncdt",
        }
    }

    pub(super) const fn usual_baud(self) -> u32 {
        match self {
            Self::Text | Self::Binary | Self::Dataq | Self::Gsv8 => 115_200,
            Self::Epson => 460_800,
            Self::Witmotion => 9600,
            Self::Surftest => 38_400,
            Self::Optoncdt => 921_600,
        }
    }

    /// `None` where the host cannot choose the rate.
    pub(super) const fn usual_rate_hz(self) -> Option<f64> {
        match self {
            Self::Text | Self::Binary | Self::Surftest => None,
            Self::Gsv8 => Some(2000.0),
            Self::Dataq => Some(10_000.0),
            Self::Epson => Some(1000.0),
            // The most that fits its factory baud rate.
            Self::Witmotion => Some(50.0),
            Self::Optoncdt => Some(4000.0),
        }
    }

    pub(super) const fn max_rate_hz(self) -> f64 {
        match self {
            Self::Gsv8 => 48_000.0,
            Self::Dataq => 160_000.0,
            Self::Epson => 3000.0,
            Self::Witmotion => 200.0,
            Self::Optoncdt => 8000.0,
            Self::Text | Self::Binary | Self::Surftest => MAX_RATE_HZ,
        }
    }

    pub(super) const fn max_channels(self) -> usize {
        match self {
            Self::Text | Self::Binary | Self::Surftest => MAX_CHANNELS,
            Self::Gsv8 => 16,
            Self::Dataq => 8,
            Self::Epson | Self::Witmotion => 3,
            Self::Optoncdt => 1,
        }
    }

    /// Rates and their bandwidths; empty where any rate will do.
    pub(super) const fn fixed_rates_hz(self) -> &'static [(f64, f64)] {
        match self {
            Self::Epson => &EPSON_HZ,
            Self::Witmotion => &WITMOTION_HZ,
            Self::Optoncdt => &OPTONCDT_HZ,
            _ => &[],
        }
    }

    pub(super) fn bandwidth_hz(self, rate_hz: f64) -> f64 {
        let listed = self.fixed_rates_hz().iter().find(|(listed_hz, _)| *listed_hz == rate_hz);
        listed.map_or(rate_hz / 2.0, |&(_, bandwidth_hz)| bandwidth_hz)
    }

    /// The unit of the wire values of a sensor that is calibrated at the factory.
    pub(super) fn native_unit(self) -> Option<Unit> {
        match self {
            Self::Epson | Self::Witmotion => "g".parse().ok(),
            Self::Optoncdt => "mm".parse().ok(),
            _ => None,
        }
    }
}

impl fmt::Display for Protocol {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}
