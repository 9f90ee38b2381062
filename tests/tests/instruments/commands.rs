//! `check`, `ports` and `run` through the real binary.

use std::{
    f32::consts::TAU,
    fs,
    time::{Duration, Instant},
};

use lathewatch_config::Frames;
use lathewatch_simulator::instrument::VirtualPort;
use lathewatch_tests::binary::{Outcome, Running, assert_near, lathewatch, select};
use serde_json::Value;

use crate::{Bench, FORCES, PATIENT, driver::Driver, steady};

const JOB: &str = include_str!("../../job.toml");

fn start(bench: &Bench, args: &[&str]) -> Running {
    Running::start(lathewatch(args).arg("--config").arg(&bench.config))
}

/// Two tools at the real pace of 2 kHz, in a sound cut while `force_n` is not zero.
struct Feed {
    port: VirtualPort,
    started: Instant,
    frames: u64,
    force_n: f32,
}

impl Feed {
    fn on(port: VirtualPort) -> Self {
        Self { port, started: Instant::now(), frames: 0, force_n: 0.0 }
    }

    fn tick(&mut self) {
        let due = (self.started.elapsed().as_secs_f64() * 2000.0) as u64;
        let mut block = Frames::new(2);
        for frame in self.frames..due {
            let hum = 0.2 * (TAU * (frame % 40) as f32 / 40.0).sin();
            block.push(&[self.force_n + hum, 1.05 * self.force_n - hum], 0);
        }
        self.frames = due;
        self.port.send(&block);
    }

    fn play(&mut self, running: &Running, seconds: f64) {
        let end = self.started.elapsed() + Duration::from_secs_f64(seconds);
        running.wait_until("the signal to play", |_| {
            let is_over = self.started.elapsed() >= end;
            self.tick();
            is_over.then_some(())
        });
    }

    fn play_until(&mut self, running: &Running, kind: &str, state: &str, count: usize) {
        running.wait_until(&format!("{kind} {state}"), |running| {
            self.tick();
            (select(&running.events(), kind, state).len() >= count).then_some(())
        });
    }
}

/// User and system time so far.
fn cpu_s(running: &Running) -> f64 {
    let stat = fs::read_to_string(format!("/proc/{}/stat", running.id())).expect("it is running");
    let fields = stat.rsplit(')').next().expect("a command name").split_whitespace();
    fields.skip(11).take(2).map(|ticks| ticks.parse::<f64>().expect("ticks") / 100.0).sum()
}

#[test]
fn unplugging_in_a_cut_idles_resumes_and_raises_no_process_alarm() {
    let bench = Bench::new(&format!("protocol = 'gsv8'\n{PATIENT}\n{FORCES}{JOB}"));
    let (mut feed, running) = (Feed::on(bench.plug()), start(&bench, &["run", "--json"]));
    feed.play_until(&running, "instrument", "connected", 1);
    feed.play(&running, 1.0);
    feed.force_n = 100.0;
    feed.play_until(&running, "pass", "started", 1);
    feed.play(&running, 1.0);

    feed.port.unplug();
    feed.play_until(&running, "instrument", "lost", 1);
    let before_s = cpu_s(&running);
    feed.play(&running, 2.0);
    assert!(cpu_s(&running) - before_s < 0.2, "it spins on the dead port");

    feed.port.plug().unwrap();
    feed.play_until(&running, "instrument", "connected", 2);
    feed.play(&running, 1.5);
    let events = running.stop().events();
    assert_eq!(select(&events, "instrument", "lost").len(), 1, "{events:#?}");
    assert!(events.iter().all(|event| event["state"] != "raised"), "{events:#?}");
    feed.port.service();
    assert!(!feed.port.device().is_streaming());
}

#[test]
fn run_names_a_missing_or_busy_port_and_keeps_trying() {
    let bench = Bench::new(&format!("protocol = 'text'\nrate_hz = 2000\n{PATIENT}\n{FORCES}{JOB}"));
    let running = start(&bench, &["run", "--json"]);
    let wait_for_cause =
        |words: &str| running.wait_until(words, |run| run.stdout().contains(words).then_some(()));
    let port = bench.instrument.port.display();
    wait_for_cause(&format!("{port}: the port does not exist"));

    // Another program holds the adapter by the time that its name appears.
    let mut other = bench.instrument.clone();
    other.port.set_extension("other");
    let port = VirtualPort::open(&other, &other.port).unwrap();
    let (mut feed, holder) = (Feed::on(port), Driver::start(&other));
    holder.wait_for_state("connected", || feed.tick());
    std::os::unix::fs::symlink(&other.port, &bench.instrument.port).unwrap();
    wait_for_cause("the port is busy");

    holder.stop();
    feed.play_until(&running, "instrument", "connected", 1);
    assert_eq!(select(&running.stop().events(), "instrument", "lost").len(), 2);
}

#[test]
fn check_opens_no_port() {
    let bench = Bench::new(&format!("protocol = 'gsv8'\n{FORCES}"));
    let mut port = bench.plug();
    let verdict = start(&bench, &["check", "--json"]).wait().json();
    port.service();
    assert_eq!((&verdict["ok"], port.device().commands()), (&Value::Bool(true), 0));
    assert_near(verdict["instruments"][0]["bandwidth_hz"].clone(), 1000.0, 0.0);
}

#[test]
fn check_refuses_a_baud_rate_that_cannot_carry_the_stream() {
    let bench = Bench::new(&format!("protocol = 'text'\nrate_hz = 2000\nbaud = 921600\n{FORCES}"));
    let text = fs::read_to_string(&bench.config).unwrap();
    fs::write(&bench.config, text.replace("921600", "115200")).unwrap();
    start(&bench, &["check"]).wait().assert_refused(&["instrument[0].baud", "280000"]);
}

#[test]
fn a_probe_shows_values_and_finds_a_wrong_rate() {
    let bench = Bench::new(&format!("protocol = 'text'\nrate_hz = 2000\n{PATIENT}\n{FORCES}"));
    let (mut port, running) = (bench.plug(), start(&bench, &["check", "--probe", "--json"]));
    // At most four frames in ten milliseconds.
    let verdict: Value = running.wait_until("the verdict", |running| {
        port.send(&steady(&[12.5, -3.0]));
        serde_json::from_str(&running.stdout()).ok()
    });
    let probe = &verdict["instruments"][0]["probe"];
    assert_near(probe["channels"][0]["mean"].clone(), 12.5, 0.0);
    assert_near(probe["channels"][1]["max"].clone(), -3.0, 0.0);
    let outcome = running.wait();
    assert_eq!(outcome.status.code(), Some(1));
    assert!(outcome.stderr.contains("not 2000; change `rate_hz`"), "{}", outcome.stderr);
}

#[test]
fn a_probe_passes_a_tester_that_answers_and_fails_a_missing_one() {
    let bench = Bench::new("protocol = 'surftest'");
    let missing = start(&bench, &["check", "--probe"]).wait();
    assert_eq!(missing.status.code(), Some(1));
    assert!(missing.stderr.contains("does not exist"), "{}", missing.stderr);

    let (mut port, running) = (bench.plug(), start(&bench, &["check", "--probe", "--seconds=1"]));
    running.wait_until("the verdict", |running| {
        port.service();
        running.stdout().contains("surftest on").then_some(())
    });
    assert!(running.wait().text().contains("connected, and waiting"));
}

#[test]
fn ports_lists_what_there_is_even_if_nothing() {
    assert!(Outcome::of(&mut lathewatch(["ports", "--json"])).json()["ports"].is_array());
}
