//! Runs every model on one job.

use std::sync::Arc;

use lathewatch_config::{Components, Findings, Follower, Job, Machine, Steady, Tools};

use super::{
    Budget, Cut, ModelError,
    measured::{FrfPlace, MeasuredPart},
    prediction::{Alternative, Forces, Prediction, ShaftFigures, Summary, Thermal},
    remedy::PLACES,
    response::FrfFit,
    solve::extremes,
    twin::TwoTools,
};

/// Of a steady that is only being considered: rollers on a cast frame, at 10 N/um.
const TYPICAL_STEADY_UM_PER_N: f64 = 0.1;

/// The share of the cutting work that heats the part in dry turning; a handbook's upper figure.
const HEAT_INTO_PART: f64 = 0.2;

/// Metals lie between 2.4 and 3.9.
const HEAT_CAPACITY_J_PER_CM3_K: f64 = 3.0;

/// A response from a place this many times stiffer than the cut's softest says little of the cut.
const MOST_SCALING: f64 = 10.0;

pub fn predict(machine: &Machine, job: &Job) -> Result<Prediction, ModelError> {
    Ok(prediction(&Cut::new(machine, job)?))
}

/// Like [`predict`], with stability judged from a measured response. The shaft's first frequency
/// and its damping are also taken from it, where the job does not set them.
pub fn predict_measured(
    machine: &Machine,
    job: &Job,
    fit: &FrfFit,
    place: FrfPlace,
) -> Result<Prediction, ModelError> {
    let mut job = job.clone();
    if place != FrfPlace::Tool {
        job.shaft.natural_frequency_hz.get_or_insert(fit.first_mode().natural_frequency_hz);
        job.shaft.damping_ratio.get_or_insert(fit.first_mode().damping_ratio);
    }
    let mut cut = Cut::new(machine, &job)?;
    let shaft_um_per_n = match place {
        FrfPlace::Shaft { at_mm } => Some(cut.compliance_where_measured(at_mm)?),
        FrfPlace::Tool => None,
    };
    cut.measured = Some(Arc::new(MeasuredPart { fit: fit.clone(), shaft_um_per_n }));
    Ok(prediction(&cut))
}

fn prediction(cut: &Cut) -> Prediction {
    let job = &cut.job;
    let (two_tools, budget) = cut.accuracy();
    let roughness = cut.roughness();
    let (rpm, limits) = (job.spindle_rpm, &job.limits);
    let mut prediction = Prediction {
        job: Summary {
            name: job.name.clone(),
            tools: job.tools,
            spindle_rpm: rpm,
            depth_mm: job.depth_mm,
            speed_m_per_min: job.speed_m_per_min(),
            cutting_time_s: cut.time_s(job.end_mm),
            tolerance_um: limits.tolerance_um,
            rz_um: limits.rz_um,
            flank_wear_limit_mm: 0.1 + 1.5 * job.tool_feed_mm_per_rev(),
        },
        holds_tolerance: limits.tolerance_um.map(|um| budget.tolerance_needed_um <= um),
        holds_rz: limits.rz_um.map(|um| roughness.rz_um <= um),
        warnings: Vec::new(),
        shaft: cut.shaft_figures(&budget),
        forces: Forces {
            nominal_n: cut.nominal_forces_n(),
            radial_n: budget.x_mm.iter().map(|&x_mm| cut.forces_n(x_mm, rpm).radial).collect(),
            cutting_stiffness_n_per_mm: 1e3 * cut.cutting_stiffness_n_per_um(rpm),
            calibrated: job.forces.radial.is_some(),
        },
        best_tailstock_offset: cut.best_tailstock_offset(&budget),
        radius: cut.radius_map(&budget),
        budget,
        roughness,
        stability: cut.stability(),
        resonant_speeds: cut.resonant_speeds(),
        two_tools,
        alternatives: cut.alternatives(),
    };
    prediction.warnings = cut.warnings(&prediction);
    prediction
}

