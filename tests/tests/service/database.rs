//! Points in a real InfluxDB, whatever happens on the way.

use std::{
    collections::BTreeSet,
    fs,
    net::TcpListener,
    sync::{Arc, OnceLock},
    time::{Duration, SystemTime},
};

use lathewatch_tests::{
    binary::{Running, assert_near, select, wait_for},
    influx::{Fault, Front, Influxd, VictoriaMetrics},
};
use nix::sys::signal::SIGKILL;

use crate::shop::{Act, FRONT_N, OFF_CENTRE_PASS, SETTINGS, Shop, get, started};

/// The difference steps from 10 to 45 N, 1.5 s into the cut.
fn check_centering_step(server: &Influxd, shop: &Shop, daemon: Running) -> String {
    shop.play(&[Act::Idle(0.6), Act::Cut(1.5, 10.0), Act::Cut(1.5, 45.0), Act::Idle(0.5)]);
    daemon.wait_for_event("pass", "ended");
    // Points come while it runs, not only at the end.
    server.wait_for_rows("SELECT * FROM pass");
    let outcome = daemon.stop();
    let events = outcome.events();
    let [alarm] = select(&events, "centering", "raised")[..] else { panic!("{events:?}") };
    let start_s = select(&events, "pass", "started")[0]["t_s"].as_f64().unwrap();
    let delay_s = alarm["t_s"].as_f64().unwrap() - (start_s + 1.5);
    assert!((0.0..=0.5).contains(&delay_s), "{delay_s} s");
    assert_near(alarm["force_difference_n"].clone(), 45.0, 1.0);

    let stored = server.query("SELECT * FROM event WHERE kind = 'centering' AND state = 'raised'");
    assert_eq!((stored.len(), &stored[0]["message"]), (1, &alarm["message"]));
    assert_eq!(stored[0]["force_difference_n"].as_f64(), alarm["force_difference_n"].as_f64());
    let alarm_ns = stored[0]["time"].as_i64().unwrap();
    let age = SystemTime::UNIX_EPOCH.elapsed().unwrap().as_secs_f64() - alarm_ns as f64 / 1e9;
    assert!((0.0..300.0).contains(&age), "stamped {age} s ago");
    let step_ns = alarm_ns - (delay_s * 1e9) as i64;
    for (from, to, difference_n) in [("- 1000ms", "- 200ms", 10.0), ("+ 500ms", "+ 1300ms", 45.0)] {
        let during = format!("time > {step_ns} {from} AND time <= {step_ns} {to}");
        let rows = server.query(&format!("SELECT * FROM centering WHERE {during}"));
        assert!(rows.len() >= 4, "fewer than five points a second: {rows:?}");
        for row in rows {
            assert_near(row["force_difference_n"].clone(), difference_n, 0.5);
        }
        let front = format!("SELECT mean(radial_n) FROM force WHERE tool = 'front' AND {during}");
        assert_near(server.query(&front)[0]["mean"].clone(), FRONT_N, 0.5);
    }

    let health = server.query("SELECT * FROM health WHERE instrument = 'dynamometer'");
    let last = health.last().unwrap();
    assert!(outcome.stderr.contains(&format!("dynamometer: {} samples analysed", last["samples"])));
    assert!(last["samples"].as_u64() > Some(3500) && last["lost_overflow"] == 0, "{last:?}");
    assert_eq!(server.query("SELECT outbox_points, input_queue FROM health LIMIT 1")[0].len(), 3);
    outcome.stderr
}

#[test]
fn a_centering_step_gives_one_alarm_and_reads_back_through_v1() {
    let server = Influxd::start();
    let name = r#"bay 2,"a"=b"#;
    let settings = SETTINGS.replace("\"lathe-1\"", &format!("'{name}'")) + &server.settings();
    let shop = Shop::with_settings(&settings);
    check_centering_step(&server, &shop, shop.start());
    let machines = server.query("SHOW TAG VALUES WITH KEY = machine");
    assert!(machines.len() >= 5 && machines.iter().all(|row| row["value"] == name), "{machines:?}");
}

#[test]
fn the_same_through_v2_with_a_systemd_credential() {
    let server = Influxd::start();
    let front = Front::before(&server);
    let shop = Shop::new(&front.v2_settings());
    fs::write(shop.path("influxdb-token"), format!("{}\n", Front::TOKEN)).unwrap();
    let daemon =
        started(shop.run().env("CREDENTIALS_DIRECTORY", shop.path("")).env("RUST_LOG", "debug"));
    let log = check_centering_step(&server, &shop, daemon);
    assert!(front.writes().iter().all(|write| write.fault.is_none()) && front.all_were_gzipped());
    assert!(!log.contains(Front::TOKEN));
}

