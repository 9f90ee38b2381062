//! One value of a frame, and how it is scaled.

use serde::{Deserialize, Serialize};

use super::Field;
use crate::{Signal, Unit};

/// One value of a frame: `wire value x scale + offset` is in `unit`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Channel {
    pub signal: Signal,
    pub unit: Option<Unit>,
    pub scale: Option<f64>,
    #[serde(default)]
    pub offset: f64,
    /// The wire values at or beyond which the input is saturated.
    pub clip: Option<[f64; 2]>,
    /// How a `binary` frame stores it.
    #[serde(rename = "type")]
    pub field: Option<Field>,
    /// The `dataq` input that it is wired to, from zero.
    pub input: Option<u8>,
    /// The input range of a `dataq`.
    pub range_v: Option<f64>,
}

impl Channel {
    /// The input ranges of a DI-4108, in the order of their codes. Other models have others.
    pub const DATAQ_RANGES_V: [f64; 6] = [10.0, 5.0, 2.0, 1.0, 0.5, 0.2];

    /// A channel whose wire values are in its signal's own unit.
    pub fn new(signal: Signal) -> Self {
        Self {
            signal,
            unit: None,
            scale: None,
            offset: 0.0,
            clip: None,
            field: None,
            input: None,
            range_v: None,
        }
    }
}

/// `wire value x gain + offset` is in the signal's own [unit](Signal::unit).
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Conversion {
    pub gain: f64,
    pub offset: f64,
}
