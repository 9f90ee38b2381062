//! Lists the real matrices of a MAT file of version 4 to 7, without holding any of them.

use std::{
    fs::File,
    io::{self, BufReader, Read, Seek, SeekFrom},
    path::Path,
};

use flate2::bufread::ZlibDecoder;

use crate::file::{Format, error::FileFault, sheet::Bytes};

const MAX_VARIABLES: usize = 4096;
const MAX_NESTING: usize = 4;
/// Measurements shrink a few times at most, and deflate's own limit is a thousand.
const MAX_INFLATION: u64 = 200;
/// Below this size any ratio is harmless.
const HARMLESS_BYTES: u64 = 64 << 20;

// The types of element and the classes of array, as numbered in the MAT-file format.
const MATRIX: u32 = 14;
const COMPRESSED: u32 = 15;
const STRUCT: u32 = 2;
const NUMERIC: std::ops::RangeInclusive<u32> = 6..=15;
const COMPLEX: u32 = 0x800;

pub(super) fn damaged(what: impl ToString) -> FileFault {
    FileFault::damaged(Format::Mat.name(), what)
}

/// How the numbers of a matrix are stored.
#[derive(Clone, Copy, Debug)]
pub(super) struct NumberFormat {
    element: u32,
    big_endian: bool,
}

impl NumberFormat {
    pub(super) fn bytes(self) -> usize {
        match self.element {
            1 | 2 => 1,
            3 | 4 => 2,
            5..=7 => 4,
            9 | 12 | 13 => 8,
            _ => 0,
        }
    }

    pub(super) fn value(self, stored: &[u8]) -> f64 {
        let push = |bits: u64, byte: &u8| bits << 8 | u64::from(*byte);
        let bits = if self.big_endian {
            stored.iter().fold(0, push)
        } else {
            stored.iter().rfold(0, push)
        };
        match self.element {
            1 => f64::from(bits as i8),
            3 => f64::from(bits as i16),
            5 => f64::from(bits as i32),
            7 => f64::from(f32::from_bits(bits as u32)),
            9 => f64::from_bits(bits),
            12 => bits as i64 as f64,
            _ => bits as f64,
        }
    }
}

/// A real matrix, and the way to its numbers, which are stored column after column.
#[derive(Clone, Debug)]
pub(super) struct Variable {
    pub(super) name: String,
    pub(super) rows: u64,
    pub(super) columns: u64,
    pub(super) coding: NumberFormat,
    origin: Origin,
    /// From the origin to the first number, after inflation.
    skip: u64,
}

#[derive(Clone, Copy, Debug)]
struct Origin {
    offset: u64,
    compressed: bool,
}

impl Origin {
    fn open(self, path: &Path, skip: u64) -> io::Result<Bytes> {
        let mut file = BufReader::new(File::open(path)?);
        file.seek(SeekFrom::Start(self.offset + if self.compressed { 0 } else { skip }))?;
        if !self.compressed {
            return Ok(Box::new(file));
        }
        let mut inflated = ZlibDecoder::new(file);
        io::copy(&mut (&mut inflated).take(skip), &mut io::sink())?;
        Ok(Box::new(inflated))
    }
}

impl Variable {
    /// Its bytes from the number with this index on.
    pub(super) fn open(&self, path: &Path, index: u64) -> Result<Bytes, FileFault> {
        self.origin.open(path, self.skip + index * self.coding.bytes() as u64).map_err(damaged)
    }
}

pub(in crate::file) fn recognises(start: &[u8]) -> bool {
    matches!(start.get(124..128), Some(b"\0\x01IM" | b"\x01\0MI"))
        || version_4_head(start).is_some()
}

