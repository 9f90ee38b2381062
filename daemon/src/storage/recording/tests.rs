use std::{fs, path::Path};

use lathewatch_analysis::monitor::{Command, Input, Request, Setup};
use lathewatch_config::{
    ControlReading, ControlState, Frames, Job, Loss, Reading, Signal, Source, Timing, Tools,
};

use super::{
    format::{Ending, Head},
    reader::{End, RecordingReader},
    received::Received,
    writer::RecordingWriter,
};

fn head() -> Head {
    let source = Source {
        name: "probe".to_owned(),
        rate_hz: 1000.0,
        bandwidth_hz: 500.0,
        timing: Timing::Host,
        signals: vec![Signal::Tacho, Signal::Rpm],
        traverse_mm_per_s: None,
    };
    let setup = Setup { sources: vec![source], ..Setup::default() };
    Head { epoch_ns: 1_800_000_000_123_456_789, at_s: 0.0, setup, cycle: Default::default() }
}

fn inputs() -> Vec<Received> {
    let mut block = Frames::new(2);
    block.push(&[0.1, f32::NAN], 0);
    block.push(&[f32::INFINITY, -0.0], u64::MAX);
    let of_format_1 = [
        Input::reading(0.1 + 0.2, 0, Reading::Connected { rate_hz: 1e3 / 3.0 }),
        Input::reading(0.4, 0, Reading::Frames(block)),
        Input::reading(0.5, 0, Reading::Gap { frames: 7, reason: Loss::Overflow }),
        Input::command(0.6, Command::Acknowledge { kind: None }),
        Input::tick(0.7),
    ];
    let mut state = ControlState::default();
    (state.rpm, state.tool) = (Some(1e3 / 7.0), Some("T\"1".to_owned()));
    let later = [
        Received::request(0.7 + 0.1, Request::ConfirmGood { pass: 12 }),
        Input::tick(0.9).into(),
        Received::request(1.0, Request::UndoBaseline),
        Received::control(1.1, ControlReading::Connected),
        Received::control(1.1 + 0.1, ControlReading::State(state)),
    ];
    of_format_1.map(Received::from).into_iter().chain(later).collect()
}

/// The bytes of a recording, and its size after each input.
fn record(dir: &Path) -> (Vec<u8>, Vec<u64>) {
    let path = dir.join("whole.mcap");
    let mut writer = RecordingWriter::create(&path, &head()).unwrap();
    writer.sync().unwrap();
    let mut write = |input| writer.write(input).and_then(|()| writer.sync()).unwrap();
    let sizes = inputs().iter().map(&mut write).collect();
    writer.close(Some(Ending::Stopped)).unwrap();
    (fs::read(path).unwrap(), sizes)
}

/// Inputs are compared as text, since NaN equals nothing.
fn read(dir: &Path, bytes: &[u8]) -> anyhow::Result<(Vec<String>, End)> {
    let path = dir.join("copy.mcap");
    fs::write(&path, bytes)?;
    let mut reader = RecordingReader::open(&path)?;
    assert_eq!(reader.head, head());
    let mut inputs = Vec::new();
    loop {
        match reader.next_input() {
            Ok(input) => inputs.push(format!("{input:?}")),
            Err(end) => return Ok((inputs, end)),
        }
    }
}

fn written() -> Vec<String> {
    inputs().iter().map(|input| format!("{input:?}")).collect()
}

#[test]
fn inputs_come_back_exactly() {
    let dir = tempfile::tempdir().unwrap();
    let (inputs, end) = read(dir.path(), &record(dir.path()).0).unwrap();
    assert_eq!(inputs, written());
    assert!(matches!(end, End::Whole(Ending::Stopped)));
}

