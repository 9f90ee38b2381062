//! Vibration: levels, bands, and their causes. docs/vibration.md gives the methods.
//!
//! Each channel has a [`Probe`] that keeps its short spectra. Chatter is looked for in those, as a
//! [`tone`] and as a [`hump`]. The [`survey`] takes long spectra for the lines that stay put.

mod activity;
mod bands;
mod baseline;
mod causes;
mod cells;
mod chatter;
mod history;
mod hump;
mod natural;
mod orders;
mod probe;
mod repeat;
mod report;
mod scene;
mod sight;
mod speed;
mod survey;
mod texture;
mod tone;
mod window;

use lathewatch_config::{AtStart, Signal, Timing};

use self::{
    activity::{Activity, Change, Level},
    bands::Meters,
    chatter::Chatter,
    hump::Humps,
    natural::Natural,
    orders::Orders,
    probe::{BLOCK, Probe, Role, SLOWEST_HZ},
    scene::{Finding, Scene, lowest_hz},
    sight::Sight,
    speed::Speed,
    survey::Survey,
    texture::most,
};
pub use self::{
    baseline::Baseline,
    report::{BandView, SpectrumView, VibrationSummary, VibrationView},
};
use super::{
    Event, Kind, Setup,
    board::Board,
    event::significant,
    moment::{Moment, Phase, TICK_S, TICKS_PER_POINT},
};
use crate::signal::total;

/// No entry or shoulder rings for longer. What unsettles the force after that is to be judged.
const LONGEST_SETTLING_S: f64 = 1.5;
/// After this long in a cut with no window to judge, the user is told.
const UNSEEN_S: f64 = 3.0;
/// A diagnosis that begins later than this has taken over from another.
const FIRST_S: f64 = 1.0;

/// What is kept beside each probe.
#[derive(Debug)]
struct Notes {
    meters: Meters,
    humps: Humps,
    natural: Natural,
}

#[derive(Debug)]
pub(super) struct Vibration {
    /// The channels to watch, accelerometers first.
    roles: Vec<(Signal, Role)>,
    /// Made at the first tick, when the rates and the model are known.
    probes: Vec<Probe>,
    notes: Vec<Notes>,
    sight: Option<Sight>,
    modes_hz: Vec<f64>,
    is_file: bool,
    /// Only where no force is measured.
    activity: Option<Activity>,
    survey: Survey,
    chatter: Option<Chatter>,
    resonance: Option<Event>,
    tick: u64,
    phase: Phase,
    /// When the phase last changed, and when the last entry, exit or shoulder was over.
    phase_since_s: Option<f64>,
    settled_since_s: f64,
    speed: Speed,
    /// When a fast channel last had a window in this cut; `None` once the user has been told.
    seen_s: Option<f64>,
}

impl Vibration {
    /// Called again, between passes, when the job or the settings change.
    pub(super) fn new(setup: &Setup) -> Self {
        let (settings, sources) = (&setup.vibration, &setup.sources);
        let (leading, diagnosed) = (settings.leading(sources), settings.diagnosed(sources));
        let role = |signal: Signal| match signal {
            _ if leading.contains(&signal) => Some(Role::Leading),
            _ if diagnosed.contains(&signal) => Some(Role::Following),
            _ => {
                setup.bands.iter().any(|band| band.signal == Some(signal)).then_some(Role::Measured)
            }
        };
        let mut roles: Vec<_> =
            Signal::ALL.into_iter().filter_map(|s| Some((s, role(s)?))).collect();
        roles.sort_by_key(|&(signal, role)| (role, matches!(signal, Signal::Force(..))));

        let mut signals = sources.iter().flat_map(|source| &source.signals);
        let has_force = signals.any(|signal| matches!(signal, Signal::Force(..)));
        let is_file = sources.iter().all(|source| source.timing == Timing::Exact);
        Self {
            activity: (!has_force && !diagnosed.is_empty()).then(|| Activity::new(is_file)),
            roles,
            probes: Vec::new(),
            notes: Vec::new(),
            sight: None,
            modes_hz: Vec::new(),
            is_file,
            survey: Survey::default(),
            chatter: None,
            resonance: None,
            tick: 0,
            phase: Phase::Idle,
            phase_since_s: None,
            settled_since_s: 0.0,
            speed: Speed::new(),
            seen_s: None,
        }
    }

