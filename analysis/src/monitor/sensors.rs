//! Faults of the sensors, told apart from faults of the process.

use std::collections::VecDeque;

use lathewatch_config::Signal;

use super::{
    Confidence, Event, Kind, State,
    board::Board,
    forces::Forces,
    level::Held,
    moment::{Moment, Phase, TICK_S},
    streams::{Channel, Streams},
};

/// A channel that shows noise for this long while idle can never truly stand still.
const NOISY_AFTER_S: f64 = 0.2;
/// The fewest equal samples that count as standing still.
const STILL_SAMPLES: u64 = 12;
const FLAT_AFTER_S: f64 = 0.3;
/// A channel that has never moved is dead once the others have shown a cut for this long.
const DEAD_AFTER_S: f64 = 1.0;
/// Clipping is raised after this many clipped ticks, each within a second of the last.
const CLIPPED_TICKS: u32 = 10;
/// A sound charge amplifier drifts by hundredths of a newton a second.
const DRIFT_N_PER_S: f64 = 0.5;
/// Idle means are taken over this long, and three of them must agree on a drift.
const DRIFT_STEP_S: f64 = 0.3;

#[derive(Debug)]
struct Sensor {
    signal: Signal,
    lively: Held,
    is_noisy: bool,
    /// The first sample, until another differs from it.
    only_value: Option<f32>,
    has_moved: bool,
    still: Held,
    stuck: bool,
    clipped_ticks: u32,
    clipped_s: f64,
    /// Recent means while idle, as `(t_s, raw force)`.
    idle_n: VecDeque<(f64, f64)>,
    drift_n_per_s: Option<f64>,
}

#[derive(Debug)]
pub(super) struct Sensors {
    sensors: Vec<Sensor>,
    cutting: Held,
    idle: Held,
}

impl Sensors {
    pub(super) fn new(streams: &Streams) -> Self {
        let sensors = (streams.channels().map(|channel| channel.signal()))
            .filter(|signal| matches!(signal, Signal::Force(..) | Signal::Accel(_)))
            .map(Sensor::new)
            .collect();
        Self { sensors, cutting: Held::default(), idle: Held::default() }
    }

    pub(super) fn is_stuck(&self, signal: Signal) -> bool {
        self.sensors.iter().any(|sensor| sensor.signal == signal && sensor.stuck)
    }

    /// The rate of a drift that is fast enough to be a fault.
    pub(super) fn drift_n_per_s(&self, signal: Signal) -> Option<f64> {
        self.sensors.iter().find(|sensor| sensor.signal == signal)?.drift_n_per_s
    }

    /// Looks at the raw samples of a tick, before any detector believes them.
    pub(super) fn inspect(&mut self, t_s: f64, phase: Phase, streams: &Streams, board: &mut Board) {
        let cutting_s = self.cutting.update(phase != Phase::Idle, t_s);
        let others_live = self.sensors.iter().any(|sensor| sensor.is_noisy);
        for sensor in &mut self.sensors {
            let Some(channel) = streams.channel(sensor.signal) else { continue };
            let expected_to_move = others_live && cutting_s > DEAD_AFTER_S;
            let at_rest = phase == Phase::Idle || matches!(sensor.signal, Signal::Accel(_));
            sensor.watch_for_flat_line(t_s, channel, at_rest, expected_to_move, board);
            sensor.watch_for_clipping(t_s, channel, board);
        }
    }

    /// Looks at the zeros and the clocks, a few times a second.
    pub(super) fn review(
        &mut self,
        now: &Moment<'_>,
        forces: &Forces,
        at_rest: bool,
        board: &mut Board,
    ) {
        let idle_s = self.idle.update(at_rest, now.t_s);
        if !now.tick.is_multiple_of((DRIFT_STEP_S / TICK_S).round() as u64) {
            return;
        }
        for gauge in &forces.gauges {
            // The newest tenths may hold the start of a cut.
            let mean_n = gauge.raw_mean_n(0.1, DRIFT_STEP_S).filter(|_| idle_s > DRIFT_STEP_S);
            let sensor = self.sensors.iter_mut().find(|sensor| sensor.signal == gauge.signal());
            if let (Some(sensor), Some(mean_n)) = (sensor, mean_n) {
                sensor.watch_for_drift(now.t_s, mean_n, board);
            }
        }
        for stream in &now.streams.0 {
            let name = &stream.source.name;
            let Some(seen_hz) = stream.clock.implausible_hz() else {
                if stream.clock.fitted_hz().is_some() {
                    board.clear(Kind::Sensor, name, now.t_s, "The sample rate is as set again.");
                }
                continue;
            };
            let set_hz = stream.clock.nominal_hz();
            let message = format!(
                "{name} sends {seen_hz:.0} samples a second and not {set_hz:.0}, \
                 so times and frequencies are wrong."
            );
            let event = fault(now.t_s, "rate", message)
                .with("name", name.as_str())
                .with("rate_hz", seen_hz)
                .remedy("Set rate_hz to the instrument's rate, or raise its baud rate.");
            board.raise(name, event);
        }
    }
}

