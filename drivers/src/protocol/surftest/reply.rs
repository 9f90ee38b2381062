//! The data in a Surftest's replies.

use lathewatch_config::Dialect;

use crate::protocol::text::decimal;

/// By their codes.
const CUTOFFS_MM: [f64; 6] = [0.08, 0.25, 0.8, 2.5, 8.0, 25.0];
/// The spacing of points that goes with each short-wave cut-off: 2.5, 8 and 25 um.
const STEPS_MM: [f64; 3] = [0.0005, 0.001, 0.005];
const NAME_BYTES: usize = 6;

/// How the tester is set to measure.
#[derive(Debug, Default, PartialEq)]
pub(super) struct Conditions {
    pub(super) cutoff_mm: Option<f64>,
    /// Whether its trace is roughness rather than the primary profile; `None` if it is neither.
    pub(super) filtered: Option<bool>,
    length_mm: Option<f64>,
    step_mm: Option<f64>,
}

impl Conditions {
    pub(super) fn parse(dialect: Dialect, data: &[u8]) -> Self {
        let digit = |at: usize| number(data.get(at..=at)?);
        let (profile_at, short_at, cutoff_at, lengths_at) = match dialect {
            Dialect::Sj210 => (1, None, 2, 3),
            Dialect::Sj410 => (2, Some(4), 5, 7),
        };
        let cutoff_mm = digit(cutoff_at).and_then(|code| CUTOFFS_MM.get(code).copied());
        let lengths = data.get(lengths_at..lengths_at + 2).and_then(number).filter(|&n| n > 0);
        Self {
            cutoff_mm,
            filtered: digit(profile_at).filter(|&code| code <= 1).map(|code| code == 1),
            length_mm: cutoff_mm.zip(lengths).map(|(cutoff_mm, count)| cutoff_mm * count as f64),
            step_mm: short_at.and_then(digit).and_then(|code| STEPS_MM.get(code).copied()),
        }
    }

    /// The tester does not send the spacing of its points. The usual one is believed if it gives
    /// the evaluation length, with up to a cut-off of travel before and after.
    pub(super) fn step_mm(&self, points: usize) -> Option<f64> {
        let Some((length_mm, cutoff_mm)) = self.length_mm.zip(self.cutoff_mm) else {
            return self.step_mm;
        };
        let traced_mm = 0.99 * length_mm..=1.01 * (length_mm + 2.0 * cutoff_mm);
        let usual = self.step_mm.filter(|step_mm| traced_mm.contains(&(step_mm * points as f64)));
        Some(usual.unwrap_or(length_mm / points as f64))
    }
}

pub(super) fn number(data: &[u8]) -> Option<usize> {
    str::from_utf8(data).ok()?.trim().parse().ok()
}

/// A parameter's name and value, with lengths in micrometres.
pub(super) fn result(data: &[u8]) -> Option<(String, f64)> {
    // Manuals leave open whether the fields have fixed widths, or separators between them.
    let fixed = data.split_at_checked(NAME_BYTES).filter(|_| matches!(data.len(), 16 | 17));
    fixed.and_then(|(name, rest)| named_value(name, rest)).or_else(|| {
        let data = data.trim_ascii();
        let (name, rest) = data.split_at(data.iter().position(is_separator)?);
        named_value(name, rest)
    })
}

fn named_value(name: &[u8], rest: &[u8]) -> Option<(String, f64)> {
    let name = str::from_utf8(trim(name)).ok()?;
    let is_name = name.starts_with(|c: char| c.is_ascii_alphabetic())
        && name.bytes().all(|byte| byte.is_ascii_graphic() && !is_separator(&byte));
    let rest = trim(rest);
    let (value, unit) = rest.split_at(rest.iter().rposition(u8::is_ascii_digit)? + 1);
    let to_um = match trim(unit) {
        // The micro sign in ASCII, Latin-1, code page 437, and twice in UTF-8.
        [b'u' | 0xB5 | 0xE6, unit @ ..] | [0xC2, 0xB5, unit @ ..] | [0xCE, 0xBC, unit @ ..] => {
            metres(unit)?
        }
        b"" | b"%" => 1.0,
        unit => metres(unit)? * 1e6,
    };
    let value = decimal(value).filter(|value| value.is_finite())?;
    is_name.then(|| (name.to_owned(), value * to_um))
}

fn metres(unit: &[u8]) -> Option<f64> {
    match unit {
        b"m" => Some(1.0),
        b"mm" => Some(1e-3),
        b"in" | b"inch" | b"\"" => Some(0.0254),
        _ => None,
    }
}

