//! Vibration diagnosis on plain signals and on real recordings.

mod causes;
mod changing_speed;
mod chatter;
mod impact;
mod real;

use lathewatch_analysis::monitor::Setup;
use lathewatch_config::{Axis, Component, Job, Side, Signal, Tools};
use lathewatch_tests::signals::{Heard, Recording, during, noise};

const ACCEL: Signal = Signal::Accel(Axis::X);
const RADIAL: Signal = Signal::Force(Side::Front, Component::Radial);
/// Of the reference job, whose shaft has its first mode near 160 Hz.
const SPINDLE_HZ: f64 = 1400.0 / 60.0;

fn speed_only() -> Setup {
    Setup { rpm: Some(60.0 * SPINDLE_HZ), ..Setup::default() }
}

fn with_job() -> Setup {
    Setup { job: Some(Job::reference(Tools::Single)), ..Setup::default() }
}

fn with_baseline(mut setup: Setup, good: &Heard) -> Setup {
    let baseline = good.passes[0].vibration.baseline.clone().expect("the pass was long enough");
    // It must survive the store.
    let stored = serde_json::to_string(&baseline).expect("a baseline is plain data");
    let baseline = serde_json::from_str(&stored).expect("its numbers are finite");
    setup.learned.baselines.insert(setup.job_name().to_owned(), baseline);
    setup
}

/// An accelerometer at 10 kHz, with noise of 0.05.
fn shaking(seconds: f64, mut value: impl FnMut(f64) -> f64) -> Recording {
    let mut noise = noise(1);
    Recording::new(10_000.0, seconds).with(ACCEL, |t_s| 0.05 * noise() + value(t_s))
}

/// A radial force at 4 kHz: a cut of 100 N from 1 to 7 s, and `swing` while it lasts.
fn cutting(mut swing: impl FnMut(f64) -> f64) -> Recording {
    let mut noise = noise(2);
    let force = |t_s| 0.5 * noise() + during(1.0, 7.0, t_s) * (100.0 + swing(t_s));
    Recording::new(4000.0, 8.0).with(RADIAL, force)
}
