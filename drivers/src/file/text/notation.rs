//! Numbers with something written around them: `942.683m`, `1.5 kN`, `(20)`, `20-`, `45:25`.

use encoding_rs::WINDOWS_1252;
use lathewatch_config::Unit;

use super::{clock, lines::decode, number::Cell};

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

pub(super) const MILLI: Notation = Notation::Prefix(1e-3);

impl Notation {
    /// The number as it is written in a cell that is not plain, and what stands around it.
    pub(super) fn of(cell: &[u8], read: impl Fn(&[u8]) -> Cell) -> Option<(f64, Self)> {
        let number = |text: &[u8]| match read(text.trim_ascii()) {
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
