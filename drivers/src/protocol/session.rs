//! One connection to a device, from opening its port until something goes wrong.

use std::{
    mem,
    pin::Pin,
    task::{Context, Poll, Waker},
    time::Duration,
};

use lathewatch_config::{Device, Instrument, Reading};

use super::{ChannelLabels, Decoder, Fault, Samples, Stream, Wire, dispatch};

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
        Self::with_labels(instrument, &ChannelLabels::default())
    }

    /// As [`new`](Self::new), with the `label` of each channel that has one.
    pub fn for_device(device: &Device) -> Self {
        Self::with_labels(&device.instrument, &ChannelLabels::new(&device.labels))
    }

    pub(crate) fn with_labels(instrument: &Instrument, labels: &ChannelLabels) -> Self {
        let wire = Wire::default();
        let dialogue = Box::pin(dispatch::start(wire.clone(), instrument.clone(), labels.clone()));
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
    pub(crate) fn farewell(&self) -> &'static [u8] {
        dispatch::farewell(&self.instrument)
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
        Err(if is_noisy || self.samples.has_only_skipped() {
            Fault::Unreadable { diagnosis: self.decoder.diagnosis() }
        } else {
            Fault::Silent { seconds: limit.as_secs_f64() }
        })
    }
}

#[cfg(test)]
mod tests {
    use lathewatch_config::{Checksum, FrameLayout, Protocol, Signal};
    use proptest::{collection::vec, prelude::*, test_runner::RngSeed};

    use super::{super::testing::*, *};

    /// Each kind of stream, with a good frame of it.
    fn streams() -> Vec<(Instrument, Vec<u8>)> {
        let sensor = |protocol, rate_hz| Instrument::new("sensor", protocol, rate_hz, &[]);
        let checked = FrameLayout { checksum: Checksum::Sum16, ..Default::default() };
        vec![
            (
                Instrument { frame: Some(checked), ..forces(Protocol::Binary, 1) },
                hex("AA 55 AA 55 80 3F BE 01"),
            ),
            (
                sensor(Protocol::Epson, 1000.0),
                hex("80 8E 00 00 00 09 A2 FF FC E3 88 00 09 3A 7A 00 FF 06 24 07 D0 C4 9C 0D"),
            ),
            (sensor(Protocol::Witmotion, 200.0), hex("55 51 FF 7F 00 80 55 00 C4 09 C6")),
            (sensor(Protocol::Epson, 3000.0), hex("80 09 02 01 00 00 FF 00 00 00 00 0D 0D")),
            (sensor(Protocol::Optoncdt, 1000.0), hex("38 7F 87")),
            (forces(Protocol::Binary, 1), hex("AA 55 AA 55 80 3F")),
            (forces(Protocol::Text, 2), b"12.5,-3\r\n".to_vec()),
            (forces(Protocol::Gsv8, 1), hex("AA 10 B0 42 AA 85 AA 85")),
            (forces(Protocol::Dataq, 2), b"stop".to_vec()),
        ]
    }

    /// So many of [`streams`], from the first, have a checksum.
    const CHECKSUMMED: usize = 3;

