//! A tool's wear, as the slow rise of its load from part to part.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use super::profile::middle;
use crate::monitor::tuning;

tuning! {
    LifeTuning {
        /// The load is the median of this many parts, so that one hard blank is no wear.
        recent: usize = 7,
        /// No fewer are judged.
        fewest: usize = 5,
        /// A trend is fitted to no more parts than this...
        kept: usize = 200,
        /// ...and believed if its slope is this many times its own standard error.
        errors: f64 = 3.0,
        /// This many parts in a row, each lighter by this factor than those before, show a new edge.
        fresh_parts: usize = 3,
        fresh_fall: f32 = 0.85,
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct ToolLife {
    /// Made since the edge was new, or else since it was taught.
    pub(super) parts: u64,
    /// Its load in each of the last parts, over the taught one.
    loads: VecDeque<f32>,
}

impl ToolLife {
    pub(super) fn add(&mut self, load: f64) {
        self.parts += 1;
        self.loads.push_back(load as f32);
        self.loads.drain(..self.loads.len().saturating_sub(TUNING.kept));
        let fresh_from = self.loads.len().saturating_sub(TUNING.fresh_parts);
        let before = self.loads.range(..fresh_from).rev().take(TUNING.recent).copied();
        // Only an edge that had worn can be told from a new one.
        let worn = middle(before).filter(|it| it * TUNING.fresh_fall > 1.0);
        if worn.is_some_and(|worn| {
            self.loads.range(fresh_from..).all(|it| *it < TUNING.fresh_fall * worn)
        }) {
            self.loads.drain(..fresh_from);
            self.parts = self.loads.len() as u64;
        }
    }

    /// The rise of its load, once there are parts enough to tell.
    pub(super) fn percent(&self) -> Option<f64> {
        self.load().filter(|_| self.loads.len() >= TUNING.fewest).map(|load| 100.0 * (load - 1.0))
    }

    /// What the limits of its cuts are widened by.
    pub(super) fn factor(&self) -> f64 {
        // An edge near its end wears faster than the median of many parts can follow.
        let lately = middle(self.loads.iter().rev().take(TUNING.fresh_parts).copied());
        let loads = lately.map(f64::from).into_iter().chain(self.load());
        loads.filter(|_| self.loads.len() >= TUNING.fresh_parts).fold(1.0, f64::max)
    }

    /// Until the rise is `limit_percent`, if the load has a clear trend.
    pub(super) fn parts_left(&self, limit_percent: f64) -> Option<u64> {
        if self.percent()? >= limit_percent {
            return Some(0);
        }
        let count = self.loads.len() as f64;
        let points = self
            .loads
            .iter()
            .enumerate()
            .map(|(at, it)| (at as f64 - (count - 1.0) / 2.0, f64::from(*it)));
        let mean = points.clone().map(|(_, load)| load).sum::<f64>() / count;
        let moment = points.clone().map(|(at, _)| at * at).sum::<f64>();
        let slope = points.clone().map(|(at, load)| at * load).sum::<f64>() / moment;
        let scatter = points.map(|(at, load)| (load - mean - slope * at).powi(2)).sum::<f64>()
            / (count - 2.0);
        let is_clear =
            self.loads.len() > TUNING.recent && slope > TUNING.errors * (scatter / moment).sqrt();
        let now = mean + slope * (count - 1.0) / 2.0;
        is_clear.then(|| ((1.0 + limit_percent / 100.0 - now) / slope).max(0.0) as u64)
    }

    fn load(&self) -> Option<f64> {
        middle(self.loads.iter().rev().take(TUNING.recent).copied()).map(f64::from)
    }
}