    /// Called at every tick.
    pub(super) fn step(&mut self, now: &Moment<'_>, board: &mut Board) {
        self.tick = now.tick;
        self.fit_probes(now, board);
        self.follow_speed(now);
        let settled_s = self.follow_phase(now);
        let is_judged = self.activity.is_some() || now.phase != Phase::Idle;
        let steady_s = if is_judged { settled_s } else { 0.0 };
        for (probe, notes) in self.probes.iter_mut().zip(&mut self.notes) {
            if probe.is_due(now.tick)
                && let Some(channel) = now.streams.channel(probe.signal)
            {
                probe.advance(channel, now.tick, now.t_s, steady_s);
            }
            notes.meters.step(probe, now, settled_s, board);
        }

        let scene = self.scene(now);
        self.diagnose(&scene, board);
        let surveyed_s = steady_s.min(scene.even_s);
        if self.activity.as_ref().is_none_or(|activity| !activity.is_idle()) {
            let resonance = self.survey.step(&mut self.probes, &scene, surveyed_s, board);
            self.resonance = resonance.or(self.resonance.take());
        }
        self.sense(&scene);
        if now.phase != Phase::Idle {
            self.announce(&scene, board);
        }
        if now.is_time_to_publish() {
            self.publish(now, board);
        }
    }

    /// Whether the vibration says that a tool is cutting, with hysteresis. It decides the passes
    /// where no force is measured.
    pub(super) fn senses_cut(&self) -> bool {
        self.activity.as_ref().is_some_and(Activity::senses_cut)
    }

    /// When the cut that is sensed began and when it ended, or else now. The start may be long ago.
    pub(super) fn cut_span_s(&self) -> (f64, f64) {
        self.activity.as_ref().map_or((0.0, 0.0), Activity::span_s)
    }

    /// No more samples will come. A file that has shown no idle stretch is now sensed as one cut.
    pub(super) fn end_of_input(&mut self) {
        if let Some(activity) = &mut self.activity {
            activity.end_of_input();
        }
    }

    /// Clears the vibration alarms and sums up the pass.
    pub(super) fn end_pass(&mut self, now: &Moment<'_>, board: &mut Board) -> VibrationSummary {
        self.fit_probes(now, board);
        let scene = self.scene(now);
        self.announce(&scene, board);
        let chatter_hz = self.chatter.take().map(|chatter| chatter.finding.frequency_hz);
        board.clear(Kind::Chatter, "", now.t_s, "The chatter ended with the cut.");
        board.clear(Kind::Resonance, "", now.t_s, "The resonance ended with the cut.");
        if let Some(activity) = &mut self.activity {
            activity.stop();
        }

        let mut summary = VibrationSummary { blind: true, ..VibrationSummary::default() };
        let mut baseline = Baseline::default();
        let needed_hz = self.sight.as_ref().map_or(0.0, |sight| sight.needed_hz);
        let watched = self.probes.iter().zip(&self.notes);
        for (probe, notes) in watched.filter(|(probe, _)| probe.role != Role::Measured) {
            summary.blind &= !(hump::could_be_found(probe, &scene) && probe.top_hz >= needed_hz);
            baseline.channels.extend(probe.tally.good_cut().map(|good| (probe.signal, good)));
            let Some(power) = probe.tally.spectrum().filter(|_| probe.role == Role::Leading) else {
                continue;
            };
            summary.spectra.push(SpectrumView::new(probe.signal, probe.as_spectrum(&power)));
            if summary.peaks_hz.is_empty() {
                summary.peaks_hz = report::peaks_of_cut_hz(probe, &power);
            }
            let natural_hz = || notes.natural.frequency_hz(probe, &scene).map(significant);
            summary.natural_frequency_hz = summary.natural_frequency_hz.or_else(natural_hz);
        }
        summary.blind &= chatter_hz.is_none();
        summary.baseline = Some(baseline).filter(|baseline| !baseline.channels.is_empty());
        summary
    }

    pub(super) fn view(&self) -> VibrationView {
        let leading = self.probes.iter().filter(|probe| probe.role == Role::Leading);
        let latest =
            |probe: &Probe| Some(SpectrumView::new(probe.signal, probe.latest(self.tick)?));
        let mut spectra: Vec<_> = leading.filter_map(latest).collect();
        let chattering = self.chatter.as_ref().map(|chatter| chatter.finding.signal);
        spectra.sort_by_key(|spectrum| Some(spectrum.signal) != chattering);
        VibrationView {
            spectra,
            bands: self.notes.iter().flat_map(|notes| notes.meters.views()).cloned().collect(),
            modes_hz: self.modes_hz.clone(),
            blind: self.sight.as_ref().and_then(|sight| sight.blind.clone()),
        }
    }

    fn scene<'a>(&self, now: &'a Moment<'a>) -> Scene<'a> {
        Scene {
            now,
            orders: Orders { drift: self.speed.drift, ..Orders::new(now, self.survey.trim) },
            even_s: now.t_s - self.speed.even_since_s,
            entry_is_sure: self.activity.is_none() || self.is_file,
        }
    }

