//! The state of the lathe at the present tick, which the checks read and never change.

use lathewatch_config::{Component, Job, Limits, Signal};

use super::{
    cutting::{Entry, Phase},
    forces::{Loads, ZeroedForces},
    health::Health,
    setup::LatheSetup,
    spindle::{Orders, Spindle},
};
use crate::{
    model::Cut,
    monitor::timebase::{HISTORY_S, Streams, TICKS_PER_POINT},
};

#[derive(Clone, Copy)]
pub(crate) struct Conditions<'a> {
    pub(crate) tick: u64,
    /// The end of this tick. Samples from later than this must not be read.
    pub(crate) t_s: f64,
    pub(crate) phase: Phase,
    /// A tool is cutting, or only the vibration could tell that one is.
    pub(crate) may_cut: bool,
    /// The same, and the vibration does not say that none is.
    pub(crate) seems_to_cut: bool,
    /// For how long nothing has happened that makes the machine ring.
    pub(crate) settled_s: f64,
    /// A tool has entered at this tick.
    pub(crate) entry: Option<Entry>,
    /// Whether what began with the pass began with a tool, and not perhaps with the spindle.
    pub(crate) entry_is_sure: bool,
    pub(crate) rpm: Option<f64>,
    /// Whether `rpm` comes from a channel, and not from the settings.
    pub(crate) rpm_measured: bool,
    /// The speed is only typed, and its lines have not yet been looked for in this cut.
    pub(crate) speed_is_awaited: bool,
    pub(crate) orders: Orders<'a>,
    /// The tool's distance from the headstock.
    pub(crate) x_mm: Option<f64>,
    /// False if the samples began in this pass, so that the sensor's own zero had to do.
    pub(crate) zeroed: bool,
    /// By the job, or because both have been seen to cut in this pass.
    pub(crate) two_tools: bool,
    pub(crate) setup: &'a LatheSetup,
    pub(crate) limits: &'a Limits,
    /// The job's model, if there is a job.
    pub(crate) cut: Option<&'a Cut>,
    pub(crate) streams: &'a Streams,
    pub(crate) health: &'a Health,
    pub(crate) spindle: &'a Spindle,
    pub(crate) forces: &'a ZeroedForces,
}

impl<'a> Conditions<'a> {
    pub(crate) fn job(&self) -> Option<&'a Job> {
        self.setup.job.as_ref()
    }

    /// For how long the spindle has kept its speed.
    pub(crate) fn even_s(&self) -> f64 {
        self.spindle.evenness.even_s(self.t_s)
    }

    /// For how long a cut has been free of entries, shoulders and exits.
    pub(crate) fn steady_s(&self) -> f64 {
        if self.may_cut { self.settled_s } else { 0.0 }
    }

    /// A file is a cut until it shows otherwise. A live lathe is mostly found idle, with its pumps
    /// running.
    pub(crate) fn is_taken_to_cut(&self) -> bool {
        self.phase != Phase::Idle || self.setup.is_file()
    }

    /// The mean force that a force channel's vibration is set against.
    pub(crate) fn load_n(&self, signal: Signal) -> Option<f32> {
        load_among(&self.forces.loads, signal)
    }

    /// The same for spectra of the last second, which still hold the cut when the tool has left it.
    pub(crate) fn recent_load_n(&self, signal: Signal) -> Option<f32> {
        let load_n = self.load_n(signal)?;
        Some(
            load_among(&self.forces.mean_of_windows(1.0), signal).map_or(load_n, |n| n.max(load_n)),
        )
    }

    /// Why a channel gives nothing to judge, for one that does not.
    pub(crate) fn trouble_with(&self, signal: Signal) -> String {
        let channel = self.streams.channel(signal);
        if let Some(outage) = channel.and_then(|channel| channel.stream.outage(self.t_s)) {
            return outage;
        }
        let mut gauges = self.forces.gauges.iter();
        let trouble = match self.health.of(signal) {
            Some(health) if health.is_stuck => "shows a flat line",
            Some(health) if health.is_clipping() => "is clipping",
            _ if gauges.any(|it| it.signal() == signal && it.drift.fast.n_per_s.is_some()) => {
                "drifts"
            }
            _ => "lacks usable samples",
        };
        format!("{signal} {trouble}")
    }

    pub(crate) fn is_time_to_publish(&self) -> bool {
        self.tick.is_multiple_of(TICKS_PER_POINT)
    }

    /// For what is published at `every` such time in a cut, and once a second out of it.
    pub(crate) fn is_turn_to_publish(&self, every: u64) -> bool {
        let every = if self.phase == Phase::Idle { 10 } else { every };
        self.tick.is_multiple_of(every * TICKS_PER_POINT)
    }

    /// The speed, if it is known and the spindle turns.
    pub(crate) fn cutting_rpm(&self) -> Option<f64> {
        self.rpm.filter(|rpm| *rpm >= 1.0)
    }

    pub(crate) fn feed_mm_per_s(&self) -> Option<f64> {
        Some(self.job()?.feed_mm_per_rev * self.cutting_rpm()? / 60.0)
    }

    /// How long the leading tool is alone at an entry or a shoulder.
    pub(crate) fn lead_s(&self) -> f64 {
        self.feed_mm_per_s().map_or(0.0, |feed| self.setup.passes.tool_lead_mm / feed)
    }

    /// The time after which the force repeats: a revolution, or a stroke of vibration turning.
    pub(crate) fn cycle_s(&self) -> Option<f64> {
        let even_s = 60.0 / self.cutting_rpm()? * self.cycle_revs();
        // The measured speed lags behind one that changes, and the angle does not.
        let changes = self.rpm_measured && self.even_s() < HISTORY_S;
        let began_s =
            changes.then(|| self.spindle.angle.earlier_s(self.t_s, self.cycle_revs())).flatten();
        Some(
            began_s
                .map_or(even_s, |began_s| (self.t_s - began_s).clamp(even_s / 2.0, 2.0 * even_s)),
        )
    }

    pub(crate) fn cycle_revs(&self) -> f64 {
        self.orders.oscillation.map_or(1.0, f64::recip)
    }
}

fn load_among(loads: &Loads, signal: Signal) -> Option<f32> {
    /// A component that is small by the tool's angles still picks up this share of the others.
    const CROSSTALK: f64 = 0.3;
    let Signal::Force(side, _) = signal else { return None };
    let forces = Component::ALL.into_iter().filter_map(|each| loads.get(side, each));
    let largest_n = forces.map(f64::abs).fold(0.0, f64::max);
    Some(loads.of(signal)?.abs().max(CROSSTALK * largest_n) as f32)
}
