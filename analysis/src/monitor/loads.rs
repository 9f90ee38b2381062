//! The six forces of two tools, of which any may be unmeasured.

use std::collections::BTreeMap;

use lathewatch_config::{Component, Side, Signal};

use super::{event::significant, level::Mean};

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Loads([[Option<f64>; 3]; 2]);

impl Loads {
    pub(super) fn get(&self, side: Side, component: Component) -> Option<f64> {
        self.0[side as usize][component as usize]
    }

    pub(super) fn of(&self, signal: Signal) -> Option<f64> {
        let Signal::Force(side, component) = signal else { return None };
        self.get(side, component)
    }

    pub(super) fn set(&mut self, side: Side, component: Component, force_n: Option<f64>) {
        self.0[side as usize][component as usize] = force_n;
    }

    pub(super) fn iter(self) -> impl Iterator<Item = (Side, Component, f64)> {
        Side::ALL.into_iter().flat_map(move |side| {
            let measured = move |component| Some((side, component, self.get(side, component)?));
            Component::ALL.into_iter().filter_map(measured)
        })
    }

    /// The resultant of what is measured on one tool.
    pub(super) fn resultant_n(&self, side: Side) -> Option<f64> {
        let squares = self.0[side as usize].iter().flatten().map(|force| force * force);
        squares.reduce(|a, b| a + b).map(f64::sqrt)
    }

    /// The resultant on the more heavily loaded tool.
    pub(super) fn strongest_n(&self) -> Option<f64> {
        Side::ALL.into_iter().filter_map(|side| self.resultant_n(side)).reduce(f64::max)
    }

    /// The radial forces, front and rear.
    pub(super) fn radial_pair(&self) -> Option<(f64, f64)> {
        self.get(Side::Front, Component::Radial).zip(self.get(Side::Rear, Component::Radial))
    }

    /// Radial force, rear less front.
    pub(super) fn difference_n(&self) -> Option<f64> {
        self.radial_pair().map(|(front, rear)| rear - front)
    }

    /// A component over the tangential force, which changes with the edge and not with the cut.
    pub(super) fn ratio(&self, side: Side, component: Component) -> Option<f64> {
        let tangential = self.get(side, Component::Tangential).filter(|force| force.abs() > 1.0)?;
        Some((self.get(side, component)? / tangential).abs()).filter(|ratio| *ratio > 0.02)
    }

    /// Each force less the same force of `other`, where both are measured.
    pub(super) fn less(&self, other: &Self) -> Self {
        let each = |side, component| Some(self.get(side, component)? - other.get(side, component)?);
        Self(Side::ALL.map(|side| Component::ALL.map(|component| each(side, component))))
    }

    pub(super) fn by_signal(&self) -> BTreeMap<Signal, f64> {
        self.iter().map(|(s, c, force)| (Signal::Force(s, c), significant(force))).collect()
    }
}

/// The running mean of each force.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct MeanLoads([[Mean; 3]; 2]);

impl MeanLoads {
    pub(super) fn add(&mut self, loads: &Loads) {
        for (mean, force) in self.0.as_flattened_mut().iter_mut().zip(loads.0.as_flattened()) {
            mean.add(*force);
        }
    }

    pub(super) fn merge(&mut self, other: &Self) {
        for (mean, other) in self.0.as_flattened_mut().iter_mut().zip(other.0.as_flattened()) {
            mean.merge(*other);
        }
    }

    pub(super) fn get(&self) -> Loads {
        Loads(self.0.map(|tool| tool.map(Mean::get)))
    }
}
