//! Walks a universal file once, and notes where each function's values lie.

use std::{
    fs::File,
    io::{BufRead, BufReader, Read, Seek, SeekFrom},
    path::Path,
};

use super::function::{UffFunction, UffUnits, damaged, number};
use crate::file::{error::FileFault, wording::excerpt};

const MAX_FUNCTIONS: usize = 4096;

/// The format allows 80.
const MAX_LINE_BYTES: usize = 4096;

/// The lines of text above a function's values.
const RECORDS: usize = 11;

/// How a function's values are written.
#[derive(Clone, Copy, Debug)]
pub(super) enum UffCoding {
    Text,
    Binary { big_endian: bool, abscissa_bytes: usize, bytes: u64 },
}

/// A function, and where its values start.
#[derive(Clone, Debug)]
pub(in crate::file) struct Dataset {
    pub(in crate::file) function: UffFunction,
    pub(super) coding: UffCoding,
    pub(super) offset: u64,
}

pub(super) struct UffLines {
    pub(super) source: BufReader<File>,
    pub(super) line: Vec<u8>,
}

impl UffLines {
    pub(super) fn at(path: &Path, offset: u64) -> Result<Self, FileFault> {
        let mut file = File::open(path)?;
        file.seek(SeekFrom::Start(offset))?;
        Ok(Self { source: BufReader::new(file), line: Vec::new() })
    }

    /// False at the end of the file.
    pub(super) fn advance(&mut self) -> Result<bool, FileFault> {
        self.line.clear();
        (&mut self.source).take(MAX_LINE_BYTES as u64 + 1).read_until(b'\n', &mut self.line)?;
        if self.line.len() > MAX_LINE_BYTES {
            let what = "bytes in a line of a UFF file";
            return Err(FileFault::TooLarge { what, limit: MAX_LINE_BYTES });
        }
        Ok(!self.line.is_empty())
    }

    /// The next `count` lines, unless the file ends first.
    fn records(&mut self, count: usize) -> Result<Option<Vec<String>>, FileFault> {
        let mut records = Vec::new();
        while records.len() < count && self.advance()? {
            let line = self.line.trim_ascii_end();
            let latin = |_| encoding_rs::WINDOWS_1252.decode(line).0.into_owned();
            records.push(str::from_utf8(line).map_or_else(latin, str::to_owned));
        }
        Ok((records.len() == count && self.line.ends_with(b"\n")).then_some(records))
    }

    fn skip_to_delimiter(&mut self) -> Result<(), FileFault> {
        while self.advance()? && !is_delimiter(&self.line) {}
        Ok(())
    }

    /// Whether a dataset's last line stands at `offset`. If so, it is passed.
    fn closes_at(&mut self, offset: u64) -> Result<bool, FileFault> {
        self.source.seek(SeekFrom::Start(offset))?;
        let mut ahead = Vec::new();
        (&mut self.source).take(8).read_to_end(&mut ahead)?;
        let line_end = ahead.iter().take_while(|byte| b"\r\n".contains(byte)).count();
        let closes = ahead[line_end..].starts_with(b"    -1");
        if closes {
            self.source.seek(SeekFrom::Start(offset + line_end as u64))?;
            self.advance()?;
        }
        Ok(closes)
    }
}

/// A dataset opens and closes with -1 in the first six columns. Further right it is a value.
pub(super) fn is_delimiter(line: &[u8]) -> bool {
    let line = line.strip_prefix(b"\xef\xbb\xbf").unwrap_or(line).trim_ascii_end();
    line.len() <= 6 && line.trim_ascii_start() == b"-1"
}

