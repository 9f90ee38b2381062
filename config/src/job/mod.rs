//! `[job]`: the part, the tools and the cut.

mod limits;
mod material;
mod shaft;
mod tool;

use std::f64::consts::PI;

use serde::{Deserialize, Serialize};

pub use self::{limits::*, material::*, shaft::*, tool::*};
use crate::{Components, Findings};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Job {
    /// Baselines and wear trends are kept under this name.
    #[serde(default = "Job::default_name")]
    pub name: String,
    #[serde(default)]
    pub tools: Tools,
    pub spindle_rpm: f64,
    /// The carriage's feed, which two tools may share.
    pub feed_mm_per_rev: f64,
    /// The whole depth, which two tools may share.
    pub depth_mm: f64,
    /// Where the cut begins, from the headstock. Default: the far end of the shaft.
    pub start_mm: Option<f64>,
    /// Where the cut ends, from the headstock.
    #[serde(default)]
    pub end_mm: f64,
    pub shaft: Shaft,
    #[serde(default)]
    pub tool: Tool,
    /// Measured force laws, in place of the material's.
    #[serde(default)]
    pub forces: Components<Option<ForceLaw>>,
    #[serde(default)]
    pub limits: Limits,
    pub vibration_turning: Option<VibrationTurning>,
}

/// How many tools cut, and how they share the work.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Tools {
    #[default]
    Single,
    /// Both cut the full depth at half the feed.
    FeedDivision,
    /// Each cuts half the depth at the full feed.
    DepthDivision,
}

/// A programmed oscillation of the feed that breaks the chip.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct VibrationTurning {
    /// Whole cycles in a revolution.
    pub cycles: u32,
    /// Time going in over time coming out.
    pub asymmetry: f64,
}

impl VibrationTurning {
    /// Oscillations a revolution. The fraction puts each peak against the last turn's trough.
    pub fn order(&self) -> f64 {
        f64::from(self.cycles) + 1.0 / (self.asymmetry + 1.0)
    }
}

impl Job {
    fn default_name() -> String {
        "job".to_owned()
    }

    /// A steel shaft of 20 x 500 mm between centres, the published optimum for two tools.
    pub fn reference(tools: Tools) -> Self {
        Self {
            name: "rod-20x500".to_owned(),
            tools,
            spindle_rpm: 1400.0,
            feed_mm_per_rev: 0.157,
            depth_mm: 0.3,
            start_mm: None,
            end_mm: 0.0,
            shaft: Shaft::plain(20.0, 500.0, Mounting::Centres),
            tool: Tool::default(),
            forces: Components::default(),
            limits: Limits::default(),
            vibration_turning: None,
        }
    }

    pub fn start_mm(&self) -> f64 {
        self.start_mm.unwrap_or(self.shaft.length_mm)
    }

    pub fn speed_m_per_min(&self) -> f64 {
        PI * self.shaft.diameter_mm * self.spindle_rpm / 1000.0
    }

    /// The depth that each tool takes.
    pub fn tool_depth_mm(&self) -> f64 {
        self.depth_mm / if self.tools == Tools::DepthDivision { 2.0 } else { 1.0 }
    }

    /// The feed that each tool takes.
    pub fn tool_feed_mm_per_rev(&self) -> f64 {
        self.feed_mm_per_rev / if self.tools == Tools::FeedDivision { 2.0 } else { 1.0 }
    }

    /// The measured laws where there are any, else the material's at this tool's edge angle.
    pub fn force_laws(&self) -> Components<ForceLaw> {
        let handbook = self.shaft.material.force_laws(self.tool.major_edge_angle_deg);
        Components::from_fn(|component| self.forces[component].unwrap_or(handbook[component]))
    }

    pub fn check(&self, found: &mut Findings) {
        found.range("spindle_rpm", self.spindle_rpm, 1.0..=30_000.0);
        found.range("feed_mm_per_rev", self.feed_mm_per_rev, 0.001..=10.0);
        found.range("depth_mm", self.depth_mm, 0.001..=50.0);
        found.within("shaft", |found| self.shaft.check(found));
        found.within("limits", |found| self.limits.check(found));
    }
}
