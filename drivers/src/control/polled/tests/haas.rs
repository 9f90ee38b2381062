//! The answers are written as Haas's manual gives them. None comes from a real control.

use lathewatch_config::{
    ControlProtocol, ControlReading, ControlSettings, ControlState, Execution,
};
use proptest::prelude::*;

use super::bench::DialogueBench;
use crate::control::polled::{Haas, check_items};

const ANSWERS: [(&str, &str); 11] = [
    ("Q500", "PROGRAM, O00110, IDLE, PARTS, 4523"),
    ("Q201", "USING TOOL, 4"),
    ("Q402", "M30 #1, 553"),
    ("Q403", "M30 #2, 17"),
    ("Q600 3027", "MACRO, 3027, -1200.000000"),
    ("Q600 3026", "MACRO, 3026, 4.000000"),
    ("Q600 3901", "MACRO, 3901, 553.000000"),
    ("Q600 1098", "MACRO, 1098, 37.500000"),
    ("Q600 5041", "MACRO, 5041, 2.000000"),
    ("Q600 5042", "MACRO, 5042, -2.500000"),
    ("Q600 801", "MACRO, 801, 333.500000"),
];

fn settings() -> ControlSettings {
    ControlSettings::new(ControlProtocol::Haas, "127.0.0.1:5051")
}

fn bench() -> DialogueBench<Haas> {
    DialogueBench::new(Haas::new(&settings()))
}

fn answer<'a>(question: &str, changes: &[(&str, &'a str)]) -> Option<&'a str> {
    assert!(question.starts_with('Q'), "`{question}` may write");
    changes.iter().chain(&ANSWERS).find(|it| it.0 == question).map(|it| it.1)
}

/// An empty answer is silence.
fn ngc(changes: &[(&str, &str)]) -> impl FnMut(&str) -> String {
    move |line| match answer(line.strip_prefix('?').unwrap(), changes) {
        Some("") => String::new(),
        Some(answer) => format!(">{answer}\r\n"),
        None => format!(">?, {line}\r\n"),
    }
}

fn classic(line: &str) -> String {
    format!("\x02{}\x17\r\n>", answer(line, &[]).unwrap_or("UNKNOWN"))
}

/// A control that leaves out the variable's number.
fn bare(line: &str) -> String {
    let number = line.strip_prefix("?Q600 ").map(|number| format!(" {number},"));
    ngc(&[])(line).replace(&number.unwrap_or_default(), "")
}

fn usual() -> ControlState {
    let mut state = ControlState::default();
    (state.rpm, state.spindle_load_percent) = (Some(1200.0), Some(37.5));
    (state.x_mm, state.z_mm) = (Some(2.0), Some(-2.5));
    (state.program, state.tool) = (Some("O00110".into()), Some("4".into()));
    (state.part_count, state.execution) = (Some(553), Some(Execution::Stopped));
    state
}

#[test]
fn each_kind_of_control_gives_one_state_however_the_bytes_are_split() {
    let serial = ControlSettings::new(ControlProtocol::Haas, "/dev/ttyUSB0");
    type Peer = fn(&str) -> String;
    let kinds: [(_, Peer); 3] =
        [(settings(), |line| ngc(&[])(line)), (settings(), bare), (serial, classic)];
    for (settings, peer) in kinds {
        for piece in 1..45 {
            let mut bench = DialogueBench::new(Haas::new(&settings));
            bench.piece = piece;
            bench.run(1.0, peer).unwrap();
            assert_eq!(bench.readings, [ControlReading::Connected, ControlReading::State(usual())]);
            assert_eq!(bench.sent.len(), 5 * 7);
        }
    }
}

#[test]
fn a_classic_control_behind_a_device_server_is_asked_in_its_own_way() {
    let mut bench = bench();
    let peer = |line: &str| classic(if line.starts_with('?') { "Q0" } else { line });
    bench.run(1.0, peer).unwrap();
    assert_eq!(bench.state(), &usual());
}

#[test]
fn a_stray_byte_does_not_make_a_control_classic() {
    let mut bench = bench();
    bench.run(1.0, |line| "\x02".to_owned() + &ngc(&[])(line)).unwrap();
    assert_eq!(bench.states(), [&usual()]);
}

#[test]
fn one_question_is_out_at_a_time_and_the_first_is_repeated() {
    let mut bench = bench();
    bench.run(1.5, |_| String::new()).unwrap();
    assert_eq!(bench.sent, ["?Q500", "?Q500"]);
    assert_eq!(bench.readings, []);
    bench.run(1.0, ngc(&[])).unwrap();
    assert_eq!(bench.states(), [&usual()]);
}

#[test]
fn busy_keeps_the_program_and_other_commands_give_way_to_variables() {
    let mut bench = bench();
    bench.run(1.0, ngc(&[])).unwrap();
    bench.run(60.0, ngc(&["Q500", "Q201", "Q402"].map(|it| (it, "STATUS, BUSY")))).unwrap();
    bench.run(1.0, ngc(&[("Q500", "PROGRAM, O00110, FEED HOLD, PARTS, 4523")])).unwrap();
    let expected = [Execution::Stopped, Execution::Running, Execution::Held].map(|execution| {
        let mut state = usual();
        state.execution = Some(execution);
        state
    });
    assert_eq!(bench.states(), expected.each_ref());
}

