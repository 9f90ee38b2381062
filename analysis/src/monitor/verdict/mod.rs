//! Findings in; alarms, the verdict of a pass and the state of the lathe out. All policy is in the
//! table of `policy.rs`.

mod alarms;
mod board;
mod ledger;
mod operation_name;
mod policy;
mod rule;
mod standing;

pub use self::{
    alarms::Alarm,
    standing::{Attention, Standing},
};
pub(crate) use self::{
    alarms::Alarms, board::Board, ledger::Ledger, operation_name::OperationName, policy::POLICY,
    rule::Occasion, standing::verdict_of,
};
