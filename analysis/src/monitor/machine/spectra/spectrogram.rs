//! One channel's spectra: the latest, those of the last seconds, and those it is compared with.

use std::ops::Range;

use lathewatch_config::Signal;

use super::{
    cells::{cell_edge_hz, cells_below},
    history::History,
    parted::PartedSpectrum,
    totals::SpectrumTotals,
    window::Window,
};
use crate::{
    monitor::{
        machine::{conditions::Conditions, modes::lowest_mode_hz},
        timebase::{Channel, TICK_S},
    },
    signal::{Spectrum, most},
};

/// Long enough to tell chatter from its neighbours, and short enough to catch it in 0.4 s.
const WINDOW_S: f64 = 0.1;
/// A window also holds this many cycles of the lowest mode, up to this length.
const CYCLES: f64 = 12.0;
const LONGEST_WINDOW_S: f64 = 0.5;
/// A slower channel has too few samples in a window for a spectrum.
pub(crate) const SLOWEST_HZ: f64 = 100.0;
/// The figures of a pass are gathered in blocks of this many windows.
pub(crate) const BLOCK: usize = 10;
/// The parted spectrum is the mean of up to this many windows (0.65 s), and of at least this many (a
/// quarter of a second, which a knock does not fill).
pub(crate) const MEAN_WINDOWS: usize = 12;
pub(crate) const FEWEST_WINDOWS: usize = 4;
/// A vibration of less than this share of the mean force is not chatter. A real stable cut held
/// 3 % in its strongest hump, and less than 1 % in any line.
const FAINTEST_SHARE: f32 = 0.02;
/// A tool that bears less than this share of the heaviest force has none to compare with.
const LOADED_SHARE: f32 = 0.05;
/// Chatter is looked for from this share of the lowest mode, since the model may be a third too high,
/// and at least from this frequency, since it may lack a holder. With no model, from the last.
const BELOW_MODE: f64 = 0.6;
const LATEST_FROM_HZ: f64 = 100.0;
const PLAIN_FROM_HZ: f64 = 40.0;
/// The start of a cut, against which growth is measured, in blocks.
const EARLY_BLOCKS: u32 = 3;
/// An entry is noticed up to this late, so the idle spectrum ends that much earlier.
const ENTRY_LAG_S: f64 = 0.35;
/// Spectra from before a silence of this length say nothing of what comes after it.
const STALE_S: f64 = 2.5;
/// Under load a spindle slows by a few percent, and every line of its drive moves with it.
const DROOP: f64 = 0.05;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Role {
    /// Diagnosed, drawn and searched for forced lines.
    Leading,
    /// Diagnosed at half the pace, as it seldom shows what the leading channels do not.
    Following,
    /// Measured only for a band that names it.
    Measured,
}

#[derive(Debug)]
pub(crate) struct Spectrogram {
    pub(crate) signal: Signal,
    pub(crate) role: Role,
    pub(crate) rate_hz: f64,
    /// The highest frequency that can be trusted.
    pub(crate) top_hz: f64,
    hop_ticks: u64,
    window: Window,
    pub(crate) history: History,
    /// The tick of the newest window in the history.
    taken: u64,
    /// How many of the newest windows lie wholly in a steady cut.
    pub(crate) steady: usize,
    /// Of the last half second or so.
    pub(crate) parted: PartedSpectrum,
    /// The spectra from just before this cut and from its start; empty where there is none.
    idle: Vec<f32>,
    early: Vec<f32>,
    early_blocks: u32,
    /// The measured speed at the entry and now, as a ratio.
    speed_ratio: f64,
    entry_rpm: Option<f64>,
    pub(crate) totals: SpectrumTotals,
    /// Whether its newest window is steady and strong enough that chatter could be in it.
    pub(crate) is_worth_a_look: bool,
}

