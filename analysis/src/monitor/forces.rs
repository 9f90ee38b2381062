//! Zeroed forces, tick by tick.

use lathewatch_config::{Component, Side, Signal};

/// One value for each force that is measured.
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
}
