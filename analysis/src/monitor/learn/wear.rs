//! Tool wear, from the rise of radial and axial over tangential force from pass to pass.
//!
//! On published cuts in H13 steel, the two ratios rose by 23 % on average at 0.1 mm of flank wear
//! and by 104 % at 0.3 mm.

use lathewatch_config::{Component, Job, Side};
use serde::{Deserialize, Serialize};

use crate::monitor::{machine::Loads, timebase::Mean};

/// Ratios that fall by this much belong to a fresh edge that nobody noted.
const FRESH_PERCENT: f64 = -15.0;

/// One tool's force ratios when it was new.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct WearTrend {
    /// Depth, feed and speed: the ratios mean nothing at others.
    cut: Option<[f64; 3]>,
    radial_ratio: Option<f64>,
    axial_ratio: Option<f64>,
    passes: u64,
    last_percent: f64,
}

impl WearTrend {
    /// Takes a pass's mean forces, and returns the rise since the tool was new.
    pub(crate) fn add(&mut self, side: Side, loads: &Loads, job: Option<&Job>) -> Option<Wear> {
        let new = Self {
            cut: job.map(|job| [job.depth_mm, job.feed_mm_per_rev, job.spindle_rpm]),
            radial_ratio: loads.ratio(side, Component::Radial),
            axial_ratio: loads.ratio(side, Component::Axial),
            passes: 0,
            last_percent: 0.0,
        };
        new.radial_ratio.or(new.axial_ratio)?;
        let percent = self.rise_percent(&new).filter(|p| *p > FRESH_PERCENT && self.cut == new.cut);
        if percent.is_none() {
            *self = new;
        }
        let percent = percent.unwrap_or(0.0);
        self.passes = self.passes.saturating_add(1);
        let before_percent = std::mem::replace(&mut self.last_percent, percent);
        Some(Wear { side, percent, before_percent, passes: self.passes })
    }

    /// A change of depth moves the two ratios opposite ways, and counts as no change.
    fn rise_percent(&self, now: &Self) -> Option<f64> {
        let rises = [(now.radial_ratio, self.radial_ratio), (now.axial_ratio, self.axial_ratio)]
            .map(|(now, new)| Some(100.0 * (now? / new? - 1.0)));
        match rises {
            [Some(radial), Some(axial)] if radial * axial < 0.0 => Some(0.0),
            _ => rises.into_iter().flatten().collect::<Mean>().get(),
        }
    }
}

/// The rise of a tool's force ratios since it was new.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Wear {
    pub(crate) side: Side,
    pub(crate) percent: f64,
    /// The same after the pass before.
    pub(crate) before_percent: f64,
    pub(crate) passes: u64,
}
