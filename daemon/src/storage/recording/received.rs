//! What the monitor receives, live and in a replay alike.

use lathewatch_analysis::{
    cycle::{CycleMonitor, CycleOutput},
    monitor::{Input, InputKind, Request},
};
use lathewatch_config::ControlReading;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Received {
    Input(Input),
    Request(TimedRequest),
    Control(TimedControl),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct TimedRequest {
    /// As [`Input::at_s`].
    at_s: f64,
    #[serde(flatten)]
    request: Request,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct TimedControl {
    /// As [`Input::at_s`].
    at_s: f64,
    reading: ControlReading,
}

impl Received {
    pub(crate) fn control(at_s: f64, reading: ControlReading) -> Self {
        Self::Control(TimedControl { at_s, reading })
    }

    pub(crate) fn request(at_s: f64, request: Request) -> Self {
        Self::Request(TimedRequest { at_s, request })
    }

    pub(crate) fn at_s(&self) -> f64 {
        let (Self::Input(Input { at_s, .. })
        | Self::Request(TimedRequest { at_s, .. })
        | Self::Control(TimedControl { at_s, .. })) = self;
        *at_s
    }

    pub(crate) fn delay_until(&mut self, earliest_s: f64) {
        let (Self::Input(Input { at_s, .. })
        | Self::Request(TimedRequest { at_s, .. })
        | Self::Control(TimedControl { at_s, .. })) = self;
        *at_s = at_s.max(earliest_s);
    }

    pub(crate) fn is_tick(&self) -> bool {
        matches!(self, Self::Input(Input { kind: InputKind::Tick, .. }))
    }

    /// Adds what `monitor` makes of it to `outputs`.
    pub(crate) fn give_to(&self, monitor: &mut CycleMonitor, outputs: &mut Vec<CycleOutput>) {
        match self {
            Self::Input(input) => outputs.extend(monitor.handle(input)),
            Self::Request(TimedRequest { at_s, request }) => {
                outputs.extend(monitor.request(*at_s, request));
            }
            Self::Control(TimedControl { at_s, reading }) => {
                outputs.extend(monitor.control(*at_s, reading));
            }
        }
    }
}

impl From<Input> for Received {
    fn from(input: Input) -> Self {
        Self::Input(input)
    }
}
