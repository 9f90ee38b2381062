//! Where each channel's values lie within a chunk, the unit that a segment's data repeats.

use super::metadata::{DataShape, ValueType, damaged};
use crate::file::error::FileFault;

/// The values of one channel in one chunk.
pub(super) struct ChunkLane {
    pub(super) object: usize,
    pub(super) scaler: Option<u32>,
    pub(super) value: ValueType,
    /// From the chunk's start to the first row, and from a row's start to the value.
    pub(super) start: u64,
    pub(super) offset: u64,
    /// The length of a row, which is never 0.
    pub(super) stride: u64,
    pub(super) count: u64,
}

#[derive(Default)]
pub(super) struct ChunkPlan {
    pub(super) lanes: Vec<ChunkLane>,
    pub(super) bytes: u64,
}

/// Objects by their index, in the order of their data.
type Shapes<'a> = [(usize, &'a DataShape)];

impl ChunkPlan {
    pub(super) fn new(shapes: &Shapes, interleaved: bool) -> Result<Self, FileFault> {
        match shapes.first() {
            Some((_, DataShape::Daqmx { widths, .. })) => Self::daqmx(shapes, widths),
            _ if interleaved && shapes.len() > 1 => Self::interleaved(shapes),
            _ => Self::contiguous(shapes),
        }
    }

    /// Makes room for `count` rows, and returns where they start.
    fn reserve(&mut self, count: u64, stride: u64) -> Result<u64, FileFault> {
        let end = count.checked_mul(stride).and_then(|bytes| bytes.checked_add(self.bytes));
        let end = end.ok_or_else(|| damaged("a channel claims an impossible length"))?;
        Ok(std::mem::replace(&mut self.bytes, end))
    }

    fn contiguous(shapes: &Shapes) -> Result<Self, FileFault> {
        let mut plan = Self::default();
        for &(object, shape) in shapes {
            match *shape {
                DataShape::Values { value, count } => {
                    let (stride, scaler) = (value.bytes(), None);
                    let start = plan.reserve(count, stride)?;
                    let lane = ChunkLane { object, scaler, value, start, offset: 0, stride, count };
                    plan.lanes.push(lane);
                }
                DataShape::Text { bytes } => _ = plan.reserve(bytes, 1)?,
                DataShape::Daqmx { .. } => return Err(mixed()),
            }
        }
        Ok(plan)
    }

    fn interleaved(shapes: &Shapes) -> Result<Self, FileFault> {
        let mut plan = Self::default();
        let mut row_bytes = 0;
        for &(object, shape) in shapes {
            let DataShape::Values { value, count } = *shape else { return Err(mixed()) };
            if count > 0 {
                let (scaler, offset) = (None, row_bytes);
                plan.lanes.push(ChunkLane {
                    object,
                    scaler,
                    value,
                    start: 0,
                    offset,
                    stride: 0,
                    count,
                });
                row_bytes += value.bytes();
            }
        }
        let count = plan.lanes.first().map_or(0, |lane| lane.count);
        if plan.lanes.iter().any(|lane| lane.count != count) {
            return Err(damaged("interleaved channels differ in length"));
        }
        plan.lanes.iter_mut().for_each(|lane| lane.stride = row_bytes);
        plan.reserve(count, row_bytes)?;
        Ok(plan)
    }

    fn daqmx(shapes: &Shapes, widths: &[u64]) -> Result<Self, FileFault> {
        let mut rows = vec![0; widths.len()];
        let mut found = Vec::new();
        for &(object, shape) in shapes {
            match shape {
                DataShape::Daqmx { count, scalers, widths: own } if own == widths => {
                    for scaler in scalers {
                        rows[scaler.buffer] = rows[scaler.buffer].max(*count);
                        found.push((object, scaler));
                    }
                }
                _ => return Err(mixed()),
            }
        }
        let mut plan = Self::default();
        let starts = rows.iter().zip(widths).map(|(&rows, &width)| plan.reserve(rows, width));
        let starts: Vec<u64> = starts.collect::<Result<_, _>>()?;
        plan.lanes.extend(found.into_iter().map(|(object, scaler)| ChunkLane {
            object,
            scaler: Some(scaler.id),
            value: scaler.value,
            start: starts[scaler.buffer],
            offset: scaler.offset,
            stride: widths[scaler.buffer],
            count: rows[scaler.buffer],
        }));
        Ok(plan)
    }

    /// The same chunk with fewer rows in every channel, if that makes it `bytes` long. LabVIEW ends
    /// a segment so when its last write was shorter.
    pub(super) fn shrunk(&self, bytes: u64) -> Option<Self> {
        let shrink = |whole: u64| {
            let (product, full) = (u128::from(whole) * u128::from(bytes), u128::from(self.bytes));
            (product.checked_rem(full)? == 0).then(|| (product / full) as u64)
        };
        let lane = |lane: &ChunkLane| {
            Some(ChunkLane { start: shrink(lane.start)?, count: shrink(lane.count)?, ..*lane })
        };
        Some(Self { lanes: self.lanes.iter().map(lane).collect::<Option<_>>()?, bytes })
    }
}

fn mixed() -> FileFault {
    damaged("a segment mixes kinds of data that cannot lie together")
}
