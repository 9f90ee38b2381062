//! What the reader and the writer of a recording agree on.

use lathewatch_analysis::monitor::Setup;
use serde::{Deserialize, Serialize};

/// Raised when older programs would misread a file.
pub(super) const FORMAT: u32 = 1;
/// The MCAP metadata record, and its key that holds [`FORMAT`].
pub(super) const METADATA: &str = "lathewatch";
pub(super) const FORMAT_KEY: &str = "format";

pub(super) const SETUP_TOPIC: &str = "/setup";
pub(super) const INPUT_TOPIC: &str = "/input";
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
