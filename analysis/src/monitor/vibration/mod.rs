//! Vibration: levels, bands, and their causes.

use lathewatch_config::Signal;
use serde::{Deserialize, Serialize};

use super::{Setup, board::Board, moment::Moment};

/// The vibration of a cut that the user has marked as good.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Baseline {}

/// The vibration of one pass.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct VibrationSummary {
    /// No channel could have shown chatter, so the lack of an alarm says nothing.
    pub blind: bool,
    /// The mean spectrum of each channel while the cut was steady.
    pub spectra: Vec<SpectrumView>,
    /// The strongest peaks that belong to the cut, strongest first.
    pub peaks_hz: Vec<f64>,
    /// The shaft's first mode, if the pass showed it.
    pub natural_frequency_hz: Option<f64>,
    /// What marking this pass as good would keep.
    pub baseline: Option<Baseline>,
}

/// A spectrum with few enough bins to draw.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SpectrumView {
    pub signal: Signal,
    pub step_hz: f64,
    /// From 0 Hz, in the signal's unit.
    pub amplitudes: Vec<f32>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct VibrationView {
    /// The latest spectrum of each channel, the most telling first.
    pub spectra: Vec<SpectrumView>,
    pub bands: Vec<BandView>,
    /// The model's natural frequencies.
    pub modes_hz: Vec<f64>,
    /// Why chatter cannot be seen, if it cannot.
    pub blind: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct BandView {
    pub name: String,
    pub signal: Signal,
    pub low_hz: f64,
    pub high_hz: f64,
    pub rms: f64,
    pub peak_hz: f64,
    pub limit_rms: Option<f64>,
}

#[derive(Debug)]
pub(super) struct Vibration {}

impl Vibration {
    /// Called again, between passes, when the job or the settings change.
    pub(super) fn new(_setup: &Setup) -> Self {
        Self {}
    }

    /// Called at every tick.
    pub(super) fn step(&mut self, _now: &Moment<'_>, _board: &mut Board) {}

    /// Whether the vibration says that a tool is cutting, with hysteresis. It decides the passes
    /// where no force is measured.
    pub(super) fn senses_cut(&self) -> bool {
        true
    }

    /// Clears the vibration alarms and sums up the pass.
    pub(super) fn end_pass(&mut self, _now: &Moment<'_>, _board: &mut Board) -> VibrationSummary {
        VibrationSummary::default()
    }

    pub(super) fn view(&self) -> VibrationView {
        VibrationView::default()
    }
}
