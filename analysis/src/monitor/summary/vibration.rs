//! What the vibration diagnosis hands to the page and the database, and keeps of a pass.

use lathewatch_config::Signal;
use serde::{Deserialize, Serialize};

use crate::{
    monitor::{
        event::significant,
        learn::Baseline,
        machine::{Conditions, MAINS_ERROR, Spectra, Spectrogram, is_mains, prominence},
    },
    signal::Spectrum,
};

/// More bins than this are merged, since no screen would show them.
const MOST_DRAWN_BINS: usize = 256;
const MOST_PEAKS: usize = 5;

/// The vibration of one pass.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct VibrationSummary {
    /// Chatter could not be ruled out, so the lack of an alarm says nothing.
    pub blind: bool,
    /// The mean spectrum of each leading channel while the cut was steady.
    pub spectra: Vec<SpectrumView>,
    /// The strongest peaks that belong to the cut, strongest first.
    pub peaks_hz: Vec<f64>,
    /// The shaft's first mode, if the pass showed it.
    pub natural_frequency_hz: Option<f64>,
    /// What marking this pass as good would keep.
    pub baseline: Option<Baseline>,
}

impl VibrationSummary {
    pub(crate) fn new(now: &Conditions<'_>, spectra: &Spectra, blind: bool) -> Self {
        let means: Vec<_> =
            spectra.leading().filter_map(|probe| Some((probe, probe.totals.spectrum()?))).collect();
        let mut peaks = means.iter().map(|(probe, power)| peaks_of_cut_hz(probe, power));
        Self {
            blind,
            spectra: means
                .iter()
                .map(|(probe, power)| SpectrumView::new(probe.signal, probe.as_spectrum(power)))
                .collect(),
            peaks_hz: peaks.find(|peaks| !peaks.is_empty()).unwrap_or_default(),
            natural_frequency_hz: spectra.natural_frequency_hz(now).map(significant),
            baseline: Baseline::of(spectra),
        }
    }
}

/// A spectrum with few enough bins to draw.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SpectrumView {
    pub signal: Signal,
    pub step_hz: f64,
    /// From 0 Hz, in the signal's unit.
    pub amplitudes: Vec<f32>,
}

impl SpectrumView {
    /// Each drawn bin is the highest of those around it, so that lines keep their height.
    pub(crate) fn new(signal: Signal, spectrum: Spectrum<'_>) -> Self {
        let merged = (spectrum.power.len() - 1).div_ceil(MOST_DRAWN_BINS);
        let (first, rest) = spectrum.power.split_at(merged.div_ceil(2));
        let highest = |bins: &[f32]| Spectrum::amplitude(bins.iter().copied().fold(0.0, f32::max));
        let amplitudes = std::iter::once(first).chain(rest.chunks(merged)).map(highest).collect();
        Self { signal, step_hz: significant(spectrum.step_hz * merged as f64), amplitudes }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct VibrationView {
    /// The latest spectrum of each leading channel, the most telling first.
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
    /// Zero when nothing in the band stands out.
    pub peak_hz: f64,
    pub limit_rms: Option<f64>,
}

/// The peaks of a pass's mean spectrum that stand out, and that are neither hum nor there at idle.
fn peaks_of_cut_hz(probe: &Spectrogram, power: &[f32]) -> Vec<f64> {
    let spectrum = probe.as_spectrum(power);
    let mut peaks: Vec<_> = spectrum.peaks(0.0..=probe.top_hz).collect();
    peaks.retain(|peak| {
        let (hz, idle) = (peak.frequency_hz, probe.idle_near(peak.frequency_hz));
        let is_idle = |idle| f64::from(Spectrum::amplitude(idle)) > 0.5 * peak.amplitude;
        prominence(spectrum, hz) > 2.0 && !idle.map_or(is_mains(hz, MAINS_ERROR), is_idle)
    });
    peaks.sort_by(|a, b| b.amplitude.total_cmp(&a.amplitude));
    peaks.iter().take(MOST_PEAKS).map(|peak| significant(peak.frequency_hz)).collect()
}
