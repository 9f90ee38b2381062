//! Changes of speed, wandering modes, fractures and typing errors.

use std::ops::Range;

use super::dice::Draw;
use crate::lathe::course::{Fracture, Piece, SpeedChange, Swing};

/// No drawn speed exceeds the job's by more than this factor.
pub(crate) const FASTEST: f64 = 1.25;
const RATES_PER_S: Range<f64> = 0.02..0.2;

/// How the spindle's speed runs during a cut.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Pace {
    Steady,
    /// Somewhere in the cut the operator turns the override, by 2 to 20 % a second.
    Override,
    /// From the entry on, up or down by 2 to 20 % a second, over a range of up to 1 to 2.5.
    Ramp,
    /// The same range at constant surface speed, so that the rate is highest at the top.
    Facing,
    /// A sine of 20 %, at 0.2 to 2 Hz.
    Variation,
}

impl Draw {
    /// Steady in seven cuts of ten.
    pub(crate) fn pace(&mut self) -> Pace {
        let changing = self.one_of(&[Pace::Override, Pace::Ramp, Pace::Facing, Pace::Variation]);
        if self.chance(0.3) { changing } else { Pace::Steady }
    }

    pub(crate) fn speed_change(&mut self, pace: Pace, cutting_s: f64) -> Option<SpeedChange> {
        let per_s = self.within(RATES_PER_S);
        let range = (per_s * cutting_s).exp().min(2.5);
        let top = range.sqrt().min(FASTEST);
        let (from, to) = self.one_of(&[(top, top / range), (top / range, top)]);
        Some(match pace {
            Pace::Steady => return None,
            Pace::Override => SpeedChange::Ramp {
                from_s: cutting_s * self.within(0.1..0.6),
                from: 1.0,
                to: 1.0 + self.either_way(0.08..FASTEST - 1.0),
                per_s,
            },
            Pace::Ramp => SpeedChange::Ramp { from_s: 0.0, from, to, per_s },
            Pace::Facing => SpeedChange::Facing { from, to, per_s },
            Pace::Variation => SpeedChange::Variation(self.swing(0.2, 0.2..2.0)),
        })
    }

    /// The typed speed over the true one. Three jobs in ten are wrong.
    pub(crate) fn typed_speed(&mut self) -> f64 {
        1.0 + self.either_way(0.02..0.2) * f64::from(self.chance(0.3))
    }

    /// In three cuts of ten, the modes wander by up to 7 % either way.
    pub(crate) fn slide(&mut self) -> Option<Swing> {
        let amplitude = self.within(0.02..0.07);
        self.chance(0.3).then(|| self.swing(amplitude, 0.03..0.3))
    }

    /// In three cuts of ten, the damping swings by a factor of 1.5 to 2.7 either way.
    pub(crate) fn beat(&mut self) -> Option<Swing> {
        let amplitude = self.within(0.4..1.0);
        self.chance(0.3).then(|| self.swing(amplitude, 0.3..4.0))
    }

    fn swing(&mut self, amplitude: f64, hz: Range<f64>) -> Swing {
        Swing { amplitude, hz: self.across(hz), phase_turns: self.within(0.0..1.0) }
    }

    /// What is lost, whether it goes at once, and whether it jams are drawn apart from each other.
    pub(crate) fn fracture(&mut self) -> Fracture {
        let (depth_lost, land_mm) = match self.one_of(&[0, 1, 2, 2]) {
            // The tip snaps off, and what is left of the edge is sharp.
            0 => (self.within(0.3..0.95), self.within(0.0..0.02)),
            // It snaps off, and the stump rubs.
            1 => (self.within(0.2..0.8), self.within(0.08..0.4)),
            // The edge chips.
            _ => (self.within(0.0..0.15), self.across(0.06..0.35)),
        };
        let count = if self.chance(0.35) { self.one_of(&[3, 4, 6, 9]) } else { 1 };
        let over_revs = self.within(3.0..20.0);
        let sizes: Vec<f64> = (0..count).map(|_| self.within(0.3..1.0)).collect();
        let whole: f64 = sizes.iter().sum();
        let piece = |(index, size): (usize, &f64)| Piece {
            after_revs: (over_revs * (index as f64 - self.within(0.0..1.0)) / sizes.len() as f64)
                .max(0.0),
            depth_lost: depth_lost * size / whole,
            land_mm: land_mm * size / whole,
        };
        let pieces = sizes.iter().enumerate().map(piece).collect();
        let jams = self.chance(if count == 1 { 0.55 } else { 0.2 });
        let (surge, surge_s) =
            if jams { (self.within(1.2..3.0), self.across(0.003..0.03)) } else { (1.0, 0.0) };
        Fracture { surge, surge_s, pieces, raggedness: self.within(0.0..1.5) }
    }
}
