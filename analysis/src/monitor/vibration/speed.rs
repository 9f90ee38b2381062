//! How evenly the spindle runs, where its speed is measured.

use crate::monitor::moment::TICK_S;

/// A speed that moves by more than this share has changed.
const STEP: f64 = 0.015;
/// Spectra and the measured speed may be this far apart in time.
const LAG_S: f64 = 0.4;

#[derive(Debug)]
pub(super) struct Speed {
    /// The speed that holds, and since when.
    even_rpm: Option<f64>,
    pub(super) even_since_s: f64,
    /// The speed of a moment ago, and the share by which it has changed since.
    lagging_rpm: f64,
    pub(super) drift: f64,
}

impl Speed {
    pub(super) fn new() -> Self {
        Self { even_rpm: None, even_since_s: f64::MIN, lagging_rpm: 0.0, drift: 0.0 }
    }

    /// Takes the speed at each tick, and says whether it has changed.
    pub(super) fn follow(&mut self, t_s: f64, rpm: f64) -> bool {
        let lag = if self.even_rpm.is_some() { TICK_S / LAG_S } else { 1.0 };
        self.lagging_rpm += (rpm - self.lagging_rpm) * lag;
        self.drift = (rpm - self.lagging_rpm).abs() / rpm.max(1.0);
        let even_rpm = *self.even_rpm.get_or_insert(rpm);
        let has_changed = (rpm - even_rpm).abs() > STEP * even_rpm;
        if has_changed {
            (self.even_rpm, self.even_since_s) = (Some(rpm), t_s);
        }
        has_changed
    }
}
