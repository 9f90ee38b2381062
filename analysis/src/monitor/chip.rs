//! Under vibration turning, whether the chip really breaks: the force must reach zero each stroke.

use lathewatch_config::Side;

use super::{
    Confidence, Event, Kind, State, board::Board, forces::Forces, level::Mean, moment::Moment,
    turn::Turn,
};

/// The chip's thickness only touches zero, so even a short average stays a little above it.
const BROKEN_SHARE: f64 = 0.25;
/// Strokes are judged in groups of this many.
const STROKES: u32 = 12;

#[derive(Debug, Default)]
pub(super) struct Chip {
    strokes: u32,
    broken: u32,
    troughs: Mean,
    pub(super) breaking_percent: Mean,
}

impl Chip {
    /// Takes one stroke of the oscillation.
    pub(super) fn add(
        &mut self,
        now: &Moment<'_>,
        forces: &Forces,
        from_s: f64,
        period_s: f64,
        board: &mut Board,
    ) {
        let trough = |side: Side| {
            let (_, component, _) = (forces.loads.iter().filter(|load| load.0 == side))
                .max_by(|a, b| a.2.abs().total_cmp(&b.2.abs()))?;
            let gauge = forces.gauge(side, component)?;
            let stroke = Turn::<64>::read(now.streams.channel(gauge.signal())?, from_s, period_s)?;
            Some(stroke.trough_share(gauge.zero_n)).filter(|share| share.is_finite())
        };
        let sides = if now.two_tools { &Side::ALL[..] } else { &[Side::Front] };
        let Some(share) = sides.iter().filter_map(|&side| trough(side)).reduce(f64::max) else {
            return;
        };
        self.strokes += 1;
        self.broken += u32::from(share < BROKEN_SHARE);
        self.troughs.add(share);
        if self.strokes < STROKES {
            return;
        }
        let percent = 100.0 * f64::from(self.broken) / f64::from(self.strokes);
        let trough_percent = 100.0 * self.troughs.get().unwrap_or(share);
        let event = |state, message: &str| {
            Event::new(Kind::Chip, state, now.t_s, message)
                .with("chip_breaking_percent", percent)
                .with("least_force_percent", trough_percent)
        };
        if percent < 35.0 {
            let message = format!(
                "The chip is not breaking: the force falls only to {trough_percent:.0} % of its mean in each stroke."
            );
            let remedy =
                "Lengthen the strokes by adding a margin, and check that the feed drive keeps up.";
            board.raise("", event(State::Raised, &message).sure(Confidence::High).remedy(remedy));
        } else if percent > 65.0 && self.breaking_percent.get().is_none() {
            board.note(event(
                State::Noted,
                "The chip is breaking: the force falls to zero in each stroke.",
            ));
        } else if percent > 65.0 {
            board.clear_with("", event(State::Cleared, "The chip is breaking again."));
        }
        self.breaking_percent.add(percent);
        *self = Self { breaking_percent: self.breaking_percent, ..Self::default() };
    }
}
