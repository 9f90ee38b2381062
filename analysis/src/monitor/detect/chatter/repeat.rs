//! Whether a vibration's bursts come again each revolution, as they do when it regenerates.
//!
//! A spectrum cannot tell bursty chatter from the noise in a lightly damped mode: both are humps.

use std::f64::consts::{PI, TAU};

use realfft::num_complex::Complex32;

use super::context::ChatterContext;
use crate::{
    monitor::{
        machine::{Orders, Spectrogram},
        tuning::tuning,
    },
    signal::dot,
};

tuning! {
    RepeatTuning {
        /// The envelope is taken over this long, or this many revolutions, within what a channel
        /// keeps.
        span_s: f64 = 0.8,
        span_revs: f64 = 3.5,
        longest_s: f64 = 2.5,
        /// The filter that takes it is this many cycles long, which passes about half an octave.
        filter_cycles: f64 = 6.0,
        /// A hump's envelope changes more slowly than this.
        step_s: f64 = 0.001,
        /// A likeness counts only after the envelope has once been less like itself than this.
        unlike: f32 = 0.3,
    }
}

fn span_s(context: &ChatterContext<'_>) -> f64 {
    context.now.orders.spindle_hz.map_or(TUNING.span_s, |turns| {
        (TUNING.span_revs / turns).clamp(TUNING.span_s, TUNING.longest_s)
    })
}

/// How many steady windows the envelope spans.
pub(crate) fn windows_for_repeat(probe: &Spectrogram, context: &ChatterContext<'_>) -> usize {
    ((span_s(context) / probe.hop_s()) as usize).saturating_sub(1)
}

#[derive(Debug, Default)]
pub(crate) struct Repeat {
    filter: Vec<Complex32>,
    envelope: Vec<f32>,
}

impl Repeat {
    /// The correlation of the envelope around `hz` with itself a revolution earlier. Where the
    /// speed is not known exactly, any delay may be the revolution.
    pub(crate) fn likeness(
        &mut self,
        probe: &Spectrogram,
        hz: f64,
        context: &ChatterContext<'_>,
    ) -> Option<f32> {
        let Orders { spindle_hz, is_exact, .. } = context.now.orders;
        if probe.steady < windows_for_repeat(probe, context) {
            return None;
        }
        let (now, span_s) = (context.now, span_s(context));
        let samples =
            now.streams.channel(probe.signal)?.between(now.t_s - span_s, now.t_s)?.samples;
        let step = (probe.rate_hz * TUNING.step_s.max(hz.recip())).round() as usize;
        self.take_envelope(samples, hz / probe.rate_hz, step.max(1));

        let lags = 1..self.envelope.len() * 2 / 5;
        let revolution =
            spindle_hz.filter(|_| is_exact).map(|turns| probe.rate_hz / turns / step as f64);
        let fits =
            |&lag: &usize| revolution.is_none_or(|of| (lag as f64 - of).abs() <= 1.0 + 0.05 * of);
        let lags = lags.skip_while(|&lag| self.correlation(lag) > TUNING.unlike).filter(fits);
        lags.map(|lag| self.correlation(lag)).reduce(f32::max)
    }

    /// Fills the envelope, less its mean, with a value for every `step` samples.
    fn take_envelope(&mut self, samples: &[f32], cycles_per_sample: f64, step: usize) {
        let len = (TUNING.filter_cycles / cycles_per_sample).round() as usize;
        let tap = |n: usize| {
            let weight = (PI * n as f64 / len as f64).sin().powi(2);
            Complex32::from_polar(weight as f32, (TAU * cycles_per_sample * n as f64) as f32)
        };
        self.filter.clear();
        self.filter.extend((0..len).map(tap));
        let size = |window: &[f32]| {
            let taps = self.filter.iter().zip(window);
            taps.map(|(tap, sample)| tap * (sample - window[0])).sum::<Complex32>().norm()
        };
        self.envelope.clear();
        self.envelope.extend(samples.windows(len).step_by(step).map(size));
        let mean = self.envelope.iter().sum::<f32>() / self.envelope.len() as f32;
        self.envelope.iter_mut().for_each(|value| *value = *value / mean - 1.0);
    }

    fn correlation(&self, lag: usize) -> f32 {
        let (late, early) = (&self.envelope[lag..], &self.envelope[..self.envelope.len() - lag]);
        dot(late, early) / (dot(late, late) * dot(early, early)).sqrt()
    }
}
