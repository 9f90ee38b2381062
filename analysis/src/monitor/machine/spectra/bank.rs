//! The spectrograms of all the channels that are watched.

use std::ops::Range;

use lathewatch_config::Signal;

use super::{
    natural::NaturalFrequency,
    spectrogram::{Role, SLOWEST_HZ, Spectrogram},
};
use crate::{
    monitor::machine::{
        conditions::Conditions,
        cutting::{Entry, Loudness},
        modes::lowest_mode_hz,
        setup::LatheSetup,
    },
    signal::total,
};

/// A spectrogram is made anew if its channel's rate turns out to be this far off.
pub(crate) const RATE_ERROR: f64 = 0.1;
const ABOVE_HUM_HZ: f64 = 90.0;
/// This share of the lines counts as loudness, or their skirts would decide on a noiseless signal.
const TRACE_OF_LINES: f32 = 1e-3;

#[derive(Debug, Default)]
pub(crate) struct Spectra {
    /// Accelerometers first. Made at the first tick, when the rates and the model are known.
    pub(crate) channels: Vec<Spectrogram>,
    naturals: Vec<NaturalFrequency>,
    /// Rises each time the channels are made, so that what was kept beside the old ones can go.
    pub(crate) edition: u64,
    is_fitted: bool,
}

impl Spectra {
    /// The job or the settings have changed.
    pub(crate) fn refit(&mut self) {
        self.is_fitted = false;
    }

    pub(crate) fn diagnosed(&self) -> impl Iterator<Item = &Spectrogram> + Clone {
        self.channels.iter().filter(|channel| channel.role != Role::Measured)
    }

    pub(crate) fn leading(&self) -> impl DoubleEndedIterator<Item = &Spectrogram> + Clone {
        self.channels.iter().filter(|channel| channel.role == Role::Leading)
    }

    /// Takes the windows that are due.
    pub(crate) fn step(&mut self, now: &Conditions<'_>, chatters: bool) {
        self.fit(now);
        for (probe, natural) in self.channels.iter_mut().zip(&mut self.naturals) {
            if now.even_s() == 0.0 {
                // The orders of two speeds would add up to a hump.
                *natural = NaturalFrequency::default();
            }
            let channel = now.streams.channel(probe.signal).filter(|_| probe.is_due(now.tick));
            let Some(channel) = channel else { continue };
            if let Some(rpm) = now.cutting_rpm().filter(|_| now.rpm_measured) {
                probe.follow_speed(rpm);
            }
            probe.advance(channel, now.tick, now.t_s, now.steady_s());
            if !probe.is_fresh(now.tick) || probe.role == Role::Measured {
                continue;
            }
            if probe.role == Role::Leading && probe.steady > 0 && !chatters {
                natural.add(probe, now);
            }
            probe.part(now);
        }
    }

    /// How loud the accelerometers are, at the ticks at which the first that works has a window.
    pub(crate) fn loudness(&self, now: &Conditions<'_>) -> Option<Loudness> {
        let working = self.diagnosed().filter(|probe| {
            probe.is_accelerometer()
                && probe.latest(now.tick).is_some()
                && !now.health.is_stuck(probe.signal)
        });
        let first = working.clone().next().filter(|probe| probe.is_fresh(now.tick))?;
        let power = |probe: &Spectrogram| {
            let (window, bins) = (probe.history.aged(0), loud_bins(probe, now));
            probe.parted.continuum_of(window, &bins) + TRACE_OF_LINES * total(window)
        };
        let whole = |probe: &Spectrogram| probe.history.level(0..1, &loud_bins(probe, now));
        Some(Loudness {
            hop_s: first.hop_s(),
            total: working.clone().map(whole).sum(),
            power: working.map(power).sum(),
        })
    }

    pub(crate) fn begin_cut(&mut self, entry: Entry) {
        for probe in &mut self.channels {
            probe.begin_cut();
            if entry.idle_s > 0.0 {
                probe.take_idle(entry.idle_s);
            }
        }
        self.naturals.fill_with(NaturalFrequency::default);
    }

    /// The shaft's first mode, if this pass has shown it.
    pub(crate) fn natural_frequency_hz(&self, now: &Conditions<'_>) -> Option<f64> {
        let mut channels = self.channels.iter().zip(&self.naturals);
        channels.find_map(|(probe, natural)| natural.frequency_hz(probe, now))
    }

    fn fit(&mut self, now: &Conditions<'_>) {
        let fits = |probe: &Spectrogram| {
            let channel = now.streams.channel(probe.signal);
            channel.is_none_or(|it| (it.rate_hz() / probe.rate_hz - 1.0).abs() < RATE_ERROR)
        };
        if self.is_fitted && (!now.is_time_to_publish() || self.channels.iter().all(fits)) {
            return;
        }
        let spectrogram = |(signal, role): (Signal, Role)| {
            let channel = now.streams.channel(signal).filter(|one| one.rate_hz() >= SLOWEST_HZ)?;
            Some(Spectrogram::new(channel, role, lowest_mode_hz(now.modes())))
        };
        self.channels = roles(now.setup).into_iter().filter_map(spectrogram).collect();
        self.naturals = self.channels.iter().map(|_| NaturalFrequency::default()).collect();
        (self.edition, self.is_fitted) = (self.edition + 1, true);
    }
}

/// Short windows cannot part the lowest hum from its neighbours, so loudness is taken above it.
/// With a job, the windows are as long as its lowest mode needs.
fn loud_bins(probe: &Spectrogram, now: &Conditions<'_>) -> Range<usize> {
    let band_hz = probe.band_hz(now);
    let above_hz = if now.cut.is_some() { 0.0 } else { ABOVE_HUM_HZ.min(band_hz.end / 4.0) };
    probe.bins(&(band_hz.start.max(above_hz)..band_hz.end))
}

/// The channels to watch, in the order of their worth.
fn roles(setup: &LatheSetup) -> Vec<(Signal, Role)> {
    let (settings, sources) = (&setup.vibration, &setup.sources);
    let (leading, diagnosed) = (settings.leading(sources), settings.diagnosed(sources));
    let role = |signal: Signal| match signal {
        _ if leading.contains(&signal) => Some(Role::Leading),
        _ if diagnosed.contains(&signal) => Some(Role::Following),
        _ => setup.bands.iter().any(|band| band.signal == Some(signal)).then_some(Role::Measured),
    };
    let mut roles: Vec<_> = Signal::ALL.into_iter().filter_map(|s| Some((s, role(s)?))).collect();
    roles.sort_by_key(|&(signal, role)| (role, matches!(signal, Signal::Force(..))));
    roles
}
