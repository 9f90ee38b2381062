//! What binary protocols share: finding frames of fixed length, and reading their numbers.

use lathewatch_config::Loss;

use super::Samples;

/// Frames in a row that must be well delimited before a stream with no checksum is trusted.
const CONFIRMATIONS: usize = 3;

/// Finds frames whose markers may also occur among their data.
pub(super) struct Framer {
    length: usize,
    is_checksummed: bool,
    aligned: bool,
}

impl Framer {
    pub(super) fn new(length: usize, is_checksummed: bool) -> Self {
        Self { length: length.max(1), is_checksummed, aligned: false }
    }

    /// Takes the next frame that passes `verify` off `rest`, and skips the bytes before it.
    pub(super) fn next<'a>(
        &mut self,
        rest: &mut &'a [u8],
        samples: &mut Samples,
        verify: impl Fn(&[u8]) -> Result<(), Loss>,
    ) -> Option<&'a [u8]> {
        loop {
            let needed = if self.aligned || self.is_checksummed { 1 } else { CONFIRMATIONS };
            let run = rest.get(..needed * self.length)?;
            let verdict = run.chunks_exact(self.length).try_for_each(&verify);
            self.aligned = verdict.is_ok();
            match verdict {
                Ok(()) => return rest.split_off(..self.length),
                Err(reason) => samples.skip(1, reason),
            }
            *rest = &rest[1..];
        }
    }
}

/// A frame counter that wraps.
pub(super) struct Counter {
    modulus: u64,
    last: Option<u64>,
    step: Option<u64>,
}

impl Counter {
    /// With no `step`, it is learnt from the frames.
    pub(super) fn new(bits: usize, step: Option<u64>) -> Self {
        Self { modulus: 1 << bits, last: None, step }
    }

    /// Begins the frame that carries `count`. Returns whether frames were lost before it.
    pub(super) fn begin(&mut self, count: u64, frame_bytes: usize, samples: &mut Samples) -> bool {
        let last = self.last.replace(count).unwrap_or(count);
        let advance = count.wrapping_sub(last) % self.modulus;
        match self.step {
            Some(step) if advance > 0 && advance.is_multiple_of(step) => {
                samples.begin_counted(frame_bytes, advance / step - 1, self.modulus / step)
            }
            _ => {
                if advance > 0 && samples.skipped_bytes() == 0 {
                    self.step = Some(advance);
                }
                samples.begin(frame_bytes)
            }
        }
    }
}

/// Up to eight bytes as a number.
pub(super) fn big_endian(bytes: &[u8]) -> u64 {
    bytes.iter().fold(0, |number, &byte| number << 8 | u64::from(byte))
}

pub(super) fn little_endian(bytes: &[u8]) -> u64 {
    bytes.iter().rfold(0, |number, &byte| number << 8 | u64::from(byte))
}

/// The two's complement number in the low `bytes` of `raw`.
pub(super) fn signed(raw: u64, bytes: usize) -> f64 {
    let unused = 64 - 8 * bytes;
    ((raw << unused) as i64 >> unused) as f64
}

pub(super) fn byte_sum(bytes: &[u8]) -> u64 {
    bytes.iter().copied().map(u64::from).sum()
}

/// A mask of the values whose size is `limit` or more.
pub(super) fn beyond(values: &[f64], limit: f64) -> u64 {
    values.iter().rfold(0, |mask, value| mask << 1 | u64::from(value.abs() >= limit))
}
