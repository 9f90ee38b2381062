//! How one cut runs in time: its speed, the wandering of its modes, and the way that a tool breaks.

use std::f64::consts::TAU;

use super::MishapKind;

/// What a part's [`Truth`](super::Truth) leaves open. The default is a steady cut.
#[derive(Clone, Debug, Default)]
pub(super) struct Course {
    pub(super) speed: Option<SpeedChange>,
    /// Of every natural frequency, as metal goes and supports settle. Chatter then slides.
    pub(super) slide: Option<Swing>,
    /// Of all damping, as a centre or a slide grips and lets go. Chatter then beats.
    pub(super) beat: Option<Swing>,
    /// The shape of the part's mishap, if that is a break or a chip.
    pub(super) fracture: Option<Fracture>,
}

impl Course {
    /// The spindle's speed over the job's, this long after the entry.
    pub(super) fn speed_at(&self, t_s: f64) -> f64 {
        self.speed.map_or(1.0, |change| change.at(t_s))
    }

    /// The same for the cutting speed, which in facing stays as it is.
    pub(super) fn surface_speed_at(&self, t_s: f64) -> f64 {
        match self.speed {
            Some(SpeedChange::Facing { .. }) => 1.0,
            _ => self.speed_at(t_s),
        }
    }
}

/// A sine.
#[derive(Clone, Copy, Debug)]
pub(super) struct Swing {
    pub(super) amplitude: f64,
    pub(super) hz: f64,
    pub(super) phase_turns: f64,
}

impl Swing {
    pub(super) fn at(&self, t_s: f64) -> f64 {
        self.amplitude * (TAU * (self.hz * t_s + self.phase_turns)).sin()
    }
}

/// Speeds are over the job's, and `per_s` is a share of the speed of the moment.
#[derive(Clone, Copy, Debug)]
pub(super) enum SpeedChange {
    Ramp {
        from_s: f64,
        from: f64,
        to: f64,
        per_s: f64,
    },
    /// At constant surface speed and feed, the square of the diameter changes evenly. The rate is
    /// the one at the highest speed.
    Facing {
        from: f64,
        to: f64,
        per_s: f64,
    },
    Variation(Swing),
}

impl SpeedChange {
    fn at(self, t_s: f64) -> f64 {
        let done = |from_s: f64| ((t_s - from_s) / (self.end_s() - from_s)).clamp(0.0, 1.0);
        match self {
            Self::Ramp { from_s, from, to, .. } => from * (to / from).powf(done(from_s)),
            Self::Facing { from, to, .. } => {
                (from.powi(-2) + (to.powi(-2) - from.powi(-2)) * done(0.0)).sqrt().recip()
            }
            Self::Variation(swing) => 1.0 + swing.at(t_s),
        }
    }

    /// When the speed has settled.
    pub(super) fn end_s(self) -> f64 {
        match self {
            Self::Ramp { from_s, from, to, per_s } => from_s + (to / from).ln().abs() / per_s,
            Self::Facing { from, to, per_s } => {
                (from.powi(-2) - to.powi(-2)).abs() * from.max(to).powi(2) / (2.0 * per_s)
            }
            Self::Variation(_) => f64::INFINITY,
        }
    }
}

/// An edge that gives way, in one piece or in several.
#[derive(Clone, Debug)]
pub(super) struct Fracture {
    /// Multiplies the forces for a moment, while the first piece jams. 1 if it falls clear.
    pub(super) surge: f64,
    pub(super) surge_s: f64,
    pub(super) pieces: Vec<Piece>,
    /// What the ragged edge adds to the scatter of the force in the end, as a share of it.
    pub(super) raggedness: f64,
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Piece {
    pub(super) after_revs: f64,
    /// As a share of the depth of cut.
    pub(super) depth_lost: f64,
    /// The flat that it leaves rubs as this much flank wear would.
    pub(super) land_mm: f64,
}

impl Fracture {
    /// The plain shape of each mishap. A hard spot is a surge that breaks nothing.
    pub(super) fn of(kind: MishapKind) -> Self {
        let (surge, surge_s, depth_lost, land_mm) = match kind {
            MishapKind::Break { depth_lost } => (2.0, 0.004, depth_lost, 0.0),
            MishapKind::Chip { flank_wear_mm } => (2.0, 0.004, 0.0, flank_wear_mm),
            MishapKind::HardSpot { factor, duration_s } => (factor, duration_s, 0.0, 0.0),
        };
        let pieces = vec![Piece { after_revs: 0.0, depth_lost, land_mm }];
        Self { surge, surge_s, pieces, raggedness: 0.0 }
    }

    /// All that has gone by then, as one piece.
    pub(super) fn gone(&self, after_revs: f64) -> Piece {
        let gone = self.pieces.iter().filter(|piece| piece.after_revs <= after_revs);
        gone.fold(Piece::default(), |sum, piece| Piece {
            after_revs: piece.after_revs,
            depth_lost: sum.depth_lost + piece.depth_lost,
            land_mm: sum.land_mm + piece.land_mm,
        })
    }

    /// Multiplies the scatter of the force by then.
    pub(super) fn scatter(&self, after_revs: f64) -> f64 {
        let gone = self.pieces.iter().filter(|piece| piece.after_revs <= after_revs).count();
        1.0 + self.raggedness * gone as f64 / self.pieces.len() as f64
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_ramp_keeps_its_rate_and_facing_reaches_it_at_the_top() {
        let rate =
            |change: SpeedChange, t_s: f64| (change.at(t_s + 1e-4) / change.at(t_s) - 1.0) / 1e-4;
        let ramp = SpeedChange::Ramp { from_s: 1.0, from: 1.2, to: 0.6, per_s: 0.2 };
        assert_eq!([ramp.at(0.5), ramp.at(9.0)], [1.2, 0.6]);
        assert!([1.1, 4.4].iter().all(|&t_s| (rate(ramp, t_s) + 0.2).abs() < 1e-3));
        // The area falls to a quarter, at 2 x 0.2 of that quarter in a second.
        let facing = SpeedChange::Facing { from: 0.6, to: 1.2, per_s: 0.2 };
        assert!((facing.end_s() - 7.5).abs() < 1e-9 && (rate(facing, 7.499) - 0.2).abs() < 1e-3);
    }
}
