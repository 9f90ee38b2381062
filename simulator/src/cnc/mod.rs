//! A production CNC lathe in the time domain, with sensors and a control that reports.
//!
//! A [`CncShift`] is a lathe, a program and a [`PartPlan`] for each part. A [`CncLathe`] plays it,
//! and yields the instruments' readings, the control's news and the truth of each part.

mod blocks;
mod chip;
mod draw;
mod drives;
mod frame;
mod plan;
mod play;
mod program;
mod report;
mod shift;
#[cfg(test)]
mod tests;
mod truth;

pub use self::{
    drives::SpindleDrive,
    frame::MachineFrame,
    plan::{PartPlan, PlanKind},
    play::{CncHappening, CncLathe},
    program::{CncOperation, CncProgram, Contour, OperationKind, SpindleSpeed, ToolMode},
    report::{ControlHabits, shdr_items, shdr_line},
    shift::{CncShift, PartSpread},
    truth::{CutTruth, FaultTruth, MadePart},
};
