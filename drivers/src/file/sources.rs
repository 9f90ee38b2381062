//! Where the scale of a profile or a roundness trace came from.

use super::{Column, Options, column};

/// In words for the user.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Sources {
    /// Of the distance or angle between points; `None` where there is none.
    pub step: Option<String>,
    pub units: String,
}

impl Sources {
    pub(super) fn of(step: &str, units: &str) -> Self {
        Self { step: Some(step.to_owned()), units: units.to_owned() }
    }
}

impl Column {
    /// As in "z in nm, from the file". `assumed` is the unit that is taken where it has none.
    pub fn unit_source(&self, columns: &[Self], options: &Options, assumed: &str) -> String {
        let is_given = options.units.iter().any(|(wanted, _)| {
            column::find(columns, wanted).is_ok_and(|at| columns[at].number == self.number)
        });
        match &self.unit_text {
            Some(unit) if is_given => format!("{} in {unit}, from --unit", self.name),
            Some(unit) => format!("{} in {unit}, from the file", self.name),
            None => format!("{} in {assumed}, assumed", self.name),
        }
    }
}
