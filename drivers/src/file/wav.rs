//! WAV files: integers of 8 to 32 bits and floats of 32 or 64, also from a recorder that was
//! stopped before it could fill in the length.

use std::io::{self, Read};

use super::{
    Column, Format,
    error::FileFault,
    sheet::{BLOCK_VALUES, Block, Bytes, Header, MAX_COLUMNS, MAX_MAGNITUDE, Rows, Sheet},
};

const INTEGER: u16 = 1;
const FLOAT: u16 = 3;
const EXTENSIBLE: u16 = 0xfffe;

pub(super) fn recognises(start: &[u8]) -> bool {
    (start.starts_with(b"RIFF") || start.starts_with(b"RF64")) && start.get(8..12) == Some(b"WAVE")
}

fn damaged(what: &str) -> FileFault {
    FileFault::damaged(Format::Wav.name(), what)
}

#[derive(Clone, Copy)]
struct WavFormat {
    channels: usize,
    rate_hz: f64,
    /// Of one sample.
    bytes: usize,
    float: bool,
}

impl WavFormat {
    fn parse(chunk: &[u8]) -> Result<Self, FileFault> {
        let word = |at: usize| {
            let bytes = chunk.get(at..).and_then(<[u8]>::first_chunk);
            bytes
                .map(|&bytes| u16::from_le_bytes(bytes))
                .ok_or_else(|| damaged("its format is cut off"))
        };
        let coding = if word(0)? == EXTENSIBLE { word(24)? } else { word(0)? };
        let (channels, frame_bytes) = (usize::from(word(2)?), usize::from(word(12)?));
        if channels == 0 || frame_bytes % channels != 0 {
            return Err(damaged("its frames do not divide into its channels"));
        }
        if channels > MAX_COLUMNS {
            return Err(FileFault::TooLarge { what: "columns", limit: MAX_COLUMNS });
        }
        let bytes = frame_bytes / channels;
        if !matches!((coding, bytes), (INTEGER, 1..=4) | (FLOAT, 4 | 8)) {
            return Err(FileFault::Unsupported {
                kind: "a compressed WAV file",
                remedy: "save it as PCM",
            });
        }
        let rate_hz = f64::from(word(4)?) + f64::from(word(6)?) * 65536.0;
        Ok(Self { channels, rate_hz, bytes, float: coding == FLOAT })
    }

    /// Integers are scaled so that full scale is 1.
    fn value(self, sample: &[u8]) -> f64 {
        let whole = match *sample {
            [a, b, c, d] if self.float => return f32::from_le_bytes([a, b, c, d]).into(),
            [a] => [0, 0, 0, a ^ 0x80],
            [a, b] => [0, 0, a, b],
            [a, b, c] => [0, a, b, c],
            [a, b, c, d] => [a, b, c, d],
            _ => return sample.try_into().map_or(f64::NAN, f64::from_le_bytes),
        };
        f64::from(i32::from_le_bytes(whole)) / -f64::from(i32::MIN)
    }
}

pub(super) fn open(mut source: Bytes) -> Result<Sheet, FileFault> {
    source.read_exact(&mut [0; 12])?;
    let mut spec = None;
    let length = loop {
        let mut head = [0; 8];
        source.read_exact(&mut head).map_err(|_| damaged("it ends before its samples start"))?;
        let [name @ .., a, b, c, d] = head;
        let length = u32::from_le_bytes([a, b, c, d]);
        if &name == b"data" {
            break length;
        }
        let mut chunk = (&mut source).take(u64::from(length).next_multiple_of(2));
        if &name == b"fmt " {
            let mut fields = Vec::new();
            (&mut chunk).take(40).read_to_end(&mut fields)?;
            spec = Some(WavFormat::parse(&fields)?);
        }
        io::copy(&mut chunk, &mut io::sink())?;
    };
    let spec = spec.ok_or_else(|| damaged("it does not give its format"))?;
    let columns = (1..=spec.channels).map(|n| Column::unnamed(n, format!("channel {n}")));
    let mut header = Header::new(Format::Wav, columns.collect());
    header.rate_hz = Some(spec.rate_hz).filter(|&rate_hz| rate_hz > 0.0);
    header.full_scale = (!spec.float).then(|| 1.0 - 0.5_f64.powi(8 * spec.bytes as i32 - 1));
    if length != 0 && length != u32::MAX {
        header.rows = Some(u64::from(length) / (spec.channels * spec.bytes) as u64);
        source = Box::new(source.take(length.into()));
    }
    Ok(Sheet { header, rows: Box::new(WavRows { source, spec, buffer: Vec::new(), frames: 0 }) })
}

struct WavRows {
    source: Bytes,
    spec: WavFormat,
    buffer: Vec<u8>,
    frames: u64,
}

impl Rows for WavRows {
    fn read(&mut self, block: &mut Block) -> Result<(), FileFault> {
        let spec = self.spec;
        let frame_bytes = spec.channels * spec.bytes;
        let wanted = BLOCK_VALUES / spec.channels * frame_bytes;
        self.buffer.clear();
        let frames =
            (&mut self.source).take(wanted as u64).read_to_end(&mut self.buffer)? / frame_bytes;
        let values = self.buffer[..frames * frame_bytes]
            .chunks_exact(spec.bytes)
            .map(|sample| spec.value(sample));
        block.values.extend(
            values.map(|value| if value.abs() <= MAX_MAGNITUDE { value } else { f64::NAN }),
        );
        block.lines.extend((self.frames + 1..).take(frames));
        self.frames += frames as u64;
        Ok(())
    }

    fn notes(&self) -> Vec<String> {
        Vec::new()
    }
}
