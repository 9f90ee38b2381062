//! Every instrument's recent samples, on one time base.

use std::{collections::BTreeMap, ops::Range};

use lathewatch_config::{Clip, Component, Loss, MAX_RATE_HZ, Side, Signal, Source, Timing};
use serde::{Deserialize, Serialize};

use super::{
    InstrumentView,
    clock::Clock,
    moment::TICK_S,
    track::{Span, Track},
};

/// How far back a detector may look from the present tick.
pub(super) const HISTORY_S: f64 = 3.0;
/// An instrument that is further behind the others than this is not waited for...
const PATIENCE_S: f64 = 0.5;
/// ...unless it keeps delivering, as when two clocks are not yet fitted to each other.
const MOST_LAG_S: f64 = 2.0;

#[derive(Debug)]
pub(super) struct Stream {
    pub(super) source: Source,
    pub(super) clock: Clock,
    tracks: Vec<Track>,
    /// The number of the next frame, lost ones included.
    next: u64,
    /// Whether the clock is tied to the frames that are now arriving.
    flowing: bool,
    /// Whether an earlier monitor had frames of it, so that time counts before the first one here.
    resumed: bool,
    /// When frames last came, by the host's clock.
    heard_s: f64,
    pub(super) tally: Tally,
}

/// An instrument's health, which is carried from one monitor to the next.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Tally {
    pub(super) connected: bool,
    pub(super) cause: Option<String>,
    /// The rate that the instrument says it has.
    stated_hz: Option<f64>,
    fitted_hz: Option<f64>,
    end_s: Option<f64>,
    /// In place of `end_s` during an outage, which the next monitor will have to count.
    stopped_s: Option<f64>,
    frames: u64,
    lost: BTreeMap<Loss, u64>,
}

impl Stream {
    fn new(source: Source, mut tally: Tally) -> Self {
        let rate_hz = tally.stated_hz.unwrap_or(source.rate_hz).clamp(1e-3, MAX_RATE_HZ * 10.0);
        let keep = (rate_hz * (HISTORY_S + MOST_LAG_S + PATIENCE_S)) as usize + 16;
        let tracks = (source.signals.iter().enumerate())
            .filter(|(_, signal)| !matches!(signal, Signal::Skip | Signal::Displacement))
            .map(|(channel, &signal)| Track::new(signal, channel, keep))
            .collect();
        let mut clock = Clock::new(rate_hz, tally.fitted_hz);
        let end_s = tally.end_s.take();
        let from_s = end_s.or(tally.stopped_s.take());
        clock.restart(0, from_s.unwrap_or(0.0));
        Self {
            source,
            clock,
            tracks,
            next: 0,
            flowing: end_s.is_some(),
            resumed: from_s.is_some(),
            heard_s: 0.0,
            tally,
        }
    }

    pub(super) fn connect(&mut self, rate_hz: f64) {
        if rate_hz > 0.0 && (rate_hz / self.clock.nominal_hz() - 1.0).abs() > 1e-9 {
            let tally = Tally { stated_hz: Some(rate_hz), fitted_hz: None, ..self.tally.clone() };
            *self = Self::new(self.source.clone(), tally);
        }
        self.flowing &= self.source.timing == Timing::Exact;
        self.tally.connected = true;
        self.tally.cause = None;
    }

    pub(super) fn disconnect(&mut self, cause: &str) {
        self.flowing &= self.source.timing == Timing::Exact;
        self.tally.connected = false;
        self.tally.cause = Some(cause.to_owned());
    }

    /// Readies the clock for `count` frames, of which the last arrived at `t_s`.
    pub(super) fn expect(&mut self, count: usize, t_s: f64) {
        self.tally.connected = true;
        self.heard_s = t_s;
        if self.flowing {
            return;
        }
        self.flowing = true;
        if self.source.timing == Timing::Host {
            let mut start_s = t_s - count as f64 / self.clock.rate_hz();
            if self.has_begun() && self.is_sampled() {
                // One frame at least, so that no window is taken across the break.
                self.skip(
                    self.clock.number_at(start_s).saturating_sub(self.next).max(1),
                    Loss::Silence,
                );
                start_s = self.end_s();
            }
            self.clock.restart(self.next, start_s);
        }
    }

