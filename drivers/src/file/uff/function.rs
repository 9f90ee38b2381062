//! The eleven lines that describe one function: what was measured, against what, in which units.

use std::ops::Range;

use lathewatch_config::{Quantity, Unit};

use crate::file::{error::FileFault, wording::excerpt};

pub(super) const NAME: &str = "UFF file";

pub(super) fn damaged(what: String) -> FileFault {
    FileFault::damaged(NAME, what)
}

/// Also with Fortran's D for the exponent, and with a decimal comma.
pub(super) fn number(word: &[u8]) -> Option<f64> {
    fast_float2::parse(word).ok().or_else(|| {
        let plain = word.iter().map(|&byte| match byte {
            b'D' | b'd' => b'e',
            b',' => b'.',
            _ => byte,
        });
        fast_float2::parse(plain.collect::<Vec<_>>()).ok()
    })
}

/// A negative number may fill its field, and so touch the one before it.
pub(super) fn words(line: &[u8]) -> impl Iterator<Item = &[u8]> {
    line.split(u8::is_ascii_whitespace).flat_map(|mut rest| {
        std::iter::from_fn(move || {
            let exponent = rest.iter().position(|byte| b"EeDd".contains(byte));
            let next = exponent.and_then(|at| {
                (at + 2..rest.len()).find(|&sign| matches!(rest[sign], b'+' | b'-'))
            });
            let word;
            (word, rest) = rest.split_at(next.unwrap_or(rest.len()));
            (!word.is_empty()).then_some(word)
        })
    })
}

/// Dataset 164: how many of the file's units make a metre and a newton.
#[derive(Clone, Copy, Debug)]
pub(super) struct UffUnits {
    pub(super) per_m: f64,
    pub(super) per_n: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::file) enum FunctionKind {
    Time,
    Response,
    Coherence,
    Spectrum,
    Other,
}

#[derive(Clone, Debug)]
pub(in crate::file) struct UffAxis {
    data_type: i64,
    pub(in crate::file) unit: Option<String>,
    /// The SI unit of its data type, and the factor to it from the file's system of units.
    implied: Option<(&'static str, f64)>,
    has_system: bool,
}

impl UffAxis {
    fn parse(record: &str, units: Option<UffUnits>) -> Self {
        let data_type = integer(record, 0..10).unwrap_or(0);
        let UffUnits { per_m, per_n } = units.unwrap_or(UffUnits { per_m: 1.0, per_n: 1.0 });
        let exponents = [10..15, 15..20].map(|columns| integer(record, columns).unwrap_or(0));
        let implied = match (data_type, exponents) {
            (8, _) | (1, [1, 0]) => Some(("m", 1.0 / per_m)),
            (11, _) => Some(("m/s", 1.0 / per_m)),
            (12, _) => Some(("m/s2", 1.0 / per_m)),
            (9 | 13, _) | (1, [0, 1]) => Some(("N", 1.0 / per_n)),
            (2 | 15, _) => Some(("Pa", per_m * per_m / per_n)),
            _ => None,
        };
        Self { data_type, unit: text(record, 46..80), implied, has_system: units.is_some() }
    }

