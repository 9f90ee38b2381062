//! Long windows of the same channels, for whoever must part lines that lie close together.

use std::collections::BTreeMap;

use lathewatch_config::Signal;

use super::{
    bank::{RATE_ERROR, Spectra},
    spectrogram::Spectrogram,
    window::Window,
};
use crate::{monitor::machine::conditions::Conditions, signal::Spectrum};

#[derive(Debug, Default)]
pub(crate) struct LongWindows {
    /// Each with the rate that it was made for.
    windows: BTreeMap<Signal, (f64, Window)>,
}

impl LongWindows {
    /// Whether a stretch of `seconds` fills the window of every leading channel.
    pub(crate) fn are_filled(&mut self, spectra: &Spectra, seconds: f64) -> bool {
        seconds > 0.0
            && spectra.leading().all(|probe| self.of(probe).len() as f64 <= seconds * probe.rate_hz)
    }

    /// Of the window that ends now.
    pub(crate) fn spectrum(
        &mut self,
        probe: &Spectrogram,
        now: &Conditions<'_>,
    ) -> Option<Spectrum<'_>> {
        self.of(probe).spectrum(now.streams.channel(probe.signal)?, now.t_s)
    }

    fn of(&mut self, probe: &Spectrogram) -> &mut Window {
        let new = || (probe.rate_hz, Window::long(probe.rate_hz));
        let kept = self.windows.entry(probe.signal).or_insert_with(new);
        if (kept.0 / probe.rate_hz - 1.0).abs() > RATE_ERROR {
            *kept = new();
        }
        &mut kept.1
    }
}
