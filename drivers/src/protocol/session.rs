//! One connection to a device, from opening its port until something goes wrong.

use std::{
    mem,
    pin::Pin,
    task::{Context, Poll, Waker},
    time::Duration,
};

use lathewatch_config::{Instrument, Reading};

use super::{Decoder, Fault, Samples, Stream, Wire};

/// An Arduino resets when its port opens, and its boot loader then waits for up to 2 s.
const BOOT_TIME: Duration = Duration::from_secs(4);
/// A probe that may be quiet counts as connected once its line has been clean for this long.
const CLEAN_TIME: Duration = Duration::from_millis(500);
/// More than any banner or half frame: this much without a frame is not the protocol.
const NOISE_BYTES: usize = 256;
/// Three seconds of the fastest stream that a dialogue may have to sit through.
const MAX_DIALOGUE_BYTES: usize = 1 << 20;

/// A protocol as a state machine. Times count from the opening of the port.
///
/// Call [`advance`](Self::advance) at once, then whenever bytes come or the
/// [`deadline`](Self::deadline) passes. After each call, write [`take_output`](Self::take_output)
/// to the port. After a fault, start again with a new session.
///
/// ```
/// use std::time::Duration;
///
/// use lathewatch_config::{Instrument, Protocol, Reading, Signal};
/// use lathewatch_drivers::protocol::Session;
///
/// let mut session = Session::new(&Instrument::new("board", Protocol::Text, 10.0, &[Signal::Rpm]));
/// let mut readings = Vec::new();
/// session.advance(Duration::ZERO, b"1400\n1401\n14", |reading| readings.push(reading))?;
/// assert!(matches!(&readings[1], Reading::Frames(frames) if frames.values == [1400.0, 1401.0]));
/// # Ok::<(), lathewatch_drivers::protocol::Fault>(())
/// ```
pub struct Session {
    instrument: Instrument,
    wire: Wire,
    stage: Stage,
}

enum Stage {
    Dialogue(Pin<Box<dyn Future<Output = Result<Stream, Fault>> + Send>>),
    Streaming(Box<Streaming>),
    Failed(Fault),
}

impl Session {
    pub fn new(instrument: &Instrument) -> Self {
        let wire = Wire::default();
        let dialogue = Box::pin(super::start(wire.clone(), instrument.clone()));
        Self { instrument: instrument.clone(), wire, stage: Stage::Dialogue(dialogue) }
    }

    /// Skips the dialogue and decodes a stream from its first byte, as for a capture, a benchmark
    /// or a fuzzer.
    pub fn listening(instrument: &Instrument) -> Self {
        Self::new(&Instrument { listen_only: true, ..instrument.clone() })
    }

    /// Takes the bytes that have come, if any, and gives `sink` the readings that they complete.
    pub fn advance(
        &mut self,
        now: Duration,
        bytes: &[u8],
        mut sink: impl FnMut(Reading),
    ) -> Result<(), Fault> {
        let result = self.step(now, bytes, &mut sink);
        if let Err(fault) = &result {
            self.stage = Stage::Failed(fault.clone());
        }
        result
    }

    fn step(
        &mut self,
        now: Duration,
        bytes: &[u8],
        sink: &mut impl FnMut(Reading),
    ) -> Result<(), Fault> {
        let dialogue = match &mut self.stage {
            Stage::Streaming(streaming) => return streaming.advance(now, bytes, sink),
            Stage::Failed(fault) => return Err(fault.clone()),
            Stage::Dialogue(dialogue) => dialogue,
        };
        {
            let mut state = self.wire.state();
            if state.received.len() > MAX_DIALOGUE_BYTES {
                return Err(Fault::Unreadable { diagnosis: None });
            }
            state.now = now;
            state.received.extend_from_slice(bytes);
        }
        let progress = dialogue.as_mut().poll(&mut Context::from_waker(Waker::noop()));
        mem::take(&mut self.wire.state().readings).into_iter().for_each(&mut *sink);
        let Poll::Ready(stream) = progress else { return Ok(()) };
        self.stage = Stage::Streaming(Box::new(Streaming::new(&self.instrument, stream?, now)));
        let early = mem::take(&mut self.wire.state().received);
        self.step(now, &early, sink)
    }

    /// The bytes to send to the device.
    pub fn take_output(&mut self) -> Vec<u8> {
        mem::take(&mut self.wire.state().to_send)
    }

    /// When to call [`advance`](Self::advance) if no bytes have come by then.
    pub fn deadline(&self) -> Option<Duration> {
        match &self.stage {
            Stage::Dialogue(_) => self.wire.state().deadline,
            Stage::Streaming(streaming) => streaming.deadline(),
            Stage::Failed(_) => None,
        }
    }

    /// Asks a roughness tester for one stroke, now or not at all. Other devices ignore it.
    pub fn measure(&mut self, now: Duration) {
        self.wire.state().requested = Some(now);
    }

    /// The bytes to send before closing the port, so that the device stops streaming.
    pub fn farewell(&self) -> &'static [u8] {
        super::farewell(&self.instrument)
    }
}

struct Streaming {
    decoder: Box<dyn Decoder>,
    samples: Samples,
    /// The start of a frame whose end has not come.
    carried: Vec<u8>,
    started: Duration,
    silence_limit: Option<Duration>,
}

impl Streaming {
    fn new(instrument: &Instrument, stream: Stream, now: Duration) -> Self {
        let limit_s = instrument.silence_limit_s();
        Self {
            decoder: stream.decoder,
            samples: Samples::new(instrument, stream.rate_hz),
            carried: Vec::new(),
            started: now,
            silence_limit: limit_s.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok()),
        }
    }

    fn advance(
        &mut self,
        now: Duration,
        bytes: &[u8],
        sink: &mut impl FnMut(Reading),
    ) -> Result<(), Fault> {
        self.samples.set_time(now);
        self.carried.extend_from_slice(bytes);
        let result = self.decoder.decode(&self.carried, &mut self.samples).and_then(|used| {
            self.carried.drain(..used);
            self.keep_watch(now)
        });
        self.samples.drain().for_each(sink);
        result
    }

    fn unread_bytes(&self) -> usize {
        self.samples.skipped_bytes() + self.carried.len()
    }

    /// When the present wait for a frame began, and how long it may last.
    fn wait(&self) -> Option<(Duration, Duration)> {
        match (self.silence_limit, self.samples.last_frame()) {
            (Some(limit), Some(last)) => Some((last, limit)),
            (Some(limit), None) => Some((self.started, limit.max(BOOT_TIME))),
            (None, None) if self.unread_bytes() > NOISE_BYTES => Some((self.started, BOOT_TIME)),
            (None, _) if !self.samples.is_connected() => Some((self.started, CLEAN_TIME)),
            (None, _) => None,
        }
    }

    fn deadline(&self) -> Option<Duration> {
        self.wait().map(|(since, limit)| since + limit)
    }

    fn keep_watch(&mut self, now: Duration) -> Result<(), Fault> {
        let Some((_, limit)) = self.wait().filter(|&(since, limit)| now >= since + limit) else {
            return Ok(());
        };
        let is_noisy = self.unread_bytes() > NOISE_BYTES;
        if self.silence_limit.is_none() && !is_noisy {
            self.samples.connect();
            return Ok(());
        }
        let never_read = self.samples.last_frame().is_none() && self.samples.skipped_bytes() > 0;
        Err(if is_noisy || never_read {
            Fault::Unreadable { diagnosis: self.decoder.diagnosis() }
        } else {
            Fault::Silent { seconds: limit.as_secs_f64() }
        })
    }
}
