//! The lathe at the real pace, with its instruments on ptys.

use std::{
    io, thread,
    time::{Duration, Instant},
};

use lathewatch_config::{Frames, Instrument, Protocol, Reading, Signal};

use super::{Happening, Lathe, Scenario};
use crate::instrument::VirtualPort;

/// Short enough for a driver's dialogue, in which every command waits for its answer.
const NAP: Duration = Duration::from_millis(4);
/// After a stall of a busy host the lathe catches up, as a real instrument's buffer would. After a
/// longer suspension it goes on from where it was.
const MOST_BEHIND_S: f64 = 60.0;
/// Once a host listens to one instrument, it has this long to open the others.
const PATIENCE: Duration = Duration::from_secs(4);
/// What a host finds in place of the frames that a scenario loses.
const LINE_NOISE: &[u8] = b"\xff\x00\xfe\n";

/// The first part waits until a host listens, so that it sees the machine idle first.
pub struct Bench {
    lathe: Lathe,
    ports: Vec<VirtualPort>,
    began: Instant,
    first_heard: Option<Instant>,
    has_audience: bool,
    held: bool,
}

impl Bench {
    /// Makes the `port` of each instrument a symbolic link to a new pty, until this is dropped.
    pub fn open(scenario: Scenario) -> io::Result<Self> {
        let instruments = scenario.sensors.iter().map(|sensor| &sensor.instrument);
        let ports = instruments.map(|instrument| VirtualPort::open(instrument, &instrument.port));
        Ok(Self {
            ports: ports.collect::<io::Result<_>>()?,
            lathe: Lathe::new(scenario),
            began: Instant::now(),
            first_heard: None,
            has_audience: false,
            held: false,
        })
    }

    /// While held, the next part does not begin. The instruments go on sending.
    pub fn hold(&mut self, held: bool) {
        self.held = held;
    }

    /// Plays for a few milliseconds, or until something happens that is not a reading.
    pub fn play(&mut self) -> Option<Happening> {
        self.ports.iter_mut().for_each(VirtualPort::service);
        self.has_audience = self.has_audience || self.is_heard();
        self.lathe.held = self.held || !self.has_audience;
        let behind_s = self.began.elapsed().as_secs_f64() - self.lathe.t_s();
        if behind_s > MOST_BEHIND_S {
            self.began += Duration::from_secs_f64(behind_s);
        }
        let now_s = self.began.elapsed().as_secs_f64();
        while let Some((_, happening)) = self.lathe.until(now_s) {
            match happening {
                Happening::Reading { instrument, reading } => self.send(instrument, reading),
                other => return Some(other),
            }
        }
        thread::sleep(NAP);
        None
    }

    fn is_heard(&mut self) -> bool {
        let ports = self.ports.iter().zip(&self.lathe.samplers);
        let mut streams = ports.filter(|(_, sampler)| !sampler.is_tester()).map(|(port, _)| port);
        if streams.clone().any(VirtualPort::is_streaming) {
            self.first_heard.get_or_insert_with(Instant::now);
        }
        streams.all(VirtualPort::is_streaming)
            || self.first_heard.is_some_and(|since| since.elapsed() > PATIENCE)
    }

    fn send(&mut self, index: usize, reading: Reading) {
        let (port, sensor) = (&mut self.ports[index], &self.lathe.case.scenario.sensors[index]);
        match reading {
            Reading::Frames(frames) if is_probe(&sensor.instrument) => port.send(&traced(&frames)),
            Reading::Frames(frames) => port.send(&frames),
            Reading::Gap { .. } => port.inject(LINE_NOISE),
            Reading::Surface(surface) => {
                surface.profile.iter().for_each(|trace| port.measure(trace))
            }
            Reading::Connected { .. } | Reading::Lost { .. } => {}
        }
    }
}

/// A board that sends only while it traces a part. A laser goes on, and says that it sees nothing.
fn is_probe(instrument: &Instrument) -> bool {
    let is_trace = |signal| matches!(signal, Signal::Displacement | Signal::Skip);
    matches!(instrument.protocol, Protocol::Text | Protocol::Binary)
        && instrument.channels.iter().all(|channel| is_trace(channel.signal))
}

fn traced(frames: &Frames) -> Frames {
    let mut traced = Frames::new(frames.channels);
    for frame in frames.iter().filter(|frame| frame.iter().all(|value| value.is_finite())) {
        traced.push(frame, 0);
    }
    traced
}
