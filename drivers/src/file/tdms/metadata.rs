//! What the head of a TDMS segment says: its objects, the shape of their data, and their properties.

use crate::file::{
    coding::{
        NumberFormat,
        NumberKind::{self, Float, Signed, Unsigned},
    },
    error::FileFault,
};

pub(super) const NAME: &str = "TDMS file";

const MAX_SCALERS: u32 = 16;
const MAX_BUFFERS: u32 = 256;
/// Of a name or a property. Longer ones are remarks, of which the start is enough.
const LONGEST_TEXT: usize = 512;

// The types of value, and the words that stand for the length of an index, as numbered by NI.
const TEXT: u32 = 0x20;
const STAMP: u32 = 0x44;
const NO_DATA: u32 = u32::MAX;
const AS_BEFORE: u32 = 0;
const DAQMX_ANALOG: u32 = 0x1269;
/// NI's description gives the second, and DAQmx writes the first.
const DAQMX_DIGITAL: [u32; 2] = [0x126a, 0x1369];

pub(super) fn damaged(what: impl ToString) -> FileFault {
    FileFault::damaged(NAME, what)
}

/// The type of a value, less its byte order, which each segment chooses anew.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum ValueType {
    Number(NumberKind, u8),
    /// One line of a digital port.
    Bit {
        bytes: u8,
        bit: u8,
    },
    /// Seconds since 1904, with 64 bits on either side of the point.
    Stamp,
    Complex(u8),
}

impl ValueType {
    fn of(code: u32) -> Result<Self, FileFault> {
        Ok(match code {
            1..=4 => Self::Number(Signed, 1 << (code - 1)),
            5..=8 => Self::Number(Unsigned, 1 << (code - 5)),
            9 | 0x19 => Self::Number(Float, 4),
            10 | 0x1a => Self::Number(Float, 8),
            0x21 => Self::Number(Unsigned, 1),
            STAMP => Self::Stamp,
            0x08_000c => Self::Complex(8),
            0x10_000d => Self::Complex(16),
            11 | 0x1b | 0x4f => {
                let kind = "a TDMS file with numbers of extended precision or fixed point";
                return Err(FileFault::Unsupported { kind, remedy: "save them as doubles" });
            }
            _ => return Err(damaged(format!("a value has the unknown type {code:#x}"))),
        })
    }

    /// DAQmx numbers the types in its own way.
    fn of_scaler(code: u32) -> Result<Self, FileFault> {
        match code {
            0..=7 => Ok(Self::Number([Unsigned, Signed][code as usize % 2], 1 << (code / 2))),
            8 | 9 => Self::of(code + 1),
            u32::MAX => Ok(Self::Stamp),
            _ => Err(damaged(format!("a DAQmx value has the unknown type {code:#x}"))),
        }
    }

    pub(super) fn bytes(self) -> u64 {
        match self {
            Self::Number(_, bytes) | Self::Bit { bytes, .. } | Self::Complex(bytes) => bytes.into(),
            Self::Stamp => 16,
        }
    }

    /// A stamp counts from `epoch_s`, so that it keeps its small digits.
    pub(super) fn value(self, stored: &[u8], big_endian: bool, epoch_s: f64) -> f64 {
        let format = |kind, bytes: u8| NumberFormat { kind, bytes: bytes.into(), big_endian };
        match self {
            Self::Number(kind, bytes) => format(kind, bytes).value(stored),
            Self::Bit { bytes, bit } => (format(Unsigned, bytes).bits(stored) >> bit & 1) as f64,
            Self::Stamp => {
                let (first, second) = stored.split_at(8);
                let (whole, part) = if big_endian { (first, second) } else { (second, first) };
                format(Signed, 8).value(whole) - epoch_s
                    + format(Unsigned, 8).value(part) * 0.5_f64.powi(64)
            }
            Self::Complex(_) => f64::NAN,
        }
    }
}

/// Where in a row of DAQmx raw data a channel's value lies.
#[derive(Clone, Debug)]
pub(super) struct Scaler {
    /// The number by which the channel's scales refer to it.
    pub(super) id: u32,
    pub(super) value: ValueType,
    pub(super) buffer: usize,
    pub(super) offset: u64,
}

/// What an object adds to each chunk of a segment.
#[derive(Clone, Debug)]
pub(super) enum DataShape {
    Values {
        value: ValueType,
        count: u64,
    },
    Text {
        bytes: u64,
    },
    /// Each buffer holds rows of its own width.
    Daqmx {
        count: u64,
        scalers: Vec<Scaler>,
        widths: Vec<u64>,
    },
}

