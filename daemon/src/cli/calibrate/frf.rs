//! The settings that a measured frequency response gives.

use lathewatch_analysis::model::calibrate::FrfMode;

use crate::cli::frf::{FittedFrf, MeasuredOn};

pub(super) fn settings(FittedFrf { kind, fit }: &FittedFrf, on: MeasuredOn) -> String {
    let [from_hz, to_hz] = fit.band_hz;
    let table = match on {
        MeasuredOn::Shaft => "job.shaft",
        MeasuredOn::Tool => "job.tool",
    };
    let mut text = format!(
        "# Add to [{table}]. Read as {kind}: {} lines from {from_hz:.0} to {to_hz:.0} Hz. Set aside: {} for poor\n\
         # coherence, {} for noise. The modes miss the response by {:.1} %, and lines left out of the fit by {:.1} %.\n",
        fit.lines,
        fit.lines_incoherent,
        fit.lines_noisy,
        fit.error_percent,
        fit.left_out_error_percent
    );
    text.extend(fit.modes.iter().map(|mode| {
        format!(
            "# {:>8.1} Hz, damping {:.4}, stiffness {:.0} N/mm, peak {:.3} µm/N\n",
            mode.natural_frequency_hz,
            mode.damping_ratio,
            mode.stiffness_n_per_mm,
            mode.peak_um_per_n
        )
    }));
    text.extend(
        fit.notes.iter().map(|note| format!("# Note: {}.\n", note.replace(char::is_control, " "))),
    );
    match on {
        MeasuredOn::Shaft => {
            let FrfMode { natural_frequency_hz: hz, damping_ratio, .. } = fit.first_mode();
            if let Some(second) = fit.modes.get(1) {
                text += &format!(
                    "# The settings need the shaft's first mode, so they take the lowest. If that is the lathe on its\n\
                     # feet, leave it out with --from-hz {:.0}. `predict --frf` uses the whole response.\n",
                    (hz * second.natural_frequency_hz).sqrt()
                );
            }
            text + &format!("natural_frequency_hz = {hz:.1}\ndamping_ratio = {damping_ratio:.4}\n")
        }
        MeasuredOn::Tool => {
            let FrfMode { mass_kg, stiffness_n_per_mm, damping_ratio, .. } = fit.softest_mode();
            text + &format!(
                "# A holder has one mode, so this is the one with the highest peak. For the rear tool, write rear_holder.\n\
                 front_holder = {{ mass_kg = {mass_kg:.5}, stiffness_n_per_mm = {stiffness_n_per_mm:.1}, \
                 damping_ratio = {damping_ratio:.4} }}\n"
            )
        }
    }
}
