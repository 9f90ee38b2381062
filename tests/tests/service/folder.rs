//! The storage folder: finding it, having it alone, and a disk that is too small.

use std::{fs, process::Command};

use lathewatch_tests::binary::{self, Outcome, select, wait_for};

use crate::shop::{OFF_CENTRE_PASS, SETTINGS, Shop, get, started};

fn with_default_folder() -> Shop {
    Shop::with_settings(SETTINGS.split("[storage]").next().unwrap())
}

/// The binary, with mounts that only it sees. Not every system lets a user make those.
fn with_mounts(shop: &Shop, mounts: &str, args: &str) -> Option<Command> {
    let command = |then: &str| {
        let mut unshare = Command::new("unshare");
        unshare.args(["--map-root-user", "--mount", "sh", "-ec", &format!("{mounts}; {then}")]);
        for (name, _) in shop.run().get_envs() {
            unshare.env_remove(name);
        }
        unshare.arg(binary::path()).current_dir(shop.path("")).env_remove("STATE_DIRECTORY");
        unshare
    };
    if !command("true").status().is_ok_and(|status| status.success()) {
        eprintln!("skipped: this system allows no private mounts");
        return None;
    }
    Some(command(&format!("exec \"$0\" {args}")))
}

#[test]
fn a_second_daemon_on_the_default_folder_is_refused() {
    let shop = with_default_folder();
    for variable in ["STATE_DIRECTORY", "XDG_STATE_HOME"] {
        let mut run = shop.run();
        run.env_remove("STATE_DIRECTORY").env(variable, shop.path(variable));
        let first = started(&mut run);
        let second = Outcome::of(&mut run);
        assert_eq!(second.status.code(), Some(1));
        assert!(second.stderr.contains("in use by another lathewatch"), "{}", second.stderr);
        first.stop().text();
    }
}

#[test]
fn commands_find_the_store_of_the_service() {
    let shop = with_default_folder();
    let service = started(shop.run().env("STATE_DIRECTORY", shop.path("lib/lathewatch")));
    shop.play(&OFF_CENTRE_PASS);
    service.wait_for_event("pass", "ended");
    service.stop().text();
    // To one who may only read it, as a member of the service's group.
    let mounts = "mount --bind -o ro lib /var/lib; export XDG_STATE_HOME=$PWD/home";
    for (args, printed) in [
        ("report --config lathe.toml", "pass-1.html"),
        ("backup --config lathe.toml --output copy", "copy"),
        ("export --config lathe.toml --what passes", "alarm,centering"),
    ] {
        let Some(mut command) = with_mounts(&shop, mounts, args) else { return };
        assert!(Outcome::of(&mut command).text().contains(printed), "{args}");
    }
}

#[test]
fn a_folder_that_becomes_usable_gets_the_history_and_the_recordings() {
    let shop = Shop::new("rotate_after_s = 1");
    fs::write(shop.path("state"), "in the way").unwrap();
    let daemon = shop.start();
    shop.play(&OFF_CENTRE_PASS);
    daemon.wait_for_event("pass", "ended");
    fs::remove_file(shop.path("state")).unwrap();
    wait_for("all to be well", || {
        let storage = get(&daemon, "status")["storage"].take();
        (storage["problem"].is_null() && storage["recording"] == true).then_some(())
    });
    assert_eq!(shop.outcome("run --config lathe.toml").status.code(), Some(1));
    daemon.stop().text();
    assert_eq!(shop.outcome("report --dir state").text(), "pass-1.html\n");
    assert!(!shop.recordings().is_empty());
}

#[test]
fn a_small_disk_gives_up_idle_time_and_the_oldest_cut_and_goes_on_recording() {
    let shop = Shop::new("");
    // Of 73 MB these leave 33, which is 17 short of the reserve.
    let mounts = "mkdir -p state; mount -t tmpfs -o size=70m none state; mkdir state/recordings
        for name in 1T000000.000Z-pass-1-alarm 2T000000.000Z-pass-2 3T000000.000Z-pass-3 4T000000.000Z-idle
        do head -c 10000000 /dev/zero > state/recordings/2020010$name.mcap; done";
    let Some(mut run) = with_mounts(&shop, mounts, "run --config lathe.toml --json") else {
        return;
    };
    let daemon = started(&mut run);
    shop.play(&OFF_CENTRE_PASS);
    daemon.wait_for_event("pass", "ended");
    let storage = get(&daemon, "status")["storage"].take();
    assert!(storage["recording"] == true && storage["problem"].is_null(), "{storage}");
    let seen_by_it = format!("/proc/{}/cwd/state/recordings", daemon.id());
    let names = fs::read_dir(seen_by_it).unwrap().map(|entry| entry.unwrap().file_name());
    let mut old: Vec<_> = names.filter(|name| name.to_string_lossy().starts_with("2020")).collect();
    old.sort();
    assert_eq!(old, ["20200101T000000.000Z-pass-1-alarm.mcap", "20200103T000000.000Z-pass-3.mcap"]);
}

#[test]
fn a_recording_that_had_to_stop_is_named_for_its_idle_time() {
    let shop = Shop::new("max_recordings_mb = 0.1");
    let daemon = shop.start();
    daemon.wait_for_log("recording has stopped");
    assert!(select(&daemon.stop().events(), "pass", "started").is_empty());
    let names = shop.recordings();
    assert!(!names.is_empty());
    assert!(names.iter().all(|name| name.to_string_lossy().ends_with("Z-idle.mcap")), "{names:?}");
}
