//! The settings file as a whole.
//!
//! Loading goes from bytes to [`text`], to a [`tree`] with the environment laid over it, to types
//! ([`typed`]), and then through every table's `check`. No step knows one key from another, so a
//! new key needs only its field and its range, in [`added`].

mod added;
mod error;
mod hint;
mod load;
mod reader;
mod tables;
mod tacho;
#[cfg(test)]
mod tests;
mod text;
mod tree;
mod typed;

pub use self::{
    added::{AddedSettings, FullSettings},
    error::SettingsError,
    tables::Settings,
};