#[test]
fn a_file_cut_at_any_byte_gives_all_that_was_synced() {
    let dir = tempfile::tempdir().unwrap();
    let ((bytes, sizes), written) = (record(dir.path()), written());
    for length in 0..bytes.len() {
        let synced = sizes.iter().filter(|&&size| size <= length as u64).count();
        let inputs = read(dir.path(), &bytes[..length]).map_or(Vec::new(), |(inputs, end)| {
            assert!(!matches!(end, End::Damaged(_)), "at {length}: {end:?}");
            inputs
        });
        assert!(inputs.len() >= synced && written.starts_with(&inputs), "at {length}");
    }
}

#[test]
fn a_wrong_byte_anywhere_never_gives_a_wrong_input() {
    let dir = tempfile::tempdir().unwrap();
    let ((mut bytes, sizes), written) = (record(dir.path()), written());
    for place in 0..sizes[sizes.len() - 1] as usize {
        bytes[place] ^= 0x55;
        let inputs = read(dir.path(), &bytes).map_or(Vec::new(), |(inputs, _)| inputs);
        assert!(written.starts_with(&inputs), "at {place}");
        bytes[place] ^= 0x55;
    }
}

#[test]
fn a_newer_format_is_refused() {
    let dir = tempfile::tempdir().unwrap();
    let (mut bytes, _) = record(dir.path());
    let key = bytes.windows(6).position(|window| window == b"format").unwrap();
    bytes[key + 10] = b'9';
    assert!(format!("{:#}", read(dir.path(), &bytes).unwrap_err()).contains("format 9; upgrade"));
}

#[test]
fn format_2_is_named_once_and_only_where_the_first_request_comes() {
    let dir = tempfile::tempdir().unwrap();
    let (bytes, sizes) = record(dir.path());
    let formats = |length: u64| -> Vec<u8> {
        let keys = bytes[..length as usize].windows(11).filter(|key| key.starts_with(b"format"));
        keys.map(|key| key[10]).collect()
    };
    assert_eq!([4, 5, 9].map(|input| formats(sizes[input])), [&b"1"[..], b"12", b"12"]);
}

#[test]
fn only_a_head_that_follows_parts_has_a_cycle_and_begins_in_format_2() {
    assert!(serde_json::to_value(head()).unwrap().get("cycle").is_none());
    let (dir, mut head) = (tempfile::tempdir().unwrap(), head());
    (head.cycle.has_control, head.cycle.learned.parts) = (true, 41);
    let path = dir.path().join("parts.mcap");
    RecordingWriter::create(&path, &head).unwrap().close(None).unwrap();
    let bytes = fs::read(&path).unwrap();
    assert_eq!(bytes.windows(11).find(|key| key.starts_with(b"format")).unwrap()[10], b'2');
    assert_eq!(RecordingReader::open(&path).unwrap().head, head);
}

#[test]
fn an_impossible_speed_or_rate_is_damage() {
    let open = |head: &Head, input: &Input| {
        let dir = tempfile::tempdir().unwrap();
        let path = dir.path().join("forged.mcap");
        let mut writer = RecordingWriter::create(&path, head).unwrap();
        writer.write(&input.clone().into()).and_then(|()| writer.close(None)).unwrap();
        RecordingReader::open(&path).map_err(|error| format!("{error:#}"))
    };
    let job = Job { spindle_rpm: 1e38, ..Job::reference(Tools::FeedDivision) };
    let (mut fast, mut slow) = (head(), head());
    fast.setup.job = Some(job.clone());
    slow.setup.sources[0].rate_hz = 1e-300;
    for (head, words) in [(fast, "job.spindle_rpm"), (slow, "1e-300 Hz")] {
        assert!(open(&head, &Input::tick(0.0)).is_err_and(|error| error.contains(words)));
    }
    for input in [
        Input::reading(0.0, 0, Reading::Connected { rate_hz: 1e-300 }),
        Input::command(0.0, Command::SetJob { job: Box::new(job) }),
    ] {
        assert!(matches!(open(&head(), &input).unwrap().next_input(), Err(End::Damaged(_))));
    }
}
