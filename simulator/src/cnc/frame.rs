//! What the sensors feel of the cut, and of the machine around it.

use std::f64::consts::TAU;

use lathewatch_config::{Axis, Component, Side, Signal};
use nalgebra::Complex;
use rand::{Rng, SeedableRng};

use crate::lathe::{
    sensor::{Signals, place},
    stepping::{Oscillator, Random, normal, phasor},
};

/// The mass that the radial force shakes directly.
const TURRET_KG: f64 = 60.0;
/// The tool and the plate above the dynamometer, whose inertia it reads as force.
const PLATE_KG: f64 = 2.0;
/// A rapid of this speed is as loud as the spindle at 3000 rpm.
const LOUD_MM_PER_S: f64 = 200.0;

#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct MachineFrame {
    /// The share of the mode's acceleration that reaches the accelerometer.
    pub transmission: f64,
    /// In m/s2 rms, at 3000 rpm. A third of it is there at rest.
    pub noise: f64,
    /// Orders of the spindle, each with its amplitude in m/s2 at 3000 rpm: unbalance, its
    /// harmonic, a bearing and the belt's teeth.
    pub lines: [(f64, f64); 4],
    /// The turret rings at this frequency when it unlocks and locks, with this peak in m/s2.
    pub knock_hz: f64,
    pub knock: f64,
}

impl MachineFrame {
    pub(super) fn draw(random: &mut Random) -> Self {
        let mut any = |from: f64, to: f64| random.random_range(from..to);
        Self {
            transmission: any(0.05, 0.15),
            noise: any(0.04, 0.12),
            lines: [1.0, 2.0, any(6.2, 9.8), any(18.0, 28.0).round()].map(|n| (n, any(0.03, 0.25))),
            knock_hz: any(180.0, 500.0),
            knock: any(8.0, 30.0),
        }
    }
}

/// One step of the cut.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct CutStep {
    /// Radial, tangential and axial.
    pub(super) forces_n: [f64; 3],
    /// Of the mode, in m/s2.
    pub(super) acceleration: f64,
}

#[derive(Debug)]
pub(super) struct Shaking {
    frame: MachineFrame,
    random: Random,
    step_s: f64,
    turret: Oscillator,
    /// The turret's load in the next step.
    blow: f64,
    mean_radial_n: f64,
    /// Of the three forces and the acceleration, in [`Signals`].
    places: [usize; 4],
}

impl Shaking {
    pub(super) fn new(frame: MachineFrame, step_s: f64, seed: u64) -> Self {
        let mut turret = Oscillator::default();
        turret.tune(frame.knock_hz, 0.04, step_s);
        let [r, t, a] = Component::ALL.map(|it| place(Signal::Force(Side::Front, it)));
        let places = [r, t, a, place(Signal::Accel(Axis::X))];
        let random = Random::seed_from_u64(seed);
        Self { frame, random, step_s, turret, blow: 0.0, mean_radial_n: 0.0, places }
    }

    pub(super) fn knock(&mut self) {
        let peak = self.frame.knock * self.random.random_range(0.7..1.3);
        self.blow = peak / (TAU * self.frame.knock_hz * self.step_s);
    }

    /// Fills `sums` with the signals' running sums over these steps.
    pub(super) fn feel(
        &mut self,
        steps: &[CutStep],
        (rpm, turns): (f64, f64),
        slide_mm_per_s: f64,
        sums: &mut [Signals],
    ) {
        let (frame, speed) = (&self.frame, rpm / 3000.0);
        let noise = frame.noise * ((1.0 + 2.0 * speed) / 3.0).hypot(slide_mm_per_s / LOUD_MM_PER_S);
        let mut lines = frame.lines.map(|(order, amplitude)| {
            let rotation = phasor(order * rpm / 60.0 * self.step_s);
            (phasor(order * turns) * (amplitude * speed * speed), rotation)
        });
        let mut sum = [0.0; 4];
        for (step, sums) in steps.iter().zip(&mut sums[1..]) {
            // The epsilons keep what dies away from becoming subnormal, and slow.
            self.turret.step(std::mem::take(&mut self.blow) + f64::EPSILON);
            let mut own = self.turret.position + noise * normal(&mut self.random);
            for (line, rotation) in &mut lines {
                own += line.re;
                *line = Complex::new(
                    line.re * rotation.re - line.im * rotation.im,
                    line.re * rotation.im + line.im * rotation.re,
                );
            }
            // The feed drive holds the turret against all that is slower than about 16 Hz.
            let shake_n = step.forces_n[0] - self.mean_radial_n;
            self.mean_radial_n += shake_n * 100.0 * self.step_s + f64::EPSILON;
            sum[0] += step.forces_n[0] + PLATE_KG * own;
            sum[1] += step.forces_n[1] + PLATE_KG * self.turret.position;
            sum[2] += step.forces_n[2];
            sum[3] += own + frame.transmission * step.acceleration + shake_n / TURRET_KG;
            for n in 0..sum.len() {
                sums[self.places[n]] = sum[n];
            }
        }
    }
}
