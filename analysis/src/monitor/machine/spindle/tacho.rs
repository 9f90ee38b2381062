//! The rate of a tachometer's pulses.

use std::collections::VecDeque;

use crate::monitor::timebase::Channel;

/// Speed is a mean over this long: enough to even out the rounding of pulses to samples.
const MEAN_S: f64 = 0.2;
/// A reading is kept for this long after its channel falls silent.
const SILENCE_S: f64 = 1.0;
/// How far a pulse may be from when it was due, as a share of the period.
const JITTER: f64 = 0.15;
/// The same for the very next pulse. Under a speed variation, one period may differ by this from the last.
const SWING: f64 = 0.3;
/// The next pulse is expected from the periods of this long.
const LATELY_S: f64 = 0.03;
/// A real tachometer dropped four pulses in a row. After twice that, the spindle stands.
const MOST_DROPPED: f64 = 8.0;
/// The pulses' height is learned anew after this long without a regular one. It bounds the
/// slowest spindle that can be followed: 20 rpm at one pulse a revolution.
const RELEARN_S: f64 = 10.0;
/// An edge runs from below the first of these shares of the swing to above the second.
const LOW_SHARE: f32 = 0.35;
const HIGH_SHARE: f32 = 0.6;
/// The most of its time that a pulse spends between those levels. Noise lingers there, a sine
/// spends a sixth of its time there, and a pulse next to none.
const MOST_BETWEEN: f64 = 0.27;
/// The same for pulses at the rate of the mains, within this share, which may be hum.
const MOST_BETWEEN_AT_MAINS: f64 = 0.08;
const NEAR_MAINS: f64 = 0.06;
/// With fewer samples than this to a pulse, pulses slip between them.
const FEWEST_SAMPLES: f64 = 3.0;
/// Noise crosses the levels every few samples, and now and then at even steps. Pulses that are
/// fewer samples apart than this must keep time for longer.
const NOISE_SAMPLES: f64 = 40.0;

/// Finds the rising edges of pulses of any height and offset.
#[derive(Debug, Default)]
pub(crate) struct Tacho {
    /// Pulses are timed by the count of samples of this length. The stream's own times would not
    /// do: they run fast or slow while its clock catches up with the host's.
    step_s: f64,
    /// The number of the next sample to look at.
    next: u64,
    read_s: f64,
    /// The lowest and highest values since `learned_s`.
    swing: Option<(f32, f32)>,
    learned_s: f64,
    last: f32,
    armed: bool,
    /// Samples since the last edge, and how many of them were neither low nor high.
    samples: u32,
    between: u32,
    beat: PulseTrain,
}

impl Tacho {
    /// Pulses a second: zero once they have stopped, `None` if there never were any.
    pub(crate) fn follow(&mut self, t_s: f64, channel: Channel<'_>) -> Option<f64> {
        let end = channel.number_at(t_s).min(channel.end());
        if (self.step_s * channel.rate_hz() - 1.0).abs() > 0.1 {
            *self = Self { step_s: channel.rate_hz().recip(), ..Self::default() };
        }
        let recent = channel.number_at(t_s - SILENCE_S).min(end);
        let first = if (recent..=end).contains(&self.next) { self.next } else { recent };
        self.next = end;
        let span = channel.span(first..end);
        if let Some(span) = span.filter(|span| span.missing < span.samples.len() as u64) {
            if t_s - self.read_s > SILENCE_S {
                self.beat = PulseTrain::default();
            }
            self.read_s = t_s;
            self.scan(span.samples, first as f64 * self.step_s, self.step_s);
            self.beat.wait(end as f64 * self.step_s);
        }
        let pulse_hz = self
            .beat
            .pulse_hz()
            .filter(|_| t_s - self.read_s <= SILENCE_S && !self.is_irregular())?;
        Some(pulse_hz * self.step_s * channel.rate_hz())
    }

