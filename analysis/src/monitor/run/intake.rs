//! Inputs in: samples onto the time base, and the ticks that they complete.

use lathewatch_config::{ControlReading, Frames, Loss, Reading};

use super::{monitor::Monitor, operations::Onlooker};
use crate::monitor::{
    detect::Reporter,
    event::{Event, Kind, State},
    input::{Input, InputKind, Request},
    machine::UNSEEN_PASS_S,
    output::Output,
    timebase::{HISTORY_S, TICK_S},
};

/// Its name among the instruments.
const CONTROL: &str = "control";

impl Monitor {
    pub fn handle(&mut self, input: &Input) -> impl Iterator<Item = Output> + use<'_> {
        self.take(input, &mut ());
        self.board.outputs.drain(..)
    }

    pub(crate) fn take(&mut self, input: &Input, onlooker: &mut dyn Onlooker) {
        let t_s = self.arrive(input.at_s);
        match &input.kind {
            InputKind::Reading { source, reading } => {
                self.read(input.at_s, *source, reading, onlooker)
            }
            InputKind::Command(command) => self.obey(t_s, command),
            InputKind::Tick => {
                self.keep_up_with_control(input.at_s, onlooker);
                if input.at_s - self.heard_s > UNSEEN_PASS_S {
                    self.abandon_pass();
                    self.board.advance(t_s, None);
                }
                self.with_surface(t_s, |surface, part| surface.poll(false, part));
            }
        }
    }

    /// With a file, `at_s` is the file's own time, and may be ahead of its samples.
    pub(crate) fn take_control(
        &mut self,
        at_s: f64,
        reading: &ControlReading,
        onlooker: &mut dyn Onlooker,
    ) {
        let setup = &self.lathe.state.setup;
        let (is_file, has_only_control) = (setup.is_file(), setup.has_only_control);
        self.origin_s = self.origin_s.or(has_only_control.then_some(at_s));
        let t_s = if is_file { at_s } else { self.arrive(at_s) };
        let Some(control) = &mut self.lathe.state.control else { return };
        control.expect(t_s, reading.clone());
        match reading {
            ControlReading::Connected => {
                self.board.note(news(CONTROL, State::Connected, t_s, "is connected."));
            }
            ControlReading::Lost { cause } => self.board.note(lost(CONTROL, t_s, cause)),
            _ => {}
        }
        self.keep_up_with_control(at_s, onlooker);
    }

    /// Where no samples move the time on, the host's clock does.
    fn keep_up_with_control(&mut self, at_s: f64, onlooker: &mut dyn Onlooker) {
        let (t_s, state) = (self.time_of(at_s), &mut self.lathe.state);
        if state.setup.has_only_control {
            self.heard_s = at_s;
            self.advance_to(t_s, onlooker);
        } else if !state.setup.is_file() {
            // The instruments may be silent. Before their first sample, every reading is due.
            let due_s = if self.origin_s.is_some() { t_s - HISTORY_S } else { t_s };
            state.control.iter_mut().for_each(|control| control.advance(due_s));
        }
    }

    /// As [`Self::handle`], for a request that came at `at_s` of the host's clock.
    pub fn request(
        &mut self,
        at_s: f64,
        request: &Request,
    ) -> impl Iterator<Item = Output> + use<'_> {
        let t_s = self.arrive(at_s);
        self.grant(t_s, request);
        self.board.outputs.drain(..)
    }

    /// Ends the pass that is under way.
    pub fn finish(&mut self) -> impl Iterator<Item = Output> + use<'_> {
        let t_s = self.lathe.state.t_s();
        self.board.advance(t_s, None);
        let edge = self.lathe.state.cuts.end_of_input(t_s);
        self.follow(edge);
        self.end_pass(self.lathe.state.cuts.by_force.loaded_until_s().unwrap_or(t_s), None);
        self.lathe.state.cuts.stop(t_s);
        self.with_surface(t_s, |surface, part| surface.poll(true, part));
        self.board.finish();
        self.board.outputs.drain(..)
    }

    /// Notes the time of an input, and returns it on the time base.
    pub(crate) fn arrive(&mut self, at_s: f64) -> f64 {
        self.input_s = at_s;
        let t_s = self.time_of(at_s);
        self.board.date(t_s);
        t_s
    }

    fn read(&mut self, at_s: f64, source: usize, reading: &Reading, onlooker: &mut dyn Onlooker) {
        // Only a damaged recording names a source that is not there.
        if source >= self.lathe.state.streams.0.len() {
            return;
        }
        let t_s = self.time_of(at_s);
        self.with_surface(t_s, |surface, part| surface.read(source, reading, part));
        let stream = &mut self.lathe.state.streams.0[source];
        match reading {
            Reading::Connected { rate_hz } => {
                stream.connect(*rate_hz);
                let event = news(&stream.source.name, State::Connected, t_s, "is connected.");
                self.board.note(event.with_some("rate_hz", Some(*rate_hz).filter(|hz| *hz > 0.0)));
            }
            Reading::Lost { cause } => {
                stream.disconnect(cause);
                self.board.note(lost(&stream.source.name, t_s, cause));
            }
            Reading::Gap { frames, reason } => stream.skip(*frames, *reason),
            Reading::Frames(frames) if frames.channels != stream.source.signals.len() => {
                stream.skip(frames.len() as u64, Loss::Garbage);
            }
            Reading::Frames(frames) => self.take_frames(at_s, source, frames, onlooker),
            Reading::Surface(_) => {}
        }
        self.advance(onlooker);
    }

    /// Frames go in one tick at a time, so that a long block acts just like many short ones.
    fn take_frames(
        &mut self,
        at_s: f64,
        source: usize,
        frames: &Frames,
        onlooker: &mut dyn Onlooker,
    ) {
        if frames.is_empty() {
            return;
        }
        let (stream, is_first) = (&mut self.lathe.state.streams.0[source], self.origin_s.is_none());
        let origin_s =
            *self.origin_s.get_or_insert(at_s - frames.len() as f64 / stream.clock.rate_hz());
        stream.expect(frames.len(), at_s - origin_s);
        stream.clock.is_origin |= is_first;
        if stream.is_sampled() {
            self.heard_s = at_s;
        }
        self.advance(onlooker);
        let mut first = 0;
        while first < frames.len() {
            let stream = &mut self.lathe.state.streams.0[source];
            let count = (stream.frames_to_next_tick() as usize).clamp(1, frames.len() - first);
            let values = &frames.values[first * frames.channels..(first + count) * frames.channels];
            stream.extend(values, &frames.clips, first);
            let state = &self.lathe.state;
            if state.cuts.by_force.has_zero() {
                let (now, stream) = (state.now(), &state.streams.0[source]);
                self.checks
                    .iter_mut()
                    .for_each(|it| it.samples(&now, stream, count as u64, &mut self.board));
            }
            first += count;
            self.advance(onlooker);
        }
        let streams = &mut self.lathe.state.streams.0;
        streams[source].arrived(at_s - origin_s);
        if let Some(backlog_s) = streams[source].clock.backlog_s.take() {
            self.origin_s = Some(origin_s - backlog_s);
            let others = streams.iter_mut().enumerate().filter(|(index, _)| *index != source);
            others.for_each(|(_, other)| other.clock.shift(backlog_s));
        }
    }

    /// Runs every tick that the samples now cover.
    fn advance(&mut self, onlooker: &mut dyn Onlooker) {
        if let Some(horizon_s) = self.lathe.state.streams.horizon_s() {
            self.advance_to(horizon_s, onlooker);
        }
    }

    fn advance_to(&mut self, horizon_s: f64, onlooker: &mut dyn Onlooker) {
        let last_tick = (horizon_s / TICK_S + 1e-6) as u64;
        let behind_s = last_tick.saturating_sub(self.lathe.state.tick) as f64 * TICK_S;
        if behind_s > UNSEEN_PASS_S.max(self.lathe.state.streams.longest_period_s() + HISTORY_S) {
            self.abandon_pass();
            self.lathe.state.forces.forget_history();
            self.lathe.state.tick = last_tick;
        }
        while self.lathe.state.tick < last_tick {
            self.tick(onlooker);
        }
    }
}

fn news(name: &str, state: State, t_s: f64, words: &str) -> Event {
    Event::new(Kind::Instrument, state, t_s, format!("{name} {words}")).with("name", name)
}

fn lost(name: &str, t_s: f64, cause: &str) -> Event {
    news(name, State::Lost, t_s, &format!("is lost: {cause}")).with("cause", cause)
}
