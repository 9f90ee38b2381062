//! Parts and operations, around a [`Monitor`](crate::monitor::Monitor) that knows one cut at a time.
//!
//! | Step | File |
//! |---|---|
//! | A cut becomes samples, and at its end a profile | `cut`, `profile` |
//! | Cuts are matched with the operations that were taught | `align` |
//! | Each is held against its own operation | `limits`, `wear` |
//! | The cuts of one tool make a stint, and stints make a part | `stint`, `review`, `part` |
//! | Good parts become a taught program | `teach`, `taught` |
//!
//! `follower` takes each tick through them.

mod align;
mod cut;
mod follower;
mod limits;
mod output;
mod part;
mod profile;
mod review;
mod run;
mod setup;
mod stint;
mod summary;
mod taught;
mod teach;
mod trace;
mod view;
mod wear;
mod words;

pub use self::{
    output::CycleOutput,
    profile::Measure,
    run::CycleMonitor,
    setup::{CycleLearned, CycleResume, CycleSetup},
    summary::{OperationSummary, OperationTrace, PartSummary, PartVerdict, TaughtBand},
    taught::TaughtProgram,
    teach::MAX_TAUGHT_PARTS,
    view::{
        ControlView, CycleView, OperationView, ProgramView, TaughtOperationView, TeachingView,
        ToolView,
    },
};
