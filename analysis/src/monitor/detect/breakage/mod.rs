//! An edge that chips, snaps or crumbles.

mod check;
mod levels;
mod signs;

pub(crate) use self::check::{BLUNTED, BreakageCheck, SNAPPED};