    /// Tells the clock that every frame so far had arrived by `t_s`.
    pub(super) fn arrived(&mut self, t_s: f64) {
        if self.source.timing == Timing::Host && self.is_sampled() {
            let missing = self.clock.observe(self.next, t_s);
            self.skip(missing, Loss::Silence);
            self.tally.fitted_hz = self.clock.fitted_hz();
        }
    }

    /// Appends whole frames, the first of which is number `first` to the `clips`.
    pub(super) fn extend(&mut self, values: &[f32], clips: &[Clip], first: usize) {
        let width = self.source.signals.len();
        let count = values.len() / width;
        let from = clips.partition_point(|clip| (clip.frame as usize) < first);
        let clips = clips[from..].iter().take_while(|clip| (clip.frame as usize) < first + count);
        for track in &mut self.tracks {
            track.extend(values, width);
            let bit = 1_u64.checked_shl(track.channel as u32).unwrap_or(0);
            for clip in clips.clone().filter(|clip| clip.channels & bit != 0) {
                track.mark_clipped(self.next + (clip.frame as usize).saturating_sub(first) as u64);
            }
        }
        self.next += count as u64;
        self.tally.frames += count as u64;
    }

    pub(super) fn skip(&mut self, count: u64, reason: Loss) {
        // Months at the highest rate; more than this can only come from a damaged recording.
        let count = count.min(1 << 40);
        if count == 0 {
            return;
        }
        let lost = self.tally.lost.entry(reason).or_default();
        *lost = lost.saturating_add(count);
        // What is lost before the first frame is counted, but time starts with that frame.
        if self.flowing && self.next < 1 << 52 {
            self.tracks.iter_mut().for_each(|track| track.skip(count));
            self.next += count;
        }
    }

    pub(super) fn frames_to_next_tick(&self) -> u64 {
        let tick_s = ((self.end_s() / TICK_S + 1e-6).floor() + 1.0) * TICK_S;
        self.clock.number_at(tick_s).saturating_sub(self.next)
    }

    /// What the same stream in the next monitor needs, to go on where this one stops.
    pub(super) fn hand_over(&self) -> Tally {
        let stopped_s = (self.has_begun() && !self.flowing).then(|| self.end_s());
        Tally { end_s: self.flowing.then(|| self.end_s()), stopped_s, ..self.tally.clone() }
    }

    fn has_begun(&self) -> bool {
        self.next > 0 || self.resumed
    }

    pub(super) fn end_s(&self) -> f64 {
        self.clock.time_of(self.next)
    }

    pub(super) fn is_flowing(&self) -> bool {
        self.flowing
    }

    /// False for a profilometer, which speaks only now and then.
    pub(super) fn is_sampled(&self) -> bool {
        !self.tracks.is_empty()
    }

