//! The places of one channel's values in the file, and a reader that follows them.

use std::{
    collections::VecDeque,
    fs::File,
    io::{self, BufReader, Read, Seek},
};

use super::metadata::ValueType;

/// The most bytes that are fetched at once.
const LONGEST_READ: u64 = 1 << 16;

/// Evenly spaced chunks of evenly spaced values.
#[derive(Clone, Copy, Debug)]
pub(super) struct ValueRun {
    pub(super) value: ValueType,
    pub(super) big_endian: bool,
    pub(super) start: u64,
    /// Values in a chunk, and the bytes from one to the next.
    pub(super) count: u64,
    pub(super) stride: u64,
    /// Chunks, and the bytes from one to the next.
    pub(super) chunks: u64,
    pub(super) pitch: u64,
}

#[derive(Debug, Default)]
pub(super) struct ValueTrack {
    pub(super) runs: VecDeque<ValueRun>,
    pub(super) samples: u64,
}

impl ValueTrack {
    /// Returns whether that took memory. Segments that are all alike make a single run.
    pub(super) fn add(&mut self, run: ValueRun) -> bool {
        self.samples = self.samples.saturating_add(run.count * run.chunks);
        let shape = |run: &ValueRun| (run.value, run.big_endian, run.count, run.stride);
        if let Some(last) = self.runs.back_mut()
            && shape(last) == shape(&run)
            && run.chunks == 1
            && let Some(distance) = run.start.checked_sub(last.start)
            && (last.chunks == 1 || last.chunks.checked_mul(last.pitch) == Some(distance))
        {
            last.pitch = distance / last.chunks;
            last.chunks += 1;
            return false;
        }
        self.runs.push_back(run);
        true
    }
}

pub(super) struct TrackReader {
    file: BufReader<File>,
    position: u64,
    runs: VecDeque<ValueRun>,
    /// The values of the first run that have been read.
    done: u64,
    /// The whole seconds of the first stamp.
    epoch_s: Option<f64>,
    buffer: Vec<u8>,
}

impl TrackReader {
    pub(super) fn new(mut file: File, track: ValueTrack) -> io::Result<Self> {
        let position = file.stream_position()?;
        let (file, runs) = (BufReader::new(file), track.runs);
        Ok(Self { file, position, runs, done: 0, epoch_s: None, buffer: Vec::new() })
    }

    /// Fills `values` until it holds `wanted` of them or the channel ends.
    pub(super) fn read(&mut self, wanted: usize, values: &mut Vec<f64>) -> io::Result<()> {
        while values.len() < wanted
            && let Some(&run) = self.runs.front()
        {
            let (chunk, index) = (self.done / run.count, self.done % run.count);
            let count = (run.count - index).min((wanted - values.len()) as u64);
            let count = count.min(LONGEST_READ.div_ceil(run.stride));
            let start = run.start + chunk * run.pitch + index * run.stride;
            let bytes = run.value.bytes() as usize;
            self.buffer.resize(((count - 1) * run.stride) as usize + bytes, 0);
            self.file.seek_relative(start as i64 - self.position as i64)?;
            self.file.read_exact(&mut self.buffer)?;
            self.position = start + self.buffer.len() as u64;
            let value =
                |row: &[u8], epoch_s| run.value.value(&row[..bytes], run.big_endian, epoch_s);
            let epoch_s = *self.epoch_s.get_or_insert_with(|| value(&self.buffer, 0.0).floor());
            values.extend(self.buffer.chunks(run.stride as usize).map(|row| value(row, epoch_s)));
            self.done += count;
            if self.done == run.count * run.chunks {
                self.runs.pop_front();
                self.done = 0;
            }
        }
        Ok(())
    }
}
