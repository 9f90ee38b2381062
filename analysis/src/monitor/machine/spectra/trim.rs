//! Corrects a typed speed by the spindle's own lines.

use super::{bank::Spectra, long::LongWindows};
use crate::monitor::machine::conditions::Conditions;

/// It is looked for this often in the first seconds of a cut, and then this seldom.
const OFTEN_S: f64 = 0.5;
const EARLY_S: f64 = 3.0;
const SELDOM_S: f64 = 2.0;

#[derive(Debug, Default)]
pub(crate) struct SpeedTrim {
    /// The true speed over the set one.
    pub(crate) factor: Option<f64>,
    due_s: f64,
    windows: LongWindows,
}

impl SpeedTrim {
    pub(crate) fn step(&mut self, now: &Conditions<'_>, spectra: &Spectra) {
        if now.entry.is_some() {
            self.factor = None;
        }
        let Some(rpm) = now.rpm.filter(|_| !now.rpm_measured && now.t_s >= self.due_s) else {
            return;
        };
        if !self.windows.are_filled(spectra, now.steady_s()) {
            return;
        }
        self.due_s = now.t_s + if now.steady_s() < EARLY_S { OFTEN_S } else { SELDOM_S };
        // Forces first, since they show the low orders best.
        let found = spectra
            .leading()
            .rev()
            .find_map(|probe| now.orders.trim(rpm / 60.0, self.windows.spectrum(probe, now)?));
        self.factor = found.or(self.factor);
    }
}
