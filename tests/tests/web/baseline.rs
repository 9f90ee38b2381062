//! Marking a pass that chattered as good, and taking it back.

use std::fs;

use lathewatch_tests::binary::{Outcome, lathewatch, select};
use mcap::{read::LinearReader, records::Record};
use serde_json::json;

use crate::bench::{Bench, JOB};

#[test]
fn a_chattered_pass_takes_a_confirmation_that_can_be_undone_and_all_of_it_replays() {
    let bench = Bench::start(JOB);
    let has_baseline = || bench.view()["has_baseline"] == true;
    let chatters = || {
        bench.cut([80.0; 2], 30.0);
        bench.end_cut()["summary"]["alarms"].to_string().contains(r#""kind":"chatter""#)
    };
    assert!(chatters());
    let refused = bench.post("/api/mark-good", "");
    refused.assert_refused(409, "chatter");
    let refused = refused.json();
    assert_eq!((&refused["needs_confirmation"], &refused["pass"]), (&json!(true), &json!(1)));
    bench.post("/api/mark-good", r#"{"confirm":2}"#).assert_refused(409, "last pass");
    bench.post("/api/mark-good", r#"{"confirm":true}"#).assert_refused(422, "confirm");
    bench.post("/api/undo-baseline", "").assert_refused(409, "no baseline");
    assert!(!has_baseline());

    assert_eq!(bench.post("/api/mark-good", r#"{"confirm":1}"#).json()["state"], "done");
    assert!(has_baseline() && !chatters());
    bench.post("/api/undo-baseline", r#"{"job":"rod"}"#).assert_refused(422, "job");
    assert_eq!(bench.post("/api/undo-baseline", "").json()["state"], "done");
    assert!(!has_baseline() && chatters());

    let live = bench.daemon.stop();
    assert_eq!(select(&live.events(), "command", "done").len(), 2);
    let replayed =
        Outcome::of(lathewatch(["replay", "--json"]).arg(bench.dir.path().join("state")));
    assert_eq!(replayed.text(), live.text());
}

#[test]
fn only_a_recording_with_a_confirmation_or_an_undo_has_format_2() {
    for (path, body, expected) in [
        ("/api/mark-good", "", &["1"][..]),
        ("/api/mark-good", r#"{"confirm":1}"#, &["1", "2"]),
        ("/api/undo-baseline", "", &["1", "2"]),
    ] {
        let bench = Bench::start(JOB);
        assert_eq!(bench.post(path, body).status, 409);
        bench.daemon.stop().text();
        let mut files = fs::read_dir(bench.dir.path().join("state/recordings")).unwrap();
        let bytes = fs::read(files.next().unwrap().unwrap().path()).unwrap();
        let format = |record| match record {
            Record::Metadata(record) => Some(record.metadata["format"].clone()),
            _ => None,
        };
        let records = LinearReader::new(&bytes).unwrap().map(Result::unwrap);
        assert_eq!(records.filter_map(format).collect::<Vec<_>>(), expected, "{path} {body}");
    }
}
