//! The monitor: readings and commands in; events, points and pass summaries out.

mod board;
mod clock;
mod event;
mod finish;
mod forces;
mod input;
mod moment;
mod output;
mod spindle;
mod streams;
mod summary;
mod track;
mod vibration;
mod view;

use serde::{Deserialize, Serialize};

pub use self::{
    board::Alarm,
    event::{Confidence, Event, Kind, State, Value},
    finish::*,
    input::{Command, Input, InputKind, Learned, Setup},
    output::{Output, Point},
    summary::{CenteringSummary, Comparison, PassSummary, TracePoint, Verdict},
    vibration::*,
    view::{InstrumentView, View},
};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Resume {}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct WearTrend {}

/// A pure state machine. Call [`handle`](Self::handle) for each input in the order of arrival, and
/// [`finish`](Self::finish) after the last.
#[derive(Debug)]
pub struct Monitor {
    setup: Setup,
    board: board::Board,
}

impl Monitor {
    pub fn new(setup: Setup) -> Self {
        Self { setup, board: board::Board::default() }
    }

    pub fn handle(&mut self, _input: &Input) -> impl Iterator<Item = Output> + use<'_> {
        self.board.outputs.drain(..)
    }

    /// Ends the pass that is under way.
    pub fn finish(&mut self) -> impl Iterator<Item = Output> + use<'_> {
        self.board.outputs.drain(..)
    }

    pub fn view(&self) -> View {
        View::default()
    }

    pub fn is_cutting(&self) -> bool {
        false
    }

    /// The [`Input::at_s`] at which `t_s` is zero, once the first sample has come.
    pub fn origin_s(&self) -> Option<f64> {
        None
    }

    /// A setup from which a new monitor takes over, or `None` while a pass or a measurement is
    /// under way. A recording that starts with it replays exactly if the live run switches too.
    pub fn checkpoint(&self) -> Option<Setup> {
        Some(self.setup.clone())
    }
}
