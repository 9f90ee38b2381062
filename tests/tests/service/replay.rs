//! Recordings: replayed, exported, and kept as regression tests.

use std::fs;

use lathewatch_tests::binary::{
    Outcome, Running, assert_near, lathewatch, project_dir, select, wait_for,
};
use nix::sys::signal::SIGHUP;

use crate::shop::{Act, FRONT_N, OFF_CENTRE_PASS, SETTINGS, Shop, get, post};

const ACCELEROMETER: &str = r#"
[[instrument]]
name = "accelerometer"
protocol = "text"
port = "DIR/accelerometer"
baud = 921600
rate_hz = 2000
silence_s = 0
channels = [{ signal = "accel.x", unit = "m/s2" }]
"#;

#[test]
fn a_live_run_replays_byte_for_byte() {
    let settings = format!("{SETTINGS}rotate_after_s = 1\n{ACCELEROMETER}");
    let shop = Shop::with_settings(&settings);
    let daemon = shop.start();
    shop.play(&[Act::Idle(0.6), Act::Cut(0.6, 45.0)]);
    daemon.wait_for_event("centering", "raised");
    assert_eq!(post(&daemon, "acknowledge").0, 200);
    shop.lathe().ports[0].1.inject(b"80.1,1\xff5.2\n");
    shop.lathe().ports[1].1.unplug();
    daemon.wait_for_event("instrument", "lost");
    shop.lathe().ports[1].1.plug().unwrap();
    shop.write_settings(&settings.replace("force_difference_n = 20", "force_difference_n = 30"));
    daemon.signal(SIGHUP);
    daemon.wait_for_log("reloaded");
    let files = shop.recordings().len();
    shop.play(&[Act::Cut(0.6, 5.0), Act::Idle(0.6)]);
    wait_for("a new file", || (shop.recordings().len() > files).then_some(()));
    // The daemon is stopped in the middle of this one.
    shop.play(&[Act::Cut(0.8, 25.0), Act::Cut(0.6, -35.0)]);
    daemon.wait_until("the second alarm", |it| {
        select(&it.events(), "centering", "raised").get(1).map(drop)
    });
    let live = daemon.stop();
    assert!(live.stderr.contains("garbage"), "{}", live.stderr);
    assert_eq!(select(&live.events(), "pass", "ended").len(), 2);
    assert_eq!(select(&live.events(), "command", "done").len(), 2);

    assert_eq!(shop.outcome("replay state/recordings --json").text(), live.text());
    let mut one_by_one = String::new();
    for file in shop.recordings() {
        one_by_one += Outcome::of(lathewatch(["replay", "--json"]).arg(&file)).text();
        let summary = mcap::Summary::read(&fs::read(file).unwrap()).unwrap().unwrap();
        assert!(summary.chunk_indexes.iter().all(|chunk| chunk.compression == "zstd"));
        assert!(summary.channels.values().any(|channel| channel.topic == "/frames/accelerometer"));
    }
    assert_eq!(one_by_one, live.text());
}

/// A shop with one recorded pass, and what the daemon printed.
fn recorded(settings: &str) -> (Shop, String) {
    let shop = Shop::with_settings(settings);
    let daemon = shop.start();
    shop.play(&OFF_CENTRE_PASS);
    daemon.wait_for_event("pass", "ended");
    let printed = daemon.stop().text().to_owned();
    (shop, printed)
}

#[test]
fn a_recording_tries_new_limits_serves_as_a_test_and_shows_on_the_page() {
    let (shop, printed) = recorded(SETTINGS);
    fs::write(shop.path("expected"), &printed).unwrap();
    shop.outcome("replay state --expect expected").text();
    shop.write_settings(&SETTINGS.replace("force_difference_n = 20", "force_difference_n = 60"));
    let relaxed = shop.outcome("replay state --config lathe.toml --expect expected");
    assert_eq!(relaxed.status.code(), Some(1));
    assert!(relaxed.stderr.contains("missing: centering raised"), "{}", relaxed.stderr);

    let start = std::time::Instant::now();
    let replay =
        Running::start(&mut shop.command("replay state --json --speed 4 --listen 127.0.0.1:0"));
    replay.wait_for_log("the replay has ended");
    assert!(start.elapsed().as_secs_f64() >= 2.1 / 4.0);
    assert!(get(&replay, "passes").to_string().contains("centering"));
    assert!(post(&replay, "zero").1.contains("no controls"));
    assert_eq!(replay.stop().text(), printed);
}

