//! What befalls a part.

use rand::Rng;

use super::program::{CncOperation, CncProgram, OperationKind};
use crate::lathe::stepping::Random;

/// `operation` indexes the program's, and `at` is a share of that cut's length.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum PartPlan {
    Healthy,
    /// No force, and the same timing.
    MissingCut {
        operation: usize,
    },
    /// The force is `spike` times its own for a moment. The tool then cuts nothing in this part.
    BrokenTool {
        operation: usize,
        at: f64,
        spike: f64,
    },
    HardSpot {
        operation: usize,
        at: f64,
        duration_s: f64,
        factor: f64,
    },
    DoubleStock {
        operation: usize,
    },
    /// The mode is so weak that the cut is `excess` times as stiff as every speed would bear.
    Chatter {
        operation: usize,
        excess: f64,
    },
    /// Of that operation's tool, in all its cuts.
    Wear {
        operation: usize,
        flank_mm: f64,
    },
    /// Set before the part, or turned at a place in an operation. It holds to the part's end.
    FeedOverride {
        factor: f64,
        turned: Option<(usize, f64)>,
    },
    SpeedOverride {
        factor: f64,
        turned: Option<(usize, f64)>,
    },
    FeedHold {
        operation: usize,
        at: f64,
        duration_s: f64,
    },
    /// The control waits this long after every move.
    SingleBlock {
        wait_s: f64,
    },
    /// A reset in mid-cut, and a restart from that tool's call: air is cut where metal is gone.
    Restart {
        operation: usize,
        at: f64,
    },
    /// The part is made by the shift's other program.
    OtherProgram,
}

/// A [`PartPlan`] without its particulars.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum PlanKind {
    Healthy,
    MissingCut,
    BrokenTool,
    HardSpot,
    DoubleStock,
    Chatter,
    Wear,
    FeedOverride,
    FeedTurned,
    SpeedOverride,
    SpeedTurned,
    FeedHold,
    SingleBlock,
    Restart,
    OtherProgram,
}

impl PartPlan {
    pub fn kind(self) -> PlanKind {
        match self {
            Self::Healthy => PlanKind::Healthy,
            Self::MissingCut { .. } => PlanKind::MissingCut,
            Self::BrokenTool { .. } => PlanKind::BrokenTool,
            Self::HardSpot { .. } => PlanKind::HardSpot,
            Self::DoubleStock { .. } => PlanKind::DoubleStock,
            Self::Chatter { .. } => PlanKind::Chatter,
            Self::Wear { .. } => PlanKind::Wear,
            Self::FeedOverride { turned: None, .. } => PlanKind::FeedOverride,
            Self::FeedOverride { .. } => PlanKind::FeedTurned,
            Self::SpeedOverride { turned: None, .. } => PlanKind::SpeedOverride,
            Self::SpeedOverride { .. } => PlanKind::SpeedTurned,
            Self::FeedHold { .. } => PlanKind::FeedHold,
            Self::SingleBlock { .. } => PlanKind::SingleBlock,
            Self::Restart { .. } => PlanKind::Restart,
            Self::OtherProgram => PlanKind::OtherProgram,
        }
    }

    /// The operation that has the fault, if this is one.
    pub fn faulty_operation(self) -> Option<usize> {
        match self {
            Self::MissingCut { operation }
            | Self::BrokenTool { operation, .. }
            | Self::HardSpot { operation, .. }
            | Self::DoubleStock { operation }
            | Self::Chatter { operation, .. }
            | Self::Wear { operation, .. } => Some(operation),
            _ => None,
        }
    }
}

impl PlanKind {
    pub const ALL: &[Self] = &[
        Self::Healthy,
        Self::MissingCut,
        Self::BrokenTool,
        Self::HardSpot,
        Self::DoubleStock,
        Self::Chatter,
        Self::Wear,
        Self::FeedOverride,
        Self::FeedTurned,
        Self::SpeedOverride,
        Self::SpeedTurned,
        Self::FeedHold,
        Self::SingleBlock,
        Self::Restart,
        Self::OtherProgram,
    ];

    pub const fn name(self) -> &'static str {
        match self {
            Self::Healthy => "healthy",
            Self::MissingCut => "missing-cut",
            Self::BrokenTool => "broken-tool",
            Self::HardSpot => "hard-spot",
            Self::DoubleStock => "double-stock",
            Self::Chatter => "chatter",
            Self::Wear => "wear",
            Self::FeedOverride => "feed-override",
            Self::FeedTurned => "feed-turned",
            Self::SpeedOverride => "speed-override",
            Self::SpeedTurned => "speed-turned",
            Self::FeedHold => "feed-hold",
            Self::SingleBlock => "single-block",
            Self::Restart => "restart",
            Self::OtherProgram => "other-program",
        }
    }

    /// Wear is drawn as it stands at the end of a tool's life.
    pub(super) fn draw(self, program: &CncProgram, random: &mut Random) -> PartPlan {
        // A thread takes no hold and no override, and never meets its own last turn.
        let suits = |it: &CncOperation| match self {
            Self::MissingCut | Self::BrokenTool | Self::HardSpot | Self::Wear => true,
            Self::DoubleStock => it.kind.takes_stock(),
            _ => it.kind != OperationKind::Threading,
        };
        let cuts = &program.operations;
        let suited: Vec<usize> = (0..cuts.len()).filter(|&n| suits(&cuts[n])).collect();
        let operation = suited[random.random_range(0..suited.len())];
        let (at, factor) = (random.random_range(0.2..0.8), random.random_range(80..=120));
        let (factor, turned) = (f64::from(factor) / 100.0, Some((operation, at)));
        let mut any = |from: f64, to: f64| random.random_range(from..=to);
        match self {
            Self::Healthy => PartPlan::Healthy,
            Self::MissingCut => PartPlan::MissingCut { operation },
            Self::BrokenTool => {
                PartPlan::BrokenTool { operation, at, spike: any(0.0, 2.0).max(1.0) }
            }
            Self::HardSpot => {
                let cutting_s = program.cutting_s(&cuts[operation]);
                let duration_s = any(0.3, 1.0).min(cutting_s / 3.0);
                // Under G96 the end of a face goes by up to twice as fast as the mean.
                let at = any(0.05, (1.0 - 2.0 * duration_s / cutting_s).min(0.85));
                PartPlan::HardSpot { operation, at, duration_s, factor: 1.4 }
            }
            Self::DoubleStock => PartPlan::DoubleStock { operation },
            Self::Chatter => PartPlan::Chatter { operation, excess: any(2.5, 4.0) },
            Self::Wear => PartPlan::Wear { operation, flank_mm: 0.25 },
            Self::FeedOverride => PartPlan::FeedOverride { factor, turned: None },
            Self::FeedTurned => PartPlan::FeedOverride { factor, turned },
            Self::SpeedOverride => PartPlan::SpeedOverride { factor, turned: None },
            Self::SpeedTurned => PartPlan::SpeedOverride { factor, turned },
            Self::FeedHold => PartPlan::FeedHold { operation, at, duration_s: any(1.0, 5.0) },
            Self::SingleBlock => PartPlan::SingleBlock { wait_s: any(0.5, 1.5) },
            Self::Restart => PartPlan::Restart { operation, at },
            Self::OtherProgram => PartPlan::OtherProgram,
        }
    }
}
