//! The rows of a text table. Clean rows take a path that neither allocates nor decodes.

use super::{
    Lines,
    column_notation::ColumnNotation,
    commas::{Pairing, Unpaired},
    dialect::Dialect,
    flaws::{Flaw, Flaws},
    lines::{is_comment, line_end, split_line},
    notation::Notation,
    number::{Cell, plain_number},
};
use crate::file::{
    error::FileFault,
    sheet::{BLOCK_VALUES, Block, Rows},
};

/// Where the rows start and what they look like.
#[derive(Debug)]
pub(super) struct RowLayout {
    pub(super) dialect: Dialect,
    pub(super) offset: usize,
    pub(super) line: u64,
    /// For each column.
    pub(super) is_text: Vec<bool>,
    pub(super) notations: Vec<ColumnNotation>,
    /// A row with fewer cells has lost some, and those that are left may be in the wrong columns.
    pub(super) needed: usize,
    /// The comma is both the separator and the decimal mark.
    pub(super) paired: bool,
    /// The decimal places of the last needed cell, if they never vary.
    pub(super) last_places: Option<usize>,
}

impl RowLayout {
    /// A cell of `column`, and what must be said about reading it so.
    fn read(&self, column: usize, cell: &[u8]) -> (Cell, Option<Flaw>) {
        let notation = self.notations.get(column).copied().unwrap_or_default();
        let plain = notation.dialect.unwrap_or(self.dialect).read(cell);
        if plain != Cell::Text {
            return (plain, None);
        }
        match notation.read(cell, self.dialect) {
            Some((value, Notation::Prefix(_))) => (Cell::Number(value), Some(Flaw::Prefixed)),
            Some((value, Notation::Negative)) => (Cell::Number(value), Some(Flaw::Negated)),
            Some((value, _)) => (Cell::Number(value), None),
            None => (Cell::Text, Some(Flaw::BadCell)),
        }
    }

    fn has_number(&self, line: &[u8]) -> bool {
        let mut cells = self.dialect.cells(line).enumerate();
        cells.any(|(column, cell)| self.read(column, cell).0.value().is_some())
    }
}

/// What starts a row of sums below a table.
const SUMMARIES: [&str; 9] =
    ["total", "totals", "sum", "mean", "average", "min", "max", "summe", "итого"];

pub(super) struct TextRows {
    lines: Lines,
    parser: Parser,
}

struct Parser {
    body: RowLayout,
    pairing: Pairing,
    flaws: Flaws,
}

impl TextRows {
    pub(super) fn new(mut lines: Lines, body: RowLayout) -> Self {
        lines.consume(body.offset);
        let pairing = Pairing::new(body.is_text.len());
        let parser = Parser { body, pairing, flaws: Flaws::new(lines.code_page()) };
        Self { lines, parser }
    }
}

impl Rows for TextRows {
    fn read(&mut self, block: &mut Block) -> Result<(), FileFault> {
        let width = self.parser.body.is_text.len();
        let before = block.lines.len();
        let wanted = before + BLOCK_VALUES / width;
        block.values.resize(wanted * width, f64::NAN);
        block.lines.reserve(wanted - before);
        while block.lines.len() < wanted {
            let chunk = self.lines.chunk()?;
            if chunk.is_empty() {
                self.parser.read_tail(&self.lines.take_tail(), block);
                break;
            }
            let used = self.parser.read_lines(chunk, block, wanted);
            self.lines.consume(used);
        }
        block.values.truncate(block.lines.len() * width);
        Ok(())
    }

    fn notes(&self) -> Vec<String> {
        self.parser.flaws.notes()
    }
}

impl Parser {
    /// Reads lines until `block` has `wanted` rows, and returns the bytes used.
    fn read_lines(&mut self, text: &[u8], block: &mut Block, wanted: usize) -> usize {
        let width = self.body.is_text.len();
        let mut at = 0;
        while at < text.len() && block.lines.len() < wanted {
            let row = &mut block.values[block.lines.len() * width..][..width];
            let is_row = if let Some(next) = self.read_plain(text, at, row) {
                at = next;
                true
            } else {
                let (line, rest) = split_line(&text[at..]);
                at = text.len() - rest.len();
                self.read_any(line, row)
            };
            if is_row {
                block.lines.push(self.body.line);
            }
            self.body.line += 1;
        }
        at
    }

