//! From the bytes of a virtual device to scaled frames of three values.

use std::time::Duration;

use criterion::{Criterion, Throughput};
use lathewatch_config::{Checksum, Field, FrameLayout, Frames, Instrument, Protocol, Reading};
use lathewatch_drivers::protocol::Session;
use lathewatch_simulator::instrument::Device;
use lathewatch_tests::workload;

/// The most that the kernel hands over at once.
const READ_BYTES: usize = 4096;

pub(crate) fn bench(criterion: &mut Criterion) {
    let accelerations = &workload::nine_signals()[6..];
    let board = |protocol| Instrument::new("board", protocol, 1000.0, accelerations);
    let sensor = |protocol, rate_hz| Instrument::new("sensor", protocol, rate_hz, &[]);
    let checked = FrameLayout {
        counter: Some(Field::U16),
        checksum: Checksum::Crc16Modbus,
        ..FrameLayout::default()
    };
    let mut group = criterion.benchmark_group("decoders");
    for (name, instrument) in [
        ("text", board(Protocol::Text)),
        ("binary", board(Protocol::Binary)),
        ("binary-crc", Instrument { frame: Some(checked), ..board(Protocol::Binary) }),
        ("gsv8", board(Protocol::Gsv8)),
        ("dataq", board(Protocol::Dataq)),
        ("epson", sensor(Protocol::Epson, 1000.0)),
        ("witmotion", sensor(Protocol::Witmotion, 200.0)),
    ] {
        let frames = workload::cycle(accelerations, 1000.0);
        let bytes = stream(&instrument, &frames);
        assert_eq!(decode(&instrument, &bytes), frames.len(), "{name} loses frames");
        group.throughput(Throughput::Elements(frames.len() as u64));
        group.bench_function(name, |bencher| bencher.iter(|| decode(&instrument, &bytes)));
    }
}

/// What the device sends for these frames, once the driver has set it up.
fn stream(instrument: &Instrument, frames: &Frames) -> Vec<u8> {
    let (mut session, mut device) = (Session::new(instrument), Device::new(instrument));
    let mut bytes = Vec::new();
    // Long enough for every dialogue, and too short for the driver to miss the stream.
    for step in 0..300 {
        let heard = session.advance(Duration::from_millis(10 * step), &bytes, drop);
        heard.expect("the dialogue succeeds");
        bytes.clear();
        device.receive(&session.take_output(), &mut bytes);
    }
    device.send(frames, &mut bytes);
    bytes
}

/// The number of frames in `bytes`.
fn decode(instrument: &Instrument, bytes: &[u8]) -> usize {
    let (mut session, mut count) = (Session::listening(instrument), 0);
    for read in bytes.chunks(READ_BYTES) {
        let heard = session.advance(Duration::ZERO, read, |reading| {
            if let Reading::Frames(frames) = reading {
                count += frames.len();
            }
        });
        heard.expect("the stream is sound");
    }
    count
}
