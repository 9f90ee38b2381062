//! What was skipped or guessed among the rows, counted for the notes.

use encoding_rs::Encoding;

use super::lines::decode;
use crate::file::wording::{counted, excerpt};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Flaw {
    TextLine,
    Damaged,
    Ambiguous,
    BadCell,
    CutOff,
    Prefixed,
    Negated,
    RareLabel,
}

impl Flaw {
    fn describe(self, count: u64) -> String {
        match self {
            Self::TextLine => format!("skipped {} of text among the rows", counted(count, "line")),
            Self::Damaged => {
                format!("skipped {} with too few or too many cells", counted(count, "damaged row"))
            }
            Self::Ambiguous => format!(
                "skipped {} in which separators cannot be told from decimal commas",
                counted(count, "ambiguous row")
            ),
            Self::BadCell => format!("found no number in {}", counted(count, "cell")),
            Self::Prefixed => {
                format!("read the letter in {} as an SI prefix", counted(count, "cell"))
            }
            Self::Negated => format!(
                "read {} with brackets or a minus behind as negative",
                counted(count, "cell")
            ),
            Self::RareLabel => {
                format!("left out {} whose label is not in most rows", counted(count, "value"))
            }
            Self::CutOff => "skipped the last line, which is cut off".to_owned(),
        }
    }
}

/// One kind of flaw, with its first example.
struct FlawCount {
    flaw: Flaw,
    count: u64,
    line: u64,
    example: String,
}

pub(super) struct Flaws {
    code_page: &'static Encoding,
    tallies: Vec<FlawCount>,
}

impl Flaws {
    pub(super) fn new(code_page: &'static Encoding) -> Self {
        Self { code_page, tallies: Vec::new() }
    }

    pub(super) fn tally(&mut self, flaw: Flaw, line: u64, example: &[u8]) {
        match self.tallies.iter_mut().find(|tally| tally.flaw == flaw) {
            Some(tally) => tally.count += 1,
            None => {
                let example = excerpt(&decode(example, self.code_page));
                self.tallies.push(FlawCount { flaw, count: 1, line, example });
            }
        }
    }

    pub(super) fn notes(&self) -> Vec<String> {
        let note = |FlawCount { flaw, count, line, example }: &FlawCount| {
            let which = if *count == 1 { "" } else { "first at " };
            format!("{} ({which}line {line}: {example})", flaw.describe(*count))
        };
        self.tallies.iter().map(note).collect()
    }
}
