//! The turned radius at every place and angle, and how much of the blank's error it keeps.

use lathewatch_config::{Side, Tools};
use serde::Serialize;

use super::{
    Budget, Cut,
    cut::{depth_cut_mm, refinement},
    solve::{extremes, range, spaced},
};

const ANGLES: usize = 36;

/// Of the budget's places, the map takes one in this many.
const THINNING: usize = 2;

#[derive(Clone, Debug, Serialize)]
pub struct RadiusMap {
    pub x_mm: Vec<f64>,
    /// On the part, from the direction of the chuck's error.
    pub angle_deg: Vec<f64>,
    /// The radius less its nominal value: a row for each angle.
    pub error_um: Vec<Vec<f64>>,
    /// The diameter at the end further from the headstock, less that at the nearer.
    pub taper_um: f64,
    /// The diameter's furthest departure from that taper. Negative: a waist.
    pub barrel_um: f64,
    /// The widest range of radius about the axis of turning, in any one section.
    pub out_of_roundness_um: f64,
    /// The share of the blank's eccentricity that one pass leaves, where the shaft is softest.
    pub copied_share: f64,
    /// To bring the blank's runout and ovality within the job's tolerance.
    pub passes_to_tolerance: Option<u32>,
}

impl Cut {
    fn copied(&self, compliance_um_per_n: f64) -> f64 {
        1.0 / refinement(
            self.cutting_stiffness_n_per_um(self.job.spindle_rpm) * compliance_um_per_n,
        )
    }

    /// What yields to a force that every tool feels alike. Between two, the shaft does not.
    pub(super) fn size_compliance_um_per_n(&self, x_mm: f64) -> f64 {
        let [front, rear] = Side::ALL.map(|side| self.holder_compliance_um_per_n(side));
        match self.job.tools {
            Tools::Single => front + self.compliance_um_per_n(x_mm),
            _ => front.midpoint(rear),
        }
    }

    /// The share of an error of the blank's diameter that one pass leaves.
    pub(super) fn copied_size(&self, x_mm: f64) -> f64 {
        self.copied(self.size_compliance_um_per_n(x_mm))
    }

    /// The same for its eccentricity, which makes two tools push the same way.
    fn copied_eccentricity(&self, x_mm: f64) -> f64 {
        let shaft =
            if self.job.tools == Tools::Single { 0.0 } else { self.compliance_um_per_n(x_mm) };
        self.copied(2.0 * shaft + self.size_compliance_um_per_n(x_mm))
    }

    /// The blank's eccentricity, and its angle from the chuck's error in radians.
    pub(super) fn eccentricity_um(&self, x_mm: f64) -> (f64, f64) {
        let (blank, share) = (&self.job.blank, self.tailstock_share(x_mm));
        let (sin, cos) = blank.error_angle_deg.to_radians().sin_cos();
        let hole_um = blank.centre_hole_error_um * share;
        let (along, across) = (blank.chuck_error_um * (1.0 - share) + hole_um * cos, hole_um * sin);
        (along.hypot(across), across.atan2(along))
    }

    /// The error of the radius round one section, whose diameter the budget puts `diameter_um` off.
    fn section_um(&self, x_mm: f64, diameter_um: f64, angle_deg: &[f64]) -> Vec<f64> {
        let (job, (eccentricity_um, towards)) = (&self.job, self.eccentricity_um(x_mm));
        let radius_um = 500.0 * job.shaft.section_at(x_mm).diameter_mm;
        let blank_um = radius_um + 1e3 * job.depth_mm;
        let stock_um = angle_deg.iter().map(|degrees| {
            let (sin, cos) = (degrees.to_radians() - towards).sin_cos();
            let chord_um = (blank_um.powi(2) - (eccentricity_um * sin).powi(2)).max(0.0).sqrt();
            let oval_um = job.blank.ovality_um / 4.0 * (2.0 * degrees.to_radians()).cos();
            (chord_um + eccentricity_um * cos - blank_um, oval_um)
        });
        if job.tools != Tools::Single {
            let (eccentric, oval) = (self.copied_eccentricity(x_mm), self.copied_size(x_mm));
            return stock_um
                .map(|stock| diameter_um / 2.0 + eccentric * stock.0 + oval * stock.1)
                .collect();
        }
        let law = |law| self.law_at(law, x_mm, job.spindle_rpm);
        let (radial_n, tangential_n) = (law(self.laws.radial), law(self.laws.tangential));
        let (shaft, whole) = (self.compliance_um_per_n(x_mm), self.size_compliance_um_per_n(x_mm));
        let axis_um =
            self.axis_offset_um(x_mm, job.setup.tailstock_offset_um, job.setup.headstock_drift_um);
        let tool_um = (self.wear_um(x_mm) + self.heating_um(x_mm)) / 2.0;
        stock_um
            .map(|(eccentric_um, oval_um)| {
                let set_mm = job.depth_mm + (axis_um + eccentric_um + oval_um) / 1e3;
                let depth_mm = depth_cut_mm(set_mm, whole, &radial_n);
                let across_um = radius_um - axis_um + 1e3 * (set_mm - depth_mm);
                let up_um = self.height_um(x_mm) + shaft * tangential_n(depth_mm);
                across_um.hypot(up_um) - radius_um + tool_um
            })
            .collect()
    }

