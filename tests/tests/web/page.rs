//! The page in real Chromium.

use lathewatch_tests::{
    binary::{Outcome, Running, lathewatch, select, wait_for},
    browser::{Browser, Client},
};
use tempfile::TempDir;

use crate::{
    MARKUP,
    bench::{Bench, JOB},
};

/// Presses a button until the answer holds `words`. The lathe keeps its own pace, so the
/// moment for a control may pass between seeing it and pressing it.
pub(crate) fn press(browser: &Browser, button: &str, words: &str) {
    wait_for(words, || {
        browser.run("document.getElementById('answer').hidden = true");
        browser.click(button);
        let answer = wait_for("an answer", || {
            if !browser.text("#question").is_empty() {
                browser.click("#confirm-yes");
            }
            Some(browser.text("#answer")).filter(|answer| !answer.is_empty())
        });
        answer.contains(words).then_some(())
    });
}

pub(crate) fn open_tab(browser: &Browser, name: &str) {
    browser.click(&format!("nav a[href='#{name}']"));
}

/// Waits for at least `least` charts, and asserts that each axis names a unit.
pub(crate) fn assert_charts(browser: &Browser, holder: &str, least: usize) {
    let script = format!(
        "return [...document.querySelectorAll('{holder} .plot')].flatMap((plot) =>
           ['.xtitle', '.ytitle'].map((axis) => plot.querySelector(axis)?.textContent));"
    );
    let titles = wait_for(&format!("the charts of {holder}"), || {
        let titles: Vec<String> = serde_json::from_value(browser.run(&script)).ok()?;
        (titles.len() >= 2 * least).then_some(titles)
    });
    for title in titles {
        assert!(title.ends_with(')') || title == "Pass number", "no unit in `{title}`");
    }
}

/// Chromium logs every refused request as an error, and the page handles those.
pub(crate) fn assert_quiet(browser: &Browser, home: &str) {
    let mut complaints = browser.complaints();
    complaints.retain(|line| !line.contains("status of 409") && !line.contains("status of 422"));
    assert_eq!(complaints, [""; 0]);
    let requests = browser.requests();
    assert!(requests.iter().any(|url| url.starts_with(home)), "the log of requests works");
    let is_local = |url: &str| [home, "data:", "chrome:"].iter().any(|own| url.starts_with(own));
    assert_eq!(requests.iter().find(|url| !is_local(url)), None);
}

#[test]
fn an_operator_follows_the_demo_and_uses_each_control() {
    let (browser, dir) = (Browser::start(), TempDir::new().unwrap());
    browser.resize(1280, 800);
    let mut command = lathewatch(["demo", "--json", "--listen", "127.0.0.1:0", "--dir"]);
    let demo = Running::start(command.arg(dir.path()));
    let client = Client::of(&demo);
    browser.open(&client.url);

    let state = browser.wait_for_text("#state", "Carriage off centre");
    assert!(state.contains("µm away from you"), "{state}");
    browser.wait_for_text("#move", "away from you");
    press(&browser, "#acknowledge", "acknowledged");
    browser.wait_for_text("#headline", "Cutting well");
    assert!(!select(&demo.events(), "centering", "cleared").is_empty());

    open_tab(&browser, "controls");
    press(&browser, "#measure", "asked to measure");
    press(&browser, "#zero", "zeroed");
    press(&browser, "#mark-good", "is now the baseline");
    press(&browser, "#new-rear", "wear of the rear tool");
    press(&browser, "#acknowledge-all", "acknowledged");
    browser.click("#saved-jobs option:last-child");
    press(&browser, "#apply-job", "-fine");
    browser.wait_for_text("#events", "-fine");

    open_tab(&browser, "history");
    assert_charts(&browser, "#pass-detail", 3);
    let passes = client.get("/api/passes");
    let mut passes = passes.as_array().unwrap().iter().map(|pass| &pass["summary"]);
    let number = &passes.rfind(|pass| pass["alarms"][0]["kind"] == "centering").unwrap()["number"];
    browser.click(&format!("a[href='#history/{number}']"));
    let pass = browser.wait_for_text("#pass-detail", &format!("Pass {number}:"));
    assert!(pass.contains("away from you") && pass.contains("Rz"), "{pass}");
    assert_charts(&browser, "#pass-detail", 5);

    open_tab(&browser, "plan");
    assert_charts(&browser, "#prediction", 3);
    assert_quiet(&browser, &client.url);

    let events = demo.stop().events();
    for name in ["acknowledge", "zero", "mark_good", "tool_change", "set_job"] {
        let done = select(&events, "command", "done");
        assert!(done.iter().any(|event| event["command"] == name), "{name} reached the monitor");
    }
    browser.wait_for_text("#headline", "No connection");
}

