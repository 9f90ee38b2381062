//! The serial protocols. An input's first byte picks the instrument, from `a` on.

use std::{mem, sync::LazyLock, time::Duration};

use lathewatch_config::{Frames, Instrument, Profile, Reading, Settings};
use lathewatch_drivers::protocol::{Fault, Session};
use lathewatch_simulator::instrument::Device;

/// `FORCES` stands for two channels.
const TABLES: [&str; 15] = [
    "protocol = 'text', rate_hz = 100, FORCES",
    "protocol = 'text', rate_hz = 100, channels = [{ signal = 'skip' }, { signal = 'displacement' }], \
     traverse_mm_per_s = 1",
    "protocol = 'text', rate_hz = 100, channels = [{ signal = 'rpm' }]",
    "protocol = 'binary', rate_hz = 100, FORCES",
    "protocol = 'binary', rate_hz = 100, FORCES, \
     frame = { type = 'i24', counter = 'u8', checksum = 'xor8', trailer = [10] }",
    "protocol = 'binary', rate_hz = 100, FORCES, \
     frame = { sync = [1], type = 'f64', counter = 'u32', counter_position = 2, byte_order = 'big' }",
    "protocol = 'gsv8', FORCES",
    "protocol = 'dataq', rate_hz = 1000, FORCES",
    "protocol = 'epson'",
    "protocol = 'epson', rate_hz = 3000",
    "protocol = 'witmotion'",
    "protocol = 'optoncdt', range_mm = 10, traverse_mm_per_s = 1",
    "protocol = 'surftest'",
    "protocol = 'surftest', dialect = 'sj-210'",
    "protocol = 'surftest', dialect = 'sj-410'",
];
const FORCES: &str =
    "channels = [{ signal = 'front.radial', scale = 9 }, { signal = 'rear.radial', scale = 9 }]";

static INSTRUMENTS: LazyLock<[Instrument; 15]> = LazyLock::new(|| {
    TABLES.map(|table| {
        let table = table.replace("FORCES", FORCES);
        let text = format!("instrument = [{{ name = 'fuzzed', port = 'none', {table} }}]");
        let parsed = Settings::parse(&text, &table).unwrap_or_else(|error| panic!("{error}"));
        parsed.0.instruments[0].clone()
    })
});

fn pick(input: &[u8]) -> Option<(&'static Instrument, &[u8])> {
    let (first, rest) = input.split_first()?;
    Some((INSTRUMENTS.get(usize::from(first.wrapping_sub(b'a')))?, rest))
}

/// The rest of the input is what a streaming device sends, in pieces as long as its last byte says.
pub(crate) fn stream(input: &[u8]) {
    let Some((instrument, bytes @ [.., last])) = pick(input) else { return };
    let mut host = Host::new(Session::listening(instrument), instrument);
    let _ = bytes.chunks(1 + usize::from(*last)).try_for_each(|piece| host.hear(piece));
}

pub(crate) fn dialogue(input: &[u8]) {
    if let Some((instrument, script)) = pick(input) {
        converse(instrument, script);
    }
}

/// The virtual device answers as it should, so that every step of a dialogue is reached, and each
/// byte of the script says what becomes of its next answer.
pub(crate) fn converse(instrument: &Instrument, mut script: &[u8]) -> Option<()> {
    let mut host = Host::new(Session::new(instrument), instrument);
    let mut device = Device::new(instrument);
    let frames = Frames { values: vec![1.5; 4 * host.channels], ..Frames::new(host.channels) };
    let mut answer = Vec::new();
    loop {
        device.receive(&host.session.take_output(), &mut answer);
        match script.split_off_first()? % 8 {
            0 if answer.is_empty() => host.wait(),
            0 => {}
            1 => answer = piece(&mut script)?.to_vec(),
            2 => {
                let at = usize::from(*script.split_off_first()?).min(answer.len());
                let patch = piece(&mut script)?;
                answer.splice(at..answer.len().min(at + patch.len()), patch.iter().copied());
            }
            3 => device.send(&frames, &mut answer),
            4 => {
                device.measure(&Profile { step_mm: 0.1, heights_um: vec![1.0; 4], filtered: true })
            }
            5 => host.session.measure(host.now),
            6 => answer.truncate(usize::from(*script.split_off_first()?)),
            _ => host.wait(),
        }
        host.hear(&mem::take(&mut answer)).ok()?;
    }
}

fn piece<'a>(script: &mut &'a [u8]) -> Option<&'a [u8]> {
    let length = usize::from(*script.split_off_first()?);
    script.split_off(..length)
}

struct Host {
    session: Session,
    channels: usize,
    now: Duration,
}

impl Host {
    fn new(session: Session, instrument: &Instrument) -> Self {
        Self { session, channels: instrument.source().signals.len(), now: Duration::ZERO }
    }

    fn wait(&mut self) {
        self.now = self.session.deadline().unwrap_or(self.now);
    }

    fn hear(&mut self, bytes: &[u8]) -> Result<(), Fault> {
        self.now += Duration::from_millis(1);
        self.session.advance(self.now, bytes, |reading| check(&reading, self.channels))?;
        // A deadline that has passed would have the port's task spin.
        assert!(self.session.deadline().is_none_or(|deadline| deadline > self.now));
        Ok(())
    }
}

/// A recording holds all but frames as JSON, in which a number must be finite.
fn check(reading: &Reading, channels: usize) {
    let is_sound = match reading {
        Reading::Connected { rate_hz } => rate_hz.is_finite() && *rate_hz >= 0.0,
        Reading::Frames(frames) => {
            frames.values.len() == frames.len() * channels
                && !frames.values.iter().any(|value| value.is_infinite())
                && frames.clips.iter().all(|clip| (clip.frame as usize) < frames.len())
        }
        Reading::Surface(surface) => {
            let traced =
                surface.profile.iter().flat_map(|it| it.heights_um.iter().chain([&it.step_mm]));
            surface
                .results
                .values()
                .chain(&surface.cutoff_mm)
                .chain(traced)
                .all(|it| it.is_finite())
        }
        Reading::Gap { frames, .. } => *frames > 0,
        Reading::Lost { .. } => true,
    };
    assert!(is_sound, "{reading:?}");
}
