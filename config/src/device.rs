//! An instrument with all that its driver needs.

use crate::{Findings, Instrument, Protocol};

/// An [`Instrument`], with the keys that it has no field for.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Device {
    pub instrument: Instrument,
    /// For each of its `channels`, the name that a `text` line prints before the value.
    pub labels: Vec<Option<String>>,
}

impl From<Instrument> for Device {
    fn from(instrument: Instrument) -> Self {
        Self { labels: vec![None; instrument.channels.len()], instrument }
    }
}

impl Device {
    pub(crate) fn check_labels(&self, found: &mut Findings) {
        if self.labels.iter().all(Option::is_none) {
            return;
        }
        for (index, label) in self.labels.iter().enumerate() {
            let is_same = |other: &String| {
                label.as_ref().is_some_and(|it| it.trim().eq_ignore_ascii_case(other.trim()))
            };
            let mistake = match label {
                None if self.instrument.protocol != Protocol::Text => continue,
                None => "is missing; give every channel a label, or none",
                Some(_) if self.instrument.protocol != Protocol::Text => {
                    "belongs to protocol \"text\"; remove it"
                }
                Some(label) if label.trim().is_empty() => {
                    "is empty; write the name that the board prints, such as \"Fx\""
                }
                Some(_) if self.labels[..index].iter().flatten().any(is_same) => {
                    "is that of an earlier channel too; give each its own"
                }
                Some(_) => continue,
            };
            found.error(&format!("channels[{index}].label"), mistake);
        }
    }
}
