//! Numbers from text: quickly where they are plain, and patiently where they are not.

use super::clock;
use crate::file::{Decimal, sheet::MAX_MAGNITUDE};

/// The powers of ten that a double holds exactly.
const POWERS: [f64; 23] = [
    1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16,
    1e17, 1e18, 1e19, 1e20, 1e21, 1e22,
];
const SHIFTS: [u64; 9] = [1, 10, 100, 1_000, 10_000, 100_000, 1_000_000, 10_000_000, 100_000_000];

/// The most digits that fit in 64 bits.
const MAX_DIGITS: usize = 19;

/// Eight bytes of text, in which each digit has become its value.
///
/// The length of a number varies from row to row, so a loop over its digits would be mispredicted
/// nearly every time. Here the length comes from arithmetic on one word.
#[derive(Clone, Copy)]
struct EightBytes(u64);

impl EightBytes {
    const EACH: u64 = u64::MAX / 255;

    #[inline(always)]
    fn at(text: &[u8], at: usize) -> Option<Self> {
        Some(Self(u64::from_le_bytes(*text.get(at..)?.first_chunk()?) ^ (Self::EACH * 0x30)))
    }

    /// How many digits it starts with.
    #[inline(always)]
    fn digits(self) -> usize {
        // A byte's top bit is set here unless it is 0 to 9.
        let others = (self.0.wrapping_add(Self::EACH * 0x76) | self.0) & (Self::EACH * 0x80);
        others.trailing_zeros() as usize / 8
    }

    /// The number that those digits make.
    #[inline(always)]
    fn value(self) -> u64 {
        let word = self.0.unbounded_shl(64 - 8 * self.digits() as u32);
        let pairs = (word.wrapping_mul(10 << 8 | 1) >> 8) & 0x00ff_00ff_00ff_00ff;
        let fours = (pairs.wrapping_mul(100 << 16 | 1) >> 16) & 0x0000_ffff_0000_ffff;
        fours.wrapping_mul(10_000 << 32 | 1) >> 32
    }
}

/// Appends the digits at `at` to `value`, eight at a time, and returns where they end.
#[inline(always)]
fn digits(text: &[u8], mut at: usize, value: &mut u64) -> Option<usize> {
    loop {
        let word = EightBytes::at(text, at)?;
        *value = value.wrapping_mul(SHIFTS[word.digits()]).wrapping_add(word.value());
        at += word.digits();
        if word.digits() < 8 {
            return Some(at);
        }
    }
}

/// The usual number, whose decimal mark is among its first eight bytes: its digits as an integer,
/// how many of them follow the mark, and where it ends. With the mark squeezed out, one word
/// mostly holds it all.
#[inline(always)]
fn usual_decimal(text: &[u8], start: usize, mark: u8) -> Option<(u64, usize, usize)> {
    let bytes: &[u8; 9] = text.get(start..)?.first_chunk()?;
    let (first, shifted) = (EightBytes::at(bytes, 0)?, EightBytes::at(bytes, 1)?);
    let whole = first.digits();
    if whole == 8 || bytes[whole] != mark {
        return None;
    }
    let fraction = u64::MAX << (8 * whole);
    let joined = EightBytes(first.0 & !fraction | shifted.0 & fraction);
    let (mut mantissa, mut end) = (joined.value(), start + 1 + joined.digits());
    if joined.digits() == 8 {
        end = digits(text, end, &mut mantissa)?;
    }
    let count = end - start - 1;
    (1..=MAX_DIGITS).contains(&count).then_some((mantissa, count - whole, end))
}

/// As [`usual_decimal`], with the mark anywhere or nowhere.
#[inline(always)]
fn any_decimal(text: &[u8], start: usize, mark: u8) -> Option<(u64, usize, usize)> {
    let mut mantissa = 0;
    let mut end = digits(text, start, &mut mantissa)?;
    let (whole, mut places) = (end - start, 0);
    if text[end] == mark {
        let fraction = end + 1;
        end = digits(text, fraction, &mut mantissa)?;
        places = end - fraction;
    }
    (1..=MAX_DIGITS).contains(&(whole + places)).then_some((mantissa, places, end))
}

