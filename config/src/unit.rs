//! Units as people write them, and their factors to the units used inside.

use std::{fmt, str::FromStr};

use serde::{Deserialize, Serialize};

use crate::Signal;

/// Standard gravity in m/s2, which is also newtons per kgf.
pub const STANDARD_GRAVITY: f64 = 9.806_65;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quantity {
    Force,
    Acceleration,
    Velocity,
    Length,
    Rotation,
    Time,
    Voltage,
}

/// A known unit. Case and the spelling of the micro sign do not matter.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Unit(usize);

/// Spellings (the usual one first), what they measure, and the factor to SI (to rpm for rotation).
const UNITS: &[(&[&str], Quantity, f64)] = &[
    (&["N", "newton", "newtons", "н"], Quantity::Force, 1.0),
    (&["daN"], Quantity::Force, 10.0),
    (&["kN", "кн"], Quantity::Force, 1e3),
    (&["kgf", "kp", "кгс"], Quantity::Force, STANDARD_GRAVITY),
    (&["lbf", "lb", "lbs"], Quantity::Force, 4.448_221_615_260_5),
    (&["m/s2", "m/s^2", "m/s²", "м/с2", "м/с²"], Quantity::Acceleration, 1.0),
    (&["mm/s2", "mm/s^2", "mm/s²"], Quantity::Acceleration, 1e-3),
    (&["g"], Quantity::Acceleration, STANDARD_GRAVITY),
    (&["mg"], Quantity::Acceleration, STANDARD_GRAVITY * 1e-3),
    (&["m/s"], Quantity::Velocity, 1.0),
    (&["mm/s"], Quantity::Velocity, 1e-3),
    (&["m", "м"], Quantity::Length, 1.0),
    (&["mm", "мм"], Quantity::Length, 1e-3),
    (&["um", "micron", "microns", "мкм"], Quantity::Length, 1e-6),
    (&["nm"], Quantity::Length, 1e-9),
    (&["inch", "in", "inches"], Quantity::Length, 0.0254),
    (&["uin", "uinch"], Quantity::Length, 0.0254e-6),
    (&["rpm", "1/min", "rev/min", "об/мин"], Quantity::Rotation, 1.0),
    (&["s", "sec", "seconds", "с"], Quantity::Time, 1.0),
    (&["ms", "мс"], Quantity::Time, 1e-3),
    (&["us"], Quantity::Time, 1e-6),
    (&["V", "volt", "volts"], Quantity::Voltage, 1.0),
    (&["mV"], Quantity::Voltage, 1e-3),
];

impl Unit {
    pub fn name(self) -> &'static str {
        UNITS[self.0].0[0]
    }

    pub fn quantity(self) -> Quantity {
        UNITS[self.0].1
    }

    /// The factor from this unit to SI.
    pub fn to_si(self) -> f64 {
        UNITS[self.0].2
    }

    /// The factor from this unit to [`Signal::unit`], or `None` if it measures something else.
    pub fn factor_for(self, signal: Signal) -> Option<f64> {
        let Ok(inside) = signal.unit().parse::<Self>() else { return Some(1.0) };
        (inside.quantity() == self.quantity()).then(|| self.to_si() / inside.to_si())
    }
}

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("`{0}` is not a known unit; use one of {names}", names = known_units())]
pub struct UnknownUnit(String);

fn known_units() -> String {
    UNITS.iter().map(|(names, ..)| names[0]).collect::<Vec<_>>().join(", ")
}

impl FromStr for Unit {
    type Err = UnknownUnit;

    fn from_str(text: &str) -> Result<Self, UnknownUnit> {
        let wanted = text.trim().to_lowercase().replace(['µ', 'μ'], "u");
        UNITS
            .iter()
            .position(|(names, ..)| names.iter().any(|name| name.eq_ignore_ascii_case(&wanted)))
            .map(Self)
            .ok_or_else(|| UnknownUnit(text.to_owned()))
    }
}

impl TryFrom<String> for Unit {
    type Error = UnknownUnit;

    fn try_from(text: String) -> Result<Self, UnknownUnit> {
        text.parse()
    }
}

impl From<Unit> for String {
    fn from(unit: Unit) -> Self {
        unit.name().to_owned()
    }
}

impl fmt::Display for Unit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}
