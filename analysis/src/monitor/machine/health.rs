//! What each channel's own samples say of its sensor, before anything believes them.

use lathewatch_config::Signal;

use crate::monitor::timebase::{Channel, Held, Streams, TICK_S};

/// A channel that shows noise for this long while idle can never truly stand still.
const NOISY_AFTER_S: f64 = 0.2;
/// It shows noise if more than this share of its samples differ from the one before.
const NOISY_SHARE: f64 = 0.7;
/// The fewest equal samples that count as standing still.
const STILL_SAMPLES: u64 = 12;
/// A channel that has never moved is dead once the others have shown a cut for this long.
const DEAD_AFTER_S: f64 = 1.0;
/// A channel clips after this many clipped ticks, each within this time of the last.
const CLIPPED_TICKS: u32 = 10;
const CLIPPED_WITHIN_S: f64 = 1.0;

/// Of one force or accelerometer channel.
#[derive(Debug)]
pub(crate) struct ChannelHealth {
    pub(crate) signal: Signal,
    lively: Held,
    pub(crate) is_noisy: bool,
    /// The first sample, until another differs from it.
    only_value: Option<f32>,
    has_moved: bool,
    /// Whether its newest samples are all alike. `None` if they were lost or clipped.
    pub(crate) is_still: Option<bool>,
    /// It is still, and should not be.
    pub(crate) is_stuck: bool,
    clipped_ticks: u32,
    clipped_s: f64,
}

#[derive(Debug)]
pub(crate) struct Health {
    pub(crate) channels: Vec<ChannelHealth>,
    cutting: Held,
}

impl Health {
    /// The `noisy` channels were seen to be so by an earlier monitor.
    pub(crate) fn new(streams: &Streams, noisy: &[Signal]) -> Self {
        let channels = (streams.channels().map(|channel| channel.signal()))
            .filter(|signal| matches!(signal, Signal::Force(..) | Signal::Accel(_)))
            .map(|signal| ChannelHealth::new(signal, noisy.contains(&signal)))
            .collect();
        Self { channels, cutting: Held::default() }
    }

    pub(crate) fn of(&self, signal: Signal) -> Option<&ChannelHealth> {
        self.channels.iter().find(|channel| channel.signal == signal)
    }

    pub(crate) fn is_stuck(&self, signal: Signal) -> bool {
        self.of(signal).is_some_and(|channel| channel.is_stuck)
    }

    pub(crate) fn inspect(&mut self, t_s: f64, is_cutting: bool, streams: &Streams) {
        let cutting_s = self.cutting.update(is_cutting, t_s);
        let others_live = self.channels.iter().any(|channel| channel.is_noisy);
        for health in &mut self.channels {
            let Some(channel) = streams.channel(health.signal) else { continue };
            let at_rest = !is_cutting || matches!(health.signal, Signal::Accel(_));
            health.watch_for_flat_line(
                t_s,
                channel,
                at_rest,
                others_live && cutting_s > DEAD_AFTER_S,
            );
            health.watch_for_clipping(t_s, channel);
        }
    }
}

impl ChannelHealth {
    fn new(signal: Signal, is_noisy: bool) -> Self {
        Self {
            signal,
            lively: Held::default(),
            is_noisy,
            only_value: None,
            has_moved: false,
            is_still: None,
            is_stuck: false,
            clipped_ticks: 0,
            clipped_s: 0.0,
        }
    }

    pub(crate) fn is_clipping(&self) -> bool {
        self.clipped_ticks >= CLIPPED_TICKS
    }

    /// A coarse converter may rightly stand still, so only a channel known for its noise, or one
    /// that sleeps through a cut, is called stuck.
    fn watch_for_flat_line(
        &mut self,
        t_s: f64,
        channel: Channel<'_>,
        at_rest: bool,
        should_move: bool,
    ) {
        self.is_still = None;
        let end = channel.number_at(t_s);
        let start = channel.number_at(t_s - TICK_S).min(end.saturating_sub(STILL_SAMPLES));
        let span = channel.span(start..end).filter(|span| span.is_valid());
        let Some(samples @ [first, .., _]) = span.map(|span| span.samples) else { return };
        let is_still = samples.iter().all(|sample| sample == first);
        self.is_still = Some(is_still);
        self.has_moved |= !is_still || *self.only_value.get_or_insert(*first) != *first;
        if !self.is_noisy {
            let changes = samples.windows(2).filter(|pair| pair[0] != pair[1]).count();
            let lively = at_rest && changes as f64 > NOISY_SHARE * (samples.len() - 1) as f64;
            self.is_noisy = self.lively.update(lively, t_s) > NOISY_AFTER_S;
        }
        self.is_stuck =
            is_still && (self.is_noisy || (!self.has_moved && (should_move || self.is_stuck)));
    }

    fn watch_for_clipping(&mut self, t_s: f64, channel: Channel<'_>) {
        if channel.between(t_s - TICK_S, t_s).is_some_and(|span| span.clipped > 0) {
            (self.clipped_ticks, self.clipped_s) = (self.clipped_ticks.saturating_add(1), t_s);
        } else if t_s - self.clipped_s > CLIPPED_WITHIN_S {
            self.clipped_ticks = 0;
        }
    }
}
