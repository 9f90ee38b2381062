//! Living as a service: systemd, reloads, the alarm command, and trouble with the disk.

use std::{
    fs,
    io::Write,
    net::TcpListener,
    os::{
        fd::OwnedFd,
        unix::net::{UnixDatagram, UnixStream},
    },
    time::Duration,
};

use lathewatch_tests::binary::{self, Running, select, wait_for};
use nix::{
    sys::signal::{SIGHUP, SIGINT, SIGTERM, kill},
    unistd::Pid,
};
use serde_json::Value;

use crate::shop::{Act, OFF_CENTRE_PASS, SETTINGS, Shop, get, post, started};

#[test]
fn systemd_hears_of_readiness_life_reloads_and_the_end() {
    let shop = Shop::new("");
    let socket = UnixDatagram::bind(shop.path("notify")).unwrap();
    socket.set_read_timeout(Some(Duration::from_secs(120))).unwrap();
    let next = || {
        let mut message = [0; 1000];
        let length = socket.recv(&mut message).unwrap();
        String::from_utf8_lossy(&message[..length]).into_owned()
    };
    let hear = |words: &str| while !next().contains(words) {};
    let prelude = "export WATCHDOG_PID=$$ JOURNAL_STREAM=$(stat -Lc %d:%i /proc/$$/fd/2)";
    let mut run = shop.run_after(prelude);
    let daemon = Running::start(
        run.env("NOTIFY_SOCKET", shop.path("notify")).env("WATCHDOG_USEC", "400000"),
    );
    assert_eq!(next().trim(), "READY=1");
    hear("STATUS=idle");
    (0..3).for_each(|_| hear("WATCHDOG=1"));
    daemon.signal(SIGHUP);
    hear("RELOADING=1\nMONOTONIC_USEC=");
    hear("READY=1");
    daemon.signal(SIGINT);
    hear("STOPPING=1");
    let outcome = daemon.wait();
    assert!(outcome.status.success());
    assert!(outcome.stderr.contains("<6>reloaded lathe.toml\n"), "{}", outcome.stderr);
}

#[test]
fn a_reload_waits_for_the_end_of_the_pass_and_bad_settings_change_nothing() {
    let shop = Shop::new("");
    let daemon = shop.start();
    let limit = || get(&daemon, "status")["view"]["limits"]["force_difference_n"].as_f64();
    shop.write_settings(&SETTINGS.replace("force_difference_n = 20", "force_diference_n = 60"));
    daemon.signal(SIGHUP);
    daemon.wait_for_log("the old settings stay in force");
    shop.play(&[Act::Idle(0.6), Act::Cut(0.5, 45.0)]);
    daemon.wait_for_event("centering", "raised");

    let changed = SETTINGS.replace("force_difference_n = 20", "force_difference_n = 60");
    shop.write_settings(&changed.replace("921600", "460800"));
    daemon.signal(SIGHUP);
    daemon.wait_for_log("reloaded");
    daemon.wait_for_log("[instrument] has changed");
    assert_eq!(limit(), Some(20.0));
    shop.play(&OFF_CENTRE_PASS);
    wait_for("the new limit", || (limit() == Some(60.0)).then_some(()));
    daemon
        .wait_until("the second pass", |it| select(&it.events(), "pass", "ended").get(1).map(drop));
    assert_eq!(select(&daemon.stop().events(), "centering", "raised").len(), 1);
}

