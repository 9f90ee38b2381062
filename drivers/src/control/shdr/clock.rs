//! An adapter's times, and a log's time line made of them.

use jiff::{Timestamp, civil::DateTime, tz::Offset};

/// The threads of an adapter stamp their lines out of order by less than this.
const DISORDER_S: f64 = 2.0;
/// A clock that comes back to within this of where it left had never been set.
const RETURN_S: f64 = 60.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Stamp {
    /// Whole, since a float that holds today's date resolves only 0.2 microseconds.
    nanos: i128,
    is_utc: bool,
}

impl Stamp {
    /// A date, or else milliseconds from any start.
    pub(super) fn parse(field: &str) -> Option<Self> {
        // What follows is the duration of a statistic.
        let text = field.split('@').next()?;
        if let Ok(millis) = text.parse::<f64>() {
            let nanos = (millis * 1e6).round() as i128;
            return (millis.abs() < 1e15).then_some(Self { nanos, is_utc: false });
        }
        let without_zone = || Offset::UTC.to_timestamp(text.parse::<DateTime>().ok()?).ok();
        let time = text.parse::<Timestamp>().ok().or_else(without_zone)?;
        Some(Self { nanos: time.as_nanosecond(), is_utc: true })
    }

    pub(super) fn seconds_since(self, earlier: Self) -> f64 {
        (self.nanos - earlier.nanos) as f64 / 1e9
    }

    pub(super) fn unix_s(self) -> Option<f64> {
        self.is_utc.then_some(self.nanos as f64 / 1e9)
    }
}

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
