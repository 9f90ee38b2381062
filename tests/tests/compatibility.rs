//! A recording and a store that the first release wrote still open, whole.
//!
//! `tests/released/record` made them. What is expected comes from that script and from the files'
//! own bytes, never from the monitor's present wording or verdicts.

#![allow(clippy::unwrap_used, reason = "helpers of tests, too, fail by panicking")]

use std::{collections::BTreeSet, fs, path::PathBuf};

use lathewatch_tests::{
    binary::{Outcome, Running, assert_near, lathewatch, project_dir, select, wait_for},
    browser::Client,
    influx::{Front, Influxd},
};
use rusqlite::Connection;
use serde_json::{Value, json};
use tempfile::TempDir;

const RATE_HZ: f64 = 500.0;
const FRAMES: usize = 7000;
/// Each cut's first frame, and its front radial, rear radial and front tangential force.
const CUTS: [(u64, [f64; 3]); 3] =
    [(1000, [80.0, 82.0, 200.0]), (3000, [84.0, 86.0, 200.0]), (5000, [86.0, 131.0, 200.0])];
const CUT_FRAMES: u64 = 1250;

fn frame(n: u64) -> [f64; 3] {
    let cut = CUTS.iter().find(|(at, _)| (*at..at + CUT_FRAMES).contains(&n));
    let noise = |k: u64| (((k * 2_654_435_761 % (1 << 32)).pow(2) >> 32) % 9) as f64 - 4.0;
    [0, 1, 2].map(|at| cut.map_or(0.0, |cut| cut.1[at]) + noise(3 * n + at as u64) / 8.0)
}

fn released(name: &str) -> PathBuf {
    project_dir().join("tests/released").join(name)
}

/// Asserts that `new` holds all that `old` did. It may have gained keys.
#[track_caller]
fn assert_holds(new: &Value, old: &Value, place: &str) {
    match (new, old) {
        (Value::Object(_), Value::Object(old)) => {
            for (key, old) in old {
                assert_holds(&new[key], old, &format!("{place}.{key}"));
            }
        }
        (Value::Array(new), Value::Array(old)) if new.len() == old.len() => {
            new.iter().zip(old).for_each(|(new, old)| assert_holds(new, old, place));
        }
        _ => assert_eq!(new, old, "{place}"),
    }
}

/// A scratch folder with the released settings, and the released store as its state.
struct Upgraded(TempDir);

impl Upgraded {
    fn new() -> Self {
        let dir = TempDir::new().unwrap();
        fs::create_dir(dir.path().join("state")).unwrap();
        for copy in ["state/store.sqlite", "untouched.sqlite"] {
            fs::copy(released("store.sqlite"), dir.path().join(copy)).unwrap();
        }
        Self(dir)
    }

    /// One text from each row of the store as it was released.
    fn texts(&self, query: &str) -> Vec<String> {
        let store = Connection::open(self.0.path().join("untouched.sqlite")).unwrap();
        let mut query = store.prepare(query).unwrap();
        query.query_map([], |row| row.get(0)).unwrap().map(Result::unwrap).collect()
    }

    fn json(&self, query: &str) -> Vec<Value> {
        self.texts(query).iter().map(|text| serde_json::from_str(text).unwrap()).collect()
    }

    fn start(&self, more_settings: &str) -> Running {
        let settings = fs::read_to_string(released("lathe.toml")).unwrap() + more_settings;
        fs::write(self.0.path().join("lathe.toml"), settings).unwrap();
        Running::start(lathewatch(["run", "--config", "lathe.toml"]).current_dir(&self.0))
    }
}

#[test]
fn the_store_keeps_every_pass_and_event() {
    let upgraded = Upgraded::new();
    let daemon = upgraded.start("");
    let page = Client::of(&daemon);

    let times = "'started_ms', started_ms, 'ended_ms', ended_ms";
    let column = |name| {
        let pass = format!("json_object({times}, 'summary', json({name}))");
        upgraded.json(&format!("SELECT {pass} FROM passes ORDER BY number DESC"))
    };
    assert_holds(&page.get("/api/passes"), &column("brief").into(), "passes");
    let passes = column("summary");
    assert_eq!(passes.len(), CUTS.len());
    for pass in passes {
        let path = format!("/api/passes/{}", pass["summary"]["number"]);
        assert_holds(&page.get(&path), &pass, &path);
        assert_eq!(page.send("GET", &format!("{path}/report"), &[], "").status, 200);
    }

    let old = upgraded.json("SELECT json_set(event, '$.time_ms', time_ms) FROM events ORDER BY id");
    let events = page.get("/api/events?limit=500");
    let oldest_first = events.as_array().unwrap().iter().rev().take(old.len());
    assert!(old.len() >= 13, "{old:?}");
    assert_holds(&oldest_first.cloned().collect(), &old.into(), "events");
    assert_eq!(page.get("/api/status")["storage"]["problem"], Value::Null);
}

