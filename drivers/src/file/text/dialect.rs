//! The separator and the decimal mark of a table.

use lathewatch_config::Unit;

use super::{
    notation::Notation,
    number::{Cell, read_cell},
};
use crate::file::{Decimal, Options, Separator, error::FileFault, wording::excerpt};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Dialect {
    pub(super) separator: Separator,
    pub(super) decimal: Decimal,
    /// No number in the sample showed the decimal mark, so either is accepted.
    pub(super) either_mark: bool,
}

impl Dialect {
    /// The dialect under which most of the sample's digits belong to numbers, and a note if it is a
    /// guess. The `heading` is the line above the first bare numbers.
    pub(super) fn detect(
        sample: &[&[u8]],
        heading: Option<&[u8]>,
        options: &Options,
    ) -> Result<(Self, Option<String>), FileFault> {
        // A spreadsheet quotes the decimal commas of a file that has commas between its cells.
        let quoted = sample.iter().any(|line| line.contains(&b'"'));
        let allowed = |dialect: &Self| {
            options.separator.is_none_or(|separator| separator == dialect.separator)
                // Commas that do both jobs are taken for separators here, and paired up later.
                && match dialect.separator {
                    Separator::Comma if !quoted => dialect.decimal == Decimal::Point,
                    _ => options.decimal.is_none_or(|decimal| decimal == dialect.decimal),
                }
        };
        let mut best = (Self::new(Separator::Comma, Decimal::Point), None);
        // A decimal comma is tried only after the comma has been tried as the separator.
        let candidates = [Decimal::Point, Decimal::Comma].into_iter().flat_map(|decimal| {
            Separator::ALL.into_iter().map(move |separator| Self::new(separator, decimal))
        });
        for dialect in candidates.filter(allowed) {
            let score = Some(dialect.score(sample));
            if score > best.1 {
                best = (dialect, score);
            }
        }
        let (mut dialect, score) = best;
        let (commas, mut note) = (Self::new(Separator::Comma, Decimal::Point), None);
        if options.separator.is_none()
            && dialect.separator == Separator::Tab
            && Some(commas.score(sample)) >= score
            && let Some(doubt) = commas.separates(sample, heading)
        {
            (dialect, note) = (commas, doubt);
        }
        let rival = Self { decimal: dialect.decimal.other(), ..dialect };
        if options.decimal.is_some() || Some(rival.score(sample)) != score {
            return Ok((dialect, note));
        }
        Ok((dialect.settle_tie(sample)?, note))
    }

    /// Whether lines such as `330,340,400` are several cells and not one number in thousands. Inside
    /// is a note, unless the heading confirms it.
    fn separates(self, sample: &[&[u8]], heading: Option<&[u8]>) -> Option<Option<String>> {
        let is_row = |line: &&[u8]| matches!(self.read(line.trim_ascii()), Cell::Number(_));
        let rows: Vec<&[u8]> = sample.iter().copied().filter(is_row).collect();
        let middle = *rows.get(rows.len() / 2)?;
        let width = Some(self.cells(middle).count()).filter(|&width| width > 1)?;
        let ends_in_unit = |line: &[u8]| {
            let line = String::from_utf8_lossy(line);
            line.split_once(", ").is_some_and(|(_, unit)| unit.parse::<Unit>().is_ok())
        };
        let names =
            heading.map(|line| if ends_in_unit(line) { 1 } else { self.cells(line).count() });
        if names == Some(width) {
            return Some(None);
        }
        // A capture may start and end in the middle of a line.
        let inner = rows.get(1..rows.len() - 1).unwrap_or_default();
        let uneven = inner.iter().filter(|line| self.cells(line).count() != width).count();
        let mut groups = inner.iter().flat_map(|line| self.cells(line));
        let is_padded = groups.any(|cell| matches!(cell, [b'0', b'0'..=b'9', ..]));
        if is_padded || 10 * uneven > inner.len() || width == 2 && names == Some(1) {
            return None;
        }
        Some(Some(format!(
            "read {} as {width} columns; if it is one number, give --separator tab --decimal point",
            excerpt(&String::from_utf8_lossy(middle))
        )))
    }

