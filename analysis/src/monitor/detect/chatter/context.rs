//! What a spectrum is judged against, and what comes of it.

use std::ops::Range;

use lathewatch_config::Signal;

use crate::{
    monitor::{
        detect::common::Observed,
        learn::{Baseline, GoodCut},
        machine::{Conditions, Spectra, Spectrogram, cell_edge_hz, cells_touching},
        tuning::tuning,
    },
    signal::most,
};

tuning! {
    ContextTuning {
        /// Up to this many times the good cut's loudest is known to be good: 6 dB.
        known_good: f32 = 4.0,
        /// The good cut had a line where its loudest was this many times its continuum.
        line_over_continuum: f32 = 10.0,
        /// A line has about this share of its power in its highest bin.
        crest_share: f32 = 0.5,
    }
}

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
    /// Its phase wanders while its level holds.
    pub(crate) wanders: bool,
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
    baseline: Option<&'a Baseline>,
    /// For how long the tool has been in the cut.
    pub(crate) cut_s: f64,
}

impl<'a> ChatterContext<'a> {
    pub(crate) fn new(seen: &Observed<'a>, entry_s: f64) -> Self {
        let Observed { now, spectra, baseline, .. } = *seen;
        Self { now, spectra, baseline, cut_s: now.t_s - entry_s }
    }

    pub(crate) fn good_cut(&self, signal: Signal) -> Option<&'a GoodCut> {
        self.baseline?.channels.get(&signal)
    }

    /// How much more than a good cut's power is too much.
    pub(crate) fn margin_db(&self) -> f32 {
        self.now.setup.vibration.baseline_margin_db as f32
    }

    /// Whether the good cut had a line there, which a heavier cut would make louder.
    pub(crate) fn had_line(&self, signal: Signal, band_hz: &Range<f64>) -> bool {
        let cells = cells_touching(band_hz);
        let cells_hz = cell_edge_hz(cells.start)..cell_edge_hz(cells.end);
        self.good_cut(signal).is_some_and(|good| {
            good.loudest(band_hz) > TUNING.line_over_continuum * good.continuum(&cells_hz)
        })
    }

    /// Whether the good cut was nearly as loud there, which overrules all weaker evidence.
    pub(crate) fn is_known_good(&self, signal: Signal, band_hz: &Range<f64>, power: f32) -> bool {
        self.good_cut(signal).is_some_and(|good| power < TUNING.known_good * good.loudest(band_hz))
    }

    /// The share of the mean force that this power is, if that alone makes it chatter.
    pub(crate) fn force_share(&self, signal: Signal, hz: f64, power: f32) -> Option<f32> {
        let share = power.sqrt() / self.now.recent_load_n(signal)?;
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
            let bins = probe.bins(&lobe_hz(probe, hz));
            TUNING.crest_share.recip() * most(&probe.history.aged(0)[bins])
                >= probe.faintest(self.now)
        };
        able.map(shows).reduce(|a, b| a || b) == Some(false)
    }
}

/// The frequencies that a line at `hz` covers.
pub(crate) fn lobe_hz(probe: &Spectrogram, hz: f64) -> Range<f64> {
    hz - 2.0 * probe.step_hz()..hz + 2.0 * probe.step_hz()
}
