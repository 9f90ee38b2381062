//! One channel's spectra: the latest, those of the last seconds, and those it is compared with.

use std::ops::Range;

use lathewatch_config::Signal;

use super::{
    baseline::Tally,
    history::History,
    texture::{Texture, most},
    window::Window,
};
use crate::{
    monitor::{moment::TICK_S, streams::Channel},
    signal::Spectrum,
};

/// Long enough to tell chatter from its neighbours, and short enough to catch it in 0.4 s.
const WINDOW_S: f64 = 0.1;
/// A window also holds this many cycles of the lowest mode, up to this length.
const CYCLES: f64 = 12.0;
const LONGEST_WINDOW_S: f64 = 0.5;
/// Long enough to part the orders of a spindle at 300 rpm.
const FINE_WINDOW_S: f64 = 1.0;
/// A slower channel has too few samples in a window for a spectrum.
pub(super) const SLOWEST_HZ: f64 = 100.0;
/// The figures of a pass are gathered in blocks of this many windows.
pub(super) const BLOCK: usize = 10;
/// The start of a cut, against which growth is measured, in blocks.
const EARLY_BLOCKS: u32 = 3;
/// An entry is noticed up to this late, so the idle spectrum ends that much earlier.
const ENTRY_LAG_S: f64 = 0.35;
/// Spectra from before a silence of this length say nothing of what comes after it.
const STALE_S: f64 = 2.5;
/// Under load a spindle slows by a few percent, and every line of its drive moves with it.
const DROOP: f64 = 0.05;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Role {
    /// Diagnosed, drawn and searched for forced lines.
    Leading,
    /// Diagnosed at half the pace, as it seldom shows what the leading channels do not.
    Following,
    /// Measured only for a band that names it.
    Measured,
}

#[derive(Debug)]
pub(super) struct Probe {
    pub(super) signal: Signal,
    pub(super) role: Role,
    pub(super) rate_hz: f64,
    /// The highest frequency that can be trusted.
    pub(super) top_hz: f64,
    hop_ticks: u64,
    window: Window,
    pub(super) fine: Window,
    pub(super) history: History,
    /// The tick of the newest window in the history.
    taken: u64,
    /// How many of the newest windows lie wholly in a steady cut.
    pub(super) steady: usize,
    /// Of the last half second or so. Whoever needs it reads it anew.
    pub(super) texture: Texture,
    /// The spectra from just before this cut and from its start; empty where there is none.
    idle: Vec<f32>,
    early: Vec<f32>,
    early_blocks: u32,
    pub(super) tally: Tally,
    /// The most steady windows in a row that this pass has had.
    pub(super) most_steady: usize,
}

impl Probe {
    pub(super) fn new(channel: Channel<'_>, role: Role, lowest_mode_hz: Option<f64>) -> Self {
        let rate_hz = channel.rate_hz();
        let cycles_s = lowest_mode_hz.map_or(0.0, |hz| CYCLES / hz);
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
            fine: Window::new(FINE_WINDOW_S, rate_hz),
            history: History::new(bins),
            taken: 0,
            steady: 0,
            texture: Texture::new(bins),
            idle: Vec::new(),
            early: Vec::new(),
            early_blocks: 0,
            tally: Tally::default(),
            most_steady: 0,
        }
    }

    pub(super) fn is_accelerometer(&self) -> bool {
        matches!(self.signal, Signal::Accel(_))
    }

    pub(super) fn step_hz(&self) -> f64 {
        self.rate_hz / self.window.len() as f64
    }

    pub(super) fn hop_s(&self) -> f64 {
        self.hop_ticks as f64 * TICK_S
    }

    /// How many windows it takes to move on by `seconds`, within what the history holds.
    pub(super) fn windows_in(&self, seconds: f64) -> usize {
        ((seconds / self.hop_s()).ceil() as usize).clamp(1, History::DEPTH)
    }

    pub(super) fn is_due(&self, tick: u64) -> bool {
        tick.is_multiple_of(self.hop_ticks)
    }

    /// Whether the newest window is from this tick.
    pub(super) fn is_fresh(&self, tick: u64) -> bool {
        self.history.len() > 0 && self.taken == tick
    }

    /// The newest spectrum, unless later ones were due and could not be had.
    pub(super) fn latest(&self, tick: u64) -> Option<Spectrum<'_>> {
        let is_current = self.history.len() > 0 && tick.abs_diff(self.taken) < self.hop_ticks;
        is_current.then(|| self.as_spectrum(self.history.aged(0)))
    }

    pub(super) fn as_spectrum<'a>(&self, power: &'a [f32]) -> Spectrum<'a> {
        Spectrum { power, step_hz: self.step_hz() }
    }

    pub(super) fn bins(&self, band_hz: &Range<f64>) -> Range<usize> {
        self.as_spectrum(&self.texture.mean).bins(band_hz.start..=band_hz.end.min(self.top_hz))
    }

    /// Takes the window that ends now. The cut has been steady for `steady_s`.
    pub(super) fn advance(&mut self, channel: Channel<'_>, tick: u64, t_s: f64, steady_s: f64) {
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
        // A flat line is a dead sensor, and no sign of a quiet cut.
        if self.history.aged(0)[2] > 0.0 {
            self.most_steady = self.most_steady.max(self.steady);
        }
        if is_steady && self.steady.is_multiple_of(BLOCK) {
            self.close_block(BLOCK);
        }
    }

    /// Adds the newest `windows` to the figures of the pass.
    pub(super) fn close_block(&mut self, windows: usize) {
        self.texture.read(&self.history, windows);
        self.tally.add(&self.texture, self.rate_hz / self.window.len() as f64, self.top_hz);
        if self.early_blocks < EARLY_BLOCKS {
            self.early_blocks += 1;
            self.early.resize(self.texture.mean.len(), f32::MAX);
            let pairs = self.early.iter_mut().zip(&self.texture.mean);
            pairs.for_each(|(least, &power)| *least = least.min(power));
        }
    }

    /// A tool has entered after `idle_s` out of the cut.
    pub(super) fn take_idle(&mut self, idle_s: f64) {
        let clear_s = idle_s - self.step_hz().recip();
        let ages = self.windows_in(ENTRY_LAG_S)..self.windows_in(clear_s).min(self.history.len());
        self.forget_references();
        if ages.len() >= 2 {
            self.idle.resize(self.texture.mean.len(), 0.0);
            self.history.mean(ages.start..ages.end.min(ages.start + BLOCK), 0, &mut self.idle);
        }
        self.steady = 0;
    }

    /// Starts the figures of a new pass.
    pub(super) fn begin_cut(&mut self) {
        self.tally = Tally::default();
        self.most_steady = 0;
    }

    /// At another speed the lines lie elsewhere, and would all seem new.
    pub(super) fn forget_references(&mut self) {
        self.idle.clear();
        self.early.clear();
        self.early_blocks = 0;
    }

    /// The highest bin near `hz` just before this cut.
    pub(super) fn idle_near(&self, hz: f64) -> Option<f32> {
        self.near(&self.idle, hz)
    }

    /// The highest bin near `hz` at the start of this cut.
    pub(super) fn early_near(&self, hz: f64) -> Option<f32> {
        self.near(&self.early, hz)
    }

    fn near(&self, reference: &[f32], hz: f64) -> Option<f32> {
        let reach_hz = (DROOP * hz).max(0.6 * self.step_hz());
        let bins = self.as_spectrum(reference).bins(hz - reach_hz..=hz + reach_hz);
        (!bins.is_empty()).then(|| most(&reference[bins]))
    }
}
