//! Text in large chunks of whole lines, whatever its encoding and line ends.
//!
//! Digits and separators are the same bytes in UTF-8 and in every code page, so rows are never
//! decoded. Only UTF-16 is converted as it is read.

use std::{
    borrow::Cow,
    io::{Cursor, Read},
};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1251, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;
use memchr::{memchr, memchr_iter, memchr2, memrchr};

use crate::file::{Options, error::FileFault, sheet::Bytes};

/// The size of a chunk, which is also the limit of a line and of a header.
const CHUNK_BYTES: usize = 1 << 18;

/// A quote that is still open after this many bytes was a stray one.
const LONGEST_QUOTED_BYTES: usize = 1024;

pub(in crate::file) struct Lines {
    source: Bytes,
    buffer: Vec<u8>,
    /// What is still to be read of the buffer starts here, and its whole lines end at `whole`.
    start: usize,
    whole: usize,
    ended: bool,
    /// For text that is not UTF-8.
    code_page: &'static Encoding,
    guessed: bool,
}

impl Lines {
    pub(in crate::file) fn new(mut source: Bytes, options: &Options) -> Result<Self, FileFault> {
        let mut start = Vec::new();
        (&mut source).take(512).read_to_end(&mut start)?;
        let stated = options.encoding.map(|encoding| encoding.0);
        let marked = Encoding::for_bom(&start).map(|(encoding, length)| {
            start.drain(..length);
            encoding
        });
        let encoding = marked.or(stated).or_else(|| unmarked_utf16(&start));
        let mut source: Bytes = Box::new(Cursor::new(start).chain(source));
        if encoding.is_some_and(|encoding| !encoding.is_single_byte() && encoding != UTF_8) {
            source = Box::new(DecodeReaderBytesBuilder::new().encoding(encoding).build(source));
        }
        let stated = stated.filter(|encoding| encoding.is_single_byte());
        let mut lines = Self {
            source,
            buffer: Vec::with_capacity(CHUNK_BYTES),
            start: 0,
            whole: 0,
            ended: false,
            code_page: stated.unwrap_or(WINDOWS_1252),
            guessed: stated.is_none(),
        };
        let filled = lines.fill();
        if is_binary(&lines.buffer) {
            let remedy = "export it as text, MAT, WAV or .xlsx";
            return Err(FileFault::Unsupported {
                kind: "a binary file of an unknown kind",
                remedy,
            });
        }
        filled?;
        if lines.buffer.trim_ascii().is_empty() && lines.ended {
            return Err(FileFault::Empty);
        }
        if lines.guessed && is_cyrillic(&lines.buffer) {
            lines.code_page = WINDOWS_1251;
        }
        Ok(lines)
    }

    /// The first chunk, with the last line of a short file even if it has no line end.
    pub(in crate::file) fn head(&self) -> &[u8] {
        if self.ended { &self.buffer } else { &self.buffer[..self.whole] }
    }

    /// The next whole lines; empty at the end of the file.
    pub(super) fn chunk(&mut self) -> Result<&[u8], FileFault> {
        if self.start >= self.whole && !self.ended {
            self.fill()?;
        }
        Ok(self.buffer.get(self.start..self.whole).unwrap_or_default())
    }

    pub(super) fn consume(&mut self, bytes: usize) {
        self.start += bytes;
    }

    /// What follows the last line end, once the chunks have run out.
    pub(super) fn take_tail(&mut self) -> Vec<u8> {
        self.buffer.split_off(self.start.max(self.whole))
    }

    /// All of the text, for formats that are not tables.
    pub(in crate::file) fn into_bytes(mut self, limit: usize) -> Result<Vec<u8>, FileFault> {
        self.source.take(limit as u64).read_to_end(&mut self.buffer)?;
        if self.buffer.len() > limit {
            return Err(FileFault::TooLarge { what: "bytes in a profile", limit });
        }
        Ok(self.buffer)
    }

    pub(in crate::file) fn decode<'a>(&self, bytes: &'a [u8]) -> Cow<'a, str> {
        decode(bytes, self.code_page)
    }

    pub(super) fn code_page(&self) -> &'static Encoding {
        self.code_page
    }

    /// The code page, if it was a guess and the letters of `bytes` depend on it.
    pub(super) fn guess_for(&self, bytes: &[u8]) -> Option<&'static str> {
        let depends = str::from_utf8(bytes).is_err() && bytes.iter().any(|&byte| byte >= 0xc0);
        (self.guessed && depends).then(|| self.code_page.name())
    }

    fn fill(&mut self) -> Result<(), FileFault> {
        self.buffer.drain(..self.start);
        self.start = 0;
        let room = CHUNK_BYTES - self.buffer.len();
        self.ended = (&mut self.source).take(room as u64).read_to_end(&mut self.buffer)? < room;
        let end = memrchr(b'\n', &self.buffer).or_else(|| memrchr(b'\r', &self.buffer));
        self.whole = end.map_or(0, |end| end + 1);
        if self.whole == 0 && !self.ended {
            return Err(FileFault::TooLarge { what: "bytes in a line", limit: CHUNK_BYTES });
        }
        Ok(())
    }
}

