//! The monitor: readings and commands in; events, points and pass summaries out.
//!
//! Samples are laid on one time base, and the monitor advances in ticks of 10 ms as far as they
//! reach. It is built in floors, each of which uses only those before it:
//!
//! | Floor | Makes |
//! |---|---|
//! | `timebase` | Aligned, gap-marked streams |
//! | `machine` | The conditions of the moment: speed, forces, spectra, cutting or not |
//! | `learn` | Baselines and trends |
//! | `detect` | Findings, one check at a time |
//! | `verdict` | Alarms and verdicts, by one table |
//!
//! `run` takes each input through them.

mod detect;
mod event;
mod input;
mod learn;
mod machine;
mod output;
mod point;
mod run;
mod summary;
mod timebase;
mod tuning;
mod verdict;

pub use self::{
    event::{Confidence, Event, Kind, State, Value},
    input::{Command, Input, InputKind, Request, Resume, Setup},
    learn::{Baseline, Learned, WearTrend},
    machine::TracePoint,
    output::Output,
    point::Point,
    run::{Monitor, View},
    summary::{
        BandView, CenteringSummary, Comparison, ExplainedWave, FinishSummary, PassSummary,
        SpectrumView, Verdict, VibrationSummary, VibrationView, WaveCause,
    },
    timebase::InstrumentView,
    verdict::{Alarm, Attention, Standing},
};

// For `cycle`, which follows whole parts around a monitor.
pub(crate) use self::{
    detect::{Fault, OVER_TAUGHT, Reporter, SHAKES, Severity, UNDER_TAUGHT, WORN, in_a_list},
    event::significant,
    machine::Control,
    run::{Answer, Moment, Onlooker, acknowledged, answered},
    timebase::TICK_S,
    tuning::tuning,
    verdict::{Alarms, Board, Occasion, OperationName},
};
