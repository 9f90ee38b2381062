//! A daemon whose dynamometer shows whatever the test sets.

use std::{
    f64::consts::TAU,
    fs,
    path::PathBuf,
    sync::{Arc, Mutex},
    thread,
    time::{Duration, Instant},
};

use lathewatch_config::{Frames, Settings};
use lathewatch_simulator::instrument::VirtualPort;
use lathewatch_tests::{
    binary::{Running, lathewatch, select, wait_for},
    browser::{Answer, Client},
};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use serde_json::Value;
use tempfile::TempDir;

const RATE_HZ: f64 = 1000.0;

/// The reference job, with the published cutting stiffness.
pub(crate) const JOB: &str =
    concat!(include_str!("../../job.toml"), "tool.cutting_stiffness_n_per_mm = 110\n");

/// Between the seventh and eighth orders of the job's speed.
const CHATTER_HZ: f64 = 175.0;

/// The radial forces, front and rear, and the amplitude of their chatter. Without them the
/// dynamometer is unplugged.
type Dial = Mutex<Option<([f32; 2], f64)>>;

pub(crate) struct Bench {
    pub(crate) daemon: Running,
    pub(crate) client: Client,
    pub(crate) config: PathBuf,
    forces_n: Arc<Dial>,
    pub(crate) dir: TempDir,
}

impl Bench {
    /// `more` continues the `[web]` table, and may begin others.
    pub(crate) fn start(more: &str) -> Self {
        let dir = TempDir::new().expect("a folder");
        let (config, link) = (dir.path().join("lathe.toml"), dir.path().join("port"));
        let text = format!(
            r#"
            storage.dir = {:?}
            [[instrument]]
            name = "dynamometer"
            protocol = "text"
            port = {link:?}
            baud = 921600
            rate_hz = {RATE_HZ}
            channels = [{{ signal = "front.radial" }}, {{ signal = "rear.radial" }}]
            [web]
            listen = "127.0.0.1:0"
            {more}"#,
            dir.path().join("state"),
        );
        fs::write(&config, &text).expect("the settings are written");
        let (settings, _) = Settings::parse(&text, "bench").expect("sound settings");
        let port = VirtualPort::open(&settings.instruments[0], &link).expect("a pty");
        let forces_n = Arc::new(Mutex::new(Some(([0.0; 2], 0.0))));
        let shown = Arc::clone(&forces_n);
        thread::spawn(move || stream(port, &shown));

        let daemon = Running::start(lathewatch(["run", "--json", "--config"]).arg(&config));
        Self { client: Client::of(&daemon), daemon, config, forces_n, dir }
    }

    pub(crate) fn view(&self) -> Value {
        self.client.get("/api/status")["view"].take()
    }

    pub(crate) fn post(&self, path: &str, body: &str) -> Answer {
        self.client.send("POST", path, &[], body)
    }

    /// Lets this much of the samples' own time pass.
    pub(crate) fn run_for(&self, seconds: f64) {
        let now_s = || self.view()["t_s"].as_f64().expect("a time");
        let until_s = now_s() + seconds;
        wait_for("time to pass", || {
            thread::sleep(Duration::from_millis(100));
            (now_s() >= until_s).then_some(())
        });
    }

    /// Starts a cut with these forces, and waits until the monitor has found it.
    pub(crate) fn cut(&self, forces_n: [f32; 2], chatter_n: f64) {
        self.daemon.wait_for_event("instrument", "connected");
        self.run_for(1.5);
        self.set_forces(Some((forces_n, chatter_n)));
        wait_for("the cut", || (self.view()["cutting"] == true).then_some(()));
    }

    /// The status, once it has this `state`.
    pub(crate) fn wait_for_state(&self, state: &str) -> Value {
        self.daemon.wait_until(&format!("the state {state}"), |_| {
            Some(self.client.get("/api/status?curves=false")).filter(|it| it["state"] == state)
        })
    }

    /// Starts a cut in which the rear tool is the heavier by 40 N, and waits for its alarm.
    pub(crate) fn cut_off_centre(&self) {
        self.cut([30.0, 70.0], 0.0);
        self.daemon.wait_for_event("centering", "raised");
    }

    /// Waits until the pass is in the history, and gives it.
    pub(crate) fn end_cut(&self) -> Value {
        self.run_for(2.0);
        let number = self.view()["pass"].take();
        self.set_forces(Some(([0.0; 2], 0.0)));
        wait_for("the pass", || {
            let newest = self.client.get("/api/passes").get(0).cloned();
            newest.filter(|pass| pass["summary"]["number"] == number)
        })
    }

    /// The commands that the monitor has carried out, by its own account.
    pub(crate) fn wait_for_commands(&self, names: &[&str]) {
        self.daemon.wait_until("the commands", |daemon| {
            let events = daemon.events();
            let done = select(&events, "command", "done");
            done.iter().map(|event| &event["command"]).eq(names).then_some(())
        });
    }

    pub(crate) fn unplug(&self) {
        self.set_forces(None);
    }

    pub(crate) fn set_forces(&self, forces_n: Option<([f32; 2], f64)>) {
        *self.forces_n.lock().expect("no holder panics") = forces_n;
    }
}

/// Runs until the bench has gone.
fn stream(mut port: VirtualPort, forces_n: &Arc<Dial>) {
    let mut noise = Xoshiro256PlusPlus::seed_from_u64(1);
    let (start, mut sent) = (Instant::now(), 0.0);
    while Arc::strong_count(forces_n) > 1 {
        let Some((means, chatter_n)) = *forces_n.lock().expect("no holder panics") else { return };
        let mut frames = Frames::new(means.len());
        while sent < start.elapsed().as_secs_f64() * RATE_HZ {
            let swing_n = (chatter_n * (TAU * CHATTER_HZ * sent / RATE_HZ).sin()) as f32;
            frames.push(&means.map(|mean| mean + swing_n + noise.random_range(-0.3..0.3)), 0);
            sent += 1.0;
        }
        port.send(&frames);
        thread::sleep(Duration::from_millis(10));
    }
}