pub(super) fn variables(path: &Path) -> Result<Vec<Variable>, FileFault> {
    let mut file = File::open(path)?;
    let size = file.metadata()?.len();
    let mut read_at = |offset: u64| -> io::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        file.seek(SeekFrom::Start(offset))?;
        (&mut file).take(128).read_to_end(&mut bytes)?;
        Ok(bytes)
    };
    let start = read_at(0)?;
    let version_4 = version_4_head(&start).is_some();
    let big_endian = start.ends_with(b"MI");
    let mut found = Vec::new();
    let mut offset = if version_4 { 0 } else { 128 };
    for _ in 0..MAX_VARIABLES {
        if offset + 8 >= size {
            return Ok(found);
        }
        offset = if version_4 {
            version_4_variable(&read_at(offset)?, offset, &mut found)?
        } else {
            version_5_variable(path, offset, big_endian, &mut found)?
        };
    }
    Err(too_many())
}

fn too_many() -> FileFault {
    FileFault::TooLarge { what: "variables", limit: MAX_VARIABLES }
}

/// Type, rows, columns, whether it is complex, and the length of the name.
fn version_4_head(bytes: &[u8]) -> Option<[u32; 5]> {
    let mut words = bytes.as_chunks().0.iter().map(|&word| u32::from_le_bytes(word));
    let head = [words.next()?, words.next()?, words.next()?, words.next()?, words.next()?];
    let [kind, _, _, complex, name] = head;
    let name = bytes.get(20..20 + name as usize)?;
    let named = matches!(name, [first, .., 0] if first.is_ascii_alphabetic());
    (kind < 60 && kind % 10 <= 2 && complex <= 1 && named).then_some(head)
}

/// Adds the variable at `offset`, and returns where the next one starts.
fn version_4_variable(
    bytes: &[u8],
    offset: u64,
    found: &mut Vec<Variable>,
) -> Result<u64, FileFault> {
    let [kind, rows, columns, complex, name_length] = version_4_head(bytes)
        .ok_or_else(|| damaged(format!("no variable starts at byte {offset}")))?;
    let coding =
        NumberFormat { element: [9, 7, 5, 3, 4, 2][kind as usize / 10], big_endian: false };
    let (rows, columns, skip) = (u64::from(rows), u64::from(columns), 20 + u64::from(name_length));
    let length = (rows * columns).saturating_mul(coding.bytes() as u64 * u64::from(1 + complex));
    if length > 1 << 40 {
        return Err(damaged("a matrix claims an impossible size"));
    }
    if kind % 10 == 0 && complex == 0 {
        let origin = Origin { offset, compressed: false };
        let name = text(&bytes[20..skip as usize]);
        found.push(Variable { name, rows, columns, coding, origin, skip });
    }
    Ok(offset + skip + length)
}

fn version_5_variable(
    path: &Path,
    offset: u64,
    big_endian: bool,
    found: &mut Vec<Variable>,
) -> Result<u64, FileFault> {
    let mut walk = ElementReader::new(path, Origin { offset, compressed: false }, big_endian)?;
    let (mut element, stored) = walk.tag()?;
    let mut length = stored;
    if element == COMPRESSED {
        walk =
            ElementReader::new(path, Origin { offset: offset + 8, compressed: true }, big_endian)?;
        (element, length) = walk.tag()?;
        let stored = stored.min(path.metadata()?.len());
        if length > HARMLESS_BYTES.max(stored * MAX_INFLATION) {
            let what = "times compression, which no measurement reaches";
            return Err(FileFault::TooLarge { what, limit: MAX_INFLATION as usize });
        }
    }
    if element == MATRIX && length > 0 {
        walk.end = walk.at + length;
        walk.array(None, 0, found)?;
    }
    Ok(offset + 8 + stored)
}

/// A pass through one top-level element.
struct ElementReader {
    source: Bytes,
    origin: Origin,
    big_endian: bool,
    at: u64,
    end: u64,
}

impl ElementReader {
    fn new(path: &Path, origin: Origin, big_endian: bool) -> Result<Self, FileFault> {
        Ok(Self { source: origin.open(path, 0)?, origin, big_endian, at: 0, end: 8 })
    }

    fn bytes(&mut self, count: u64) -> Result<Vec<u8>, FileFault> {
        // Only flags, sizes and names are read whole.
        if count > 1 << 20 || self.at + count > self.end {
            return Err(damaged("a part of a variable claims an impossible size"));
        }
        let mut bytes = vec![0; count as usize];
        self.source.read_exact(&mut bytes).map_err(damaged)?;
        self.at += count;
        Ok(bytes)
    }

