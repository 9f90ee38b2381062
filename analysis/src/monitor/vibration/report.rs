//! What the vibration diagnosis hands to the page and the database, and keeps of a pass.

use lathewatch_config::Signal;
use serde::{Deserialize, Serialize};

use super::{
    Baseline,
    orders::{is_mains, prominence},
    probe::Probe,
};
use crate::{
    monitor::{Point, event::significant, moment::Moment},
    signal::Spectrum,
};

/// More bins than this are merged, since no screen would show them.
const MOST_DRAWN_BINS: usize = 256;
const MOST_PEAKS: usize = 5;

/// The vibration of one pass.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct VibrationSummary {
    /// No channel could have shown chatter, so the lack of an alarm says nothing.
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
    pub(super) fn new(signal: Signal, spectrum: Spectrum<'_>) -> Self {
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

/// A level in its signal's unit, to three digits.
pub(super) fn amount(value: f64, signal: Signal) -> String {
    let decimals = if value > 0.0 { 2.0 - value.log10().floor() } else { 0.0 };
    format!("{value:.*} {}", decimals.clamp(0.0, 9.0) as usize, signal.unit())
}

pub(super) fn point(probe: &Probe, now: &Moment<'_>, chatters: bool) -> Point {
    let spectrum = probe.latest(now.tick);
    let peak = spectrum.and_then(|spectrum| spectrum.peak(0.0..=probe.top_hz));
    Point::new("vibration", now.t_s)
        .tag("signal", probe.signal.name())
        .field("valid", spectrum.is_some())
        .field("chatter", chatters)
        .field_some("rms", spectrum.map(|spectrum| spectrum.rms(Spectrum::WHOLE)))
        .field_some("peak_hz", peak.map(|peak| peak.frequency_hz))
        .field_some("peak_amplitude", peak.map(|peak| peak.amplitude))
}

/// The peaks of a pass's mean spectrum that stand out, and that are neither hum nor there at idle.
pub(super) fn peaks_of_cut_hz(probe: &Probe, power: &[f32]) -> Vec<f64> {
    let spectrum = probe.as_spectrum(power);
    let mut peaks: Vec<_> = spectrum.peaks(0.0..=probe.top_hz).collect();
    peaks.retain(|peak| {
        let (hz, idle) = (peak.frequency_hz, probe.idle_near(peak.frequency_hz));
        let is_idle = |idle| f64::from(Spectrum::amplitude(idle)) > 0.5 * peak.amplitude;
        prominence(spectrum, hz) > 2.0 && !idle.map_or(is_mains(hz, 0.006), is_idle)
    });
    peaks.sort_by(|a, b| b.amplitude.total_cmp(&a.amplitude));
    peaks.iter().take(MOST_PEAKS).map(|peak| significant(peak.frequency_hz)).collect()
}