impl Spectrogram {
    pub(crate) fn new(channel: Channel<'_>, role: Role, mode_hz: Option<f64>) -> Self {
        let rate_hz = channel.rate_hz();
        let cycles_s = mode_hz.map_or(0.0, |hz| CYCLES / hz);
        let window_s = cycles_s.clamp(WINDOW_S, LONGEST_WINDOW_S).max(16.0 / rate_hz);
        let window = Window::new(window_s, rate_hz);
        let bins = window.len() / 2 + 1;
        let half_ticks = (0.5 * window.len() as f64 / rate_hz / TICK_S).round().max(1.0) as u64;
        Self {
            signal: channel.signal(),
            role,
            rate_hz,
            top_hz: channel.bandwidth_hz(),
            hop_ticks: half_ticks * if role == Role::Leading { 1 } else { 2 },
            window,
            history: History::new(bins),
            taken: 0,
            steady: 0,
            parted: PartedSpectrum::new(bins),
            idle: Vec::new(),
            early: Vec::new(),
            early_blocks: 0,
            speed_ratio: 1.0,
            entry_rpm: None,
            totals: SpectrumTotals::default(),
            is_worth_a_look: false,
        }
    }

    pub(crate) fn is_accelerometer(&self) -> bool {
        matches!(self.signal, Signal::Accel(_))
    }

    pub(crate) fn step_hz(&self) -> f64 {
        self.rate_hz / self.window.len() as f64
    }

    pub(crate) fn hop_s(&self) -> f64 {
        self.hop_ticks as f64 * TICK_S
    }

    /// How many windows it takes to move on by `seconds`, within what the history holds.
    pub(crate) fn windows_in(&self, seconds: f64) -> usize {
        ((seconds / self.hop_s()).ceil() as usize).clamp(1, History::DEPTH)
    }

    /// The time that the steady windows cover.
    pub(crate) fn steady_s(&self) -> f64 {
        self.steady.saturating_sub(1) as f64 * self.hop_s() + self.step_hz().recip()
    }

    pub(crate) fn is_due(&self, tick: u64) -> bool {
        tick.is_multiple_of(self.hop_ticks)
    }

    /// Whether the newest window is from this tick.
    pub(crate) fn is_fresh(&self, tick: u64) -> bool {
        self.history.len() > 0 && self.taken == tick
    }

