//! From the lathe's true signals to an instrument's readings.

use std::collections::VecDeque;

use lathewatch_config::{Frames, Loss, Protocol, Reading, Signal};
use nalgebra::Complex;
use rand::{Rng, SeedableRng};

use super::{
    Sensor, SensorFaultKind,
    stepping::{Random, normal, phasor},
};

/// A value for each of [`Signal::ALL`], in that order.
pub(crate) type Signals = [f64; Signal::ALL.len()];

pub(super) const TACHO_V: f64 = 5.0;
/// A USB adapter hands over its bytes about this often, and each lot is late by up to the latency.
const BLOCK_S: std::ops::Range<f64> = 0.008..0.024;
const LATENCY_S: f64 = 0.004;
/// On a lossy link the host also stalls, as often as frames are lost and for up to this long.
const STALL_S: f64 = 0.15;
const MOST_LOST_FRAMES: u64 = 12;

#[derive(Debug)]
pub(crate) struct Sampler {
    sensor: Sensor,
    channels: Vec<Channel>,
    random: Random,
    period_s: f64,
    /// Of the period that is under way.
    filled_s: f64,
    frames: u64,
    mains: Complex<f64>,
    mains_rotation: Complex<f64>,
    frame: Vec<f32>,
    block: Frames,
    block_due_s: f64,
    /// Frames still to be dropped.
    losing: u64,
    /// Readings on their way to the host, with the time at which each arrives.
    wire: VecDeque<(f64, Reading)>,
}

#[derive(Debug)]
struct Channel {
    signal: Signal,
    /// In [`Signals`].
    place: usize,
    /// Added to the running sum, it gives the sum over the period that is under way.
    carried: f64,
    /// Over the last whole period.
    mean: f64,
    noise: f64,
    /// At the mains frequency, and at twice and three times that.
    hum: [Complex<f64>; 3],
    offset: f64,
    drift_per_s: f64,
}

impl Sampler {
    pub(crate) fn new(sensor: Sensor, seed: u64) -> Self {
        let mut random = Random::seed_from_u64(seed);
        let source = sensor.instrument.source();
        let channel = |&signal: &Signal| Channel::new(signal, &sensor, &mut random);
        let channels: Vec<Channel> = source.signals.iter().map(channel).collect();
        // A tester has no rate, and so a period that never ends.
        let period_s = 1.0 / (source.rate_hz * (1.0 + sensor.clock_error));
        Self {
            random,
            period_s,
            filled_s: 0.0,
            frames: 0,
            mains: phasor(0.0),
            mains_rotation: phasor(sensor.mains_hz * period_s),
            frame: vec![0.0; channels.len()],
            block: Frames::new(channels.len()),
            block_due_s: 0.0,
            losing: 0,
            wire: VecDeque::from([(0.0, Reading::Connected { rate_hz: source.rate_hz })]),
            channels,
            sensor,
        }
    }

    /// Whether it sends profiles and no samples.
    pub(super) fn is_tester(&self) -> bool {
        self.period_s.is_infinite()
    }

    /// A fault keeps its place in the cut, however long the lathe waits before it.
    pub(super) fn postpone_fault(&mut self, by_s: f64) {
        if let Some(fault) = &mut self.sensor.fault {
            fault.from_s += by_s;
        }
    }

    /// Each sample is the mean over its period, as a delta-sigma converter's roughly is.
    /// `sums` holds the signals' running sums, from zero before the first step.
    pub(crate) fn integrate(&mut self, sums: &[Signals], step_s: f64) {
        if self.is_tester() {
            return;
        }
        let (steps, period) = (sums.len() - 1, self.period_s / step_s);
        // In steps: where the period that is under way ends.
        let mut end = period - self.filled_s / step_s;
        while end <= steps as f64 {
            let step = (end as u32 as usize).min(steps - 1);
            let (before, after, part) = (&sums[step], &sums[step + 1], end - step as f64);
            for channel in &mut self.channels {
                let (before, after) = (before[channel.place], after[channel.place]);
                let sum = before + (after - before) * part;
                channel.mean = (channel.carried + sum) / period;
                channel.carried = -sum;
            }
            self.sample();
            end += period;
        }
        self.filled_s = (period - end + steps as f64) * step_s;
        self.channels.iter_mut().for_each(|channel| channel.carried += sums[steps][channel.place]);
    }

