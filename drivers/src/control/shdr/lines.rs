//! Cuts a stream into lines, and leaves out the bodies of multi-line assets.

use std::mem;

/// A snapshot is a few kB, and a time series or an asset on one line can be far longer.
const MAX_LINE_BYTES: usize = 1 << 20;
const MAX_BODY_BYTES: usize = 4 << 20;
const MULTILINE: &str = "--multiline--";

#[derive(Default)]
pub(super) struct LineCutter {
    line: Vec<u8>,
    after_cr: bool,
    /// Of the last whole line, from 1.
    pub(super) number: u64,
    body: Option<AssetBody>,
}

struct AssetBody {
    end: String,
    first_line: u64,
    bytes: usize,
}

impl LineCutter {
    /// Takes bytes off the front of `rest` until a line is whole. Empty lines are skipped.
    pub(super) fn next_line(&mut self, rest: &mut &[u8]) -> Result<Option<String>, String> {
        while !rest.is_empty() {
            if mem::take(&mut self.after_cr) && rest[0] == b'\n' {
                *rest = &rest[1..];
                continue;
            }
            let end = memchr::memchr2(b'\n', b'\r', rest);
            let (text, after) = rest.split_at(end.unwrap_or(rest.len()));
            if self.line.len() + text.len() > MAX_LINE_BYTES {
                return Err("a line does not end within 1 MiB, so this is not SHDR".to_owned());
            }
            self.line.extend_from_slice(text);
            self.after_cr = after.first() == Some(&b'\r');
            *rest = after.get(1..).unwrap_or_default();
            if end.is_some()
                && let Some(line) = self.end_line()?
            {
                return Ok(Some(line));
            }
        }
        Ok(None)
    }

    /// The line at which an asset began that has not ended yet.
    pub(super) fn open_asset(&self) -> Option<u64> {
        self.body.as_ref().map(|body| body.first_line)
    }

    fn end_line(&mut self) -> Result<Option<String>, String> {
        self.number += 1;
        // Adapters on Windows write names in their code page.
        let text = String::from_utf8(mem::take(&mut self.line)).unwrap_or_else(|error| {
            encoding_rs::WINDOWS_1252.decode_without_bom_handling(error.as_bytes()).0.into_owned()
        });
        let line = text.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\0' | '\u{feff}'));
        if let Some(body) = &mut self.body {
            body.bytes += text.len() + 1;
            if body.bytes > MAX_BODY_BYTES {
                return Err("a multi-line asset does not end within 4 MiB".to_owned());
            }
            if line == body.end {
                self.body = None;
            }
            return Ok(None);
        }
        if let Some((_, last)) = line.rsplit_once('|')
            && last.trim_start().starts_with(MULTILINE)
        {
            let end = last.trim_start().to_owned();
            self.body = Some(AssetBody { end, first_line: self.number, bytes: 0 });
        }
        Ok((!line.is_empty()).then(|| line.to_owned()))
    }
}
