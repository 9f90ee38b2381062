//! MAT files. The longest matrices and vectors become the columns, and are streamed side by side.

mod hdf5;
mod rate;
mod scan;
mod variable;

use std::{fs::File, io::Read, path::Path};

use self::{
    rate::MatRate,
    variable::{Variable, check_held, damaged},
};
use super::{
    Column, Format, Options,
    coding::NumberFormat,
    error::FileFault,
    rising,
    sheet::{BLOCK_VALUES, Block, Bytes, Header, MAX_COLUMNS, MAX_MAGNITUDE, Rows, Sheet},
};

pub(super) fn recognises(start: &[u8]) -> bool {
    hdf5::recognises(start) || scan::recognises(start)
}

pub(super) fn open(path: &Path, options: &Options) -> Result<Sheet, FileFault> {
    let mut start = Vec::new();
    File::open(path)?.take(128).read_to_end(&mut start)?;
    let variables =
        if hdf5::recognises(&start) { hdf5::variables(path)? } else { scan::variables(path)? };
    let (chosen, others) = choose(&variables, options)?;
    let widths = chosen.iter().map(|variable| variable.width());
    if widths.fold(0, u64::saturating_add) > MAX_COLUMNS as u64 {
        return Err(FileFault::TooLarge { what: "columns", limit: MAX_COLUMNS });
    }
    check_held(path, &chosen)?;
    let header = Header::new(Format::Mat, columns(&chosen));
    let (mut sheet, any_rises) = rising::sheet_of(header, MatRows::new(path, &chosen)?)?;
    let header = &mut sheet.header;
    match rate::find(path, &variables, &chosen)? {
        MatRate::Absent => {}
        MatRate::Found { hz, note } => {
            header.rate_hz = Some(hz);
            header.notes.extend(note.filter(|_| options.rate_hz.is_none()));
        }
        MatRate::Disputed(_) if options.rate_hz.is_some() => {}
        // A time column can settle it.
        MatRate::Disputed(cause) if any_rises => {
            header.notes.push(format!("{cause}, so none of them was used"));
        }
        MatRate::Disputed(cause) => {
            return Err(FileFault::ambiguous(cause, "give the right one with --rate HZ"));
        }
    }
    if !others.is_empty() && options.sheet.is_none() {
        let (read, others) = (list(chosen), list(others));
        header.notes.push(format!("read {read} and not {others}; --variable picks another"));
    }
    Ok(sheet)
}

fn columns(chosen: &[&Variable]) -> Vec<Column> {
    let mut columns = Vec::new();
    for variable in chosen {
        for index in 1..=variable.width() {
            let number = columns.len() + 1;
            columns.push(match variable.width() {
                1 => Column::new(number, variable.own_name()),
                _ => Column::unnamed(number, format!("{} {index}", variable.name)),
            });
        }
    }
    columns
}

/// The variables to read, which are at least one and equally long, and the other arrays.
fn choose<'a>(
    variables: &'a [Variable],
    options: &Options,
) -> Result<(Vec<&'a Variable>, Vec<&'a Variable>), FileFault> {
    let arrays = || variables.iter().filter(|variable| variable.samples() > 1);
    let is_wanted = |variable: &&Variable| {
        options.sheet.as_ref().is_none_or(|wanted| {
            wanted.split(',').any(|wanted| {
                let inside = variable.name.strip_prefix(wanted.trim());
                inside.is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
            })
        })
    };
    let Some(samples) = arrays().filter(is_wanted).map(Variable::samples).max() else {
        return Err(match options.sheet.clone().filter(|_| arrays().next().is_some()) {
            Some(wanted) => FileFault::Unknown { what: "variable", wanted, known: list(arrays()) },
            None => FileFault::lacks(
                "real matrix or vector",
                "tables, timetables and cells must first be saved as plain arrays",
            ),
        });
    };
    Ok(arrays().partition(|variable| is_wanted(variable) && variable.samples() == samples))
}

fn list<'a>(variables: impl IntoIterator<Item = &'a Variable>) -> String {
    let names = variables.into_iter().take(20).map(|variable| format!("`{}`", variable.name));
    names.collect::<Vec<_>>().join(", ")
}

/// A place in the file from which `width` adjacent columns are read.
struct Cursor {
    source: Bytes,
    coding: NumberFormat,
    width: usize,
}

struct MatRows {
    cursors: Vec<Cursor>,
    width: usize,
    samples: u64,
    done: u64,
    buffer: Vec<u8>,
}

impl MatRows {
    fn new(path: &Path, chosen: &[&Variable]) -> Result<Self, FileFault> {
        let samples = chosen[0].samples();
        let mut cursors = Vec::new();
        for variable in chosen {
            let (width, coding) = (variable.width(), variable.coding);
            // With a channel in each row, the samples of one moment already lie together.
            let (count, together) = if variable.rows == samples { (width, 1) } else { (1, width) };
            for index in 0..count {
                let source = variable.open(path, index * samples)?;
                cursors.push(Cursor { source, coding, width: together as usize });
            }
        }
        let width = cursors.iter().map(|cursor| cursor.width).sum();
        Ok(Self { cursors, width, samples, done: 0, buffer: Vec::new() })
    }
}

impl Rows for MatRows {
    fn read(&mut self, block: &mut Block) -> Result<(), FileFault> {
        let count = (self.samples - self.done).min((BLOCK_VALUES / self.width) as u64) as usize;
        let start = block.values.len();
        block.values.resize(start + count * self.width, f64::NAN);
        let mut first = 0;
        for Cursor { source, coding, width } in &mut self.cursors {
            self.buffer.resize(count * *width * coding.bytes, 0);
            source
                .read_exact(&mut self.buffer)
                .map_err(|_| damaged("its numbers are cut off or garbled"))?;
            let rows = block.values[start..].chunks_exact_mut(self.width);
            let slots = rows.flat_map(|row| &mut row[first..first + *width]);
            for (slot, stored) in slots.zip(self.buffer.chunks_exact(coding.bytes)) {
                *slot = Some(coding.value(stored))
                    .filter(|value| value.abs() <= MAX_MAGNITUDE)
                    .unwrap_or(f64::NAN);
            }
            first += *width;
        }
        block.lines.extend((self.done + 1..).take(count));
        self.done += count as u64;
        // The checksum of a compressed variable is only tested at the end of its stream.
        if count > 0 && self.done == self.samples {
            for cursor in &mut self.cursors {
                (&mut cursor.source).take(16).read_to_end(&mut self.buffer).map_err(damaged)?;
            }
        }
        Ok(())
    }

    fn notes(&self) -> Vec<String> {
        Vec::new()
    }
}
