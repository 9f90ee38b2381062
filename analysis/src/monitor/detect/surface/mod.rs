//! The measured surface of the last pass: from a tester, or from a `displacement` stream.

mod cause;
mod check;
mod judge;
mod part;
#[cfg(test)]
mod tests;
mod trace_finder;

pub(crate) use self::{check::SurfaceCheck, judge::TOO_ROUGH, part::FinishedPart};
