//! Units as people write them, and their factors to the units used inside.

use std::{f64::consts::PI, fmt, str::FromStr};

use serde::{Deserialize, Serialize};

use crate::{Quantity, Signal};

/// Standard gravity in m/s2, which is also newtons per kgf.
pub const STANDARD_GRAVITY: f64 = 9.806_65;
const POUND_FORCE: f64 = 4.448_221_615_260_5;

/// A known unit. Case and the spelling of the micro sign and of squares do not matter.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Unit(usize);

/// Spellings (the usual one first, the rest in lower case), what they measure, and the factor to SI
/// (to rpm for rotation).
const UNITS: &[(&[&str], Quantity, f64)] = &[
    (&["N", "newton", "newtons", "н"], Quantity::Force, 1.0),
    (&["daN"], Quantity::Force, 10.0),
    (&["kN", "кн"], Quantity::Force, 1e3),
    (&["kgf", "kp", "кгс"], Quantity::Force, STANDARD_GRAVITY),
    // What a load cell shows. It stays apart from kgf so that a reader can say what it assumed.
    (&["kg", "kgs", "kilogram", "kilograms", "кг"], Quantity::Force, STANDARD_GRAVITY),
    (&["lbf", "lb", "lbs", "pound", "pounds"], Quantity::Force, POUND_FORCE),
    (&["ozf"], Quantity::Force, POUND_FORCE / 16.0),
    (&["kip", "kips", "klbf"], Quantity::Force, POUND_FORCE * 1e3),
    (&["m/s2", "m/s/s", "m/sec2", "ms-2", "ms2", "mps2", "м/с2"], Quantity::Acceleration, 1.0),
    (&["mm/s2", "мм/с2"], Quantity::Acceleration, 1e-3),
    (&["in/s2"], Quantity::Acceleration, 0.0254),
    (&["ft/s2"], Quantity::Acceleration, 0.3048),
    (&["g", "g's"], Quantity::Acceleration, STANDARD_GRAVITY),
    (&["mg"], Quantity::Acceleration, STANDARD_GRAVITY * 1e-3),
    (&["m/s", "м/с"], Quantity::Velocity, 1.0),
    (&["mm/s", "мм/с"], Quantity::Velocity, 1e-3),
    (&["in/s", "inch/s", "ips"], Quantity::Velocity, 0.0254),
    (&["m/min", "mpm", "м/мин"], Quantity::Velocity, 1.0 / 60.0),
    (&["mm/min", "мм/мин"], Quantity::Velocity, 1e-3 / 60.0),
    (&["ft/min", "sfm", "sfpm", "fpm"], Quantity::Velocity, 0.3048 / 60.0),
    (&["in/min", "inch/min", "ipm"], Quantity::Velocity, 0.0254 / 60.0),
    (&["m", "meter", "meters", "metre", "metres", "м"], Quantity::Length, 1.0),
    (&["cm", "см"], Quantity::Length, 1e-2),
    (&["mm", "millimeter", "millimeters", "millimetre", "мм"], Quantity::Length, 1e-3),
    (
        &["um", "micron", "microns", "micrometer", "micrometers", "micrometre", "мкм"],
        Quantity::Length,
        1e-6,
    ),
    (&["nm", "nanometer", "nanometers", "nanometre", "нм"], Quantity::Length, 1e-9),
    (&["angstrom", "angstroms", "å"], Quantity::Length, 1e-10),
    (&["inch", "in", "inches"], Quantity::Length, 0.0254),
    (&["thou", "mil", "mils"], Quantity::Length, 0.0254e-3),
    (&["uin", "uinch", "microinch", "microinches"], Quantity::Length, 0.0254e-6),
    (&["rpm", "1/min", "rev/min", "r/min", "u/min", "min-1", "об/мин"], Quantity::Rotation, 1.0),
    (&["s", "sec", "secs", "second", "seconds", "с", "сек"], Quantity::Time, 1.0),
    (&["ms", "msec", "millis", "milliseconds", "мс"], Quantity::Time, 1e-3),
    (&["us", "usec", "micros", "microseconds", "мкс"], Quantity::Time, 1e-6),
    (&["ns", "nsec", "nanos", "nanoseconds"], Quantity::Time, 1e-9),
    (&["min", "mins", "minute", "minutes", "мин"], Quantity::Time, 60.0),
    (&["hour", "hours", "hr", "hrs"], Quantity::Time, 3600.0),
    (&["V", "volt", "volts", "в"], Quantity::Voltage, 1.0),
    (&["mV", "мв"], Quantity::Voltage, 1e-3),
    (&["deg", "degree", "degrees", "°", "град"], Quantity::Angle, PI / 180.0),
    (&["rad", "radian", "radians", "рад"], Quantity::Angle, 1.0),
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
        let wanted = wanted.replace('²', "2").replace('^', "");
        UNITS
            .iter()
            .position(|(names, ..)| names.iter().any(|name| name.eq_ignore_ascii_case(&wanted)))
            // A dynamometer's moments are in newton metres, which only case tells from nanometres.
            .filter(|_| !matches!(text.trim(), "Nm" | "Нм"))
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

#[cfg(test)]
mod tests {
    use super::*;

    fn factor(unit: &str, signal: &str) -> Option<f64> {
        unit.parse::<Unit>().unwrap().factor_for(signal.parse().unwrap())
    }

    #[test]
    fn converts_to_the_unit_of_the_signal() {
        for (unit, signal, expected) in [
            ("KN", "front.radial", 1000.0),
            ("кгс", "rear.axial", 9.80665),
            ("lbf", "front.axial", 0.453_592_37 * 9.80665),
            ("g", "accel.x", 9.80665),
            ("m/s^2", "accel.y", 1.0),
            ("mm/s²", "accel.z", 0.001),
            ("Inch", "position", 25.4),
            ("µin", "displacement", 0.0254),
            ("Å", "displacement", 1e-4),
        ] {
            assert!((factor(unit, signal).unwrap() / expected - 1.0).abs() < 1e-12, "{unit}");
        }
        assert_eq!(factor("V", "front.radial"), None);
    }

    #[test]
    fn a_newton_metre_is_not_a_nanometre() {
        assert!("Nm".parse::<Unit>().is_err());
        assert_eq!("nm".parse::<Unit>().unwrap().to_si(), 1e-9);
    }
}
