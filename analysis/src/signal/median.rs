//! The middle of some values.

use std::cmp::Ordering;

/// The upper of two middle values, by `order`. It reorders them, and there must be at least one.
pub(crate) fn median_by<T: Copy>(values: &mut [T], order: impl FnMut(&T, &T) -> Ordering) -> T {
    *values.select_nth_unstable_by(values.len() / 2, order).1
}

pub(crate) fn median(values: &mut [f32]) -> f32 {
    median_by(values, f32::total_cmp)
}
