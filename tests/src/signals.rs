//! Plain signals whose right answer is known by construction, and the monitor's word on them.

use std::{f64::consts::TAU, fmt::Write, path::Path};

use lathewatch_analysis::monitor::{
    Event, Input, Kind, Monitor, Output, PassSummary, Point, Setup, State,
};
use lathewatch_config::{Frames, Loss, Reading, Signal, Source, Timing};
use rand::{Rng, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;

/// A sine of amplitude 1.
pub fn sine(hz: f64, t_s: f64) -> f64 {
    (TAU * hz * t_s).sin()
}

/// 1 from `from_s` up to `to_s`, and 0 outside.
pub fn during(from_s: f64, to_s: f64, t_s: f64) -> f64 {
    f64::from((from_s..to_s).contains(&t_s))
}

/// White noise with a standard deviation of 1.
pub fn noise(seed: u64) -> impl FnMut() -> f64 {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
    move || random.sample(StandardNormal)
}

/// A mass on a spring: takes a force at each sample, and gives its acceleration.
pub fn mode(hz: f64, damping: f64, rate_hz: f64) -> impl FnMut(f64) -> f64 {
    let turn = TAU * hz / rate_hz;
    let (decay, mut last, mut before) = ((-damping * turn).exp(), 0.0, 0.0);
    move |force| {
        let now = force + 2.0 * decay * turn.cos() * last - decay * decay * before;
        let acceleration = now - 2.0 * last + before;
        (before, last) = (last, now);
        acceleration
    }
}

/// Channels that were sampled together. A sample of NaN is a lost frame.
#[derive(Clone, Debug)]
pub struct Recording {
    pub rate_hz: f64,
    pub timing: Timing,
    /// Samples of this size are marked as clipped.
    pub range: f32,
    samples: usize,
    channels: Vec<(Signal, Vec<f32>)>,
}

impl Recording {
    pub fn new(rate_hz: f64, seconds: f64) -> Self {
        let samples = (rate_hz * seconds).round() as usize;
        Self { rate_hz, timing: Timing::Exact, range: f32::MAX, samples, channels: Vec::new() }
    }

    /// Adds a channel, given as a function of time.
    #[must_use]
    pub fn with(mut self, signal: Signal, mut value: impl FnMut(f64) -> f64) -> Self {
        let values = (0..self.samples).map(|n| value(n as f64 / self.rate_hz) as f32).collect();
        self.channels.push((signal, values));
        self
    }

    /// With a column of time, and the signals' names for a header.
    pub fn write_csv(&self, path: &Path) {
        let mut text = "time".to_owned();
        text.extend(self.channels.iter().map(|(signal, _)| format!(",{signal}")));
        for n in 0..self.samples {
            let _ = write!(text, "\n{}", n as f64 / self.rate_hz);
            for (_, values) in &self.channels {
                let _ = write!(text, ",{}", values[n]);
            }
        }
        std::fs::write(path, text + "\n").expect("a temporary file can be written");
    }

    /// Plays it to a monitor with this setup.
    pub fn play(&self, setup: &Setup) -> Heard {
        self.play_in_blocks(setup, 100)
    }

    pub fn play_in_blocks(&self, setup: &Setup, block_len: usize) -> Heard {
        let source = Source {
            name: "recording".to_owned(),
            rate_hz: self.rate_hz,
            bandwidth_hz: self.rate_hz / 2.0,
            timing: self.timing,
            signals: self.channels.iter().map(|(signal, _)| *signal).collect(),
            traverse_mm_per_s: None,
        };
        let mut monitor = Monitor::new(Setup { sources: vec![source], ..setup.clone() });
        let (mut heard, width) = (Heard::default(), self.channels.len());
        let (mut block, mut frame) = (Frames::new(width), Vec::new());
        for n in 0..self.samples {
            frame.clear();
            frame.extend(self.channels.iter().map(|(_, v)| v[n].clamp(-self.range, self.range)));
            let is_lost = frame.iter().any(|value| value.is_nan());
            if !is_lost {
                let clipped =
                    frame.iter().enumerate().filter(|(_, value)| value.abs() >= self.range);
                block.push(&frame, clipped.map(|(channel, _)| 1 << channel).sum());
            }
            if is_lost || block.len() == block_len || n + 1 == self.samples {
                let frames = std::mem::replace(&mut block, Frames::new(width));
                let gap = is_lost.then_some(Reading::Gap { frames: 1, reason: Loss::Garbage });
                for reading in [Reading::Frames(frames)].into_iter().chain(gap) {
                    let at_s = (n + 1) as f64 / self.rate_hz;
                    heard.keep(monitor.handle(&Input::reading(at_s, 0, reading)));
                }
            }
        }
        heard.keep(monitor.finish());
        heard
    }
}

/// All that a monitor put out.
#[derive(Debug, Default, PartialEq)]
pub struct Heard {
    pub events: Vec<Event>,
    pub points: Vec<Point>,
    pub passes: Vec<PassSummary>,
}

impl Heard {
    pub fn all(&self, kind: Kind, state: State) -> Vec<&Event> {
        self.events.iter().filter(|event| event.kind == kind && event.state == state).collect()
    }

    /// The only such event.
    #[track_caller]
    pub fn one(&self, kind: Kind, state: State) -> &Event {
        let events = self.all(kind, state);
        assert_eq!(events.len(), 1, "{kind:?} {state:?} in {:#?}", self.events);
        events[0]
    }

    #[track_caller]
    pub fn assert_no(&self, kind: Kind) {
        let first = self.events.iter().find(|event| event.kind == kind);
        assert!(first.is_none(), "{first:#?}");
    }

    fn keep(&mut self, outputs: impl Iterator<Item = Output>) {
        for output in outputs {
            match output {
                Output::Event(event) => self.events.push(event),
                Output::Point(point) => self.points.push(point),
                Output::Pass(pass) => self.passes.push(*pass),
                Output::Learned(_) => {}
            }
        }
    }
}
