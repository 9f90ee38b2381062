//! Lists the real matrices of a MAT file of version 4 to 7, without holding any of them.

use std::{
    fs::File,
    io::{self, Read, Seek, SeekFrom},
    path::Path,
};

use super::variable::{
    MAX_NESTING, MAX_VARIABLES, MatStorage, Origin, Variable, check_inflation, damaged, too_many,
};
use crate::file::{
    coding::{NumberFormat, NumberKind},
    error::FileFault,
    sheet::Bytes,
};

// The types of element and the classes of array, as numbered in the MAT-file format.
const MATRIX: u32 = 14;
const COMPRESSED: u32 = 15;
const STRUCT: u32 = 2;
const NUMERIC: std::ops::RangeInclusive<u32> = 6..=15;
const COMPLEX: u32 = 0x800;

fn coding(element: u32, big_endian: bool) -> Option<NumberFormat> {
    let (kind, bytes) = match element {
        1 | 3 | 5 => (NumberKind::Signed, 1 << (element / 2)),
        2 | 4 | 6 => (NumberKind::Unsigned, 1 << (element / 2 - 1)),
        7 => (NumberKind::Float, 4),
        9 => (NumberKind::Float, 8),
        12 => (NumberKind::Signed, 8),
        13 => (NumberKind::Unsigned, 8),
        _ => return None,
    };
    Some(NumberFormat { kind, bytes, big_endian })
}

pub(super) fn recognises(start: &[u8]) -> bool {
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
    let absent = || damaged(format!("no variable starts at byte {offset}"));
    let [kind, rows, columns, complex, name_length] = version_4_head(bytes).ok_or_else(absent)?;
    let coding = coding([9, 7, 5, 3, 4, 2][kind as usize / 10], false).ok_or_else(absent)?;
    let (rows, columns, skip) = (u64::from(rows), u64::from(columns), 20 + u64::from(name_length));
    let length = (rows * columns).saturating_mul(coding.bytes as u64 * u64::from(1 + complex));
    if length > 1 << 40 {
        return Err(damaged("a matrix claims an impossible size"));
    }
    if kind % 10 == 0 && complex == 0 {
        let origin = Origin { offset, compressed: false };
        let name = text(&bytes[20..skip as usize]);
        found.push(Variable {
            name,
            rows,
            columns,
            coding,
            storage: MatStorage::Stream { origin, skip },
        });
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
        check_inflation(stored.min(path.metadata()?.len()), length)?;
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
        let fits = |coding: &NumberFormat| {
            (rows * columns).checked_mul(coding.bytes as u64) == Some(length)
                && self.at + length <= self.end
        };
        let Some(coding) = coding(element, self.big_endian).filter(fits) else {
            return Err(damaged(format!(
                "`{name}` does not hold the {rows} by {columns} numbers that it claims"
            )));
        };
        // The unnamed variable at the end of a file is MATLAB's own store for objects.
        if !name.is_empty() {
            let storage = MatStorage::Stream { origin: self.origin, skip: self.at };
            found.push(Variable { name, rows, columns, coding, storage });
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
