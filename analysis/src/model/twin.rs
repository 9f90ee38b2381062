//! Two opposed tools: the shaft feels only the difference of their forces.

use std::f64::consts::TAU;

use lathewatch_config::{Mounting, Side, Tools};
use rand::SeedableRng;
use rand_distr::{Distribution, StandardNormal};
use rand_xoshiro::Xoshiro256PlusPlus;
use serde::Serialize;

use super::{
    Cut,
    carriage::{Floating, Friction, Locked},
};

/// The upper end of what good centering reached in the published trials.
const GOOD_CENTERING_N: f64 = 15.0;

/// Draws of the cutting stiffness for the whirl, which put its mean within 0.1 %.
const DRAWS: usize = 2000;

#[derive(Clone, Debug, Serialize)]
pub struct TwoTools {
    /// Rear less front, at the start of the cut.
    pub force_difference_n: f64,
    /// Whether that comes from neither a setting nor the carriage's friction.
    pub difference_assumed: bool,
    /// The carriage's offset behind it, towards the operator.
    pub offset_um: f64,
    /// Of carriage offset or blank eccentricity, for a newton of difference.
    pub offset_at_start_um_per_n: f64,
    pub offset_at_softest_um_per_n: f64,
    pub relief: f64,
    /// The published short formula, which is for a plain shaft between centres.
    pub forecast_error_um: Option<f64>,
    pub whirl: Whirl,
    pub precession_rad_per_s: f64,
    pub friction: Option<Friction>,
    pub floating: Option<Floating>,
    pub locked: Option<Locked>,
}

/// The shaft's orbit under its own weight.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Whirl {
    pub half_amplitude_um: f64,
    /// Exceeded by one draw in twenty.
    pub half_amplitude_p95_um: f64,
    pub out_of_roundness_um: f64,
}

impl Cut {
    /// Rear less front radial force when the carriage is locked.
    pub(super) fn set_up_difference_n(&self) -> f64 {
        let friction_n = || self.friction().map(|friction| friction.rear_first_n);
        self.job.setup.force_difference_n.or_else(friction_n).unwrap_or(GOOD_CENTERING_N)
    }

    /// The carriage's offset behind a newton of difference.
    pub(super) fn offset_um_per_n(&self, x_mm: f64) -> f64 {
        let holders: f64 = Side::ALL.map(|side| self.holder_compliance_um_per_n(side)).iter().sum();
        let tool = 1.0 / self.cutting_stiffness_n_per_um(self.job.spindle_rpm) + holders / 2.0;
        tool / 2.0 + self.compliance_um_per_n(x_mm)
    }

    pub(super) fn two_tools(&self) -> Option<TwoTools> {
        let job = &self.job;
        if job.tools == Tools::Single {
            return None;
        }
        let (softest_mm, compliance) = self.softest();
        let (difference_n, relief) = (self.set_up_difference_n(), self.relief(compliance));
        let shaft = &job.shaft;
        let plain = shaft.mounting == Mounting::Centres
            && shaft.steps.is_empty()
            && shaft.bore_mm == 0.0
            && job.steadies.is_empty()
            && job.follower.is_none();
        Some(TwoTools {
            force_difference_n: difference_n,
            difference_assumed: job.setup.force_difference_n.is_none() && job.carriage.is_none(),
            offset_um: difference_n * self.offset_um_per_n(job.start_mm()),
            offset_at_start_um_per_n: self.offset_um_per_n(job.start_mm()),
            offset_at_softest_um_per_n: self.offset_um_per_n(softest_mm),
            relief,
            forecast_error_um: plain.then(|| self.forecast_um(relief, difference_n)),
            whirl: self.whirl(),
            precession_rad_per_s: self.precession_rad_per_s(difference_n),
            friction: self.friction(),
            floating: self.floating(),
            locked: self.locked(),
        })
    }

    fn forecast_um(&self, relief: f64, difference_n: f64) -> f64 {
        let (shaft, machine) = (&self.job.shaft, &self.machine);
        let (head, tail) =
            (machine.headstock_compliance_um_per_n, machine.tailstock_compliance_um_per_n);
        // The 240 holds steel's modulus.
        let bending = (shaft.length_mm / shaft.diameter_mm).powi(3) / (240.0 * shaft.diameter_mm)
            * (200.0 / shaft.youngs_modulus_gpa());
        relief * difference_n.abs() * (bending + 0.5 * (head.max(tail) - 3.0 * head.min(tail)))
    }

