//! Listens to an instrument for a moment, and says what came.

use std::{fmt, time::Duration};

use lathewatch_config::{Device, Frames, Instrument, Reading, Signal};
use lathewatch_drivers::serial;
use serde::Serialize;
use tokio::{
    sync::mpsc,
    time::{Instant, timeout_at},
};

/// Longer than any driver takes to connect or to give its reason.
pub(super) const CONNECT_TIME: Duration = Duration::from_secs(20);
/// Real sensors run up to 4 % off, and a short count is itself a few per cent out.
const RATE_TOLERANCE: f64 = 0.1;
const LOSS_TOLERANCE: f64 = 0.01;
/// Fewer frames or less time than this say too little about the rate.
const ENOUGH_FRAMES: u64 = 4;
const ENOUGH_S: f64 = 0.5;

#[derive(Default, Serialize)]
pub(super) struct Probe {
    connected: bool,
    /// With its remedy.
    pub(super) problem: Option<String>,
    measured_rate_hz: Option<f64>,
    frames: u64,
    lost_frames: u64,
    clipped_frames: u64,
    channels: Vec<Levels>,
}

#[derive(Serialize)]
struct Levels {
    signal: Signal,
    unit: &'static str,
    mean: f64,
    /// About the mean.
    rms: f64,
    min: f64,
    max: f64,
    /// Frames in which this channel had no value.
    missing: u64,
    #[serde(skip)]
    squares: f64,
}

/// Listens for `time` after it has connected.
pub(super) async fn listen(device: Device, time: Duration) -> Probe {
    let (sender, mut readings) = mpsc::unbounded_channel();
    let mut listener = Listener::new(&device.instrument);
    let listening = async {
        let mut until = Instant::now() + CONNECT_TIME;
        while listener.probe.problem.is_none()
            && let Ok(Some(reading)) = timeout_at(until, readings.recv()).await
            && Instant::now() < until
        {
            if matches!(reading, Reading::Connected { .. }) {
                until = Instant::now() + time;
            }
            listener.hear(Instant::now(), reading);
        }
    };
    let (_, no_requests) = mpsc::channel(1);
    serial::watch_device(device, no_requests, listening, |reading| _ = sender.send(reading)).await;
    listener.finish()
}

struct Listener {
    probe: Probe,
    signals: Vec<Signal>,
    stated_rate_hz: f64,
    /// A probe that sends only while it traces has no steady rate.
    is_steady: bool,
    /// When frames first and last came, and how many there had been by then.
    arrivals: Option<[(Instant, u64); 2]>,
}

impl Listener {
    fn new(instrument: &Instrument) -> Self {
        Self {
            probe: Probe::default(),
            signals: instrument.source().signals,
            stated_rate_hz: 0.0,
            is_steady: instrument.silence_limit_s().is_some(),
            arrivals: None,
        }
    }

    fn hear(&mut self, now: Instant, reading: Reading) {
        match reading {
            Reading::Connected { rate_hz } => {
                (self.probe.connected, self.stated_rate_hz) = (true, rate_hz);
                return;
            }
            Reading::Lost { cause } => return self.probe.problem = Some(cause),
            Reading::Surface(_) => return,
            Reading::Gap { frames, .. } => self.probe.lost_frames += frames,
            Reading::Frames(frames) => self.add(&frames),
        }
        let arrival = (now, self.probe.frames + self.probe.lost_frames);
        self.arrivals.get_or_insert([arrival; 2])[1] = arrival;
    }

    fn add(&mut self, frames: &Frames) {
        let probe = &mut self.probe;
        if probe.channels.is_empty() {
            probe.channels = self.signals.iter().copied().map(Levels::new).collect();
        }
        probe.clipped_frames += frames.clips.len() as u64;
        for frame in frames.iter() {
            probe.frames += 1;
            for (levels, &value) in probe.channels.iter_mut().zip(frame) {
                if value.is_finite() {
                    levels.add(value.into(), (probe.frames - levels.missing) as f64);
                } else {
                    levels.missing += 1;
                }
            }
        }
    }

    fn finish(mut self) -> Probe {
        self.probe.measured_rate_hz = self.arrivals.and_then(|[first, last]| {
            let (span_s, frames) = ((last.0 - first.0).as_secs_f64(), last.1 - first.1);
            (span_s >= ENOUGH_S && frames >= ENOUGH_FRAMES).then(|| frames as f64 / span_s)
        });
        self.probe.channels.retain(|levels| levels.signal != Signal::Skip);
        self.probe.problem = self.probe.problem.take().or_else(|| self.doubt());
        self.probe
    }

