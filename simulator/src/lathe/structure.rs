//! The shaft and the tool holders in motion.

use lathewatch_config::{Holder, Side};

use super::{
    Part,
    beam::{Beam, MODES},
    estimate::holder_hz,
    stepping::Oscillator,
};

/// A mode needs this many steps in a cycle to be integrated. A faster one acts as a plain spring.
const STEPS_PER_CYCLE: f64 = 6.0;
/// The accelerometer sits on the machine, and feels this share of the shaft's motion...
const TRANSMISSION: f64 = 0.1;
/// ...at this share of the length, where none of the first three modes has a node.
const PICKUP: f64 = 0.8;

/// The two planes in which the shaft bends.
const RADIAL: usize = 0;
const TANGENTIAL: usize = 1;

#[derive(Debug)]
pub(super) struct Structure {
    beam: Beam,
    step_s: f64,
    damping_ratio: f64,
    /// 1 for each mode that is integrated, else 0.
    moving: [f64; MODES],
    planes: [Plane; 2],
    /// At the tool.
    shapes: [f64; MODES],
    /// The compliance at the tool that the moving modes leave over.
    residual_um_per_n: f64,
    pickup: [f64; MODES],
    holders: [Option<HolderMotion>; 2],
    follower_um_per_n: Option<f64>,
    /// The follower's stiffness, as the moving modes feel it.
    follower_n_per_um: f64,
}

#[derive(Clone, Copy, Debug)]
struct Plane {
    modes: [Oscillator; MODES],
    deflection_um: f64,
    /// Where the accelerometer is, and was at the two steps before.
    sensor_um: [f64; 3],
}

#[derive(Clone, Copy, Debug)]
struct HolderMotion {
    um_per_n: f64,
    hz: f64,
    damping_ratio: f64,
    mode: Oscillator,
}

impl Structure {
    pub(super) fn new(beam: Beam, part: &Part, step_s: f64) -> Self {
        let is_moving = |hz: f64| hz * step_s * STEPS_PER_CYCLE < 1.0;
        let moving = beam.frequencies_hz.map(|hz| f64::from(is_moving(hz)));
        let modes = [Oscillator::default(); MODES];
        let holder = |holder: Holder| HolderMotion {
            um_per_n: 1e3 / holder.stiffness_n_per_mm,
            hz: holder_hz(holder).min(1.0 / (STEPS_PER_CYCLE * step_s)),
            damping_ratio: holder.damping_ratio,
            mode: Oscillator::default(),
        };
        let at_pickup = beam.at(PICKUP * part.job.shaft.length_mm).shapes;
        let mut structure = Self {
            step_s,
            damping_ratio: part.job.shaft.damping_ratio() * part.truth.damping,
            moving,
            planes: [Plane { modes, deflection_um: 0.0, sensor_um: [0.0; 3] }; 2],
            shapes: [0.0; MODES],
            residual_um_per_n: 0.0,
            pickup: std::array::from_fn(|n| TRANSMISSION * at_pickup[n] * moving[n]),
            holders: Side::ALL.map(|side| part.job.tool.holder(side).map(holder)),
            follower_um_per_n: part.job.follower.map(|rest| rest.compliance_um_per_n),
            follower_n_per_um: 0.0,
            beam,
        };
        structure.tune(1.0, 1.0);
        structure
    }

    /// Multiplies every natural frequency and every damping ratio.
    pub(super) fn tune(&mut self, frequency: f64, damping: f64) {
        for plane in &mut self.planes {
            for (mode, hz) in plane.modes.iter_mut().zip(self.beam.frequencies_hz) {
                mode.tune(frequency * hz, damping * self.damping_ratio, self.step_s);
            }
        }
        for holder in self.holders.iter_mut().flatten() {
            holder.mode.tune(frequency * holder.hz, damping * holder.damping_ratio, self.step_s);
        }
    }

    pub(super) fn move_tool(&mut self, x_mm: f64) {
        let station = self.beam.at(x_mm);
        self.shapes = std::array::from_fn(|n| station.shapes[n] * self.moving[n]);
        let modal_um_per_n: f64 = self.shapes.iter().map(|shape| shape * shape).sum();
        self.residual_um_per_n = (station.compliance_um_per_n - modal_um_per_n).max(0.0);
        if let Some(follower_um_per_n) = self.follower_um_per_n {
            // A spring stiffer than this would ring faster than the steps can follow.
            let rates = self.beam.frequencies_hz.map(|hz| std::f64::consts::TAU * hz * self.step_s);
            let stiffest: f64 = (0..MODES).map(|n| (rates[n] * self.shapes[n]).powi(2)).sum();
            let give = (follower_um_per_n + self.residual_um_per_n).max(stiffest);
            self.follower_n_per_um = 1.0 / give;
        }
    }

    /// How far the shaft and the holder have moved this tool into the cut. Under load, negative.
    #[inline]
    pub(super) fn penetration_um(&self, side: Side) -> f64 {
        let away_from_front_um = self.planes[RADIAL].deflection_um;
        let shaft_um = if side == Side::Front { -away_from_front_um } else { away_from_front_um };
        shaft_um - self.holder_um(side)
    }

    /// The shaft's deflection along the cutting speed.
    #[inline]
    pub(super) fn lift_um(&self) -> f64 {
        self.planes[TANGENTIAL].deflection_um
    }

    /// Radial and tangential, in m/s2.
    #[inline]
    pub(super) fn acceleration(&self) -> [f64; 2] {
        let scale = 1e-6 / (self.step_s * self.step_s);
        let of = |[now, last, before]: [f64; 3]| scale * (now - 2.0 * last + before);
        [of(self.planes[RADIAL].sensor_um), of(self.planes[TANGENTIAL].sensor_um)]
    }

    /// Moves on by one step under each tool's forces, and a rumble that acts on everything.
    #[inline]
    pub(super) fn step(&mut self, forces_n: &[[f64; 3]; 2], rumble_n: f64) {
        let [front, rear] = forces_n;
        for (holder, force_n) in self.holders.iter_mut().zip(forces_n) {
            if let Some(holder) = holder {
                holder.mode.step(holder.um_per_n * (force_n[RADIAL] + rumble_n));
            }
        }
        let holders_um = self.holder_um(Side::Front) - self.holder_um(Side::Rear);
        let carried_um = [-TRANSMISSION * holders_um, 0.0];
        for (index, plane) in self.planes.iter_mut().enumerate() {
            let cut_n = front[index] - rear[index] + rumble_n;
            let held_n = |modes: &[Oscillator; MODES]| {
                let free_um = sum(modes, &self.shapes) + self.residual_um_per_n * cut_n;
                self.follower_n_per_um * free_um
            };
            let load_n = cut_n - held_n(&plane.modes);
            for (mode, shape) in plane.modes.iter_mut().zip(&self.shapes) {
                mode.step(shape * load_n);
            }
            plane.deflection_um = sum(&plane.modes, &self.shapes) + self.residual_um_per_n * load_n;
            let [last, before, _] = plane.sensor_um;
            plane.sensor_um = [sum(&plane.modes, &self.pickup) + carried_um[index], last, before];
        }
    }

    #[inline]
    fn holder_um(&self, side: Side) -> f64 {
        self.holders[side as usize].as_ref().map_or(0.0, |holder| holder.mode.position)
    }
}

#[inline]
fn sum(modes: &[Oscillator; MODES], shapes: &[f64; MODES]) -> f64 {
    modes[0].position * shapes[0] + modes[1].position * shapes[1] + modes[2].position * shapes[2]
}