    /// Makes the probes, and makes them anew if an instrument turns out to have another rate.
    fn fit_probes(&mut self, now: &Moment<'_>, board: &mut Board) {
        let fits = |probe: &Probe| {
            let channel = now.streams.channel(probe.signal);
            channel.is_none_or(|channel| (channel.rate_hz() / probe.rate_hz - 1.0).abs() < 0.1)
        };
        if self.sight.is_some() && (!now.is_time_to_publish() || self.probes.iter().all(fits)) {
            return;
        }
        let modes = now.cut.map_or(&[][..], |cut| cut.modes());
        self.modes_hz = modes.iter().map(|mode| significant(mode.frequency_hz)).collect();
        let probe = |&(signal, role): &(Signal, Role)| {
            let channel = now.streams.channel(signal).filter(|one| one.rate_hz() >= SLOWEST_HZ)?;
            Some(Probe::new(channel, role, lowest_hz(modes)))
        };
        self.probes = self.roles.iter().filter_map(probe).collect();
        let notes = |probe: &Probe| Notes {
            meters: Meters::new(probe, &now.setup.bands, board),
            humps: Humps::default(),
            natural: Natural::default(),
        };
        self.notes = self.probes.iter().map(notes).collect();
        self.chatter = None;
        board.clear(Kind::Chatter, "", now.t_s, "The instrument has changed its rate.");

        let is_watched =
            |subject: &str| self.notes.iter().any(|notes| notes.meters.watches(subject));
        let bands = board.alarms.iter().filter(|alarm| alarm.event.kind == Kind::Band);
        let gone: Vec<_> =
            bands.map(|alarm| alarm.subject.clone()).filter(|s| !is_watched(s)).collect();
        for subject in gone {
            board.clear(Kind::Band, &subject, now.t_s, "The band no longer has a limit.");
        }

        let mut sight = Sight::new(now);
        // A monitor that takes over from another keeps them for its first pass.
        if now.t_s < FIRST_S {
            sight.notices.drain(..).for_each(|notice| board.note(notice));
        }
        self.sight = Some(sight);
    }

    fn follow_speed(&mut self, now: &Moment<'_>) {
        let Some(rpm) = now.rpm.filter(|_| now.rpm_measured) else { return };
        if self.speed.follow(now.t_s, rpm) {
            // One small step is the droop under load, which the references allow for.
            if now.t_s - self.settled_since_s > LONGEST_SETTLING_S {
                self.probes.iter_mut().for_each(Probe::forget_references);
            }
            // The orders of two speeds would add up to a hump.
            self.notes.iter_mut().for_each(|notes| notes.natural = Natural::default());
            if let Some(activity) = &mut self.activity {
                activity.relearn_idle();
            }
        }
    }

    /// For how long nothing has happened that makes the machine ring.
    fn follow_phase(&mut self, now: &Moment<'_>) -> f64 {
        let first_s = now.t_s - TICK_S;
        if self.phase_since_s.is_none() {
            (self.phase_since_s, self.settled_since_s) = (Some(first_s), first_s);
            if let Some(activity) = &mut self.activity {
                let is_first = now.t_s < FIRST_S;
                activity.start(
                    first_s,
                    if is_first { now.setup.passes.at_start } else { AtStart::Auto },
                );
            }
        }
        let in_phase_s = now.t_s - self.phase_since_s.unwrap_or(first_s);
        if let Some(activity) = &mut self.activity {
            activity.tick(now.t_s, now.phase != Phase::Idle);
        } else if now.phase != self.phase {
            if self.phase == Phase::Idle {
                self.begin_cut(in_phase_s, now.t_s, true);
            }
            (self.phase, self.phase_since_s) = (now.phase, Some(now.t_s));
            if now.phase != Phase::Steady {
                self.settled_since_s = now.t_s;
            }
        } else if now.phase == Phase::Leaving
            || now.phase == Phase::Settling && in_phase_s < LONGEST_SETTLING_S
        {
            self.settled_since_s = now.t_s;
        }
        now.t_s - self.settled_since_s
    }

    fn begin_cut(&mut self, idle_s: f64, t_s: f64, is_abrupt: bool) {
        for (probe, notes) in self.probes.iter_mut().zip(&mut self.notes) {
            probe.begin_cut();
            // A slow rise in a file may be chatter that grows, and its start must not pass for idling.
            if is_abrupt || self.activity.as_ref().is_some_and(Activity::senses_cut) {
                probe.take_idle(idle_s);
            }
            notes.natural = Natural::default();
            if is_abrupt {
                notes.humps.forget();
            }
        }
        self.survey.begin_cut();
        self.seen_s = Some(t_s);
    }