    /// Clean pulses come, but too unevenly to be counted, as under a fast variation of a slow spindle.
    pub(crate) fn is_irregular(&self) -> bool {
        let is_recent = self
            .beat
            .edge_s
            .is_some_and(|edge_s| self.next as f64 * self.step_s - edge_s < SILENCE_S);
        self.beat.period_s().is_none()
            && self.beat.intervals_s.len() >= PulseTrain::TO_HALVE
            && is_recent
    }

    /// The pulses since the last call: the time of each, and the periods since the one before if they
    /// were counted.
    pub(crate) fn take_pulses(
        &mut self,
        channel: Channel<'_>,
    ) -> impl Iterator<Item = (f64, Option<f64>)> {
        let step_s = self.step_s;
        self.beat.fresh.drain(..).map(move |(at_s, periods)| {
            let number = at_s / step_s;
            (channel.time_of(number as u64) + number.fract() / channel.rate_hz(), periods)
        })
    }

    fn scan(&mut self, samples: &[f32], start_s: f64, step_s: f64) {
        let widen = |(low, high): (f32, f32), &value: &f32| (low.min(value), high.max(value));
        if start_s - self.learned_s.max(self.beat.regular_s()) > RELEARN_S {
            (self.swing, self.learned_s) = (None, start_s);
        }
        let (low, high) = samples.iter().fold(self.swing.unwrap_or((f32::MAX, f32::MIN)), widen);
        self.swing = Some((low, high));
        let (under, over) = (low + LOW_SHARE * (high - low), low + HIGH_SHARE * (high - low));
        for (index, &value) in samples.iter().enumerate() {
            self.samples = self.samples.saturating_add(1);
            if value < under {
                self.armed = true;
            } else if value < over {
                self.between = self.between.saturating_add(1);
            } else if std::mem::take(&mut self.armed) {
                let early = ((value - over) / (value - self.last)).clamp(0.0, 1.0);
                let early = if early.is_nan() { 0.0 } else { f64::from(early) };
                self.edge(start_s + (index as f64 - early) * step_s, step_s);
            }
            self.last = value;
        }
    }

    fn edge(&mut self, at_s: f64, step_s: f64) {
        let samples = f64::from(std::mem::take(&mut self.samples));
        let between = f64::from(std::mem::take(&mut self.between)) / samples;
        // With the spindle at rest, the swing is that of noise or hum.
        let is_mains =
            [50.0, 60.0].iter().any(|hz| (hz * samples * step_s - 1.0).abs() < NEAR_MAINS);
        if samples >= FEWEST_SAMPLES
            && between < if is_mains { MOST_BETWEEN_AT_MAINS } else { MOST_BETWEEN }
        {
            let to_lock =
                if samples < NOISE_SAMPLES { PulseTrain::TO_HALVE } else { PulseTrain::TO_LOCK };
            self.beat.pulse(at_s, to_lock);
        } else {
            self.beat.intervals_s.clear();
            self.beat.edge_s = Some(at_s);
        }
    }
}

/// Keeps time with pulses of which some are missing and a few are false.
#[derive(Debug, Default)]
struct PulseTrain {
    edge_s: Option<f64>,
    /// Between the latest edges, whether they were in time or not. The newest is first.
    intervals_s: VecDeque<f64>,
    /// The latest pulses that were in time, with the count of periods up to each.
    pulses: VecDeque<(f64, f64)>,
    has_turned: bool,
    /// Pulses in time that have not been handed on, each with the periods since the one before.
    fresh: Vec<(f64, Option<f64>)>,
}

impl PulseTrain {
    /// Even intervals that it takes to pick up a beat, and to believe in half or a third of one.
    const TO_LOCK: usize = 4;
    const TO_HALVE: usize = 12;

    fn period_s(&self) -> Option<f64> {
        let ((from_s, from), (to_s, to)) = (self.pulses.front()?, self.pulses.back()?);
        (to > from).then(|| (to_s - from_s) / (to - from))
    }

    fn pulse_hz(&self) -> Option<f64> {
        self.period_s().map(f64::recip).or(self.has_turned.then_some(0.0))
    }