pub(super) fn decode<'a>(bytes: &'a [u8], code_page: &'static Encoding) -> Cow<'a, str> {
    str::from_utf8(bytes).map_or_else(|_| code_page.decode_without_bom_handling(bytes).0, Cow::from)
}

/// The high byte of every digit and Latin letter is zero.
fn unmarked_utf16(start: &[u8]) -> Option<&'static Encoding> {
    let zeros = |from| start.iter().skip(from).step_by(2).filter(|&&byte| byte == 0).count();
    let mostly = |these: usize, those: usize| these > start.len() / 4 && those <= these / 8;
    let (even, odd) = (zeros(0), zeros(1));
    mostly(odd, even).then_some(UTF_16LE).or(mostly(even, odd).then_some(UTF_16BE))
}

/// A few control codes are allowed, since ISO 5436-2 puts them in its header.
fn is_binary(head: &[u8]) -> bool {
    let start = &head[..head.len().min(4096)];
    let first_zero_run = start.windows(8).position(|bytes| bytes == [0; 8]);
    // A power cut leaves zeros at the end of a text file.
    let start = &start[..first_zero_run.filter(|&at| at >= 64).unwrap_or(start.len())];
    let controls = start.iter().filter(|&&byte| byte < 0x20 && !byte.is_ascii_whitespace()).count();
    controls > 16 + start.len() / 16
}

/// Cyrillic words are made of high bytes alone, while an accent sits among ASCII letters.
fn is_cyrillic(head: &[u8]) -> bool {
    let is_letter = |byte: &u8| *byte >= 0xc0 || byte.is_ascii_alphabetic();
    let words = head[..head.len().min(1 << 14)].split(|byte| !is_letter(byte));
    // Alone, these are the signs for angstrom, times and diameter.
    let foreign = words.filter(|word| !word.is_ascii() && !matches!(word, [0xc5 | 0xd7 | 0xd8]));
    let votes = foreign.map(|word| if word.iter().any(u8::is_ascii) { -1 } else { 1 });
    votes.sum::<i32>() > 0
}

/// The length of the line end at the start of `text`: LF, CR LF, CR CR LF or CR.
pub(super) fn line_end(text: &[u8]) -> Option<usize> {
    match text {
        [b'\n', ..] => Some(1),
        [b'\r', b'\n', ..] => Some(2),
        [b'\r', b'\r', b'\n', ..] => Some(3),
        [b'\r', ..] => Some(1),
        _ => None,
    }
}

/// The first line of `text` and the text after it. A quoted cell may hold line ends.
pub(super) fn split_line(text: &[u8]) -> (&[u8], &[u8]) {
    let end_from =
        |from: usize| memchr2(b'\n', b'\r', &text[from..]).map_or(text.len(), |n| from + n);
    let is_edge =
        |at: Option<usize>| at.and_then(|at| text.get(at)).is_none_or(|b| b",;\t|\r\n".contains(b));
    let mut end = end_from(0);
    let quotes = || memchr_iter(b'"', &text[..end]);
    if quotes().count() % 2 == 1
        && quotes().any(|at| is_edge(at.checked_sub(1)))
        && let Some(close) = memchr(b'"', &text[end..text.len().min(end + LONGEST_QUOTED_BYTES)])
        && is_edge(Some(end + close + 1))
    {
        end = end_from(end + close);
    }
    (&text[..end], &text[end + line_end(&text[end..]).unwrap_or(0)..])
}

/// Each line with the offset at which it starts.
pub(in crate::file) fn split_lines(text: &[u8]) -> impl Iterator<Item = (usize, &[u8])> {
    let mut rest = text;
    std::iter::from_fn(move || {
        let offset = text.len() - rest.len();
        let line;
        (line, rest) = split_line(Some(rest).filter(|rest| !rest.is_empty())?);
        Some((offset, line))
    })
}

pub(super) fn is_comment(line: &[u8]) -> bool {
    matches!(
        line,
        [b'#' | b'%', b' ' | b'#' | b'a'..=b'z', ..]
            | [b'#', _, b'a'..=b'z', ..]
            | [b'/', b'/', ..]
    )
}
