//! Streams in; the state of the lathe out: speed, zeroed forces, spectra, position, the health of
//! each channel, and whether a tool is cutting. Nothing here says what is good or bad.

mod compliance;
mod conditions;
mod control;
mod cutting;
mod forces;
mod health;
mod lathe;
mod modes;
mod pass;
mod position;
mod setup;
mod spectra;
mod spindle;

pub use self::pass::TracePoint;
pub(crate) use self::{
    compliance::{Compliance, carriage_offset_um},
    conditions::Conditions,
    control::Control,
    cutting::{Edge, Phase, UNSEEN_PASS_S},
    forces::{Gauge, Loads, VIOLENT_SHARE, ZeroedForces},
    health::ChannelHealth,
    lathe::{Lathe, LatheMemory},
    modes::mode_words,
    pass::{PassRecord, Revolution, TrendFit},
    setup::LatheSetup,
    spectra::{
        CELLS_PER_OCTAVE, FEWEST_WINDOWS, LongWindows, MEAN_WINDOWS, Role, Spectra, Spectrogram,
        cell_edge_hz, cells_below, cells_touching, gather_cells, lobe,
    },
    spindle::{
        CLEAR_LINE, MAINS_ERROR, MEASURED_ERROR, MISTYPED, MOST_LOBES, MOST_ORDER, Orders, Pulses,
        SURELY_MAINS, SpeedSource, SpindleAngle, Tie, is_mains, prominence,
    },
};
