//! Walks the segments of a TDMS file and lists its objects, without reading any of their data.

use std::{
    collections::{BTreeMap, HashMap},
    fs::File,
    io::{BufReader, Read},
    path::Path,
};

use super::{
    chunk::ChunkPlan,
    metadata::{DataIndex, DataShape, MetadataReader, Property, damaged},
    track::{ValueRun, ValueTrack},
};
use crate::file::{error::FileFault, wording::excerpt};

pub(super) const TAG: &[u8] = b"TDSm";
const LEAD_IN_BYTES: u64 = 28;

const MAX_OBJECTS: usize = 4096;
const MAX_METADATA_BYTES: usize = 16 << 20;
const MAX_PROPERTIES: usize = 100_000;
const MAX_RUNS: usize = 2_000_000;

// The flags of a segment.
const HAS_METADATA: u32 = 1 << 1;
const NEW_LIST: u32 = 1 << 2;
const INTERLEAVED: u32 = 1 << 5;
const BIG_ENDIAN: u32 = 1 << 6;

/// The starts of the names of the properties that give the values their meaning.
const MEANINGFUL: [&str; 6] =
    ["NI_Scal", "NI_Number_Of_Scales", "unit_string", "NI_UnitDescription", "wf_increment", "wf_x"];

/// The file itself, a group or a channel.
#[derive(Debug, Default)]
pub(super) struct TdmsObject {
    /// None, the group's, or the group's and the channel's.
    pub(super) names: Vec<String>,
    pub(super) properties: HashMap<String, Property>,
    /// A property that was changed after values had been written under it.
    pub(super) changed: Option<String>,
    /// By DAQmx scaler; other channels have one.
    pub(super) tracks: BTreeMap<Option<u32>, ValueTrack>,
    pub(super) holds_text: bool,
    shape: Option<DataShape>,
    has_data: bool,
    is_listed: bool,
}

impl TdmsObject {
    pub(super) fn number(&self, name: &str) -> Option<f64> {
        match self.properties.get(name)? {
            Property::Number(number) => Some(*number),
            Property::Text(text) => text.trim().parse().ok(),
        }
    }

    pub(super) fn text(&self, name: &str) -> Option<&str> {
        match self.properties.get(name)? {
            Property::Text(text) => Some(text.trim()).filter(|text| !text.is_empty()),
            Property::Number(_) => None,
        }
    }

    pub(super) fn name(&self) -> &str {
        self.names.last().map_or("", String::as_str)
    }

    pub(super) fn samples(&self) -> u64 {
        self.tracks.values().map(|track| track.samples).max().unwrap_or(0)
    }
}

#[derive(Default)]
pub(super) struct TdmsContents {
    pub(super) objects: Vec<TdmsObject>,
    /// How the file ends, if not as it should.
    pub(super) cut: Option<String>,
    by_path: HashMap<String, usize>,
    /// The objects of the current segment, in the order of their data.
    listed: Vec<usize>,
    properties: usize,
    runs: usize,
}

impl TdmsContents {
    pub(super) fn scan(path: &Path) -> Result<Self, FileFault> {
        let file = File::open(path)?;
        let size = file.metadata()?.len();
        let (mut file, mut contents, mut at) = (BufReader::new(file), Self::default(), 0);
        while at < size && contents.cut.is_none() {
            at = contents.segment(&mut file, at, size)?;
        }
        Ok(contents)
    }

    /// Takes in the segment that starts `at`, and returns where it ends.
    fn segment(
        &mut self,
        file: &mut BufReader<File>,
        at: u64,
        size: u64,
    ) -> Result<u64, FileFault> {
        let cut = || Some(format!("the file is cut short in the segment at byte {at}"));
        let Some(room) = (size - at).checked_sub(LEAD_IN_BYTES) else {
            self.cut = cut();
            return Ok(size);
        };
        let mut lead_in = [0; LEAD_IN_BYTES as usize];
        file.read_exact(&mut lead_in)?;
        let Some(rest) = lead_in.strip_prefix(TAG) else {
            self.cut = Some(format!("the file is damaged from byte {at} of {size} on"));
            return Ok(size);
        };
        let mut head = MetadataReader { rest, big_endian: false };
        let flags = head.word()?;
        head.big_endian = flags & BIG_ENDIAN != 0;
        // A writer that was stopped leaves the length at all ones.
        let (_version, length, metadata_bytes) = (head.word()?, head.whole(8)?, head.whole(8)?);
        if metadata_bytes > length {
            return Err(damaged(format!("the segment at byte {at} is shorter than its own head")));
        }
        if length > room {
            self.cut = cut();
        }
        if metadata_bytes > room {
            return Ok(size);
        }
        if metadata_bytes > MAX_METADATA_BYTES as u64 {
            let what = "bytes in the head of a segment";
            return Err(FileFault::TooLarge { what, limit: MAX_METADATA_BYTES });
        }
        let mut metadata = vec![0; metadata_bytes as usize];
        file.read_exact(&mut metadata)?;
        if flags & HAS_METADATA != 0 {
            self.describe(MetadataReader { rest: &metadata, ..head }, flags & NEW_LIST != 0)?;
        }
        let (start, bytes) =
            (at + LEAD_IN_BYTES + metadata_bytes, length.min(room) - metadata_bytes);
        if bytes > 0 {
            let stated_bytes = (length != u64::MAX).then(|| length - metadata_bytes);
            self.locate(start, bytes, stated_bytes, flags)?;
        }
        file.seek_relative(bytes as i64)?;
        Ok(start + bytes)
    }

