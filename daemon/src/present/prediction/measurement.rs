//! What a prediction took from a measured frequency response.

use lathewatch_analysis::model::{FrfPlace, Prediction, calibrate::FrfFit};

pub(crate) fn measurement(
    prediction: &Prediction,
    kind: &str,
    fit: &FrfFit,
    place: FrfPlace,
) -> String {
    let place = match place {
        FrfPlace::Shaft { at_mm: Some(mm) } => format!("on the shaft at {mm:.0} mm"),
        FrfPlace::Shaft { at_mm: None } => format!(
            "on the shaft, taken to be at {:.0} mm where the cut is softest (--at-mm gives the place)",
            prediction.shaft.softest_at_mm
        ),
        _ => "on the tool".to_owned(),
    };
    let modes = fit.modes.iter().map(|mode| format!("{:.0}", mode.natural_frequency_hz));
    let [from_hz, to_hz] = fit.band_hz;
    let notes: String = fit.notes.iter().map(|note| format!(" Note: {note}.")).collect();
    format!(
        "Measured: chatter is judged from the {kind} {place}. It spans {from_hz:.0} to {to_hz:.0} Hz \
         and peaks at {} Hz. With full overlap, every speed is stable up to a cutting stiffness of \
         {:.1} N/mm.{notes}",
        modes.collect::<Vec<_>>().join(", "),
        prediction.stability.worst_case_limit_n_per_mm
    )
}
