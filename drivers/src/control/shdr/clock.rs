//! A log's time line, made of an adapter's times.

use crate::control::stamp::Stamp;

/// The threads of an adapter stamp their lines out of order by less than this.
const DISORDER_S: f64 = 2.0;
/// A clock that comes back to within this of where it left had never been set.
const RETURN_S: f64 = 60.0;

/// Seconds from the first stamp. Where the clock is set back, time goes on from where it was.
#[derive(Default)]
pub(super) struct LogClock {
    pub(super) first: Option<Stamp>,
    pub(super) now_s: f64,
    pub(super) steps_back: u64,
    /// A stamp and its place on the time line.
    anchor: Option<(Stamp, f64)>,
    /// The anchor before the last step back, and the time then. A few stale lines are no step.
    left: Option<((Stamp, f64), f64)>,
}

impl LogClock {
    pub(super) fn advance(&mut self, stamp: Stamp) {
        self.first.get_or_insert(stamp);
        let place = |(at, time_s): (Stamp, f64)| time_s + stamp.seconds_since(at);
        let anchor = *self.anchor.get_or_insert((stamp, 0.0));
        let mut time_s = place(anchor);
        if anchor.0.is_utc != stamp.is_utc {
            (self.anchor, self.left, time_s) = (Some((stamp, self.now_s)), None, self.now_s);
        } else if time_s < self.now_s - DISORDER_S {
            self.left =
                self.left.filter(|left| left.1 == self.now_s).or(Some((anchor, self.now_s)));
            self.anchor = Some((stamp, self.now_s));
            self.steps_back += 1;
        } else if let Some((old, left_s)) = self.left
            && time_s > self.now_s + DISORDER_S
            && (self.now_s - DISORDER_S..left_s + RETURN_S).contains(&place(old))
        {
            (self.anchor, self.left, time_s) = (Some(old), None, place(old));
            self.steps_back -= 1;
        }
        self.now_s = self.now_s.max(time_s);
    }
}
