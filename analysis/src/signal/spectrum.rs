//! Levels and peaks of a power spectrum.

use std::{
    f64::consts::PI,
    ops::{Range, RangeInclusive},
};

/// The width, in bins, of the ideal filter that passes as much noise as one Hann bin.
pub(super) const NOISE_WIDTH: f64 = 1.5;

/// One side of a Hann-windowed spectrum.
#[derive(Clone, Copy, Debug)]
pub struct Spectrum<'a> {
    /// Each bin's share of the mean square, from 0 Hz.
    pub power: &'a [f32],
    pub step_hz: f64,
}

/// A spectral line, placed between the bins.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Peak {
    pub frequency_hz: f64,
    /// Of the sine that would give it, from zero to crest.
    pub amplitude: f64,
}

impl Spectrum<'_> {
    /// Every frequency.
    pub const WHOLE: RangeInclusive<f64> = 0.0..=f64::INFINITY;

    /// The bins whose centres lie in the band.
    pub fn bins(&self, band_hz: RangeInclusive<f64>) -> Range<usize> {
        let end = ((band_hz.end() / self.step_hz + 1.0) as usize).min(self.power.len());
        ((band_hz.start() / self.step_hz).ceil() as usize).min(end)..end
    }

    /// The root mean square of what lies in the band.
    pub fn rms(&self, band_hz: RangeInclusive<f64>) -> f64 {
        f64::from(total(&self.power[self.bins(band_hz)])).sqrt()
    }

    /// The amplitude of a sine that lies exactly on a bin of this power.
    pub fn amplitude(power: f32) -> f32 {
        (2.0 * NOISE_WIDTH as f32 * power).sqrt()
    }

    /// The highest peak in the band. A slope that only runs out of the band is none.
    pub fn peak(&self, band_hz: RangeInclusive<f64>) -> Option<Peak> {
        let bins = self.bins(band_hz);
        let mut best: Option<Peak> = None;
        let mut least = 0.0;
        for bin in bins.start.max(2)..bins.end.min(self.power.len().saturating_sub(1)) {
            if self.power[bin] > least && self.is_crest(bin) {
                let peak = self.peak_at(bin);
                if best.is_none_or(|best| peak.amplitude > best.amplitude) {
                    best = Some(peak);
                    // A line halfway between two bins shows 72 % of its power in each.
                    least = 0.7 * self.power[bin];
                }
            }
        }
        best
    }

    /// Every peak in the band, from the lowest frequency up.
    pub fn peaks(&self, band_hz: RangeInclusive<f64>) -> impl Iterator<Item = Peak> {
        self.bins(band_hz).filter(|&bin| self.is_crest(bin)).map(|bin| self.peak_at(bin))
    }

    /// Whether the bin stands above its neighbours. The first two hold drift, and never do.
    pub(crate) fn is_crest(&self, bin: usize) -> bool {
        let around = bin.checked_sub(1).and_then(|first| self.power.get(first..first + 3));
        bin >= 2 && matches!(around, Some([below, at, above]) if at > below && at >= above)
    }

    /// The line whose highest bin this is. For a lone sine both formulas are exact.
    pub(crate) fn peak_at(&self, bin: usize) -> Peak {
        let size = |bin: usize| self.power.get(bin).map_or(0.0, |&p| f64::from(Self::amplitude(p)));
        let (below, at, above) = (size(bin.wrapping_sub(1)), size(bin), size(bin + 1));
        let shift = 2.0 * (above - below) / (below + 2.0 * at + above);
        let shift = if shift.is_finite() { shift.clamp(-0.5, 0.5) } else { 0.0 };
        let sinc = if shift == 0.0 { 1.0 } else { (PI * shift).sin() / (PI * shift) };
        Peak {
            frequency_hz: (bin as f64 + shift) * self.step_hz,
            amplitude: at * (1.0 - shift * shift) / sinc,
        }
    }
}

/// A sum in eight lanes, which the compiler can keep in vector registers.
pub(crate) fn total(values: &[f32]) -> f32 {
    let (chunks, rest) = values.as_chunks::<8>();
    let mut lanes = [0.0; 8];
    for chunk in chunks {
        lanes.iter_mut().zip(chunk).for_each(|(lane, value)| *lane += value);
    }
    lanes.iter().chain(rest).sum()
}
