//! A part program: its cuts, and the tools that make them.

use std::f64::consts::PI;

use lathewatch_config::{Job, Material, Tools};

use crate::lathe::metal::Edge;

/// The speed at which an operation's [`Edge`] is rated.
pub(super) const EDGE_M_PER_MIN: f64 = 100.0;

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CncProgram {
    pub name: String,
    pub material: Material,
    /// G50.
    pub max_rpm: f64,
    pub operations: Vec<CncOperation>,
}

/// One cut. Each pass of a thread is one.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct CncOperation {
    pub kind: OperationKind,
    pub tool: u32,
    /// X, as a diameter, and Z where the metal begins...
    pub from_mm: [f64; 2],
    /// ...and where it ends.
    pub to_mm: [f64; 2],
    pub speed: SpindleSpeed,
    pub feed_mm_per_rev: f64,
    /// The chip's width: the depth of cut, or the width of a blade or of a thread's flanks.
    pub width_mm: f64,
    /// The chip's thickness: the feed, or a threading pass's infeed.
    pub chip_mm: f64,
    pub contour: Contour,
    pub mode: ToolMode,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum OperationKind {
    Facing,
    Roughing,
    Finishing,
    Grooving,
    Threading,
    Parting,
}

#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum SpindleSpeed {
    /// G96.
    Surface { m_per_min: f64 },
    /// G97.
    Fixed { rpm: f64 },
}

/// How the depth changes along a cut, as a share of the depth at its start.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Contour {
    Straight,
    Shoulder { at: f64, depth: f64 },
    Taper { last_depth: f64 },
}

/// The weakest mode of the tool or the work, along the chip's thickness.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct ToolMode {
    pub hz: f64,
    pub damping_ratio: f64,
    pub stiffness_n_per_mm: f64,
}

impl OperationKind {
    /// Whether the chip's width is the stock's, and not the tool's.
    pub(super) fn takes_stock(self) -> bool {
        matches!(self, Self::Facing | Self::Roughing | Self::Finishing)
    }
}

impl SpindleSpeed {
    /// Before the override and the cap.
    pub(super) fn rpm_at(self, diameter_mm: f64) -> f64 {
        match self {
            Self::Surface { m_per_min } => 1e3 * m_per_min / (PI * diameter_mm.abs().max(1e-3)),
            Self::Fixed { rpm } => rpm,
        }
    }
}

impl Contour {
    pub(super) fn depth_at(self, share: f64) -> f64 {
        match self {
            Self::Shoulder { at, depth } if share >= at => depth,
            Self::Straight | Self::Shoulder { .. } => 1.0,
            Self::Taper { last_depth } => 1.0 + (last_depth - 1.0) * share.clamp(0.0, 1.0),
        }
    }
}

impl ToolMode {
    /// The cutting stiffness below which no speed chatters.
    pub(super) fn border_n_per_mm(self) -> f64 {
        2.0 * self.stiffness_n_per_mm * self.damping_ratio * (1.0 + self.damping_ratio)
    }
}

impl CncOperation {
    pub fn length_mm(&self) -> f64 {
        distance_mm(self.from_mm, self.to_mm)
    }

    /// The way through air, at the feed, before the metal.
    pub(super) fn approach_mm(&self) -> f64 {
        match self.kind {
            OperationKind::Threading => 3.0 * self.feed_mm_per_rev,
            OperationKind::Grooving | OperationKind::Parting => 0.6,
            _ => 1.5,
        }
    }

    /// X and Z at this distance into the metal.
    pub(super) fn place_mm(&self, along_mm: f64) -> [f64; 2] {
        between(self.from_mm, self.to_mm, along_mm / self.length_mm())
    }

    /// Its forces are the passive one, the tangential one and the one against the feed.
    pub(super) fn edge(&self, material: Material) -> Edge {
        let mut job = Job::reference(Tools::Single);
        (job.depth_mm, job.feed_mm_per_rev) = (self.width_mm, self.chip_mm);
        job.spindle_rpm = 1e3 * EDGE_M_PER_MIN / (PI * job.shaft.diameter_mm);
        job.shaft.material = material;
        job.tool.nose_radius_mm = if self.kind.takes_stock() { 0.8 } else { 0.2 };
        Edge::new(&job, 1.0)
    }

    /// The slope of the force against the feed with the chip's thickness, where the cut begins.
    pub(super) fn stiffness_n_per_mm(&self, material: Material) -> f64 {
        let edge = self.edge(material);
        let slope = (edge.by_feed(1.001)[2] - edge.by_feed(0.999)[2]) / (0.002 * self.chip_mm);
        let m_per_min = 1e-3 * PI * self.from_mm[0] * self.speed.rpm_at(self.from_mm[0]);
        edge.by_depth(1.0)[2] * slope * edge.by_speed(m_per_min / EDGE_M_PER_MIN)[2]
    }
}

impl CncProgram {
    /// In the order of their first use.
    pub fn tools(&self) -> Vec<u32> {
        let mut tools = Vec::new();
        for operation in &self.operations {
            if !tools.contains(&operation.tool) {
                tools.push(operation.tool);
            }
        }
        tools
    }

    /// In the metal, with no override and a spindle that follows at once.
    pub(super) fn cutting_s(&self, operation: &CncOperation) -> f64 {
        let step_mm = operation.length_mm() / 32.0;
        let step_s = |n: u8| {
            let [x_mm, _] = operation.place_mm((f64::from(n) + 0.5) * step_mm);
            let rpm = operation.speed.rpm_at(x_mm).min(self.max_rpm);
            60.0 * step_mm / (operation.feed_mm_per_rev * rpm)
        };
        (0..32).map(step_s).sum()
    }
}

/// X is a diameter, so the slide moves by half of it.
pub(super) fn distance_mm(from: [f64; 2], to: [f64; 2]) -> f64 {
    ((to[0] - from[0]) / 2.0).hypot(to[1] - from[1])
}

pub(super) fn between(from: [f64; 2], to: [f64; 2], share: f64) -> [f64; 2] {
    [0, 1].map(|axis| from[axis] + share * (to[axis] - from[axis]))
}
