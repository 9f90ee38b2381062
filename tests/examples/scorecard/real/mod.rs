//! Labelled recordings of three real machines, through the binary's `analyze`.

mod altered;
mod analyze;
mod machines;
mod margins;
mod score;

pub(super) use self::score::score;