    fn doubt(&self) -> Option<String> {
        let (probe, stated_hz) = (&self.probe, self.stated_rate_hz);
        let (lost, all) = (probe.lost_frames, probe.lost_frames + probe.frames);
        if !probe.connected {
            return Some("nothing came; check its power, its cable and `baud`".to_owned());
        }
        let is_many = |count: u64| count > 1 && count as f64 > LOSS_TOLERANCE * all as f64;
        let dead = probe.channels.iter().filter(|levels| is_many(levels.missing));
        let dead: Vec<_> = dead
            .map(|it| format!("{} had no value in {} of {all} frames", it.signal, it.missing))
            .collect();
        if !dead.is_empty() {
            return Some(dead.join(", and ") + "; check the sensor, its wires and its range");
        }
        if is_many(lost) {
            return Some(format!(
                "{lost} of {all} frames were damaged or held no value; check the cable and its \
                 shield, `baud`, and that the sensor is within its range"
            ));
        }
        let is_off = |hz: &f64| self.is_steady && (hz / stated_hz - 1.0).abs() > RATE_TOLERANCE;
        let measured_hz = probe.measured_rate_hz.filter(is_off)?;
        Some(format!(
            "it sends {measured_hz:.0} frames a second, not {stated_hz}; change `rate_hz`, or the \
             instrument's own rate"
        ))
    }
}

impl Levels {
    fn new(signal: Signal) -> Self {
        let (min, max) = (f64::INFINITY, f64::NEG_INFINITY);
        Self {
            signal,
            unit: signal.unit(),
            mean: 0.0,
            rms: 0.0,
            min,
            max,
            missing: 0,
            squares: 0.0,
        }
    }

    /// Welford's update, which keeps small noise on a large mean.
    fn add(&mut self, value: f64, count: f64) {
        let step = value - self.mean;
        self.mean += step / count;
        self.squares += step * (value - self.mean);
        self.rms = (self.squares / count).sqrt();
        (self.min, self.max) = (self.min.min(value), self.max.max(value));
    }
}

impl fmt::Display for Probe {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { frames, lost_frames: lost, clipped_frames: clipped, .. } = self;
        if frames + lost > 0 {
            let rate =
                self.measured_rate_hz.map(|hz| format!(" at {hz:.1} Hz")).unwrap_or_default();
            writeln!(f, "  {frames} frames{rate}, {lost} lost, {clipped} clipped")?;
        } else if self.problem.is_none() {
            writeln!(f, "  connected, and waiting for a measurement")?;
        }
        if !self.channels.is_empty() {
            writeln!(f, "  {:16}{:>12}{:>12}{:>12}{:>12}", "", "mean", "rms", "min", "max")?;
        }
        for Levels { signal, unit, mean, rms, min, max, .. } in &self.channels {
            if min > max {
                writeln!(f, "  {signal:16}{:>12}", "no value")?;
                continue;
            }
            let note = if min == max { " (never changed)" } else { "" };
            writeln!(f, "  {signal:16}{mean:12.3}{rms:12.3}{min:12.3}{max:12.3} {unit}{note}")?;
        }
        self.problem.iter().try_for_each(|problem| writeln!(f, "  PROBLEM: {problem}"))
    }
}

#[cfg(test)]
mod tests {
    use lathewatch_config::{Loss, Protocol};

    use super::*;

    /// Two seconds of a stream that is said to have 1000 Hz.
    fn probe(frames_a_block: usize, lost_a_block: u64) -> Probe {
        let mut listener = Listener::new(&Instrument::new("", Protocol::Text, 1e3, &[Signal::Rpm]));
        let start = Instant::now();
        listener.hear(start, Reading::Connected { rate_hz: 1000.0 });
        for block in 0..200 {
            let now = start + block * Duration::from_millis(10);
            let values = [1398.0, 1402.0].repeat(frames_a_block / 2);
            listener.hear(now, Reading::Frames(Frames { values, ..Frames::new(1) }));
            listener.hear(now, Reading::Gap { frames: lost_a_block, reason: Loss::Garbage });
        }
        listener.finish()
    }

    #[test]
    fn a_sound_stream_shows_its_rate_and_levels() {
        let probe = probe(10, 0);
        assert_eq!(probe.problem, None);
        let text = probe.to_string().split_whitespace().collect::<Vec<_>>().join(" ");
        assert!(text.starts_with("2000 frames at 1000.0 Hz, 0 lost"), "{text}");
        assert!(text.ends_with("rpm 1400.000 2.000 1398.000 1402.000 rpm"), "{text}");
    }

    #[test]
    fn a_wrong_rate_and_heavy_loss_are_problems() {
        assert!(probe(6, 0).problem.unwrap().contains("sends 600 frames a second, not 1000"));
        assert!(probe(8, 2).problem.unwrap().contains("400 of 2000 frames"));
    }
}
