//! Whether a line is tied to the spindle or to the mains.

use std::f64::consts::{PI, SQRT_2};

use crate::signal::Spectrum;

/// Real sensors run up to this far off their nominal rate, and real spindles off their set speed.
pub(crate) const UNTRIMMED: f64 = 0.045;
/// The error of a speed that is measured.
const TRIMMED: f64 = 0.004;
/// The error of a line's frequency, in orders.
const SLACK: f64 = 0.025;
/// With more doubt than this, in orders, too many frequencies would pass for an order.
const MOST_DOUBT: f64 = 0.13;
/// Blanks and chucks have no more lobes than this.
pub(crate) const MOST_LOBES: f64 = 6.0;
/// Mains hum has little power past this harmonic.
const MAINS_HARMONICS: f64 = 12.0;
/// Mains frequency as a sensor shows it among noise, once its rate is known.
pub(crate) const MAINS_ERROR: f64 = 0.006;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Tie {
    /// On this whole order of the spindle.
    Order(u32),
    /// On this harmonic of the programmed oscillation of vibration turning.
    Oscillation(u32),
    /// As near a low order as a speed that is not measured may be wrong.
    Near,
    /// The speed is not known, or not well enough for so high an order.
    Unknown,
    Free,
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Orders {
    /// `None` if the speed is not known, or the spindle stands.
    pub(crate) spindle_hz: Option<f64>,
    /// Whether the speed comes from a channel or from the spindle's own lines.
    pub(crate) is_exact: bool,
    /// By what share the speed has lately changed. Spectra and speed both lag behind it.
    pub(crate) drift: f64,
    /// The order of the programmed oscillation.
    pub(crate) oscillation: Option<f64>,
}

impl Orders {
    pub(crate) fn tie(&self, hz: f64) -> Tie {
        let Some(order) = self.spindle_hz.map(|spindle_hz| hz / spindle_hz) else {
            return Tie::Unknown;
        };
        let doubt = SLACK + TRIMMED * order;
        let harmonic = |of: f64, doubt: f64| {
            let whole = (order / of).round();
            (whole >= 1.0 && (order - whole * of).abs() <= doubt).then_some(whole as u32)
        };
        let (is_beyond, doubt) = (doubt > MOST_DOUBT, doubt + self.drift * order);
        let loose = UNTRIMMED * order;
        if is_beyond {
            Tie::Unknown
        } else if let Some(number) = self.oscillation.and_then(|of| harmonic(of, doubt)) {
            Tie::Oscillation(number)
        } else if let Some(number) = harmonic(1.0, doubt) {
            Tie::Order(number)
        } else if self.is_exact {
            Tie::Free
        } else if self.oscillation.is_some_and(|of| harmonic(of, loose).is_some())
            || harmonic(1.0, loose).is_some_and(|number| f64::from(number) <= MOST_LOBES)
        {
            Tie::Near
        } else {
            Tie::Free
        }
    }

    /// The most that the strokes of vibration turning put in a line at `hz`, as rms over the mean
    /// force: that of a sawtooth. Beats with the runout crowd those lines, so not all can be tied.
    pub(crate) fn stroke_share(&self, hz: f64) -> f64 {
        let stroke_hz = self.oscillation.zip(self.spindle_hz).map_or(0.0, |(of, turns)| of * turns);
        SQRT_2 / PI * stroke_hz / hz
    }

    /// The true speed over the set one, from the first clear line where the spindle should have one.
    pub(crate) fn trim(&self, set_hz: f64, fine: Spectrum<'_>) -> Option<f64> {
        self.oscillation.into_iter().chain([1.0, 2.0, 3.0]).find_map(|order| {
            let (hz, reach_hz) = (order * set_hz, UNTRIMMED * order * set_hz);
            let line = fine.peak(hz - reach_hz - fine.step_hz..=hz + reach_hz + fine.step_hz)?;
            let is_clear = prominence(fine, line.frequency_hz) > CLEAR_LINE;
            let is_hum = is_mains(line.frequency_hz, 0.002) && !is_mains(hz, 0.002);
            (is_clear && !is_hum && (line.frequency_hz - hz).abs() <= reach_hz)
                .then_some(line.frequency_hz / hz)
        })
    }
}

/// One bin of noise exceeds its neighbours' median this many times about once in a million.
pub(crate) const CLEAR_LINE: f32 = 40.0;

/// The power at `hz` over the median of the bins on either side of its lobe.
pub(crate) fn prominence(spectrum: Spectrum<'_>, hz: f64) -> f32 {
    let bin = (hz / spectrum.step_hz).round() as usize;
    let power = |bin: usize| spectrum.power[bin.min(spectrum.power.len() - 1)];
    let mut around: [f32; 12] = std::array::from_fn(|n| {
        let away = 3 + n / 2;
        power(if n % 2 == 0 && bin > away + 1 { bin - away } else { bin + away })
    });
    power(bin) / *around.select_nth_unstable_by(6, f32::total_cmp).1
}

/// Whether `hz` is within a share of a low harmonic of 50 or 60 Hz.
pub(crate) fn is_mains(hz: f64, within: f64) -> bool {
    [50.0, 60.0].into_iter().any(|mains_hz| {
        let harmonic = (hz / mains_hz).round().clamp(1.0, MAINS_HARMONICS);
        (hz - harmonic * mains_hz).abs() <= within * hz
    })
}
