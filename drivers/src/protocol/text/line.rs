//! The fields of one line, and what each says.

use crate::file::{
    Decimal,
    text::number::{Cell, read_cell},
};

const MAX_NUMBER_BYTES: usize = 48;

/// What firmware prints for a value that it does not have, in any case and with any sign.
const NO_VALUE: [&str; 16] = [
    "ovf", "ovl", "ol", "over", "overflow", "overload", "under", "err", "error", "fail", "fault",
    "invalid", "na", "n/a", "null", "none",
];

/// How a line parts its fields: a bit for each separator in it, and none for spaces alone.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Separators(u8);

impl Separators {
    pub(super) const SPACES: Self = Self(0);

    pub(super) fn of(line: &[u8], decimal_commas: bool) -> Self {
        let is_decimal = |at: usize| {
            let is_digit = |at| line.get(at).is_some_and(u8::is_ascii_digit);
            decimal_commas && line[at] == b',' && is_digit(at.wrapping_sub(1)) && is_digit(at + 1)
        };
        let parting = (0..line.len()).filter(|&at| !is_decimal(at));
        let kinds = parting.filter_map(|at| b",;\t|".iter().position(|&mark| mark == line[at]));
        Self(kinds.fold(0, |bits, kind| bits | 1 << kind))
    }
}

pub(super) fn fields(line: &[u8], decimal_commas: bool) -> impl Iterator<Item = &[u8]> + Clone {
    line.split(move |&byte| {
        matches!(byte, b' ' | b'\t' | b';' | b'|') || byte == b',' && !decimal_commas
    })
    .map(|field| field.strip_suffix(b",").unwrap_or(field))
    .filter(|field| !field.is_empty())
}

/// Not finite for a field that says that there is no value.
pub(super) fn number(field: &[u8]) -> Option<f64> {
    fast_float2::parse(field).ok().or_else(|| {
        let digits = label(field).map_or(0, |label| label.len() + 1);
        let text = Some(&field[digits..]).filter(|text| !text.starts_with(b","))?;
        decimal(text).or_else(|| means_no_value(text).then_some(f64::NAN))
    })
}

/// Of a field in the Arduino plotter's form, `label:1.5`.
pub(super) fn label(field: &[u8]) -> Option<&[u8]> {
    field.first().filter(|first| first.is_ascii_alphabetic())?;
    field.iter().position(|byte| b":=".contains(byte)).map(|end| &field[..end])
}

/// A word among labels or units, read as a cell of a file is. Not finite if there is no value.
pub(super) fn printed_number(word: &[u8]) -> Option<f64> {
    let mark = if word.contains(&b',') { Decimal::Comma } else { Decimal::Point };
    match read_cell(word, mark) {
        Cell::Number(value) => Some(value),
        Cell::Missing => Some(f64::NAN),
        _ => means_no_value(word).then_some(f64::NAN),
    }
}

fn means_no_value(text: &[u8]) -> bool {
    let is_filler = |mark: &u8| (2..=5).contains(&text.len()) && text.iter().all(|it| it == mark);
    let unsigned = text.strip_prefix(b"-").or(text.strip_prefix(b"+")).unwrap_or(text);
    NO_VALUE.iter().any(|word| unsigned.eq_ignore_ascii_case(word.as_bytes()))
        // Microsoft's C library prints `1.#INF` and `nan(ind)`.
        || unsigned.starts_with(b"1.#")
        || unsigned.starts_with(b"nan(")
        || b"-*?".iter().any(is_filler)
}

/// A number with a decimal point or comma.
pub(in crate::protocol) fn decimal(text: &[u8]) -> Option<f64> {
    let mut buffer = [0; MAX_NUMBER_BYTES];
    let copy = buffer.get_mut(..text.len())?;
    for (to, &from) in copy.iter_mut().zip(text) {
        *to = if from == b',' { b'.' } else { from };
    }
    fast_float2::parse(copy).ok()
}

pub(super) fn is_printable(line: &[u8]) -> bool {
    str::from_utf8(line).is_ok_and(|text| text.chars().all(|c| c == '\t' || !c.is_control()))
}

/// Whether a line is a message between samples, and so took the place of none.
pub(super) fn is_remark(line: &[u8]) -> bool {
    let is_word = |pair: &[u8]| pair.iter().all(u8::is_ascii_alphabetic);
    let starts_as_number = matches!(line, [b'0'..=b'9', ..] | [b'-' | b'+', b'0'..=b'9', ..]);
    let has_words = line[0] == b'#' || line.windows(2).any(is_word);
    is_printable(line) && (has_words && !starts_as_number || !line.iter().any(u8::is_ascii_digit))
}
