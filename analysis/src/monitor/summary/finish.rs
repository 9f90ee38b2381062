//! The measured surface of a pass.

use serde::{Deserialize, Serialize};

use crate::surface::Wave;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct FinishSummary {
    pub ra_um: Option<f64>,
    pub rq_um: Option<f64>,
    pub rz_um: Option<f64>,
    pub rt_um: Option<f64>,
    pub rsm_um: Option<f64>,
    pub wt_um: Option<f64>,
    pub cutoff_mm: Option<f64>,
    pub predicted_rz_um: Option<f64>,
    /// The main wavelengths, the strongest first.
    pub waves: Vec<ExplainedWave>,
    /// The roughness profile, thinned to its peaks and valleys. Empty if the tester sent none.
    pub profile_um: Vec<f32>,
    pub profile_length_mm: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct ExplainedWave {
    #[serde(flatten)]
    pub wave: Wave,
    pub cause: WaveCause,
    /// The vibration that matches it.
    pub frequency_hz: Option<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum WaveCause {
    FeedMarks,
    /// Under feed division, a wave of the whole feed: one tool's marks are deeper or out of step.
    UnequalTools,
    Vibration,
    /// A vibration fits, but the spindle speed is not known well enough to rule out chance.
    PerhapsVibration,
    Unexplained,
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
            WaveCause::Vibration => write!(f, "comes from the vibration at {hz:.0} Hz in the cut."),
            WaveCause::PerhapsVibration => write!(
                f,
                "may be the vibration at {hz:.0} Hz in the cut; the spindle speed is not known \
                 well enough to be sure."
            ),
            WaveCause::Unexplained => write!(f, "matches neither the feed nor a vibration seen."),
        }
    }
}