    pub(super) fn channels(&self) -> impl Iterator<Item = Channel<'_>> {
        self.tracks.iter().map(|track| Channel { stream: self, track })
    }

    pub(super) fn view(&self) -> InstrumentView {
        InstrumentView {
            name: self.source.name.clone(),
            connected: self.tally.connected,
            cause: self.tally.cause.clone(),
            nominal_rate_hz: self.tally.stated_hz.unwrap_or(self.source.rate_hz),
            fitted_rate_hz: self.clock.implausible_hz().or(self.clock.fitted_hz()),
            frames: self.tally.frames,
            lost: self.tally.lost.clone(),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Clocks {
    One,
    /// Within a tick, which is not enough to compare phases.
    Aligned,
    Apart,
}

#[derive(Debug)]
pub(super) struct Streams(pub(super) Vec<Stream>);

impl Streams {
    pub(super) fn new(sources: &[Source], tallies: &[Tally]) -> Self {
        let tally = |index: usize| tallies.get(index).cloned().unwrap_or_default();
        Self((sources.iter().enumerate()).map(|(n, s)| Stream::new(s.clone(), tally(n))).collect())
    }

    pub(super) fn channels(&self) -> impl Iterator<Item = Channel<'_>> {
        self.0.iter().flat_map(Stream::channels)
    }

    pub(super) fn channel(&self, signal: Signal) -> Option<Channel<'_>> {
        self.channels().find(|channel| channel.signal() == signal)
    }

    /// Whether the two radial forces are sampled by one clock, and whether their clocks agree.
    pub(super) fn radial_clocks(&self) -> Clocks {
        let [front, rear] =
            Side::ALL.map(|side| self.channel(Signal::Force(side, Component::Radial)));
        match front.zip(rear).map(|(front, rear)| (front.stream, rear.stream)) {
            Some((front, rear)) if !std::ptr::eq(front, rear) => {
                let is_settled =
                    |s: &Stream| s.source.timing == Timing::Exact || s.clock.is_settled();
                if is_settled(front) && is_settled(rear) { Clocks::Aligned } else { Clocks::Apart }
            }
            _ => Clocks::One,
        }
    }

    /// The time from one sample to the next, on the slowest instrument.
    pub(super) fn longest_period_s(&self) -> f64 {
        let sampled = self.0.iter().filter(|stream| stream.is_sampled());
        sampled.map(|stream| 1.0 / stream.clock.rate_hz()).fold(0.0, f64::max)
    }

    /// The time up to which every instrument that is worth waiting for has delivered.
    pub(super) fn horizon_s(&self) -> Option<f64> {
        let flowing = self.0.iter().filter(|stream| stream.flowing && stream.is_sampled());
        let leader_s = flowing.clone().map(Stream::end_s).reduce(f64::max)?;
        let latest_s = flowing.clone().map(|stream| stream.heard_s).reduce(f64::max)?;
        let is_awaited = |stream: &&Stream| {
            let delivers = latest_s - stream.heard_s < PATIENCE_S;
            leader_s - stream.end_s() < if delivers { MOST_LAG_S } else { PATIENCE_S }
        };
        flowing.filter(is_awaited).map(Stream::end_s).reduce(f64::min)
    }
}

/// One signal's samples, with their times.
#[derive(Clone, Copy)]
pub(super) struct Channel<'a> {
    stream: &'a Stream,
    track: &'a Track,
}

impl<'a> Channel<'a> {
    pub(super) fn signal(&self) -> Signal {
        self.track.signal
    }

    /// The true rate, as far as it is known. It can change a little from tick to tick.
    pub(super) fn rate_hz(&self) -> f64 {
        self.stream.clock.rate_hz()
    }

    pub(super) fn bandwidth_hz(&self) -> f64 {
        self.stream.source.bandwidth_hz.min(self.rate_hz() / 2.0)
    }

    /// The first sample at or after `t_s`.
    pub(super) fn number_at(&self, t_s: f64) -> u64 {
        self.stream.clock.number_at(t_s)
    }

    pub(super) fn time_of(&self, number: u64) -> f64 {
        self.stream.clock.time_of(number)
    }

    /// The number of the next sample to come.
    pub(super) fn end(&self) -> u64 {
        self.track.end()
    }

    /// `None` if the instrument has not delivered all of it, or it is too long ago.
    pub(super) fn span(&self, numbers: Range<u64>) -> Option<Span<'a>> {
        self.track.span(numbers)
    }

    /// The samples from `from_s` up to `to_s`; on a slow channel, at least the last one.
    pub(super) fn between(&self, from_s: f64, to_s: f64) -> Option<Span<'a>> {
        let end = self.number_at(to_s);
        self.span(self.number_at(from_s).min(end.checked_sub(1)?)..end)
    }
}
