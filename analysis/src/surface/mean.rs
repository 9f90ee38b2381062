//! The arithmetic mean.

/// Zero for no values.
pub(crate) fn mean(values: impl IntoIterator<Item = f64>) -> f64 {
    let (sum, count) = values.into_iter().fold((0.0, 0_usize), |(sum, n), x| (sum + x, n + 1));
    sum / count.max(1) as f64
}