#[test]
fn a_chattered_pass_is_marked_only_after_a_question_and_can_be_undone() {
    let (browser, bench) = (Browser::start(), Bench::start(JOB));
    browser.resize(1280, 800);
    browser.open(&bench.client.url);
    bench.cut([80.0; 2], 30.0);
    browser.wait_for_text("#headline", "Chatter");
    bench.end_cut();

    open_tab(&browser, "controls");
    browser.click("#mark-good");
    assert!(browser.wait_for_text("#question", "Pass 1").contains("chatter"));
    browser.click("#confirm [value=no]");
    press(&browser, "#new-both", "wear");
    assert_eq!(bench.view()["has_baseline"], false);

    press(&browser, "#mark-good", "Pass 1 is now the baseline");
    assert_eq!(bench.view()["has_baseline"], true);
    press(&browser, "#undo-baseline", "undone");
    assert_eq!(bench.view()["has_baseline"], false);
    bench.wait_for_commands(&["tool_change", "mark_good", "undo_baseline"]);
    assert_quiet(&browser, &bench.client.url);
}

#[test]
fn a_first_job_is_typed_in_and_its_name_stays_text() {
    let (browser, bench) = (Browser::start(), Bench::start(""));
    browser.resize(800, 1280);
    browser.open(&bench.client.url);
    browser.wait_for_text("#state", "No job is set");
    open_tab(&browser, "plan");
    browser.wait_for_text("#prediction", "No job is set");

    open_tab(&browser, "controls");
    let is_filled = "return document.querySelector('[name=name]').value === 'job'";
    wait_for("the form", || (browser.run(is_filled) == true).then_some(()));
    browser.click("[name=tools] [value=feed-division]");
    for (key, text) in [
        ("name", MARKUP),
        ("spindle_rpm", "140000"),
        ("feed_mm_per_rev", "0,157"),
        ("depth_mm", "0.3"),
        ("shaft.diameter_mm", "20"),
        ("shaft.length_mm", "500"),
    ] {
        browser.type_into(&format!("[name='{key}']"), text);
    }
    press(&browser, "#apply-job", "not changed");
    browser.wait_for_text("[name=spindle_rpm] + .mistake", "out of range");
    browser.type_into("[name=spindle_rpm]", "1400");
    press(&browser, "#apply-job", MARKUP);
    browser.wait_for_text("#job-line", &format!("{MARKUP} · 1400 rpm · 0.157 mm/rev"));
    browser.wait_for_text("#events", MARKUP);

    bench.cut_off_centre();
    bench.end_cut();
    open_tab(&browser, "history");
    browser.wait_for_text("#passes", MARKUP);
    browser.wait_for_text("#pass-detail", MARKUP);
    browser.click("a[href='#history/1']");
    browser.wait_for_text("#pass-detail h1", &format!("Pass 1: {MARKUP}"));
    bench.unplug();
    browser.wait_for_text("#headline", "No signal");
    assert_quiet(&browser, &bench.client.url);

    let file = bench.dir.path().join("report.html");
    Outcome::of(lathewatch(["report", "--config"]).arg(&bench.config).arg("-o").arg(&file)).text();
    browser.open("data:,");
    browser.requests();
    let address = format!("file://{}", file.display());
    browser.open(&address);
    browser.wait_for_text("h1", MARKUP);
    assert_charts(&browser, "body", 3);
    assert_quiet(&browser, &address);
}
