//! MAT files. The longest matrices and vectors become the columns, and are streamed side by side.

mod scan;

use std::{io::Read, path::Path};

pub(super) use self::scan::recognises;
use self::scan::{NumberFormat, Variable, damaged};
use super::{
    Column, Format, Options,
    error::FileFault,
    sheet::{BLOCK_VALUES, Block, Bytes, Header, MAX_COLUMNS, MAX_MAGNITUDE, Rows, Sheet},
};

const RATE_NAMES: [&str; 8] =
    ["fs", "sr", "rate", "ratehz", "fshz", "samplerate", "samplingrate", "samplingfrequency"];
const STEP_NAMES: [&str; 3] = ["dt", "tinterval", "sampleinterval"];

impl Variable {
    /// Samples run along the longer side.
    fn samples(&self) -> u64 {
        if self.width() == 0 { 0 } else { self.rows.max(self.columns) }
    }

    fn width(&self) -> u64 {
        self.rows.min(self.columns)
    }

    /// Its name without that of the structure that holds it.
    fn own_name(&self) -> &str {
        self.name.rsplit('.').next().unwrap_or_default()
    }
}

pub(super) fn open(path: &Path, options: &Options) -> Result<Sheet, FileFault> {
    let variables = scan::variables(path)?;
    let (chosen, others) = choose(&variables, options)?;
    if chosen.iter().map(|variable| variable.width()).sum::<u64>() > MAX_COLUMNS as u64 {
        return Err(FileFault::TooLarge { what: "columns", limit: MAX_COLUMNS });
    }
    let samples = chosen[0].samples();
    let (mut columns, mut cursors) = (Vec::new(), Vec::new());
    for variable in &chosen {
        let (width, coding) = (variable.width(), variable.coding);
        for index in 1..=width {
            let number = columns.len() + 1;
            columns.push(match width {
                1 => Column::new(number, variable.own_name()),
                _ => Column::unnamed(number, format!("{} {index}", variable.name)),
            });
        }
        // With a channel in each row, the samples of one moment already lie together.
        let (count, together) = if variable.rows == samples { (width, 1) } else { (1, width) };
        for index in 0..count {
            let source = variable.open(path, index * samples)?;
            cursors.push(Cursor { source, coding, width: together as usize });
        }
    }
    let width = columns.len();
    let mut header = Header::new(Format::Mat, columns);
    let step_s = scalar(path, &variables, &STEP_NAMES)?;
    header.rate_hz = scalar(path, &variables, &RATE_NAMES)?.or(step_s.map(f64::recip));
    if !others.is_empty() && options.sheet.is_none() {
        let (read, others) = (list(chosen), list(others));
        header.notes.push(format!("read {read} and not {others}; --variable picks another"));
    }
    let rows = MatRows { cursors, width, samples, done: 0, buffer: Vec::new() };
    Ok(Sheet { header, rows: Box::new(rows) })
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

/// The value of the first positive scalar that has one of `names`.
fn scalar(path: &Path, variables: &[Variable], names: &[&str]) -> Result<Option<f64>, FileFault> {
    let is_named = |variable: &&Variable| {
        variable.samples() == 1
            && names.contains(&&*variable.own_name().to_lowercase().replace('_', ""))
    };
    let Some(variable) = variables.iter().find(is_named) else { return Ok(None) };
    let mut stored = vec![0; variable.coding.bytes()];
    variable.open(path, 0)?.read_exact(&mut stored).map_err(damaged)?;
    Ok(Some(variable.coding.value(&stored)).filter(|value| value.is_normal() && *value > 0.0))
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

impl Rows for MatRows {
    fn read(&mut self, block: &mut Block) -> Result<(), FileFault> {
        let count = (self.samples - self.done).min((BLOCK_VALUES / self.width) as u64) as usize;
        let start = block.values.len();
        block.values.resize(start + count * self.width, f64::NAN);
        let mut first = 0;
        for Cursor { source, coding, width } in &mut self.cursors {
            self.buffer.resize(count * *width * coding.bytes(), 0);
            source
                .read_exact(&mut self.buffer)
                .map_err(|_| damaged("its numbers are cut off or garbled"))?;
            let rows = block.values[start..].chunks_exact_mut(self.width);
            let slots = rows.flat_map(|row| &mut row[first..first + *width]);
            for (slot, stored) in slots.zip(self.buffer.chunks_exact(coding.bytes())) {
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