impl Cut {
    fn compliance_where_measured(&self, at_mm: Option<f64>) -> Result<f64, ModelError> {
        let (softest_mm, most_um_per_n) = self.softest();
        let (at_mm, length_mm) = (at_mm.unwrap_or(softest_mm), self.job.shaft.length_mm);
        let um_per_n = self.compliance_um_per_n(at_mm);
        let why = if !(0.0..=length_mm).contains(&at_mm) {
            format!("{at_mm} mm is not on the shaft, which is {length_mm} mm long")
        } else if um_per_n * MOST_SCALING <= most_um_per_n {
            format!("the shaft hardly moves at {at_mm} mm; measure near {softest_mm:.0} mm")
        } else {
            return Ok(um_per_n);
        };
        let mut found = Findings::default();
        found.error("--at-mm", why);
        Err(ModelError::Settings(found.errors))
    }

    fn accuracy(&self) -> (Option<TwoTools>, Budget) {
        let two_tools = self.two_tools();
        let whirl_um = two_tools.as_ref().map_or(0.0, |two| two.whirl.half_amplitude_um);
        (two_tools, self.budget(whirl_um))
    }

    fn nominal_forces_n(&self) -> Components<f64> {
        self.forces_at_depth_n(self.job.tool_depth_mm(), self.softest().0, self.job.spindle_rpm)
    }

    fn shaft_figures(&self, budget: &Budget) -> ShaftFigures {
        let (softest_at_mm, max_compliance_um_per_n) = self.softest();
        ShaftFigures {
            max_compliance_um_per_n,
            softest_at_mm,
            natural_frequency_hz: self.modes()[0].frequency_hz,
            sag_um: self.beam.sag_um(),
            mass_kg: self.job.shaft.mass_kg(),
            modes: self.modes().to_vec(),
            compliance_um_per_n: budget.x_mm.iter().map(|&x| self.compliance_um_per_n(x)).collect(),
            thermal: self.thermal(budget.tool_path_m),
        }
    }

    fn thermal(&self, path_m: f64) -> Option<Thermal> {
        let (shaft, material) = (&self.job.shaft, self.job.shaft.properties());
        if !shaft.has_tailstock() || self.machine.sprung_centre {
            return None;
        }
        let work_j =
            self.job.tools.sides().len() as f64 * self.nominal_forces_n().tangential * path_m;
        let capacity_j_per_k =
            1e6 * shaft.mass_kg() / material.density_kg_m3 * HEAT_CAPACITY_J_PER_CM3_K;
        let warming_k = shaft.warming_k.unwrap_or(HEAT_INTO_PART * work_j / capacity_j_per_k);

        let spans = shaft.spans();
        let slenderness_per_mm: f64 =
            spans.iter().map(|(from, to, at)| (to - from) / at.area_mm2()).sum();
        let growth_mm_per_k = material.expansion_um_per_m_k * 1e-6 * shaft.length_mm;
        let n_per_k = growth_mm_per_k * material.youngs_modulus_gpa * 1e3 / slenderness_per_mm;
        let (thinnest_mm2, _) = extremes(spans.iter().map(|(.., section)| section.area_mm2()));
        Some(Thermal {
            warming_k,
            stress_mpa: n_per_k * warming_k / thinnest_mm2,
            buckles_at_k: self.beam.buckling_load_n() / n_per_k,
        })
    }

