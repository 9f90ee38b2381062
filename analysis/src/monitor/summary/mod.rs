//! The figures of a pass, as they are stored and shown.

mod finish;
mod pass;
mod vibration;

pub(crate) use self::pass::NATURAL_FREQUENCY;
pub use self::{
    finish::{ExplainedWave, FinishSummary, WaveCause},
    pass::{CenteringSummary, Comparison, PassSummary, Verdict},
    vibration::{BandView, SpectrumView, VibrationSummary, VibrationView},
};