pub(super) enum DataIndex {
    None,
    AsBefore,
    New(DataShape),
}

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Property {
    Number(f64),
    Text(String),
}

/// A pass through the bytes of one head.
pub(super) struct MetadataReader<'a> {
    pub(super) rest: &'a [u8],
    pub(super) big_endian: bool,
}

impl<'a> MetadataReader<'a> {
    fn take(&mut self, count: u64) -> Result<&'a [u8], FileFault> {
        let taken = usize::try_from(count).ok().and_then(|count| self.rest.split_off(..count));
        taken.ok_or_else(|| damaged("the list of a segment's channels runs past its end"))
    }

    pub(super) fn whole(&mut self, bytes: usize) -> Result<u64, FileFault> {
        let format = NumberFormat { kind: Unsigned, bytes, big_endian: self.big_endian };
        Ok(format.bits(self.take(bytes as u64)?))
    }

    pub(super) fn word(&mut self) -> Result<u32, FileFault> {
        Ok(self.whole(4)? as u32)
    }

    /// UTF-8 by the format's rules, though old programs wrote their own code page.
    pub(super) fn text(&mut self) -> Result<String, FileFault> {
        let length = self.whole(4)?;
        let bytes = self.take(length)?;
        let text = match str::from_utf8(bytes) {
            Ok(text) => text.into(),
            Err(_) => encoding_rs::WINDOWS_1252.decode_without_bom_handling(bytes).0,
        };
        Ok(text.trim_end_matches('\0').chars().take(LONGEST_TEXT).collect())
    }

    pub(super) fn property(&mut self) -> Result<Property, FileFault> {
        let code = self.word()?;
        if code == TEXT {
            return self.text().map(Property::Text);
        }
        let value = ValueType::of(code)?;
        Ok(Property::Number(value.value(self.take(value.bytes())?, self.big_endian, 0.0)))
    }

    pub(super) fn index(&mut self) -> Result<DataIndex, FileFault> {
        let head = match self.word()? {
            NO_DATA => return Ok(DataIndex::None),
            AS_BEFORE => return Ok(DataIndex::AsBefore),
            head => head,
        };
        let (code, dimensions, count) = (self.word()?, self.word()?, self.whole(8)?);
        if dimensions != 1 {
            return Err(damaged(format!("a channel claims {dimensions} dimensions")));
        }
        let digital = DAQMX_DIGITAL.contains(&head);
        Ok(DataIndex::New(if digital || head == DAQMX_ANALOG {
            self.daqmx(count, digital)?
        } else if code == TEXT {
            DataShape::Text { bytes: self.whole(8)? }
        } else if code == 0 && count == 0 {
            return Ok(DataIndex::None);
        } else {
            DataShape::Values { value: ValueType::of(code)?, count }
        }))
    }

    fn count(&mut self, what: &'static str, limit: u32) -> Result<u32, FileFault> {
        let count = Some(self.word()?).filter(|&count| count <= limit);
        count.ok_or(FileFault::TooLarge { what, limit: limit as usize })
    }

    fn daqmx(&mut self, count: u64, digital: bool) -> Result<DataShape, FileFault> {
        let mut scalers = Vec::new();
        for _ in 0..self.count("DAQmx scalers in a channel", MAX_SCALERS)? {
            let mut value = ValueType::of_scaler(self.word()?)?;
            let (buffer, mut offset) = (self.word()? as usize, self.whole(4)?);
            if digital {
                value = ValueType::Bit { bytes: value.bytes() as u8, bit: (offset % 8) as u8 };
                offset /= 8;
            }
            // The sample's format, which repeats what its type says.
            self.take(if digital { 1 } else { 4 })?;
            scalers.push(Scaler { id: self.word()?, value, buffer, offset });
        }
        let buffers = self.count("DAQmx buffers", MAX_BUFFERS)?;
        let widths: Vec<u64> = (0..buffers).map(|_| self.whole(4)).collect::<Result<_, _>>()?;
        let fits = |scaler: &Scaler| {
            let end = scaler.offset + scaler.value.bytes();
            widths.get(scaler.buffer).is_some_and(|&width| end <= width)
        };
        if !scalers.iter().all(fits) {
            return Err(damaged("a DAQmx channel lies outside its buffer"));
        }
        Ok(DataShape::Daqmx { count, scalers, widths })
    }
}
