//! The level stretches of a cut, which are compared to see what has changed for good.

use std::collections::VecDeque;

use lathewatch_config::Side;

use crate::{
    monitor::{
        machine::{Conditions, Loads},
        timebase::{HISTORY_S, Mean},
        tuning::tuning,
    },
    signal::median,
};

tuning! {
    LevelsTuning {
        /// The cut is read in slices of whole windows, each at least this long.
        slice_s: f64 = 0.15,
        /// A level outlasts the revolutions by which one of two tools meets a shoulder first...
        level_revs: f64 = 5.0,
        /// ...and no slice of it is further from its mean than this share.
        level_share: f64 = 0.07,
        /// An edge that crumbles is gone within this many revolutions. Wear takes thousands.
        crumbling_revs: f64 = 25.0,
        /// The roughness of a force is a median of this many runs of samples, which leaves out a
        /// knock or a gap...
        runs: usize = 7,
        /// ...each of this many.
        run_len: usize = 64,
        /// The sensor's own is that of this many idle slices, less the newest two, which may hold
        /// the entry.
        idle_slices: usize = 7,
    }
}

#[derive(Clone, Copy, Debug)]
struct Slice {
    loads: Loads,
    peaks: Loads,
    /// Of each tool, from sample to sample, in N squared.
    roughness: [Option<f64>; 2],
    rpm: Option<f64>,
}

/// A stretch in which no tool's force changes.
#[derive(Clone, Copy, Debug)]
pub(super) struct Plateau {
    pub(super) loads: Loads,
    pub(super) peak_n: [f64; 2],
    /// What the cut adds to the sensor's own noise, where it is the greater part.
    pub(super) roughness_n: [Option<f64>; 2],
    /// If it is measured.
    pub(super) rpm: Option<f64>,
}

/// The cut as it is now, and as it was a moment ago.
pub(super) struct Change {
    pub(super) before: Plateau,
    pub(super) after: Plateau,
    /// The highest on each tool in between.
    pub(super) spikes: [Spike; 2],
}

/// The peak of one slice.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Spike {
    pub(super) peak_n: f64,
    /// The highest mean of that slice and its neighbours. An edge that goes on to crumble may
    /// later bear more than its spike.
    pub(super) level_n: f64,
}

impl Spike {
    fn higher(self, other: Self) -> Self {
        if other.peak_n - other.level_n > self.peak_n - self.level_n { other } else { self }
    }
}

#[derive(Debug, Default)]
pub(super) struct Plateaus {
    /// Each slice, with the plateau that ends in it. The newest is last.
    slices: VecDeque<(Slice, Option<Plateau>)>,
    plateau_len: usize,
    sliced_s: f64,
    /// The roughness of the last idle slices, the newest first.
    idle: VecDeque<[Option<f64>; 2]>,
}

impl Plateaus {
    /// Called at every tick. Returns whether there is a new slice of the pass.
    pub(super) fn step(&mut self, now: &Conditions<'_>, is_in_pass: bool) -> bool {
        let forces = now.forces;
        let span_s = (TUNING.slice_s / forces.window_s).ceil() * forces.window_s;
        if forces.gauges.is_empty() || now.t_s - self.sliced_s < span_s {
            return false;
        }
        self.sliced_s = now.t_s;
        let roughness = Side::ALL.map(|side| roughness(now, side));
        if !is_in_pass {
            self.slices.clear();
            self.idle.truncate(TUNING.idle_slices - 1);
            self.idle.push_front(roughness);
            return false;
        }
        let turn_s = now.cutting_rpm().map_or(forces.window_s, |rpm| 60.0 / rpm).min(HISTORY_S);
        let count = |seconds: f64| (seconds / span_s).ceil() as usize;
        self.plateau_len = 1 + count(TUNING.level_revs * turn_s + now.lead_s().min(60.0));
        let kept = 2 * self.plateau_len + count(TUNING.crumbling_revs * turn_s);
        self.slices.drain(..self.slices.len().saturating_sub(kept));
        let peaks = forces.each(|gauge| gauge.peak_n(0.0, span_s + 0.01));
        let rpm = now.rpm.filter(|_| now.rpm_measured);
        let slice = Slice { loads: forces.mean(0.0, span_s), peaks, roughness, rpm };
        self.slices.push_back((slice, None));
        let (plateau, last) = (self.newest_plateau(), self.slices.len() - 1);
        self.slices[last].1 = plateau;
        true
    }

