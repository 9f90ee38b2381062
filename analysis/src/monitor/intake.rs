//! Readings in: samples onto the time base, and the ticks that they complete.

use lathewatch_config::{Frames, Loss, Reading, Timing};

use super::{Event, Kind, Monitor, State, moment::TICK_S, streams::HISTORY_S};

/// A pass is closed when its instruments have been silent for this long.
const SILENCE_S: f64 = 10.0;

impl Monitor {
    pub(super) fn read(&mut self, at_s: f64, source: usize, reading: &Reading) {
        // Only a damaged recording names a source that is not there.
        if source >= self.scene.streams.0.len() {
            return;
        }
        let t_s = self.time_of(at_s);
        self.with_finish(t_s, |finish, now| finish.read(source, reading, now));
        let stream = &mut self.scene.streams.0[source];
        match reading {
            Reading::Connected { rate_hz } => {
                stream.connect(*rate_hz);
                let event = news(&stream.source.name, State::Connected, t_s, "is connected.");
                self.board.note(event.with_some("rate_hz", Some(*rate_hz).filter(|hz| *hz > 0.0)));
            }
            Reading::Lost { cause } => {
                stream.disconnect(cause);
                let event =
                    news(&stream.source.name, State::Lost, t_s, &format!("is lost: {cause}"));
                self.board.note(event.with("cause", cause.as_str()));
            }
            Reading::Gap { frames, reason } => stream.skip(*frames, *reason),
            Reading::Frames(frames) if frames.channels != stream.source.signals.len() => {
                stream.skip(frames.len() as u64, Loss::Garbage);
            }
            Reading::Frames(frames) => self.take_frames(at_s, source, frames),
            Reading::Surface(_) => {}
        }
        self.advance();
    }

    pub(super) fn notice_silence(&mut self, at_s: f64) {
        if at_s - self.heard_s > SILENCE_S && self.pass.is_some() {
            self.abandon_pass();
        }
    }

    /// The time of something that happened on the host. It is never before the samples so far.
    pub(super) fn time_of(&self, at_s: f64) -> f64 {
        let is_live =
            self.scene.streams.0.iter().any(|stream| stream.source.timing == Timing::Host);
        let host_s = self.origin_s.filter(|_| is_live).map_or(0.0, |origin_s| at_s - origin_s);
        host_s.max(self.scene.t_s())
    }

    /// Frames go in one tick at a time, so that a long block acts just like many short ones.
    fn take_frames(&mut self, at_s: f64, source: usize, frames: &Frames) {
        if frames.is_empty() {
            return;
        }
        let (stream, is_first) = (&mut self.scene.streams.0[source], self.origin_s.is_none());
        let origin_s =
            *self.origin_s.get_or_insert(at_s - frames.len() as f64 / stream.clock.rate_hz());
        stream.expect(frames.len(), at_s - origin_s);
        stream.clock.is_origin |= is_first;
        if stream.is_sampled() {
            self.heard_s = at_s;
        }
        self.advance();
        let mut first = 0;
        while first < frames.len() {
            let stream = &mut self.scene.streams.0[source];
            let count = (stream.frames_to_next_tick() as usize).clamp(1, frames.len() - first);
            let values = &frames.values[first * frames.channels..(first + count) * frames.channels];
            stream.extend(values, &frames.clips, first);
            if let Some(limit_n) = self.scene.limits.overload_n.filter(|_| self.passes.has_zero()) {
                self.overload.inspect(
                    stream,
                    count as u64,
                    limit_n,
                    &self.scene.forces,
                    &mut self.board,
                );
            }
            first += count;
            self.advance();
        }
        let streams = &mut self.scene.streams.0;
        streams[source].arrived(at_s - origin_s);
        if let Some(backlog_s) = streams[source].clock.backlog_s.take() {
            self.origin_s = Some(origin_s - backlog_s);
            let others = streams.iter_mut().enumerate().filter(|(index, _)| *index != source);
            others.for_each(|(_, other)| other.clock.shift(backlog_s));
        }
    }

    /// Runs every tick that the samples now cover.
    fn advance(&mut self) {
        let Some(horizon_s) = self.scene.streams.horizon_s() else { return };
        let last_tick = (horizon_s / TICK_S + 1e-6) as u64;
        let behind_s = last_tick.saturating_sub(self.scene.tick) as f64 * TICK_S;
        if behind_s > SILENCE_S.max(self.scene.streams.longest_period_s() + HISTORY_S) {
            self.abandon_pass();
            self.scene.forces.forget_history();
            self.scene.tick = last_tick;
        }
        while self.scene.tick < last_tick {
            self.scene.tick += 1;
            self.tick();
        }
    }
}

fn news(name: &str, state: State, t_s: f64, words: &str) -> Event {
    Event::new(Kind::Instrument, state, t_s, format!("{name} {words}")).with("name", name)
}
