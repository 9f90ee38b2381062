//! A file with its control's log, or with `[cycle]`: plain steps of force, three to a part.

use std::{fmt::Write, path::PathBuf};

use lathewatch_tests::{
    binary::{assert_near, select},
    signals::noise,
};
use serde_json::{Value, json};
use tempfile::{TempDir, tempdir};

use crate::{analyze, assert_noted, list, raised, report, write};

const RATE_HZ: f64 = 2000.0;
const PART_S: f64 = 18.0;
/// Each tool, with the start and end of its cut within the part, and its force.
const CUTS: [(&str, f64, f64, f64); 3] =
    [("1", 2.0, 4.0, 400.0), ("2", 6.0, 7.5, 150.0), ("3", 9.5, 12.0, 250.0)];
const PARTS: u32 = 6;
/// The log begins at 2026-03-02T06:15:00Z.
const LOG_UNIX_S: f64 = 1_772_432_100.0;
const LOG_OF_DAY_S: f64 = 22_500.0;
const JUDGED: [&str; 6] = ["taught", "taught", "taught", "good", "alarm", "good"];

fn clock(of_day_s: f64) -> String {
    let whole_s = of_day_s as u64;
    format!("{:02}:{:02}:{:07.4}", whole_s / 3600, whole_s / 60 % 60, of_day_s % 60.0)
}

/// The signal from `from_s` of the log on. Tool 2 cuts nothing in part `lacking`.
fn signal(dir: &TempDir, lacking: u32, from_s: f64, stamp: impl Fn(f64) -> String) -> PathBuf {
    let (mut text, mut noise) = ("time,Fz (N)\n".to_owned(), noise(1));
    for row in (from_s * RATE_HZ) as u32..(f64::from(PARTS) * PART_S * RATE_HZ) as u32 {
        let t_s = f64::from(row) / RATE_HZ;
        let (part, within_s) = ((t_s / PART_S) as u32 + 1, t_s % PART_S);
        let cut = CUTS.iter().find(|cut| (cut.1..cut.2).contains(&within_s));
        let force_n = cut.filter(|cut| (part, cut.0) != (lacking, "2")).map_or(0.0, |cut| cut.3);
        let _ = writeln!(text, "{},{:.2}", stamp(t_s), force_n + noise());
    }
    write(dir, "force.csv", &text)
}

fn plain(t_s: f64) -> String {
    format!("{t_s:.4}")
}

fn log(dir: &TempDir, tool_key: &str, parts: u32) -> String {
    let mut text = String::new();
    let mut say = |t_s, pairs: String| {
        let _ = writeln!(text, "2026-03-02T{}Z|{pairs}", clock(LOG_OF_DAY_S + t_s));
    };
    say(0.0, "avail|AVAILABLE|program|=O12|execution|READY|part_count|40|S1speed|1200".to_owned());
    for part in 0..parts {
        let start_s = f64::from(part) * PART_S;
        say(start_s + 0.5, "execution|ACTIVE".to_owned());
        for (tool, from_s, ..) in CUTS {
            say(start_s + from_s - 1.0, format!("{tool_key}|{tool}"));
        }
        say(start_s + 13.5, format!("part_count|{}|execution|READY", 41 + part));
    }
    write(dir, "control.log", &text).display().to_string()
}

fn of_each(items: &[Value], key: &str) -> Value {
    items.iter().map(|item| item[key].clone()).collect()
}

fn verdicts(found: &Value) -> Value {
    of_each(list(found, "parts"), "verdict")
}

#[test]
fn the_first_parts_teach_and_a_missing_cut_names_its_tool_before_the_next_part() {
    let dir = tempdir().expect("a folder");
    let (file, log) = (signal(&dir, 5, 0.0, plain), log(&dir, "tool", PARTS));
    let found = report(&file, &["--control", &log, "--teach", "3"]);
    assert_eq!(verdicts(&found), json!(JUDGED), "{}", found["parts"]);
    assert_eq!(of_each(list(&found, "parts"), "number"), json!([1, 2, 3, 4, 5, 6]));
    let (good, bad) = (&found["parts"][3], &found["parts"][4]);
    assert_eq!(good["program"], "=O12");
    for (operation, (tool, from_s, to_s, _)) in list(good, "operations").iter().zip(CUTS) {
        assert!(operation["tool"] == tool && operation.get("trace").is_none(), "{operation}");
        assert_near(operation["start_s"].clone(), 3.0 * PART_S + from_s, 0.2);
        assert_near(operation["end_s"].clone(), 3.0 * PART_S + to_s, 0.2);
    }
    assert_eq!(of_each(list(bad, "operations"), "verdict"), json!(["good", "alarm", "good"]));
    let [alarm] = raised(&found, "breakage")[..] else { panic!("{}", found["events"]) };
    assert!(alarm["tool"] == "2" && alarm["t_s"].as_f64() < Some(5.0 * PART_S), "{alarm}");

    let shown = analyze(&file, &["--control", &log, "--teach", "3"]);
    for words in ["=O12     alarm    breakage: tool 2", "Taught: 3 operations"] {
        assert!(shown.text().contains(words), "{}", shown.stdout);
    }
    assert_eq!(verdicts(&report(&file, &["--control", &log])), json!(vec!["unsure"; 6]));
    assert!(report(&file, &[]).get("parts").is_none());
}

