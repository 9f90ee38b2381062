//! NI TDMS files. One pass finds where each channel's values lie; they are then streamed side by
//! side, however the writer spread them over its segments.

mod choice;
mod chunk;
mod metadata;
mod scale;
mod scan;
mod track;

use std::{fs::File, path::Path};

use self::{
    metadata::{NAME, ValueType, damaged},
    scale::ScaleChain,
    scan::{TdmsContents, TdmsObject},
    track::{TrackReader, ValueTrack},
};
use super::{
    Column, Format, Options,
    coding::NumberKind::{Signed, Unsigned},
    error::FileFault,
    rising,
    sheet::{BLOCK_VALUES, Block, Header, MAX_COLUMNS, MAX_MAGNITUDE, Rows, Sheet},
    wording::excerpt,
};

pub(super) fn recognises(start: &[u8]) -> bool {
    start.starts_with(scan::TAG)
}

pub(super) fn open(path: &Path, options: &Options) -> Result<Sheet, FileFault> {
    let mut contents = TdmsContents::scan(path)?;
    let choice::ChannelChoice { channels, rate_hz, mut notes } =
        choice::choose(&contents, options)?;
    if channels.len() > MAX_COLUMNS {
        return Err(FileFault::TooLarge { what: "columns", limit: MAX_COLUMNS });
    }
    let mut columns = Vec::new();
    let mut rows = TdmsRows { channels: Vec::new(), samples: 0, done: 0, buffer: Vec::new() };
    for index in channels {
        let scales = ScaleChain::of(&contents.objects[index], &contents.objects)?;
        let channel = &mut contents.objects[index];
        let is_raw = channel.tracks.keys().any(Option::is_some);
        let track = take_track(channel, &scales)?;
        let mut column = Column::new(columns.len() + 1, channel.name());
        let unit = channel.text("unit_string").or(channel.text("NI_UnitDescription"));
        match (track.runs.front().map(|run| run.value), unit) {
            (Some(ValueType::Stamp), _) => column.set_unit("s"),
            (_, Some(unit)) if is_raw && scales.is_empty() && is_whole(&track) => {
                let (name, unit) = (excerpt(channel.name()), excerpt(unit));
                notes.push(format!("{name} has no scale to {unit}, and was read as raw counts"));
            }
            (_, unit) => column.set_unit(unit.unwrap_or_default()),
        }
        columns.push(column);
        rows.samples = rows.samples.max(track.samples);
        rows.channels.push((TrackReader::new(File::open(path)?, track)?, scales));
    }
    // Waveforms are like WAV: none of them is the time, however evenly it rises.
    let kin = if rate_hz.is_some_and(|hz| hz != 1.0) { Format::Wav } else { Format::Text };
    let mut header = Header::new(kin, columns);
    (header.format_name, header.rate_hz, header.notes) = (Some(NAME), rate_hz, notes);
    Ok(rising::sheet_of(header, rows)?.0)
}

fn is_whole(track: &ValueTrack) -> bool {
    track.runs.iter().all(|run| matches!(run.value, ValueType::Number(Signed | Unsigned, _)))
}

/// The stored values that the channel's scales start from.
fn take_track(channel: &mut TdmsObject, scales: &ScaleChain) -> Result<ValueTrack, FileFault> {
    let tracks = &mut channel.tracks;
    let track = match scales.scaler {
        _ if tracks.len() > 1 && tracks.contains_key(&None) => None,
        // A file that was saved again without DAQmx still counts its scaler as the first scale.
        Some(0) if tracks.contains_key(&None) => tracks.remove(&None),
        Some(scaler) => tracks.remove(&Some(scaler)),
        None if tracks.len() == 1 => tracks.pop_first().map(|(_, track)| track),
        None => None,
    };
    let name = excerpt(channel.name());
    track.ok_or_else(|| damaged(format!("the scales of {name} do not lead to its values")))
}

struct TdmsRows {
    channels: Vec<(TrackReader, ScaleChain)>,
    samples: u64,
    done: u64,
    buffer: Vec<f64>,
}

impl Rows for TdmsRows {
    fn read(&mut self, block: &mut Block) -> Result<(), FileFault> {
        let (width, start) = (self.channels.len(), block.values.len());
        let count = (self.samples - self.done).min((BLOCK_VALUES / width) as u64) as usize;
        block.values.resize(start + count * width, f64::NAN);
        for (index, (reader, scales)) in self.channels.iter_mut().enumerate() {
            self.buffer.clear();
            reader.read(count, &mut self.buffer)?;
            for (row, &stored) in block.values[start..].chunks_exact_mut(width).zip(&self.buffer) {
                let value = scales.apply(stored);
                row[index] = if value.abs() <= MAX_MAGNITUDE { value } else { f64::NAN };
            }
        }
        block.lines.extend((self.done + 1..).take(count));
        self.done += count as u64;
        Ok(())
    }

    fn notes(&self) -> Vec<String> {
        Vec::new()
    }
}