    /// Each way of sharing the cut, then the job's own way with a steady and with a follower.
    fn alternatives(&self) -> Vec<Alternative> {
        let job = &self.job;
        let shared = Tools::ALL.map(|tools| (tools, None, false));
        let steadied = (job.tools, Some(self.softest().0.round()), false);
        let followed = job.follower.is_none().then_some((job.tools, None, true));
        let ways = shared.into_iter().chain([steadied]).chain(followed);
        // A way that the settings would refuse, such as a ninth steady, is no alternative.
        ways.filter_map(|(tools, added_steady_at_mm, added_follower)| {
            let cut = self.retooled(|job| {
                job.tools = tools;
                let steady = |at_mm| Steady { at_mm, compliance_um_per_n: TYPICAL_STEADY_UM_PER_N };
                job.steadies.extend(added_steady_at_mm.map(steady));
                job.follower = job.follower.or(added_follower.then(Follower::default));
            });
            let cut = cut.ok()?;
            let (_, budget) = cut.accuracy();
            Some(Alternative {
                tools,
                added_steady_at_mm,
                added_follower,
                tolerance_needed_um: budget.tolerance_needed_um,
                it_grade: budget.it_grade,
                rz_um: cut.roughness().rz_um,
                stable_depth_mm: cut.whole_cut_depth_mm(&cut.receptances(PLACES), job.spindle_rpm),
            })
        })
        .collect()
    }
}

#[cfg(test)]
mod tests {
    use lathewatch_config::{Carriage, Mounting};
    use proptest::{prelude::*, test_runner::RngSeed};

    use super::*;
    use crate::model::{assert_within, reference};

    #[test]
    fn a_shaft_held_axially_is_stressed_and_at_last_buckles() {
        for (warming_k, stress_mpa) in [(10.0, 24.0), (40.0, 98.0), (80.0, 195.0)] {
            let cut = reference(Tools::Single, |job| job.shaft.warming_k = Some(warming_k));
            let thermal = cut.thermal(200.0).unwrap();
            assert_eq!(thermal.stress_mpa.round(), stress_mpa);
            assert_within(0.2, thermal.buckles_at_k, 81.0);
        }
    }

    #[test]
    fn two_tools_hold_the_published_grade_and_finish_where_one_does_not() {
        let predicted = |tools| {
            let mut job = Job::reference(tools);
            (job.limits.tolerance_um, job.limits.rz_um) = (Some(84.0), Some(10.0));
            predict(&Machine::default(), &job).unwrap()
        };
        let (one, two) = (predicted(Tools::Single), predicted(Tools::FeedDivision));
        assert_eq!(
            (two.holds_tolerance, two.holds_rz, two.budget.it_grade),
            (Some(true), Some(true), Some(10))
        );
        assert_eq!((one.holds_tolerance, one.holds_rz), (Some(false), Some(false)));
        assert_within(0.1, one.stability.worst_case_limit_n_per_mm, 37.3);
        assert_eq!(one.alternatives[1].tolerance_needed_um, two.budget.tolerance_needed_um);
        assert!(one.alternatives[3].tolerance_needed_um < one.budget.tolerance_needed_um / 2.0);
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            cases: 16,
            rng_seed: RngSeed::Fixed(2),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        #[test]
        fn any_job_within_the_ranges_gets_finite_figures(
            (diameter, length, rpm) in (-0.3..3.3f64, 0.0..4.3f64, 0.0..4.4f64),
            (feed, depth, support) in (-3.0..1.0f64, -3.0..1.6f64, -4.0..2.0f64),
            (tools, mounting) in (0..3usize, 0..3usize),
        ) {
            let ten = |power| 10f64.powf(power);
            let mut job = Job::reference(Tools::ALL[tools]);
            (job.shaft.diameter_mm, job.shaft.length_mm) = (ten(diameter), ten(length));
            (job.spindle_rpm, job.feed_mm_per_rev, job.depth_mm) = (ten(rpm), ten(feed), ten(depth));
            job.shaft.mounting = [Mounting::Centres, Mounting::Chuck, Mounting::ChuckAndCentre][mounting];
            (job.carriage, job.blank.centre_hole_error_um) = (Some(Carriage::default()), 3000.0);
            let machine = Machine { headstock_compliance_um_per_n: ten(support), ..Machine::default() };
            let text = format!("{:?}", predict(&machine, &job).unwrap());
            prop_assert!(!text.contains("NaN") && !text.contains("inf"));
        }
    }
}
