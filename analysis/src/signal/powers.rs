//! Sums and extremes of powers, written so that they use vector registers.

pub(crate) fn decibels(ratio: f32) -> f32 {
    10.0 * ratio.log10()
}

/// The sum of products of two slices of one length, in lanes that fit vector registers.
pub(crate) fn dot(a: &[f32], b: &[f32]) -> f32 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<8>(), b.as_chunks::<8>());
    let mut lanes = [0.0; 8];
    for (a, b) in a.iter().zip(b) {
        (0..8).for_each(|lane| lanes[lane] += a[lane] * b[lane]);
    }
    lanes.into_iter().chain(a_rest.iter().zip(b_rest).map(|(a, b)| a * b)).sum()
}

/// The largest of some powers.
pub(crate) fn most(powers: &[f32]) -> f32 {
    let (chunks, rest) = powers.as_chunks::<8>();
    let mut lanes = [0.0; 8];
    for chunk in chunks {
        // Unlike `f32::max`, this is one vector instruction.
        lanes.iter_mut().zip(chunk).for_each(|(a, &b)| *a = if b > *a { b } else { *a });
    }
    lanes.iter().chain(rest).copied().fold(0.0, f32::max)
}