    /// The newest spectrum, unless later ones were due and could not be had.
    pub(crate) fn latest(&self, tick: u64) -> Option<Spectrum<'_>> {
        let is_current = self.history.len() > 0 && tick.abs_diff(self.taken) < self.hop_ticks;
        is_current.then(|| self.as_spectrum(self.history.aged(0)))
    }

    pub(crate) fn as_spectrum<'a>(&self, power: &'a [f32]) -> Spectrum<'a> {
        Spectrum { power, step_hz: self.step_hz() }
    }

    pub(crate) fn bins(&self, band_hz: &Range<f64>) -> Range<usize> {
        self.as_spectrum(&self.parted.mean).bins(band_hz.start..=band_hz.end.min(self.top_hz))
    }

    /// Where chatter is looked for.
    pub(crate) fn band_hz(&self, now: &Conditions<'_>) -> Range<f64> {
        let modelled_hz = lowest_mode_hz(now.modes())
            .map_or(PLAIN_FROM_HZ, |hz| (BELOW_MODE * hz).min(LATEST_FROM_HZ));
        let low_hz = now.setup.vibration.chatter_min_hz.unwrap_or(modelled_hz);
        cell_edge_hz(cells_below(low_hz.max(4.0 * self.step_hz())))..self.top_hz
    }

    /// The least power that can be chatter on this channel.
    pub(crate) fn faintest(&self, now: &Conditions<'_>) -> f32 {
        if self.is_accelerometer() {
            return 0.0;
        }
        let heaviest_n = Signal::ALL.into_iter().filter_map(|s| now.load_n(s)).fold(0.0, f32::max);
        let load_n = now.load_n(self.signal).filter(|&load_n| load_n > LOADED_SHARE * heaviest_n);
        load_n.map_or(f32::INFINITY, |load_n| (FAINTEST_SHARE * load_n).powi(2))
    }

    /// Parts the newest windows, unless they are of a force and too faint to matter, as most are.
    pub(crate) fn part(&mut self, now: &Conditions<'_>) {
        self.is_worth_a_look = self.steady >= FEWEST_WINDOWS && {
            let highest = most(&self.history.aged(0)[self.bins(&self.band_hz(now))]);
            3.0 * highest > self.faintest(now)
        };
        if self.is_worth_a_look {
            self.parted.read(&self.history, self.steady.min(MEAN_WINDOWS));
        } else if self.is_accelerometer() {
            self.parted.read(&self.history, self.history.len().min(BLOCK));
        }
    }

    /// Takes the window that ends now. The cut has been steady for `steady_s`.
    pub(crate) fn advance(&mut self, channel: Channel<'_>, tick: u64, t_s: f64, steady_s: f64) {
        self.rate_hz = channel.rate_hz();
        if tick.abs_diff(self.taken) as f64 * TICK_S > STALE_S {
            self.history.clear();
            self.steady = 0;
        }
        let is_steady = steady_s >= self.step_hz().recip();
        self.steady *= usize::from(is_steady);
        let Some(spectrum) = self.window.spectrum(channel, t_s) else { return };
        self.history.push(spectrum.power);
        self.taken = tick;
        self.steady += usize::from(is_steady);
        if is_steady && self.steady.is_multiple_of(BLOCK) {
            self.close_block(BLOCK);
        }
    }

    /// Adds the newest `windows` to the figures of the pass.
    fn close_block(&mut self, windows: usize) {
        self.parted.read(&self.history, windows);
        self.totals.add(&self.parted, self.rate_hz / self.window.len() as f64, self.top_hz);
        if self.early_blocks < EARLY_BLOCKS {
            self.early_blocks += 1;
            self.early.resize(self.parted.mean.len(), f32::MAX);
            let pairs = self.early.iter_mut().zip(&self.parted.mean);
            pairs.for_each(|(least, &power)| *least = least.min(power));
        }
    }

    /// A tool has entered after `idle_s` out of the cut.
    pub(crate) fn take_idle(&mut self, idle_s: f64) {
        let clear_s = idle_s - self.step_hz().recip();
        let ages = self.windows_in(ENTRY_LAG_S)..self.windows_in(clear_s).min(self.history.len());
        (self.early_blocks, self.entry_rpm) = (0, None);
        self.idle.clear();
        self.early.clear();
        if ages.len() >= 2 {
            self.idle.resize(self.parted.mean.len(), 0.0);
            self.history.mean(ages.start..ages.end.min(ages.start + BLOCK), 0, &mut self.idle);
        }
        (self.steady, self.is_worth_a_look) = (0, false);
    }

    /// Starts the figures of a new pass.
    pub(crate) fn begin_cut(&mut self) {
        self.totals = SpectrumTotals::default();
    }

    /// At another speed the drive's lines lie elsewhere, and would all seem new.
    pub(crate) fn follow_speed(&mut self, rpm: f64) {
        self.speed_ratio = *self.entry_rpm.get_or_insert(rpm) / rpm;
    }

    /// The highest bin near `hz` just before this cut.
    pub(crate) fn idle_near(&self, hz: f64) -> Option<f32> {
        self.idle_within(hz, 0.0)
    }

    /// The same, within a share of `hz`.
    pub(crate) fn idle_within(&self, hz: f64, within: f64) -> Option<f32> {
        self.near(&self.idle, hz, within.max(DROOP))
    }

    /// The highest bin within a share of `hz` at the start of this cut.
    pub(crate) fn early_near(&self, hz: f64, within: f64) -> Option<f32> {
        self.near(&self.early, hz, within.max(DROOP))
    }

    fn near(&self, reference: &[f32], hz: f64, within: f64) -> Option<f32> {
        let around = |hz: f64| {
            let (reach_hz, factor) = (0.6 * self.step_hz(), 1.0 + within);
            let band_hz = (hz / factor).min(hz - reach_hz)..=(hz * factor).max(hz + reach_hz);
            let bins = self.as_spectrum(reference).bins(band_hz);
            (!bins.is_empty()).then(|| most(&reference[bins]))
        };
        Some(around(hz)?.max(around(hz * self.speed_ratio).unwrap_or(0.0)))
    }
}