    fn skip_to(&mut self, at: u64) -> Result<(), FileFault> {
        if !(self.at..=self.end.next_multiple_of(8)).contains(&at) {
            return Err(damaged("its parts overlap"));
        }
        io::copy(&mut (&mut self.source).take(at - self.at), &mut io::sink()).map_err(damaged)?;
        self.at = at;
        Ok(())
    }

    fn words(&self, bytes: &[u8]) -> Vec<u32> {
        let word = if self.big_endian { u32::from_be_bytes } else { u32::from_le_bytes };
        bytes.as_chunks().0.iter().map(|&bytes| word(bytes)).collect()
    }

    fn word(&mut self) -> Result<u32, FileFault> {
        let bytes = self.bytes(4)?;
        Ok(self.words(&bytes)[0])
    }

    /// The type and length of the next element. Short elements pack both into one word.
    fn tag(&mut self) -> Result<(u32, u64), FileFault> {
        self.skip_to(self.at.next_multiple_of(8))?;
        let first = self.word()?;
        Ok(match first >> 16 {
            0 => (first, self.word()?.into()),
            length => (first & 0xffff, length.into()),
        })
    }

    fn element(&mut self) -> Result<Vec<u8>, FileFault> {
        let (_, length) = self.tag()?;
        self.bytes(length)
    }

    fn word_element(&mut self) -> Result<Vec<u32>, FileFault> {
        let bytes = self.element()?;
        Ok(self.words(&bytes))
    }

    /// Adds the array that starts here, or the fields of a structure. `field` is its name within one.
    fn array(
        &mut self,
        field: Option<String>,
        depth: usize,
        found: &mut Vec<Variable>,
    ) -> Result<(), FileFault> {
        let flags = self.word_element()?.first().copied().unwrap_or(0);
        let class = flags & 0xff;
        if class != STRUCT && !NUMERIC.contains(&class) || flags & COMPLEX != 0 {
            return Ok(());
        }
        let [rows, columns] = self.word_element()?[..] else { return Ok(()) };
        let (rows, columns) = (u64::from(rows), u64::from(columns));
        let own_name = text(&self.element()?);
        let name = field.unwrap_or(own_name);
        if class == STRUCT {
            return if rows * columns == 1 && depth < MAX_NESTING {
                self.fields(&name, depth, found)
            } else {
                Ok(())
            };
        }
        let (element, length) = self.tag()?;
        let coding = NumberFormat { element, big_endian: self.big_endian };
        let expected = (rows * columns).checked_mul(coding.bytes() as u64);
        if coding.bytes() == 0 || expected != Some(length) || self.at + length > self.end {
            return Err(damaged(format!(
                "`{name}` does not hold the {rows} by {columns} numbers that it claims"
            )));
        }
        // The unnamed variable at the end of a file is MATLAB's own store for objects.
        if !name.is_empty() {
            found.push(Variable {
                name,
                rows,
                columns,
                coding,
                origin: self.origin,
                skip: self.at,
            });
        }
        if found.len() > MAX_VARIABLES { Err(too_many()) } else { Ok(()) }
    }

    fn fields(
        &mut self,
        name: &str,
        depth: usize,
        found: &mut Vec<Variable>,
    ) -> Result<(), FileFault> {
        let name_length = self.word_element()?.first().map_or(1, |&length| length.max(1));
        for field in self.element()?.chunks(name_length as usize) {
            let (_, length) = self.tag()?;
            let end = self.at + length;
            if length > 0 {
                self.array(Some(format!("{name}.{}", text(field))), depth + 1, found)?;
            }
            self.skip_to(end)?;
        }
        Ok(())
    }
}

/// A name, up to its terminator and MATLAB's limit.
fn text(bytes: &[u8]) -> String {
    let name = bytes.iter().take(63).take_while(|byte| byte.is_ascii_graphic());
    name.map(|&byte| char::from(byte)).collect()
}