    /// When the last pulse came that was in time.
    fn regular_s(&self) -> f64 {
        self.pulses.back().map_or(f64::MIN, |&(at_s, _)| at_s)
    }

    fn wait(&mut self, t_s: f64) {
        let patience_s = self.period_s().map(|period_s| (MOST_DROPPED * period_s).max(0.5));
        if patience_s.is_some_and(|patience_s| t_s - self.regular_s() > patience_s) {
            self.pulses.clear();
        }
    }

    fn pulse(&mut self, at_s: f64, to_lock: usize) {
        let Some(last_s) = self.edge_s.replace(at_s) else { return };
        self.intervals_s.truncate(Self::TO_HALVE - 1);
        self.intervals_s.push_front(at_s - last_s);

        let periods = self.late_period_s().map(|period_s| (at_s - self.regular_s()) / period_s);
        let whole = periods.map(f64::round).filter(|&whole| whole >= 1.0);
        let in_time = whole.zip(periods).filter(|(whole, periods)| {
            (periods - whole).abs() < if *whole == 1.0 { SWING } else { JITTER }
        });
        match in_time.zip(self.pulses.back()) {
            Some(((whole, _), &(_, count))) if whole == 1.0 || !self.is_even(Self::TO_HALVE) => {
                self.pulses.push_back((at_s, count + whole));
                self.fresh.push((at_s, Some(whole)));
                while self.pulses.len() > 3 && at_s - self.pulses[1].0 >= MEAN_S {
                    self.pulses.pop_front();
                }
            }
            _ if self.is_even(to_lock) => {
                self.lock(last_s, at_s);
            }
            _ => {}
        }
        // A count that runs at twice the beat finds every other pulse in time.
        let twice = self.period_s().is_some_and(|period_s| period_s > 1.5 * (at_s - last_s));
        if twice && self.is_even(to_lock) {
            self.lock(last_s, at_s);
        }
    }

    fn lock(&mut self, last_s: f64, at_s: f64) {
        self.pulses.clear();
        self.pulses.extend([(last_s, 0.0), (at_s, 1.0)]);
        self.fresh.push((at_s, None));
        self.has_turned = true;
    }

    fn late_period_s(&self) -> Option<f64> {
        let &(to_s, to) = self.pulses.back()?;
        let late = self.pulses.iter().rfind(|pulse| to_s - pulse.0 >= LATELY_S);
        let &(from_s, from) = late.or(self.pulses.front())?;
        (to > from).then(|| (to_s - from_s) / (to - from))
    }

