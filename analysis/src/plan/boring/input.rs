//! The bar and the cut as the user gives them, and whether they can work.

use lathewatch_config::{Machine, Mounting, Shaft};

use crate::{
    model::Beam,
    plan::{PlanError, checked},
};

/// Two masses stand for a bar only while they are this share of the span from the bushes and from
/// each other.
const LEAST_GAP: f64 = 0.005;

/// Lengths run from the first bush. Of a pair of values, a lone cutter uses the first.
#[derive(Clone, Debug)]
pub struct Boring {
    pub bar_diameter_mm: f64,
    pub bar_bore_mm: f64,
    pub youngs_modulus_gpa: f64,
    /// Between the bushes.
    pub span_mm: f64,
    pub bush_compliance_um_per_n: f64,
    /// Of the first cutter, as it enters.
    pub position_mm: f64,
    /// From the first cutter to the second, if there is one.
    pub spacing_mm: Option<f64>,
    /// Of the hole.
    pub length_mm: f64,
    /// Default: half of a steel bar's mass, shared between the cutters.
    pub mass_kg: Option<[f64; 2]>,
    pub damping_ratio: f64,
    /// Radial, at this feed.
    pub force_n: [f64; 2],
    pub feed_exponent: f64,
    /// How much an oval blank makes the forces swell, twice a revolution.
    pub ripple_percent: f64,
    /// Of the cut; it gives the refinement per pass.
    pub depth_mm: Option<f64>,
    /// Between the cutters. Default: the best.
    pub angle_deg: Option<f64>,
    pub rpm: f64,
    pub feed_mm_per_rev: f64,
    /// The edges of the chart. Default: twice the present values.
    pub max_rpm: Option<f64>,
    pub max_feed_mm_per_rev: Option<f64>,
    /// The form error that the recommended point may have. Default: the present one.
    pub tolerance_um: Option<f64>,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct OperatingPoint {
    pub(super) rpm: f64,
    pub(super) feed_mm_per_rev: f64,
    pub(super) angle_deg: f64,
}

impl Boring {
    pub(super) fn beam(&self) -> Result<Beam, PlanError> {
        checked(|found| {
            found.range("bar_diameter_mm", self.bar_diameter_mm, 1.0..=1000.0);
            found.range(
                "bar_bore_mm",
                self.bar_bore_mm,
                0.0..=(0.95 * self.bar_diameter_mm).max(0.0),
            );
            found.range("youngs_modulus_gpa", self.youngs_modulus_gpa, 10.0..=1000.0);
            found.range("span_mm", self.span_mm, 10.0..=20_000.0);
            found.range("bush_compliance_um_per_n", self.bush_compliance_um_per_n, 0.0..=10.0);
            found.range("length_mm", self.length_mm, 0.0..=20_000.0);
            found.range("damping_ratio", self.damping_ratio, 0.002..=0.5);
            self.mass_kg.iter().flatten().for_each(|&kg| found.range("mass_kg", kg, 0.001..=1e5));
            self.force_n.iter().for_each(|&newtons| found.range("force_n", newtons, 0.01..=1e6));
            found.range("feed_exponent", self.feed_exponent, 0.0..=2.0);
            found.range("ripple_percent", self.ripple_percent, 0.0..=100.0);
            found.range("depth_mm", self.depth_mm, 0.001..=50.0);
            found.range("angle_deg", self.angle_deg, 0.0..=360.0);
            found.range("rpm", self.rpm, 1.0..=60_000.0);
            found.range("feed_mm_per_rev", self.feed_mm_per_rev, 0.001..=10.0);
            found.range("max_rpm", self.max_rpm, 1.0..=120_000.0);
            found.range("max_feed_mm_per_rev", self.max_feed_mm_per_rev, 0.001..=20.0);
            found.range("tolerance_um", self.tolerance_um, 0.01..=1e4);

            let gap_mm = LEAST_GAP * self.span_mm;
            if self.spacing_mm.is_some_and(|mm| !(gap_mm..).contains(&mm)) {
                let message = format!("the cutters must be at least {gap_mm:.1} mm apart");
                found.error("spacing_mm", message);
            }
            let first_mm = self.position_mm;
            let last_mm = first_mm + self.spacing_mm.unwrap_or(0.0) + self.length_mm;
            let inside = gap_mm..=self.span_mm - gap_mm;
            if !inside.contains(&first_mm) || !inside.contains(&last_mm) {
                let message = format!(
                    "a cutter would be outside the bushes, or against one: the cutters work from \
                     {first_mm} to {last_mm} mm, and must stay within {gap_mm:.1} to {:.1} mm",
                    inside.end(),
                );
                found.error("position_mm", message);
            }
        })?;
        let bushes = Machine {
            headstock_compliance_um_per_n: self.bush_compliance_um_per_n,
            tailstock_compliance_um_per_n: self.bush_compliance_um_per_n,
            ..Machine::default()
        };
        Beam::new(&bushes, &self.shaft(), &[])
            .ok_or_else(|| PlanError::new("span_mm", "the bushes do not hold the bar".to_owned()))
    }

    pub(super) fn cutters(&self) -> usize {
        1 + usize::from(self.spacing_mm.is_some())
    }

    pub(super) fn masses_kg(&self) -> [f64; 2] {
        match self.mass_kg {
            Some([first, _]) if self.cutters() == 1 => [first; 2],
            Some(both) => both,
            None => [self.shaft().mass_kg() / 2.0 / self.cutters() as f64; 2],
        }
    }

    pub(super) fn regime(&self) -> OperatingPoint {
        let angle_deg = self.angle_deg.unwrap_or(0.0);
        OperatingPoint { rpm: self.rpm, feed_mm_per_rev: self.feed_mm_per_rev, angle_deg }
    }

    fn shaft(&self) -> Shaft {
        Shaft {
            bore_mm: self.bar_bore_mm,
            youngs_modulus_gpa: Some(self.youngs_modulus_gpa),
            ..Shaft::plain(self.bar_diameter_mm, self.span_mm, Mounting::Centres)
        }
    }
}
