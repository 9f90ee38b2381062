//! How high a level is with nothing cutting, at any spindle speed.
//!
//! A CNC changes its speed between cuts and gives no time to listen to each. But idling grows with
//! the speed, and a cut only adds to it. So the least that was ever seen at one speed bounds the
//! idle level at every other, and no stretch has to be known as idle.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

const CELLS_PER_OCTAVE: f64 = 6.0;
/// A slower spindle says nothing of a working one.
const LEAST_RPM: f64 = 30.0;
/// What was learned may double in this much idling, as when a pump is switched on for good.
const CREEP_S: f64 = 600.0;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct IdleLevel {
    /// By sixths of an octave of speed.
    least: Vec<(u8, f64)>,
    /// The speed is reported late, so each level waits to hear how low that may have been.
    #[serde(skip)]
    waiting: VecDeque<WaitingLevel>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
struct WaitingLevel {
    t_s: f64,
    level: f64,
    lowest_rpm: f64,
}

impl IdleLevel {
    pub(super) fn observe(&mut self, t_s: f64, level: f64, rpm: f64, lag_s: f64) {
        self.waiting.iter_mut().for_each(|heard| heard.lowest_rpm = heard.lowest_rpm.min(rpm));
        self.waiting.push_back(WaitingLevel { t_s, level, lowest_rpm: rpm });
        while let Some(heard) = self.waiting.front().copied().filter(|it| t_s - it.t_s >= lag_s) {
            self.waiting.pop_front();
            if heard.lowest_rpm >= LEAST_RPM {
                let cell = cell(heard.lowest_rpm) as u8;
                match self.least.iter_mut().find(|(known, _)| *known == cell) {
                    Some((_, least)) => *least = least.min(heard.level),
                    None => self.least.push((cell, heard.level)),
                }
            }
        }
    }

    /// Called for each `step_s` in which the spindle turns and nothing cuts.
    pub(super) fn creep(&mut self, step_s: f64) {
        let factor = (step_s / CREEP_S).exp2();
        // A speed that never comes again must not overflow.
        self.least.iter_mut().for_each(|(_, least)| *least = (*least * factor).min(1e30));
    }

    /// The most that idling can be at `rpm`, if it rises with no more than this power of the speed.
    pub(super) fn at(&self, rpm: f64, exponent: f64) -> Option<f64> {
        let here = cell(rpm).floor();
        let bound = |&(there, least): &(u8, f64)| {
            least * (exponent * (here - f64::from(there)).max(0.0) / CELLS_PER_OCTAVE).exp2()
        };
        self.least.iter().map(bound).reduce(f64::min)
    }
}

fn cell(rpm: f64) -> f64 {
    CELLS_PER_OCTAVE * rpm.max(1.0).log2()
}