    /// The published 5/8 of the weight over (1/w + 2k) is the sag relieved by both tools, and in
    /// that form it holds for any mounting.
    fn whirl(&self) -> Whirl {
        let (x_mm, compliance) = self.softest();
        let followed = compliance / self.beam.compliance_um_per_n(x_mm).max(f64::MIN_POSITIVE);
        let sag_um = self.beam.sag_um() * followed;
        let mean = self.cutting_stiffness_n_per_um(self.job.spindle_rpm);
        let deviation = mean * self.job.setup.stiffness_scatter_percent / 100.0;
        let normal = StandardNormal.sample_iter(Xoshiro256PlusPlus::seed_from_u64(1));
        let mut draws_um: Vec<f64> = normal
            .map(|z: f64| sag_um / (1.0 + 2.0 * (mean + z * deviation).max(0.0) * compliance))
            .take(DRAWS)
            .collect();
        draws_um.sort_by(f64::total_cmp);
        let half_amplitude_um = draws_um.iter().sum::<f64>() / DRAWS as f64;
        Whirl {
            half_amplitude_um,
            half_amplitude_p95_um: draws_um[DRAWS * 95 / 100],
            out_of_roundness_um: 2.0 * half_amplitude_um,
        }
    }

    /// The unequal depths behind a radial difference make the axial forces unequal too.
    fn precession_rad_per_s(&self, difference_n: f64) -> f64 {
        let (job, rpm) = (&self.job, self.job.spindle_rpm);
        let half_mm = difference_n / self.cutting_stiffness_n_per_um(rpm) / 2e3;
        let axial_n = self.law_at(self.laws.axial, job.start_mm(), rpm);
        let axial_n =
            axial_n(job.tool_depth_mm() + half_mm) - axial_n(job.tool_depth_mm() - half_mm);
        let spans = job.shaft.spans().into_iter();
        let polar_mm5: f64 =
            spans.map(|(from, to, at)| 2.0 * at.second_moment_mm4() * (to - from)).sum();
        let inertia_kg_m2 = polar_mm5 * 1e-15 * job.shaft.density_kg_m3();
        axial_n * job.shaft.diameter_mm / 2e3 / (inertia_kg_m2 * TAU * rpm / 60.0)
    }
}

#[cfg(test)]
mod tests {
    use lathewatch_config::STANDARD_GRAVITY;

    use super::*;
    use crate::model::{assert_within, linear_law, reference};

    #[test]
    fn twenty_newtons_as_an_offset_of_the_carriage() {
        let cut = reference(Tools::FeedDivision, linear_law);
        assert_within(0.1, 20.0 * cut.offset_um_per_n(250.0), 124.0);
        assert_within(0.2, 20.0 * cut.offset_um_per_n(500.0), 91.0);
    }

    #[test]
    fn the_published_forecast_lies_just_under_the_exact_beam() {
        let cut = reference(Tools::FeedDivision, |_| ());
        for (difference_n, error_um) in [(9.0, 20.5), (15.0, 34.2), (20.0, 45.6), (57.0, 129.9)] {
            let forecast_um = cut.forecast_um(0.7, difference_n);
            assert_within(0.1, forecast_um, error_um);
            let exact_um = cut.diameter_error_um(250.0, 0.0, Some(0.7 * difference_n));
            assert_within(0.1, exact_um / forecast_um, 1.019);
        }
    }

    #[test]
    fn the_published_whirl_needs_ten_times_the_cutting_stiffness() {
        let whirl = |stiffness| {
            let set = |job: &mut lathewatch_config::Job| {
                job.tool.cutting_stiffness_n_per_mm = Some(stiffness)
            };
            reference(Tools::FeedDivision, set).whirl()
        };
        let stiff = whirl(110.0 * STANDARD_GRAVITY);
        assert_within(1.0, stiff.half_amplitude_um, 2.74);
        assert_within(5.0, stiff.half_amplitude_um, 2.65);
        assert_within(5.0, stiff.out_of_roundness_um, 5.3);
        assert_within(0.6, whirl(110.0).half_amplitude_um, 9.2);
        // The stiffness is then 1.645 deviations low.
        assert_within(1.0, whirl(110.0).half_amplitude_p95_um, 12.53 / (1.0 + 0.3648 * 0.8355));
    }

    #[test]
    fn precession_follows_the_axial_difference() {
        let cut = reference(Tools::FeedDivision, |job| {
            linear_law(job);
            job.forces.axial = job.forces.radial;
        });
        assert_eq!(cut.precession_rad_per_s(0.0), 0.0);
        let inertia_kg_m2 = 1.2331 * 0.01 * 0.01 / 2.0;
        assert_within(0.05, cut.precession_rad_per_s(10.0), 10.0 * 0.01 / (inertia_kg_m2 * 146.61));
    }
}