    /// Reads the line at `at` if it holds nothing unusual, and returns where the next one starts.
    #[inline]
    fn read_plain(&self, text: &[u8], mut at: usize, row: &mut [f64]) -> Option<usize> {
        let RowLayout { dialect, needed, paired, .. } = self.body;
        let (separator, mark) = (dialect.separator.byte(), dialect.decimal.byte());
        if paired || separator == mark || self.body.is_text[0] {
            return None;
        }
        let mut filled = 0;
        for (slot, &is_text) in row.iter_mut().zip(&self.body.is_text) {
            while *text.get(at)? == b' ' {
                at += 1;
            }
            if is_text || text[at] == separator {
                let stop = |byte: &u8| matches!(*byte, b'\r' | b'\n' | b'"') || *byte == separator;
                at += text[at..].iter().position(stop)?;
                *slot = f64::NAN;
            } else {
                (*slot, at) = plain_number(text, at, mark)?;
            }
            filled += 1;
            if text[at] != separator {
                break;
            }
            at += 1;
        }
        let (read, absent) = row.split_at_mut(filled);
        absent.fill(f64::NAN);
        let whole = filled >= needed && read.iter().any(|value| !value.is_nan());
        line_end(&text[at..]).filter(|_| whole).map(|length| at + length)
    }

    /// Reads any line, and returns whether it stands for a row.
    #[cold]
    fn read_any(&mut self, line: &[u8], row: &mut [f64]) -> bool {
        row.fill(f64::NAN);
        let dialect = self.body.dialect;
        let mut cells = dialect.cells(line);
        if is_comment(line) || cells.clone().all(|cell| cell.is_empty() || cell == b"\x1a") {
            // With one column there is nothing else to mark a missing value by.
            return line == b"\"\"";
        }
        if self.is_text_line(line) {
            self.tally(Flaw::TextLine, line);
            return false;
        }
        if self.body.paired {
            match self.pairing.read(line, row) {
                Ok(()) => {}
                Err(Unpaired::Impossible) => self.tally(Flaw::Damaged, line),
                Err(Unpaired::Ambiguous) => self.tally(Flaw::Ambiguous, line),
            }
            return true;
        }
        let overruns =
            cells.clone().nth(row.len()).is_some_and(|cell| dialect.read(cell).value().is_some());
        if overruns || cells.clone().count() < self.body.needed {
            self.tally(Flaw::Damaged, line);
            return true;
        }
        for (column, (slot, cell)) in row.iter_mut().zip(&mut cells).enumerate() {
            if self.body.is_text[column] {
                continue;
            }
            let (read, flaw) = self.body.read(column, cell);
            *slot = read.value().unwrap_or(f64::NAN);
            if let Some(flaw) = flaw {
                self.tally(flaw, cell);
            }
        }
        true
    }

    /// A repeated header, a remark, or a row of totals.
    fn is_text_line(&self, line: &[u8]) -> bool {
        let dialect = self.body.dialect;
        let first = dialect.cells(line).next().unwrap_or_default();
        if !self.body.is_text[0] {
            return self.body.read(0, first).0 == Cell::Text;
        }
        let is_summary = |word: &&str| first.eq_ignore_ascii_case(word.as_bytes());
        SUMMARIES.iter().any(is_summary) || !self.body.has_number(line)
    }

    /// The last line has no line end. It is whole if it looks like all the others.
    fn read_tail(&mut self, line: &[u8], block: &mut Block) {
        let RowLayout { dialect, needed, paired, last_places, .. } = self.body;
        let last = dialect.cells(line).nth(needed - 1);
        let is_whole = paired
            || last.is_some_and(|cell| {
                self.body.read(needed - 1, cell).0 != Cell::Text
                    && last_places.is_none_or(|all| places(cell) >= all)
            });
        let width = self.body.is_text.len();
        if self.body.has_number(line) && !is_whole {
            self.tally(Flaw::CutOff, line);
        } else if self.read_any(line, &mut block.values[block.lines.len() * width..][..width]) {
            block.lines.push(self.body.line);
        }
    }

    fn tally(&mut self, flaw: Flaw, example: &[u8]) {
        self.flaws.tally(flaw, self.body.line, example);
    }
}

/// The length of a cell from its decimal mark on.
pub(super) fn places(cell: &[u8]) -> usize {
    cell.iter().position(|byte| b".,".contains(byte)).map_or(0, |mark| cell.len() - mark)
}
