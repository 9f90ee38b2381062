//! The answers are written as LinuxCNC 2.9.4 gives them.

use std::time::Duration;

use lathewatch_config::{
    ControlProtocol, ControlReading, ControlSettings, ControlState, Execution, FeedUnit,
};
use proptest::prelude::*;

use super::bench::DialogueBench;
use crate::control::polled::{Linuxcnc, Linuxcncrsh, ProgramMerger, check_items, program_address};

const PINS: [(&str, &str); 14] = [
    ("spindle.0.speed-in", "-20"),
    ("spindle.0.speed-out-abs", "1250"),
    ("iocontrol.0.tool-number", "2"),
    ("motion.current-vel", "5"),
    ("motion.feed-hold", "FALSE"),
    ("halui.axis.x.pos-relative", "14.5"),
    ("halui.axis.z.pos-relative", "-2.5"),
    ("halui.program.is-running", "TRUE"),
    ("halui.program.is-paused", "FALSE"),
    ("halui.program.is-idle", "FALSE"),
    ("halui.mode.is-auto", "TRUE"),
    ("vfd.load", "37.5"),
    ("vfd.load-raw", "4095"),
    ("parts.count", "12"),
];

fn settings() -> ControlSettings {
    ControlSettings::new(ControlProtocol::Linuxcnc, "127.0.0.1:5006")
}

fn bench() -> DialogueBench<Linuxcnc> {
    DialogueBench::new(Linuxcnc::new(&settings()))
}

fn either_server(line: &str) -> String {
    match line.split(' ').collect::<Vec<_>>()[..] {
        ["hello", "EMC", _, _] => "HELLO ACK EMCNETSVR 1.1\r\n".to_owned(),
        ["set", "echo", "off"] => "set echo off\r\n".to_owned(),
        ["get", "echo"] => "ECHO OFF\r\n".to_owned(),
        ["get", what @ ("pinval" | "program" | "program_status"), ..] => {
            format!("GET {} NAK\r\n\r\n", what.to_uppercase())
        }
        _ => panic!("`{line}` may write, or crash the server"),
    }
}

fn halrmt(changes: &[(&str, &str)]) -> impl FnMut(&str) -> String {
    move |line| {
        let Some(prefix) = line.strip_prefix("get pinval ") else { return either_server(line) };
        let pins = PINS.iter().filter(|(pin, _)| pin.starts_with(prefix));
        let pins = pins.map(|usual| changes.iter().find(|it| it.0 == usual.0).unwrap_or(usual));
        pins.map(|(pin, value)| format!("PINVAL {pin} {value}\r\n")).collect()
    }
}

fn linuxcncrsh(program: &str, status: &str) -> impl FnMut(&str) -> String {
    move |line| match line {
        "get program" => format!("PROGRAM {program}\r\n"),
        "get program_status" => format!("PROGRAM_STATUS {status}\n\r"),
        _ => either_server(line),
    }
}

#[test]
fn ten_rounds_a_second_give_one_state_however_the_bytes_are_split() {
    let mut expected = ControlState::default();
    (expected.rpm, expected.feed_mm_per_min) = (Some(1200.0), Some(300.0));
    (expected.x_mm, expected.z_mm) = (Some(29.0), Some(-2.5));
    (expected.tool, expected.execution) = (Some("2".into()), Some(Execution::Running));
    for piece in 1..500 {
        let mut bench = bench();
        bench.piece = piece;
        bench.run(1.0, halrmt(&[])).unwrap();
        let state = ControlReading::State(expected.clone());
        assert_eq!(bench.readings, [ControlReading::Connected, state]);
        assert_eq!(bench.times_sent("get pinval spindle.0.speed-in"), 10);
    }
}

#[test]
fn the_commanded_speed_stands_in_only_where_no_encoder_has_turned() {
    let still = [("spindle.0.speed-in", "0")];
    let mut bench = bench();
    bench.run(1.0, halrmt(&still)).unwrap();
    bench.run(1.0, halrmt(&[])).unwrap();
    bench.run(1.0, halrmt(&still)).unwrap();
    let speeds: Vec<_> = bench.states().iter().map(|state| state.rpm).collect();
    assert_eq!(speeds, [None, Some(1250.0), Some(1200.0), Some(0.0)]);
}

