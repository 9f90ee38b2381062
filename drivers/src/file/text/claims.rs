//! What the lines above a table say about it: who wrote it, at what rate, and how many rows.

use lathewatch_config::{Quantity, Unit};

use super::{
    dialect::Dialect,
    number::{loose_number, read_cell},
};
use crate::file::{Decimal, Format, sheet::Header};

pub(super) fn format(first_line: &str) -> Format {
    let line = first_line.trim_start_matches('"').to_lowercase();
    [
        ("dynoware", Format::DynoWare),
        ("labview measurement", Format::LabView),
        ("hbm_catman", Format::Catman),
    ]
    .into_iter()
    .find_map(|(start, format)| line.starts_with(start).then_some(format))
    .unwrap_or(Format::Text)
}

const RATE_KEYS: [&str; 9] = [
    "sampling rate",
    "sample rate",
    "samplerate",
    "sampling frequency",
    "scan rate",
    "abtastrate",
    "частота дискретизации",
    "rate",
    "fs",
];
const STEP_KEYS: [&str; 5] = ["delta x", "dt", "delta t", "sample interval", "sampling interval"];
const COUNT_KEYS: [&str; 4] = ["samples per channel", "record length", "maxlines", "samples"];

/// Takes the rate and the number of rows from the header's lines.
pub(super) fn believe(header: &mut Header, dialect: Dialect) {
    header.rate_hz = rate_hz(&header.lines, dialect.decimal);
    header.rows = rows(&header.lines);
    // The rows usually show whether the mark in `2,000` is the decimal one.
    if dialect.either_mark
        && let Some((used, other)) =
            header.rate_hz.zip(rate_hz(&header.lines, dialect.decimal.other()))
        && used != other
    {
        header.notes.push(format!(
            "the header's rate was read as {used} Hz; if it means {other} Hz, give --rate"
        ));
    }
}

pub(super) fn rate_hz(lines: &[String], decimal: Decimal) -> Option<f64> {
    let rate = claim(lines, &RATE_KEYS, decimal).and_then(|(value, words)| {
        let kilo =
            words.iter().any(|word| ["k", "khz", "кгц", "ks", "ksa", "ksps"].contains(&&**word));
        let plain =
            words.iter().all(|word| ["hz", "гц", "sps", "s", "sa", "samples"].contains(&&**word));
        (kilo || plain).then_some(if kilo { value * 1e3 } else { value })
    });
    let step = || {
        let (value, words) = claim(lines, &STEP_KEYS, decimal)?;
        let mut units = words.iter().filter_map(|word| word.parse::<Unit>().ok());
        let unit = units.find(|unit| unit.quantity() == Quantity::Time);
        // A step in a unit that is not known is no step in seconds.
        Some(1.0 / (value * unit.map(Unit::to_si).or(words.is_empty().then_some(1.0))?))
    };
    rate.or_else(step).filter(|rate| rate.is_normal())
}

fn rows(lines: &[String]) -> Option<u64> {
    let bare = || lines.last()?.trim_matches([' ', '\t', ',', ';']).parse().ok();
    claim(lines, &COUNT_KEYS, Decimal::Point).map(|(count, _)| count as u64).or_else(bare)
}

/// The first number of the first line that starts with one of `keys`, and the words around it.
fn claim(lines: &[String], keys: &[&str], decimal: Decimal) -> Option<(f64, Vec<String>)> {
    lines.iter().find_map(|line| {
        let line = line.to_lowercase().replace('_', " ");
        let line = line.trim_start_matches(['#', '%', '"', ' ']);
        let rest = keys.iter().find_map(|key| line.strip_prefix(key))?;
        if rest.starts_with(char::is_alphanumeric) {
            return None;
        }
        let (before, rest) = rest.split_at(rest.find(|c: char| c.is_ascii_digit())?);
        let rest = &join_thousands(rest);
        let end = rest.find(|c: char| !c.is_ascii_digit() && !".,e+-".contains(c));
        let (number, after) = rest.split_at(end.unwrap_or(rest.len()));
        let number = number.trim_end_matches(',');
        // The comma may also end the cell, with the next column's number behind it.
        let first_cell = number.split(',').next().filter(|cell| {
            cell.contains('.') && decimal == Decimal::Point
                || number.split(',').all(|other| other == *cell)
        });
        let value = read_cell(first_cell.unwrap_or(number).as_bytes(), decimal).value();
        let value = value.or_else(|| loose_number(number.as_bytes()))?;
        let words = |text: &str| -> Vec<String> {
            let words = text.split(|c: char| !c.is_alphabetic()).filter(|word| !word.is_empty());
            // An `e` is the exponent of the next column's number.
            words.filter(|word| *word != "e").map(str::to_owned).collect()
        };
        // A word that is followed by its own value is the next key.
        let after = after.split_once([':', '=']).map_or(after, |(unit_and_key, _)| {
            unit_and_key.trim_end().trim_end_matches(char::is_alphabetic)
        });
        Some((value, words(before).into_iter().chain(words(after).into_iter().take(1)).collect()))
    })
}

/// Closes up the spaces or apostrophes between the thousands of the number that starts `text`.
fn join_thousands(text: &str) -> String {
    let digits = |text: &str| text.bytes().take_while(u8::is_ascii_digit).count();
    let (lead, mut rest) = text.split_at(digits(text));
    let mut joined = lead.to_owned();
    // The same number again is that of the next column.
    while let Some(next) = rest.strip_prefix([' ', '\u{a0}', '\u{2009}', '\u{202f}', '\'', '’'])
        && lead.len() <= 3
        && digits(next) == 3
        && next[..3] != *lead
    {
        joined += &next[..3];
        rest = &next[3..];
    }
    joined + rest
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_rate_is_found_however_it_is_put() {
        for (line, decimal, expected) in [
            ("Sampling rate [Hz]:,10000", Decimal::Point, Some(10_000.0)),
            ("# sample_rate = 25.6 kHz", Decimal::Point, Some(25_600.0)),
            ("Delta_X\t3,906250E-5\t3,906250E-5", Decimal::Comma, Some(25_600.0)),
            ("Delta_X,0.000500,0.000500,", Decimal::Point, Some(2000.0)),
            ("dt =20 ms\tdt =20 ms", Decimal::Point, Some(50.0)),
            ("Sample rate: 12 800 Hz", Decimal::Point, Some(12_800.0)),
            ("Abtastrate;12\u{a0}800,5 Hz", Decimal::Comma, Some(12_800.5)),
            ("Sample rate: 12'800", Decimal::Point, Some(12_800.0)),
            ("Sample rate 100 100", Decimal::Point, Some(100.0)),
            ("Sample rate,100,100", Decimal::Point, Some(100.0)),
            ("Sample rate: 50 kS/s", Decimal::Point, Some(50_000.0)),
            ("dt = 0.01, channels = 2", Decimal::Point, Some(100.0)),
            ("dt = 4 ticks", Decimal::Point, None),
            ("Rate of feed: 80 mm/min", Decimal::Point, None),
            ("Sample rate: 0", Decimal::Point, None),
        ] {
            let found = rate_hz(&[line.to_owned()], decimal).map(|hz| (hz * 1e6).round() / 1e6);
            assert_eq!(found, expected, "{line}");
        }
    }
}
