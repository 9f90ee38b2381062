use std::{fs, net::TcpListener, path::Path, process::Command};

use lathewatch_tests::{
    binary::{Outcome, Running, assert_near, lathewatch, select},
    browser::Client,
};
use nix::sys::signal::Signal;
use tempfile::tempdir;

use super::alarms;

/// The demo, with every folder that it might write to inside `home`.
fn demo(home: &Path, args: &[&str]) -> Command {
    let mut command = lathewatch(["demo"]);
    command.args(args).current_dir(home).env("TMPDIR", home).env("HOME", home);
    command.env("XDG_STATE_HOME", home);
    command
}

#[test]
fn the_story_is_told_with_no_other_alarm_and_replays() {
    let home = tempdir().unwrap();
    let args = ["--parts", "4", "--dir", "kept", "--listen", "127.0.0.1:0", "--json"];
    let events = Outcome::of(&mut demo(home.path(), &args)).events();

    let starts = |event: &serde_json::Value| event["kind"] == "pass" && event["state"] == "started";
    let parts: Vec<_> = events.split(starts).skip(1).collect();
    let told: Vec<_> = parts.iter().map(|part| alarms(part)).collect();
    assert_eq!(told, [&["centering"][..], &[], &["chatter", "roughness"], &[]], "{events:#?}");
    let centering = select(&events, "centering", "raised")[0];
    assert_near(centering["offset_um"].clone(), 190.0, 19.0);
    assert_eq!(centering["direction"], "away");
    for kind in ["centering", "chatter", "roughness"] {
        assert_eq!(select(&events, kind, "cleared").len(), 1, "{kind}");
    }

    // The nose leaves cusps of S^2 / 8r = 10.7 um when the deeper tool cuts the whole surface.
    let rz_um = |part: usize| select(parts[part], "surface", "noted")[0]["rz_um"].as_f64().unwrap();
    assert_near(rz_um(0), 12.0, 3.0);
    assert!(rz_um(1) < rz_um(0) && rz_um(2) > 2.0 * rz_um(3));

    let mut replay = lathewatch(["replay", "--json"]);
    let replayed = Outcome::of(replay.arg(home.path().join("kept/recordings"))).events();
    assert_eq!(select(&replayed, "chatter", "raised"), select(&events, "chatter", "raised"));
}

#[test]
fn the_cnc_is_followed_through_its_adapter_and_teaches_itself() {
    let home = tempdir().unwrap();
    let args = ["--scenario", "cnc", "--parts", "2", "--listen", "127.0.0.1:0", "--json"];
    let running = Running::start(&mut demo(home.path(), &args));
    let client = Client::of(&running);
    let part = running.wait_until("a part", |_| client.get("/api/parts").get(0).cloned());
    assert_eq!((&part["program"], &part["verdict"]), (&"O1042".into(), &"taught".into()), "{part}");
    let tools = part["operations"].as_array().unwrap().iter().map(|operation| &operation["tool"]);
    assert!(tools.eq(["1", "2", "2", "3", "4", "4", "5"]), "{part}");
    assert_eq!(client.get("/api/status")["cycle"]["teaching"]["asked"], 3);

    let events = running.wait().events();
    assert_eq!(alarms(&events), [""; 0]);
    let answer = select(&events, "command", "done").pop().unwrap();
    assert_eq!(answer["message"], "Taught: 7 operations, from 2 parts.");
}

#[test]
fn a_taken_port_gives_way_to_a_free_one_and_an_interrupt_leaves_nothing() {
    let (home, elsewhere) = (tempdir().unwrap(), tempdir().unwrap());
    let taken = TcpListener::bind("127.0.0.1:0").unwrap();
    let config = elsewhere.path().join("page.toml");
    fs::write(&config, format!("web.listen = '{}'", taken.local_addr().unwrap())).unwrap();
    let running = Running::start(demo(home.path(), &["--json", "--config"]).arg(config));
    running.wait_for_event("centering", "raised");
    assert!(Client::of(&running).get("/api/status").to_string().contains("pin-14x250"));

    running.signal(Signal::SIGINT);
    assert_eq!(select(&running.wait().events(), "pass", "ended").len(), 1);
    assert_eq!(fs::read_dir(home.path()).unwrap().count(), 0);
}

#[test]
fn what_cannot_work_is_refused() {
    let home = tempdir().unwrap();
    let run = |args: &[&str]| Outcome::of(&mut demo(home.path(), args));
    run(&["--parts", "0"]).assert_refused(&["--parts"]);
    run(&["--scenario", "mill"]).assert_refused(&["shaft", "cnc"]);
    run(&["--listen", "0.0.0.0:0"]).assert_refused(&["web.token"]);
    fs::write(home.path().join("file"), "").unwrap();
    run(&["--listen", "127.0.0.1:0", "--dir", "file"]).assert_refused(&["--dir", "file"]);

    let taken = TcpListener::bind("127.0.0.1:0").unwrap();
    let outcome = run(&["--listen", &taken.local_addr().unwrap().to_string()]);
    assert_eq!(outcome.status.code(), Some(1));
    assert!(outcome.stderr.contains("cannot listen"), "{}", outcome.stderr);
}
