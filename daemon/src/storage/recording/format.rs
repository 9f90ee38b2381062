//! What the reader and the writer of a recording agree on.

use lathewatch_analysis::{
    cycle::{CycleMonitor, CycleSetup},
    monitor::{Monitor, Setup},
};
use serde::{Deserialize, Serialize};

/// A file names a higher format only just before the first message that an older program would
/// misread, so that such a program plays all that it can and then stops.
pub(super) const FIRST_FORMAT: u32 = 1;
/// Adds [`REQUEST_TOPIC`], [`CONTROL_TOPIC`] and [`Head::cycle`].
pub(super) const SECOND_FORMAT: u32 = 2;
pub(super) const NEWEST_FORMAT: u32 = SECOND_FORMAT;
/// The MCAP metadata record, and its key that holds the format.
pub(super) const METADATA: &str = "lathewatch";
pub(super) const FORMAT_KEY: &str = "format";

pub(super) const SETUP_TOPIC: &str = "/setup";
pub(super) const INPUT_TOPIC: &str = "/input";
pub(super) const REQUEST_TOPIC: &str = "/request";
pub(super) const CONTROL_TOPIC: &str = "/control";
/// Followed by the instrument's name.
pub(super) const FRAMES_TOPIC: &str = "/frames/";
pub(super) const END_TOPIC: &str = "/end";

/// The first message of a recording.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Head {
    /// The Unix time at which an input's `at_s` is zero.
    pub(crate) epoch_ns: i64,
    /// The `at_s` at which the recording began.
    pub(crate) at_s: f64,
    pub(crate) setup: Setup,
    #[serde(default, skip_serializing_if = "follows_no_parts")]
    pub(crate) cycle: CycleSetup,
}

impl Head {
    /// What the inputs that follow are given to, live and in a replay alike.
    pub(crate) fn monitor(&self) -> CycleMonitor {
        CycleMonitor::new(Monitor::new(self.setup.clone()), self.cycle.clone())
    }
}

fn follows_no_parts(cycle: &CycleSetup) -> bool {
    !cycle.follows_parts()
}

/// The last message of a recording that was not cut off.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(tag = "ending", rename_all = "lowercase")]
pub(crate) enum Ending {
    /// The daemon stopped, and ended the pass that was under way.
    Stopped,
    /// The run goes on in the next file.
    Continued,
}
