//! `lathewatch demo`: the virtual lathe on ptys, and the whole service reading it.

use std::{
    fs,
    net::{SocketAddr, TcpListener},
    path::PathBuf,
    time::{Duration, Instant},
};

use anyhow::{Context, anyhow};
use lathewatch_analysis::monitor::Command;
use lathewatch_config::{FullSettings, Job, Settings, Web};
use lathewatch_simulator::lathe::{Bench, Chapter, Happening, Scenario, story};

use super::{
    demo_cnc, shell,
    simulate::{open_bench, scratch_folder},
    start,
    virtual_cnc::VirtualCnc,
};
use crate::{pipeline::MonitorHandle, system::signals::ProcessSignals};

/// The next part waits for the tester's result, but not for ever.
const MEASURE_WITHIN: Duration = Duration::from_secs(30);

#[derive(Debug, clap::Args)]
pub(super) struct DemoArgs {
    /// Which story to tell
    #[arg(long, value_name = "NAME", value_enum, default_value_t = DemoScenario::Shaft)]
    scenario: DemoScenario,
    /// Stop after this many parts; the shaft's story has four, and the CNC's seven [default: go on until interrupted]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    parts: Option<u64>,
    /// Keep the recordings and the history in this folder [default: keep nothing]
    #[arg(long, value_name = "DIR")]
    dir: Option<PathBuf>,
    /// Where to serve the page [default: 127.0.0.1:8470, or a free port if that is taken]
    #[arg(long, value_name = "ADDR")]
    listen: Option<SocketAddr>,
    /// Take the tables for the page, InfluxDB and the alarm command from these settings
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// Print each event as a line of JSON
    #[arg(long)]
    json: bool,
}

#[derive(Clone, Copy, Debug, clap::ValueEnum)]
enum DemoScenario {
    /// A slender shaft between two tools: off centre, centred, chattering and cured
    Shaft,
    /// A CNC part of seven cuts: taught, then good, with a hard spot, a missing groove and chatter
    Cnc,
}

/// Tells a story to the monitor, for as long as its second argument allows.
type Teller<'a> = dyn FnMut(&MonitorHandle, &dyn Fn() -> bool) + 'a;

pub(super) fn run(args: DemoArgs) -> anyhow::Result<()> {
    let signals = ProcessSignals::catch()?;
    let outputs = args.config.as_deref().map(shell::load_settings).transpose()?.unwrap_or_default();
    let web = web(outputs.web, args.listen)?;
    let scratch = scratch_folder()?;
    let dir = args.dir.unwrap_or_else(|| scratch.path().join("state"));
    fs::create_dir_all(&dir)
        .with_context(|| format!("--dir: cannot make {}", dir.display()))
        .map_err(shell::bad_input)?;

    let serve = |mut settings: FullSettings, tell: &mut Teller<'_>| {
        let base = &mut settings.base;
        (base.web, base.influxdb, base.alarm) = (web, outputs.influxdb, outputs.alarm);
        base.storage.dir = Some(dir);
        if args.config.is_none() {
            // It may be left running, in a temporary folder that is often memory.
            base.storage.max_recordings_mb = 200.0;
        }
        let service = start::service(settings, args.json)?;
        tracing::info!("the lathe and its instruments are simulated; Ctrl-C stops");
        let goes_on = || signals.next(Duration::ZERO).is_none() && !service.stdout_closed();
        tell(&service.handle(), &goes_on);
        service.stop();
        Ok(())
    };
    match args.scenario {
        DemoScenario::Shaft => {
            let mut scenario = story(&[]);
            let mut bench = open_bench(&mut scenario, scratch.path())?;
            let saved_jobs = vec![other_job(&scenario.parts[0].job)];
            serve(Settings { saved_jobs, ..scenario.settings() }.into(), &mut |handle, goes_on| {
                tell(&scenario, &mut bench, handle, args.parts, goes_on);
            })
        }
        DemoScenario::Cnc => {
            let mut cnc = VirtualCnc::open(demo_cnc::shift(), scratch.path())?;
            serve(cnc.settings()?, &mut |handle, goes_on| {
                demo_cnc::tell(&mut cnc, handle, args.parts, goes_on);
            })
        }
    }
}

/// Plays the operator, who sets up each part and has it measured before the next.
fn tell(
    scenario: &Scenario,
    bench: &mut Bench,
    handle: &MonitorHandle,
    parts: Option<u64>,
    goes_on: impl Fn() -> bool,
) {
    let (mut finished, mut job) = (0, &scenario.parts[0].job);
    let (mut next_part, mut measuring) = (None, None::<Instant>);
    while goes_on() {
        match bench.play() {
            Some(Happening::SetUp { part }) => next_part = Some(part),
            Some(Happening::Finished(_)) => {
                finished += 1;
                measuring = Some(Instant::now());
            }
            Some(Happening::Reading { .. }) | None => {}
        }
        measuring =
            measuring.filter(|since| since.elapsed() < MEASURE_WITHIN && !is_measured(handle));
        bench.hold(measuring.is_some());
        if measuring.is_some() {
            continue;
        }
        if parts == Some(finished) {
            break;
        }
        let Some(part) = next_part.take() else { continue };
        tracing::info!("part {}: {}", finished + 1, Chapter::ALL[part].telling);
        let next_job = &scenario.parts[part].job;
        if std::mem::replace(&mut job, next_job) != next_job
            && let Err(refusal) = handle.command(Command::SetJob { job: Box::new(job.clone()) })
        {
            tracing::warn!("the monitor was not told of the new depth: {refusal}");
        }
    }
}

fn is_measured(handle: &MonitorHandle) -> bool {
    let view = &handle.status().view;
    let pass = (!view.cutting).then(|| handle.pass(view.pass).ok().flatten()).flatten();
    pass.is_some_and(|pass| pass.summary.surface.is_some())
}

/// Something to switch to on the page. The lathe itself keeps to its story.
fn other_job(first: &Job) -> Job {
    let mut job = Job { name: format!("{}-fine", first.name), ..first.clone() };
    job.limits.force_difference_n /= 2.0;
    job.limits.tolerance_um = Some(43.0);
    job
}

/// The page is the point of the demo, so an address that cannot be had is not just a warning.
fn web(mut web: Web, listen: Option<SocketAddr>) -> anyhow::Result<Web> {
    web.listen = listen.unwrap_or(web.listen);
    if !web.is_loopback() && web.token.is_none() && web.token_file.is_none() {
        let remedy = "use 127.0.0.1, or --config with a file that sets web.token";
        return Err(shell::bad_input(anyhow!("{} is open to the network; {remedy}", web.listen)));
    }
    match TcpListener::bind(web.listen) {
        Ok(_) => {}
        Err(_) if listen.is_none() => web.listen.set_port(0),
        Err(cause) => {
            return Err(anyhow!(
                "cannot listen on {}: {cause}; port 0 takes a free one",
                web.listen
            ));
        }
    }
    Ok(web)
}
