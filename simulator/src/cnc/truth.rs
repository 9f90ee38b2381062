//! What really happened to a part, in the lathe's time.

use super::{plan::PartPlan, program::OperationKind};

#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct MadePart {
    /// Among the shift's parts.
    pub index: usize,
    pub program: String,
    pub plan: PartPlan,
    /// Over the program's.
    pub stock: f64,
    pub hardness: f64,
    /// From the cycle's start to the program's end.
    pub start_s: f64,
    pub end_s: f64,
    /// With those that met no metal. After a restart an operation comes twice.
    pub cuts: Vec<CutTruth>,
    /// `None` also where an operation that was to chatter did not.
    pub fault: Option<FaultTruth>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct CutTruth {
    /// Indexes the program's operations.
    pub operation: usize,
    pub kind: OperationKind,
    pub tool: u32,
    /// While the tool was where the program has metal.
    pub start_s: f64,
    pub end_s: f64,
    /// For how long the chip's thickness swung by more than a quarter, rms.
    pub chatter_s: f64,
    /// The frequency of the mode in this cut.
    pub mode_hz: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct FaultTruth {
    pub operation: usize,
    pub tool: u32,
    pub from_s: f64,
    pub to_s: f64,
}

impl CutTruth {
    pub fn chattered(&self) -> bool {
        self.chatter_s >= 0.3
    }
}
