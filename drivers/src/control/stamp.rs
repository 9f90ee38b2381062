//! The time that an adapter gives to a value.

use std::time::Duration;

use jiff::{Timestamp, civil::DateTime, tz::Offset};

/// Some adapters give each key of an update a line, with times up to a millisecond or two apart.
pub(super) const UPDATE_SPAN: Duration = Duration::from_millis(4);

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Stamp {
    /// Whole, since a float that holds today's date resolves only 0.2 microseconds.
    nanos: i128,
    pub(super) is_utc: bool,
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
