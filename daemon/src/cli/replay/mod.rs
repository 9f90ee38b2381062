//! `lathewatch replay`: a recording through the same monitor.

mod expect;

use std::{
    mem,
    net::SocketAddr,
    path::PathBuf,
    sync::Arc,
    time::{Duration, Instant},
};

use anyhow::{Context, anyhow, ensure};
use indicatif::{ProgressBar, ProgressStyle};
use lathewatch_analysis::{
    cycle::{CycleOutput, CycleSetup},
    monitor::Output,
};
use lathewatch_config::{Settings, Web};
use tokio::runtime::Runtime;

use self::expect::{Expected, Tolerance};
use super::shell;
use crate::{
    output::influx::{BATCH_POINTS, Encoder, InfluxClient, LineBatch, WriteCounts},
    pipeline::{MonitorHandle, Playback},
    present,
    storage::{Backlog, Store},
    system::{
        clock::TimedOutput,
        signals::{ProcessSignals, SignalRequest},
        worker,
    },
    web,
};

/// How often the progress bar, the page and the database hear of the replay.
const REFRESH: Duration = Duration::from_millis(100);
/// A shorter wait is not worth a trip to the scheduler.
const LEAST_WAIT: Duration = Duration::from_millis(5);

#[derive(Debug, clap::Args)]
pub(super) struct ReplayArgs {
    /// An .mcap file, or a folder of them to play in order
    recording: PathBuf,
    /// Try the job, limits and bands of these settings in place of the recorded ones
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// Play at this many times real time and serve the page, not as fast as possible
    #[arg(long, value_name = "X", value_parser = speed)]
    speed: Option<f64>,
    /// Print each event as a line of JSON
    #[arg(long)]
    json: bool,
    /// Serve the page at this address, and stay after the end until interrupted
    #[arg(long, value_name = "ADDR")]
    listen: Option<SocketAddr>,
    /// Write the points to the InfluxDB of --config, tagged origin=replay
    #[arg(long, requires = "config")]
    send: bool,
    /// Exit with status 1 unless the events agree with these, in the form that --json prints
    #[arg(long, value_name = "FILE")]
    expect: Option<PathBuf>,
    #[command(flatten)]
    tolerance: Tolerance,
}

fn speed(text: &str) -> Result<f64, &'static str> {
    let speed = text.parse().ok().filter(|speed| (0.001..=1e6).contains(speed));
    speed.ok_or("use a number from 0.001 to 1000000")
}

pub(super) fn run(args: ReplayArgs) -> anyhow::Result<()> {
    let settings = args.config.as_deref().map(shell::load_full_settings).transpose()?;
    let expected =
        args.expect.as_deref().map(Expected::read).transpose().map_err(shell::bad_input)?;
    let mut playback =
        Playback::open(&args.recording, settings.clone()).map_err(shell::bad_input)?;
    let settings = Settings {
        machine: playback.setup().machine.clone(),
        job: playback.setup().job.clone(),
        ..settings.map(|full| full.base).unwrap_or_default()
    };
    let mut database = args.send.then(|| Database::new(&settings)).transpose()?;
    let signals = ProcessSignals::catch()?;
    let mut page = ReplayPage::serve(&args, settings, playback.cycle_setup())?;
    let style = ProgressStyle::with_template("{wide_bar} {percent:>3} %  {msg}")?;
    let bar = ProgressBar::new(playback.progress().1).with_style(style);
    let interrupted = |wait| signals.next(wait) == Some(SignalRequest::Stop);

    let (mut events, mut whole) = (Vec::new(), true);
    let (start, mut refresh_at) = (Instant::now(), Duration::ZERO);
    while let Some(step) = playback.next() {
        let now = start.elapsed();
        let due =
            args.speed.and_then(|speed| Duration::try_from_secs_f64(step.played_s / speed).ok());
        let wait = due.unwrap_or_default().saturating_sub(now);
        let refresh = now >= refresh_at;
        if (refresh || wait >= LEAST_WAIT) && interrupted(wait) {
            whole = false;
            break;
        }
        for timed in step.outputs {
            if let CycleOutput::Monitor(Output::Event(event)) = &timed.output {
                bar.suspend(|| shell::print(&present::event::line_as(args.json, event)))?;
                events.extend(expected.is_some().then(|| event.clone()));
            }
            database.as_mut().map_or(Ok(()), |database| database.add(&timed))?;
            if let Some(page) = &page {
                page.history.add(timed);
            }
        }
        if refresh {
            bar.set_position(playback.progress().0);
            bar.set_message(format!("{:.0} s", step.played_s));
            page.iter_mut().for_each(|page| page.show(&playback));
            database.as_mut().map_or(Ok(()), Database::send)?;
            refresh_at = start.elapsed() + REFRESH;
        }
    }
    bar.finish_and_clear();
    database.map_or(Ok(()), Database::finish)?;
    if let Some(expected) = expected {
        ensure!(whole, "interrupted before the events could be compared");
        expected.check(&events, args.tolerance)?;
    }
    if let Some(page) = page.as_mut().filter(|_| whole && args.listen.is_some()) {
        page.show(&playback);
        tracing::info!("the replay has ended; the page stays until Ctrl-C");
        while !interrupted(Duration::MAX) {}
    }
    Ok(())
}

