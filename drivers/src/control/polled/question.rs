//! Haas's Q commands and their answers.

use super::answers::number;

/// A classic control puts its answer between these two.
pub(super) const STX: char = '\x02';
pub(super) const ETB: char = '\x17';
/// The commands that answer with one number, each with the label of its answer.
const LABELLED: [(u32, &str); 3] = [(201, "USING TOOL"), (402, "M30 #1"), (403, "M30 #2")];

/// Built from numbers alone, so that no setting can make an `E` command, which writes.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum HaasQuestion {
    /// Q500.
    Status,
    /// One of [`LABELLED`].
    Command(u32),
    /// Q600.
    Variable(u32),
}

pub(super) enum HaasAnswer {
    Status {
        program: String,
        status: String,
    },
    /// `None` where the label is right but the value is no number.
    Value(HaasQuestion, Option<f64>),
    /// A variable's value without its number.
    Bare(Option<f64>),
    Busy,
    Refused,
    /// The answer to a command that is never sent from here.
    Other,
}

impl HaasQuestion {
    /// From a key of `[control.items]`: `3027`, `#3027`, `Q600 3027` or `Q403`.
    pub(super) fn named(key: &str) -> Option<Self> {
        let key = key.trim().to_ascii_uppercase();
        let variable = key.strip_prefix("Q600 ").unwrap_or(&key).trim_start_matches([' ', '#']);
        if let Ok(variable) = variable.parse() {
            return Some(Self::Variable(variable));
        }
        let command = key.strip_prefix('Q')?.parse().ok()?;
        LABELLED.iter().any(|&(it, _)| it == command).then_some(Self::Command(command))
    }

    pub(super) fn line(self, is_classic: bool) -> String {
        let prefix = if is_classic { "" } else { "?" };
        match self {
            Self::Status => format!("{prefix}Q500\r\n"),
            Self::Command(command) => format!("{prefix}Q{command}\r\n"),
            Self::Variable(variable) => format!("{prefix}Q600 {variable}\r\n"),
        }
    }
}

impl HaasAnswer {
    /// `None` for a prompt, an echo or noise.
    pub(super) fn parse(line: &str) -> Option<Self> {
        let line = line.rsplit(STX).next()?;
        let line = line.trim_matches(|c: char| c == '>' || c == ' ' || c.is_control());
        let fields: Vec<_> = line.split(',').map(str::trim).collect();
        let is_label = |label: &str| {
            label.starts_with(|c: char| c.is_ascii_uppercase())
                && label.chars().all(|c| matches!(c, 'A'..='Z' | '0'..='9' | ' ' | '.' | '#'))
        };
        Some(match fields[..] {
            ["UNKNOWN", ..] | ["?", ..] => Self::Refused,
            ["STATUS", "BUSY"] | ["STATUS BUSY"] => Self::Busy,
            ["PROGRAM", program, status, ..] => {
                Self::Status { program: program.to_owned(), status: status.to_owned() }
            }
            ["MACRO", value] => Self::Bare(number(value)),
            ["MACRO", variable, value] => {
                Self::Value(HaasQuestion::Variable(variable.parse().ok()?), number(value))
            }
            [label, value, ..] if is_label(label) => {
                let known = LABELLED.iter().find(|&&(_, it)| it == label);
                known.map_or(Self::Other, |&(command, _)| {
                    Self::Value(HaasQuestion::Command(command), number(value))
                })
            }
            _ => return None,
        })
    }
}
