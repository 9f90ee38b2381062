//! One cut, while it runs and when it has ended.

use std::collections::VecDeque;

use lathewatch_config::ControlState;
use serde::{Deserialize, Serialize};

use super::profile::{Extent, Measure, Profile, Sample, middle};
use crate::monitor::{Baseline, Event, Moment, TICK_S};

pub(super) const TICKS_PER_SAMPLE: u64 = 5;
/// An hour. Beyond it, a cut is no operation of a part.
const MAX_SAMPLES: usize = 72_000;
/// The level of a noise is the median of this many ticks, which a step of the force does not move.
const NOISE_TICKS: usize = 21;
/// A cut cannot go unnoticed if it is this many times the level at which cuts are noticed...
const PLAIN_CLEARANCE: f32 = 2.0;
/// ...and lasts this long.
const PLAIN_S: f64 = 0.45;
/// With no force to go by, it must also outlast a knock of the turret and a ramp of the spindle.
const PLAIN_WITHOUT_FORCE_S: f64 = 0.9;

/// What came before a cut, since the last one or the change of tool.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Approach {
    /// For how long the program has run, with the spindle turning.
    pub(super) running_s: f64,
    /// Whether it was held on the way, if the control would have said so.
    pub(super) was_held: Option<bool>,
}

#[derive(Debug)]
pub(super) struct OpenCut {
    pub(super) pass: u64,
    pub(super) start_s: f64,
    pub(super) approach: Approach,
    pub(super) samples: Vec<Sample>,
    at: Extent,
    /// The last ticks of the vibration and the shaking.
    noises: [VecDeque<f32>; 2],
    clearances: Vec<f32>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct EndedCut {
    pub(super) pass: u64,
    pub(super) tool: Option<String>,
    pub(super) start_s: f64,
    pub(super) end_s: f64,
    pub(super) approach: Approach,
    pub(super) profile: Profile,
    /// It is long and strong enough to be noticed every time.
    pub(super) is_plain: bool,
    pub(super) alarms: Vec<Event>,
    pub(super) doubts: Vec<String>,
    /// Kept only while teaching.
    pub(super) baseline: Option<Baseline>,
}

impl OpenCut {
    pub(super) fn new(pass: u64, start_s: f64, approach: Approach) -> Self {
        let (samples, noises, clearances) = Default::default();
        Self { pass, start_s, approach, samples, at: Extent::NONE, noises, clearances }
    }

    /// Called at every tick. It takes a sample if one `is_due`.
    pub(super) fn step(
        &mut self,
        t_s: f64,
        now: &Moment,
        control: Option<&ControlState>,
        is_due: bool,
    ) {
        let seconds = t_s - self.start_s - self.at.seconds;
        let revolutions = now.rpm.filter(|&rpm| rpm > 0.0).map(|rpm| seconds * rpm / 60.0);
        self.at = self.at.plus(Extent { seconds, revolutions });
        for (ticks, level) in self.noises.iter_mut().zip([now.hiss, now.shake]) {
            ticks.extend(level.map(|it| it as f32));
            ticks
                .drain(..ticks.len().saturating_sub(if level.is_some() { NOISE_TICKS } else { 0 }));
        }
        if !is_due || self.samples.len() >= MAX_SAMPLES {
            return;
        }
        self.clearances.extend(now.clearance.map(|it| it as f32));
        let noise = |which: usize| {
            let ticks = Some(&self.noises[which]).filter(|it| 2 * it.len() > NOISE_TICKS)?;
            middle(ticks.iter().copied()).map(f64::from)
        };
        self.samples.push(Sample::new(self.at, |measure| match measure {
            Measure::Force => now.force_n,
            Measure::SpindleLoad => now.spindle_load_percent,
            Measure::Vibration => noise(0),
            Measure::Shake => noise(1),
            Measure::Speed => now.rpm,
            // Both from one report, so that they are equally late.
            Measure::Feed => Some(control?.feed_mm_per_min? / control?.rpm.or(now.rpm)?),
        }));
    }

    /// The drive has turned out to be ramping, which may have been the load of the last `span_s`.
    pub(super) fn forget_load(&mut self, span_s: f64) {
        let from_s = self.at.seconds - span_s;
        let recent = self.samples.iter_mut().rev().take_while(|it| it.at.seconds > from_s);
        recent.for_each(|sample| sample.forget(Measure::SpindleLoad));
    }

    /// Drops the samples after `end_s`. A cut is plain only if it also lasts `least_s`.
    pub(super) fn end(&mut self, end_s: f64, tool: Option<String>, least_s: f64) -> EndedCut {
        let seconds = (end_s - self.start_s).max(TICK_S);
        let kept = self.samples.partition_point(|it| it.at.seconds <= seconds).max(1);
        self.samples.truncate(kept);
        self.clearances.truncate(kept);
        let last = self.samples.last().map_or(self.at, |sample| sample.at);
        let revolutions = last.revolutions.map(|it| it * seconds / last.seconds.max(TICK_S));
        let clearance = middle(self.clearances.iter().copied());
        let profile = Profile::of(&self.samples, Extent { seconds, revolutions });
        let plain_s = if profile.has_force() { PLAIN_S } else { PLAIN_WITHOUT_FORCE_S };
        EndedCut {
            pass: self.pass,
            tool,
            start_s: self.start_s,
            end_s: self.start_s + seconds,
            approach: self.approach,
            profile,
            is_plain: seconds >= plain_s.max(least_s)
                && clearance.map_or(least_s == 0.0, |it| it >= PLAIN_CLEARANCE),
            alarms: Vec::new(),
            doubts: Vec::new(),
            baseline: None,
        }
    }
}

impl EndedCut {
    /// Of `pieces`, end to end.
    pub(super) fn profile_of(pieces: &[Self]) -> Profile {
        Profile::joined(pieces.iter().map(|cut| &cut.profile))
    }
}
