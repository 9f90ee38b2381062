//! What drew each wave of a turned surface.
//!
//! A trace along the axis meets the tool's path once a revolution. So it does not show a vibration
//! at its own wavelength, but only the part of a cycle by which that gains on the spindle each turn.

use lathewatch_config::{Job, Tools};

use crate::{
    monitor::{
        summary::{ExplainedWave, PassSummary, WaveCause},
        tuning::tuning,
    },
    surface::Wave,
};

tuning! {
    CauseTuning {
        /// How far a traverse's speed, and so any wavelength, may be off.
        length_slack: f64 = 0.04,
        /// How well the spindle speed is known with a sensor...
        measured_rpm_slack: f64 = 0.001,
        /// ...and from the job alone.
        nominal_rpm_slack: f64 = 0.01,
        /// How well a peak of the spectrum is placed.
        peak_slack_hz: f64 = 0.5,
        /// With more slack than this, in cycles a revolution, a third of all waves would match by
        /// chance.
        sure_slack: f64 = 0.08,
        /// An unexplained wave with a smaller share may be only the grain of the surface.
        least_unexplained_share: f64 = 0.1,
    }
}

/// Leaves out the overtones of the feed marks, which are only their shape.
pub(crate) fn explain_waves(
    waves: &[Wave],
    pass: &PassSummary,
    rpm_measured: bool,
) -> Vec<ExplainedWave> {
    let explained = waves.iter().filter_map(|&wave| {
        let (cause, frequency_hz) = match &pass.job {
            Some(job) => cause(wave, job, pass, rpm_measured)?,
            None => (WaveCause::Unexplained, None),
        };
        // Chatter wanders in frequency and phase, so its marks need not match any one figure.
        let (cause, frequency_hz) = match (cause, pass.chatter()) {
            (WaveCause::Unexplained | WaveCause::PerhapsVibration, Some(chatter))
                if wave.share >= TUNING.least_unexplained_share =>
            {
                (WaveCause::Vibration, chatter.number("frequency_hz"))
            }
            _ => (cause, frequency_hz),
        };
        let telling = !matches!(cause, WaveCause::Unexplained | WaveCause::PerhapsVibration);
        (telling || wave.share >= TUNING.least_unexplained_share).then_some(ExplainedWave {
            wave,
            cause,
            frequency_hz,
        })
    });
    explained.collect()
}

fn cause(
    wave: Wave,
    job: &Job,
    pass: &PassSummary,
    rpm_measured: bool,
) -> Option<(WaveCause, Option<f64>)> {
    let cycles_per_rev = job.feed_mm_per_rev / wave.wavelength_mm;
    let marks_per_rev = if job.tools == Tools::FeedDivision { 2.0 } else { 1.0 };
    let whole = cycles_per_rev.round();
    if (cycles_per_rev - whole).abs() < TUNING.length_slack * whole {
        let cause =
            if whole < marks_per_rev { WaveCause::UnequalTools } else { WaveCause::FeedMarks };
        return (whole <= marks_per_rev).then_some((cause, None));
    }

    let spindle_hz = pass.rpm.unwrap_or(job.spindle_rpm) / 60.0;
    let rpm_slack = if rpm_measured { TUNING.measured_rpm_slack } else { TUNING.nominal_rpm_slack };
    // A wave shorter than the marks is the mirror image of a longer one.
    let seen = fold(cycles_per_rev, marks_per_rev);
    let matches = pass.vibration.peaks_hz.iter().filter_map(|&hz| {
        let order = hz / spindle_hz;
        // Two tools meet the trace by turns, and the shaft moves into one as it leaves the other.
        let drawn = fold(order + marks_per_rev - 1.0, marks_per_rev);
        let slack = order * rpm_slack
            + TUNING.peak_slack_hz / spindle_hz
            + TUNING.length_slack * cycles_per_rev;
        let sure = slack <= TUNING.sure_slack * marks_per_rev;
        let cause = if sure { WaveCause::Vibration } else { WaveCause::PerhapsVibration };
        ((drawn - seen).abs() <= slack).then_some((cause, Some(hz)))
    });
    let best = matches.min_by_key(|(cause, _)| *cause != WaveCause::Vibration);
    Some(best.unwrap_or((WaveCause::Unexplained, None)))
}

/// The frequency that sampling at `rate` makes of `frequency`.
fn fold(frequency: f64, rate: f64) -> f64 {
    (frequency - (frequency / rate).round() * rate).abs()
}
