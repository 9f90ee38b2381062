//! Channels sampled at an even rate, streamed so that memory does not grow with the file.

mod frames;
mod preview;
mod rate;
mod roles;

use std::path::{Path, PathBuf};

use lathewatch_config::Reading;

pub use self::rate::RateOrigin;
use self::{frames::FrameBuilder, roles::ColumnRoles};
use super::{
    Column, FileError, Format, Options, column,
    container::open_sheet,
    error::FileFault,
    sheet::{Block, MAX_HELD_VALUES, Sheet},
};

/// The rate and the channels are judged from this many rows, or from this many values if fewer.
const PREVIEW_ROWS: usize = 1 << 15;
const PREVIEW_VALUES: usize = 1 << 20;

/// A recording, as [`Reading::Frames`] in the file's own units and [`Reading::Gap`]s.
pub struct Series {
    path: PathBuf,
    sheet: Sheet,
    columns: Vec<Column>,
    builder: FrameBuilder,
    block: Block,
    ended: bool,
}

impl Series {
    pub fn open(path: &Path, options: &Options) -> Result<Self, FileError> {
        Self::start(path, options).map_err(|fault| fault.at(path))
    }

    fn start(path: &Path, options: &Options) -> Result<Self, FileFault> {
        let mut sheet = open_sheet(path, options)?;
        let mut block = Block::default();
        while wants_more(&sheet, &block) {
            let before = block.lines.len();
            sheet.rows.read(&mut block)?;
            if block.lines.len() == before {
                break;
            }
        }
        if block.values.iter().all(|value| value.is_nan()) {
            return Err(no_samples(sheet.notes()));
        }
        let roles = ColumnRoles::new(&sheet.header, &block, options)?;
        let columns =
            roles.channels.iter().map(|&index| sheet.header.columns[index].clone()).collect();
        let mut builder = FrameBuilder::new(roles, &sheet.header);
        builder.take(&block);
        Ok(Self { path: path.to_owned(), sheet, columns, builder, block, ended: false })
    }

    /// For a format that [`Format`] does not list, its nearest kin.
    pub fn format(&self) -> Format {
        self.sheet.header.format
    }

    /// The format in words, whether [`Format`] lists it or not.
    pub fn format_name(&self) -> &'static str {
        self.sheet.header.format_name.unwrap_or(self.format().name())
    }

    pub fn rate_hz(&self) -> f64 {
        self.builder.roles().rate_hz
    }

    pub fn rate_origin(&self) -> RateOrigin {
        self.builder.roles().origin
    }

    /// The channels, in the order of a frame. The time is not among them.
    pub fn columns(&self) -> &[Column] {
        &self.columns
    }

    /// The index of a channel, given by its name or by its column's number from 1.
    pub fn find(&self, wanted: &str) -> Result<usize, FileError> {
        column::find(&self.columns, wanted).map_err(|fault| fault.at(&self.path))
    }

    /// The frames so far.
    pub fn samples(&self) -> u64 {
        self.builder.samples()
    }

    /// Complete once the last reading has been taken.
    pub fn notes(&self) -> Vec<String> {
        let mut notes =
            [self.sheet.notes(), self.builder.roles().notes.clone(), self.builder.notes()].concat();
        let rows = self.builder.rows();
        // LabVIEW gives the length of one segment, and writes any number of them.
        let segmented = |stated| self.format() == Format::LabView && rows >= stated;
        if let Some(stated) =
            self.sheet.header.rows.filter(|&stated| stated != rows && !segmented(stated))
        {
            notes.push(format!("the header gives {stated} samples, but the file holds {rows}"));
        }
        notes
    }

    fn read_more(&mut self) -> Result<(), FileFault> {
        self.block.values.clear();
        self.block.lines.clear();
        self.sheet.rows.read(&mut self.block)?;
        self.builder.take(&self.block);
        if self.block.lines.is_empty() {
            self.ended = true;
            self.builder.finish();
            if self.samples() == 0 {
                return Err(no_samples(self.notes()));
            }
        }
        Ok(())
    }
}

/// Whether the first rows are too few to judge by. A coarse clock has to tick a few times.
fn wants_more(sheet: &Sheet, first: &Block) -> bool {
    const TICKS: usize = 4;
    let has_stood = |column: usize| {
        let stamps = first.values.iter().skip(column).step_by(sheet.header.columns.len());
        stamps.clone().zip(stamps.skip(1)).filter(|(a, b)| a < b).nth(TICKS - 1).is_none()
    };
    let clock = sheet.header.clocks.first().map(|clock| clock.index);
    let time =
        || sheet.header.columns.iter().position(|column| column.mentions(&preview::TIME_WORDS));
    first.values.len() < PREVIEW_VALUES
        && (first.lines.len() < PREVIEW_ROWS || clock.or_else(time).is_some_and(has_stood))
}

fn no_samples(notes: Vec<String>) -> FileFault {
    FileFault::lacks(
        "samples",
        if notes.is_empty() { "every row is empty".to_owned() } else { notes.join("; ") },
    )
}

impl Iterator for Series {
    type Item = Result<Reading, FileError>;

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            match self.builder.pop() {
                None if !self.ended => {}
                reading => return reading.map(Ok),
            }
            if let Err(fault) = self.read_more() {
                self.ended = true;
                return Some(Err(fault.at(&self.path)));
            }
        }
    }
}

/// A whole recording in memory.
#[derive(Clone, Debug)]
pub struct Channels {
    pub rate_hz: f64,
    pub columns: Vec<Column>,
    /// By channel, in the file's own units. NaN stands for a missing value and fills each gap.
    pub values: Vec<Vec<f32>>,
    pub notes: Vec<String>,
    path: PathBuf,
}

impl Channels {
    /// The index of a channel, given by its name or by its column's number from 1.
    pub fn find(&self, wanted: &str) -> Result<usize, FileError> {
        column::find(&self.columns, wanted).map_err(|fault| fault.at(&self.path))
    }
}

/// Reads a short recording from a file of any format.
pub fn read_channels(path: &Path, options: &Options) -> Result<Channels, FileError> {
    let mut series = Series::open(path, options)?;
    let mut values = vec![Vec::new(); series.columns.len()];
    for reading in &mut series {
        let reading = reading?;
        let added = match &reading {
            Reading::Frames(frames) => frames.len() as u64,
            Reading::Gap { frames, .. } => *frames,
            _ => 0,
        };
        let length = values[0].len() as u64 + added;
        if length > (MAX_HELD_VALUES / values.len()) as u64 {
            return Err(FileFault::TooLarge {
                what: "samples in all channels",
                limit: MAX_HELD_VALUES,
            }
            .at(path));
        }
        for (channel, values) in values.iter_mut().enumerate() {
            if let Reading::Frames(frames) = &reading {
                values.extend(frames.channel(channel));
            }
            values.resize(length as usize, f32::NAN);
        }
    }
    let (rate_hz, notes) = (series.rate_hz(), series.notes());
    Ok(Channels { rate_hz, columns: series.columns, values, notes, path: series.path })
}