#[test]
fn a_value_that_is_not_answered_becomes_unknown_and_comes_back() {
    for failure in ["", "?, ?Q600 1098", "MACRO, 1098, NaN", "MACRO, 801, 5.0", "USING TOOL, 9"] {
        let mut bench = bench();
        bench.run(1.0, ngc(&[])).unwrap();
        bench.run(4.0, ngc(&[("Q600 1098", failure)])).unwrap();
        let mut without = usual();
        without.spindle_load_percent = None;
        assert_eq!(bench.state(), &without, "{failure}");
        bench.run(7.0, ngc(&[])).unwrap();
        assert_eq!(bench.states(), [&usual(), &without, &usual()], "{failure}");
    }
}

#[test]
fn a_late_answer_without_its_number_is_not_taken_for_the_next() {
    let (mut bench, mut late, mut is_first) = (bench(), String::new(), true);
    let peer = |line: &str| {
        if line == "?Q600 5041" && std::mem::take(&mut is_first) {
            late = bare(line);
            return String::new();
        }
        std::mem::take(&mut late) + &bare(line)
    };
    bench.run(15.0, peer).unwrap();
    assert!(bench.states().iter().all(|state| state.z_mm.is_none_or(|z| z == -2.5)));
    assert_eq!(bench.state(), &usual());
}

#[test]
fn beside_a_second_client_only_answers_with_a_label_count() {
    let other = ">MODE, (MEM)\r\n>MACRO, 801, 5.0\r\n";
    let mut labelled = bench();
    labelled.run(2.0, |line| other.to_owned() + &ngc(&[])(line)).unwrap();
    assert_eq!(labelled.states(), [&usual()]);

    let mut unlabelled = bench();
    unlabelled.run(2.0, |line| ">MACRO, 5.0\r\n".to_owned() + &bare(line)).unwrap();
    assert!(unlabelled.states().iter().all(|state| state.rpm.is_none() && state.x_mm.is_none()));
    assert_eq!(unlabelled.state().tool, usual().tool);
}

#[test]
fn named_variables_and_inches_are_read() {
    let mut settings = settings();
    settings.inch = true;
    settings.items.rpm = Some("#801".into());
    settings.items.feed = Some("q600 5041".into());
    settings.items.part_count = Some("Q403".into());
    settings.items.program = Some("3901".into());
    let mut bench = DialogueBench::new(Haas::new(&settings));
    bench.run(1.0, ngc(&[])).unwrap();
    let state = bench.state();
    assert_eq!((state.rpm, state.part_count), (Some(333.5), Some(17)));
    assert_eq!((state.x_mm, state.z_mm), (Some(50.8), Some(-63.5)));
    assert_eq!((state.feed_mm_per_min, state.program.as_deref()), (Some(50.8), Some("553")));
}

#[test]
fn a_key_that_could_write_is_never_sent() {
    for key in ["E801 5", "3027\r\n?E801 5", "Q600 1 E", "Q999", "speed"] {
        let mut settings = settings();
        settings.items.rpm = Some(key.into());
        assert!(check_items(&settings).unwrap_err().contains("control.items.rpm"), "{key}");
        let mut bench = DialogueBench::new(Haas::new(&settings));
        assert!(bench.run(1.0, ngc(&[])).is_err() && bench.sent.is_empty());
    }
}

#[test]
fn silence_makes_every_value_unknown_and_then_drops_the_link() {
    let mut bench = bench();
    bench.run(1.0, ngc(&[])).unwrap();
    bench.run(4.0, |_| String::new()).unwrap();
    assert_eq!(bench.state(), &ControlState::default());
    assert!(bench.run(7.0, |_| String::new()).unwrap_err().contains("no Q command for 10 s"));
}

#[test]
fn a_wrong_peer_gets_its_remedy_and_never_counts_as_connected() {
    for (answer, words) in [
        ("2022-08-08T13:51:34Z|S1speed|1200\n".to_owned(), "setting 143"),
        ("UNKNOWN\r\n".to_owned(), "setting 143"),
        ("x".repeat(2000), "more than 1024 bytes"),
    ] {
        let mut bench = bench();
        let cause = bench.run(11.0, |_| answer.clone()).unwrap_err();
        assert!(cause.contains(words) && bench.readings.is_empty(), "{cause}");
    }
}

proptest! {
    #[test]
    fn the_next_rounds_are_right_after_any_garbage(garbage in prop::collection::vec(any::<u8>(), 0..900)) {
        let mut bench = bench();
        bench.run(0.003, ngc(&[])).unwrap();
        bench.feed(&garbage).unwrap();
        bench.run(3.0, ngc(&[])).unwrap();
        prop_assert_eq!(bench.state(), &usual());
    }
}
