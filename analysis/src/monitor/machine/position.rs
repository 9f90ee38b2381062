//! Where the tool is: by a `position` channel, or else by the feed since its entry.

use lathewatch_config::Signal;

use super::{conditions::Conditions, cutting::Phase};
use crate::monitor::timebase::{TICK_S, TickLevel};

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct ToolPosition {
    /// From the headstock.
    pub(crate) x_mm: Option<f64>,
    travelled_mm: f64,
}

impl ToolPosition {
    pub(crate) fn enter(&mut self) {
        self.travelled_mm = 0.0;
    }

    /// After `seconds` more.
    pub(crate) fn moved(self, now: &Conditions<'_>, seconds: f64) -> Self {
        let (job, is_cutting) = (now.job(), now.phase != Phase::Idle);
        let feed_mm_per_s = now.feed_mm_per_s().filter(|_| is_cutting).unwrap_or(0.0);
        let travelled_mm = self.travelled_mm + feed_mm_per_s * seconds;
        let x_mm = match now.streams.channel(Signal::Position) {
            Some(channel) => {
                let span =
                    channel.between(now.t_s - TICK_S, now.t_s).filter(|span| span.missing == 0);
                let x_mm =
                    span.and_then(|span| TickLevel::of(span.samples)).map(|level| level.mean);
                let on_shaft =
                    |x_mm: f64| job.map_or(x_mm, |job| x_mm.clamp(0.0, job.shaft.length_mm));
                x_mm.map(on_shaft).or(self.x_mm)
            }
            None => job.filter(|_| is_cutting).map(|job| {
                let length_mm = job.end_mm - job.start_mm();
                if travelled_mm >= length_mm.abs() {
                    job.end_mm
                } else {
                    job.start_mm() + travelled_mm.copysign(length_mm)
                }
            }),
        };
        Self { x_mm, travelled_mm }
    }
}