    /// Every number of the sample is whole, or is like `1,234` and can be read in two ways.
    fn settle_tie(self, sample: &[&[u8]]) -> Result<Self, FileFault> {
        let numbers = sample.iter().flat_map(|line| self.cells(line));
        let mut numbers = numbers.filter(|cell| match self.read(cell) {
            Cell::Text => self.notation(cell).is_some(),
            read => matches!(read, Cell::Number(_)),
        });
        let Some(cell) = numbers.clone().find(|cell| cell.contains(&b',')) else {
            return Ok(Self { either_mark: !numbers.any(|cell| cell.contains(&b'.')), ..self });
        };
        // Semicolons are used precisely where the comma is taken.
        if self.separator == Separator::Semicolon {
            return Ok(Self { decimal: Decimal::Comma, ..self });
        }
        let cell = excerpt(&String::from_utf8_lossy(cell));
        Err(FileFault::ambiguous(
            format!("the comma in {cell} could be a decimal mark or stand between thousands"),
            "give --decimal comma or --decimal point",
        ))
    }

    /// Of a cell that is no plain number.
    pub(super) fn notation(self, cell: &[u8]) -> Option<(f64, Notation)> {
        Notation::of(cell, |text| self.read(text))
    }

    const fn new(separator: Separator, decimal: Decimal) -> Self {
        Self { separator, decimal, either_mark: false }
    }

    fn score(self, sample: &[&[u8]]) -> usize {
        let cells = sample.iter().flat_map(|line| self.cells(line));
        let numbers =
            cells.filter(|cell| self.read(cell).value().is_some() || self.notation(cell).is_some());
        let digits = numbers.flatten().filter(|byte| byte.is_ascii_digit()).count();
        // Spaces also set numbers apart inside a remark, so they have to win clearly.
        digits * if self.separator == Separator::Space { 9 } else { 10 }
    }

    /// With the other mark if most of a column's `cells` can only be read so. A spreadsheet that
    /// changes the mark leaves alone the columns that it holds as text.
    pub(super) fn for_column<'a>(self, cells: impl Iterator<Item = &'a [u8]> + Clone) -> Self {
        let other = Self { decimal: self.decimal.other(), ..self };
        let is_other = |cell: &&[u8]| {
            self.read(cell) == Cell::Text && matches!(other.read(cell), Cell::Number(_))
        };
        if 2 * cells.clone().filter(is_other).count() > cells.count() { other } else { self }
    }

    pub(super) fn read(self, cell: &[u8]) -> Cell {
        match read_cell(cell, self.decimal) {
            Cell::Text if self.either_mark => read_cell(cell, self.decimal.other()),
            read => read,
        }
    }

    /// The cells of a line, without the blanks and quotes around them.
    pub(super) fn cells(self, line: &[u8]) -> impl Iterator<Item = &[u8]> + Clone {
        let spaced = self.separator == Separator::Space;
        let separator = self.separator.byte();
        let ends_cell = move |byte: &u8| *byte == separator || spaced && *byte == b'\t';
        let mut rest = Some(if spaced { line.trim_ascii() } else { line });
        std::iter::from_fn(move || {
            let text = rest?;
            let blanks = text.iter().take_while(|&&byte| byte == b' ' || spaced && byte == b'\t');
            let text = &text[blanks.count()..];
            let quoted = closing_quote(text).unwrap_or(0);
            let end = text[quoted..].iter().position(ends_cell).map(|end| quoted + end);
            rest = end.map(|end| &text[end + 1..]);
            let cell = text[..end.unwrap_or(text.len())].trim_ascii();
            Some(if let [b'"', inside @ .., b'"'] = cell { inside.trim_ascii() } else { cell })
        })
    }
}

fn closing_quote(cell: &[u8]) -> Option<usize> {
    let mut at = 1;
    cell.starts_with(b"\"").then_some(())?;
    loop {
        at += memchr::memchr(b'"', cell.get(at..)?)?;
        if cell.get(at + 1) != Some(&b'"') {
            return Some(at);
        }
        at += 2;
    }
}
