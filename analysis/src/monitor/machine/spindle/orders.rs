//! Whether a line is tied to the spindle or to the mains.

use std::f64::consts::{PI, SQRT_2};

use crate::signal::{Spectrum, median};

/// Real sensors run up to this far off their nominal rate, and real spindles off their set speed.
pub(crate) const UNTRIMMED: f64 = 0.045;
/// A typed speed may be off by this factor: the override is turned, or the job is another part's.
pub(crate) const MISTYPED: f64 = 1.28;
/// The error of a speed that is measured, and of one that is counted in pulses.
pub(crate) const MEASURED_ERROR: f64 = 0.004;
const PULSED_ERROR: f64 = 0.001;
/// The error of a line's frequency, in orders.
const SLACK: f64 = 0.025;
/// With more slack than this, in orders, too many frequencies would pass for an order.
const MOST_SLACK: f64 = 0.13;
/// Blanks and chucks have no more lobes than this.
pub(crate) const MOST_LOBES: f64 = 6.0;
/// Their overtones, which an interrupted cut or a bearing also makes, count up to this order.
pub(crate) const MOST_ORDER: f64 = 2.0 * MOST_LOBES;
/// Mains hum has little power past this harmonic.
const MAINS_HARMONICS: f64 = 12.0;
/// Mains frequency as a sensor shows it among noise, once its rate is known.
pub(crate) const MAINS_ERROR: f64 = 0.006;
/// Within this share of a mains harmonic, a line is hum with no more ado.
pub(crate) const SURELY_MAINS: f64 = 0.002;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Tie {
    /// On this whole order of the spindle.
    Order(u32),
    /// On this harmonic of the programmed oscillation of vibration turning.
    Oscillation(u32),
    /// On a low harmonic of an order that the user has named.
    Forced,
    /// As near a low order as a speed that is not measured may be wrong.
    Near,
    /// The speed is not known, or not well enough for so high an order.
    Unknown,
    Free,
}

/// Where the speed comes from, the least trusted first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum SpeedSource {
    /// It may be a fifth off.
    Typed,
    /// A line fits a speed near the typed one, but that line may be chatter.
    Fitted,
    /// The spindle's own lines show it.
    Lines,
    Gauge,
    Pulses,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Orders<'a> {
    /// `None` if the speed is not known, or the spindle stands.
    pub(crate) spindle_hz: Option<f64>,
    pub(crate) source: SpeedSource,
    /// The order of the programmed oscillation.
    pub(crate) oscillation: Option<f64>,
    /// Those that the user knows something to drive, as the teeth of a cutter or a gear do.
    pub(crate) forced: &'a [f64],
}

impl Orders<'_> {
    /// Whether the speed can explain a line away.
    pub(crate) fn is_exact(&self) -> bool {
        self.source >= SpeedSource::Lines
    }

    /// How far from a whole order a line at `order` may seem to lie, in orders. `None` if too many
    /// frequencies would then pass for one.
    pub(crate) fn slack(&self, order: f64) -> Option<f64> {
        let error = if self.source == SpeedSource::Pulses { PULSED_ERROR } else { MEASURED_ERROR };
        Some(SLACK + error * order).filter(|&slack| slack <= MOST_SLACK)
    }

    /// The revolutions after which all that the spindle forces repeats. The strokes of vibration
    /// turning beat with the runout, so that their lines repeat only every other one.
    pub(crate) fn repeat_revs(&self) -> f64 {
        if self.oscillation.is_some() { 2.0 } else { 1.0 }
    }

    /// At a steady speed.
    pub(crate) fn tie(&self, hz: f64) -> Tie {
        let Some(order) = self.spindle_hz.map(|spindle_hz| hz / spindle_hz) else {
            return Tie::Unknown;
        };
        let harmonic = |of: f64, slack: f64| {
            let whole = (order / of).round();
            (whole >= 1.0 && (order - whole * of).abs() <= slack).then_some(whole as u32)
        };
        let (tight, loose) = (SLACK + MEASURED_ERROR * order, UNTRIMMED * order);
        let is_forced = |slack: f64| {
            self.forced
                .iter()
                .any(|&of| harmonic(of, slack).is_some_and(|it| f64::from(it) <= MOST_LOBES))
        };
        if is_forced(tight) {
            Tie::Forced
        } else if self.slack(order).is_none() {
            Tie::Unknown
        } else if let Some(number) = self.oscillation.and_then(|of| harmonic(of, tight)) {
            Tie::Oscillation(number)
        } else if let Some(number) = harmonic(1.0, tight) {
            Tie::Order(number)
        } else if self.source > SpeedSource::Typed {
            Tie::Free
        } else if is_forced(loose)
            || self.oscillation.is_some_and(|of| harmonic(of, loose).is_some())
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
    power(bin) / median(&mut around)
}

/// Whether `hz` is within a share of a low harmonic of 50 or 60 Hz.
pub(crate) fn is_mains(hz: f64, within: f64) -> bool {
    [50.0, 60.0].into_iter().any(|mains_hz| {
        let harmonic = (hz / mains_hz).round().clamp(1.0, MAINS_HARMONICS);
        (hz - harmonic * mains_hz).abs() <= within * hz
    })
}
