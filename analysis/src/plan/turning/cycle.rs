//! The tool's path through one cycle. Time is counted in revolutions of the spindle.

use crate::model::solve::{extremes, spaced};

/// Where the path is curved, the chip is sought at this many places in a cycle.
const CHIP_PLACES: usize = 4097;

/// One cycle as it is programmed: out, then in. Going out first, in the air, lets the last
/// in-stroke end on the end of the cut; the other way round it would overshoot into a shoulder.
#[derive(Clone, Copy, Debug)]
pub struct Cycle {
    pub(super) out: Stroke,
    pub(super) inward: Stroke,
    followed: Option<bool>,
    /// The rest after each stroke.
    pause_revolutions: f64,
}

/// A move from rest to rest: it speeds up to its feed, holds that and brakes.
#[derive(Clone, Copy, Debug)]
pub(super) struct Stroke {
    pub(super) length_um: i64,
    pub(super) feed_um_per_rev: i64,
    /// Infinite where the axis's is not known.
    acceleration_um_per_rev2: f64,
}

impl Stroke {
    pub(super) fn new(length_mm: f64, share_of_rev: f64) -> Self {
        Self {
            length_um: um(length_mm),
            feed_um_per_rev: um(length_mm / share_of_rev).max(1),
            acceleration_um_per_rev2: f64::INFINITY,
        }
    }

    /// Below the programmed feed, if the stroke is too short to reach that.
    fn top_feed(self) -> f64 {
        let reachable = (self.length_um as f64 * self.acceleration_um_per_rev2).sqrt();
        (self.feed_um_per_rev as f64).min(reachable)
    }

    fn ramp_revolutions(self) -> f64 {
        self.top_feed() / self.acceleration_um_per_rev2
    }

    fn revolutions(self) -> f64 {
        if self.length_um == 0 {
            return 0.0;
        }
        self.length_um as f64 / self.top_feed() + self.ramp_revolutions()
    }

    fn travel_um(self, revolutions: f64) -> f64 {
        let (ramp, left) = (self.ramp_revolutions(), self.revolutions() - revolutions);
        let ramp_um = |time: f64| self.acceleration_um_per_rev2 * time * time / 2.0;
        if revolutions <= 0.0 {
            0.0
        } else if left <= 0.0 {
            self.length_um as f64
        } else if revolutions < ramp {
            ramp_um(revolutions)
        } else if left < ramp {
            self.length_um as f64 - ramp_um(left)
        } else {
            self.top_feed() * (revolutions - ramp / 2.0)
        }
    }

    /// With this, it speeds up for half of its time and brakes for the rest.
    fn least_acceleration_um_per_rev2(self) -> f64 {
        if self.length_um == 0 {
            return 0.0;
        }
        4.0 * self.length_um as f64 / self.revolutions().powi(2)
    }

    /// The stroke that takes as long with this acceleration. Its feed v solves L / v + v / a = T.
    fn making_up_for(self, acceleration_um_per_rev2: f64) -> Self {
        let spare = 1.0 - self.least_acceleration_um_per_rev2() / acceleration_um_per_rev2;
        let feed = 2.0 * self.feed_um_per_rev as f64 / (1.0 + spare.max(0.0).sqrt());
        Self { feed_um_per_rev: feed.round() as i64, acceleration_um_per_rev2, ..self }
    }
}

impl Cycle {
    /// On an axis that reverses at once.
    pub(super) fn new(out: Stroke, inward: Stroke) -> Self {
        Self { out, inward, followed: None, pause_revolutions: 0.0 }
    }

    /// On a real axis. The feeds are raised to keep the timing, or left if no feed would keep it.
    pub(super) fn on_axis(self, acceleration_mm_per_s2: f64, rpm: f64) -> Self {
        let followed = self.least_acceleration_mm_per_s2(rpm) <= acceleration_mm_per_s2;
        let acceleration_um_per_rev2 = acceleration_mm_per_s2 * 1e3 / (rpm / 60.0).powi(2);
        let [out, inward] = [self.out, self.inward].map(|stroke| {
            if followed {
                stroke.making_up_for(acceleration_um_per_rev2)
            } else {
                Stroke { acceleration_um_per_rev2, ..stroke }
            }
        });
        Self { out, inward, followed: Some(followed), ..self }
    }

    pub(super) fn pausing(self, seconds: f64, rpm: f64) -> Self {
        Self { pause_revolutions: seconds * rpm / 60.0, ..self }
    }

    /// Whether the axis makes each stroke in its time; `None` if its acceleration was not given.
    pub fn is_followed(self) -> Option<bool> {
        self.followed
    }

    pub(super) fn least_acceleration_mm_per_s2(self, rpm: f64) -> f64 {
        let [out, inward] = [self.out, self.inward].map(Stroke::least_acceleration_um_per_rev2);
        out.max(inward) / 1e3 * (rpm / 60.0).powi(2)
    }

    pub(super) fn peak_feed_mm_per_rev(self) -> f64 {
        mm(self.inward.feed_um_per_rev.max(self.out.feed_um_per_rev))
    }

    pub(super) fn net_um(self) -> i64 {
        self.inward.length_um - self.out.length_um
    }

    pub fn revolutions(self) -> f64 {
        self.out.revolutions() + self.inward.revolutions() + 2.0 * self.pause_revolutions
    }

    /// How far the tool has advanced after so many revolutions.
    pub fn advance_mm(self, revolutions: f64) -> f64 {
        let whole = (revolutions / self.revolutions()).floor();
        let into = revolutions - whole * self.revolutions();
        let turned = self.out.revolutions() + self.pause_revolutions;
        let part_um = self.inward.travel_um(into - turned) - self.out.travel_um(into);
        (whole * self.net_um() as f64 + part_um) / 1e3
    }

    /// The least and the most that the tool is ahead of its last revolution. Without ramps, both
    /// paths are straight between reversals, so the extremes lie at those.
    pub(super) fn chip_mm(self) -> (f64, f64) {
        let out = self.out.revolutions();
        let between = self.followed.map(|_| spaced(0.0, self.revolutions(), CHIP_PLACES));
        let places = [0.0, out, 1.0, 1.0 + out].into_iter().chain(between.into_iter().flatten());
        extremes(places.map(|at| self.advance_mm(at) - self.advance_mm(at - 1.0)))
    }
}

pub(super) fn um(mm: f64) -> i64 {
    (mm * 1e3).round() as i64
}

pub(super) fn mm(um: i64) -> f64 {
    um as f64 / 1e3
}
