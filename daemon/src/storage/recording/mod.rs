//! Recordings: MCAP files that hold a monitor's [`Setup`] and then exactly its inputs.

mod frames;
mod reader;
mod recorder;
mod shelf;
mod writer;

use lathewatch_analysis::monitor::Setup;
use serde::{Deserialize, Serialize};

pub(crate) use self::{
    reader::{End, Reader},
    recorder::{Recorder, Recording},
    shelf::{Contents, files},
    writer::Writer,
};

/// Below the storage folder.
const FOLDER: &str = "recordings";

/// Raised when older programs would misread a file.
const FORMAT: u32 = 1;
/// The MCAP metadata record, and its key that holds [`FORMAT`].
const METADATA: &str = "lathewatch";
const FORMAT_KEY: &str = "format";

const SETUP_TOPIC: &str = "/setup";
const INPUT_TOPIC: &str = "/input";
/// Followed by the instrument's name.
const FRAMES_TOPIC: &str = "/frames/";
const END_TOPIC: &str = "/end";

/// The first message of a recording.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Head {
    /// The Unix time at which an input's `at_s` is zero.
    pub(crate) epoch_ns: i64,
    /// The `at_s` at which the recording began.
    pub(crate) at_s: f64,
    pub(crate) setup: Setup,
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

#[cfg(test)]
mod tests;
