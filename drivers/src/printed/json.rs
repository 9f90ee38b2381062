//! JSON as firmware writes it, which a strict reader would refuse: with `nan` and `ovf` for
//! numbers, and with Python's single quotes or none around the keys.

use std::{io::Write, mem};

use super::line::{PrintedLine, ReadNumber, measure, names_the_unit};

const MAX_DEPTH: usize = 8;

pub(super) fn split(line: &[u8], number: ReadNumber, into: &mut PrintedLine) -> Option<()> {
    let (&open, inside) = line.split_first()?;
    // A flat array is no more than numbers in brackets.
    if open != b'{' && !(open == b'[' && inside.iter().any(|byte| b"[{".contains(byte))) {
        return None;
    }
    into.clear();
    into.wrapping = *b"{}";
    let path = mem::take(&mut into.path);
    let mut reader = LooseJson { rest: line, number, path, into };
    let result = reader.value(0).filter(|()| matches!(reader.rest, b"" | b"," | b";"));
    into.path = reader.path;
    result
}

struct LooseJson<'a, 'b> {
    rest: &'a [u8],
    number: ReadNumber,
    path: Vec<u8>,
    into: &'b mut PrintedLine,
}

impl<'a> LooseJson<'a, '_> {
    fn eat(&mut self, mark: u8) -> bool {
        self.rest = self.rest.trim_ascii_start();
        self.rest.strip_prefix(&[mark]).map(|rest| self.rest = rest).is_some()
    }

    fn value(&mut self, depth: usize) -> Option<()> {
        let close = match () {
            () if depth > MAX_DEPTH => return None,
            () if self.eat(b'{') => b'}',
            () if self.eat(b'[') => b']',
            () => {
                let is_quoted = matches!(self.rest, [b'"' | b'\'', ..]);
                let word = self.word()?;
                // An identifier such as "3fa" or "" is text.
                let is_measure = |(_, unit): &(f64, &[u8])| {
                    !is_quoted || unit.is_empty() || word.contains(&b' ')
                };
                let glued = measure(word, self.number);
                let (value, unit) =
                    glued.filter(|it| is_measure(it) || word.contains(&b'.')).unzip();
                self.into.push(&self.path, value, unit.unwrap_or_default());
                return Some(());
            }
        };
        let (parent, first, mut unit) = (self.path.len(), self.into.values().len(), None);
        for place in 0.. {
            if self.eat(close) {
                break;
            }
            self.path.extend((parent > 0).then_some(b'.'));
            let mut is_unit = false;
            if close == b']' {
                let _ = write!(self.path, "{place}");
            } else {
                let key = self.word().filter(|_| self.eat(b':'))?;
                self.path.extend_from_slice(key);
                self.rest = self.rest.trim_ascii_start();
                is_unit = names_the_unit(key) && matches!(self.rest, [b'"' | b'\'', ..]);
            }
            if is_unit {
                unit = Some(self.word()?);
            } else {
                self.value(depth + 1)?;
            }
            self.path.truncate(parent);
            if !self.eat(b',') && self.rest.first() != Some(&close) {
                return None;
            }
        }
        unit.inspect(|unit| self.into.share_unit(first, unit));
        Some(())
    }

    /// A string as it is written between its quotes, or a word with none.
    fn word(&mut self) -> Option<&'a [u8]> {
        let text = self.rest.trim_ascii_start();
        let [quote @ (b'"' | b'\''), inside @ ..] = text else {
            let end = text.iter().position(|byte| b",:{}[]\"".contains(byte))?;
            self.rest = &text[end..];
            return Some(text[..end].trim_ascii()).filter(|word| !word.is_empty());
        };
        let mut end = 0;
        while inside.get(end)? != quote {
            end += 1 + usize::from(inside[end] == b'\\');
        }
        self.rest = &inside[end + 1..];
        Some(&inside[..end])
    }
}