#[test]
fn the_alarm_command_runs_even_while_nobody_reads_the_output() {
    let script =
        r#"cat >> events; echo "$1 $ALARM_KIND $ALARM_STATE$LATHEWATCH_WEB__TOKEN" >> calls"#;
    let shop = Shop::new(&format!("[alarm]\ncommand = ['sh', '-c', '{script}', 'lamp', '$(id);']"));
    let (_unread, mut full) = UnixStream::pair().unwrap();
    full.set_nonblocking(true).unwrap();
    while full.write(&[b'.'; 1024]).is_ok() {}
    full.set_nonblocking(false).unwrap();
    let output = || OwnedFd::from(full.try_clone().unwrap());
    let mut run = shop.run();
    run.env("LATHEWATCH_WEB__TOKEN", "a-token-that-is-long-enough");
    let mut daemon = Unread(run.stdout(output()).stderr(output()).spawn().unwrap());

    wait_for("the port to be opened", || shop.lathe().ports[0].1.is_streaming().then_some(()));
    shop.play(&[Act::Idle(1.0), Act::Cut(1.5, 45.0), Act::Cut(1.0, 0.0)]);
    let read = |name| fs::read_to_string(shop.path(name)).unwrap_or_default();
    wait_for("the second call", || {
        read("calls").contains("$(id); centering cleared\n").then_some(())
    });
    assert!(read("calls").contains("$(id); centering raised\n"));
    let events = read("events");
    let event = events.lines().find(|line| line.contains(r#""kind":"centering""#)).unwrap();
    binary::assert_near(
        serde_json::from_str::<Value>(event).unwrap()["force_difference_n"].take(),
        45.0,
        1.0,
    );
    kill(Pid::from_raw(daemon.0.id() as i32), SIGTERM).unwrap();
    assert!(wait_for("the end", || daemon.0.try_wait().unwrap()).success());
}

/// A daemon whose output the test has taken charge of. It is killed when dropped.
struct Unread(std::process::Child);

impl Drop for Unread {
    fn drop(&mut self) {
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

#[test]
fn history_and_baselines_outlive_a_restart_and_a_second_daemon_is_refused() {
    let shop = Shop::new("");
    let daemon = shop.start();
    let second = shop.outcome("run --config lathe.toml");
    assert_eq!(second.status.code(), Some(1));
    assert!(second.stderr.contains("state is in use by another lathewatch"), "{}", second.stderr);
    shop.play(&[Act::Idle(0.6), Act::Cut(2.5, 45.0), Act::Idle(0.5)]);
    daemon.wait_for_event("pass", "ended");
    let (status, answer) = post(&daemon, "mark-good");
    assert_eq!(status, 200, "{answer}");
    let history = wait_for("the pass to be stored", || {
        Some(get(&daemon, "passes")).filter(|passes| passes.to_string().contains("centering"))
    });
    daemon.stop().text();

    let daemon = shop.start();
    assert_eq!(get(&daemon, "passes"), history);
    assert!(get(&daemon, "events").to_string().contains("mark_good"));
    assert_eq!(get(&daemon, "status")["view"]["has_baseline"], true);
    shop.play(&[Act::Idle(0.6), Act::Cut(0.5, 0.0)]);
    assert_eq!(daemon.wait_for_event("pass", "started")["pass"], 2);
}

#[test]
fn a_taken_web_port_and_a_damaged_store_in_the_default_folder_stop_nothing() {
    let taken = TcpListener::bind("127.0.0.1:0").unwrap();
    let settings = SETTINGS.split("[storage]").next().unwrap();
    let shop = Shop::with_settings(
        &settings.replace("127.0.0.1:0", &taken.local_addr().unwrap().to_string()),
    );
    let folder = shop.path("xdg/lathewatch/lathe-1");
    fs::create_dir_all(&folder).unwrap();
    fs::write(folder.join("store.sqlite"), "no database ".repeat(1000)).unwrap();
    let daemon =
        started(shop.run().env_remove("STATE_DIRECTORY").env("XDG_STATE_HOME", shop.path("xdg")));
    daemon.wait_for_log("cannot serve the page");
    daemon.wait_for_log("is set aside as");
    shop.play(&OFF_CENTRE_PASS);
    daemon.wait_for_event("pass", "ended");
    daemon.stop().text();
    let store = rusqlite::Connection::open(folder.join("store.sqlite")).unwrap();
    assert_eq!(store.query_row("SELECT count(*) FROM passes", [], |row| row.get(0)), Ok(1));
}

#[test]
fn monitoring_goes_on_when_no_more_can_be_written() {
    let shop = Shop::new("");
    // Any file stops at 50 kB, which takes the store a few writes and the recording six seconds.
    let daemon = started(&mut shop.run_after("ulimit -f 100"));
    shop.play(&OFF_CENTRE_PASS);
    daemon.wait_for_log("Monitoring goes on from memory");
    daemon.wait_for_log("recording has stopped");
    shop.play(&OFF_CENTRE_PASS);
    daemon.wait_until("the second alarm", |it| {
        select(&it.events(), "centering", "raised").get(1).map(drop)
    });
    assert!(get(&daemon, "status")["storage"]["problem"].is_string());
    daemon.stop().text();
    assert!(
        !select(&shop.outcome("replay state --json").events(), "centering", "raised").is_empty()
    );
}

#[test]
fn the_cap_keeps_the_pass_with_an_alarm_longest() {
    let settings = SETTINGS.replace("rate_hz = 1000", "rate_hz = 2000");
    let shop = Shop::with_settings(&(settings + "rotate_after_s = 1\nmax_recordings_mb = 1"));
    let oldest = shop.path("state/recordings/20200101T000000.000Z-pass-9-alarm.mcap");
    fs::create_dir_all(oldest.parent().unwrap()).unwrap();
    fs::write(&oldest, vec![0; 850_000]).unwrap();
    let daemon = shop.start();
    shop.play(&OFF_CENTRE_PASS);
    let named = |label: &str| {
        shop.recordings().into_iter().rfind(|path| path.to_string_lossy().ends_with(label))
    };
    let alarm = wait_for("the pass to be filed", || named("-pass-1-alarm.mcap"));
    let idle = wait_for("a later idle file", || named("-idle.mcap").filter(|idle| *idle > alarm));
    wait_for("the idle file to be deleted", || (!idle.exists()).then_some(()));
    daemon.stop().text();
    assert!(alarm.exists() && oldest.exists());
}

#[test]
fn the_tester_is_started_only_when_the_part_stands_still() {
    let settings = SETTINGS.replace("channels = [", "channels = [{ signal = 'rpm' }, ");
    let tester = "[[instrument]]\nname = 'tester'\nprotocol = 'surftest'\nport = 'DIR/tester'";
    let shop = Shop::with_settings(&(settings + tester));
    let daemon = shop.start();
    let until = |what: &str, holds: fn(&Value) -> bool| {
        wait_for(what, || holds(&get(&daemon, "status")["view"]).then_some(()));
    };
    let strokes = || shop.lathe().ports[1].1.device().commanded_strokes();
    until("the tester", |view| view["instruments"][1]["connected"] == true);
    shop.play(&[Act::Idle(0.6), Act::Cut(0.5, 0.0)]);
    until("the cut", |view| view["cutting"] == true);
    assert!(post(&daemon, "measure").1.contains("between cuts"));
    shop.play(&[Act::Idle(0.5)]);
    until("the end of the cut", |view| view["cutting"] == false);
    assert!(post(&daemon, "measure").1.contains("spindle is turning"));
    shop.lathe().rpm = 0.0;
    until("the spindle to stop", |view| view["spindle_seen_turning"] == false);
    assert_eq!(strokes(), 0);
    assert!(post(&daemon, "measure").0 < 300);
    wait_for("the stroke", || (strokes() == 1).then_some(()));
}