#[test]
fn a_cycle_in_the_settings_needs_no_log_and_a_bad_example_is_refused_by_name() {
    let dir = tempdir().expect("a folder");
    let settings = write(&dir, "lathe.toml", "[cycle]\ncuts_per_part = 3\npause_s = 7\n")
        .display()
        .to_string();
    let found = report(&signal(&dir, 5, 0.0, plain), &["--config", &settings, "--teach", "3"]);
    assert_eq!(verdicts(&found), json!(JUDGED), "{}", found["parts"]);

    let flags = ["--control", &log(&dir, "tool", PARTS), "--teach", "5"];
    let found = report(&signal(&dir, 2, 0.0, plain), &flags);
    assert_eq!(verdicts(&found), json!(["taught", "unsure", "taught", "taught", "taught", "good"]));
    let [refusal] = select(list(&found, "events"), "command", "refused")[..] else { panic!() };
    assert!(refusal["message"].to_string().contains("Part 2 is not taught"), "{refusal}");
}

#[test]
fn a_key_comes_from_the_settings_or_from_a_flag_over_them() {
    let dir = tempdir().expect("a folder");
    let (file, log) = (signal(&dir, 5, 0.0, plain), log(&dir, "pocket", PARTS));
    let control = "[control]\nprotocol = 'shdr'\naddress = '127.0.0.1:1'\nitems.tool = ";
    for (key, more) in [("'pocket'", &[][..]), ("'other'", &["--item", "tool=pocket"])] {
        let settings = write(&dir, "lathe.toml", &format!("{control}{key}")).display().to_string();
        let found = report(&file, &[&["--control", &log, "--config", &settings], more].concat());
        assert_eq!(of_each(list(&found["parts"][0], "operations"), "tool"), json!(["1", "2", "3"]));
    }
    assert_noted(&report(&file, &["--control", &log]), "--item tool=KEY");
}

#[test]
fn a_file_with_times_of_its_own_is_set_against_the_log() {
    let dir = tempdir().expect("a folder");
    let log = log(&dir, "tool", PARTS);
    let cases: [(&dyn Fn(f64) -> String, &str); 7] = [
        (&plain, "18.000 s after"),
        (&|t_s| plain(LOG_UNIX_S + t_s), "18.000 s after"),
        (&|t_s| format!("{:.1}", (LOG_UNIX_S + t_s) * 1e3), "18.000 s after"),
        (&|t_s| clock(LOG_OF_DAY_S + t_s), "18.000 s after"),
        (&|t_s| clock(LOG_OF_DAY_S + 7200.0 + t_s), "+2 h from the log's"),
        (&|t_s| format!("2026-03-02 {}", clock(LOG_OF_DAY_S - 18_000.0 + t_s)), "-5 h from"),
        (
            &|t_s| format!("2026-03-02T{}+01:00", clock(LOG_OF_DAY_S + 3600.0 + t_s)),
            "zone, the file starts 18.000 s after",
        ),
    ];
    for (stamp, note) in cases {
        let found = report(&signal(&dir, 5, PART_S, stamp), &["--control", &log, "--teach", "3"]);
        assert_noted(&found, note);
        assert_eq!(
            verdicts(&found),
            json!(["taught", "taught", "taught", "alarm", "good"]),
            "{note}"
        );
    }
    let late = signal(&dir, 5, PART_S, |t_s| plain(LOG_UNIX_S + 3e5 + t_s));
    analyze(&late, &["--control", &log]).assert_refused(&["do not overlap", "--control-offset-s"]);
    let found = report(&late, &["--control", &log, "--control-offset-s", "18", "--teach", "3"]);
    assert_eq!(raised(&found, "breakage")[0]["tool"], "2");
    let early = signal(&dir, 5, PART_S, |t_s| plain(LOG_UNIX_S - 300.0 + t_s));
    analyze(&early, &["--control", &log]).assert_refused(&["ends 192.0 s before"]);
}

#[test]
fn what_cannot_be_taught_or_named_is_said() {
    let dir = tempdir().expect("a folder");
    let (file, whole) = (signal(&dir, 0, 0.0, plain), log(&dir, "tool", PARTS));
    analyze(&file, &["--teach", "3"]).assert_refused(&["--control LOG", "cuts_per_part"]);
    analyze(&file, &["--item", "tool=T"]).assert_refused(&["--control LOG"]);
    analyze(&file, &["--control", &whole, "--teach", "7"]).assert_refused(&["only 6 parts"]);
    analyze(&file, &["--control", &whole, "--teach", "0"]).assert_refused(&["--teach"]);
    analyze(&file, &["--control", &file.display().to_string()]).assert_refused(&["no SHDR log"]);

    let found = report(&file, &["--control", &log(&dir, "tool", 4), "--teach", "3"]);
    assert_noted(&found, "log ends at 67.5 s");
    let parts = list(&found, "parts");
    assert_eq!(of_each(&parts[3..], "verdict"), json!(["good", "unsure"]), "{}", found["parts"]);
}
