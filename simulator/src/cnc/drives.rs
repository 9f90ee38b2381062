//! The spindle's drive, and the load that it shows.

use std::f64::consts::TAU;

use rand::Rng;

use crate::lathe::stepping::Random;

#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct SpindleDrive {
    pub rated_w: f64,
    /// If given, the load is a share of this torque, and not of the power.
    pub rated_n_m: Option<f64>,
    pub rpm_per_s: f64,
    pub inertia_kg_m2: f64,
    /// At 1000 rpm. Half of it grows with the speed.
    pub friction_n_m: f64,
    /// The time constant of the load meter.
    pub filter_s: f64,
}

impl SpindleDrive {
    pub(super) fn draw(random: &mut Random) -> Self {
        let rated_w = [7.5e3, 11e3, 15e3][random.random_range(0..3)];
        let base_rpm = random.random_range(1000.0..1500.0);
        Self {
            rated_w,
            rated_n_m: random.random_bool(0.35).then_some(rated_w / (base_rpm * TAU / 60.0)),
            rpm_per_s: random.random_range(1200.0..2500.0),
            inertia_kg_m2: rated_w / 7.5e3 * random.random_range(0.08..0.14),
            friction_n_m: random.random_range(0.8..2.0),
            filter_s: random.random_range(0.04..0.2),
        }
    }
}

#[derive(Debug, Default)]
pub(super) struct Rotor {
    pub(super) rpm: f64,
    pub(super) turns: f64,
    pub(super) load_percent: f64,
}

impl Rotor {
    /// Turns for `slice_s` against the cut, and makes for the wanted speed.
    pub(super) fn turn(
        &mut self,
        drive: &SpindleDrive,
        wanted_rpm: f64,
        cut_n_m: f64,
        slice_s: f64,
    ) {
        self.turns += self.rpm / 60.0 * slice_s;
        let most = drive.rpm_per_s * slice_s;
        let change = (wanted_rpm - self.rpm).clamp(-most, most);
        self.rpm = (self.rpm + change).max(0.0);
        let friction_n_m = drive.friction_n_m * (0.5 + self.rpm / 2000.0) * self.rpm.min(1.0);
        let n_m = cut_n_m + friction_n_m + drive.inertia_kg_m2 * change / slice_s * TAU / 60.0;
        let of_power = n_m * self.rpm * TAU / 60.0 / drive.rated_w;
        // A meter shows braking as load too. The epsilon keeps a dying load from becoming subnormal.
        let percent = 100.0 * drive.rated_n_m.map_or(of_power, |rated| n_m / rated).abs();
        self.load_percent +=
            (percent - self.load_percent) * (slice_s / drive.filter_s).min(1.0) + f64::EPSILON;
    }
}
