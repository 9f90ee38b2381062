//! Numbers with something written around them: `942.683m`, `1.5 kN`, `(20)`, `20-`, `45:25`.
//!
//! One such cell could be a remark, so each column is judged as a whole.

use encoding_rs::WINDOWS_1252;
use lathewatch_config::{Quantity, Unit};

use super::{clock, dialect::Dialect, lines::decode, number::Cell};
use crate::file::{Column, sheet::MAX_MAGNITUDE};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Notation {
    /// An SI prefix with no unit, as LabVIEW shows numbers, and its factor.
    Prefix(f64),
    /// In brackets, or with the minus behind.
    Negative,
    Unit(Unit),
    /// A time in two parts.
    ShortClock,
}

const MILLI: Notation = Notation::Prefix(1e-3);

impl Notation {
    /// The number as it is written in a cell that is not plain, and what stands around it.
    pub(super) fn of(cell: &[u8], dialect: Dialect) -> Option<(f64, Self)> {
        let number = |text: &[u8]| match dialect.read(text.trim_ascii()) {
            Cell::Number(value) => Some(value),
            _ => None,
        };
        if let [b'(', size @ .., b')'] | [size @ .., b'-'] = cell {
            return number(size).filter(|size| size.is_sign_positive()).zip(Some(Self::Negative));
        }
        if let Some(seconds) = clock::short_seconds(cell) {
            return Some((seconds, Self::ShortClock));
        }
        let (digits, suffix) = split_suffix(cell)?;
        let value = number(digits)?;
        let notation = match suffix {
            b"p" => Self::Prefix(1e-12),
            b"n" => Self::Prefix(1e-9),
            b"u" | b"\xb5" | b"\xc2\xb5" | b"\xce\xbc" => Self::Prefix(1e-6),
            b"m" => MILLI,
            b"k" => Self::Prefix(1e3),
            b"M" => Self::Prefix(1e6),
            _ => Self::Unit(decode(suffix, WINDOWS_1252).parse().ok()?),
        };
        Some((value, notation))
    }

    /// Whether `count` cells like this, in a column of `rows`, are its way of writing numbers.
    pub(super) fn is_habit(self, count: usize, rows: usize) -> bool {
        match self {
            Self::Prefix(_) => true,
            Self::Negative => count >= 2 || 2 * count >= rows,
            Self::Unit(_) | Self::ShortClock => 2 * count >= rows,
        }
    }
}

/// Splits after the last digit of the number that `cell` starts with.
fn split_suffix(cell: &[u8]) -> Option<(&[u8], &[u8])> {
    let first = cell.iter().position(u8::is_ascii_digit)?;
    let inside = |byte: &&u8| byte.is_ascii_digit() || b".,eE+-".contains(byte);
    let run = first + cell[first..].iter().take_while(inside).count();
    Some(cell.split_at(cell[..run].iter().rposition(u8::is_ascii_digit)? + 1))
}

/// How one column's cells are read when they are not plain numbers.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct ColumnNotation {
    /// A cell in another unit of the same quantity is converted to this one.
    unit: Option<Unit>,
    /// An `m` behind a number is the metre.
    metres: bool,
    /// Some negative number has its minus in front, so brackets mean something else.
    signed: bool,
    clock: bool,
    /// Where its decimal mark is not the table's.
    pub(super) dialect: Option<Dialect>,
}

impl ColumnNotation {
    /// Judged from the first `cells`, which also give their unit to a column that has none.
    pub(super) fn judge(column: &mut Column, cells: &[(&[u8], Cell)], dialect: Dialect) -> Self {
        let cells = || cells.iter().filter(|cell| cell.1.value().is_some());
        let written = || cells().map(|cell| Notation::of(cell.0, dialect));
        let millis = || written().map(|cell| cell.filter(|cell| cell.1 == MILLI));
        // A prefix keeps the number before it between 1 and 1000.
        let is_scaled = millis().flatten().all(|cell| (1.0..=1e3).contains(&cell.0.abs()));
        let metres = cells().next().is_some()
            && millis().all(|cell| cell.is_some())
            && column.quantity().map_or(!is_scaled, |quantity| quantity == Quantity::Length);
        let own = written().flatten().find_map(|cell| match cell.1 {
            Notation::Unit(unit) => Some(unit.name()),
            _ => metres.then_some("m"),
        });
        if let Some(unit) = own.filter(|_| column.unit_text.is_none()) {
            column.set_unit(unit);
        }
        Self {
            unit: column.unit,
            metres,
            dialect: Some(dialect.for_column(cells().map(|cell| cell.0)))
                .filter(|own| *own != dialect),
            signed: cells().any(|cell| cell.0.starts_with(b"-")),
            clock: written().flatten().any(|cell| cell.1 == Notation::ShortClock),
        }
    }

    /// The value of a cell that is not plain, and how it was written.
    pub(super) fn read(self, cell: &[u8], dialect: Dialect) -> Option<(f64, Notation)> {
        let (value, mut notation) = Notation::of(cell, dialect)?;
        if self.metres && notation == MILLI {
            notation = Notation::Unit("m".parse().ok()?);
        }
        let factor = match notation {
            Notation::Prefix(factor) => factor,
            Notation::Negative => (!self.signed).then_some(-1.0)?,
            Notation::ShortClock => self.clock.then_some(1.0)?,
            Notation::Unit(unit) => {
                unit.to_si() / self.unit.filter(|own| own.quantity() == unit.quantity())?.to_si()
            }
        };
        Some((value * factor, notation)).filter(|read| read.0.abs() <= MAX_MAGNITUDE)
    }
}
