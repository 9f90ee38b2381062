//! The one state and its reasons: in the API, on the page, and with the pass.

use std::fs;

use lathewatch_tests::{
    binary::{Outcome, lathewatch, wait_for},
    browser::Browser,
};
use serde_json::{Value, json};

use crate::bench::{Bench, JOB};

fn reasons(holder: &Value) -> Vec<String> {
    serde_json::from_value(holder["reasons"].clone()).expect("a list of texts")
}

/// Waits until the API has `state`, and the banner has `headline` and each of the API's reasons.
fn shown(bench: &Bench, browser: &Browser, state: &str, headline: &str) -> Vec<String> {
    wait_for(&format!("`{headline}` with its reasons"), || {
        let status = bench.wait_for_state(state);
        assert_eq!(status.get("control"), Some(&Value::Null));
        browser.wait_for_text("#headline", headline);
        let (reasons, banner) = (reasons(&status), browser.text("#state").to_lowercase());
        reasons.iter().all(|reason| banner.contains(&reason.to_lowercase())).then_some(reasons)
    })
}

#[test]
fn the_headline_follows_the_state_and_an_unsure_pass_says_why_everywhere() {
    let (browser, bench) = (Browser::start(), Bench::start(JOB));
    browser.resize(1280, 800);
    browser.open(&bench.client.url);
    let shown = |state, headline| shown(&bench, &browser, state, headline);
    assert_eq!(shown("idle", "Idle"), [""; 0]);
    bench.cut([80.0; 2], 0.0);
    assert_eq!(shown("good", "Cutting well"), [""; 0]);

    bench.set_forces(Some(([80.0, f32::NAN], 0.0)));
    assert!(shown("blind", "Blind: Sensor fault").concat().contains("rear.radial"));
    bench.run_for(2.0);
    bench.set_forces(Some(([80.0; 2], 0.0)));
    assert!(shown("unsure", "Cutting, unsure").concat().contains("rear.radial"));

    let pass = bench.end_cut();
    let why = reasons(&pass);
    assert_eq!(pass["summary"]["verdict"], "unsure");
    assert_eq!(bench.daemon.wait_for_event("pass", "ended")["reasons"], why.join("\n"));
    assert_eq!(bench.client.get("/api/passes/1")["reasons"], json!(why));
    let why = why.iter().find(|reason| reason.contains("rear.radial")).unwrap();
    browser.wait_for_text("#state", why);
    browser.click("nav a[href='#history']");
    browser.wait_for_text("#passes", why);
    browser.click("a[href='#history/1']");
    browser.wait_for_text("#pass-detail", why);

    browser.click("nav a[href='#live']");
    bench.cut_off_centre();
    assert!(!shown("alarm", "Carriage off centre").is_empty());
    bench.end_cut();
    bench.unplug();
    assert!(shown("blind", "Blind: No signal").concat().contains("dynamometer"));

    bench.daemon.stop().text();
    let run = |args: &str| {
        Outcome::of(lathewatch(args.split(' ')).current_dir(bench.dir.path())).text().to_owned()
    };
    for (source, places) in [("--dir state --pass 1", 1), ("state/recordings", 2)] {
        let file = bench.dir.path().join(run(&format!("report {source}")).trim());
        assert_eq!(fs::read_to_string(file).unwrap().matches(why).count(), places, "{source}");
    }
    assert!(run("export state --what passes").contains(why));
}
