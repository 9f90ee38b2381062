//! What drew each wave of a turned surface.
//!
//! A trace along the axis meets the tool's path once a revolution. So it does not show a vibration
//! at its own wavelength, but only the part of a cycle by which that gains on the spindle each turn.

use lathewatch_config::{Job, Tools};

use super::{ExplainedWave, WaveCause};
use crate::{monitor::PassSummary, surface::Wave};

/// How far a traverse's speed, and so any wavelength, may be off.
const LENGTH_SLACK: f64 = 0.04;
/// How well the spindle speed is known with a sensor, and from the job alone.
const MEASURED_RPM_SLACK: f64 = 0.001;
const NOMINAL_RPM_SLACK: f64 = 0.01;
/// How well a peak of the spectrum is placed.
const PEAK_SLACK_HZ: f64 = 0.5;
/// With more slack than this, in cycles a revolution, a third of all waves would match by chance.
const SURE_SLACK: f64 = 0.08;
/// An unexplained wave with a smaller share may be only the grain of the surface.
const LEAST_UNEXPLAINED_SHARE: f64 = 0.1;

/// Leaves out the overtones of the feed marks, which are only their shape.
pub(super) fn explain(
    waves: &[Wave],
    pass: &PassSummary,
    rpm_measured: bool,
) -> Vec<ExplainedWave> {
    let explained = waves.iter().filter_map(|&wave| {
        let (cause, frequency_hz) = match &pass.job {
            Some(job) => cause(wave, job, pass, rpm_measured)?,
            None => (WaveCause::Unexplained, None),
        };
        let telling = !matches!(cause, WaveCause::Unexplained | WaveCause::PerhapsVibration);
        (telling || wave.share >= LEAST_UNEXPLAINED_SHARE).then_some(ExplainedWave {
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
    if (cycles_per_rev - whole).abs() < LENGTH_SLACK * whole {
        let cause =
            if whole < marks_per_rev { WaveCause::UnequalTools } else { WaveCause::FeedMarks };
        return (whole <= marks_per_rev).then_some((cause, None));
    }

    let spindle_hz = pass.rpm.unwrap_or(job.spindle_rpm) / 60.0;
    let rpm_slack = if rpm_measured { MEASURED_RPM_SLACK } else { NOMINAL_RPM_SLACK };
    // A wave shorter than the marks is the mirror image of a longer one.
    let seen = fold(cycles_per_rev, marks_per_rev);
    let matches = pass.vibration.peaks_hz.iter().filter_map(|&hz| {
        let order = hz / spindle_hz;
        // Two tools meet the trace by turns, and the shaft moves into one as it leaves the other.
        let drawn = fold(order + marks_per_rev - 1.0, marks_per_rev);
        let slack = order * rpm_slack + PEAK_SLACK_HZ / spindle_hz + LENGTH_SLACK * cycles_per_rev;
        let sure = slack <= SURE_SLACK * marks_per_rev;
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

impl WaveCause {
    pub const fn name(self) -> &'static str {
        match self {
            Self::FeedMarks => "feed_marks",
            Self::UnequalTools => "unequal_tools",
            Self::Vibration => "vibration",
            Self::PerhapsVibration => "perhaps_vibration",
            Self::Unexplained => "unexplained",
        }
    }
}

impl std::fmt::Display for ExplainedWave {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "The wave of {:.3} mm ", self.wave.wavelength_mm)?;
        let hz = self.frequency_hz.unwrap_or_default();
        match self.cause {
            WaveCause::FeedMarks => write!(f, "is the feed marks."),
            WaveCause::UnequalTools => write!(f, "is the whole feed: the two tools' marks differ."),
            WaveCause::Vibration => write!(f, "matches the vibration at {hz:.0} Hz in the cut."),
            WaveCause::PerhapsVibration => write!(
                f,
                "may be the vibration at {hz:.0} Hz in the cut; the spindle speed is not known \
                 well enough to be sure."
            ),
            WaveCause::Unexplained => write!(f, "matches neither the feed nor a vibration seen."),
        }
    }
}
