//! What an instrument delivers, whether it is a port, a file or the virtual lathe.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::Signal;

/// The most channels of one instrument or file: one for each bit of [`Clip::channels`].
pub const MAX_CHANNELS: usize = 64;

/// The highest sample rate of one channel.
pub const MAX_RATE_HZ: f64 = 200_000.0;

/// The most points of one surface profile.
pub const MAX_PROFILE_POINTS: usize = 2_000_000;

/// An instrument as the monitor sees it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Source {
    pub name: String,
    /// The nominal rate; zero for a tester that sends results and no samples.
    pub rate_hz: f64,
    /// The highest frequency that its samples can be trusted to show.
    pub bandwidth_hz: f64,
    pub timing: Timing,
    /// The meaning of each value in a frame.
    pub signals: Vec<Signal>,
    /// How fast a `displacement` probe travels along the part.
    pub traverse_mm_per_s: Option<f64>,
}

/// Where a source's time comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Timing {
    /// The rate is exact and arrival times mean nothing, as in a file.
    Exact,
    /// The true rate is fitted to the host's clock.
    Host,
}

/// One piece of news from an instrument.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Reading {
    /// The instrument answers, and says that it samples at this rate (zero for a tester).
    Connected {
        rate_hz: f64,
    },
    Frames(Frames),
    /// Frames are missing at this point: this many, or the best estimate.
    Gap {
        frames: u64,
        reason: Loss,
    },
    /// The instrument is gone until the next `Connected`.
    Lost {
        cause: String,
    },
    Surface(SurfaceReading),
}

/// Why frames went missing. A small fixed set, since each is a metric.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Loss {
    /// Bytes that made no frame.
    Garbage,
    Checksum,
    /// The instrument's frame counter skipped.
    Counter,
    /// The instrument sent an error code in place of a value.
    Invalid,
    /// A queue on the host was full.
    Overflow,
    /// The port was down, or fewer frames came than the host's clock calls for.
    Silence,
}

impl Loss {
    pub const ALL: [Self; 6] = [
        Self::Garbage,
        Self::Checksum,
        Self::Counter,
        Self::Invalid,
        Self::Overflow,
        Self::Silence,
    ];

    pub const fn name(self) -> &'static str {
        match self {
            Self::Garbage => "garbage",
            Self::Checksum => "checksum",
            Self::Counter => "counter",
            Self::Invalid => "invalid",
            Self::Overflow => "overflow",
            Self::Silence => "silence",
        }
    }
}

/// Consecutive frames, each value in its signal's [unit](Signal::unit). NaN is a missing value.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Frames {
    /// Values in a frame.
    pub channels: usize,
    /// Frame after frame.
    pub values: Vec<f32>,
    /// In frame order.
    pub clips: Vec<Clip>,
}

/// A frame in which some inputs were at the end of their range.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Clip {
    pub frame: u32,
    /// Bit n stands for channel n; all are set when the instrument does not say which.
    pub channels: u64,
}

impl Frames {
    pub fn new(channels: usize) -> Self {
        Self { channels, ..Self::default() }
    }

    pub fn len(&self) -> usize {
        self.values.len().checked_div(self.channels).unwrap_or(0)
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Appends one frame. `clipped` is a mask as in [`Clip::channels`].
    pub fn push(&mut self, frame: &[f32], clipped: u64) {
        debug_assert_eq!(frame.len(), self.channels);
        if clipped != 0 {
            self.clips.push(Clip { frame: self.len() as u32, channels: clipped });
        }
        self.values.extend_from_slice(frame);
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = &[f32]> {
        self.values.chunks_exact(self.channels.max(1))
    }

    pub fn channel(&self, channel: usize) -> impl ExactSizeIterator<Item = f32> {
        self.iter().map(move |frame| frame[channel])
    }
}

/// Heights at equal steps along the part.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Profile {
    pub step_mm: f64,
    pub heights_um: Vec<f64>,
    /// Already a roughness profile: form and waviness are gone.
    pub filtered: bool,
}

/// One measurement by a roughness tester: its own results, its trace, or both.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct SurfaceReading {
    /// By the tester's names (`Ra`, `Rz`); lengths in micrometres.
    pub results: BTreeMap<String, f64>,
    pub cutoff_mm: Option<f64>,
    pub profile: Option<Profile>,
}
