//! Streams the points of one function.

use std::{
    collections::VecDeque,
    io::{ErrorKind, Read},
    path::Path,
};

use super::{
    function::{damaged, number, words},
    scan::{Dataset, UffCoding, UffLines, is_delimiter},
};
use crate::file::{error::FileFault, sheet::MAX_MAGNITUDE, wording::excerpt};

pub(in crate::file) struct UffPoints {
    pub(in crate::file) dataset: Dataset,
    lines: UffLines,
    /// The rest of the present line of text.
    waiting: VecDeque<f64>,
    bytes_read: u64,
    points_read: u64,
    ended: bool,
}

impl UffPoints {
    pub(in crate::file) fn open(path: &Path, dataset: &Dataset) -> Result<Self, FileFault> {
        Ok(Self {
            lines: UffLines::at(path, dataset.offset)?,
            dataset: dataset.clone(),
            waiting: VecDeque::new(),
            bytes_read: 0,
            points_read: 0,
            ended: false,
        })
    }

    /// The abscissa, the real part and the imaginary part.
    pub(in crate::file) fn next_point(&mut self) -> Result<Option<[f64; 3]>, FileFault> {
        let function = &self.dataset.function;
        // Some writers fill the last line with zeros.
        if self.points_read == function.points && self.waiting.iter().all(|&it| it == 0.0) {
            self.waiting.clear();
        }
        let abscissa = function.start + function.step.unwrap_or(0.0) * self.points_read as f64;
        let mut point = [abscissa, 0.0, 0.0];
        let written = usize::from(function.step.is_some())..2 + usize::from(function.complex);
        for part in written {
            let Some(value) = self.next_value(part == 0)? else { return Ok(None) };
            point[part] = if value.abs() <= MAX_MAGNITUDE { value } else { f64::NAN };
        }
        self.points_read += 1;
        Ok(Some(point))
    }

    fn next_value(&mut self, is_abscissa: bool) -> Result<Option<f64>, FileFault> {
        let UffCoding::Binary { big_endian, abscissa_bytes, bytes } = self.dataset.coding else {
            while self.waiting.is_empty() && !self.ended {
                self.read_line()?;
            }
            return Ok(self.waiting.pop_front());
        };
        let width = if is_abscissa { abscissa_bytes } else { self.dataset.function.value_bytes };
        let mut raw = [0; 8];
        self.bytes_read += width as u64;
        self.ended |= self.bytes_read > bytes;
        if !self.ended {
            match self.lines.source.read_exact(&mut raw[..width]) {
                Err(error) if error.kind() == ErrorKind::UnexpectedEof => self.ended = true,
                read => read?,
            }
        }
        if big_endian {
            raw[..width].reverse();
        }
        let [a, b, c, d, ..] = raw;
        let single = f32::from_le_bytes([a, b, c, d]).into();
        Ok((!self.ended).then_some(if width == 4 { single } else { f64::from_le_bytes(raw) }))
    }

    fn read_line(&mut self) -> Result<(), FileFault> {
        if !self.lines.advance()? || is_delimiter(&self.lines.line) {
            self.ended = true;
            return Ok(());
        }
        // The last number of a file that was cut short may have lost its exponent.
        let line = &self.lines.line;
        let whole = line.iter().rposition(u8::is_ascii_whitespace).unwrap_or(0);
        for word in words(&line[..whole]) {
            self.waiting.push_back(number(word).ok_or_else(|| {
                damaged(format!(
                    "{} has {} in place of a number, after {} points",
                    self.dataset.function.title(),
                    excerpt(&String::from_utf8_lossy(word)),
                    self.points_read
                ))
            })?);
        }
        Ok(())
    }

    /// Once the points are read: whether there were as many as promised.
    pub(in crate::file) fn note(&self) -> Option<String> {
        let (function, found) = (&self.dataset.function, self.points_read);
        let cause = if found < function.points { "was cut short" } else { "runs on" };
        (self.ended && found != function.points).then(|| {
            let (title, stated) = (function.title(), function.points);
            format!("{title} {cause}: its header gives {stated} points, and it holds {found}")
        })
    }
}
