//! What a spectrum is judged against, and what comes of it.

use std::ops::Range;

use lathewatch_config::{Component, Signal};

use super::{baseline::GoodCut, cells, orders::Orders, probe::Probe, texture::most};
use crate::{
    model::{Mode, ModePart},
    monitor::moment::Moment,
};

/// A vibration of less than this share of the mean force is not chatter. A real stable cut held
/// 3 % in its strongest hump, and less than 1 % in any line.
const FAINTEST_SHARE: f32 = 0.02;

/// Why a vibration is taken for chatter, with the measure of each reason.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Evidence {
    pub(super) over_baseline_db: Option<f32>,
    /// Its root mean square over the mean force.
    pub(super) force_share: Option<f32>,
    pub(super) growth_db: Option<f32>,
    /// How far it stands above the spectrum on both sides.
    pub(super) prominence_db: Option<f32>,
    /// Its bursts come again each revolution.
    pub(super) repeats: bool,
    /// It was not there before the tool entered.
    pub(super) with_cut: bool,
    pub(super) near_mode: bool,
}

/// Chatter on one channel.
#[derive(Clone, Debug)]
pub(super) struct Finding {
    pub(super) signal: Signal,
    pub(super) frequency_hz: f64,
    pub(super) bins: Range<usize>,
    /// The mean square in those bins.
    pub(super) power: f32,
    pub(super) evidence: Evidence,
}

#[derive(Clone, Copy)]
pub(super) struct Scene<'a> {
    pub(super) now: &'a Moment<'a>,
    pub(super) orders: Orders,
    /// For how long the spindle has kept its speed.
    pub(super) even_s: f64,
    /// Whether what began with the pass began with a tool, and not perhaps with the spindle.
    pub(super) entry_is_sure: bool,
}

impl<'a> Scene<'a> {
    pub(super) fn modes(&self) -> &'a [Mode] {
        self.now.cut.map_or(&[], |cut| cut.modes())
    }

    /// Where chatter is looked for.
    pub(super) fn band_hz(&self, probe: &Probe) -> Range<f64> {
        // The model may be a third too high, and may lack a holder below a stiff shaft's mode.
        let modelled_hz = lowest_hz(self.modes()).map_or(60.0, |hz| (0.6 * hz).min(100.0));
        let low_hz = self.now.setup.vibration.chatter_min_hz.unwrap_or(modelled_hz);
        let cell = cells::below(low_hz.max(4.0 * probe.step_hz()));
        cells::edge_hz(cell)..probe.top_hz
    }

    pub(super) fn good_cut(&self, signal: Signal) -> Option<&'a GoodCut> {
        let setup = self.now.setup;
        setup.learned.baselines.get(setup.job_name())?.channels.get(&signal)
    }

    /// How many times a good cut's power is too much.
    pub(super) fn margin(&self) -> f32 {
        10f32.powf(self.now.setup.vibration.baseline_margin_db as f32 / 10.0)
    }

    /// Whether the good cut was nearly as loud there, which overrules all weaker evidence.
    pub(super) fn is_known_good(&self, signal: Signal, band_hz: &Range<f64>, power: f32) -> bool {
        self.good_cut(signal).is_some_and(|good| power < 4.0 * good.loudest(band_hz))
    }

    /// The mean force that a force channel's vibration is set against. A component that is small
    /// by the tool's angles still picks up the vibration of the others.
    pub(super) fn load_n(&self, signal: Signal) -> Option<f32> {
        let Signal::Force(side, _) = signal else { return None };
        let forces = Component::ALL.into_iter().filter_map(|each| self.now.forces.get(side, each));
        let largest_n = forces.map(f64::abs).fold(0.0, f64::max);
        Some(self.now.forces.of(signal)?.abs().max(0.3 * largest_n) as f32)
    }

    /// The least power that can be chatter on this channel.
    pub(super) fn faintest(&self, probe: &Probe) -> f32 {
        if probe.is_accelerometer() {
            return 0.0;
        }
        // A tool that is out of the cut has no force to compare with.
        let heaviest_n = Signal::ALL.into_iter().filter_map(|s| self.load_n(s)).fold(0.0, f32::max);
        let load_n = self.load_n(probe.signal).filter(|&load_n| load_n > 0.05 * heaviest_n);
        load_n.map_or(f32::INFINITY, |load_n| (FAINTEST_SHARE * load_n).powi(2))
    }

    /// The share of the mean force that this power is, if that alone makes it chatter.
    pub(super) fn force_share(&self, signal: Signal, hz: f64, power: f32) -> Option<f32> {
        let share = power.sqrt() / self.load_n(signal)?;
        let own = f64::from(share) - self.orders.stroke_share(hz);
        (100.0 * own >= self.now.setup.vibration.chatter_force_percent).then_some(share)
    }

    /// Whether some force could show chatter at `hz`, and none does.
    pub(super) fn forces_deny(&self, hz: f64, probes: &[Probe]) -> bool {
        let able = probes.iter().filter(|probe| {
            !probe.is_accelerometer() && hz < probe.top_hz && probe.history.len() > 0
        });
        let shows = |probe: &Probe| {
            let bins = probe.bins(&(hz - 2.0 * probe.step_hz()..hz + 2.0 * probe.step_hz()));
            2.0 * most(&probe.history.aged(0)[bins]) >= self.faintest(probe)
        };
        able.map(shows).reduce(|a, b| a || b) == Some(false)
    }

    /// By how much the cut itself stiffens a mode: cutting stiffness times compliance.
    pub(super) fn stiffening(&self, part: ModePart) -> Option<f64> {
        let (cut, job) = (self.now.cut?, self.now.setup.job.as_ref()?);
        let stiffness = cut.cutting_stiffness_n_per_um(job.spindle_rpm);
        Some(
            stiffness
                * match part {
                    ModePart::Holder(side) => cut.holder_compliance_um_per_n(side),
                    ModePart::Shaft(1) => {
                        job.tools.sides().len() as f64 * cut.compliance_um_per_n(self.now.x_mm?)
                    }
                    ModePart::Shaft(_) => 0.0,
                },
        )
    }

    /// Whether `hz` lies where one of the model's modes would chatter.
    pub(super) fn is_near_mode(&self, hz: f64) -> bool {
        self.modes().iter().any(|mode| {
            let raised = (1.0 + 2.0 * self.stiffening(mode.part).unwrap_or(0.15)).sqrt();
            (0.9..=1.15 * raised.min(2.0)).contains(&(hz / mode.frequency_hz))
        })
    }

    /// The mode that most likely vibrates at `hz`. Cutting only ever raises a frequency.
    pub(super) fn likely_mode(&self, hz: f64) -> Option<&'a Mode> {
        let distance = |mode: &Mode| (hz / (1.05 * mode.frequency_hz)).ln().abs();
        let near = self.modes().iter().filter(|m| (0.75..=1.8).contains(&(hz / m.frequency_hz)));
        near.min_by(|a, b| distance(a).total_cmp(&distance(b)))
    }
}

pub(super) fn lowest_hz(modes: &[Mode]) -> Option<f64> {
    modes.iter().map(|mode| mode.frequency_hz).reduce(f64::min)
}

/// The `mode` fact of an event, and the same in a sentence.
pub(super) fn mode_words(part: ModePart) -> (&'static str, String) {
    match part {
        ModePart::Shaft(1) => ("shaft", "the shaft".to_owned()),
        ModePart::Shaft(number) => ("shaft", format!("bending mode {number} of the shaft")),
        ModePart::Holder(side) => ("tool holder", format!("the {} tool holder", side.name())),
    }
}
