//! How far the spindle has turned by each moment of the last seconds. While the speed changes, what
//! repeats each revolution does so at equal angles, and not at equal times.

use std::collections::VecDeque;

use crate::{model::solve::extremes, monitor::timebase::HISTORY_S};

/// Marks closer together than this add nothing.
const CLOSEST_S: f64 = 0.005;
/// Enough for the longest look back, and two revolutions before it.
const KEPT_S: f64 = 3.0 * HISTORY_S;

#[derive(Debug, Default)]
pub(crate) struct SpindleAngle {
    /// As `(t_s, revolutions)`. Neither ever falls.
    marks: VecDeque<(f64, f64)>,
}

impl SpindleAngle {
    /// The spindle has turned by `revs` since the last mark.
    pub(crate) fn advance(&mut self, t_s: f64, revs: f64) {
        let (last_s, last_revs) = self.marks.back().copied().unwrap_or((f64::MIN, 0.0));
        if t_s <= last_s {
            return;
        }
        if self.marks.iter().nth_back(1).is_some_and(|before| last_s - before.0 < CLOSEST_S) {
            self.marks.pop_back();
        }
        self.marks.push_back((t_s, last_revs + revs.max(0.0)));
        self.marks.drain(..self.marks.partition_point(|mark| mark.0 < t_s - KEPT_S));
    }

    /// It has turned at `rpm` since the last mark.
    pub(crate) fn coast(&mut self, t_s: f64, rpm: f64) {
        self.advance(t_s, self.marks.back().map_or(0.0, |last| (t_s - last.0) * rpm / 60.0));
    }

    pub(crate) fn revs_at(&self, t_s: f64) -> Option<f64> {
        self.interpolate(t_s, |mark| mark)
    }

    pub(crate) fn time_at(&self, revs: f64) -> Option<f64> {
        self.interpolate(revs, |(t_s, revs)| (revs, t_s))
    }

    /// When the spindle was `revs` short of where it is at `t_s`.
    pub(crate) fn earlier_s(&self, t_s: f64, revs: f64) -> Option<f64> {
        self.time_at(self.revs_at(t_s)? - revs)
    }

    /// The slowest and the fastest speed since `from_s`, in revolutions a second.
    pub(crate) fn speeds_since(&self, from_s: f64) -> Option<(f64, f64)> {
        let steps = self.marks.iter().zip(self.marks.iter().skip(1));
        let speeds = steps.filter(|(_, to)| to.0 > from_s).map(|(a, b)| (b.1 - a.1) / (b.0 - a.0));
        Some(extremes(speeds)).filter(|(slowest, fastest)| slowest <= fastest)
    }

    /// Past the last mark, the last rate holds.
    fn interpolate(&self, x: f64, as_xy: fn((f64, f64)) -> (f64, f64)) -> Option<f64> {
        let after = self
            .marks
            .partition_point(|&mark| as_xy(mark).0 < x)
            .min(self.marks.len().checked_sub(1)?);
        let (from, to) = (as_xy(self.marks[after.checked_sub(1)?]), as_xy(self.marks[after]));
        Some(from.1 + (to.1 - from.1) * (x - from.0) / (to.0 - from.0)).filter(|y| y.is_finite())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_revolution_back_in_a_ramp_is_where_the_closed_form_has_it() {
        // From 10 revolutions a second, gaining 2 each second, with one pulse to each.
        let time_of = |revs: f64| (25.0 + revs).sqrt() - 5.0;
        let mut angle = SpindleAngle::default();
        (0..30).for_each(|pulse| angle.advance(time_of(f64::from(pulse)), 1.0));
        let earlier_s = angle.earlier_s(time_of(20.4), 1.0).unwrap();
        assert!((earlier_s - time_of(19.4)).abs() < 2e-5, "{earlier_s}");
        assert_eq!(angle.earlier_s(time_of(0.5), 1.0), None);
    }
}