    /// The next reading that has reached the host by `t_s`.
    pub(crate) fn arrival(&mut self, t_s: f64) -> Option<Reading> {
        if t_s >= self.block_due_s && !self.block.is_empty() {
            self.send_block(t_s);
        }
        self.wire.front().filter(|(due_s, _)| *due_s <= t_s)?;
        self.wire.pop_front().map(|(_, reading)| reading)
    }

    fn send_block(&mut self, t_s: f64) {
        let block_s = self.random.random_range(BLOCK_S);
        let chance = self.sensor.losses_per_s * block_s;
        let latest_s = if self.random.random::<f64>() < chance { STALL_S } else { LATENCY_S };
        let due_s = t_s + latest_s * self.random.random::<f64>();
        let mut next = Frames::new(self.channels.len());
        next.values.reserve(2 * self.block.values.len());
        self.wire.push_back((due_s, Reading::Frames(std::mem::replace(&mut self.block, next))));
        self.block_due_s = t_s + block_s;
        if self.random.random::<f64>() < chance {
            self.losing = self.random.random_range(1..=MOST_LOST_FRAMES);
            // Without a frame counter, the driver can only estimate how many it skipped.
            let frames = self.losing + self.random.random_range(0..=1);
            self.wire.push_back((due_s, Reading::Gap { frames, reason: Loss::Garbage }));
        }
    }

    fn sample(&mut self) {
        self.frames += 1;
        let t_s = self.frames as f64 * self.period_s;
        self.mains *= self.mains_rotation;
        let twice = self.mains * self.mains;
        let thrice = twice * self.mains;
        let fault = self.sensor.fault.filter(|fault| t_s >= fault.from_s);
        let mut clipped = 0;
        for (index, channel) in self.channels.iter_mut().enumerate() {
            let [first, second, third] = channel.hum;
            let mut value = channel.mean
                + (first * self.mains).re
                + (second * twice).re
                + (third * thrice).re
                + channel.offset
                + channel.drift_per_s * t_s
                + channel.noise * normal(&mut self.random);
            if let Some(fault) = fault.filter(|fault| fault.signal == channel.signal) {
                value = match fault.kind {
                    SensorFaultKind::Frozen => f64::from(self.frame[index]),
                    SensorFaultKind::Dead => 0.0,
                    SensorFaultKind::Drift { per_s } => value + per_s * (t_s - fault.from_s),
                    SensorFaultKind::Clipping { range, flagged } => {
                        clipped |= u64::from(flagged && value.abs() >= range) << index;
                        value.clamp(-range, range)
                    }
                };
            }
            self.frame[index] = value as f32;
        }
        match self.losing.checked_sub(1) {
            Some(left) => self.losing = left,
            None => self.block.push(&self.frame, clipped),
        }
    }
}

impl Channel {
    fn new(signal: Signal, sensor: &Sensor, random: &mut Random) -> Self {
        let (noise, hum) = match signal {
            Signal::Force(..) => (0.3, [1.0, 0.3, 0.4]),
            // Motors and transformers shake the machine at twice the mains frequency.
            Signal::Accel(_) => (0.02, [0.1, 0.3, 0.05]),
            Signal::Tacho => (0.01 * TACHO_V, [0.02, 0.0, 0.0]),
            Signal::Rpm => (2.0, [0.0; 3]),
            Signal::Position => (0.005, [0.0; 3]),
            Signal::Displacement => (0.03, [0.0; 3]),
            Signal::Skip => (0.0, [0.0; 3]),
        };
        let is_force = f64::from(matches!(signal, Signal::Force(..)));
        // A laser reads a distance, and sees nothing nearer than the start of its range.
        let is_laser = sensor.instrument.protocol == Protocol::Optoncdt;
        let stand_off_um = 500.0 * sensor.instrument.range_mm.unwrap_or(1.0) * f64::from(is_laser);
        Self {
            signal,
            place: place(signal),
            carried: 0.0,
            mean: 0.0,
            noise: noise * sensor.noise,
            hum: hum.map(|amplitude| phasor(random.random()) * (amplitude * sensor.hum)),
            offset: stand_off_um + is_force * sensor.offset_n * random.random_range(-1.0..=1.0),
            drift_per_s: is_force * sensor.drift_n_per_s * random.random_range(-1.0..=1.0),
        }
    }
}

pub(crate) fn place(signal: Signal) -> usize {
    Signal::ALL.iter().position(|&each| each == signal).unwrap_or(Signal::ALL.len() - 1)
}
