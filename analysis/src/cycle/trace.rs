//! An operation as it is drawn.

use super::{
    limits::Expectation,
    profile::Profile,
    summary::{OperationTrace, TaughtBand},
    taught::TaughtProgram,
};

/// What was cut, in the band of the operation that it is. Either may be lacking.
pub(super) fn trace(
    own: Option<&Profile>,
    operation: Option<(&TaughtProgram, usize)>,
) -> Option<OperationTrace> {
    let own = own.filter(|it| !it.courses.is_empty());
    let expected = operation.and_then(|(taught, index)| Expectation::of(taught, index));
    let taught = expected.map(|it| &it.operation.profile);
    let measure = own.or(taught)?.effort_shared_with(taught.or(own)?)?;
    let scaled =
        |steps: &[f32], by: f64| steps.iter().map(|it| drawn(f64::from(*it) * by)).collect();
    let band = expected.and_then(|expected| {
        let course = expected.operation.profile.courses.get(&measure)?;
        Some(TaughtBand {
            median: scaled(&course.means, 1.0),
            low: scaled(&course.means, Expectation::light_limit()),
            high: scaled(&course.peaks, expected.whole_limit(measure)),
        })
    });
    let values = own.and_then(|it| it.courses.get(&measure)).map(|it| scaled(&it.means, 1.0));
    Some(OperationTrace {
        measure,
        unit: measure.unit().to_owned(),
        values: values.unwrap_or_default(),
        band,
    })
}

/// Three digits are all that can be drawn.
fn drawn(value: f64) -> f32 {
    let scale = 10f64.powf(2.0 - value.abs().max(1e-12).log10().floor());
    ((value * scale).round() / scale) as f32
}