    /// The unit of the values once they are multiplied by the factor. A written unit goes before
    /// the file's system of units.
    pub(in crate::file) fn resolve(
        &self,
        title: &str,
        notes: &mut Vec<String>,
    ) -> Option<(String, f64)> {
        let Some(written) = &self.unit else {
            let (unit, factor) = self.implied?;
            notes.push(if self.has_system {
                format!(
                    "{title} names no unit, and was put into {unit} by the file's units dataset"
                )
            } else {
                format!("{title} names no unit, and was taken as {unit}, the format's default")
            });
            return Some((unit.to_owned(), factor));
        };
        if let (true, Some((si, factor)), Ok(unit)) =
            (self.has_system, self.implied, written.parse::<Unit>())
            && (unit.to_si() / factor - 1.0).abs() > 1e-3
        {
            notes.push(format!(
                "{title} was taken in {written}, as it is labelled, though the file's units \
                 dataset counts in {factor:.6} {si}"
            ));
        }
        Some((written.clone(), 1.0))
    }
}

#[derive(Clone, Debug)]
pub(in crate::file) struct UffFunction {
    /// Its place among the file's functions, from 1.
    pub(in crate::file) number: usize,
    pub(in crate::file) name: String,
    pub(in crate::file) kind: FunctionKind,
    /// The node and the direction of the response, and those of the reference.
    pub(in crate::file) places: [(i64, i64); 2],
    pub(in crate::file) complex: bool,
    pub(in crate::file) points: u64,
    pub(super) value_bytes: usize,
    pub(super) start: f64,
    /// `None` where each point has an abscissa of its own.
    pub(super) step: Option<f64>,
    pub(in crate::file) abscissa: UffAxis,
    pub(in crate::file) ordinate: UffAxis,
    pub(in crate::file) denominator: UffAxis,
}

impl UffFunction {
    pub(super) fn parse(
        place: usize,
        records: &[String],
        units: Option<UffUnits>,
    ) -> Result<Self, FileFault> {
        let (identity, form) = (&records[5], &records[6]);
        let wrong = || damaged(format!("function {place} gives its form as {}", excerpt(form)));
        let figures: Option<Vec<f64>> = words(form.as_bytes()).map(number).collect();
        let Some(&[data_type, points, spacing, start, step, ..]) = figures.as_deref() else {
            return Err(wrong());
        };
        let even = spacing == 1.0;
        if ![2.0, 4.0, 5.0, 6.0].contains(&data_type)
            || !(0.0..1e10).contains(&points)
            || !(spacing == 0.0 || even && start.is_finite() && step.is_normal() && step > 0.0)
        {
            return Err(wrong());
        }
        let [abscissa, ordinate, denominator] =
            [7, 8, 9].map(|at| UffAxis::parse(&records[at], units));
        let node = |columns, direction| {
            (integer(identity, columns).unwrap_or(0), integer(identity, direction).unwrap_or(0))
        };
        let places = [node(41..51, 51..55), node(66..76, 76..80)];
        let function_type = identity.split_whitespace().next().and_then(|word| word.parse().ok());
        Ok(Self {
            number: place,
            name: name(place, records, places[0]),
            kind: kind(function_type.unwrap_or(0), &abscissa, data_type >= 5.0),
            places,
            complex: data_type >= 5.0,
            points: points as u64,
            value_bytes: if data_type == 2.0 || data_type == 5.0 { 4 } else { 8 },
            start,
            step: even.then_some(step),
            abscissa,
            ordinate,
            denominator,
        })
    }

    pub(in crate::file) fn title(&self) -> String {
        format!("function {} ({})", self.number, excerpt(&self.name))
    }
}

fn kind(function_type: u8, abscissa: &UffAxis, complex: bool) -> FunctionKind {
    let unit = abscissa.unit.as_deref().unwrap_or_default();
    let over_frequency = abscissa.data_type == 18 || unit.to_lowercase().ends_with("hz");
    let over_time = abscissa.data_type == 17
        || unit.parse::<Unit>().is_ok_and(|unit| unit.quantity() == Quantity::Time);
    match function_type {
        4 => FunctionKind::Response,
        6 | 26 => FunctionKind::Coherence,
        0 if over_frequency && complex => FunctionKind::Response,
        2 | 3 | 5 | 9 | 10 | 12 | 24 => FunctionKind::Spectrum,
        _ if over_frequency => FunctionKind::Spectrum,
        0 | 1 if over_time => FunctionKind::Time,
        1 if abscissa.data_type <= 1 => FunctionKind::Time,
        _ => FunctionKind::Other,
    }
}

/// The sensor's place and direction, else the label of the axis or the first line.
fn name(place: usize, records: &[String], (node, direction): (i64, i64)) -> String {
    let axis = ["X", "Y", "Z"].get((direction.unsigned_abs() as usize).wrapping_sub(1));
    let point = text(&records[5], 30..41).or((node != 0).then(|| format!("node {node}")));
    match (point, axis) {
        (Some(point), Some(axis)) => {
            format!("{point} {}{axis}", if direction < 0 { '-' } else { '+' })
        }
        (point, _) => (text(&records[5], 30..41).or(text(&records[0], 0..80)))
            .or(text(&records[8], 25..46))
            .or(point)
            .unwrap_or_else(|| format!("function {place}")),
    }
}

fn text(record: &str, columns: Range<usize>) -> Option<String> {
    let field: String = record.chars().take(columns.end).skip(columns.start).collect();
    let field = field.trim_matches(|c: char| c.is_whitespace() || c.is_control());
    (!field.is_empty() && !field.eq_ignore_ascii_case("none")).then(|| field.to_owned())
}

fn integer(record: &str, columns: Range<usize>) -> Option<i64> {
    text(record, columns)?.parse().ok()
}