    fn describe(&mut self, mut metadata: MetadataReader, new_list: bool) -> Result<(), FileFault> {
        if new_list {
            self.listed.drain(..).for_each(|index| self.objects[index].is_listed = false);
        }
        for _ in 0..metadata.word()? {
            let index = self.object(metadata.text()?)?;
            let object = &mut self.objects[index];
            if !std::mem::replace(&mut object.is_listed, true) {
                self.listed.push(index);
            }
            let data = metadata.index()?;
            object.has_data = !matches!(data, DataIndex::None);
            if let DataIndex::New(shape) = data {
                object.holds_text |= matches!(shape, DataShape::Text { .. });
                object.shape = Some(shape);
            }
            for _ in 0..metadata.word()? {
                let (name, value) = (metadata.text()?, metadata.property()?);
                if MEANINGFUL.iter().any(|start| name.starts_with(start)) {
                    match object.properties.insert(name.clone(), value.clone()) {
                        None => self.properties += 1,
                        Some(old) if old != value && object.samples() > 0 => {
                            object.changed = Some(name)
                        }
                        Some(_) => {}
                    }
                } else if name.starts_with("wf_start_") && !object.properties.contains_key(&name) {
                    // Each later waveform may bring its own start.
                    object.properties.insert(name, value);
                    self.properties += 1;
                }
                if self.properties > MAX_PROPERTIES {
                    return Err(FileFault::TooLarge { what: "properties", limit: MAX_PROPERTIES });
                }
            }
        }
        Ok(())
    }

    fn object(&mut self, path: String) -> Result<usize, FileFault> {
        if let Some(&index) = self.by_path.get(&path) {
            return Ok(index);
        }
        let index = self.objects.len();
        if index == MAX_OBJECTS {
            return Err(FileFault::TooLarge { what: "groups and channels", limit: MAX_OBJECTS });
        }
        let names = names(&path)
            .ok_or_else(|| damaged(format!("{} is not the path of a channel", excerpt(&path))))?;
        self.objects.push(TdmsObject { names, ..TdmsObject::default() });
        self.by_path.insert(path, index);
        Ok(index)
    }

    /// Shares out a segment's data among its channels. Only the bytes that are there count.
    fn locate(
        &mut self,
        start: u64,
        bytes: u64,
        stated_bytes: Option<u64>,
        flags: u32,
    ) -> Result<(), FileFault> {
        let mut shapes = Vec::new();
        for &index in self.listed.iter().filter(|&&index| self.objects[index].has_data) {
            let shape = self.objects[index].shape.as_ref();
            let lacking = || damaged("a channel refers to an earlier segment that is not there");
            shapes.push((index, shape.ok_or_else(lacking)?));
        }
        let plan = ChunkPlan::new(&shapes, flags & INTERLEAVED != 0)?;
        let chunks = bytes.checked_div(plan.bytes).unwrap_or(0);
        let (end, spare) = (start + chunks * plan.bytes, bytes - chunks * plan.bytes);
        self.add(&plan, start, chunks, plan.bytes, flags)?;
        // What the last chunk was meant to hold gives its layout, even if less of it is there.
        let meant = stated_bytes.map(|stated| stated - (end - start));
        match meant.filter(|&meant| meant < plan.bytes || self.cut.is_none()) {
            _ if spare == 0 => Ok(()),
            Some(meant) => {
                let misfit =
                    || damaged(format!("the data at byte {start} does not fit its channels"));
                self.add(&plan.shrunk(meant).ok_or_else(misfit)?, end, 1, spare, flags)
            }
            None => self.add(&plan, end, 1, spare, flags),
        }
    }

    /// Adds the whole rows of `chunks` chunks that are each `pitch` bytes long.
    fn add(
        &mut self,
        plan: &ChunkPlan,
        start: u64,
        chunks: u64,
        pitch: u64,
        flags: u32,
    ) -> Result<(), FileFault> {
        for lane in &plan.lanes {
            let count = lane.count.min(pitch.saturating_sub(lane.start) / lane.stride);
            if count == 0 || chunks == 0 {
                continue;
            }
            let (value, stride, big_endian) = (lane.value, lane.stride, flags & BIG_ENDIAN != 0);
            let start = start + lane.start + lane.offset;
            let run = ValueRun { value, big_endian, start, count, stride, chunks, pitch };
            let track = self.objects[lane.object].tracks.entry(lane.scaler).or_default();
            self.runs += usize::from(track.add(run));
        }
        if self.runs > MAX_RUNS {
            return Err(FileFault::TooLarge { what: "uneven pieces of channels", limit: MAX_RUNS });
        }
        Ok(())
    }
}

/// The parts of `/'group'/'channel'`, in which a quote is written twice.
fn names(path: &str) -> Option<Vec<String>> {
    let (mut names, mut rest) = (Vec::new(), path);
    while !matches!(rest, "" | "/") {
        let mut name = String::new();
        rest = rest.strip_prefix("/'")?;
        loop {
            let (part, after) = rest.split_once('\'')?;
            name += part;
            rest = after.strip_prefix('\'').unwrap_or(after);
            if rest.len() == after.len() {
                break;
            }
            name.push('\'');
        }
        names.push(name);
    }
    (names.len() <= 2).then_some(names)
}
