//! Every instrument's recent samples, on one time base.

use std::{collections::BTreeMap, ops::Range};

use lathewatch_config::{Clip, Component, Loss, MAX_RATE_HZ, Side, Signal, Source, Timing};
use serde::{Deserialize, Serialize};

use super::{
    clock::Clock,
    tick::TICK_S,
    track::{Span, Track},
};

/// How far back a detector may look from the present tick.
pub(crate) const HISTORY_S: f64 = 3.0;
/// An instrument that is further behind the others than this is not waited for...
const PATIENCE_S: f64 = 0.5;
/// ...unless it keeps delivering, as when two clocks are not yet fitted to each other.
const MOST_LAG_S: f64 = 2.0;

#[derive(Debug)]
pub(crate) struct Stream {
    pub(crate) source: Source,
    pub(crate) clock: Clock,
    tracks: Vec<Track>,
    /// The number of the next frame, lost ones included.
    next: u64,
    /// Whether the clock is tied to the frames that are now arriving.
    flowing: bool,
    /// Whether an earlier monitor had frames of it, so that time counts before the first one here.
    resumed: bool,
    /// When frames last came, by the host's clock.
    heard_s: f64,
    pub(crate) health: StreamHealth,
}

/// An instrument's health, which is carried from one monitor to the next.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct StreamHealth {
    pub(crate) connected: bool,
    pub(crate) cause: Option<String>,
    /// The rate that the instrument says it has.
    stated_hz: Option<f64>,
    fitted_hz: Option<f64>,
    end_s: Option<f64>,
    /// In place of `end_s` during an outage, which the next monitor will have to count.
    stopped_s: Option<f64>,
    frames: u64,
    lost: BTreeMap<Loss, u64>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct InstrumentView {
    pub name: String,
    pub connected: bool,
    /// Why it is not connected.
    pub cause: Option<String>,
    pub nominal_rate_hz: f64,
    /// Fitted to the host's clock, once there is enough to go on.
    pub fitted_rate_hz: Option<f64>,
    /// Frames analysed.
    pub frames: u64,
    /// Frames lost.
    pub lost: BTreeMap<Loss, u64>,
}

impl Stream {
    fn new(source: Source, mut health: StreamHealth) -> Self {
        let rate_hz = health.stated_hz.unwrap_or(source.rate_hz).clamp(1e-3, MAX_RATE_HZ * 10.0);
        let keep = (rate_hz * (HISTORY_S + MOST_LAG_S + PATIENCE_S)) as usize + 16;
        let tracks = (source.signals.iter().enumerate())
            .filter(|(_, signal)| !matches!(signal, Signal::Skip | Signal::Displacement))
            .map(|(channel, &signal)| Track::new(signal, channel, keep))
            .collect();
        let mut clock = Clock::new(rate_hz, health.fitted_hz);
        let end_s = health.end_s.take();
        let from_s = end_s.or(health.stopped_s.take());
        clock.restart(0, from_s.unwrap_or(0.0));
        Self {
            source,
            clock,
            tracks,
            next: 0,
            flowing: end_s.is_some(),
            resumed: from_s.is_some(),
            heard_s: from_s.unwrap_or(0.0),
            health,
        }
    }

    pub(crate) fn connect(&mut self, rate_hz: f64) {
        if rate_hz > 0.0 && (rate_hz / self.clock.nominal_hz() - 1.0).abs() > 1e-9 {
            let health =
                StreamHealth { stated_hz: Some(rate_hz), fitted_hz: None, ..self.health.clone() };
            *self = Self::new(self.source.clone(), health);
        }
        self.flowing &= self.source.timing == Timing::Exact;
        self.health.connected = true;
        self.health.cause = None;
    }

    pub(crate) fn disconnect(&mut self, cause: &str) {
        self.flowing &= self.source.timing == Timing::Exact;
        self.health.connected = false;
        self.health.cause = Some(cause.to_owned());
    }

    /// Readies the clock for `count` frames, of which the last arrived at `t_s`.
    pub(crate) fn expect(&mut self, count: usize, t_s: f64) {
        (self.health.connected, self.health.cause) = (true, None);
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
    pub(crate) fn arrived(&mut self, t_s: f64) {
        if self.source.timing == Timing::Host && self.is_sampled() {
            let missing = self.clock.observe(self.next, t_s);
            self.skip(missing, Loss::Silence);
            self.health.fitted_hz = self.clock.fitted_hz();
        }
    }

    /// Appends whole frames, the first of which is number `first` to the `clips`.
    pub(crate) fn extend(&mut self, values: &[f32], clips: &[Clip], first: usize) {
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
        self.health.frames += count as u64;
    }

    pub(crate) fn skip(&mut self, count: u64, reason: Loss) {
        // Months at the highest rate; more than this can only come from a damaged recording.
        let count = count.min(1 << 40);
        if count == 0 {
            return;
        }
        let lost = self.health.lost.entry(reason).or_default();
        *lost = lost.saturating_add(count);
        // What is lost before the first frame is counted, but time starts with that frame.
        if self.flowing && self.next < 1 << 52 {
            self.tracks.iter_mut().for_each(|track| track.skip(count));
            self.next += count;
        }
    }

    pub(crate) fn frames_to_next_tick(&self) -> u64 {
        let tick_s = ((self.end_s() / TICK_S + 1e-6).floor() + 1.0) * TICK_S;
        self.clock.number_at(tick_s).saturating_sub(self.next)
    }

    /// What the same stream in the next monitor needs, to go on where this one stops.
    pub(crate) fn hand_over(&self) -> StreamHealth {
        let stopped_s = (self.has_begun() && !self.flowing).then(|| self.end_s());
        StreamHealth { end_s: self.flowing.then(|| self.end_s()), stopped_s, ..self.health.clone() }
    }

    fn has_begun(&self) -> bool {
        self.next > 0 || self.resumed
    }

    pub(crate) fn end_s(&self) -> f64 {
        self.clock.time_of(self.next)
    }

    pub(crate) fn is_flowing(&self) -> bool {
        self.flowing
    }

    /// False for a profilometer, which speaks only now and then.
    pub(crate) fn is_sampled(&self) -> bool {
        !self.tracks.is_empty()
    }

    pub(crate) fn channels(&self) -> impl Iterator<Item = Channel<'_>> {
        self.tracks.iter().map(|track| Channel { stream: self, track })
    }

