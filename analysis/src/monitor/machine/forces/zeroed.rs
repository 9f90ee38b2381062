//! The zeroed forces, over any stretch of the last seconds.

use std::collections::BTreeMap;

use lathewatch_config::{Component, Side, Signal};

use super::{drift::Drift, gauge::Gauge, loads::Loads};
use crate::monitor::{
    machine::health::Health,
    timebase::{HISTORY_S, Streams, TICK_S},
};

/// The force is not linear in the chip, so a swing of this share of it shifts its mean.
pub(crate) const VIOLENT_SHARE: f64 = 0.5;
/// The shortest window of whole revolutions. Less would leave hum and noise in the means.
const LEAST_WINDOW_S: f64 = 0.08;
/// The window when the spindle speed is unknown.
const PLAIN_WINDOW_S: f64 = 0.2;

#[derive(Debug)]
pub(crate) struct ZeroedForces {
    pub(crate) gauges: Vec<Gauge>,
    /// A whole number of the force's own cycles: revolutions, or strokes of vibration turning.
    pub(crate) window_s: f64,
    /// The means over the last window.
    pub(crate) loads: Loads,
}

impl ZeroedForces {
    pub(crate) fn new(
        streams: &Streams,
        zeros_n: &BTreeMap<Signal, f64>,
        drifts: &BTreeMap<Signal, Drift>,
        zero_is_known: bool,
    ) -> Self {
        let gauge = |signal: Signal| {
            let Signal::Force(side, component) = signal else { return None };
            streams.channel(signal)?;
            let zero_n = zeros_n.get(&signal).copied().unwrap_or(0.0);
            let drift = drifts.get(&signal).cloned().unwrap_or_default();
            Some(Gauge::new(side, component, zero_n, drift, zero_is_known))
        };
        Self {
            gauges: Signal::ALL.into_iter().filter_map(gauge).collect(),
            window_s: PLAIN_WINDOW_S,
            loads: Loads::default(),
        }
    }

    /// Enters the tick that ends at `t_s`. The force repeats every `cycle_s`, if that is known.
    pub(crate) fn record(
        &mut self,
        t_s: f64,
        cycle_s: Option<f64>,
        streams: &Streams,
        health: &Health,
    ) {
        for gauge in &mut self.gauges {
            let signal = gauge.signal();
            let channel = streams.channel(signal).filter(|_| !health.is_stuck(signal));
            gauge.record(channel.and_then(|channel| channel.between(t_s - TICK_S, t_s)));
        }
        self.window_s = cycle_s
            .filter(|cycle_s| *cycle_s <= HISTORY_S)
            .map_or(PLAIN_WINDOW_S, |cycle_s| (LEAST_WINDOW_S / cycle_s).ceil() * cycle_s);
        self.loads = self.mean(0.0, self.window_s);
    }

    /// How much of the radial forces, or of their difference, may be the drift of their zeros.
    pub(crate) fn radial_doubt_n(&self) -> f64 {
        let radial = self.gauges.iter().filter(|gauge| gauge.component == Component::Radial);
        radial.map(|gauge| gauge.doubt_n).fold(0.0, f64::hypot)
    }

    /// Whether a radial force has swung violently in the last window.
    pub(crate) fn swing_violently(&self) -> bool {
        let peaks = self.each(|gauge| gauge.peak_n(0.0, self.window_s)).radial_pair();
        peaks.zip(self.loads.radial_pair()).is_some_and(|(peaks, means)| {
            let (front_n, rear_n) = (means.0.abs(), means.1.abs());
            (peaks.0 - front_n).max(peaks.1 - rear_n) > VIOLENT_SHARE * front_n.max(rear_n)
        })
    }

    /// The means over `span_s` that ended `ago_s` ago, of the forces that can be believed.
    pub(crate) fn mean(&self, ago_s: f64, span_s: f64) -> Loads {
        self.each(|gauge| {
            if gauge.was_clipped(ago_s, span_s) || gauge.drift.fast.n_per_s.is_some() {
                return None;
            }
            Some(gauge.raw_mean_n(ago_s, span_s)? - gauge.zero_n)
        })
    }

    /// As [`Self::mean`], but clipped or drifting forces count: they still show a cut.
    pub(crate) fn rough_mean(&self, ago_s: f64, span_s: f64) -> Loads {
        self.each(|gauge| Some(gauge.raw_mean_n(ago_s, span_s)? - gauge.zero_n))
    }

    /// The mean over as many whole windows as fit in the last `span_s`, and at least one.
    pub(crate) fn mean_of_windows(&self, span_s: f64) -> Loads {
        self.mean(0.0, (span_s / self.window_s).floor().max(1.0) * self.window_s)
    }

    /// How long ago, within the last `span_s`, `load_n` of the forces first exceeded `least_n`.
    pub(crate) fn first_over(
        &self,
        span_s: f64,
        least_n: f64,
        load_n: impl Fn(&Loads) -> Option<f64>,
    ) -> Option<f64> {
        (0..=(span_s.min(HISTORY_S) / TICK_S) as usize)
            .map(|back| back as f64 * TICK_S)
            .rfind(|&ago_s| load_n(&self.rough_mean(ago_s, 2.0 * TICK_S)) > Some(least_n))
            .map(|ago_s| ago_s + TICK_S)
    }

    /// Whether any force is noisier than at rest by this factor, as when a tool touches the work.
    /// `None` if no channel can tell.
    pub(crate) fn is_restless(&self, factor: f64) -> Option<bool> {
        self.gauges.iter().filter_map(|gauge| gauge.is_restless(factor)).max()
    }

    pub(crate) fn each(&self, force_n: impl Fn(&Gauge) -> Option<f64>) -> Loads {
        let mut loads = Loads::default();
        for gauge in &self.gauges {
            loads.set(gauge.side, gauge.component, force_n(gauge));
        }
        loads
    }

    pub(crate) fn gauge(&self, side: Side, component: Component) -> Option<&Gauge> {
        self.gauges.iter().find(|gauge| gauge.side == side && gauge.component == component)
    }

    pub(crate) fn forget_history(&mut self) {
        self.gauges.iter_mut().for_each(Gauge::forget_history);
    }

    pub(crate) fn rezero(&mut self, ago_s: f64, span_s: f64) {
        self.gauges.iter_mut().for_each(|gauge| gauge.rezero(ago_s, span_s));
    }
}
