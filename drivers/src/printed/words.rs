//! Lines such as `Fx = 1.5 N  Fy = -20 N`, `(1.5, -20)` and Teleplot's `>Fx:1.5`.

use lathewatch_config::Unit;

use super::line::{PrintedLine, ReadNumber, measure, names_the_unit, starts_as_unit};

/// Each opening mark with its closing one. The last few need none.
const WRAPPINGS: [(&[u8], &[u8]); 8] = [
    (b"/*", b"*/"),
    (b"(", b")"),
    (b"[", b"]"),
    (b"{", b"}"),
    (b"<", b">"),
    (b"$", b";"),
    (b"$", b""),
    (b">", b""),
];
const TELEPLOT: u8 = b'>';
/// Teleplot's mark before a unit.
const SECTION: &[u8] = "§".as_bytes();
/// These end a label, which a space does not.
const PARTINGS: &[u8] = b",;|\t";

pub(super) fn split(
    line: &[u8],
    has_lists: bool,
    number: ReadNumber,
    into: &mut PrintedLine,
) -> Option<()> {
    into.clear();
    let mut rest;
    (rest, into.wrapping) = unwrap(line);
    let is_teleplot = into.wrapping[0] == TELEPLOT;
    if is_teleplot {
        rest = without_flags(rest)?;
    }
    let decimal_commas = !has_lists && has_decimal_commas(rest);
    let mut scanner = WordScanner { rest, decimal_commas, number, labels_have_spaces: false };
    let mut common_unit = None;
    while scanner.skip_partings() {
        let label = scanner.label();
        // A heading, as in `Load: Fx=1`.
        if !label.is_empty() && label_at(scanner.rest).is_some_and(|it| !it.contains(&b' ')) {
            into.push(label, None, b"");
            continue;
        }
        let mut word = scanner.word();
        if is_teleplot && let Some(colon) = word.iter().position(|&byte| byte == b':') {
            // The board's time stamp.
            number(&word[..colon]).filter(|_| !label.is_empty())?;
            word = &word[colon + 1..];
        }
        if into.values().len() == 0 {
            into.lead_bytes = word.len();
        }
        match measure(word, number) {
            Some((value, b"")) => into.push(label, Some(value), scanner.unit()),
            // Two lines that ran together.
            Some((_, unit)) if !label.is_empty() && unit.iter().any(|it| b":=".contains(it)) => {
                return None;
            }
            Some((value, unit)) if !unit.contains(&b':') => {
                into.push(label, Some(value), unit.strip_prefix(SECTION).unwrap_or(unit));
            }
            _ if names_the_unit(label) => common_unit = Some(word),
            _ if !label.is_empty() => {
                if into.values().any(|value| value.number.is_some()) {
                    scanner.skip_prose();
                }
                into.push(label, None, b"");
            }
            // A time of day, and the arrow that may follow it.
            _ if word.first()?.is_ascii_digit() && word.contains(&b':') => {
                into.push(b"", None, b"")
            }
            _ if word == b"->" => {}
            _ => return None,
        }
    }
    common_unit.inspect(|unit| into.share_unit(0, unit));
    Some(())
}

fn unwrap(line: &[u8]) -> (&[u8], [u8; 2]) {
    let inside = WRAPPINGS.iter().find_map(|(open, close)| {
        let inside = line.strip_prefix(*open)?;
        let whole = inside.strip_suffix(*close);
        let inside = whole.or_else(|| inside.strip_suffix(b";")?.strip_suffix(*close))?;
        Some((inside, [open[0], close.first().copied().unwrap_or(0)]))
    });
    inside.unwrap_or((line, [0; 2]))
}

/// Teleplot's flags say how to draw. With `xy`, the two numbers are not a time and a value.
fn without_flags(line: &[u8]) -> Option<&[u8]> {
    let Some(bar) = line.iter().rposition(|&byte| byte == b'|') else { return Some(line) };
    let flags = &line[bar + 1..];
    if !flags.iter().all(|&byte| byte.is_ascii_lowercase() || byte == b',') {
        return Some(line);
    }
    flags.windows(2).all(|pair| pair != b"xy").then_some(&line[..bar])
}