/// The page, with a history in memory.
struct ReplayPage {
    handle: MonitorHandle,
    history: Backlog,
}

impl ReplayPage {
    /// A replay that is over in a moment has no use for one, unless it is asked for.
    fn serve(
        args: &ReplayArgs,
        settings: Settings,
        cycle: &CycleSetup,
    ) -> anyhow::Result<Option<Self>> {
        if args.speed.is_none() && args.listen.is_none() {
            return Ok(None);
        }
        let web =
            Web { listen: args.listen.unwrap_or(settings.web.listen), ..settings.web.clone() };
        let store = Arc::new(Store::in_memory()?);
        store.set_taught_now(&cycle.learned);
        let handle = MonitorHandle::for_replay(settings, Arc::clone(&store));
        match web::serve(&web, handle.clone()) {
            Ok(_) => Ok(Some(Self { handle, history: Backlog::new(store, u32::MAX) })),
            Err(cause) if args.listen.is_some() => Err(cause),
            Err(cause) => {
                tracing::warn!("replaying without the page: {cause:#}; --listen moves it");
                Ok(None)
            }
        }
    }

    fn show(&mut self, playback: &Playback) {
        self.history.save();
        self.handle.publish(playback.status());
    }
}

/// Sends without an outbox: if the server fails, the replay can simply be run again.
struct Database {
    client: InfluxClient,
    runtime: Runtime,
    encoder: Encoder,
    lines: LineBatch,
    total: WriteCounts,
}

impl Database {
    fn new(settings: &Settings) -> anyhow::Result<Self> {
        let missing = || anyhow!("--send needs an [influxdb] table in the settings");
        let client = settings.influxdb.as_ref().ok_or_else(missing).and_then(InfluxClient::new);
        Ok(Self {
            client: client.map_err(shell::bad_input)?,
            runtime: worker::runtime()?,
            encoder: Encoder::replayed(&settings.machine.name),
            lines: LineBatch::default(),
            total: WriteCounts::default(),
        })
    }

    fn add(&mut self, timed: &TimedOutput) -> anyhow::Result<()> {
        self.encoder.encode(timed, &mut self.lines);
        if self.lines.count >= BATCH_POINTS { self.send() } else { Ok(()) }
    }

    fn send(&mut self) -> anyhow::Result<()> {
        let lines = mem::take(&mut self.lines);
        if lines.count > 0 {
            let counts = self.runtime.block_on(self.client.deliver(&lines.text));
            let counts = counts.with_context(|| format!("after {} points", self.total.accepted))?;
            self.total.accepted += counts.accepted;
            self.total.rejected += counts.rejected;
            self.total.reason = counts.reason.or(self.total.reason.take());
        }
        Ok(())
    }

    fn finish(mut self) -> anyhow::Result<()> {
        self.send()?;
        let WriteCounts { accepted, rejected, reason, .. } = self.total;
        tracing::info!("sent {accepted} points, tagged origin=replay");
        reason.map_or(Ok(()), |reason| Err(anyhow!("{rejected} points were rejected: {reason}")))
    }
}