#[test]
fn holds_pauses_and_typed_lines_are_told_from_a_running_program() {
    let off = ("halui.program.is-running", "FALSE");
    for (changes, expected) in [
        (&[("motion.feed-hold", "TRUE")][..], Execution::Held),
        (&[off, ("halui.program.is-paused", "TRUE")], Execution::Held),
        (&[off, ("halui.program.is-idle", "TRUE")], Execution::Stopped),
        (&[("halui.mode.is-auto", "FALSE")], Execution::Stopped),
        (&[off], Execution::Running),
    ] {
        let mut bench = bench();
        bench.run(0.5, halrmt(&[])).unwrap();
        bench.run(0.5, halrmt(changes)).unwrap();
        assert_eq!(bench.state().execution, Some(expected), "{changes:?}");
    }
}

#[test]
fn named_pins_and_inches_are_read_and_a_missing_pin_is_unknown() {
    let mut settings = settings();
    settings.inch = true;
    settings.items.spindle_load_percent = Some("vfd.load".into());
    settings.items.part_count = Some("parts.count".into());
    settings.items.rpm = Some("spindle.0.speed-out-abs".into());
    settings.items.tool = Some("no.such.pin".into());
    let state = |settings: &ControlSettings| {
        let mut bench = DialogueBench::new(Linuxcnc::new(settings));
        bench.run(1.0, halrmt(&[("halui.axis.x.pos-relative", "0.5")])).unwrap();
        bench.state().clone()
    };
    let read = state(&settings);
    assert_eq!((read.spindle_load_percent, read.part_count), (Some(37.5), Some(12)));
    assert_eq!((read.rpm, read.tool), (Some(1250.0), None));
    assert_eq!((read.x_mm, read.z_mm), (Some(25.4), Some(-63.5)));
    assert_eq!(read.feed_mm_per_min, Some(7620.0));

    settings.items.feed = Some("halui.axis.x.pos-relative".into());
    settings.feed_unit = Some(FeedUnit::MmPerRev);
    assert_eq!(state(&settings).feed_mm_per_min, Some(625.0));
}

#[test]
fn a_value_that_is_no_finite_number_is_unknown() {
    for value in ["nan", "inf", "1e308", "", "1,5"] {
        let mut bench = bench();
        bench.run(0.5, halrmt(&[])).unwrap();
        bench.run(0.5, halrmt(&[("halui.axis.x.pos-relative", value)])).unwrap();
        assert_eq!((bench.state().x_mm, bench.state().z_mm), (None, Some(-2.5)), "{value}");
    }
}

#[test]
fn one_misread_question_changes_nothing_but_a_pin_that_has_gone_is_unknown() {
    for (misread, states) in [(1, 1), (2, 3)] {
        let (mut bench, mut left) = (bench(), misread);
        bench.run(0.5, halrmt(&[])).unwrap();
        let peer = |line: &str| {
            if line.ends_with("tool-number") && left > 0 {
                left -= 1;
                return "GET NAK\r\n".to_owned();
            }
            halrmt(&[])(line)
        };
        bench.run(0.5, peer).unwrap();
        assert_eq!(bench.states().len(), states);
    }
}

#[test]
fn a_name_that_is_no_pin_is_never_sent() {
    for name in ["a\r\nset enable EMCTOO".to_owned(), "a b".to_owned(), "a".repeat(300)] {
        let mut settings = settings();
        settings.items.tool = Some(name);
        assert!(check_items(&settings).unwrap_err().contains("control.items.tool"));
        let mut bench = DialogueBench::new(Linuxcnc::new(&settings));
        assert!(bench.run(1.0, halrmt(&[])).is_err() && bench.sent.is_empty());
    }
}

