//! Small logs, one for each trap of SHDR, through `Log` and `lathewatch control`.

use std::{fs, path::PathBuf};

use lathewatch_config::{
    ControlItems, ControlProtocol, ControlReading, ControlSettings, Execution, FeedUnit,
};
use lathewatch_drivers::control::Log;
use lathewatch_tests::binary::{Outcome, lathewatch};
use serde_json::json;
use tempfile::{TempDir, tempdir};

use crate::bench::{outline, states};

/// `T05` at the start of a line stands for a timestamp at that second.
fn save(text: &str) -> (TempDir, PathBuf) {
    let lines = text.lines().map(|line| match line.trim_start().strip_prefix('T') {
        Some(rest) => format!("2024-01-01T00:00:{}\n", rest.replacen('|', "Z|", 1)),
        None => format!("{}\n", line.trim_start()),
    });
    save_bytes(lines.collect::<String>().as_bytes())
}

fn save_bytes(bytes: &[u8]) -> (TempDir, PathBuf) {
    let dir = tempdir().expect("a folder");
    let path = dir.path().join("lathe.shdr");
    fs::write(&path, bytes).expect("the folder is ours");
    (dir, path)
}

fn open(text: &str) -> Log {
    Log::open(&save(text).1, &ControlItems::default()).expect("a log")
}

fn all(log: Log) -> (Vec<f64>, Vec<ControlReading>) {
    log.map(|reading| reading.expect("a reading")).unzip()
}

fn read(text: &str) -> Vec<ControlReading> {
    all(open(text)).1
}

fn control(text: &str, flags: &[&str]) -> Outcome {
    Outcome::of(lathewatch(["control"]).arg(&save(text).1).args(flags))
}

#[test]
fn an_update_gives_one_state_and_only_if_it_changes_something() {
    let text = "T00|rpm|1\nT00.000020|tool|7\nT01|other|5\nT02|rpm|1\nT03|rpm|2\nT03|rpm|3";
    let readings = read(text);
    assert_eq!(outline(&readings), "+ 1 2 3");
    assert_eq!(states(&readings)[0].tool.as_deref(), Some("7"));
}

#[test]
fn what_is_no_value_is_unknown() {
    for nothing in ["UNAVAILABLE", "Unavailable", "", "NaN", "inf", "1e300", "fast"] {
        assert_eq!(outline(&read(&format!("T00|rpm|5\nT01|rpm|{nothing}|tool|1"))), "+ 5 ?");
    }
    assert_eq!(outline(&read("T00|rpm|5\nT01|avail|UNAVAILABLE")), "+ 5 ?");
    assert_eq!(states(&read("T00|tool|5\nT01|tool|unavailable"))[1].tool, None);
}

