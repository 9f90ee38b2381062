//! Parts on the page and in their report, from a control's spindle load alone.

use std::fs;

use lathewatch_tests::{
    adapter::Adapter,
    binary::{Outcome, Running, lathewatch},
    browser::{Browser, Client},
};
use serde_json::json;
use tempfile::TempDir;

use crate::{
    MARKUP,
    page::{assert_charts, assert_quiet, open_tab, press},
};

#[track_caller]
fn assert_fits(browser: &Browser) {
    let spare = "const root = document.documentElement; return root.clientWidth - root.scrollWidth";
    assert_eq!(browser.run(spare), 0);
}

fn is_shown(browser: &Browser, selector: &str) -> bool {
    browser.run(&format!("return document.querySelector({}).checkVisibility()", json!(selector)))
        == true
}

#[test]
fn a_part_is_taught_on_a_phone_and_a_missing_cut_reaches_the_list_and_the_report() {
    let (browser, dir) = (Browser::start(), TempDir::new().unwrap());
    let adapter = Adapter::start(&format!("O7 {MARKUP}"));
    let settings =
        format!("storage.dir = 'state'\nweb.listen = '127.0.0.1:0'\n{}", adapter.settings());
    fs::write(dir.path().join("lathe.toml"), settings).unwrap();
    let run = |args: &str| {
        let mut command = lathewatch(args.split(' '));
        command.current_dir(dir.path());
        command
    };
    let daemon = Running::start(&mut run("run --json --config lathe.toml"));
    let client = Client::of(&daemon);
    browser.resize(360, 740);
    browser.open(&client.url);

    let control = browser.wait_for_text("#control", MARKUP);
    assert!(control.contains("Connected") && control.contains("1200 rpm"), "{control}");
    browser.wait_for_text("#taught", "Not taught");
    for empty in ["#centering", "#forces", "#vibration", "#part", "#tools", "#plan-tab"] {
        assert!(!is_shown(&browser, empty), "{empty}");
    }
    Outcome::of(&mut run("report --dir state --part 1")).assert_refused(&["no part yet"]);

    browser.type_into("#teach-count", "0");
    press(&browser, "#teach", "from 1 to 50");
    browser.type_into("#teach-count", "3");
    press(&browser, "#teach", "next 3 parts");
    browser.wait_for_text("#taught", "0 of 3");
    press(&browser, "#call-off", "called off");
    browser.type_into("#teach-count", "1");
    press(&browser, "#teach", "next part");
    adapter.make(&[("1", 40.0), (MARKUP, 25.0)]);
    browser.wait_for_text("#teach-answers", "Taught: 2 operations");
    browser.wait_for_text("#tool-rows", MARKUP);

    adapter.make(&[("1", 40.0), (MARKUP, 0.0)]);
    browser.wait_for_text("#making-title", "Tool broken");
    let missing = browser.wait_for_text("#operations li:nth-child(2)", "Missing");
    assert!(missing.contains(MARKUP), "{missing}");
    let drawn = "return [...document.querySelectorAll('#operations svg')].map((svg) =>
                   [...svg.children].map((shape) => shape.classList[0]).join(' '))";
    assert_eq!(browser.run(drawn), json!(["band median load", "band median"]));
    assert_fits(&browser);
    press(&browser, "#tool-rows tr:last-child button", &format!("tool {MARKUP} is counted afresh"));

    open_tab(&browser, "controls");
    assert!(is_shown(&browser, "#acknowledge-all") && !is_shown(&browser, "#mark-good"));
    assert_fits(&browser);

    open_tab(&browser, "parts");
    browser.wait_for_text("#part-detail", "0 good, 1 with alarms, 0 unsure, 1 taught");
    browser.wait_for_text("a[href='#parts/2']", "Nothing was cut");
    browser.click("a[href='#parts/2']");
    let shown = browser.wait_for_text("#part-detail", &format!("Part 2: O7 {MARKUP}"));
    assert!(shown.contains("Missing") && shown.contains("Set this part aside"), "{shown}");
    assert_charts(&browser, "#part-detail", 2);
    assert_fits(&browser);

    open_tab(&browser, "live");
    press(&browser, "#undo-teaching", "undone");
    browser.wait_for_text("#taught", "Not taught");
    assert_quiet(&browser, &client.url);

    let name =
        Outcome::of(&mut run("report --config lathe.toml --part 2")).text().trim().to_owned();
    assert_eq!(name, "part-2.html");
    let file = fs::read_to_string(dir.path().join(name)).unwrap();
    assert!(file.contains("Set this part aside") && !file.contains(MARKUP));
    assert!(client.send("GET", "/api/parts/2/report", &[], "").body == file);
    client.send("GET", "/api/parts/7/report", &[], "").assert_refused(404, "part 7");
    Outcome::of(&mut run("report --dir state --part 7"))
        .assert_refused(&["no part 7", "last is 2"]);
    Outcome::of(&mut run("report --dir state --part 1 --pass 1")).assert_refused(&["--pass"]);

    drop(adapter);
    browser.wait_for_text("#headline", "Control lost");
    daemon.stop().text();
    // The wall clock is read anew for a recording, and may fall in another second.
    let findings = |file: &str| file.split_once("</p>").unwrap().1.to_owned();
    Outcome::of(&mut run("report state/recordings --part 2 -o replayed.html")).text();
    let replayed = fs::read_to_string(dir.path().join("replayed.html")).unwrap();
    assert!(findings(&replayed) == findings(&file));
    Outcome::of(&mut run("report state/recordings -o all.html")).text();
    let overview = fs::read_to_string(dir.path().join("all.html")).unwrap();
    assert!(overview.contains("<td>Taught.</td>") && !overview.contains(MARKUP));
}
