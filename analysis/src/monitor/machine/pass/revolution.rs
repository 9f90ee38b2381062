//! The radial forces around one revolution.

use lathewatch_config::{Component, Side, Signal};

use crate::monitor::{
    machine::conditions::Conditions,
    timebase::{CycleShape, FEWEST_IN_CYCLE, HISTORY_S},
};

/// A force that is less than this many times the sensor's noise, or than this, dips to zero with it.
const LOADED_NOISES: f64 = 3.0;
const LOADED_N: f64 = 2.0;

#[derive(Debug)]
pub(crate) struct Revolution {
    pub(crate) from_s: f64,
    pub(crate) period_s: f64,
    /// Front and rear, as the sensor gave them.
    pub(crate) radial: [Option<CycleShape<24>>; 2],
    /// Each tool's least radial force over its mean.
    pub(crate) trough_shares: [Option<f64>; 2],
}

impl Revolution {
    /// Whether the speed is known, and the channels are fast enough to show a revolution's shape.
    pub(crate) fn can_be_read(now: &Conditions<'_>) -> bool {
        let channel = now.streams.channel(Signal::Force(Side::Front, Component::Radial));
        let period_s = now.cycle_s().filter(|period_s| *period_s < HISTORY_S);
        let samples = channel.zip(period_s).map(|(channel, period_s)| channel.rate_hz() * period_s);
        !now.setup.turns_by_vibration() && samples > Some(FEWEST_IN_CYCLE as f64)
    }

    pub(crate) fn read(now: &Conditions<'_>, from_s: f64, period_s: f64) -> Self {
        let forces = now.forces;
        let radial = Side::ALL.map(|side| {
            forces.loads.get(side, Component::Radial)?;
            CycleShape::read(
                now.streams.channel(Signal::Force(side, Component::Radial))?,
                from_s,
                period_s,
            )
        });
        let trough_shares = Side::ALL.map(|side| {
            let (turn, gauge) = (radial[side as usize]?, forces.gauge(side, Component::Radial)?);
            let is_loaded = (turn.mean() - gauge.zero_n).abs()
                > (LOADED_NOISES * gauge.idle_rms_n).max(LOADED_N);
            is_loaded.then(|| turn.trough_share(gauge.zero_n))
        });
        Self { from_s, period_s, radial, trough_shares }
    }
}
