//! `lathewatch report`, from the history and from a recording.

use std::fs;

use lathewatch_tests::binary::{Outcome, lathewatch};

use crate::{
    MARKUP,
    bench::{Bench, JOB},
};

#[test]
fn the_history_the_recording_and_the_page_give_the_same_report() {
    let bench = Bench::start(&JOB.replace("rod", MARKUP));
    let report = |args: &[&str]| {
        Outcome::of(lathewatch(["report"]).args(args).current_dir(bench.dir.path()))
    };
    let written = |args: &[&str]| {
        fs::read_to_string(bench.dir.path().join(report(args).text().trim())).unwrap()
    };
    report(&["--config", "lathe.toml"]).assert_refused(&["no pass yet"]);
    bench.cut_off_centre();
    bench.end_cut();

    let of_history = written(&["--config", "lathe.toml"]);
    assert!(of_history.contains("<h1>Pass 1: &lt;script&gt;alert(1)&lt;/script&gt;</h1>"));
    assert!(of_history.contains("µm away from you") && !of_history.contains(MARKUP));
    assert!(bench.client.send("GET", "/api/passes/1/report", &[], "").body == of_history);
    report(&["--dir", "state", "--pass", "7"]).assert_refused(&["no pass 7", "last is 1"]);

    bench.daemon.stop().text();
    // The wall clock is read anew for a recording, and may fall in another second.
    let findings = |file: &str| file.split_once("</p>").unwrap().1.to_owned();
    let of_recording = written(&["state/recordings", "--pass", "1"]);
    assert!(findings(&of_recording) == findings(&of_history));
    let overview = written(&["state/recordings"]);
    assert!(overview.contains("<td>alarm: centering") && !overview.contains(MARKUP));

    report(&["state/recordings", "--pass", "7"]).assert_refused(&["no pass 7", "1 to 1"]);
    report(&["lathe.toml"]).assert_refused(&["lathe.toml"]);
    report(&["--dir", "absent"]).assert_refused(&["absent"]);
    report(&["--config", "lathe.toml", "-o", "./lathe.toml"]).assert_refused(&["is the input"]);
    report(&[]).assert_refused(&["--config"]);
}
