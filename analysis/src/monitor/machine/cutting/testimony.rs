//! What a kind of sensor can say of the cut.

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Phase {
    #[default]
    Idle,
    /// The force is building up or has just stepped, as at a shoulder, and the shaft rings.
    Settling,
    Steady,
    /// The force has gone, but perhaps only for a groove.
    Leaving,
}

impl Phase {
    pub(crate) fn is_loaded(self) -> bool {
        matches!(self, Self::Settling | Self::Steady)
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Testimony {
    Cutting {
        since_s: f64,
        phase: Phase,
    },
    Idle {
        since_s: f64,
    },
    /// It will know in a moment. Until then, things stay as they were.
    Deciding,
    /// What it took for a cut under way at the first sample was the sensor's offset.
    Retracted,
    /// It cannot see, so the next witness is asked.
    Unknown,
}

/// A tool has entered, or may have.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Entry {
    /// For how long nothing was cutting before. Zero if that may have been the start of chatter.
    pub(crate) idle_s: f64,
    pub(crate) is_abrupt: bool,
}