    /// Whether each of the last `count` intervals is like the one before.
    fn is_even(&self, count: usize) -> bool {
        let pairs = self.intervals_s.iter().zip(self.intervals_s.iter().skip(1));
        self.intervals_s.len() >= count
            && pairs.take(count - 1).all(|(new, old)| (new / old - 1.0).abs() < JITTER)
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use rand::{Rng, SeedableRng};
    use rand_xoshiro::Xoshiro256PlusPlus;

    use super::*;
    use crate::monitor::timebase::TICK_S;

    const RATE_HZ: f64 = 5000.0;

    /// The speed that is read at each tick from a signal of time.
    fn read(seconds: f64, mut signal: impl FnMut(f64) -> f64) -> Vec<(f64, Option<f64>)> {
        let mut tacho = Tacho::default();
        let tick = |tick: usize| {
            let start_s = tick as f64 * TICK_S;
            let samples = (0..50).map(|n| signal(start_s + f64::from(n) / RATE_HZ) as f32);
            tacho.scan(&samples.collect::<Vec<_>>(), start_s, RATE_HZ.recip());
            tacho.beat.wait(start_s + TICK_S);
            (start_s + TICK_S, tacho.beat.pulse_hz().map(|hz| 60.0 * hz))
        };
        (0..(seconds / TICK_S) as usize).map(tick).collect()
    }

    /// Pulses from `low` to `high` volts, of which a share is dropped.
    fn pulses(
        rpm: impl Fn(f64) -> f64,
        low: f64,
        high: f64,
        dropped: f64,
    ) -> impl FnMut(f64) -> f64 {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(7);
        let (mut turn, mut shown) = (0.5, true);
        move |t_s| {
            turn += rpm(t_s) / 60.0 / RATE_HZ;
            if turn >= 1.0 {
                (turn, shown) = (turn - 1.0, !rng.random_bool(dropped));
            }
            let noise = (high - low) * rng.random_range(-0.03..0.03);
            noise + if turn < 0.05 && shown { high } else { low }
        }
    }

    fn worst_error(readings: &[(f64, Option<f64>)], from_s: f64, rpm: impl Fn(f64) -> f64) -> f64 {
        let late = readings.iter().filter(|(t_s, _)| *t_s >= from_s);
        late.map(|&(t_s, read)| (read.unwrap() / rpm(t_s) - 1.0).abs()).fold(0.0, f64::max)
    }

    #[test]
    fn any_voltage_will_do_and_dropped_pulses_do_no_harm() {
        for (low, high) in [(0.0, 5.0), (24.0, 0.0), (-0.002, 0.003), (100.0, 101.0)] {
            let readings = read(30.0, pulses(|_| 1060.0, low, high, 0.2));
            assert!(worst_error(&readings, 2.0, |_| 1060.0) < 0.004, "{low} to {high}");
        }
    }

    #[test]
    fn a_ramp_is_followed_up_and_down() {
        let rpm = |t_s: f64| 2400.0 - 300.0 * (t_s - 6.0).abs();
        assert!(worst_error(&read(11.0, pulses(rpm, 0.0, 5.0, 0.05)), 2.0, rpm) < 0.08);
    }

    #[test]
    fn no_revolution_is_miscounted_under_a_fast_speed_variation() {
        let rpm = |t_s: f64| 1000.0 * (1.0 + 0.2 * (TAU * 2.0 * t_s).sin());
        let (mut tacho, mut signal) = (Tacho::default(), pulses(rpm, 0.0, 5.0, 0.0));
        let samples: Vec<_> = (0..30_000).map(|n| signal(f64::from(n) / RATE_HZ) as f32).collect();
        tacho.scan(&samples, 0.0, RATE_HZ.recip());
        // Whole cycles of the variation turn the spindle as its mean speed would.
        let late = tacho.beat.fresh.iter().filter(|pulse| pulse.0 >= 3.0);
        assert_eq!(late.map(|pulse| pulse.1).collect::<Vec<_>>(), [Some(1.0); 50]);
    }

    #[test]
    fn a_change_of_gear_to_half_or_twice_the_speed_is_noticed() {
        for after in [500.0, 2000.0] {
            let rpm = |t_s: f64| if t_s < 2.0 { 1000.0 } else { after };
            assert!(worst_error(&read(6.0, pulses(rpm, 0.0, 5.0, 0.0)), 4.5, rpm) < 0.004);
        }
    }

    #[test]
    fn a_spindle_that_stops_reads_zero_and_is_found_again() {
        let rpm = |t_s: f64| if (2.0..30.0).contains(&t_s) { 0.0 } else { 900.0 };
        let readings = read(33.0, pulses(rpm, 0.0, 5.0, 0.0));
        assert!(readings[300..2990].iter().all(|&(_, rpm)| rpm == Some(0.0)));
        assert!(worst_error(&readings, 31.0, rpm) < 0.004);
    }

    #[test]
    fn noise_and_hum_are_no_speed() {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(3);
        for hum in [0.0, 1.0, 5.0, 100.0] {
            let mut noise = || (0..4).map(|_| rng.random_range(-1.0..1.0)).sum::<f64>();
            let readings = read(30.0, |t_s| noise() + hum * (TAU * 50.0 * t_s).sin());
            assert!(readings.iter().all(|(_, rpm)| rpm.is_none()), "hum of {hum}");
        }
    }
}
