//! Runs sessions on simulated time.

use std::time::Duration;

use lathewatch_config::{Instrument, Loss, Protocol, Reading, Signal};

use super::{Fault, Session};

pub(super) fn hex(text: &str) -> Vec<u8> {
    text.split_whitespace().map(|byte| u8::from_str_radix(byte, 16).unwrap()).collect()
}

/// Up to six forces at 1 kHz, in newtons on the wire.
pub(super) fn forces(protocol: Protocol, channels: usize) -> Instrument {
    Instrument::new("dynamometer", protocol, 1000.0, &Signal::ALL[..channels])
}

#[track_caller]
pub(super) fn assert_close(actual: &[f64], expected: &[f64], tolerance: f64) {
    let agree = |(a, b): (&f64, &f64)| (a - b).abs() <= tolerance || a.is_nan() && b.is_nan();
    let close = actual.iter().zip(expected).all(agree);
    assert!(close && actual.len() == expected.len(), "{actual:?} is not {expected:?}");
}

/// What a stream yields with no dialogue before it.
pub(super) fn hear(instrument: &Instrument, bytes: &[u8]) -> Heard {
    hear_split(instrument, bytes, &[usize::MAX])
}

/// As [`hear`], in reads of these sizes in turn.
pub(super) fn hear_split(instrument: &Instrument, mut bytes: &[u8], sizes: &[usize]) -> Heard {
    let mut bench = Bench::new(&Instrument { listen_only: true, ..instrument.clone() });
    for &size in sizes.iter().cycle() {
        bench.feed_after(0.0, bytes.split_off(..size.min(bytes.len())).unwrap());
        if bytes.is_empty() {
            break;
        }
    }
    bench.heard
}

/// Readings, with neighbours of one kind joined so that they do not show how bytes were split.
#[derive(Debug, Default, PartialEq)]
pub(super) struct Heard {
    pub(super) readings: Vec<Reading>,
    pub(super) fault: Option<Fault>,
}

impl Heard {
    fn add(&mut self, reading: Reading) {
        match (self.readings.last_mut(), reading) {
            (Some(Reading::Frames(all)), Reading::Frames(more)) => {
                for (number, frame) in (0..).zip(more.iter()) {
                    let clip = more.clips.iter().find(|clip| clip.frame == number);
                    all.push(frame, clip.map_or(0, |clip| clip.channels));
                }
            }
            (
                Some(Reading::Gap { frames, reason }),
                Reading::Gap { frames: more, reason: same },
            ) if *reason == same => {
                *frames += more;
            }
            (_, reading) => self.readings.push(reading),
        }
    }

    fn frames(&self) -> impl Iterator<Item = &lathewatch_config::Frames> {
        self.readings.iter().filter_map(|reading| match reading {
            Reading::Frames(frames) => Some(frames),
            _ => None,
        })
    }

    pub(super) fn values(&self) -> Vec<f64> {
        self.frames().flat_map(|frames| &frames.values).map(|&value| value.into()).collect()
    }

    pub(super) fn clips(&self) -> Vec<(u32, u64)> {
        self.frames().flat_map(|frames| &frames.clips).map(|c| (c.frame, c.channels)).collect()
    }

    pub(super) fn gaps(&self) -> Vec<(u64, Loss)> {
        let gap = |reading: &Reading| match *reading {
            Reading::Gap { frames, reason } => Some((frames, reason)),
            _ => None,
        };
        self.readings.iter().filter_map(gap).collect()
    }

    #[track_caller]
    pub(super) fn assert_values(&self, expected: &[f64], tolerance: f64) {
        assert_close(&self.values(), expected, tolerance);
    }

    #[track_caller]
    pub(super) fn assert_fault(&self, words: &str) {
        let message = self.fault.as_ref().map(Fault::to_string).unwrap_or_default();
        assert!(message.contains(words), "no `{words}` in `{message}`");
    }
}

pub(super) struct Bench {
    pub(super) session: Session,
    pub(super) heard: Heard,
    pub(super) sent: Vec<u8>,
    pub(super) now: Duration,
    unanswered: Vec<u8>,
}

impl Bench {
    pub(super) fn new(instrument: &Instrument) -> Self {
        Self::of(Session::new(instrument))
    }

    pub(super) fn of(session: Session) -> Self {
        let mut bench = Self {
            session,
            heard: Heard::default(),
            sent: Vec::new(),
            now: Duration::ZERO,
            unanswered: Vec::new(),
        };
        bench.feed_after(0.0, &[]);
        bench
    }

    pub(super) fn feed_after(&mut self, seconds: f64, bytes: &[u8]) {
        self.now += Duration::from_secs_f64(seconds);
        let result = self.session.advance(self.now, bytes, |reading| self.heard.add(reading));
        self.heard.fault = result.err();
        let output = self.session.take_output();
        self.sent.extend(&output);
        self.unanswered.extend(output);
    }

    /// Has `device` answer, a byte at a time, until `last` is sent, a fault, or a minute's end.
    pub(super) fn talk_until(&mut self, last: &[u8], mut device: impl FnMut(&[u8]) -> Vec<u8>) {
        while self.heard.fault.is_none() && self.now < Duration::from_secs(60) {
            let request = std::mem::take(&mut self.unanswered);
            if request.is_empty() {
                let Some(deadline) = self.session.deadline() else { return };
                self.now = self.now.max(deadline);
                self.feed_after(0.0, &[]);
                continue;
            }
            device(&request).iter().for_each(|&byte| self.feed_after(0.0, &[byte]));
            if request.ends_with(last) {
                return;
            }
        }
    }

    pub(super) fn sent_text(&self) -> String {
        String::from_utf8_lossy(&self.sent).into_owned()
    }
}
