//! A whole table in memory.

use std::path::{Path, PathBuf};

use lathewatch_config::MAX_PROFILE_POINTS;

use super::{
    Column, FileError, Options, column,
    container::open_sheet,
    error::FileFault,
    sheet::{Block, Header, MAX_HELD_VALUES, Sheet},
};

#[derive(Clone, Debug)]
pub struct Table {
    pub columns: Vec<Column>,
    /// By column. NaN stands for a cell that is empty or is not a number.
    pub values: Vec<Vec<f64>>,
    /// Where each row stands in the file, from 1.
    pub lines: Vec<u64>,
    pub notes: Vec<String>,
    path: PathBuf,
}

/// Reads a small table from a file of any format.
pub fn read_table(path: &Path, options: &Options) -> Result<Table, FileError> {
    let read = open_sheet(path, options).and_then(|sheet| Table::gather(sheet, path));
    read.map(|(table, _)| table).map_err(|fault| fault.at(path))
}

impl Table {
    /// The index of a column of numbers, given by its name or by its number from 1.
    pub fn find(&self, wanted: &str) -> Result<usize, FileError> {
        self.find_numbers(wanted).map_err(|fault| fault.at(&self.path))
    }

    fn find_numbers(&self, wanted: &str) -> Result<usize, FileFault> {
        let index = column::find(&self.columns, wanted)?;
        if self.numeric().any(|numeric| numeric == index) {
            return Ok(index);
        }
        Err(FileFault::lacks("numbers", self.columns[index].content()))
    }

    /// The columns that hold at least one number.
    fn numeric(&self) -> impl Iterator<Item = usize> {
        (0..self.values.len()).filter(|&index| self.values[index].iter().any(|v| !v.is_nan()))
    }

    /// The columns that the user asks for, or else those that hold measurements.
    pub(super) fn chosen(&self, options: &Options) -> Result<Vec<usize>, FileFault> {
        if !options.columns.is_empty() {
            return options.columns.iter().map(|wanted| self.find_numbers(wanted)).collect();
        }
        let mut chosen: Vec<usize> = self.numeric().collect();
        // Of two columns, one that counts is the axis: an angle in whole degrees, for one.
        if chosen.len() > 2 {
            chosen.retain(|&index| !self.columns[index].is_counter(&self.values[index]));
        }
        // Numbers in a form that is not understood must not pass for a column that is not there.
        let has_digits = |column: &&Column| {
            column.text.as_ref().is_some_and(|text| text.contains(|c: char| c.is_ascii_digit()))
        };
        match self.columns.iter().find(has_digits) {
            Some(column) if chosen.len() < 2 => Err(FileFault::lacks("numbers", column.content())),
            _ if chosen.is_empty() => {
                Err(FileFault::lacks("measurements", "every column counts rows"))
            }
            _ => Ok(chosen),
        }
    }

    pub(super) fn gather(mut sheet: Sheet, path: &Path) -> Result<(Self, Header), FileFault> {
        let width = sheet.header.columns.len();
        let mut values = vec![Vec::new(); width];
        let mut lines = Vec::new();
        loop {
            let mut block = Block::default();
            sheet.rows.read(&mut block)?;
            if block.lines.is_empty() {
                break;
            }
            for (row, line) in block.values.chunks_exact(width).zip(block.lines) {
                // In a lone column, a missing value keeps the others in their places.
                if width == 1 || row.iter().any(|value| !value.is_nan()) {
                    values.iter_mut().zip(row).for_each(|(column, &value)| column.push(value));
                    lines.push(line);
                }
            }
            if lines.len() > MAX_PROFILE_POINTS {
                return Err(FileFault::TooLarge {
                    what: "rows in a table",
                    limit: MAX_PROFILE_POINTS,
                });
            }
            if lines.len() * width > MAX_HELD_VALUES {
                return Err(FileFault::TooLarge {
                    what: "cells in a table",
                    limit: MAX_HELD_VALUES,
                });
            }
        }
        let notes = sheet.notes();
        if lines.is_empty() {
            return Err(FileFault::lacks("whole rows", notes.join("; ")));
        }
        let columns = sheet.header.columns.clone();
        Ok((Self { columns, values, lines, notes, path: path.to_owned() }, sheet.header))
    }
}
