use std::{fs, path::Path, process::Command};

use lathewatch_tests::binary::{self, Outcome, lathewatch, project_dir, select};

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

/// systemd fails a reload, and sends no signal, if the first of the unit's commands for it fails.
#[test]
fn a_reload_first_refuses_whatever_would_stop_the_next_start() {
    let dir = tempfile::tempdir().unwrap();
    let (config, absent) = (dir.path().join("lathe.toml"), dir.path().join("absent"));
    let unit = fs::read_to_string(project_dir().join("deploy/lathewatch.service")).unwrap();
    let first = unit.lines().find_map(|line| line.strip_prefix("ExecReload=")).unwrap();
    let args = first.strip_prefix("/usr/bin/lathewatch ").expect("a check comes first");
    let args = args.strip_suffix(" /etc/lathewatch/lathewatch.toml").unwrap();
    let reload = |settings: &str| {
        fs::write(&config, settings).unwrap();
        Outcome::of(Command::new(binary::path()).args(args.split(' ')).arg(&config))
    };
    let good = fs::read_to_string(project_dir().join("config/examples/two-tool.toml")).unwrap();
    reload(&good).text();
    reload(&good.replace("depth_mm", "depht_mm")).assert_refused(&["depht_mm"]);
    reload("").assert_refused(&["[[instrument]]"]);
    for (table, key) in [("influxdb", "token_file"), ("influxdb", "ca_file"), ("web", "token_file")]
    {
        let header = format!("\n[{table}]\n");
        let name = format!("{table}.{key}");
        reload(&good.replace(&header, &format!("{header}{key} = {absent:?}\n")))
            .assert_refused(&[&name]);
        // The file may be there for the service, so a plain check only warns.
        assert!(Outcome::of(lathewatch(["check", "--config"]).arg(&config)).text().contains(&name));
    }
}

/// The links in the Markdown files under `dir` that lead to no file.
fn dead_links(dir: &Path) -> Vec<String> {
    let mut dead = Vec::new();
    for entry in fs::read_dir(dir).expect("a folder") {
        let path = entry.expect("an entry").path();
        if path.is_dir() {
            dead.extend(dead_links(&path));
        } else if path.extension().is_some_and(|it| it == "md") {
            let text = fs::read_to_string(&path).expect("text");
            let files = text.split("](").skip(1).filter_map(|rest| rest.split([')', '#']).next());
            let missing = files.filter(|file| !file.contains("://") && !dir.join(file).exists());
            dead.extend(missing.map(|file| format!("{}: {file}", path.display())));
        }
    }
    dead
}

#[test]
fn the_package_is_whole_and_its_binary_runs_outside_the_checkout() {
    let dir = tempfile::tempdir().unwrap();
    let mut build = Command::new(project_dir().join("deploy/build-deb"));
    let built =
        Outcome::of(build.arg(binary::path()).arg(dir.path()).env("DEB_COMPRESSION_LEVEL", "1"));
    let root = dir.path().join("root");
    Outcome::of(Command::new("dpkg-deb").args(["-R", built.text().trim()]).arg(&root)).text();
    for file in [
        "usr/lib/systemd/system/lathewatch.service",
        "usr/lib/udev/rules.d/70-lathewatch.rules",
        "usr/share/man/man1/lathewatch.1.gz",
        "usr/share/man/man1/lathewatch-analyze.1.gz",
        "usr/share/bash-completion/completions/lathewatch",
        "usr/share/lathewatch/grafana/dashboards/live.json",
        "usr/share/lathewatch/grafana/provisioning/datasources/influxdb.yaml",
        "usr/share/doc/lathewatch/changelog.Debian.gz",
        "usr/share/doc/lathewatch/docs/install.md",
    ] {
        assert!(fs::metadata(root.join(file)).is_ok_and(|file| file.len() > 100), "{file}");
    }
    Outcome::of(Command::new("md5sum").args(["--check", "DEBIAN/md5sums"]).current_dir(&root))
        .text();
    assert_eq!(dead_links(&root.join("usr/share/doc/lathewatch")), [""; 0]);

    // The library's own banner says which version is embedded, and whose it is.
    let banner = Outcome::of(
        Command::new("grep")
            .args(["-aoE", r"plotly\.js v[0-9.]+$|[0-9-]{9}, Plotly, Inc\.$"])
            .arg(binary::path()),
    );
    let copyright = fs::read_to_string(root.join("usr/share/doc/lathewatch/copyright")).unwrap();
    for fact in banner.text().lines() {
        assert!(copyright.contains(&fact.replace(" v", " ").replacen(", ", " ", 1)), "{fact}");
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
