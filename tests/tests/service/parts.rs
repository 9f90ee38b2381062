//! Parts, live: taught, judged, stored and replayed.

use std::{fs, thread, time::Duration};

use lathewatch_tests::{
    binary::{Running, assert_near, select},
    browser::Client,
    influx::Influxd,
};
use serde_json::{Value, json};

use crate::{
    adapter::{Adapter, BARE, DYNAMOMETER, ask, stored_part},
    shop::{Act, FRONT_N, Shop, get},
};

const PROGRAM: &str = "=O12";
const CUTS: [(&str, f64); 2] = [("1", 400.0), ("2", 150.0)];

/// A tool that is `lacking` takes its time, and cuts nothing.
fn make_part(shop: &Shop, adapter: &mut Adapter, lacking: Option<&str>) {
    for (tool, force_n) in CUTS {
        adapter.say(&format!("execution|ACTIVE|tool|{tool}"));
        let cut =
            if lacking == Some(tool) { Act::Idle(4.0) } else { Act::Cut(1.5, force_n - FRONT_N) };
        shop.play(&[Act::Idle(1.0), cut, Act::Idle(1.0)]);
    }
    adapter.end_part();
    shop.play(&[Act::Idle(0.5)]);
}

fn of_each(items: &Value, key: &str) -> Value {
    items.as_array().unwrap().iter().map(|item| item[key].clone()).collect()
}

fn block_store(shop: &Shop) {
    fs::rename(shop.path("state"), shop.path("away")).unwrap();
    fs::write(shop.path("state"), "in the way").unwrap();
}

/// In one step, or the daemon might make a folder in between.
fn free_store(shop: &Shop) {
    std::os::unix::fs::symlink(shop.path("away"), shop.path("link")).unwrap();
    fs::rename(shop.path("link"), shop.path("state")).unwrap();
}

