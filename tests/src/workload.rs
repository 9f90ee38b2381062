//! The cut on which speed is measured. It is plain arithmetic, so that the figures do not move
//! when the virtual lathe does.

use std::f64::consts::TAU;

use lathewatch_config::{Component, Frames, Signal};
use rand::{Rng, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;

/// Whole revolutions and whole periods of the mains, so that cycles join without a step.
pub const CYCLE_S: f64 = 30.0;
/// When the tools enter and leave.
pub const CUT_S: [f64; 2] = [2.0, 29.0];

const RPM: f64 = 1400.0;
/// Of the spindle's first three orders, as shares of the mean force.
const ORDERS: [f64; 3] = [0.04, 0.02, 0.01];
const HUM_HZ: f64 = 120.0;
const SHAFT_HZ: f64 = 160.0;
const RAMP_S: f64 = 0.04;
const RING_S: f64 = 0.05;

/// The settings of a job with these `tools`, of which one cycle turns the last 99 mm. Keys that
/// follow belong to its limits.
pub fn job(tools: &str) -> String {
    format!(
        "[job]\nname = 'rod'\ntools = '{tools}'\nspindle_rpm = {RPM}\nfeed_mm_per_rev = 0.157\n\
         depth_mm = 0.3\nend_mm = 401\n\
         shaft = {{ diameter_mm = 20, length_mm = 500, mounting = 'centres' }}\n\
         [job.limits]\ntolerance_um = 84\n"
    )
}

/// The three forces of each tool, and then three accelerations.
pub fn nine_signals() -> Vec<Signal> {
    let is_fast = |signal: &Signal| matches!(signal, Signal::Force(..) | Signal::Accel(_));
    Signal::ALL.into_iter().filter(is_fast).collect()
}

/// One healthy pass: idling, an entry that rings, spindle orders, hum and noise, and the exit.
pub fn cycle(signals: &[Signal], rate_hz: f64) -> Frames {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    let mut frames = Frames::new(signals.len());
    for frame in 0..(CYCLE_S * rate_hz) as usize {
        let t_s = frame as f64 / rate_hz;
        let wave = |hz: f64| (TAU * hz * t_s).sin();
        let in_cut_s = t_s - CUT_S[0];
        let load = (in_cut_s.min(CUT_S[1] - t_s) / RAMP_S).clamp(0.0, 1.0);
        let orders: f64 =
            (1..).zip(ORDERS).map(|(n, share)| share * wave(f64::from(n) * RPM / 60.0)).sum();
        let ripple = orders + 0.3 * (-in_cut_s.abs() / RING_S).exp() * wave(SHAFT_HZ);
        let hum = wave(HUM_HZ);
        frames.values.extend(signals.iter().map(|signal| {
            let (mean, scale) = match signal {
                Signal::Force(_, Component::Radial) => (1.0, 25.0),
                Signal::Force(_, Component::Tangential) => (1.0, 120.0),
                Signal::Force(_, Component::Axial) => (1.0, 55.0),
                _ => (0.0, 10.0),
            };
            let noise = (0.005 + 0.025 * load) * random.sample::<f64, _>(StandardNormal);
            (scale * (load * (mean + ripple) + 0.005 * hum + noise)) as f32
        }));
    }
    frames
}
