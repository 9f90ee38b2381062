use std::{fs, process::Command};

use lathewatch_tests::binary::{self, Outcome, project_dir, select};

/// Runs `systemd-analyze` on a copy of the unit that points at the binary under test.
fn analyze(args: &[&str], change: impl Fn(String) -> String) -> Outcome {
    let dir = tempfile::tempdir().expect("a scratch folder");
    let unit =
        fs::read_to_string(project_dir().join("deploy/lathewatch.service")).expect("the unit");
    let unit = unit.replace("/usr/bin/lathewatch", &binary::path().to_string_lossy());
    let path = dir.path().join("lathewatch.service");
    fs::write(&path, change(unit)).expect("a copy of the unit");
    Outcome::of(Command::new("systemd-analyze").args(args).arg(path))
}

#[test]
fn systemd_accepts_the_unit_and_would_refuse_a_misspelt_key() {
    let verify = ["verify", "--recursive-errors=no", "--man=no"];
    analyze(&verify, |unit| unit).text();
    assert!(!analyze(&verify, |unit| unit.replace("WatchdogSec", "WatchdogSecs")).status.success());
}

#[test]
fn the_units_exposure_is_at_most_two_and_a_half() {
    let security = ["security", "--offline=true", "--threshold=25"];
    analyze(&security, |unit| unit).text();
    let unguarded = analyze(&security, |unit| unit.replace("=yes", "=no"));
    assert!(!unguarded.status.success());
}

#[test]
fn the_packages_binary_runs_the_demo_and_accepts_its_settings_outside_the_checkout() {
    let dir = tempfile::tempdir().unwrap();
    let mut build = Command::new(project_dir().join("deploy/build-deb"));
    let built =
        Outcome::of(build.arg(binary::path()).arg(dir.path()).env("DEB_COMPRESSION_LEVEL", "1"));
    let root = dir.path().join("root");
    Outcome::of(Command::new("dpkg-deb").args(["-x", built.text().trim()]).arg(&root)).text();
    for file in [
        "lib/systemd/system/lathewatch.service",
        "lib/udev/rules.d/70-lathewatch.rules",
        "usr/share/man/man1/lathewatch.1.gz",
        "usr/share/man/man1/lathewatch-analyze.1.gz",
        "usr/share/bash-completion/completions/lathewatch",
        "usr/share/lathewatch/grafana/dashboards/live.json",
    ] {
        assert!(fs::metadata(root.join(file)).is_ok_and(|file| file.len() > 100), "{file}");
    }
    let run = |args: &[&str]| {
        Outcome::of(
            Command::new(root.join("usr/bin/lathewatch")).args(args).current_dir(&root).env_clear(),
        )
    };
    run(&["check", "--config", "etc/lathewatch/lathewatch.toml"]).text();
    let events = run(&["demo", "--parts", "1", "--json", "--listen", "127.0.0.1:0"]).events();
    assert_eq!(select(&events, "centering", "raised").len(), 1);
}