/// The functions of a file, and notes on what else it holds.
pub(in crate::file) fn scan(path: &Path) -> Result<(Vec<Dataset>, Vec<String>), FileFault> {
    let mut lines = UffLines::at(path, 0)?;
    let (mut datasets, mut notes, mut units) = (Vec::new(), Vec::new(), None);
    let mut others = std::collections::BTreeSet::new();
    while lines.advance()? {
        if lines.line.trim_ascii().is_empty() || is_delimiter(&lines.line) || lines.line == [0x1a] {
            continue;
        }
        let title = String::from_utf8_lossy(&lines.line).to_lowercase();
        let words: Vec<&str> = title.split_whitespace().collect();
        let first = words.first().copied().unwrap_or_default();
        let binary = first.ends_with('b');
        let Ok(kind) = first.trim_end_matches('b').parse::<u16>() else {
            if !lines.line.ends_with(b"\n") {
                break;
            }
            return Err(damaged(format!(
                "{} stands where a dataset should start",
                excerpt(&title)
            )));
        };
        let field = |at: usize| words.get(at).and_then(|word| word.parse::<u32>().ok());
        if kind == 58 {
            if datasets.len() == MAX_FUNCTIONS {
                let what = "functions in a UFF file";
                return Err(FileFault::TooLarge { what, limit: MAX_FUNCTIONS });
            }
            let Some(records) = lines.records(RECORDS)? else {
                notes.push(format!(
                    "the file ends in the header of function {}",
                    datasets.len() + 1
                ));
                break;
            };
            let function = UffFunction::parse(datasets.len() + 1, &records, units)?;
            let offset = lines.source.stream_position()?;
            let coding = if binary {
                pass_binary(&mut lines, &function, offset, [1, 2, 4].map(field))?
            } else {
                lines.skip_to_delimiter()?;
                UffCoding::Text
            };
            datasets.push(Dataset { function, coding, offset });
            continue;
        }
        if matches!(kind, 156 | 164) {
            let Some(records) = lines.records(2)? else { break };
            units = Some(unit_factors(&records[1])?);
        } else {
            others.insert(kind);
        }
        if let (true, Some(count), Some(bytes)) = (binary, field(3), field(4)) {
            lines.records(count.min(1000) as usize)?;
            lines.source.seek_relative(bytes.into())?;
        }
        lines.skip_to_delimiter()?;
    }
    if datasets.is_empty() {
        let others: Vec<String> = others.iter().take(20).map(u16::to_string).collect();
        notes.extend((!others.is_empty()).then(|| format!("it holds {}", others.join(", "))));
        notes.push("export the measurement as dataset 58 or 58b".to_owned());
        return Err(FileFault::lacks("function (UFF dataset 58)", notes.join("; ")));
    }
    Ok((datasets, notes))
}

fn unit_factors(record: &str) -> Result<UffUnits, FileFault> {
    let mut factors = record.split_whitespace().map(|word| number(word.as_bytes()));
    let mut next = || factors.next().flatten().filter(|it| (1e-12..1e12).contains(it));
    let units = next().zip(next()).map(|(per_m, per_n)| UffUnits { per_m, per_n });
    units.ok_or_else(|| damaged(format!("its factors of units are {}", excerpt(record))))
}

/// Writers differ on the width of an uneven abscissa beside doubles, and some miscount the bytes.
/// So the layout is the one after which the dataset closes.
fn pass_binary(
    lines: &mut UffLines,
    function: &UffFunction,
    offset: u64,
    [order, floats, stated]: [Option<u32>; 3],
) -> Result<UffCoding, FileFault> {
    let big_endian = match (order, floats) {
        (Some(order @ (1 | 2)), Some(2)) => order == 2,
        (Some(1 | 2), Some(1 | 3)) => {
            let kind = "a UFF file with DEC or IBM numbers";
            return Err(FileFault::Unsupported { kind, remedy: "export it as ASCII" });
        }
        _ => return Err(damaged(format!("{} does not give its byte order", function.title()))),
    };
    let ordinate_bytes = function.value_bytes * (1 + usize::from(function.complex));
    let widths = if function.step.is_some() { [0, 0] } else { [4, function.value_bytes] };
    let mut layouts = widths.map(|it| (it, function.points * (it + ordinate_bytes) as u64));
    let stated = stated.map(u64::from);
    layouts.sort_by_key(|&(_, bytes)| Some(bytes) != stated);
    let coding = |(abscissa_bytes, bytes)| UffCoding::Binary { big_endian, abscissa_bytes, bytes };
    for layout in layouts.into_iter().chain(stated.map(|bytes| (layouts[0].0, bytes))) {
        if lines.closes_at(offset + layout.1)? {
            return Ok(coding(layout));
        }
    }
    // A file that was cut short has nothing after its values, and no room for a last line.
    let length = lines.source.seek(SeekFrom::End(0))?;
    let mut tail = Vec::new();
    lines.source.seek(SeekFrom::Start(length.saturating_sub(90).max(offset)))?;
    lines.source.read_to_end(&mut tail)?;
    if length < offset + layouts[0].1 + 8 && !tail.trim_ascii_end().ends_with(b"    -1") {
        return Ok(coding(layouts[0]));
    }
    Err(damaged(format!(
        "{} does not end after its {} values; copy the file again as binary, not as text",
        function.title(),
        function.points
    )))
}
