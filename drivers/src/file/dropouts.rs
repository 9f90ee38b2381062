//! The numbers that a probe writes when it has no reading.

use super::wording::counted;

/// All nines, or the end of an integer's range.
fn is_code(value: f64) -> bool {
    const LIMITS: [f64; 5] = [32_767.0, 32_768.0, 65_535.0, 2_147_483_647.0, 2_147_483_648.0];
    let size = value.abs();
    let power = 10f64.powf(size.log10().ceil());
    let nines = (3..=9).any(|digits| (size / power - 1.0 + 0.1f64.powi(digits)).abs() < 1e-12);
    size > 9.0 && nines || LIMITS.contains(&size)
}

/// Turns codes into NaN. A true reading may look like one, so the trace must also leap to it.
pub(super) fn blank(values: &mut [f64], notes: &mut Vec<String>) {
    /// A leap is this many usual steps, and more than any step between sound readings.
    const LEAP: f64 = 10.0;
    let is_sound = |value: &f64| !value.is_nan() && !is_code(*value);
    let sound: Vec<f64> = values.iter().copied().filter(is_sound).collect();
    let [mut last, _, ..] = sound[..] else { return };
    let steps = sound.windows(2).map(|pair| (pair[1] - pair[0]).abs());
    let usual = steps.clone().sum::<f64>() / (sound.len() - 1) as f64;
    let leap = steps.fold(LEAP * usual, f64::max);
    let (mut count, mut first) = (0, None);
    for value in values {
        if is_sound(value) {
            last = *value;
        } else if (*value - last).abs() > leap {
            first.get_or_insert(*value);
            (*value, count) = (f64::NAN, count + 1);
        }
    }
    notes.extend(first.map(|code| {
        format!("took {} with a code such as {code} as missing", counted(count, "dropout"))
    }));
}