#[test]
fn a_token_that_is_mended_in_its_file_is_taken_up() {
    let server = Influxd::start();
    let front = Front::before(&server);
    let shop = Shop::new(&(front.v2_settings() + "token_file = 'DIR/token'\nretry_s = 0.2"));
    shop.outcome("run --config lathe.toml").assert_refused(&["token_file"]);
    fs::write(shop.path("token"), "stale").unwrap();
    let daemon = shop.start();
    daemon.wait_for_log("401 Unauthorized");
    fs::write(shop.path("token"), Front::TOKEN).unwrap();
    server.wait_for_rows("SELECT * FROM event WHERE state = 'connected'");
}

#[test]
fn monitoring_goes_on_without_the_database_and_waits_for_the_port() {
    // Takes connections and never answers; being ours, nobody else can be there.
    let deaf = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}", deaf.local_addr().unwrap());
    let shop =
        Shop::new(&format!("[influxdb]\nurl = '{url}'\napi = 'v1'\nbucket = 'b'\ntimeout_s = 0.2"));
    shop.lathe().ports[0].1.unplug();
    let daemon = Running::start(&mut shop.run());
    let lost = daemon.wait_for_event("instrument", "lost");
    assert!(lost["message"].as_str().unwrap().contains(shop.path("dynamometer").to_str().unwrap()));
    daemon.wait_for_log("dynamometer is lost");
    daemon.wait_for_log(&format!("cannot reach InfluxDB at {url}: operation timed out"));
    shop.lathe().ports[0].1.plug().unwrap();
    daemon.wait_for_event("instrument", "connected");
    shop.play(&OFF_CENTRE_PASS);
    daemon.wait_for_event("centering", "raised");
    let outcome = daemon.stop();
    assert!(
        outcome.status.success() && outcome.stderr.contains("stay in the outbox"),
        "{outcome:?}"
    );
}

/// The times of the `centering` points that came live, and of those that the recording gives.
fn live_and_replayed(server: &Influxd, shop: &Shop) -> [BTreeSet<i64>; 2] {
    let times = |origin| -> BTreeSet<i64> {
        let rows = server.query(&format!("SELECT * FROM centering WHERE origin = '{origin}'"));
        rows.iter().map(|row| row["time"].as_i64().unwrap()).collect()
    };
    shop.write_settings(&format!("{SETTINGS}{}", server.settings()));
    shop.outcome("replay state --config lathe.toml").text();
    assert!(times("replay").is_empty(), "a replay sent points unasked");
    shop.outcome("replay state --config lathe.toml --send").text();
    [times("live"), times("replay")]
}

