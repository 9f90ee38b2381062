//! The height of the marks that the tools leave.

use lathewatch_config::Tool;
use serde::Serialize;

use super::{Cut, solve::extremes};

/// Rz where the shaft is softest, with the handbook's terms. Unless the job has a measured law,
/// Rz is their sum.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Roughness {
    pub rz_um: f64,
    /// The cusp between two marks of the nose.
    pub kinematic_um: f64,
    pub vibration_um: f64,
    pub ploughing_um: f64,
    pub edge_um: f64,
    /// What the edge leaves because it cannot lift so thin a chip.
    pub least_chip_um: f64,
    pub pitch_mm: f64,
    pub calibrated: bool,
}

/// The height of the ridge between two marks `pitch_mm` apart.
pub(super) fn cusp_um(tool: &Tool, pitch_mm: f64) -> f64 {
    let (r, s) = (tool.nose_radius_mm, pitch_mm);
    let (sin, cos) = tool.minor_edge_angle_deg.to_radians().sin_cos();
    1e3 * if sin >= s / (2.0 * r) {
        r - (r * r - s * s / 4.0).sqrt()
    } else {
        // The nose meets the straight minor edge of the turn before.
        let across = (s * sin * (2.0 * r - s * sin)).max(0.0).sqrt();
        r * (1.0 - cos) + s * sin * cos - sin * across
    }
}

impl Cut {
    pub fn roughness(&self) -> Roughness {
        let (job, tool) = (&self.job, &self.job.tool);
        let pitch_mm = job.mark_pitch_mm();
        let kinematic_um = cusp_um(tool, pitch_mm);

        let (x_mm, shaft_um_per_n) = self.softest();
        let holders = job.tools.sides().iter().map(|&side| self.holder_compliance_um_per_n(side));
        let compliance = shaft_um_per_n + extremes(holders).1;
        let radial_n = self.law_at(self.laws.radial, x_mm, job.spindle_rpm);
        let (depth_mm, hardness) =
            (job.tool_depth_mm(), job.blank.hardness_scatter_percent / 100.0);
        let swing_n = radial_n(depth_mm) * (1.0 + hardness)
            - radial_n(depth_mm - job.blank.rz_um / 1e3) * (1.0 - hardness);
        let vibration_um = self.relief(shaft_um_per_n) * compliance * swing_n;

        let material = job.shaft.properties();
        let flow = 1.0 - 2.0 * material.shear_strength_mpa / material.yield_strength_mpa;
        let ploughing_um =
            0.5 * (1e3 * tool.nose_radius_mm * tool.edge_radius_um).sqrt() * flow.max(0.0);
        let least_chip_um = tool.least_chip_um / 2.0
            * (1.0 + tool.nose_radius_mm * tool.least_chip_um / 1e3 / pitch_mm.powi(2));

        let edge_um = tool.edge_roughness_um;
        let sum_um = kinematic_um / tool.rake_deg.to_radians().cos()
            + vibration_um
            + ploughing_um
            + edge_um
            + least_chip_um;
        Roughness {
            rz_um: job.roughness.map_or(sum_um, |law| law.rz_um(kinematic_um)),
            kinematic_um,
            vibration_um,
            ploughing_um,
            edge_um,
            least_chip_um,
            pitch_mm,
            calibrated: job.roughness.is_some(),
        }
    }
}

#[cfg(test)]
mod tests {
    use lathewatch_config::{RoughnessLaw, Tools};

    use super::*;
    use crate::model::{assert_within, linear_law, reference};

    #[test]
    fn the_cusp_on_the_nose_and_on_the_minor_edge() {
        let tool = Tool { minor_edge_angle_deg: 0.15f64.to_degrees(), ..Tool::default() };
        for (pitch, cusp) in [(0.1571, 3.089), (0.0785, 0.771), (0.7804, 56.50), (0.3902, 18.60)] {
            assert_within(0.07, cusp_um(&tool, pitch), cusp);
        }
    }

    #[test]
    fn the_published_ploughing() {
        let cut = reference(Tools::Single, |job| job.tool.edge_radius_um = 100.0);
        assert_within(0.1, cut.roughness().ploughing_um, 3.69);
    }

    #[test]
    fn vibration_and_the_least_chip_by_hand() {
        let cut = reference(Tools::Single, |job| {
            linear_law(job);
            job.tool.least_chip_um = 4.0;
        });
        let swing_n = 110.0 * (0.3 * 1.025 - 0.28 * 0.975);
        assert_within(0.05, cut.roughness().vibration_um, 1.658 * swing_n);
        assert_within(0.05, cut.roughness().least_chip_um, 2.0 * (1.0 + 0.004 / 0.024_649));
    }

    #[test]
    fn feed_division_is_smoother_and_holds_the_published_rz() {
        let rz = |tools, feed| reference(tools, |job| job.feed_mm_per_rev = feed).roughness().rz_um;
        assert!(rz(Tools::FeedDivision, 0.157) < 10.0);
        assert_within(10.0, rz(Tools::FeedDivision, 0.157) / rz(Tools::Single, 0.157), 0.6);
        assert!(rz(Tools::FeedDivision, 0.78) < rz(Tools::Single, 0.78) / 2.0);
    }

    #[test]
    fn an_uneven_division_widens_the_marks_and_a_measured_law_wins() {
        let cut = reference(Tools::FeedDivision, |job| {
            job.setup.division_error = 0.2;
            job.roughness = Some(RoughnessLaw { cusp_factor: 2.0, offset_um: 1.0 });
        });
        assert_within(1e-6, cut.roughness().pitch_mm, 0.0942);
        assert_within(0.1, cut.roughness().rz_um, 2.0 * 1e3 * 0.0942f64.powi(2) / 8.0 + 1.0);
    }
}
