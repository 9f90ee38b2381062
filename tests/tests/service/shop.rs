//! A scratch folder with settings, and instruments that stream plain steps of force at the real
//! pace. The steps are counted in samples, so a busy machine delays them and does not move them.

use std::{
    collections::VecDeque,
    fs,
    path::PathBuf,
    process::Command,
    sync::{Arc, Mutex, MutexGuard, Weak},
    thread,
    time::{Duration, Instant},
};

use lathewatch_config::{Component, Frames, Instrument, Settings, Side, Signal};
use lathewatch_simulator::instrument::VirtualPort;
use lathewatch_tests::{
    binary::{self, Outcome, Running, lathewatch, select, wait_for},
    browser::Client,
};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use serde_json::Value;
use tempfile::TempDir;

/// `DIR` stands for the scratch folder. Keys that follow this text belong to `[storage]`.
pub(crate) const SETTINGS: &str = concat!(
    r#"
[machine]
name = "lathe-1"

[web]
listen = "127.0.0.1:0"

[[instrument]]
name = "dynamometer"
protocol = "text"
port = "DIR/dynamometer"
baud = 921600
rate_hz = 1000
silence_s = 0
channels = [{ signal = "front.radial", unit = "N" }, { signal = "rear.radial", unit = "N" }]
"#,
    include_str!("../../job.toml"),
    r#"
[storage]
dir = "DIR/state"
"#
);

/// What the lathe does for a number of seconds.
#[derive(Clone, Copy)]
pub(crate) enum Act {
    Idle(f64),
    /// And the rear tool's force less the front one's.
    Cut(f64, f64),
}

/// A pass whose centering alarm is raised, and the pause after it.
pub(crate) const OFF_CENTRE_PASS: [Act; 3] = [Act::Idle(0.6), Act::Cut(1.5, 45.0), Act::Idle(0.6)];
pub(crate) const FRONT_N: f64 = 80.0;

pub(crate) struct Shop {
    dir: TempDir,
    lathe: Arc<Mutex<Lathe>>,
}

pub(crate) struct Lathe {
    pub(crate) ports: Vec<(Instrument, VirtualPort)>,
    pub(crate) rpm: f64,
    /// The last one goes on for ever.
    acts: VecDeque<Act>,
    act_began_s: f64,
    now_s: f64,
    noise: Xoshiro256PlusPlus,
}

impl Shop {
    /// [`SETTINGS`], followed by `more`.
    pub(crate) fn new(more: &str) -> Self {
        Self::with_settings(&format!("{SETTINGS}{more}"))
    }

    pub(crate) fn with_settings(text: &str) -> Self {
        let lathe = Lathe {
            ports: Vec::new(),
            rpm: 1400.0,
            acts: [Act::Idle(0.0)].into(),
            act_began_s: 0.0,
            now_s: 0.0,
            noise: Xoshiro256PlusPlus::seed_from_u64(1),
        };
        let shop = Self { dir: tempfile::tempdir().unwrap(), lathe: Arc::new(lathe.into()) };
        let text = shop.write_settings(text);
        let open = |instrument: Instrument| {
            let port = VirtualPort::open(&instrument, &instrument.port).unwrap();
            (instrument, port)
        };
        let settings = Settings::parse(&text, "the test").unwrap().0;
        shop.lathe().ports = settings.instruments.into_iter().map(open).collect();
        let lathe = Arc::downgrade(&shop.lathe);
        thread::spawn(move || keep_pace(&lathe));
        shop
    }

    pub(crate) fn write_settings(&self, text: &str) -> String {
        let text = text.replace("DIR", self.dir.path().to_str().unwrap());
        fs::write(self.path("lathe.toml"), &text).unwrap();
        text
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.dir.path().join(name)
    }