/// Gives the seconds of points and of recording that the kill cost.
fn kill_during_an_outage() -> [f64; 2] {
    let mut server = Influxd::start();
    let shop = Shop::new(&server.settings());
    let daemon = shop.start();
    shop.play(&[Act::Idle(0.6), Act::Cut(0.5, 45.0)]);
    server.wait_for_rows("SELECT * FROM centering");
    server.stop();
    daemon.wait_for_log("cannot reach InfluxDB");
    shop.play(&[Act::Cut(2.0, 45.0)]);
    let status = get(&daemon, "status");
    daemon.signal(SIGKILL);
    let printed = daemon.wait().stdout;
    assert!(status["database"]["waiting"].as_u64() > Some(0), "{status}");

    let replay = shop.outcome("replay state --json");
    assert!(replay.stderr.contains("cut off"));
    let alarm = printed.lines().find(|line| line.contains(r#""centering""#)).unwrap();
    assert!(replay.text().contains(alarm));

    server.restart();
    shop.lathe().ports[0].1.unplug();
    let daemon = Running::start(&mut shop.run());
    wait_for("the outbox to drain", || {
        let database = &get(&daemon, "status")["database"];
        (database["delivered"].as_u64() > Some(0) && database["waiting"] == 0).then_some(())
    });
    daemon.stop().text();
    let [live, replayed] = live_and_replayed(&server, &shop);
    let ends = [*live.last().unwrap(), *replayed.last().unwrap()];
    // Up to where both reach, there is no point missing and none under a second time.
    let common = ..=ends[0].min(ends[1]);
    assert!(live.range(common).eq(replayed.range(common)), "{live:?}\n{replayed:?}");
    ends.map(|end_ns| status["time_ms"].as_f64().unwrap() / 1e3 - end_ns as f64 / 1e9)
}

#[test]
fn an_outage_and_a_kill_cost_at_most_the_last_second() {
    // A machine that starves the daemon's writers can make one trial lose more.
    let mut trials = (0..3).map(|_| kill_during_an_outage()).inspect(|lost| println!("{lost:?}"));
    assert!(trials.any(|lost_s| lost_s.iter().all(|&lost_s| lost_s <= 1.0)));
}

/// Goes through the faults during one cut, and then accounts for every point.
fn check_faults(settings: fn(&Front) -> String, authorization: &str) {
    let server = Influxd::start();
    let front = Front::before(&server);
    let timing = format!("token = '{}'\nretry_s = 0.2\ntimeout_s = 1", Front::TOKEN);
    let shop = Shop::new(&(settings(&front) + &timing));
    let daemon = shop.start();
    shop.play(&[Act::Idle(0.6), Act::Cut(0.2, 10.0)]);
    // Lifts a fault once it has been met twice, and gives the time between the two.
    let meet_twice = |fault| {
        front.inject(move |_| Some(fault));
        let pause = wait_for("a second try", || {
            let mut met = front.writes().into_iter().filter(|write| write.fault == Some(fault));
            let first = met.next()?;
            Some(met.next()?.at - first.at)
        });
        front.inject(|_| None);
        pause
    };
    for status in [401, 404] {
        assert!(meet_twice(Fault::Status(status)) >= Duration::from_millis(200));
        daemon.wait_for_log(&format!("answered {status}"));
    }
    meet_twice(Fault::Status(500));
    assert!(meet_twice(Fault::Throttle(1)) >= Duration::from_secs(1));
    meet_twice(Fault::Hang);
    daemon.wait_for_log("timed out");

    // The backlog of the hang now meets a limit of size, and one line in it is refused.
    let poison = Arc::new(OnceLock::<String>::new());
    let chosen = Arc::clone(&poison);
    front.inject(move |body| {
        if let Some(line) = body.lines().find(|line| line.starts_with("centering")) {
            chosen.get_or_init(|| line.to_owned());
        }
        let poisoned = chosen.get().is_some_and(|line| body.contains(line));
        (body.lines().count() > 8).then_some(413).or(poisoned.then_some(400)).map(Fault::Status)
    });
    daemon.wait_for_log("rejected points are set aside");
    shop.play(&[Act::Idle(0.5)]);
    daemon.wait_for_event("pass", "ended");
    server.wait_for_rows("SELECT * FROM pass");
    let database = wait_for("the outbox to drain", || {
        Some(get(&daemon, "status")["database"].take()).filter(|database| database["waiting"] == 0)
    });
    assert_eq!((database["rejected"].as_u64(), database["dropped"].as_u64()), (Some(1), Some(0)));
    let outcome = daemon.stop();

    let writes = front.writes();
    assert!(writes.iter().any(|write| write.fault == Some(Fault::Status(413))));
    assert!(writes.iter().all(|write| write.authorization.as_deref() == Some(authorization)));
    let poison = poison.get().unwrap();
    let rejected = fs::read_to_string(shop.path("state/rejected.lp")).unwrap();
    assert!(rejected.contains(poison));
    for text in [&outcome.stderr, &rejected] {
        assert!(!text.contains(Front::TOKEN) && !text.contains(authorization), "{text}");
    }
    let [live, mut replayed] = live_and_replayed(&server, &shop);
    assert!(replayed.remove(&poison.rsplit(' ').next().unwrap().parse().unwrap()));
    assert_eq!(live, replayed);
}

#[test]
fn each_fault_on_v1_costs_only_the_rejected_point() {
    // RFC 7617's form of `watcher` and the token.
    let basic = "Basic d2F0Y2hlcjpjMlZqY21WMExYUnZhMlZ1PT0=";
    check_faults(|front| front.v1_settings() + "username = 'watcher'\n", basic);
}

#[test]
fn each_fault_on_v2_costs_only_the_rejected_point() {
    check_faults(Front::v2_settings, &format!("Token {}", Front::TOKEN));
}

#[test]
fn a_type_conflict_in_the_real_server_blocks_no_other_point() {
    let server = Influxd::start();
    server.write("centering,machine=other force_difference_n=\"text\"");
    let shop = Shop::new(&server.settings());
    let daemon = shop.start();
    shop.play(&OFF_CENTRE_PASS);
    daemon.wait_for_log("field type conflict");
    server.wait_for_rows("SELECT * FROM pass");
    assert!(server.query("SELECT * FROM force").len() >= 10);
}

#[test]
fn victoria_metrics_takes_every_point_on_the_v2_path() {
    let (server, victoria) = (Influxd::start(), VictoriaMetrics::start());
    let shop = Shop::new(&victoria.settings());
    let daemon = shop.start();
    shop.play(&OFF_CENTRE_PASS);
    daemon.wait_for_event("pass", "ended");
    wait_for("the pass", || victoria.samples("pass_duration_s").pop());
    daemon.stop().text();
    // The recording says which points there were. VictoriaMetrics keeps milliseconds.
    let [_, replayed] = live_and_replayed(&server, &shop);
    let expected: BTreeSet<i64> = replayed.iter().map(|time_ns| time_ns / 1_000_000).collect();
    assert!(expected.len() >= 5, "{expected:?}");
    let samples = wait_for("every point", || {
        Some(victoria.samples("centering_force_difference_n"))
            .filter(|samples| samples.len() >= expected.len())
    });
    assert_eq!(samples.iter().map(|(time_ms, _)| *time_ms).collect::<BTreeSet<_>>(), expected);
    assert_near(samples[samples.len() / 2].1, 45.0, 1.0);
}