    pub(super) fn radius_map(&self, budget: &Budget) -> RadiusMap {
        let angle_deg: Vec<f64> = spaced(0.0, 360.0, ANGLES + 1).take(ANGLES).collect();
        let mut places: Vec<_> =
            budget.x_mm.iter().zip(&budget.total_um).step_by(THINNING).collect();
        places.sort_by(|a, b| a.0.total_cmp(b.0));
        let sections: Vec<Vec<f64>> =
            places.iter().map(|&(&x_mm, &um)| self.section_um(x_mm, um, &angle_deg)).collect();

        let diameters_um: Vec<f64> =
            sections.iter().map(|radii| 2.0 * radii.iter().sum::<f64>() / ANGLES as f64).collect();
        let (near_um, far_um) = (diameters_um[0], diameters_um[places.len() - 1]);
        let cone = spaced(near_um, far_um, places.len());
        let (waist_um, belly_um) = extremes(diameters_um.iter().zip(cone).map(|(um, on)| um - on));
        let copied_share = self.copied_eccentricity(self.softest().0);
        RadiusMap {
            x_mm: places.iter().map(|&(&x_mm, _)| x_mm).collect(),
            error_um: (0..ANGLES)
                .map(|at| sections.iter().map(|radii| radii[at]).collect())
                .collect(),
            angle_deg,
            taper_um: far_um - near_um,
            barrel_um: if belly_um >= -waist_um { belly_um } else { waist_um },
            out_of_roundness_um: extremes(
                sections.iter().map(|radii| range(radii.iter().copied())),
            )
            .1,
            copied_share,
            passes_to_tolerance: self.job.limits.tolerance_um.map(|tolerance_um| {
                let passes = |&x_mm: &f64| {
                    let error_um = 2.0 * self.eccentricity_um(x_mm).0 + self.job.blank.ovality_um;
                    (tolerance_um / error_um).ln() / self.copied_eccentricity(x_mm).ln()
                };
                budget.x_mm.iter().map(passes).fold(1.0, f64::max).ceil() as u32
            }),
        }
    }
}

#[cfg(test)]
mod tests {
    use lathewatch_config::{Job, Mounting};

    use super::*;
    use crate::model::{assert_within, linear_law, reference};

    fn map(tools: Tools, change: impl FnOnce(&mut Job)) -> RadiusMap {
        let cut = reference(tools, |job| {
            linear_law(job);
            (job.tool.initial_wear_um, job.tool.wear_um_per_km) = (0.0, 0.0);
            job.tool.heating_coefficient = 0.0;
            // Too little to lift the shaft.
            job.forces.tangential = job
                .forces
                .radial
                .map(|law| lathewatch_config::ForceLaw { coefficient_n: 0.01, ..law });
            change(job);
        });
        cut.radius_map(&cut.budget(0.0))
    }

    fn runout_at_mid_span(map: &RadiusMap) -> f64 {
        range(map.error_um.iter().map(|row| row[25]))
    }

    #[test]
    fn centres_give_a_barrel_and_a_chuck_a_taper() {
        let centres = map(Tools::Single, |_| ());
        assert_within(0.1, centres.barrel_um, 2.0 * 46.3);
        assert!(centres.taper_um.abs() < 0.01 && centres.out_of_roundness_um < 0.01);
        let chuck = map(Tools::Single, |job| {
            (job.shaft.mounting, job.shaft.length_mm) = (Mounting::Chuck, 100.0)
        });
        assert_within(0.2, chuck.taper_um, 2.0 * 33.0 * 0.2122 / (1.0 + 0.11 * 0.2122));
        assert!(chuck.barrel_um < 0.0);
    }

    #[test]
    fn the_errors_of_chuck_and_centre_hole_add_or_cancel() {
        let at = |tools, angle| {
            map(tools, |job| {
                (job.blank.chuck_error_um, job.blank.centre_hole_error_um) = (100.0, 100.0);
                job.blank.error_angle_deg = angle;
                job.limits.tolerance_um = Some(4.0);
            })
        };
        let adding = at(Tools::Single, 0.0);
        assert_within(0.3, runout_at_mid_span(&adding), 0.154 * 200.0);
        assert!(runout_at_mid_span(&at(Tools::Single, 180.0)) < 0.01);
        // 200 um becomes 30.8, 4.8 and 0.7.
        assert_eq!(adding.passes_to_tolerance, Some(3));
        assert_within(
            0.3,
            runout_at_mid_span(&at(Tools::FeedDivision, 0.0)),
            200.0 * 0.3648 / 1.3648,
        );
    }
}
