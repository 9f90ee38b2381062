//! The parts of a printed line, in buffers that serve line after line.

use std::{io::Write, ops::Range};

/// Reads a whole word: `None` for text, and not finite for a word that says there is no value.
pub(crate) type ReadNumber = fn(&[u8]) -> Option<f64>;

#[derive(Clone, Copy, Debug)]
pub(crate) struct PrintedValue<'a> {
    /// Empty if there is none. A dot joins the parts of `force.x` and of `F.0`.
    pub(crate) label: &'a [u8],
    /// `None` for text.
    pub(crate) number: Option<f64>,
    /// What stands straight after the number.
    pub(crate) unit: &'a [u8],
    /// What a key called `unit` says of this value and its neighbours.
    pub(crate) common_unit: &'a [u8],
}

#[derive(Clone, Debug)]
struct ValueSpans {
    label: Range<usize>,
    number: Option<f64>,
    unit: Range<usize>,
    common_unit: Range<usize>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct PrintedLine {
    text: Vec<u8>,
    spans: Vec<ValueSpans>,
    /// The marks before and after the values, or zero.
    pub(crate) wrapping: [u8; 2],
    /// The length of the first number.
    pub(crate) lead_bytes: usize,
    /// The label that heads a list: which value it is on, and how long the list is so far.
    list: Option<(usize, Range<usize>, usize)>,
    /// Where in a JSON object the reader is.
    pub(super) path: Vec<u8>,
}

impl PrintedLine {
    pub(crate) fn clear(&mut self) {
        self.text.clear();
        self.spans.clear();
        self.path.clear();
        (self.wrapping, self.lead_bytes, self.list) = ([0; 2], 0, None);
    }

    /// A value with no label makes a list of the labelled one before it: `F.0`, `F.1`.
    pub(crate) fn push(&mut self, label: &[u8], number: Option<f64>, unit: &[u8]) {
        let label = match self.list.clone() {
            Some((head, name, length)) if label.is_empty() => {
                if length == 1 {
                    self.spans[head].label = self.numbered(name.clone(), 0);
                }
                self.list = Some((head, name.clone(), length + 1));
                self.numbered(name, length)
            }
            _ => {
                let name = self.keep(label);
                self.list = (!label.is_empty()).then(|| (self.spans.len(), name.clone(), 1));
                name
            }
        };
        let unit = self.keep(unit);
        self.spans.push(ValueSpans { label, number, unit, common_unit: 0..0 });
    }

    /// Gives `unit` to the values from `first` on that have been given none.
    pub(super) fn share_unit(&mut self, first: usize, unit: &[u8]) {
        let unit = self.keep(unit);
        let bare = self.spans[first..].iter_mut().filter(|value| value.common_unit.is_empty());
        bare.for_each(|value| value.common_unit = unit.clone());
    }

    pub(crate) fn values(
        &self,
    ) -> impl ExactSizeIterator<Item = PrintedValue<'_>> + DoubleEndedIterator + Clone {
        self.spans.iter().map(|spans| PrintedValue {
            label: &self.text[spans.label.clone()],
            number: spans.number,
            unit: &self.text[spans.unit.clone()],
            common_unit: &self.text[spans.common_unit.clone()],
        })
    }

    pub(crate) fn has_labels(&self) -> bool {
        self.spans.iter().any(|value| !value.label.is_empty())
    }

    /// Whether it has no label, unit or bracket.
    pub(crate) fn is_bare(&self) -> bool {
        self.wrapping[0] == 0 && self.text.is_empty()
    }

    fn keep(&mut self, bytes: &[u8]) -> Range<usize> {
        self.text.extend_from_slice(bytes);
        self.text.len() - bytes.len()..self.text.len()
    }

    fn numbered(&mut self, name: Range<usize>, place: usize) -> Range<usize> {
        let start = self.text.len();
        self.text.extend_from_within(name);
        let _ = write!(self.text, ".{place}");
        start..self.text.len()
    }
}

pub(super) fn names_the_unit(label: &[u8]) -> bool {
    label.eq_ignore_ascii_case(b"unit") || label.eq_ignore_ascii_case(b"units")
}

/// A word such as `1.5` or `1.5kg`, as its number and its unit.
pub(super) fn measure(word: &[u8], number: ReadNumber) -> Option<(f64, &[u8])> {
    if let Some(value) = number(word) {
        return Some((value, &[]));
    }
    let is_exponent = |at: usize| {
        matches!(word[at..], [b'e' | b'E', b'0'..=b'9', ..] | [b'e' | b'E', b'-' | b'+', ..])
    };
    let end = (1..word.len()).find(|&at| {
        let follows_digit = matches!(word[at - 1], b'0'..=b'9' | b'.' | b' ');
        follows_digit && starts_as_unit(&word[at..]) && !is_exponent(at)
    })?;
    Some((number(word[..end].trim_ascii())?, &word[end..]))
}

pub(super) fn starts_as_unit(word: &[u8]) -> bool {
    word.first().is_some_and(|&byte| byte.is_ascii_alphabetic() || byte == b'%' || byte > 0x7f)
}