#[test]
fn each_export_holds_the_cut_and_a_formula_stays_text() {
    let (shop, printed) = recorded(&SETTINGS.replace("\"rod\"", "'=1+1'"));
    let table = |what: &str| -> Vec<std::collections::BTreeMap<String, String>> {
        let text = shop.outcome(&format!("export state --what {what}")).text().to_owned();
        csv::Reader::from_reader(text.as_bytes()).deserialize().map(Result::unwrap).collect()
    };
    let number = |cell: &String| cell.parse::<f64>().unwrap();

    let passes = table("passes");
    assert_eq!((passes.len(), passes[0]["job"].as_str()), (1, "'=1+1"));
    assert_near(number(&passes[0]["rear.radial_n"]), FRONT_N + 45.0, 0.5);
    let events = table("events");
    assert_eq!(events.len(), printed.lines().count());
    let alarm = events.iter().find(|event| event["kind"] == "centering").unwrap();
    assert_near(number(&alarm["force_difference_n"]), 45.0, 1.0);

    let samples = table("samples");
    let cut: Vec<_> =
        samples.iter().filter(|row| number(&row["front.radial (N)"]) > 40.0).collect();
    assert_eq!(cut.len(), 1500);
    assert_near(number(&cut[0]["time (s)"]), number(&passes[0]["start_s"]), 0.06);
    shop.outcome("export state --instrument probe").assert_refused(&["probe", "dynamometer"]);
}

#[test]
fn what_is_no_recording_is_refused() {
    let shop = Shop::new("");
    fs::write(shop.path("empty.mcap"), "").unwrap();
    fs::create_dir(shop.path("folder")).unwrap();
    for command in ["replay", "export"] {
        for (file, words) in [
            ("empty.mcap", "empty"),
            ("lathe.toml", "not an MCAP file"),
            ("gone.mcap", "No such file"),
            ("folder", "no .mcap file"),
        ] {
            shop.outcome(&format!("{command} {file}")).assert_refused(&[file, words]);
        }
    }
    shop.outcome("replay empty.mcap --speed 0").assert_refused(&["--speed"]);
}

#[test]
fn the_kept_recordings_give_what_was_put_into_them() {
    let kept = fs::read_dir(project_dir().join("tests/recordings")).unwrap();
    let mut kept: Vec<_> = kept.map(|entry| entry.unwrap().path()).collect();
    kept.retain(|path| path.extension().is_some_and(|extension| extension == "mcap"));
    assert!(kept.len() >= 3);
    for path in kept {
        let expected = path.with_extension("jsonl");
        Outcome::of(lathewatch(["replay", "--expect"]).args([expected, path])).text();
    }
}

/// Every byte of a smaller file is tried beside the reader.
#[test]
fn a_truncated_recording_plays_as_far_as_it_goes() {
    let whole = fs::read(project_dir().join("tests/recordings/runout.mcap")).unwrap();
    let file = tempfile::NamedTempFile::new().unwrap();
    let replay = |length: usize| {
        fs::write(&file, &whole[..length]).unwrap();
        Outcome::of(lathewatch(["replay", "--json"]).arg(file.path()))
    };
    replay(100).assert_refused(&["cut off"]);
    for (share, passes) in [(0.1, 0), (0.5, 1), (0.9, 1)] {
        let outcome = replay((whole.len() as f64 * share) as usize);
        assert_eq!(select(&outcome.events(), "pass", "started").len(), passes);
        assert!(outcome.stderr.contains("cut off"));
    }
}