    fn probe() -> Instrument {
        Instrument::new("probe", Protocol::Text, 1000.0, &[Signal::Displacement])
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            cases: 64,
            rng_seed: RngSeed::Fixed(1),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        #[test]
        fn readings_do_not_depend_on_how_bytes_are_split(
            pieces in vec((0..12_usize, 0..24_usize, vec(any::<u8>(), 0..6)), 1..20),
            sizes in vec(1..40_usize, 1..8),
        ) {
            for (instrument, frame) in streams() {
                let piece = |(whole, cut, noise): &(usize, usize, Vec<u8>)| {
                    [&frame.repeat(*whole), &frame[..cut % frame.len()], noise].concat()
                };
                let bytes: Vec<u8> = pieces.iter().flat_map(piece).collect();
                let whole = hear(&instrument, &bytes);
                let split = hear_split(&instrument, &bytes, &sizes);
                // As text, since a missing value is not equal to itself.
                prop_assert_eq!(format!("{whole:?}"), format!("{split:?}"));
            }
        }

        #[test]
        fn a_checksummed_stream_loses_only_its_damaged_frames(
            harms in vec(proptest::option::weighted(0.2, (0..24_usize, 0..=255_u8)), 1..60),
        ) {
            for (instrument, frame) in &streams()[..CHECKSUMMED] {
                let mut bytes = frame.clone();
                for harm in harms.iter().chain([&None]) {
                    let start = bytes.len();
                    bytes.extend(frame);
                    match *harm {
                        Some((at, 0)) => _ = bytes.remove(start + at % frame.len()),
                        Some((at, bits)) => bytes[start + at % frame.len()] ^= bits,
                        None => {}
                    }
                }
                let (heard, damaged) = (hear(instrument, &bytes), harms.iter().flatten().count());
                let intact = hear(instrument, frame).values().repeat(harms.len() + 2 - damaged);
                prop_assert_eq!(heard.values(), intact);
                prop_assert_eq!(heard.gaps().iter().map(|gap| gap.0).sum::<u64>(), damaged as u64);
            }
        }

        #[test]
        fn no_bytes_make_a_decoder_panic_or_hoard(
            pattern in vec(any::<u8>(), 1..300),
            size in 1..3000_usize,
        ) {
            let bytes: Vec<u8> = pattern.iter().copied().cycle().take(6000).collect();
            for (instrument, _) in streams() {
                let mut session = Session::listening(&instrument);
                for read in bytes.chunks(size) {
                    let _ = session.advance(Duration::ZERO, read, drop);
                    if let Stage::Streaming(streaming) = &session.stage {
                        prop_assert!(streaming.carried.len() <= 4096);
                    }
                }
            }
        }

        #[test]
        fn no_answers_make_a_dialogue_panic_or_hang(
            answers in vec(("(OK|NG)[0-9 ,.;Raum\u{b5}-]{0,20}\r", vec(any::<u8>(), 0..30)), 1..20),
        ) {
            for (instrument, _) in streams() {
                let mut bench = Bench::new(&instrument);
                let mut noise = answers.iter().map(|(_, noise)| noise.clone()).cycle();
                bench.talk_until(b"never", |_| noise.next().unwrap());
                prop_assert!(bench.heard.fault.is_some());
            }
            let mut bench = Bench::new(&Instrument::new("tester", Protocol::Surftest, 0.0, &[]));
            let mut lines = answers.iter().map(|(line, _)| line.as_str()).cycle();
            let mut statuses = ["OK001\r", "OK000\r"].into_iter().cycle();
            bench.talk_until(b"never", |request| {
                if request == b"RDSTU00\r" { statuses.next() } else { lines.next() }.unwrap().into()
            });
            prop_assert!(!bench.sent_text().contains("CT"));
        }
    }

    #[test]
    fn a_dialogue_does_not_hoard_a_flood() {
        let mut bench = Bench::new(&forces(Protocol::Optoncdt, 1));
        (0..6).for_each(|_| bench.feed_after(0.0, &[0; 1 << 18]));
        bench.heard.assert_fault("baud");
    }

    #[test]
    fn a_board_may_take_seconds_to_boot_but_not_to_pause() {
        let mut bench = Bench::new(&forces(Protocol::Text, 1));
        bench.feed_after(3.5, b"");
        bench.feed_after(0.1, b"ready\n1\n2\n");
        bench.feed_after(1.9, b"");
        assert_eq!((bench.heard.values(), &bench.heard.fault), (vec![1.0, 2.0], &None));
        bench.feed_after(0.2, b"");
        bench.heard.assert_fault("no data for 2 s");
    }

    #[test]
    fn a_probe_may_be_quiet_for_hours() {
        let mut bench = Bench::new(&probe());
        bench.feed_after(0.1, "a long banner\n".repeat(50).as_bytes());
        bench.feed_after(36_000.0, b"");
        assert_eq!(bench.heard.readings, [Reading::Connected { rate_hz: 1000.0 }]);
        bench.feed_after(1.0, b"1\n2\n");
        bench.feed_after(36_000.0, b"");
        assert_eq!((bench.heard.values(), &bench.heard.fault), (vec![1.0, 2.0], &None));
    }

    #[test]
    fn a_wrong_baud_rate_is_suggested_and_never_looks_connected() {
        // A slow line read too fast gives runs of equal bits.
        let noise = hex("00 F8 80 78 FE 00 E0 1E 98 E6").repeat(10);
        let mut instruments: Vec<_> = streams().into_iter().map(|stream| stream.0).collect();
        instruments.extend([probe(), Instrument::new("tester", Protocol::Surftest, 0.0, &[])]);
        for instrument in instruments {
            let mut bench = Bench::new(&instrument);
            (0..200).for_each(|_| bench.feed_after(0.05, &noise));
            bench.heard.assert_fault("`baud`");
            assert_eq!(bench.heard.readings, [], "{}", instrument.protocol);
        }
    }
}