/// The heights of one `RDEVA` reply, if there are as many as it says.
pub(super) fn heights(data: &[u8]) -> Option<Vec<f64>> {
    let (count, rest) = data.split_at_checked(2)?;
    let count = number(count)?;
    let parse = |fields: &mut dyn Iterator<Item = &[u8]>| {
        let fields = fields.map(trim).filter(|field| !field.is_empty()).take(count);
        let heights: Vec<f64> = fields.map(decimal).collect::<Option<_>>()?;
        (heights.len() == count && heights.iter().all(|um| um.is_finite())).then_some(heights)
    };
    // Commas are separators unless they can be decimal.
    parse(&mut rest.split(|byte| b"; ".contains(byte)))
        .or_else(|| parse(&mut rest.split(is_separator)))
        .or_else(|| parse(&mut rest.chunks(9)))
}

fn is_separator(byte: &u8) -> bool {
    b" ,;".contains(byte)
}

fn trim(field: &[u8]) -> &[u8] {
    let start = field.iter().position(|byte| !is_separator(byte)).unwrap_or(field.len());
    let end = field.iter().rposition(|byte| !is_separator(byte)).map_or(start, |last| last + 1);
    &field[start..end]
}

/// What an `NG` code means.
pub(super) fn meaning(code: usize) -> &'static str {
    match code {
        3..=6 | 19 | 20 => "the drive is stuck, badly set, or at the end of its travel",
        7 => "the stylus is out of range; set its height again",
        11 | 33 => "it is busy",
        18 => "the start position is bad",
        22 => "the detector is unplugged",
        30..=32 => "it does not know the command; check `dialect`",
        101 => "it has no result",
        102 | 103 => "the result is out of range",
        110..=130 => "this profile does not yield the parameter",
        _ => "see its manual",
    }
}

#[cfg(test)]
mod tests {
    use super::{super::super::testing::assert_close, *};

    #[test]
    fn results_in_each_layout_and_unit() {
        let lines: [(&[u8], &str, f64); 11] = [
            (b"    Ra  3.123 um", "Ra", 3.123),
            (b"Rz     12,480um ", "Rz", 12.48),
            (b"    Ra   3.123 um", "Ra", 3.123),
            (b"    Ra,  3.123, um", "Ra", 3.123),
            (b"Ra,3.123,\xB5m", "Ra", 3.123),
            (b"Ra      3.123\xE6m ", "Ra", 3.123),
            ("    Ra  3.123 \u{b5}m".as_bytes(), "Ra", 3.123),
            (b"Rz1max112.480 um", "Rz1max", 112.48),
            (b"    Ra  100.0uin", "Ra", 2.54),
            (b"   RSm 0.1570 mm", "RSm", 157.0),
            (b"   Rsk -0.210   ", "Rsk", -0.21),
        ];
        for (line, name, value) in lines {
            let (found, found_value) = result(line).unwrap();
            assert_eq!(found, name);
            assert_close(&[found_value], &[value], 1e-9);
        }
        assert_eq!(result(b"   RPc  63.00/cm"), None);
        assert_eq!(result(b"    Ra  ----- um"), None);
    }

    #[test]
    fn conditions_of_both_dialects() {
        let large = Conditions::parse(Dialect::Sj410, b"0302232050.500220.0030.019");
        assert_eq!((large.cutoff_mm, large.filtered), (Some(2.5), Some(false)));
        assert_eq!(
            [2500, 3000, 8000].map(|n| large.step_mm(n)),
            [5e-3, 5e-3, 12.5 / 8e3].map(Some)
        );
        let small = Conditions::parse(Dialect::Sj210, b"3120504.0012");
        assert_eq!((small.cutoff_mm, small.filtered), (Some(0.8), Some(true)));
    }

    #[test]
    fn heights_with_any_separator() {
        let replies: [&[u8]; 5] = [
            b"03;    0.125;   -0.250;    1.000",
            b"03;    0,125;   -0,250;    1,000;END",
            b"03,0.125,-0.250,1.000",
            b"03    0.125   -0.250    1.000",
            b"0300000.125-0000.25000001.000",
        ];
        for reply in replies {
            assert_eq!(heights(reply), Some(vec![0.125, -0.25, 1.0]), "{}", reply.escape_ascii());
        }
        assert_eq!(heights(b"03;    0.125;   -0.250"), None);
    }
}
