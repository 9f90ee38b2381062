//! What good parts have shown of a program.

use std::{collections::BTreeMap, ops::Range};

use serde::{Deserialize, Serialize};

use super::{
    profile::{Measure, Profile},
    wear::ToolLife,
};
use crate::monitor::Baseline;

/// The operations of one program, and how its tools have worn since. It is stored as it is.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct TaughtProgram {
    /// The numbers of the parts that it was learned from.
    pub(super) parts: Vec<u64>,
    pub(super) operations: Vec<Operation>,
    /// By [`Self::tool_key`].
    pub(super) tools: BTreeMap<String, ToolLife>,
    /// What it was taught before, which an undo brings back.
    pub(super) replaced: Option<Box<TaughtProgram>>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Operation {
    pub(super) tool: Option<String>,
    /// The median of the parts.
    pub(super) profile: Profile,
    /// The standard deviation of each measure's level between them, as a share.
    pub(super) spreads: BTreeMap<Measure, f64>,
    /// For how long the program runs before it, since the last cut or the change of tool.
    pub(super) approach_s: f64,
    /// It is plain enough that its absence proves something.
    pub(super) is_sure: bool,
    pub(super) baseline: Option<Baseline>,
}

impl TaughtProgram {
    /// The first run of operations of `tool` from `from` on.
    pub(super) fn stint_from(&self, from: usize, tool: Option<&str>) -> Option<Range<usize>> {
        let is_its = |index: &usize| self.operations[*index].tool.as_deref() == tool;
        let start = (from..self.operations.len()).find(is_its)?;
        Some(start..start + (start..self.operations.len()).take_while(is_its).count())
    }

    /// The last run of operations of `tool` that starts before `end`.
    pub(super) fn stint_before(&self, end: usize, tool: Option<&str>) -> Option<Range<usize>> {
        let is_its = |index: &usize| self.operations[*index].tool.as_deref() == tool;
        let last = (0..end.min(self.operations.len())).rfind(is_its)?;
        self.stint_from((0..=last).rev().take_while(is_its).last()?, tool)
    }

    /// Which cut of its tool an operation is, from 1.
    pub(super) fn cut_number(&self, index: usize) -> usize {
        let tool = self.operations.get(index).map(|it| &it.tool);
        self.operations.iter().take(index + 1).filter(|it| Some(&it.tool) == tool).count()
    }

    /// With no control to name the tools, each operation is taken to have its own.
    pub(super) fn tool_key(&self, index: usize) -> String {
        let tool = self.operations.get(index).and_then(|it| it.tool.clone());
        tool.unwrap_or_else(|| format!("cut {}", index + 1))
    }

    /// How many times its taught load the tool of an operation bears by now.
    pub(super) fn wear_of(&self, index: usize) -> f64 {
        self.tools.get(&self.tool_key(index)).map_or(1.0, ToolLife::factor)
    }
}
