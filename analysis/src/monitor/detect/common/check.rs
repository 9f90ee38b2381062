//! What the monitor asks of every check.

use std::fmt::Debug;

use lathewatch_config::{Component, Side, Signal};

use super::finding::Reporter;
use crate::monitor::{
    learn::{Baseline, Learned, Residuals},
    machine::{Conditions, Gauge, Loads, PassRecord, Spectra},
    summary::{BandView, PassSummary},
    timebase::Stream,
};

/// All that a check may look at.
#[derive(Clone, Copy)]
pub(crate) struct Observed<'a> {
    pub(crate) now: &'a Conditions<'a>,
    pub(crate) spectra: &'a Spectra,
    /// The pass under way.
    pub(crate) pass: Option<&'a PassRecord>,
    /// The vibration of a good cut like this one.
    pub(crate) baseline: Option<&'a Baseline>,
}

/// A pass that has ended, and what is kept from one pass to the next.
pub(crate) struct EndedPass<'a> {
    pub(crate) summary: &'a mut PassSummary,
    /// Its steady forces, if they had a zero and sound sensors. Others would spoil what is learned.
    pub(crate) loads: Option<Loads>,
    pub(crate) learned: &'a mut Learned,
    pub(crate) residuals: &'a mut Residuals,
}

/// Whether a check could judge this moment of the cut.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Coverage {
    /// The set-up does not call for it.
    NotNeeded,
    /// It has looked. Whatever it found, it has reported.
    Judged,
    /// It needs a longer steady stretch.
    Pending,
    /// It has seen something that it can neither confirm nor explain. The sentence says what would
    /// settle it.
    Doubt(String),
    /// It could not look, for this cause.
    Unseen(String),
}

/// What the checks have measured, for the page and the pass's summary.
#[derive(Debug, Default)]
pub(crate) struct Figures {
    pub(crate) runout_um: Option<f64>,
    pub(crate) ovality_um: Option<f64>,
    pub(crate) first_tool: Option<Side>,
    pub(crate) has_lost_a_tool: bool,
    pub(crate) chip_breaking_percent: Option<f64>,
    pub(crate) bands: Vec<BandView>,
    /// Why no channel can show chatter.
    pub(crate) chatter_blind: Option<String>,
}

pub(crate) trait Check: Debug + Send + Sync {
    /// Asked ten times a second during a cut. A pass is good only if every check has judged it.
    fn coverage(&self, seen: &Observed<'_>) -> Coverage;

    /// Called at every tick, in a pass or not.
    fn tick(&mut self, _seen: &Observed<'_>, _out: &mut dyn Reporter) {}

    /// Called between ticks with the newest `count` frames of a stream, for what cannot wait.
    fn samples(
        &mut self,
        _now: &Conditions<'_>,
        _stream: &Stream,
        _count: u64,
        _out: &mut dyn Reporter,
    ) {
    }

    fn begin_pass(&mut self, _seen: &Observed<'_>, _out: &mut dyn Reporter) {}

    fn end_pass(
        &mut self,
        _now: &Conditions<'_>,
        _ended: &mut EndedPass<'_>,
        _out: &mut dyn Reporter,
    ) {
    }

    fn figures(&self, _figures: &mut Figures) {}

    /// The channel on which it sees chatter, which proves that a tool is cutting.
    fn chatter_on(&self) -> Option<Signal> {
        None
    }

    /// Whether it sees anything that only a cut can make.
    fn proves_a_cut(&self) -> bool {
        self.chatter_on().is_some()
    }
}

impl Coverage {
    /// For a check that reads the forces that `reads` picks, where there are any.
    pub(crate) fn of_forces(now: &Conditions<'_>, reads: impl Fn(&Gauge) -> bool) -> Self {
        let mut signals =
            now.forces.gauges.iter().filter(|it| reads(it)).map(Gauge::signal).peekable();
        if signals.peek().is_none() {
            return Self::NotNeeded;
        }
        let lacking = signals.find(|&signal| now.forces.loads.of(signal).is_none());
        lacking.map_or(Self::Judged, |signal| Self::Unseen(now.trouble_with(signal)))
    }

    /// For a check that reads the radial force of each tool that cuts.
    pub(crate) fn of_radial_forces(now: &Conditions<'_>) -> Self {
        let sides = if now.two_tools { &Side::ALL[..] } else { &[Side::Front] };
        if sides.iter().any(|&side| now.forces.gauge(side, Component::Radial).is_none()) {
            return Self::NotNeeded;
        }
        Self::of_forces(now, |it| it.component == Component::Radial && sides.contains(&it.side))
    }

    /// Judged only once the check `has_looked`.
    pub(crate) fn once(self, has_looked: bool) -> Self {
        if self == Self::Judged && !has_looked { Self::Pending } else { self }
    }

    pub(crate) fn needed_if(self, is_needed: bool) -> Self {
        if is_needed { self } else { Self::NotNeeded }
    }
}