/// The plain number at `at`, and where it ends. `None` leaves the cell to [`read_cell`], as may a
/// number within eight bytes of the end of `text`.
///
/// It is correctly rounded up to 15 digits, and within two units of the last place beyond.
#[inline(always)]
pub(crate) fn plain_number(text: &[u8], at: usize, mark: u8) -> Option<(f64, usize)> {
    let negative = *text.get(at)? == b'-';
    let start = at + usize::from(negative);
    let (mantissa, places, mut end) = match usual_decimal(text, start, mark) {
        Some(decimal) => decimal,
        None => any_decimal(text, start, mark)?,
    };
    let size = if text[end] | 0x20 == b'e' {
        let size;
        (size, end) = with_exponent(text, end + 1, mantissa, places)?;
        size
    } else {
        mantissa as f64 / POWERS[places]
    };
    Some((f64::from_bits(size.to_bits() | u64::from(negative) << 63), end))
}

fn with_exponent(text: &[u8], at: usize, mantissa: u64, places: usize) -> Option<(f64, usize)> {
    let sign = *text.get(at)?;
    let start = at + usize::from(sign == b'-' || sign == b'+');
    let mut exponent = 0;
    let end = digits(text, start, &mut exponent).filter(|end| (1..=3).contains(&(end - start)))?;
    let power = if sign == b'-' { -(exponent as i64) } else { exponent as i64 } - places as i64;
    let factor = POWERS.get(power.unsigned_abs() as usize)?;
    let size = if power < 0 { mantissa as f64 / factor } else { mantissa as f64 * factor };
    (size <= MAX_MAGNITUDE).then_some((size, end))
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Cell {
    Number(f64),
    /// A time of day, in seconds. A date in front of it is ignored.
    Clock(f64),
    Empty,
    /// `NaN`, `n/a`, a spreadsheet's error or the like.
    Missing,
    Text,
}

impl Cell {
    pub(crate) fn value(self) -> Option<f64> {
        match self {
            Self::Number(value) | Self::Clock(value) => Some(value),
            _ => None,
        }
    }
}

const MISSING: [&str; 9] = ["na", "n/a", "n.a.", "null", "none", "-", "--", "---", "?"];

/// Reads a trimmed cell as people and spreadsheets write it.
pub(crate) fn read_cell(cell: &[u8], decimal: Decimal) -> Cell {
    if cell.is_empty() {
        return Cell::Empty;
    }
    match number(cell, decimal) {
        Some(value) if value.abs() <= MAX_MAGNITUDE => Cell::Number(value),
        Some(_) => Cell::Missing,
        None if matches!(cell, [b'#', b'A'..=b'Z', .., b'!' | b'?' | b'A'])
            || MISSING.iter().any(|word| cell.eq_ignore_ascii_case(word.as_bytes())) =>
        {
            Cell::Missing
        }
        None => clock::seconds(cell).map_or(Cell::Text, Cell::Clock),
    }
}

/// A number on its own, where a comma can only be the decimal mark.
pub(crate) fn loose_number(text: &[u8]) -> Option<f64> {
    let decimal = if text.contains(&b',') { Decimal::Comma } else { Decimal::Point };
    number(text.trim_ascii(), decimal).filter(|value| value.abs() <= MAX_MAGNITUDE)
}

/// Allows the typographic minus, and marks between thousands where they stand in the right places.
fn number(cell: &[u8], decimal: Decimal) -> Option<f64> {
    let mut plain = [0; 64];
    let mut length = 0;
    // Digits since the last mark between thousands, while the whole part lasts.
    let mut group: Option<usize> = None;
    let mut in_whole = true;
    let mut rest = cell;
    while let [byte, after @ ..] = rest {
        let (byte, width) = match rest {
            [0xe2, 0x88, 0x92, ..] => (b'-', 3),
            // The full-width minus, point and digits of East Asian keyboards.
            [0xef, 0xbc, last @ (0x8d | 0x8e | 0x90..=0x99), ..] => (last - 0x60, 3),
            [0xe2, 0x80, 0xaf | 0x89, ..] => (b'_', 3),
            [0xc2, 0xa0, ..] => (b'_', 2),
            [0xa0, ..] => (b'_', 1),
            [b'_', ..] => return None,
            _ if *byte == decimal.other().byte() => (b'_', 1),
            _ if *byte == decimal.byte() => (b'.', 1),
            _ => (*byte, 1),
        };
        rest = &after[width - 1..];
        if byte == b'_' {
            let lead = plain[..length].strip_prefix(b"-").unwrap_or(&plain[..length]);
            let leads = matches!(lead, [b'1'..=b'9', ..]) && lead.len() <= 3;
            if !in_whole || !group.map_or(leads, |digits| digits == 3) {
                return None;
            }
            group = Some(0);
            continue;
        }
        in_whole &= byte.is_ascii_digit() || length == 0 && byte == b'-';
        group = group.map(|digits| digits + usize::from(in_whole));
        *plain.get_mut(length)? = byte;
        length += 1;
    }
    fast_float2::parse(&plain[..length]).ok().filter(|_| group.is_none_or(|digits| digits == 3))
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};

    use super::*;

    #[test]
    fn cells_are_read_as_people_write_them() {
        use Decimal::{Comma, Point};
        for (cell, decimal, expected) in [
            ("+1.5e3", Point, Cell::Number(1500.0)),
            ("3,906250E-5", Comma, Cell::Number(3.90625e-5)),
            ("\u{2212}2,5", Comma, Cell::Number(-2.5)),
            ("-1,234,567.5", Point, Cell::Number(-1_234_567.5)),
            ("1.234,5", Comma, Cell::Number(1234.5)),
            ("1\u{a0}234,5", Comma, Cell::Number(1234.5)),
            ("－１２．５", Point, Cell::Number(-12.5)),
            ("0,123", Point, Cell::Text),
            ("12,5", Point, Cell::Text),
            ("1.2345", Comma, Cell::Text),
            ("1_021", Point, Cell::Text),
            ("12 mm", Point, Cell::Text),
            ("NaN", Point, Cell::Missing),
            ("-inf", Point, Cell::Missing),
            ("9.9e37", Point, Cell::Missing),
            ("#DIV/0!", Point, Cell::Missing),
            ("01:02:03,5", Comma, Cell::Clock(3723.5)),
            ("2024-01-31T00:01:00.25+01:00", Point, Cell::Clock(60.25)),
            ("2017-11-10-17:06", Point, Cell::Text),
        ] {
            assert_eq!(read_cell(cell.as_bytes(), decimal), expected, "{cell}");
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            cases: 4000,
            rng_seed: RngSeed::Fixed(1),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        #[test]
        fn the_fast_path_agrees_with_the_standard_library(
            text in r"-?[0-9]{0,11}(\.[0-9]{0,12})?([eE][-+]?[0-9]{1,2})?",
        ) {
            let padded = format!("{text};\u{b5}       ");
            match (plain_number(padded.as_bytes(), 0, b'.'), text.parse::<f64>()) {
                (Some((value, end)), Ok(expected)) => {
                    let short = text.bytes().filter(u8::is_ascii_digit).count() <= 15;
                    let tolerance = if short { 0.0 } else { 2.0 * f64::EPSILON * expected.abs() };
                    prop_assert!((value - expected).abs() <= tolerance, "{value}");
                    prop_assert_eq!(end, text.len());
                }
                (Some(_), Err(_)) => prop_assert!(false, "took what is not a number"),
                (None, Ok(_)) => prop_assert!(text.len() > 19 || text.contains(['e', 'E'])),
                (None, Err(_)) => {}
            }
        }
    }
}