impl Sensor {
    fn new(signal: Signal) -> Self {
        Self {
            signal,
            lively: Held::default(),
            is_noisy: false,
            only_value: None,
            has_moved: false,
            still: Held::default(),
            stuck: false,
            clipped_ticks: 0,
            clipped_s: 0.0,
            idle_n: VecDeque::new(),
            drift_n_per_s: None,
        }
    }

    /// A coarse converter may rightly stand still, so only a channel known for its noise, or one
    /// that sleeps through a cut, is called flat.
    fn watch_for_flat_line(
        &mut self,
        t_s: f64,
        channel: Channel<'_>,
        at_rest: bool,
        expected_to_move: bool,
        board: &mut Board,
    ) {
        let end = channel.number_at(t_s);
        let start = channel.number_at(t_s - TICK_S).min(end.saturating_sub(STILL_SAMPLES));
        let span = channel.span(start..end).filter(|span| span.is_valid());
        let Some(samples @ [first, .., _]) = span.map(|span| span.samples) else { return };
        let is_still = samples.iter().all(|sample| sample == first);
        self.has_moved |= !is_still || *self.only_value.get_or_insert(*first) != *first;
        if !self.is_noisy {
            let changes = samples.windows(2).filter(|pair| pair[0] != pair[1]).count();
            let lively = at_rest && changes as f64 > 0.7 * (samples.len() - 1) as f64;
            self.is_noisy = self.lively.update(lively, t_s) > NOISY_AFTER_S;
        }
        let was_stuck = self.stuck;
        self.stuck =
            is_still && (self.is_noisy || (!self.has_moved && (expected_to_move || was_stuck)));
        let signal = self.signal;
        if self.still.update(self.stuck, t_s) > FLAT_AFTER_S {
            self.raise(board, "flat_line", || {
                fault(
                    t_s,
                    "flat_line",
                    format!("{signal} shows a flat line: the sensor is dead, not the tool."),
                )
                .remedy("Check its cable and its amplifier; a charge amplifier may be in reset.")
            });
        } else if !is_still {
            self.clear(board, "flat_line", t_s, "moves again");
        }
    }

    fn watch_for_clipping(&mut self, t_s: f64, channel: Channel<'_>, board: &mut Board) {
        if channel.between(t_s - TICK_S, t_s).is_some_and(|span| span.clipped > 0) {
            (self.clipped_ticks, self.clipped_s) = (self.clipped_ticks.saturating_add(1), t_s);
        } else if t_s - self.clipped_s > 1.0 {
            self.clipped_ticks = 0;
            self.clear(board, "clipping", t_s, "is within its range again");
        }
        let signal = self.signal;
        if self.clipped_ticks >= CLIPPED_TICKS {
            self.raise(board, "clipping", || {
                let message =
                    format!("{signal} is clipping at the end of its range, and cannot be judged.");
                fault(t_s, "clipping", message).remedy("Choose a wider range on the amplifier.")
            });
        }
    }

    /// A drift goes on at one rate, through passes too. A step, such as a reset, does not.
    fn watch_for_drift(&mut self, t_s: f64, mean_n: f64, board: &mut Board) {
        if self.idle_n.len() == 4 {
            self.idle_n.pop_front();
        }
        self.idle_n.push_back((t_s, mean_n));
        let [a, b, c, d] = *self.idle_n.make_contiguous() else { return };
        let rate = |from: (f64, f64), to: (f64, f64)| (to.1 - from.1) / (to.0 - from.0);
        let overall = rate(a, d);
        let rates = [rate(a, b), rate(b, c), rate(c, d)];
        let signal = self.signal;
        if overall.abs() > DRIFT_N_PER_S && rates.iter().all(|r| (r / overall - 1.0).abs() < 0.35) {
            self.drift_n_per_s = Some(overall);
            self.raise(board, "drift", || {
                let message = format!(
                    "{signal} drifts by {overall:+.1} N a second with nothing cutting, and is not believed."
                );
                fault(t_s, "drift", message)
                    .with("drift_n_per_s", overall)
                    .remedy("Clean and dry its connectors, and let the amplifier warm up.")
            });
        } else if rates.iter().all(|rate| rate.abs() < DRIFT_N_PER_S / 2.0) {
            self.drift_n_per_s = None;
            self.clear(board, "drift", t_s, "holds its zero again");
        }
    }

    fn raise(&self, board: &mut Board, fault: &str, event: impl FnOnce() -> Event) {
        let subject = format!("{} {fault}", self.signal);
        if !board.is_raised(Kind::Sensor, &subject) {
            board.raise(&subject, event().with("signal", self.signal.name()));
        }
    }

    fn clear(&self, board: &mut Board, fault: &str, t_s: f64, news: &str) {
        if board.any_raised(Kind::Sensor) {
            let signal = self.signal;
            board.clear(
                Kind::Sensor,
                &format!("{signal} {fault}"),
                t_s,
                &format!("{signal} {news}."),
            );
        }
    }
}

fn fault(t_s: f64, fault: &str, message: String) -> Event {
    Event::new(Kind::Sensor, State::Raised, t_s, message)
        .with("fault", fault)
        .sure(Confidence::High)
}
