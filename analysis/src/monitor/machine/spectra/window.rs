//! Takes spectra of a channel's newest samples, and refuses windows that cannot be trusted.

use crate::{
    monitor::timebase::Channel,
    signal::{Spectrum, Transform},
};

/// After this long without a whole window, one that lacks a few samples will do. Else a link that
/// drops a frame now and then would blind the monitor for good.
const PATIENCE_S: f64 = 1.0;
const MOST_MISSING: f64 = 0.01;
/// A long window parts the orders of a spindle at 300 rpm.
const LONG_S: f64 = 1.0;

#[derive(Debug)]
pub(crate) struct Window {
    transform: Transform,
    /// When the first of a row of windows with gaps came.
    gappy_since_s: Option<f64>,
}

impl Window {
    /// The length is the power of two that is nearest `seconds`.
    pub(crate) fn new(seconds: f64, rate_hz: f64) -> Self {
        let len = (seconds * rate_hz).log2().round().exp2() as usize;
        Self { transform: Transform::new(len), gappy_since_s: None }
    }

    pub(crate) fn long(rate_hz: f64) -> Self {
        Self::new(LONG_S, rate_hz)
    }

    pub(crate) fn len(&self) -> usize {
        self.transform.window_len()
    }

    /// The spectrum of the window that ends at `t_s`.
    pub(crate) fn spectrum(&mut self, channel: Channel<'_>, t_s: f64) -> Option<Spectrum<'_>> {
        let end = channel.number_at(t_s);
        let span = channel.span(end.checked_sub(self.len() as u64)?..end)?;
        if span.missing == 0 {
            self.gappy_since_s = None;
        } else if t_s - *self.gappy_since_s.get_or_insert(t_s)
            < PATIENCE_S + self.len() as f64 / channel.rate_hz()
            || span.missing as f64 > MOST_MISSING * self.len() as f64
        {
            return None;
        }
        (span.clipped == 0).then(|| self.transform.spectrum(span.samples, channel.rate_hz()))
    }
}
