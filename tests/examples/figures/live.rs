//! The running service, and the replay of what it recorded.

use std::{path::Path, time::Instant};

use anyhow::ensure;
use lathewatch_tests::{binary::lathewatch, workload};
use serde_json::Value;

use crate::{
    Figure,
    cost::Cost,
    daemon::{Account, Daemon, instrument},
    percentile,
};

const REPLAYS: usize = 5;
const OVERLOAD_N: f32 = 1000.0;
/// The tools take turns, and each one's alarm clears after a second. The odd millisecond moves the
/// overloads through every phase of the monitor's work.
const OVERLOAD_EVERY_S: f64 = 0.551;

pub(crate) fn two_instruments(dir: &Path, seconds: f64) -> anyhow::Result<Vec<Figure>> {
    nine_channels(dir, &amplifier_and_digitiser(dir), seconds)
}

pub(crate) fn two_instruments_and_an_overload_limit(
    dir: &Path,
    seconds: f64,
) -> anyhow::Result<Vec<Figure>> {
    nine_channels(dir, &(overload_limit() + &amplifier_and_digitiser(dir)), seconds)
}

pub(crate) fn one_text_board(dir: &Path, seconds: f64) -> anyhow::Result<Vec<Figure>> {
    nine_channels(dir, &instrument(dir, "text", 10_000, &workload::nine_signals()), seconds)
}

pub(crate) fn gsv8_at_its_fastest(dir: &Path, seconds: f64) -> anyhow::Result<Vec<Figure>> {
    let (figure, lost) = eight_channels(dir, "gsv8", 48_000, seconds)?;
    Ok(vec![figure.against("none lost", lost == 0)])
}

pub(crate) fn highest_allowed_rate(dir: &Path, seconds: f64) -> anyhow::Result<Vec<Figure>> {
    Ok(vec![eight_channels(dir, "binary", lathewatch_config::MAX_RATE_HZ as u32, seconds)?.0])
}

/// Runs for twice the usual time, to gather some two hundred overloads.
pub(crate) fn overload(dir: &Path, seconds: f64) -> anyhow::Result<Vec<Figure>> {
    let mut written = Vec::new();
    let daemon = Daemon::start(dir, &(overload_limit() + &amplifier_and_digitiser(dir)))?;
    let account = daemon.play(2.0 * seconds, |t_s, block| {
        if t_s >= workload::CUT_S[0] + (written.len() + 1) as f64 * OVERLOAD_EVERY_S {
            let radial = 3 * (written.len() % 2);
            // The alarm takes two samples, so it needs the last frame of this write.
            for frame in block.values.rchunks_mut(block.channels).take(2) {
                frame[radial] = 2.0 * OVERLOAD_N;
            }
            written.push(Instant::now());
        }
    })?;
    let is_raised = |event: &Value| event["kind"] == "overload" && event["state"] == "raised";
    let printed: Vec<_> = account.events.iter().filter(|(_, event)| is_raised(event)).collect();
    let count = written.len();
    ensure!(printed.len() == count, "{} of {count} overloads were reported", printed.len());
    let delays = written.iter().zip(printed).map(|(&written, &(printed, _))| printed - written);
    let delays_ms = delays.map(|delay| delay.as_secs_f64() * 1e3);
    let [median, p99, most] = [0.5, 0.99, 1.0].map(|share| percentile(delays_ms.clone(), share));
    let text = format!(
        "{count} overloads: {p99:.2} ms at the 99th percentile; median {median:.2}, most {most:.2}"
    );
    Ok(vec![Figure::new(text).against("5 or less", p99 <= 5.0)])
}

/// With one, the ports are read more often.
fn overload_limit() -> String {
    format!("overload_n = {OVERLOAD_N}\n")
}

fn amplifier_and_digitiser(dir: &Path) -> String {
    let signals = workload::nine_signals();
    let (forces, accelerations) = signals.split_at(6);
    instrument(dir, "gsv8", 10_000, forces) + &instrument(dir, "dataq", 10_000, accelerations)
}

fn nine_channels(dir: &Path, more: &str, seconds: f64) -> anyhow::Result<Vec<Figure>> {
    let Account { cpu_percent, peak_mb, lost, events, .. } =
        Daemon::start(dir, more)?.play(seconds, |_, _| {})?;
    let mut replay = lathewatch(["replay", "--json"]);
    replay.arg(dir.join("recordings"));
    let mut runs = Vec::new();
    for _ in 0..REPLAYS {
        let (cost, printed) = Cost::of(&replay)?;
        let replayed = printed.lines().flat_map(serde_json::from_str::<Value>);
        let agrees = replayed.eq(events.iter().map(|(_, event)| event.clone()));
        ensure!(agrees, "the replay differs from the live run:\n{printed}");
        runs.push(cost);
    }
    let cost = Cost::typical(&runs);
    let speed = seconds / cost.wall_s;
    Ok(vec![
        Figure::new(format!("{cpu_percent:.1} % of a core")).against("under 5", cpu_percent < 5.0),
        Figure::new(format!("{peak_mb:.0} MB")).against("under 50", peak_mb < 50.0),
        Figure::new(format!("{lost} frames lost")).against("none", lost == 0),
        Figure::new(format!("replay: {cost}, {speed:.0} times real time"))
            .against("200 or more", speed >= 200.0),
    ])
}

/// The figure, and the frames that were lost.
fn eight_channels(
    dir: &Path,
    protocol: &str,
    rate_hz: u32,
    seconds: f64,
) -> anyhow::Result<(Figure, usize)> {
    let instrument = instrument(dir, protocol, rate_hz, &workload::nine_signals()[..8]);
    let Account { cpu_percent, peak_mb, lost, backlog_bytes, .. } =
        Daemon::start(dir, &instrument)?.play(seconds, |_, _| {})?;
    let text = format!(
        "8 channels at {rate_hz} Hz for {seconds} s: {lost} frames lost, at most {backlog_bytes} \
         bytes held back, {cpu_percent:.1} % of a core, {peak_mb:.0} MB"
    );
    Ok((Figure::new(text), lost))
}
