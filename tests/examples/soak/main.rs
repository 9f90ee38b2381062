//! Runs the real daemon for half an hour among unplugged cables, database outages and browsers,
//! and then goes through its accounts. See docs/soundness.md.

mod audit;
mod browsers;
mod database;
mod shop;
mod usage;

use std::{
    env, fs,
    process::ExitCode,
    sync::atomic::{AtomicBool, Ordering::Relaxed},
    thread,
    time::{Duration, Instant},
};

use anyhow::{Context, bail};
use lathewatch_config::Settings;
use lathewatch_tests::{
    binary::{Running, lathewatch, wait_for},
    browser::Client,
    influx::Influxd,
};

use self::{audit::Audit, shop::Shop, usage::Usage};

const USAGE: &str = "usage: soak [--minutes 1..1440] [--seed N]";

/// The run ends with this long free of trouble, so that every outage is over and has been counted.
const CALM: Duration = Duration::from_secs(15);
/// Short, so that the daemon has to drop many browsers.
const CLIENT_TIMEOUT: Duration = Duration::from_secs(5);

/// When the troublemakers must stop.
struct Schedule {
    calm_from: Instant,
    aborted: AtomicBool,
}

impl Schedule {
    fn is_stormy(&self) -> bool {
        Instant::now() < self.calm_from && !self.is_aborted()
    }

    fn abort(&self) {
        self.aborted.store(true, Relaxed);
    }

    fn is_aborted(&self) -> bool {
        self.aborted.load(Relaxed)
    }

    /// Waits, but not into the calm. Returns whether there is time for more trouble.
    fn pause(&self, seconds: f64) -> bool {
        let until = Instant::now() + Duration::from_secs_f64(seconds);
        while self.is_stormy() && Instant::now() < until {
            thread::sleep(Duration::from_millis(100));
        }
        self.is_stormy()
    }
}

fn main() -> anyhow::Result<ExitCode> {
    let (minutes, seed) = arguments().context(USAGE)?;
    let dir =
        tempfile::Builder::new().prefix("lathewatch-soak-").disable_cleanup(true).tempdir()?;
    let dir = dir.path();
    println!("Soaking for {minutes} min in {}, which is kept if a check fails.", dir.display());

    let mut server = Influxd::start();
    let text = format!(
        "{}\n[storage]\ndir = '{}'\nrotate_after_s = 30\nmax_recordings_mb = 50\n\
         [web]\nlisten = '127.0.0.1:0'\nclient_timeout_s = {}\n{}",
        shop::SETTINGS.replace("DIR", &dir.display().to_string()),
        dir.join("state").display(),
        CLIENT_TIMEOUT.as_secs(),
        server.settings(),
    );
    fs::write(dir.join("lathe.toml"), &text)?;
    let mut shop = Shop::open(&Settings::parse(&text, "the soak's settings")?.0, seed)?;
    let daemon =
        Running::start(lathewatch(["run", "--json", "--config", "lathe.toml"]).current_dir(dir));
    let page = Client::of(&daemon);

    let end = Instant::now() + Duration::from_secs_f64(60.0 * minutes);
    let schedule = Schedule { calm_from: end - CALM, aborted: AtomicBool::new(false) };
    let (usage, outages, visits) = thread::scope(|scope| {
        let usage = scope.spawn(|| usage::watch(daemon.id(), &schedule));
        let outages = scope.spawn(|| database::disturb(&mut server, &schedule, seed));
        let visits = scope.spawn(|| browsers::visit(&page, &schedule, seed));
        let played = shop.play(&schedule, end);
        schedule.abort();
        played.map(|()| (usage.join(), outages.join(), visits.join()))
    })?;
    let files_left = Usage::of(daemon.id()).map(|usage| usage.files);

    let mut audit = Audit::default();
    if files_left.is_some() {
        wait_for("the outbox to drain", || {
            shop.keep_pace();
            let database = &page.get("/api/status?curves=false")["database"];
            (database["waiting"] == 0).then_some(())
        });
    }
    let cables = shop.fall_silent();
    let outcome = daemon.stop();
    fs::write(dir.join("events.jsonl"), &outcome.stdout)?;
    fs::write(dir.join("log"), &outcome.stderr)?;
    let (Ok(usage), Ok(outages), Ok(visits), true) =
        (usage, outages, visits, outcome.status.success())
    else {
        bail!("the daemon or its surroundings failed; it ended with {}", outcome.status);
    };

    let events = outcome.events();
    audit.samples(&cables, &events, &server);
    audit.alarms(&events, shop.parts());
    audit.database(&server, &events, outages);
    audit.browsers(&visits);
    audit.usage(&usage, files_left);
    if audit.has_failed() {
        return Ok(ExitCode::FAILURE);
    }
    fs::remove_dir_all(dir)?;
    Ok(ExitCode::SUCCESS)
}

fn arguments() -> anyhow::Result<(f64, u64)> {
    let (mut minutes, mut seed) = (30.0, 0);
    let mut args = env::args().skip(1);
    while let Some(flag) = args.next() {
        match (flag.as_str(), args.next()) {
            ("--minutes", Some(value)) => minutes = value.parse()?,
            ("--seed", Some(value)) => seed = value.parse()?,
            _ => bail!("`{flag}` is unknown or has no value"),
        }
    }
    anyhow::ensure!((1.0..=1440.0).contains(&minutes), "{minutes} minutes is out of range");
    Ok((minutes, seed))
}