#[test]
fn a_wrong_peer_gets_its_remedy_and_never_counts_as_connected() {
    let fails = |peer: &mut dyn FnMut(&str) -> String, words: &str| {
        let mut bench = bench();
        let cause = bench.run(6.0, peer).unwrap_err();
        assert!(cause.contains(words) && bench.readings.is_empty(), "{cause}");
    };
    fails(&mut linuxcncrsh("NONE", "IDLE"), "halrmt's port, usually 5006");
    fails(&mut |_| "HELLO NAK\r\n".into(), "--connectpw");
    fails(&mut |_| String::new(), "did not answer `hello` in 5 s");
    fails(&mut |_| "HTTP/1.1 400 Bad Request\r\n\r\n".into(), "did not answer `hello`");
    fails(&mut |_| "x".repeat(2000), "more than 1024 bytes");
    fails(&mut |_| "HELLO ACK\r\n".repeat(20_000), "no end");
}

#[test]
fn silence_makes_every_value_unknown_and_then_drops_the_link() {
    let mut bench = bench();
    bench.run(1.0, halrmt(&[])).unwrap();
    bench.run(2.5, |_| String::new()).unwrap();
    assert_eq!(bench.state(), &ControlState::default());
    assert!(bench.run(3.0, |_| String::new()).unwrap_err().contains("not answered for 5 s"));
}

#[test]
fn the_program_keeps_its_name_inside_a_subroutine() {
    let mut bench = DialogueBench::new(Linuxcncrsh::new(&settings()));
    bench.piece = 1;
    for (program, status) in [
        ("NONE", "IDLE"),
        ("/nc/a shaft.ngc", "RUNNING"),
        ("/nc/toolchange.ngc", "RUNNING"),
        ("/nc/toolchange.ngc", "PAUSED"),
        ("/nc/bush.ngc", "IDLE"),
    ] {
        bench.run(0.5, linuxcncrsh(program, status)).unwrap();
    }
    let names: Vec<_> = bench.states().iter().map(|state| state.program.as_deref()).collect();
    assert_eq!(names, [None, Some("/nc/a shaft.ngc"), Some("/nc/bush.ngc")]);
    assert!(bench.run(1.0, halrmt(&[])).unwrap_err().contains("not linuxcncrsh"));
}

#[test]
fn linuxcncrsh_is_at_the_next_port_unless_it_is_named() {
    let mut settings = settings();
    assert_eq!(program_address(&settings).unwrap(), "127.0.0.1:5007");
    settings.address = "[::1]:65535".into();
    assert!(program_address(&settings).is_err() && check_items(&settings).is_ok());
    settings.items.program = Some("localhost:6000".into());
    assert_eq!(program_address(&settings).unwrap(), "localhost:6000");
    settings.items.program = Some("motion.program-line".into());
    assert!(check_items(&settings).unwrap_err().contains("HOST:PORT"));
}

#[test]
fn losing_linuxcncrsh_costs_only_the_name() {
    let state = |rpm, program: Option<&str>| {
        let mut state = ControlState::default();
        (state.rpm, state.program) = (rpm, program.map(str::to_owned));
        ControlReading::State(state)
    };
    let lost = || ControlReading::Lost { cause: "closed".into() };
    let mut merger = ProgramMerger::default();
    assert_eq!(merger.hear_name(state(None, Some("a"))), None);
    assert_eq!(merger.hear_pins(state(Some(9.0), None)), state(Some(9.0), Some("a")));
    assert_eq!(merger.hear_name(state(None, Some("b"))), Some(state(Some(9.0), Some("b"))));
    assert_eq!(merger.hear_name(lost()), Some(state(Some(9.0), None)));
    assert_eq!(merger.hear_name(lost()), None);
    assert_eq!(merger.hear_pins(lost()), lost());
    assert_eq!(merger.hear_name(state(None, Some("c"))), None);
}

proptest! {
    #[test]
    fn the_next_round_is_right_after_any_garbage(garbage in prop::collection::vec(any::<u8>(), 0..900)) {
        let mut bench = bench();
        bench.run(0.25, halrmt(&[])).unwrap();
        bench.now += Duration::from_millis(100);
        bench.feed(b"").unwrap();
        bench.feed(&garbage).unwrap();
        bench.run(0.25, halrmt(&[("spindle.0.speed-in", "10")])).unwrap();
        prop_assert_eq!(bench.state().rpm, Some(600.0));
    }
}
