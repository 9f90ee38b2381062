//! A result with its notes.

/// What was read, with what the user should know about the reading.
#[derive(Clone, Debug, PartialEq)]
pub struct Noted<T> {
    pub value: T,
    pub notes: Vec<String>,
}
