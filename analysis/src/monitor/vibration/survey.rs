//! Finds the lines that stay the same from one long window to the next.

use lathewatch_config::Signal;

use super::{
    causes::{Line, background, forced, is_driven, order_of, resonance, resonant_mode},
    orders::{CLEAR_LINE, MOST_LOBES, Orders, Tie, prominence},
    probe::{Probe, Role},
    scene::Scene,
};
use crate::{
    monitor::{Event, Kind, board::Board},
    signal::{Peak, Spectrum},
};

/// Surveys come this often early in a pass and while a resonance is suspected, and else seldom.
const OFTEN_S: f64 = 0.5;
const SELDOM_S: f64 = 2.0;
const EARLY_SURVEYS: u32 = 4;
/// A line is steady when this many surveys in a row agree on it; noise in a mode does not repeat.
const AGREEING: u32 = 3;
/// As many surveys without it end a resonance.
const MISSING: u32 = 4;
/// An acceleration has no mean to be set against, so its line must hold this share of its octave.
const DOMINANT_SHARE: f64 = 0.3;
/// No more notices than this are given for one job.
const MOST_NOTICES: usize = 8;

#[derive(Debug, Default)]
pub(super) struct Survey {
    /// The true speed over the set one, as the spindle's own lines show it.
    pub(super) trim: Option<f64>,
    due_s: f64,
    surveys: u32,
    /// The lines of the last survey and of this one.
    last: Vec<Line>,
    lines: Vec<Line>,
    missing: u32,
    /// What has been told of since the job was set: a kind, and an order or a frequency.
    told: Vec<(Kind, f64)>,
    /// Notices that wait for a pass to be open.
    pub(super) notices: Vec<Event>,
}

impl Survey {
    pub(super) fn begin_cut(&mut self) {
        self.lines.clear();
        // What waits to be told was seen before this cut, and out of any pass.
        self.told.truncate(self.told.len() - self.notices.len());
        self.notices.clear();
        (self.surveys, self.missing, self.trim) = (0, 0, None);
    }

    /// Cut and speed have been steady for `steady_s`. Returns a resonance, if there is one.
    pub(super) fn step(
        &mut self,
        probes: &mut [Probe],
        scene: &Scene<'_>,
        steady_s: f64,
        board: &mut Board,
    ) -> Option<Event> {
        let now = scene.now;
        let leads = |probe: &Probe| probe.role == Role::Leading;
        let is_filled = |probe: &Probe| probe.fine.len() as f64 <= steady_s * probe.rate_hz;
        if now.t_s < self.due_s || !probes.iter().filter(|probe| leads(probe)).all(is_filled) {
            return None;
        }
        std::mem::swap(&mut self.last, &mut self.lines);
        self.lines.clear();
        let (mut scene, mut is_trimmed, mut is_whole) = (*scene, now.rpm_measured, true);
        // Forces first, since they show the low orders best.
        for probe in probes.iter_mut().rev().filter(|probe| leads(probe)) {
            let channel = now.streams.channel(probe.signal)?;
            let Some(fine) = probe.fine.spectrum(channel, now.t_s) else {
                self.lines.extend(self.last.iter().filter(|line| line.signal == probe.signal));
                is_whole = false;
                continue;
            };
            if !is_trimmed
                && let Some(trim) = now.rpm.and_then(|rpm| scene.orders.trim(rpm / 60.0, fine))
            {
                (self.trim, is_trimmed) = (Some(trim), true);
                scene.orders = Orders::new(now, self.trim);
            }
            let first = self.lines.len();
            self.collect(probe.signal, fine, probe.top_hz, &scene);
            for Line { peak, was_idle, .. } in &mut self.lines[first..] {
                let idle = probe.idle_near(peak.frequency_hz).map(Spectrum::amplitude);
                *was_idle = idle.map(|idle| f64::from(idle) > 0.5 * peak.amplitude);
            }
        }
        self.surveys += 1;
        self.note(&scene);

        let resonant =
            self.lines.iter().filter_map(|line| Some((line, resonant_mode(line, &scene)?)));
        let worst = resonant.max_by_key(|(line, _)| line.seen.min(AGREEING));
        self.missing = if worst.is_some() { 0 } else { self.missing + u32::from(is_whole) };
        if self.missing >= MISSING {
            board.clear(Kind::Resonance, "", now.t_s, "The resonance has died down.");
        }
        let is_raised = board.is_raised(Kind::Resonance, "");
        let is_urgent = self.surveys < EARLY_SURVEYS || worst.is_some() != is_raised;
        self.due_s = now.t_s + if is_urgent { OFTEN_S } else { SELDOM_S };
        // A tool that leaves the cut each turn strikes every order. Its own alarm names the cause.
        let is_news = is_whole && !is_raised && !board.any_raised(Kind::Contact);
        let (line, mode) = worst.filter(|(line, _)| line.seen >= AGREEING && is_news)?;
        resonance(line, mode, &scene)
    }

