//! Excel workbooks. A sheet is streamed as tab-separated text, and read like any other table.

use std::{
    fs::File,
    io::{self, BufReader, BufWriter, Cursor, PipeReader, Read, Write},
    panic::{self, AssertUnwindSafe},
    path::Path,
    thread::{self, JoinHandle},
};

use calamine::{DataRef, Reader, Xlsx};

use super::{
    Format, Options, Separator,
    error::FileFault,
    sheet::{Block, Bytes, MAX_COLUMNS, Sheet},
    text::{self, Lines},
    wording::excerpt,
};

/// Excel's own limit.
const MAX_ROWS: u32 = 1 << 20;
const MAX_SHEETS: usize = 256;
/// A sheet of numbers unpacks to about ten times its size.
const MAX_INFLATION: u64 = 100;
/// Below this size any ratio is harmless.
const HARMLESS_BYTES: u64 = 32 << 20;
/// Sheets are compared by this many of their first rows.
const PREVIEW_ROWS: u32 = 1100;

fn damaged(what: impl ToString) -> FileFault {
    FileFault::damaged(Format::Workbook.name(), what)
}

pub(super) struct Workbook(Xlsx<BufReader<File>>);

impl Workbook {
    pub(super) fn open(path: &Path) -> Result<Self, FileFault> {
        inspect(path)?;
        let file = BufReader::new(File::open(path)?);
        let workbook = Self(guarded(|| Xlsx::new(file).map_err(damaged))?);
        if workbook.names().len() > MAX_SHEETS {
            return Err(FileFault::TooLarge { what: "sheets", limit: MAX_SHEETS });
        }
        Ok(workbook)
    }

    pub(super) fn names(&self) -> Vec<String> {
        self.0.sheet_names()
    }

    /// The sheet that the user names, or else the one that holds a table of numbers.
    pub(super) fn into_sheet(mut self, options: &Options) -> Result<Sheet, FileFault> {
        let options =
            Options { separator: Some(Separator::Tab), encoding: None, ..options.clone() };
        let (name, note) = self.choose(&options)?;
        let mut sheet = text::open(Lines::new(self.into_text(name)?, &options)?, &options)?;
        sheet.header.format = Format::Workbook;
        sheet.header.notes.extend(note);
        Ok(sheet)
    }

    fn choose(&mut self, options: &Options) -> Result<(String, Option<String>), FileFault> {
        let names = self.names();
        let list = |names: &[String]| {
            names.iter().map(|name| excerpt(name)).collect::<Vec<_>>().join(", ")
        };
        if let Some(wanted) = &options.sheet {
            let named = names.iter().find(|name| name.to_lowercase() == wanted.to_lowercase());
            let numbered = || names.get(wanted.parse::<usize>().ok()?.checked_sub(1)?);
            let unknown = || FileFault::Unknown {
                what: "sheet",
                wanted: wanted.clone(),
                known: list(&names),
            };
            return Ok((named.or_else(numbered).ok_or_else(unknown)?.clone(), None));
        }
        let first = names.first().ok_or(FileFault::Empty)?.clone();
        if names.len() == 1 {
            return Ok((first, None));
        }
        let sized =
            names.into_iter().map(|name| (self.count_rows(&name, options).unwrap_or(0), name));
        let mut tables: Vec<_> = sized.filter(|(rows, _)| *rows > 1).collect();
        tables.sort_by_key(|(rows, _)| std::cmp::Reverse(*rows));
        let (sizes, names): (Vec<_>, Vec<_>) = tables.into_iter().unzip();
        match sizes[..] {
            [] => Ok((first, None)),
            [_] => Ok((names[0].clone(), None)),
            // A few numbers beside a long table are a summary of it.
            [most, next, ..] if most >= 10 * next => {
                let note = format!("read the sheet {}; --sheet picks another", excerpt(&names[0]));
                Ok((names[0].clone(), Some(note)))
            }
            _ => Err(FileFault::ambiguous(
                format!("the sheets {} all hold tables", list(&names)),
                "pick one with --sheet NAME",
            )),
        }
    }

    fn count_rows(&mut self, name: &str, options: &Options) -> Result<usize, FileFault> {
        let text = Box::new(Cursor::new(self.preview(name)?));
        let mut block = Block::default();
        text::open(Lines::new(text, options)?, options)?.rows.read(&mut block)?;
        Ok(block.lines.len())
    }

    /// The first rows of a sheet, as text.
    pub(super) fn preview(&mut self, name: &str) -> Result<Vec<u8>, FileFault> {
        let mut text = Vec::new();
        guarded(|| self.render(name, PREVIEW_ROWS, &mut text))?;
        Ok(text)
    }

    /// A whole sheet as text. The cell reader borrows the workbook, so it needs a thread to live on.
    pub(super) fn into_text(mut self, name: String) -> Result<Bytes, FileFault> {
        let (pipe, writer) = io::pipe()?;
        let writer = thread::Builder::new().spawn(move || {
            guarded(|| self.render(&name, MAX_ROWS, &mut BufWriter::with_capacity(1 << 16, writer)))
        })?;
        Ok(Box::new(Rendering { pipe, writer: Some(writer) }))
    }

