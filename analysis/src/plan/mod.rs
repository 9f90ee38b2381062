//! Planning for three processes beside plain turning. docs/planning.md gives their equations.

pub mod boring;
pub mod grinding;
pub mod turning;

use lathewatch_config::{Finding, Findings};

/// Every input that cannot work, each under the name of its field.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{}", .0.iter().map(ToString::to_string).collect::<Vec<_>>().join("\n"))]
pub struct PlanError(pub Vec<Finding>);

impl PlanError {
    fn new(field: &str, message: String) -> Self {
        Self(vec![Finding { key: field.to_owned(), message, place: None }])
    }
}

fn checked(check: impl FnOnce(&mut Findings)) -> Result<(), PlanError> {
    let mut found = Findings::default();
    check(&mut found);
    if found.errors.is_empty() { Ok(()) } else { Err(PlanError(found.errors)) }
}