#[test]
fn entries_of_several_fields_do_not_shift_the_pairs() {
    for (line, rpm) in [
        ("T01|system|Fault|rpm|9||too fast", ""),
        ("T01|system|WARNING|1|2|HIGH|hot|rpm|2", " 2"),
        ("T01|mode|NORMAL|rpm|2|a|b", " 2"),
        ("T01|message|rpm|9", ""),
        ("* shdrVersion: 2\nT01|message|7|hello|rpm|2", " 2"),
        ("T01|rpm|3|100|7 8 2", " 2"),
        (r#"T01|block|"a\|rpm\|9"|rpm| 2 "#, " 2"),
        (r#"T01|block|"unclosed|rpm|2,5"#, " 2.5"),
        ("T01|@REMOVE_ASSET@|a|rpm|9", ""),
        (
            "T01|@ASSET@|1|Tool|--multiline--A\nT01|rpm|9\n--multiline--B\n--multiline--A\nT02|rpm|2",
            " 2",
        ),
        ("*adapterVersion:1|rpm|9\nnoise", ""),
    ] {
        assert_eq!(outline(&read(&format!("T00|rpm|1\n{line}"))), format!("+ 1{rpm}"), "{line}");
    }
}

#[test]
fn time_counts_from_the_first_stamp_and_never_goes_back() {
    for (stamps, expected) in [
        (["T10", "T11.5", "T11.25", "T12.1234567"], [0.0, 1.5, 1.5, 2.1234567]),
        (["T40", "T41", "T05", "T07"], [0.0, 1.0, 1.0, 3.0]),
        (["T40", "2020-01-01T00:00:00Z", "T42", "T43"], [0.0, 0.0, 2.0, 3.0]),
        (["5000", "5250", "", "7000"], [0.0, 0.25, 0.25, 2.0]),
        (
            [
                "T00",
                "2024-01-01T00:00:01Z@60.0",
                "2024-01-01 00:00:02",
                "2024-01-01T01:00:03+01:00",
            ],
            [0.0, 1.0, 2.0, 3.0],
        ),
    ] {
        let lines = stamps.iter().zip(1..).map(|(stamp, rpm)| format!("{stamp}|rpm|{rpm}\n"));
        assert_eq!(all(open(&lines.collect::<String>())).0[1..], expected, "{stamps:?}");
    }
    let log = open("2020-01-01T00:00:00Z|@REMOVE_ALL_ASSETS@|Tool\nT10.5|rpm|1");
    assert_eq!(log.first_unix_s(), Some(1_704_067_210.5));
    assert_eq!(open("5000|rpm|1").first_unix_s(), None);
}

#[test]
fn a_rise_of_the_count_is_a_part_except_in_a_snapshot() {
    let start = "T00|avail|AVAILABLE|rpm|0|part_count|4\nT01|part_count|5";
    for (rest, parts) in [
        ("T02|part_count|0\nT03|part_count|1", 2),
        ("T02|part_count|UNAVAILABLE\nT03|part_count|5", 1),
        ("T02|avail|AVAILABLE|part_count|9\nT03|part_count|10", 2),
        ("T02|part_count|9\nT02|avail|AVAILABLE", 1),
        ("T02|avail|UNAVAILABLE\nT03|avail|AVAILABLE\nT09|part_count|9", 1),
        ("T02|avail|AVAILABLE\nT02.4|rpm|0\nT02.4|part_count|9", 1),
        // As a sign of life.
        ("T02|avail|AVAILABLE\nT02.4|part_count|6", 2),
    ] {
        assert_eq!(
            control(&format!("{start}\n{rest}"), &["--json"]).json()["parts"],
            parts,
            "{rest}"
        );
    }
    let everything = [1, 2, 3].map(|n| format!("T0{n}|avail|AVAILABLE|part_count|{n}\n")).concat();
    assert_eq!(control(&everything, &["--json"]).json()["parts"], 2);
}

#[test]
fn keys_are_found_by_their_usual_names() {
    for (item, keys) in [
        ("rpm", "Srpm S1speed SpindleSpeed spindle_speed rpm lathe:Sspeed"),
        ("tool", "Tool_number tool p1CurrentTool"),
        ("part_count", "PartCountAct part_count ppartcount"),
        ("spindle_load_percent", "Sload S1load spindle_load"),
        ("x_mm", "Xact Xabs X1actw"),
        ("z_mm", "Zact Zabs"),
        ("feed", "Fact path_feedrate"),
    ] {
        for key in keys.split(' ') {
            let decoys = "S1cmd|1|Xload|1|Tool_group|1|subprogram|1|Sovr|1|p2Fact|1";
            assert_eq!(open(&format!("T00|{decoys}|{key}|1")).keys(), [(item, key.to_owned())]);
        }
    }
}

#[test]
fn executions_have_their_meaning() {
    use Execution::*;
    for (words, meaning) in [
        ("ACTIVE WAIT", Running),
        ("INTERRUPTED FEED_HOLD OPTIONAL_STOP PROGRAM_STOPPED", Held),
        ("READY STOPPED", Stopped),
        ("PROGRAM_COMPLETED", Completed),
    ] {
        for word in words.split(' ') {
            assert_eq!(states(&read(&format!("T00|execution|{word}")))[0].execution, Some(meaning));
        }
    }
}

#[test]
fn units_come_from_the_settings_or_the_name_of_the_key() {
    for (key, unit, inch, feed, x) in [
        ("Fact", None, false, 0.5, 2.0),
        ("p1Fract", None, false, 500.0, 2.0),
        ("Fact", Some(FeedUnit::MmPerS), false, 30.0, 2.0),
        ("Fact", None, true, 12.7, 50.8),
        ("feed_ipr", None, false, 12_700.0, 2.0),
    ] {
        let mut settings = ControlSettings::new(ControlProtocol::Shdr, "");
        (settings.feed_unit, settings.inch) = (unit, inch);
        let readings = all(open(&format!("T00|rpm|1000|Xact|2|{key}|0.5")).with_units(&settings)).1;
        let state = states(&readings)[0];
        assert_eq!((state.feed_mm_per_min, state.x_mm), (Some(feed), Some(x)), "{key}");
    }
}

#[test]
fn a_choice_among_spindles_or_machines_is_said_and_can_be_made() {
    let spindles = "T00|Srpm|4000|S1load|1|S2rpm|800|S2load|2\nT01|S2rpm|900";
    let guessed = control(spindles, &["--json"]);
    assert!(guessed.stderr.contains("`Srpm`, `S2rpm`") && guessed.stderr.contains("--item rpm="));
    assert_eq!(guessed.json()["max_rpm"], 900.0);
    assert_eq!(guessed.json()["items"]["spindle_load_percent"], "S2load");
    let chosen = control(spindles, &["--json", "--item", "rpm=Srpm"]);
    assert_eq!((&chosen.json()["max_rpm"], &*chosen.stderr), (&json!(4000.0), ""));

    let machines = "T00|a:rpm|1|a:tool|A|b:rpm|2|b:tool|B\nT01|a:avail|UNAVAILABLE\nT02|a:tool|C";
    let second = control(machines, &["--json", "--item", "rpm=b:rpm"]).json();
    assert_eq!((&second["max_rpm"], &second["tools"]), (&json!(2.0), &json!(["B"])));
}

#[test]
fn a_log_reads_the_same_however_it_was_saved() {
    let text = "1|program|Wälze|rpm|1\n2000|rpm|2";
    let wide = format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [
        text.replace('\n', "\r\n").into_bytes(),
        text.replace('\n', "\r").into_bytes(),
        format!("\u{feff}{text}\n\n\0\0").into_bytes(),
        text.chars().map(|c| c as u8).collect(),
        wide,
    ] {
        let log = Log::open(&save_bytes(&bytes).1, &ControlItems::default()).unwrap();
        assert_eq!(log.notes(), [""; 0]);
        assert_eq!(all(log), all(open(text)));
    }
}

#[test]
fn mistakes_are_refused_or_noted_by_name() {
    control("", &[]).assert_refused(&["lathe.shdr", "no SHDR log"]);
    control("time,rpm\n0,100", &[]).assert_refused(&["no SHDR log"]);
    control("T00|n_act|1", &[]).assert_refused(&["--item", "`n_act`"]);
    control("T00|Srpm|1", &["--item", "rpm=srpm"]).assert_refused(&["no `srpm`", "`Srpm`"]);
    control("T00|rpm|1", &["--item", "speed=rpm"]).assert_refused(&["`speed`", "part_count"]);
    control("T00|rpm|1", &["--item", "rpm"]).assert_refused(&["NAME=KEY"]);
    control("T00|rpm|1", &["--item", "rpm=a", "--item", "rpm=b"]).assert_refused(&["two keys"]);
    control(&format!("T00|rpm|1\n{}", "x".repeat(2 << 20)), &[])
        .assert_refused(&["line 2", "1 MiB"]);
    let flawed = control("T00|rpm|fast\nnoise\nT01|@ASSET@|1|Tool|--multiline--A", &[]);
    assert!(flawed.text().contains("Highest speed  unknown"));
    for words in ["`fast`", "from line 2", "asset at line 3"] {
        assert!(flawed.stderr.contains(words), "{}", flawed.stderr);
    }
}
