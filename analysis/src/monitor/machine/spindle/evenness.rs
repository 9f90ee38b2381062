//! How evenly the spindle runs, where its speed is measured.

/// A speed that moves by more than this share has changed.
const STEP: f64 = 0.015;

#[derive(Debug, Default)]
pub(crate) struct Evenness {
    /// The speed that holds, and since when.
    even_rpm: Option<f64>,
    changed_s: Option<f64>,
}

impl Evenness {
    /// For how long the speed has held. It is 0 at the tick at which it changes.
    pub(crate) fn even_s(&self, t_s: f64) -> f64 {
        self.changed_s.map_or(f64::MAX, |changed_s| t_s - changed_s)
    }

    /// Takes the speed at each tick.
    pub(crate) fn follow(&mut self, t_s: f64, rpm: f64) {
        let even_rpm = *self.even_rpm.get_or_insert(rpm);
        if (rpm - even_rpm).abs() > STEP * even_rpm {
            (self.even_rpm, self.changed_s) = (Some(rpm), Some(t_s));
        }
    }
}