    pub(crate) fn lathe(&self) -> MutexGuard<'_, Lathe> {
        self.lathe.lock().unwrap()
    }

    /// The binary, in the scratch folder.
    pub(crate) fn command(&self, args: &str) -> Command {
        let mut command = lathewatch(args.split(' '));
        command.current_dir(self.dir.path());
        command
    }

    pub(crate) fn run(&self) -> Command {
        self.command("run --config lathe.toml --json")
    }

    /// The binary behind a shell that runs `prelude` first and keeps its process id.
    pub(crate) fn run_after(&self, prelude: &str) -> Command {
        let mut shell = Command::new("sh");
        shell.arg("-c").arg(format!("{prelude}; exec \"$0\" run --config lathe.toml --json"));
        for (name, _) in self.run().get_envs() {
            shell.env_remove(name);
        }
        shell.arg(binary::path()).current_dir(self.path(""));
        shell
    }

    /// The daemon, once it hears the dynamometer.
    pub(crate) fn start(&self) -> Running {
        started(&mut self.run())
    }

    pub(crate) fn outcome(&self, args: &str) -> Outcome {
        Outcome::of(&mut self.command(args))
    }

    /// Returns once the last act has had its time; that act then goes on.
    pub(crate) fn play(&self, acts: &[Act]) {
        let mut lathe = self.lathe();
        (lathe.acts, lathe.act_began_s) = (acts.iter().copied().collect(), lathe.now_s);
        let end_s = lathe.now_s + acts.iter().map(|act| act.seconds()).sum::<f64>();
        drop(lathe);
        wait_for("the acts to be played", || (self.lathe().now_s >= end_s).then_some(()));
    }

    pub(crate) fn recordings(&self) -> Vec<PathBuf> {
        let entries = fs::read_dir(self.path("state/recordings")).unwrap();
        let mut paths: Vec<_> = entries.map(|entry| entry.unwrap().path()).collect();
        paths.sort();
        paths
    }
}

impl Act {
    fn seconds(self) -> f64 {
        let (Self::Idle(seconds) | Self::Cut(seconds, _)) = self;
        seconds
    }
}

fn keep_pace(lathe: &Weak<Mutex<Lathe>>) {
    const STEP_S: f64 = 0.01;
    let start = Instant::now();
    while let Some(lathe) = lathe.upgrade() {
        let mut lathe = lathe.lock().unwrap();
        while lathe.now_s + STEP_S <= start.elapsed().as_secs_f64() {
            lathe.step(STEP_S);
        }
        drop(lathe);
        thread::sleep(Duration::from_secs_f64(STEP_S / 2.0));
    }
}

impl Lathe {
    fn step(&mut self, step_s: f64) {
        if self.acts.len() > 1 && self.now_s - self.act_began_s >= self.acts[0].seconds() - 1e-6 {
            self.acts.pop_front();
            self.act_began_s = self.now_s;
        }
        self.now_s += step_s;
        for (instrument, port) in &mut self.ports {
            let source = instrument.source();
            let mut frames = Frames::new(source.signals.len());
            for _ in 0..(source.rate_hz * step_s).round() as usize {
                frames.values.extend(source.signals.iter().map(|signal| {
                    let level = match (signal, self.acts[0]) {
                        (Signal::Force(Side::Front, Component::Radial), Act::Cut(..)) => FRONT_N,
                        (Signal::Force(..), Act::Cut(_, difference_n)) => FRONT_N + difference_n,
                        (Signal::Rpm, _) => self.rpm,
                        _ => 0.0,
                    };
                    (level + self.noise.random_range(-0.5..0.5)) as f32
                }));
            }
            if frames.is_empty() { port.service() } else { port.send(&frames) }
        }
    }
}

pub(crate) fn started(run: &mut Command) -> Running {
    let daemon = Running::start(run);
    daemon.wait_until("the dynamometer", |daemon| {
        let events = daemon.events();
        let connected = select(&events, "instrument", "connected");
        connected.iter().any(|event| event["name"] == "dynamometer").then_some(())
    });
    daemon
}

pub(crate) fn get(daemon: &Running, path: &str) -> Value {
    Client::of(daemon).get(&format!("/api/{path}"))
}

/// The status and the body of the answer.
pub(crate) fn post(daemon: &Running, path: &str) -> (u16, String) {
    let answer = Client::of(daemon).send("POST", &format!("/api/{path}"), &[], "");
    (answer.status, answer.body)
}
