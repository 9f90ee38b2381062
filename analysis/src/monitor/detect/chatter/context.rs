//! What a spectrum is judged against, and what comes of it.

use std::ops::Range;

use lathewatch_config::Signal;

use crate::{
    monitor::{
        detect::common::Observed,
        learn::{Baseline, GoodCut},
        machine::{Conditions, Spectra, Spectrogram},
    },
    signal::most,
};

/// Why a vibration is taken for chatter, with the measure of each reason.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Evidence {
    pub(crate) over_baseline_db: Option<f32>,
    /// Its root mean square over the mean force.
    pub(crate) force_share: Option<f32>,
    pub(crate) growth_db: Option<f32>,
    /// How far it stands above the spectrum on both sides.
    pub(crate) prominence_db: Option<f32>,
    /// Its bursts come again each revolution.
    pub(crate) repeats: bool,
    /// It was not there before the tool entered.
    pub(crate) with_cut: bool,
    pub(crate) near_mode: bool,
}

/// Chatter on one channel.
#[derive(Clone, Debug)]
pub(crate) struct Sighting {
    pub(crate) signal: Signal,
    pub(crate) frequency_hz: f64,
    pub(crate) bins: Range<usize>,
    /// The mean square in those bins.
    pub(crate) power: f32,
    pub(crate) evidence: Evidence,
}

#[derive(Clone, Copy)]
pub(crate) struct ChatterContext<'a> {
    pub(crate) now: &'a Conditions<'a>,
    pub(crate) spectra: &'a Spectra,
    pub(crate) baseline: Option<&'a Baseline>,
}

impl<'a> ChatterContext<'a> {
    pub(crate) fn new(seen: &Observed<'a>) -> Self {
        let baseline = seen.learned.baselines.get(seen.now.setup.job_name());
        Self { now: seen.now, spectra: seen.spectra, baseline }
    }

    pub(crate) fn good_cut(&self, signal: Signal) -> Option<&'a GoodCut> {
        self.baseline?.channels.get(&signal)
    }

    /// How many times a good cut's power is too much.
    pub(crate) fn margin(&self) -> f32 {
        10f32.powf(self.now.setup.vibration.baseline_margin_db as f32 / 10.0)
    }

    /// Whether the good cut was nearly as loud there, which overrules all weaker evidence.
    pub(crate) fn is_known_good(&self, signal: Signal, band_hz: &Range<f64>, power: f32) -> bool {
        self.good_cut(signal).is_some_and(|good| power < 4.0 * good.loudest(band_hz))
    }

    /// The share of the mean force that this power is, if that alone makes it chatter.
    pub(crate) fn force_share(&self, signal: Signal, hz: f64, power: f32) -> Option<f32> {
        let share = power.sqrt() / self.now.load_n(signal)?;
        let own = f64::from(share) - self.now.orders.stroke_share(hz);
        (100.0 * own >= self.now.setup.vibration.chatter_force_percent).then_some(share)
    }

    /// Whether some force could show chatter at `hz`, and none does.
    pub(crate) fn forces_deny(&self, hz: f64) -> bool {
        let able = self.spectra.channels.iter().filter(|probe| {
            !probe.is_accelerometer()
                && hz < probe.top_hz
                && probe.latest(self.now.tick).and(self.now.load_n(probe.signal)).is_some()
        });
        let shows = |probe: &Spectrogram| {
            let bins = probe.bins(&(hz - 2.0 * probe.step_hz()..hz + 2.0 * probe.step_hz()));
            2.0 * most(&probe.history.aged(0)[bins]) >= probe.faintest(self.now)
        };
        able.map(shows).reduce(|a, b| a || b) == Some(false)
    }
}