fn taught_shop() -> (Shop, Adapter, Running) {
    let mut adapter = Adapter::new();
    let shop = Shop::with_settings(&format!("{BARE}{DYNAMOMETER}{}", adapter.settings(600.0)));
    let daemon = shop.start();
    adapter.greet(&daemon, PROGRAM);
    assert_eq!(ask(&daemon, "teach", r#"{"parts":2}"#).0, 200);
    assert_eq!(get(&daemon, "status")["cycle"]["teaching"], json!({"asked": 2, "made": 0}));
    (0..2).for_each(|_| make_part(&shop, &mut adapter, None));
    assert_eq!(stored_part(&daemon, 2)["verdict"], "taught", "{}", daemon.stdout());
    (shop, adapter, daemon)
}

#[test]
fn a_missing_cut_names_its_tool_and_the_run_replays_and_outlives_a_restart() {
    let (shop, mut adapter, daemon) = taught_shop();
    make_part(&shop, &mut adapter, Some("2"));
    // No other part has begun.
    let alarm = daemon.wait_for_event("breakage", "raised");
    assert_eq!((&alarm["tool"], &alarm["part"]), (&json!("2"), &json!(3)));
    let bad = stored_part(&daemon, 3);
    assert_eq!(of_each(&bad["operations"], "verdict"), json!(["good", "alarm"]), "{bad}");
    assert_near(bad["operations"][0]["trace"]["values"][30].clone(), 400.0, 5.0);
    let (listed, status) = (get(&daemon, "parts"), get(&daemon, "status"));
    assert_eq!(of_each(&listed, "verdict"), json!(["alarm", "taught", "taught"]));
    assert!(listed[0]["operations"][0]["trace"].is_null() && listed[0]["program"] == PROGRAM);
    assert_near(listed[0]["ended_ms"].clone(), status["time_ms"].as_f64().unwrap(), 60_000.0);
    assert_eq!(of_each(&get(&daemon, "parts?before=3&limit=1"), "number"), json!([2]));
    assert_eq!((&status["state"], &status["control"]["rpm"]), (&json!("alarm"), &json!(1200.0)));
    let taught = get(&daemon, "taught");
    let live = daemon.stop();

    // A file that holds just one of a part's two passes ends or begins in mid-part.
    let names = shop.recordings().into_iter().map(|path| path.display().to_string());
    assert!(
        names
            .filter(|name| name.ends_with("-pass-1.mcap") || name.ends_with("-pass-3.mcap"))
            .count()
            > 0
    );
    assert_eq!(shop.outcome("replay state --json").text(), live.text());
    let exported = shop.outcome("export state --what parts");
    assert_eq!(exported.text().lines().filter(|row| row.contains(",'=O12,")).count(), 6);
    assert_eq!(shop.outcome("taught --config lathe.toml --json").json()["programs"], taught);
    assert_near(taught[0]["operations"][1]["level"].clone(), 150.0, 5.0);
    assert!(shop.outcome("taught --config lathe.toml --csv").text().contains("\n'=O12,2,2,1,"));
    assert!(
        shop.outcome("taught --config lathe.toml").text().contains("=O12, taught from parts 1, 2")
    );

    let daemon = shop.start();
    adapter.greet(&daemon, PROGRAM);
    make_part(&shop, &mut adapter, None);
    assert_eq!(stored_part(&daemon, 4)["verdict"], "good", "{}", daemon.stdout());
    assert_eq!(ask(&daemon, "new-tool", r#"{"tool":"2"}"#).0, 200);
    assert_eq!(of_each(&get(&daemon, "taught")[0]["tools"], "parts")[1], 0);
    assert_eq!(ask(&daemon, "undo-teaching", "").0, 200);
    assert_eq!(get(&daemon, "taught"), json!([]));
    assert!(daemon.stop().status.success());
    assert!(shop.outcome("taught --config lathe.toml").text().starts_with("Nothing is taught"));
}

#[test]
fn a_late_store_hands_over_its_teaching_and_a_damaged_program_costs_no_other() {
    let (shop, mut adapter, daemon) = taught_shop();
    assert!(daemon.stop().status.success());
    let db = rusqlite::Connection::open(shop.path("state/store.sqlite")).unwrap();
    db.execute("INSERT INTO taught SELECT 'O7', substr(value, 1, 99) FROM taught", []).unwrap();
    drop(db);
    block_store(&shop);

    let daemon = shop.start();
    adapter.greet(&daemon, PROGRAM);
    make_part(&shop, &mut adapter, None);
    assert_eq!(stored_part(&daemon, 1)["verdict"], "unsure");
    free_store(&shop);
    daemon.wait_for_log("parts 1 to 1 of this run are 3 to 3");
    make_part(&shop, &mut adapter, None);
    assert_eq!(stored_part(&daemon, 4)["verdict"], "good", "{}", daemon.stdout());
    assert_eq!(of_each(&stored_part(&daemon, 3)["operations"], "passes"), json!([[5], [6]]));
    assert_eq!(
        of_each(&get(&daemon, "parts"), "verdict"),
        json!(["good", "unsure", "taught", "taught"])
    );
    let problem = get(&daemon, "status")["storage"]["problem"].to_string();
    assert!(problem.contains("O7") && problem.contains("teach it again"), "{problem}");
    assert!(daemon.stop().status.success());
    let db = rusqlite::Connection::open(shop.path("state/store.sqlite")).unwrap();
    let text = |sql| db.query_row(sql, [], |row| row.get::<_, String>(0)).unwrap();
    assert_eq!(text("SELECT group_concat(program) FROM taught"), PROGRAM);
    assert_eq!(text("SELECT group_concat(length(value)) FROM learned_damaged"), "99");
}

#[test]
fn with_no_control_too_a_late_store_hands_over_its_teaching() {
    let shop = Shop::with_settings(&format!("{BARE}{DYNAMOMETER}[cycle]\ncuts_per_part = 1\n"));
    let make_part = || shop.play(&[Act::Idle(1.0), Act::Cut(1.5, 100.0), Act::Idle(1.0)]);
    let daemon = shop.start();
    assert_eq!(ask(&daemon, "teach", r#"{"parts":2}"#).0, 200);
    (0..2).for_each(|_| make_part());
    assert_eq!(stored_part(&daemon, 2)["verdict"], "taught");
    assert!(daemon.stop().status.success());
    block_store(&shop);
    let daemon = shop.start();
    free_store(&shop);
    daemon.wait_until("the teaching", |it| {
        (get(it, "status")["cycle"]["taught"] == true).then_some(())
    });
    make_part();
    assert_eq!(stored_part(&daemon, 3)["verdict"], "good", "{}", daemon.stdout());
}

#[test]
fn the_spindle_load_alone_is_taught_and_reaches_influxdb_under_any_name() {
    const TOOL: &str = r#"T 2, "wide" a=b\c"#;
    let (server, mut adapter) = (Influxd::start(), Adapter::new());
    let shop =
        Shop::with_settings(&format!("{BARE}{}{}", adapter.settings(600.0), server.settings()));
    let daemon = Running::start(&mut shop.run());
    adapter.greet(&daemon, PROGRAM);
    assert_eq!(ask(&daemon, "teach", r#"{"parts":2}"#).0, 200);
    for cuts in [true, true, false] {
        for (tool, load_percent) in [("1", 45.0), (TOOL, if cuts { 30.0 } else { 5.0 })] {
            adapter.say(&format!("execution|ACTIVE|tool|{tool}"));
            // The control reports ten times a second.
            for report in 0..if cuts { 60 } else { 80 } {
                let level = if (20..45).contains(&report) { load_percent } else { 5.0 };
                adapter.say(&format!("S1load|{}", level + f64::from(report % 3) / 10.0));
                thread::sleep(Duration::from_millis(100));
            }
        }
        adapter.end_part();
    }
    assert_eq!(stored_part(&daemon, 3)["verdict"], "alarm", "{}", daemon.stdout());
    server.wait_for_rows("SELECT * FROM part WHERE scrap = 1");
    assert_eq!(get(&daemon, "status")["database"]["rejected"], 0);
    let live = daemon.stop();
    assert_eq!(select(&live.events(), "breakage", "raised")[0]["tool"], TOOL);
    assert_eq!(shop.outcome("replay state --json").text(), live.text());
    let parts = server.query("SELECT * FROM part");
    assert!(parts.iter().map(|row| &row["verdict"]).eq(["taught", "taught", "alarm"]), "{parts:?}");
    let missing = server.query("SELECT * FROM operation WHERE missing = true");
    assert_eq!((missing.len(), &missing[0]["tool"]), (1, &json!(TOOL)));
    let control = server.query("SELECT * FROM control");
    assert!(control.iter().any(|row| row["tool"] == TOOL && row["rpm"].as_f64() == Some(1200.0)));
    assert!(!shop.path("state/rejected.lp").exists());
}

#[test]
fn with_no_control_or_cycle_there_are_no_parts_and_the_store_is_as_it_was() {
    let shop = Shop::new("");
    let daemon = shop.start();
    let status = get(&daemon, "status");
    assert_eq!([status.get("control"), status.get("cycle")], [Some(&Value::Null); 2]);
    assert_eq!([get(&daemon, "parts"), get(&daemon, "taught")], [json!([]), json!([])]);
    let client = Client::of(&daemon);
    client.send("GET", "/api/parts/1", &[], "").assert_refused(404, "part 1");
    client.send("GET", "/api/parts?limit=0", &[], "").assert_refused(400, "limit");
    for (path, body, status) in [
        ("teach", r#"{"parts":3}"#, 409),
        ("teach", r#"{"parts":51}"#, 422),
        ("teach", r#"{"parts":-1}"#, 422),
        ("teach", "", 422),
        ("undo-teaching", "", 409),
        ("undo-teaching", r#"{"tool":"1"}"#, 422),
        ("new-tool", r#"{"tool":"1"}"#, 409),
        ("new-tool", "{}", 422),
    ] {
        assert_eq!(ask(&daemon, path, body).0, status, "{path} {body}");
        let foreign = [("Origin", "http://other.invalid")];
        assert_eq!(client.send("POST", &format!("/api/{path}"), &foreign, body).status, 403);
    }
    assert!(daemon.stop().status.success());
    let db = rusqlite::Connection::open(shop.path("state/store.sqlite")).unwrap();
    assert!(["parts", "taught"].iter().all(|table| !db.table_exists(None, *table).unwrap()));
}
