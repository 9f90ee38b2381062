//! The service with recording and InfluxDB on, fed through ptys at the real pace.

use std::{
    fs::{self, File},
    io::{BufRead, BufReader},
    path::{Path, PathBuf},
    process::{Child, Stdio},
    sync::mpsc,
    thread,
    time::{Duration, Instant},
};

use anyhow::{Context, ensure};
use lathewatch_config::{Frames, Settings, Signal};
use lathewatch_simulator::instrument::VirtualPort;
use lathewatch_tests::{
    binary::{lathewatch, wait_for},
    influx::Influxd,
    workload,
};
use nix::{
    sys::signal::{SIGTERM, kill},
    unistd::Pid,
};
use serde_json::Value;

use crate::cost::MB_PER_KIB;

/// A USB port delivers every millisecond. Fewer and larger writes would flatter the daemon.
const WRITE_EVERY: Duration = Duration::from_millis(1);
/// The unit of /proc/PID/stat, on every architecture in use.
const JIFFY_S: f64 = 0.01;

/// The table of one instrument, in the folder `dir`.
pub(crate) fn instrument(dir: &Path, protocol: &str, rate_hz: u32, signals: &[Signal]) -> String {
    // A digitiser reads volts.
    let scale = if protocol == "dataq" { ", scale = 10" } else { "" };
    let channel = |signal| format!("{{ signal = '{signal}'{scale} }}");
    let channels = signals.iter().map(channel).collect::<Vec<_>>().join(", ");
    format!(
        "[[instrument]]\nname = '{protocol}'\nprotocol = '{protocol}'\nport = {:?}\n\
         rate_hz = {rate_hz}\nchannels = [{channels}]\n",
        dir.join(protocol)
    )
}

pub(crate) struct Daemon {
    process: Child,
    feeds: Vec<Feed>,
    database: Influxd,
    lines: mpsc::Receiver<(Instant, String)>,
    log: PathBuf,
}

/// One instrument, which plays the workload round and round.
struct Feed {
    name: String,
    rate_hz: f64,
    port: VirtualPort,
    cycle: Frames,
    played: usize,
}

/// What a run cost, and what came of it.
pub(crate) struct Account {
    pub(crate) cpu_percent: f64,
    pub(crate) peak_mb: f64,
    /// Frames that were played and not analysed, or that the daemon counts as lost.
    pub(crate) lost: usize,
    /// A pty holds the sender back where a real line would lose bytes. This is the most it did.
    pub(crate) backlog_bytes: usize,
    /// With the time at which each was read from the daemon's stdout.
    pub(crate) events: Vec<(Instant, Value)>,
}

impl Daemon {
    /// `more` follows the job's limits in the settings, and holds the instruments.
    pub(crate) fn start(dir: &Path, more: &str) -> anyhow::Result<Self> {
        let database = Influxd::start();
        let text = format!(
            "storage.dir = {dir:?}\nweb.listen = '127.0.0.1:0'\n{}{}{more}",
            database.settings(),
            workload::job("feed-division"),
        );
        let (config, log) = (dir.join("lathe.toml"), dir.join("log"));
        fs::write(&config, &text)?;
        let mut feeds = Vec::new();
        for instrument in Settings::parse(&text, "the workload")?.0.instruments {
            let source = instrument.source();
            feeds.push(Feed {
                port: VirtualPort::open(&instrument, &instrument.port)?,
                cycle: workload::cycle(&source.signals, source.rate_hz),
                name: source.name,
                rate_hz: source.rate_hz,
                played: 0,
            });
        }
        let mut process = lathewatch(["run", "--json", "--config"])
            .arg(config)
            .stdout(Stdio::piped())
            .stderr(File::create(&log)?)
            .spawn()?;
        let stdout = BufReader::new(process.stdout.take().context("stdout is piped")?);
        let (heard, lines) = mpsc::channel();
        thread::spawn(move || {
            let mut lines = stdout.lines().map_while(Result::ok);
            lines.try_for_each(|line| heard.send((Instant::now(), line)))
        });
        let mut daemon = Self { process, feeds, database, lines, log };
        // Some devices stream at once, and are stopped and started again by their driver.
        daemon.serve_until("the drivers to start", 50, VirtualPort::is_streaming);
        Ok(daemon)
    }