/// Commas between digits are decimal if no number has a point or a second comma, and labels or
/// something else part the numbers.
fn has_decimal_commas(line: &[u8]) -> bool {
    let has_point = line.windows(2).any(|pair| matches!(pair, [b'.', b'0'..=b'9']));
    let runs = line.split(|&byte| !byte.is_ascii_digit() && !b",-".contains(&byte));
    let is_list = |run: &[u8]| {
        let run = run.strip_suffix(b",").unwrap_or(run);
        run.iter().filter(|&&byte| byte == b',').count() > 1
    };
    let is_parted = line.iter().any(|byte| b":=;|\t".contains(byte))
        || line.windows(2).any(|pair| matches!(pair, [b'0'..=b'9', b' ']));
    is_parted && !has_point && !{ runs }.any(is_list)
}

/// The label that `text` starts with, up to its colon or equals sign.
fn label_at(text: &[u8]) -> Option<&[u8]> {
    text.first().filter(|&&byte| byte.is_ascii_alphabetic() || byte == b'_' || byte > 0x7f)?;
    let end = text.iter().position(|byte| b":=".contains(byte) || PARTINGS.contains(byte))?;
    (!PARTINGS.contains(&text[end])).then(|| text[..end].trim_ascii_end())
}

/// Whether a label is several words, not counting a unit in brackets.
fn has_spaces(label: &[u8]) -> bool {
    label.windows(2).any(|pair| pair[0] == b' ' && !b" ([".contains(&pair[1]))
}

struct WordScanner<'a> {
    rest: &'a [u8],
    decimal_commas: bool,
    number: ReadNumber,
    labels_have_spaces: bool,
}

impl<'a> WordScanner<'a> {
    fn take(&mut self, count: usize) -> &'a [u8] {
        self.rest.split_off(..count).unwrap_or_default()
    }

    fn take_while(&mut self, is_taken: impl Fn(&u8) -> bool) -> &'a [u8] {
        self.take(self.rest.iter().take_while(|byte| is_taken(byte)).count())
    }

    /// Returns whether anything is left.
    fn skip_partings(&mut self) -> bool {
        self.take_while(|byte| *byte == b' ' || PARTINGS.contains(byte));
        !self.rest.is_empty()
    }

    fn skip_prose(&mut self) {
        if label_at(self.rest.trim_ascii_start()).is_none() {
            self.take_while(|byte| !PARTINGS.contains(byte));
        }
    }

    fn label(&mut self) -> &'a [u8] {
        let Some(label) = label_at(self.rest) else { return &[] };
        self.take(label.len());
        self.take_while(|byte| b":= \t".contains(byte));
        self.labels_have_spaces |= has_spaces(label);
        label
    }

    fn word(&mut self) -> &'a [u8] {
        let text = self.rest;
        let is_digit = |at: usize| text.get(at).is_some_and(u8::is_ascii_digit);
        let ends = |at: usize| match text[at] {
            b',' => !(self.decimal_commas && is_digit(at.wrapping_sub(1)) && is_digit(at + 1)),
            byte => byte == b' ' || PARTINGS.contains(&byte),
        };
        let end = (0..text.len()).find(|&at| ends(at));
        self.take(end.unwrap_or(text.len()))
    }

    /// The word after a number, unless that is the next value or starts the next label.
    fn unit(&mut self) -> &'a [u8] {
        let before = self.rest;
        let gap = self.take_while(|byte| *byte == b' ').len();
        let label = label_at(self.rest);
        let word = self.take_while(|byte| *byte != b' ' && !PARTINGS.contains(byte));
        let unit = match word {
            [b'(', unit @ .., b')'] | [b'[', unit @ .., b']'] => unit,
            _ => word,
        };
        let is_known = || {
            let text = str::from_utf8(unit).unwrap_or_default();
            text.eq_ignore_ascii_case("kg") || text.parse::<Unit>().is_ok()
        };
        let starts_label = label.is_some_and(|label| {
            let may_be_longer =
                (gap > 1 || self.labels_have_spaces) && !self.rest.starts_with(b"  ");
            !has_spaces(label) || may_be_longer && !is_known()
        });
        if starts_as_unit(unit) && !starts_label && (self.number)(unit).is_none() {
            return unit;
        }
        self.rest = before;
        &[]
    }
}