/// A recording starts with all that the monitor was handed.
#[test]
fn the_monitor_is_handed_the_baseline_and_the_wear() {
    let upgraded = Upgraded::new();
    let learned = upgraded.json("SELECT state FROM learned").remove(0);
    assert!(learned["baselines"]["rod"].is_object(), "{learned}");
    assert_eq!(learned["wear"]["rod"]["front"]["passes"], 3);

    let daemon = upgraded.start("");
    let page = Client::of(&daemon);
    wait_for("the baseline", || {
        (page.get("/api/status")["view"]["has_baseline"] == true).then_some(())
    });
    daemon.stop().text();

    let mut recordings = fs::read_dir(upgraded.0.path().join("state/recordings")).unwrap();
    let bytes = fs::read(recordings.next().unwrap().unwrap().path()).unwrap();
    let first = mcap::MessageStream::new(&bytes).unwrap().next().unwrap().unwrap();
    let head: Value = serde_json::from_slice(&first.data).unwrap();
    assert_holds(&head["setup"]["learned"], &learned, "learned");
}

#[test]
fn every_point_of_the_outbox_reaches_the_database() {
    let upgraded = Upgraded::new();
    let waiting = upgraded.texts("SELECT lines FROM outbox").concat();
    assert!(waiting.lines().count() > 300);

    let server = Influxd::start();
    let front = Front::before(&server);
    let daemon = upgraded.start(&front.v1_settings());
    daemon.wait_until("every point", |_| {
        let writes = front.writes();
        let sent: BTreeSet<_> = writes.iter().flat_map(|write| write.body.lines()).collect();
        waiting.lines().all(|line| sent.contains(line)).then_some(())
    });
    wait_for("the passes", || {
        (server.query("SELECT * FROM pass").len() == CUTS.len()).then_some(())
    });
    assert_eq!(Client::of(&daemon).get("/api/status")["database"]["rejected"], 0);
}

fn read_recording(args: &[&str]) -> Outcome {
    let outcome = Outcome::of(lathewatch(args).arg(released("recording.mcap")));
    assert!(
        !outcome.stderr.contains("damaged") && !outcome.stderr.contains("cut off"),
        "{outcome:?}"
    );
    outcome
}

#[test]
fn the_recording_keeps_every_frame() {
    let export = read_recording(&["export"]);
    let mut table = csv::Reader::from_reader(export.text().as_bytes());
    let rows: Vec<[f64; 4]> = table.deserialize().map(Result::unwrap).collect();
    assert_eq!(rows.len(), FRAMES);
    for (n, row) in (0..).zip(&rows) {
        assert_eq!(row[1..], frame(n), "frame {n}");
    }
    assert_near(rows[FRAMES - 1][0] - rows[0][0], FRAMES as f64 / RATE_HZ, 0.2);
}

#[test]
fn the_recording_replays_its_cuts_and_every_command() {
    let events = read_recording(&["replay", "--json"]).events();
    let times_s = |kind, state| -> Vec<f64> {
        select(&events, kind, state).iter().map(|event| event["t_s"].as_f64().unwrap()).collect()
    };
    let assert_at = |kind, state, frames: &[u64]| {
        let times_s = times_s(kind, state);
        assert_eq!(times_s.len(), frames.len(), "{kind} {state} in {events:#?}");
        for (&t_s, &frame) in times_s.iter().zip(frames) {
            assert_near(t_s, frame as f64 / RATE_HZ, 0.6);
        }
    };
    assert_at("pass", "started", &CUTS.map(|cut| cut.0));
    assert_at("pass", "ended", &CUTS.map(|cut| cut.0 + CUT_FRAMES));
    assert_at("command", "done", &[600, 700, 2700, 5900, 6800]);
    let commands = select(&events, "command", "done").into_iter().map(|it| it["command"].clone());
    assert_eq!(
        Value::from_iter(commands),
        json!(["zero", "tool_change", "mark_good", "acknowledge", "set_job"])
    );
    let [alarm] = select(&events, "centering", "raised")[..] else { panic!("{events:#?}") };
    assert_near(alarm["force_difference_n"].clone(), 131.0 - 86.0, 1.0);
}