    /// Keeps the clear lines on low orders, and the strongest line that is on none.
    fn collect(&mut self, signal: Signal, fine: Spectrum<'_>, top_hz: f64, scene: &Scene<'_>) {
        let is_clear = |peak: &Peak| prominence(fine, peak.frequency_hz) > CLEAR_LINE;
        let step_hz = fine.step_hz;
        let mut keep = |peak: Peak, tie: Tie| {
            let is_same = |last: &&Line| {
                last.signal == signal
                    && (last.peak.frequency_hz - peak.frequency_hz).abs()
                        < (0.25 * step_hz).max(0.002 * peak.frequency_hz)
                    && (0.75..1.33).contains(&(peak.amplitude / last.peak.amplitude))
            };
            let seen = 1 + self.last.iter().find(is_same).map_or(0, |last| last.seen);
            self.lines.push(Line { signal, peak, tie, was_idle: None, seen });
        };

        let orders = (1..=2 * MOST_LOBES as u32).map(f64::from).chain(scene.orders.oscillation);
        for hz in orders.filter_map(|order| Some(order * scene.orders.spindle_hz?)) {
            let reach_hz = step_hz + 0.005 * hz;
            let Some(peak) = fine.peak(hz - reach_hz..=(hz + reach_hz).min(top_hz)) else {
                continue;
            };
            let tie = scene.orders.tie(peak.frequency_hz);
            let around = fine.rms(hz / 1.5..=hz * 1.5).powi(2);
            let counts = !matches!(signal, Signal::Accel(_))
                || peak.amplitude.powi(2) / 2.0 >= DOMINANT_SHARE * around;
            if matches!(tie, Tie::Order(_) | Tie::Oscillation(_)) && counts && is_clear(&peak) {
                keep(peak, tie);
            }
        }
        if let Some(peak) = fine.peak(20.0..=top_hz).filter(is_clear) {
            let tie = scene.orders.tie(peak.frequency_hz);
            if matches!(tie, Tie::Free | Tie::Unknown) {
                keep(peak, tie);
            }
        }
    }

    fn note(&mut self, scene: &Scene<'_>) {
        for line in self.lines.iter().filter(|line| line.seen >= AGREEING - 1) {
            let (kind, key) = match order_of(line, scene).filter(|_| is_driven(line)) {
                Some(order) => (Kind::Forced, order),
                None => (Kind::Background, line.peak.frequency_hz),
            };
            let is_told = |told: &(Kind, f64)| told.0 == kind && (told.1 / key - 1.0).abs() < 0.05;
            if self.told.len() >= MOST_NOTICES || self.told.iter().any(is_told) {
                continue;
            }
            let notice =
                if kind == Kind::Forced { forced(line, scene) } else { background(line, scene) };
            if let Some(notice) = notice {
                self.told.push((kind, key));
                self.notices.push(notice);
            }
        }
    }
}
