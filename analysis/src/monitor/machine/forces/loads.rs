//! The six forces of two tools, of which any may be unmeasured.

use std::collections::BTreeMap;

use lathewatch_config::{Component, Side, Signal};

use crate::monitor::{event::significant, timebase::Mean};

/// A tool that bears less than this share of the other's radial force is out of the cut.
const ENGAGED_SHARE: f64 = 0.05;
/// A force below this is noise, and so is a component below this share of the tangential one.
const LEAST_N: f64 = 1.0;
const LEAST_RATIO: f64 = 0.02;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Loads([[Option<f64>; 3]; 2]);

impl Loads {
    pub(crate) fn get(&self, side: Side, component: Component) -> Option<f64> {
        self.0[side as usize][component as usize]
    }

    pub(crate) fn of(&self, signal: Signal) -> Option<f64> {
        let Signal::Force(side, component) = signal else { return None };
        self.get(side, component)
    }

    pub(crate) fn set(&mut self, side: Side, component: Component, force_n: Option<f64>) {
        self.0[side as usize][component as usize] = force_n;
    }

    pub(crate) fn iter(self) -> impl Iterator<Item = (Side, Component, f64)> {
        Side::ALL.into_iter().flat_map(move |side| {
            let measured = move |component| Some((side, component, self.get(side, component)?));
            Component::ALL.into_iter().filter_map(measured)
        })
    }

    /// The resultant of what is measured on one tool.
    pub(crate) fn resultant_n(&self, side: Side) -> Option<f64> {
        let squares = self.0[side as usize].iter().flatten().map(|force| force * force);
        squares.reduce(|a, b| a + b).map(f64::sqrt)
    }

    /// The resultant on the more heavily loaded tool.
    pub(crate) fn strongest_n(&self) -> Option<f64> {
        Side::ALL.into_iter().filter_map(|side| self.resultant_n(side)).reduce(f64::max)
    }

    /// The radial forces, front and rear.
    pub(crate) fn radial_pair(&self) -> Option<(f64, f64)> {
        self.get(Side::Front, Component::Radial).zip(self.get(Side::Rear, Component::Radial))
    }

    /// Radial force, rear less front.
    pub(crate) fn difference_n(&self) -> Option<f64> {
        self.radial_pair().map(|(front, rear)| rear - front)
    }

    /// Whether both tools bear a radial load.
    pub(crate) fn both_engaged(&self) -> bool {
        self.radial_pair().is_some_and(|(front, rear)| {
            front.min(rear) > (ENGAGED_SHARE * front.max(rear)).max(LEAST_N)
        })
    }

    /// How many times `other` these forces hold, in its direction.
    pub(crate) fn times(&self, other: &Self) -> Option<f64> {
        let pairs = || other.iter().filter_map(|(s, c, n)| Some((self.get(s, c)?, n)));
        let times =
            pairs().map(|(own, n)| own * n).sum::<f64>() / pairs().map(|(_, n)| n * n).sum::<f64>();
        times.is_finite().then_some(times)
    }

    /// Moves each force that is measured by `share` of the way to that of `other`.
    pub(crate) fn approach(&mut self, other: &Self, share: f64) {
        for (side, component, force_n) in other.iter() {
            let own_n = self.get(side, component).unwrap_or(force_n);
            self.set(side, component, Some(own_n + share * (force_n - own_n)));
        }
    }

    /// A component over the tangential force, which changes with the edge and not with the cut.
    pub(crate) fn ratio(&self, side: Side, component: Component) -> Option<f64> {
        let tangential =
            self.get(side, Component::Tangential).filter(|force| force.abs() > LEAST_N)?;
        Some((self.get(side, component)? / tangential).abs()).filter(|ratio| *ratio > LEAST_RATIO)
    }

    /// Each force less the same force of `other`, where both are measured.
    pub(crate) fn less(&self, other: &Self) -> Self {
        let each = |side, component| Some(self.get(side, component)? - other.get(side, component)?);
        Self(Side::ALL.map(|side| Component::ALL.map(|component| each(side, component))))
    }

    pub(crate) fn by_signal(&self) -> BTreeMap<Signal, f64> {
        self.iter().map(|(s, c, force)| (Signal::Force(s, c), significant(force))).collect()
    }
}

/// The running mean of each force.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct MeanLoads([[Mean; 3]; 2]);

impl MeanLoads {
    pub(crate) fn add(&mut self, loads: &Loads) {
        for (mean, force) in self.0.as_flattened_mut().iter_mut().zip(loads.0.as_flattened()) {
            mean.add(*force);
        }
    }

    pub(crate) fn merge(&mut self, other: &Self) {
        for (mean, other) in self.0.as_flattened_mut().iter_mut().zip(other.0.as_flattened()) {
            mean.merge(*other);
        }
    }

    pub(crate) fn get(&self) -> Loads {
        Loads(self.0.map(|tool| tool.map(Mean::get)))
    }
}