    /// Looks for chatter in the windows that this tick has brought.
    fn diagnose(&mut self, scene: &Scene<'_>, board: &mut Board) {
        let now = scene.now;
        let needed_hz = self.sight.as_ref().map_or(0.0, |sight| sight.needed_hz);
        let mut best: Option<Finding> = None;
        for (index, notes) in self.notes.iter_mut().enumerate() {
            let probe = &mut self.probes[index];
            if !probe.is_fresh(now.tick) || probe.role == Role::Measured {
                continue;
            }
            if probe.top_hz >= needed_hz && probe.history.aged(0)[2] > 0.0 {
                self.seen_s = self.seen_s.map(|_| now.t_s);
            }
            if probe.steady < hump::FEWEST_WINDOWS {
                continue;
            }
            if probe.role == Role::Leading && self.chatter.is_none() {
                notes.natural.add(probe, scene);
            }
            let is_its = |chatter: &mut Chatter| chatter.finding.signal == probe.signal;
            if self
                .chatter
                .take_if(|chatter| is_its(chatter) && chatter.has_stopped(probe))
                .is_some()
            {
                board.clear(Kind::Chatter, "", now.t_s, "The chatter has stopped.");
            }
            // Most windows of a force are too faint to be worth a closer look.
            let highest = most(&probe.history.aged(0)[probe.bins(&scene.band_hz(probe))]);
            if 3.0 * highest <= scene.faintest(probe) {
                continue;
            }
            probe.texture.read(&probe.history, probe.steady.min(hump::WINDOWS));
            let (probe, probes) = (&self.probes[index], &self.probes);
            let hump = notes.humps.find(probe, probes, scene);
            let findings =
                best.take().into_iter().chain(hump).chain(tone::find(probe, probes, scene));
            // Of equals the lowest, since the others are its overtones.
            best = findings.max_by(|a, b| {
                let sureness = a.evidence.confidence().cmp(&b.evidence.confidence());
                sureness.then(b.frequency_hz.total_cmp(&a.frequency_hz))
            });
        }
        if let Some(finding) = best {
            self.chatter.get_or_insert_with(|| Chatter::new(finding)).is_found_again();
        }
    }

    /// Tells the activity how loud the accelerometers are.
    fn sense(&mut self, scene: &Scene<'_>) {
        let now = scene.now;
        let Some(activity) = &mut self.activity else { return };
        if now.rpm_measured && now.rpm == Some(0.0) && !self.is_file {
            self.chatter = None;
            return activity.stop();
        }
        let Some(first) = self.probes.first().filter(|probe| probe.is_fresh(now.tick)) else {
            return;
        };
        let (t_s, hop_s) = (now.t_s, first.hop_s());
        let mut power = 0.0;
        for probe in self.probes.iter_mut().filter(|probe| probe.history.len() > 0) {
            if probe.steady < hump::FEWEST_WINDOWS {
                probe.texture.read(&probe.history, probe.history.len().min(BLOCK));
            }
            let (window, bins) = (probe.history.aged(0), probe.bins(&scene.band_hz(probe)));
            // A trace of the lines, or their skirts would decide on a signal that has no noise.
            power += probe.texture.continuum_of(window, &bins) + 1e-3 * total(window);
        }
        match activity.step(Level { t_s, hop_s, power, chatters: self.chatter.is_some() }) {
            Some(Change::Rose { idle_s, is_abrupt }) if self.chatter.is_none() => {
                self.begin_cut(idle_s, t_s, is_abrupt);
            }
            _ => {}
        }
    }

    /// Tells what has waited for a pass to be open.
    fn announce(&mut self, scene: &Scene<'_>, board: &mut Board) {
        let t_s = scene.now.t_s;
        let dated = |event: Event| Event { t_s: (t_s * 1e4).round() / 1e4, ..event };
        let Some(sight) = &mut self.sight else { return };
        for notice in sight.notices.drain(..).chain(self.survey.notices.drain(..)) {
            board.note(dated(notice));
        }
        if sight.blind.is_none() && self.seen_s.take_if(|seen_s| t_s - *seen_s > UNSEEN_S).is_some()
        {
            board.note(sight::spoiled(t_s));
        }
        if let Some(chatter) = &mut self.chatter {
            chatter.announce(scene, board);
        }
        if let Some(resonance) = self.resonance.take().filter(|_| self.chatter.is_none()) {
            board.raise("", dated(resonance));
        }
    }

    /// In a cut, leading channels ten times a second and the rest five times; else once a second.
    fn publish(&self, now: &Moment<'_>, board: &mut Board) {
        let (cutting, count) = (now.phase != Phase::Idle, now.tick / TICKS_PER_POINT);
        let is_turn = |every: u64| count.is_multiple_of(if cutting { every } else { 10 });
        for (probe, notes) in self.probes.iter().zip(&self.notes) {
            if is_turn(2) {
                notes.meters.publish(now.t_s, board);
            }
            if !is_turn(if probe.role == Role::Leading { 1 } else { 2 }) {
                continue;
            }
            board.publish(report::point(probe, now, self.chatter.is_some()));
        }
    }
}