    /// Plays for this long, and stops. `tamper` sees each block of the first instrument just before
    /// it is written, with the time in the run.
    pub(crate) fn play(
        mut self,
        seconds: f64,
        mut tamper: impl FnMut(f64, &mut Frames),
    ) -> anyhow::Result<Account> {
        let (start, cpu_before_s) = (Instant::now(), self.cpu_s()?);
        let mut backlog_bytes = 0;
        for write in 1..=(seconds / WRITE_EVERY.as_secs_f64()).round() as u32 {
            let due = WRITE_EVERY * write;
            thread::sleep(due.saturating_sub(start.elapsed()));
            for (index, feed) in self.feeds.iter_mut().enumerate() {
                let mut block = feed.take_until(due.as_secs_f64());
                if index == 0 {
                    tamper(due.as_secs_f64(), &mut block);
                }
                feed.port.send(&block);
                backlog_bytes = backlog_bytes.max(feed.port.backlog_bytes());
            }
        }
        let cpu_percent = 100.0 * (self.cpu_s()? - cpu_before_s) / start.elapsed().as_secs_f64();
        self.serve_until("the last bytes", 5, |port| port.backlog_bytes() == 0);
        let peak_mb = self.peak_mb()?;
        kill(Pid::from_raw(self.process.id() as i32), SIGTERM)?;
        let (status, log) = (self.process.wait()?, fs::read_to_string(&self.log)?);
        ensure!(status.success(), "{status}: {log}");
        ensure!(!log.contains("recording has stopped"), "{log}");
        ensure!(!self.database.query("SELECT * FROM force LIMIT 1").is_empty(), "no points: {log}");

        let lost = self.feeds.iter().map(|feed| feed.lost(&log)).sum::<Option<_>>();
        let lost = lost.with_context(|| format!("the log gives no count of samples: {log}"))?;
        let event = |(time, line): (_, String)| serde_json::from_str(&line).map(|it| (time, it));
        let events = self.lines.iter().map(event).collect::<Result<_, _>>()?;
        Ok(Account { cpu_percent, peak_mb, lost, backlog_bytes, events })
    }

    /// Serves the ports until all have been `ready` at so many `looks` in a row.
    fn serve_until(&mut self, what: &str, looks: u32, ready: fn(&VirtualPort) -> bool) {
        let mut streak = 0;
        wait_for(what, || {
            self.feeds.iter_mut().for_each(|feed| feed.port.service());
            streak = if self.feeds.iter().all(|feed| ready(&feed.port)) { streak + 1 } else { 0 };
            (streak >= looks).then_some(())
        });
    }

    /// Of all threads, in the kernel and out of it.
    fn cpu_s(&self) -> anyhow::Result<f64> {
        let stat = fs::read_to_string(format!("/proc/{}/stat", self.process.id()))?;
        let jiffies = stat.split(' ').skip(13).take(2).map(str::parse::<f64>);
        Ok(jiffies.sum::<Result<f64, _>>()? * JIFFY_S)
    }

    fn peak_mb(&self) -> anyhow::Result<f64> {
        let status = fs::read_to_string(format!("/proc/{}/status", self.process.id()))?;
        let peak_kib = status.split_whitespace().skip_while(|word| *word != "VmHWM:").nth(1);
        Ok(peak_kib.context("the daemon has ended")?.parse::<f64>()? * MB_PER_KIB)
    }
}

impl Drop for Daemon {
    fn drop(&mut self) {
        // Both fail only if it has ended already.
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

impl Feed {
    fn take_until(&mut self, t_s: f64) -> Frames {
        let mut block = Frames::new(self.cycle.channels);
        while self.played < (t_s * self.rate_hz).round() as usize {
            let first = self.played % self.cycle.len() * block.channels;
            block.values.extend(&self.cycle.values[first..first + block.channels]);
            self.played += 1;
        }
        block
    }

    /// From the daemon's last words: `NAME: 600000 samples analysed; lost: 12 silence, 3 garbage`.
    fn lost(&self, log: &str) -> Option<usize> {
        let (analysed, lost) = log.lines().find_map(|line| {
            line.split_once(&format!("{}: ", self.name))?.1.split_once(" samples analysed; lost: ")
        })?;
        let counted = lost.split(' ').flat_map(str::parse::<usize>).sum();
        Some(self.played.abs_diff(analysed.parse().ok()?).max(counted))
    }
}