    /// To the plateau that ends now, from each earlier one, the nearest first.
    pub(super) fn changes(&self) -> impl Iterator<Item = Change> {
        let after = self.slices.back().and_then(|(_, plateau)| *plateau);
        let mut spikes = [Spike::default(); 2];
        let earlier = self.slices.iter().enumerate().rev().skip(self.plateau_len);
        earlier.filter_map(move |(index, (slice, before))| {
            let change = before.zip(after).map(|(before, after)| Change { before, after, spikes });
            let around = self.slices.range(index.saturating_sub(1)..=index + 1);
            let level_n = around.map(|(slice, _)| &slice.loads).fold([0.0; 2], higher);
            let peak_n = higher([0.0; 2], &slice.peaks);
            spikes =
                [0, 1].map(|n| spikes[n].higher(Spike { peak_n: peak_n[n], level_n: level_n[n] }));
            change
        })
    }

    fn newest_plateau(&self) -> Option<Plateau> {
        let first = self.slices.len().checked_sub(self.plateau_len)?;
        let slices = || self.slices.range(first..).map(|(slice, _)| slice);
        let mut loads = Loads::default();
        for (n, slice) in slices().enumerate() {
            loads.approach(&slice.loads, 1.0 / (n + 1) as f64);
        }
        // A tool that does not cut shows only noise.
        let least_n = TUNING.level_share * loads.strongest_n()?;
        let is_level = |slice: &Slice| {
            let off = slice.loads.less(&loads);
            slice.loads.iter().count() == loads.iter().count()
                && Side::ALL.into_iter().all(|side| {
                    let size_n = loads.resultant_n(side).map(|n| n.max(least_n));
                    off.resultant_n(side) <= size_n.map(|n| TUNING.level_share * n)
                })
        };
        let roughness_n = [0, 1].map(|side| {
            let mean: Mean = slices().filter_map(|slice| slice.roughness[side]).collect();
            let idle =
                self.idle.iter().skip(2).filter_map(|it| it[side]).collect::<Mean>().get()?;
            Some(mean.get()? - idle).filter(|added| *added > idle).map(f64::sqrt)
        });
        slices().all(is_level).then(|| Plateau {
            loads,
            peak_n: slices().map(|slice| &slice.peaks).fold([0.0; 2], higher),
            roughness_n,
            rpm: slices().next_back().and_then(|slice| slice.rpm),
        })
    }
}

fn higher(most_n: [f64; 2], loads: &Loads) -> [f64; 2] {
    Side::ALL.map(|side| most_n[side as usize].max(loads.resultant_n(side).unwrap_or(0.0)))
}

/// The mean square of second differences, which leave out hum and the waves of the blank.
fn roughness(now: &Conditions<'_>, side: Side) -> Option<f64> {
    let of_channel = |signal| {
        let channel = now.streams.channel(signal)?;
        let end = channel.number_at(now.t_s);
        let span = channel.span(end.checked_sub((TUNING.runs * TUNING.run_len) as u64)?..end)?;
        let mut runs = [0.0; TUNING.runs];
        for (sum, run) in runs.iter_mut().zip(span.samples.chunks(TUNING.run_len)) {
            *sum = run.windows(3).map(|it| (it[0] - 2.0 * it[1] + it[2]).powi(2)).sum::<f32>();
        }
        Some(f64::from(median(&mut runs)) / TUNING.run_len as f64)
    };
    let gauges = now.forces.gauges.iter().filter(|gauge| gauge.side == side);
    gauges.map(|gauge| of_channel(gauge.signal())).reduce(|a, b| Some(a? + b?))?
}