    /// Why nothing comes from it at `t_s` of the host's clock, if nothing does.
    pub(crate) fn outage(&self, t_s: f64) -> Option<String> {
        let name = &self.source.name;
        let patience_s = MOST_LAG_S + 2.0 / self.clock.rate_hz();
        let is_silent = self.source.timing == Timing::Host && t_s - self.heard_s > patience_s;
        match &self.health.cause {
            Some(cause) => Some(format!("{name} is lost ({cause})")),
            None if !self.health.connected => Some(format!("{name} is not connected")),
            None => (is_silent || !self.flowing).then(|| format!("{name} sends no samples")),
        }
    }

    pub(crate) fn view(&self) -> InstrumentView {
        InstrumentView {
            name: self.source.name.clone(),
            connected: self.health.connected,
            cause: self.health.cause.clone(),
            nominal_rate_hz: self.health.stated_hz.unwrap_or(self.source.rate_hz),
            fitted_rate_hz: self.clock.implausible_hz().or(self.clock.fitted_hz()),
            frames: self.health.frames,
            lost: self.health.lost.clone(),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Clocks {
    One,
    /// Within a tick, which is not enough to compare phases.
    Aligned,
    Apart,
}

#[derive(Debug)]
pub(crate) struct Streams(pub(crate) Vec<Stream>);

impl Streams {
    pub(crate) fn new(sources: &[Source], healths: &[StreamHealth]) -> Self {
        let health = |index: usize| healths.get(index).cloned().unwrap_or_default();
        Self((sources.iter().enumerate()).map(|(n, s)| Stream::new(s.clone(), health(n))).collect())
    }

    pub(crate) fn channels(&self) -> impl Iterator<Item = Channel<'_>> {
        self.0.iter().flat_map(Stream::channels)
    }

    pub(crate) fn channel(&self, signal: Signal) -> Option<Channel<'_>> {
        self.channels().find(|channel| channel.signal() == signal)
    }

    /// Why each sampled instrument that delivers nothing at `t_s` does not.
    pub(crate) fn outages(&self, t_s: f64) -> impl Iterator<Item = String> {
        self.0
            .iter()
            .filter(|stream| stream.is_sampled())
            .filter_map(move |stream| stream.outage(t_s))
    }

    /// Whether the two radial forces are sampled by one clock, and whether their clocks agree.
    pub(crate) fn radial_clocks(&self) -> Clocks {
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
    pub(crate) fn longest_period_s(&self) -> f64 {
        let sampled = self.0.iter().filter(|stream| stream.is_sampled());
        sampled.map(|stream| 1.0 / stream.clock.rate_hz()).fold(0.0, f64::max)
    }

    /// The time up to which every instrument that is worth waiting for has delivered.
    pub(crate) fn horizon_s(&self) -> Option<f64> {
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
pub(crate) struct Channel<'a> {
    pub(crate) stream: &'a Stream,
    track: &'a Track,
}

impl<'a> Channel<'a> {
    pub(crate) fn signal(&self) -> Signal {
        self.track.signal
    }

    /// The true rate, as far as it is known. It can change a little from tick to tick.
    pub(crate) fn rate_hz(&self) -> f64 {
        self.stream.clock.rate_hz()
    }

    pub(crate) fn bandwidth_hz(&self) -> f64 {
        self.stream.source.bandwidth_hz.min(self.rate_hz() / 2.0)
    }

    /// The first sample at or after `t_s`.
    pub(crate) fn number_at(&self, t_s: f64) -> u64 {
        self.stream.clock.number_at(t_s)
    }

    pub(crate) fn time_of(&self, number: u64) -> f64 {
        self.stream.clock.time_of(number)
    }

    /// The number of the next sample to come.
    pub(crate) fn end(&self) -> u64 {
        self.track.end()
    }

    /// `None` if the instrument has not delivered all of it, or it is too long ago.
    pub(crate) fn span(&self, numbers: Range<u64>) -> Option<Span<'a>> {
        self.track.span(numbers)
    }

    /// The share of the frames of a stretch that held no number in this channel.
    pub(crate) fn unreadable_share(&self, from_s: f64, to_s: f64) -> Option<f64> {
        self.track.unreadable_share(self.numbers(from_s, to_s)?)
    }

    /// The samples from `from_s` up to `to_s`; on a slow channel, at least the last one.
    pub(crate) fn between(&self, from_s: f64, to_s: f64) -> Option<Span<'a>> {
        self.span(self.numbers(from_s, to_s)?)
    }

    fn numbers(&self, from_s: f64, to_s: f64) -> Option<Range<u64>> {
        let end = self.number_at(to_s);
        Some(self.number_at(from_s).min(end.checked_sub(1)?)..end)
    }
}