    /// Writes one line for each row, so that a line's number is its row's.
    fn render(&mut self, name: &str, rows: u32, out: &mut impl Write) -> Result<(), FileFault> {
        let mut cells = self.0.worksheet_cells_reader(name).map_err(damaged)?;
        let (mut row, mut column, mut widest) = (0, 0, 0);
        // A workbook leaves out empty cells, and a short line would be taken for a damaged one.
        let tabs = |out: &mut dyn Write, count: u32| {
            out.write_all(&[b'\t'; MAX_COLUMNS][..count as usize])
        };
        while let Some(cell) = cells.next_cell().map_err(damaged)? {
            let (at_row, at_column) = cell.get_position();
            if *cell.get_value() == DataRef::Empty {
                continue;
            }
            if at_row >= rows && rows < MAX_ROWS {
                break;
            }
            if at_row >= MAX_ROWS || (at_row, at_column) < (row, column) {
                return Err(damaged("its cells are out of order"));
            }
            if at_column as usize >= MAX_COLUMNS {
                return Err(FileFault::TooLarge { what: "columns", limit: MAX_COLUMNS });
            }
            if at_row > row {
                tabs(out, widest - column)?;
                (row..at_row).try_for_each(|_| out.write_all(b"\n"))?;
                (row, column) = (at_row, 0);
            }
            tabs(out, at_column - column)?;
            (column, widest) = (at_column, widest.max(at_column));
            write_cell(cell.get_value(), out)?;
        }
        tabs(out, widest - column)?;
        out.write_all(b"\n")?;
        Ok(out.flush()?)
    }
}

fn write_cell(value: &DataRef, out: &mut impl Write) -> io::Result<()> {
    let text = match value {
        DataRef::Int(number) => return write!(out, "{number}"),
        // A whole number shows no decimal mark, so it also fits among texts with decimal commas.
        DataRef::Float(number) if number.fract() == 0.0 && number.abs() < 1e15 => {
            return write!(out, "{number}");
        }
        DataRef::Float(number) => return write!(out, "{number:?}"),
        DataRef::DateTime(time) => {
            // A duration keeps its days, and a date does not.
            let days = if time.as_f64() < 366.0 { time.as_f64() } else { time.as_f64().fract() };
            return write!(out, "0:0:{:.6}", days * 86_400.0);
        }
        DataRef::Bool(flag) => return write!(out, "{flag}"),
        DataRef::Error(error) => return write!(out, "{error}"),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => text,
        DataRef::SharedString(text) => *text,
        DataRef::Empty => "",
    };
    // One long text that many cells share would otherwise be a way to blow a small file up.
    let shown = text.chars().take(200).map(|c| if c.is_control() || c == '"' { ' ' } else { c });
    out.write_all(shown.collect::<String>().as_bytes())
}

struct Rendering {
    pipe: PipeReader,
    writer: Option<JoinHandle<Result<(), FileFault>>>,
}

impl Read for Rendering {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.pipe.read(buffer)?;
        if count == 0
            && !buffer.is_empty()
            && let Some(Ok(Err(fault))) = self.writer.take().map(JoinHandle::join)
        {
            return Err(io::Error::other(fault));
        }
        Ok(count)
    }
}

/// calamine indexes and adds without checks, so a workbook that contradicts itself can panic it.
fn guarded<T>(read: impl FnOnce() -> Result<T, FileFault>) -> Result<T, FileFault> {
    panic::catch_unwind(AssertUnwindSafe(read))
        .unwrap_or_else(|_| Err(damaged("it contradicts itself")))
}

/// Unpacks every part once, to test its checksum and its true size before calamine trusts either.
fn inspect(path: &Path) -> Result<(), FileFault> {
    let file = File::open(path)?;
    let mut room = HARMLESS_BYTES.max(file.metadata()?.len() * MAX_INFLATION);
    let mut archive = zip::ZipArchive::new(BufReader::new(file)).map_err(damaged)?;
    if !archive.file_names().any(|name| name.eq_ignore_ascii_case("xl/workbook.xml")) {
        let kind = "a zip archive or a workbook that is not .xlsx";
        return Err(FileFault::Unsupported { kind, remedy: "unpack it, or save it as .xlsx" });
    }
    let mut strings = SharedStrings::default();
    for index in 0..archive.len() {
        let part = archive.by_index(index).map_err(damaged)?;
        let unpacked = io::copy(&mut part.take(room), &mut strings).map_err(damaged)?;
        room -= unpacked;
        if room == 0 {
            let what = "times compression, which no measurement reaches";
            return Err(FileFault::TooLarge { what, limit: MAX_INFLATION as usize });
        }
    }
    // Pushes the last tags through the overlap.
    strings.write_all(&[b' '; 64])?;
    if strings.needed > strings.held {
        return Err(damaged("a cell refers to a text that is not there"));
    }
    Ok(())
}

/// Watches XML go by for the texts that a workbook holds, and for those that its cells refer to.
#[derive(Default)]
struct SharedStrings {
    /// The end of the last piece, which may hold the start of a tag.
    pending: Vec<u8>,
    held: u64,
    needed: u64,
}

impl Write for SharedStrings {
    fn write(&mut self, xml: &[u8]) -> io::Result<usize> {
        const REFERENCE: &[u8] = b"t=\"s\"><v>";
        const OVERLAP: usize = 32;
        self.pending.extend_from_slice(xml);
        let text = &self.pending;
        let settled = text.len().saturating_sub(OVERLAP);
        let find = |tag: &'static [u8]| {
            memchr::memmem::find_iter(text, tag).filter(move |&at| at < settled)
        };
        // With a namespace each text is counted twice, which errs on the side of reading the file.
        self.held += (find(b"/si>").count() + find(b":si>").count()) as u64;
        for at in find(REFERENCE) {
            let digits =
                text[at + REFERENCE.len()..].iter().take(18).take_while(|b| b.is_ascii_digit());
            let index = digits.fold(0, |index, digit| index * 10 + u64::from(digit - b'0'));
            self.needed = self.needed.max(index + 1);
        }
        self.pending.drain(..settled);
        Ok(xml.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
