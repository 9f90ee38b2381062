//! The measured surface of the last pass: from a tester, or from a `displacement` stream.

mod cause;
mod judge;
mod probe;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;

use lathewatch_config::{Reading, Signal};
use serde::{Deserialize, Serialize};

use self::probe::Probe;
use super::{Kind, PassSummary, Setup, board::Board};
use crate::surface::Wave;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct FinishSummary {
    pub ra_um: Option<f64>,
    pub rq_um: Option<f64>,
    pub rz_um: Option<f64>,
    pub rt_um: Option<f64>,
    pub rsm_um: Option<f64>,
    pub wt_um: Option<f64>,
    pub cutoff_mm: Option<f64>,
    pub predicted_rz_um: Option<f64>,
    /// The main wavelengths, the strongest first.
    pub waves: Vec<ExplainedWave>,
    /// The roughness profile, thinned to its peaks and valleys. Empty if the tester sent none.
    pub profile_um: Vec<f32>,
    pub profile_length_mm: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct ExplainedWave {
    #[serde(flatten)]
    pub wave: Wave,
    pub cause: WaveCause,
    /// The vibration that matches it.
    pub frequency_hz: Option<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum WaveCause {
    FeedMarks,
    /// Under feed division, a wave of the whole feed: one tool's marks are deeper or out of step.
    UnequalTools,
    Vibration,
    /// A vibration fits, but the spindle speed is not known well enough to rule out chance.
    PerhapsVibration,
    Unexplained,
}

/// What a measurement is judged against, and where the verdict goes.
pub(super) struct Finished<'a> {
    pub(super) t_s: f64,
    pub(super) cutting: bool,
    pub(super) setup: &'a Setup,
    /// The last pass that ended, with the job that it was cut to.
    pub(super) pass: Option<&'a mut PassSummary>,
    pub(super) board: &'a mut Board,
}

#[derive(Debug, Default)]
pub(super) struct Finish {
    /// By source, from the first poll or reading on.
    probes: Option<BTreeMap<usize, Probe>>,
    was_cutting: bool,
}

impl Finish {
    /// Called with every reading of every instrument, before the monitor acts on it.
    pub(super) fn read(&mut self, source: usize, reading: &Reading, mut now: Finished<'_>) {
        if let Reading::Surface(measured) = reading {
            judge::judge(source, measured, true, &mut now);
        } else if let Some(probe) = self.probes(&now).get_mut(&source) {
            probe.read(reading, &mut now);
        }
    }

    /// Called as time passes. With `flush`, a pass is starting or the input has ended.
    pub(super) fn poll(&mut self, flush: bool, mut now: Finished<'_>) {
        if now.cutting && !self.was_cutting {
            now.board.clear(Kind::Roughness, "", now.t_s, "A new surface is being cut.");
        }
        self.was_cutting = now.cutting;
        self.probes(&now).values_mut().for_each(|probe| probe.poll(flush, &mut now));
    }

    /// Whether a trace is coming in.
    pub(super) fn is_busy(&self) -> bool {
        self.probes.iter().flat_map(BTreeMap::values).any(Probe::is_busy)
    }

    fn probes(&mut self, now: &Finished<'_>) -> &mut BTreeMap<usize, Probe> {
        self.probes.get_or_insert_with(|| {
            let probes = now.setup.sources.iter().enumerate().filter_map(|(index, source)| {
                let channel = source.signals.iter().position(|&it| it == Signal::Displacement)?;
                Some((index, Probe::new(index, channel, source, now.t_s)))
            });
            probes.collect()
        })
    }
}
