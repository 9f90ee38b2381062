use std::{fs, os::unix::fs::symlink, path::Path};

use lathewatch_tests::binary::{Outcome, Running, assert_near, lathewatch, select};
use tempfile::tempdir;

use super::alarms;

const OWN_SETTINGS: &str = r#"
[alarm]
command = ["touch", "DIR/alarm-was-run"]

[[instrument]]
name = "own/board"
protocol = "text"
port = "DIR/adapter"
baud = 921600
rate_hz = 2000
channels = [{ signal = "front.radial", unit = "kgf" }, { signal = "rear.radial", scale = 2 }]

[job]
tools = "feed-division"
spindle_rpm = 1400
feed_mm_per_rev = 0.157
depth_mm = 0.3
start_mm = 258
end_mm = 242
shaft = { diameter_mm = 20, length_mm = 500 }
tool = { cutting_stiffness_n_per_mm = 110, overlap = 0.05 }
"#;

/// The virtual lathe, and the service on the settings that it wrote.
fn watched(args: &[&str]) -> (Running, Running, String) {
    let lathe = Running::start(lathewatch(["simulate", "--json"]).args(args));
    let config = lathe.wait_until("the settings", |lathe| lathe.events().into_iter().next());
    let config = config["config"].as_str().expect("a path").to_owned();
    let mut run = lathewatch(["run", "--json", "--config", &config]);
    (lathe, Running::start(run.env("LATHEWATCH_WEB__LISTEN", "127.0.0.1:0")), config)
}

fn write_own_settings(dir: &Path, name: &str) -> String {
    let path = dir.join(name);
    fs::write(&path, OWN_SETTINGS.replace("DIR", &dir.to_string_lossy())).expect("a new folder");
    path.display().to_string()
}

#[test]
fn the_carriage_is_off_centre_and_then_corrected() {
    let (lathe, service, config) = watched(&[]);
    let passes = |service: &Running| select(&service.events(), "pass", "ended").len();
    service.wait_until("two passes", |service| (passes(service) == 2).then_some(()));
    assert_eq!(alarms(&service.stop().events()), ["centering"]);
    assert_eq!(lathe.stop().events()[1]["chatter"], false);
    assert!(!Path::new(&config).parent().unwrap().exists());
}

#[test]
fn the_other_protocols_carry_the_same_cut() {
    let benches = [["dataq", "epson", "optoncdt"], ["binary", "witmotion", "surftest"]]
        .map(|[a, b, c]| watched(&["--protocol", a, "--protocol", b, "--protocol", c]));
    for (lathe, service, _) in benches {
        assert_near(
            service.wait_for_event("centering", "raised")["offset_um"].clone(),
            190.0,
            19.0,
        );
        // Cusps of S^2 / 8r = 10.7 um, and a little torn metal.
        assert_near(service.wait_for_event("surface", "noted")["rz_um"].clone(), 12.0, 3.0);
        assert_eq!(select(&service.stop().events(), "instrument", "connected").len(), 3);
        lathe.stop().text();
    }
}

#[test]
fn own_settings_are_played_away_from_their_ports_and_outputs() {
    let dir = tempdir().unwrap();
    let adapter = dir.path().join("adapter");
    symlink("real-device", &adapter).unwrap();
    let own = write_own_settings(dir.path(), "own.toml");
    let (lathe, service, _) = watched(&["--config", &own, "--offset-um", "-186"]);

    // 186 um / (1 / (2 x 0.11 N/um) + 1.658 um/N) is 30 N.
    let alarm = service.wait_for_event("centering", "raised");
    assert_near(alarm["force_difference_n"].clone(), -30.0, 3.0);
    assert_eq!(alarm["direction"], "towards");
    service.stop().text();
    lathe.stop().text();
    assert_eq!(fs::read_link(adapter).unwrap(), Path::new("real-device"));
    assert!(!dir.path().join("alarm-was-run").exists());
}

#[test]
fn a_case_of_the_scorecard_plays_live_and_ends() {
    let (lathe, service, _) = watched(&["--fault", "runout", "--seed", "1", "--parts", "1"]);
    service.wait_for_event("runout", "raised");
    assert_eq!(lathe.wait().events()[1]["part"], 1);
}

#[test]
fn what_cannot_work_is_refused() {
    let dir = tempdir().unwrap();
    let run = |args: &[&str]| Outcome::of(lathewatch(["simulate"]).args(args).current_dir(&dir));
    run(&["--fault", "rust"]).assert_refused(&["chatter", "runout"]);
    run(&["--runout-um", "nan"]).assert_refused(&["--runout-um", "5000"]);
    fs::write(dir.path().join("no-job.toml"), "machine.name = 'lathe-1'").unwrap();
    run(&["--config", "no-job.toml"]).assert_refused(&["no-job.toml", "[job]"]);
    let own = write_own_settings(dir.path(), "simulated.toml");
    run(&["--config", &own, "--dir", "."]).assert_refused(&["overwritten"]);

    let first = Running::start(lathewatch(["simulate", "--json", "--dir", "a"]).current_dir(&dir));
    first.wait_until("the settings", |lathe| lathe.events().into_iter().next());
    run(&["--dir", "a"]).assert_refused(&["another virtual lathe"]);
}
