//! Small numerical tools.

/// `count` values from `first` to `last`, evenly spaced.
pub(crate) fn spaced(first: f64, last: f64, count: usize) -> impl Iterator<Item = f64> + Clone {
    (0..count).map(move |index| first + (last - first) * index as f64 / (count - 1) as f64)
}

/// Where `holds` stops being true, between `inside`, where it is, and `outside`, where it is not.
/// Each halving doubles the precision, and the answer stays on the inside.
pub(crate) fn border(
    mut inside: f64,
    mut outside: f64,
    halvings: u32,
    mut holds: impl FnMut(f64) -> bool,
) -> f64 {
    for _ in 0..halvings {
        let middle = inside.midpoint(outside);
        *(if holds(middle) { &mut inside } else { &mut outside }) = middle;
    }
    inside
}

/// The place and the value of the largest of `value` from `first` to `last`. A scan finds the
/// right hill, and finer scans climb it.
pub(crate) fn peak(first: f64, last: f64, mut value: impl FnMut(f64) -> f64) -> (f64, f64) {
    let (least, most) = (first.min(last), first.max(last));
    let (mut from, mut to) = (least, most);
    let mut best = (least, f64::NEG_INFINITY);
    for count in [65, 9, 9, 9] {
        for x in spaced(from, to, count) {
            let here = value(x);
            if here > best.1 {
                best = (x, here);
            }
        }
        let step = (to - from) / (count - 1) as f64;
        (from, to) = ((best.0 - step).max(least), (best.0 + step).min(most));
    }
    best
}

/// The smallest and the largest.
pub(crate) fn extremes(values: impl IntoIterator<Item = f64>) -> (f64, f64) {
    let widen = |(least, most): (f64, f64), value: f64| (least.min(value), most.max(value));
    values.into_iter().fold((f64::INFINITY, f64::NEG_INFINITY), widen)
}

/// The largest less the smallest.
pub(crate) fn range(values: impl IntoIterator<Item = f64>) -> f64 {
    let (least, most) = extremes(values);
    most - least
}
