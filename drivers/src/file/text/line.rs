//! The first lines of a text, split into cells, and the shape that most of them share.

use std::ops::Range;

use super::{dialect::Dialect, lines::is_comment, notation::Notation, number::Cell};
use crate::file::sheet::MAX_COLUMNS;

/// A line that is not blank.
pub(super) struct Line<'a> {
    pub(super) number: u64,
    pub(super) offset: usize,
    pub(super) text: &'a [u8],
    pub(super) cells: Vec<(&'a [u8], Cell)>,
}

impl Line<'_> {
    pub(super) fn kind(&self, column: usize) -> Cell {
        self.cells.get(column).map_or(Cell::Empty, |cell| cell.1)
    }

    pub(super) fn numeric(&self) -> impl Iterator<Item = usize> {
        (0..self.cells.len()).filter(|&column| self.kind(column).value().is_some())
    }

    /// Its cells up to the last one that is not empty.
    pub(super) fn width(&self) -> usize {
        self.cells.iter().rposition(|cell| cell.1 != Cell::Empty).map_or(0, |last| last + 1)
    }

    /// Whether it is of the form `key: value`.
    pub(super) fn is_setting(&self) -> bool {
        let first = self.cells.first().map_or(&[][..], |cell| cell.0);
        first.ends_with(b":")
            || first.ends_with(b"=")
            || is_comment(self.text) && self.text.contains(&b':')
    }
}

/// The usual row: which of its columns hold numbers, and whether it starts with text.
pub(super) struct UsualRow {
    pub(super) numeric: Vec<usize>,
    labelled: bool,
}

impl UsualRow {
    pub(super) fn usual(sample: &[Line]) -> Option<Self> {
        let rows = sample.iter().filter(|line| !line.is_setting() && !is_comment(line.text));
        let shapes: Vec<(Vec<usize>, bool)> =
            rows.map(|line| (line.numeric().collect(), line.kind(0) == Cell::Text)).collect();
        let weight = |shape: &&(Vec<usize>, bool)| {
            shape.0.len() * shapes.iter().filter(|other| other == shape).count()
        };
        let (numeric, labelled) = shapes.iter().max_by_key(weight)?.clone();
        (!numeric.is_empty()).then_some(Self { numeric, labelled })
    }

    fn count(&self, line: &Line, test: impl Fn(Cell) -> bool) -> usize {
        self.numeric.iter().filter(|&&column| test(line.kind(column))).count()
    }

    /// Whether `line` could be a row, however many of its values are missing.
    pub(super) fn admits(&self, line: &Line) -> bool {
        self.count(line, |cell| cell.value().is_some()) > 0
            && (self.labelled || line.kind(0) != Cell::Text)
            && !line.is_setting()
            && !is_comment(line.text)
    }

    pub(super) fn fits(&self, line: &Line) -> bool {
        self.admits(line)
            && 2 * self.count(line, |cell| cell.value().is_some()) > self.numeric.len()
    }

    pub(super) fn is_named_by(&self, line: &Line) -> bool {
        2 * self.count(line, |cell| matches!(cell, Cell::Text | Cell::Missing))
            >= self.numeric.len()
            && self.count(line, |cell| cell.value().is_some()) * 2 < self.numeric.len()
            && (line.width() > 1 || self.numeric == [0])
            && !self.admits(line)
            && !line.is_setting()
    }
}

/// Fills in the cells. The lines of the `sample` show how each column writes its numbers.
pub(super) fn split_cells(lines: &mut [Line], sample: Range<usize>, dialect: Dialect) {
    let notation = |cell: &(&[u8], Cell)| dialect.notation(cell.0).filter(|_| cell.1 == Cell::Text);
    for line in &mut *lines {
        let cells = dialect.cells(line.text).take(MAX_COLUMNS + 1);
        line.cells = cells.map(|cell| (cell, dialect.read(cell))).collect();
    }
    for column in 0..lines[sample.clone()].iter().map(|line| line.cells.len()).max().unwrap_or(0) {
        let cells = lines[sample.clone()].iter().filter_map(|line| line.cells.get(column));
        let own = dialect.for_column(cells.map(|cell| cell.0));
        let cells = lines.iter_mut().filter_map(|line| line.cells.get_mut(column));
        cells.filter(|_| own != dialect).for_each(|cell| cell.1 = own.read(cell.0));
    }
    let mut counts = [0; MAX_COLUMNS + 1];
    for line in &lines[sample.clone()] {
        for (count, cell) in counts.iter_mut().zip(&line.cells) {
            *count += usize::from(notation(cell).is_some());
        }
    }
    for line in lines {
        for (&count, cell) in counts.iter().zip(&mut line.cells) {
            match notation(cell).filter(|found| found.1.is_habit(count, sample.len())) {
                Some((seconds, Notation::ShortClock)) => cell.1 = Cell::Clock(seconds),
                Some((value, _)) => cell.1 = Cell::Number(value),
                None => {}
            }
        }
    }
}
