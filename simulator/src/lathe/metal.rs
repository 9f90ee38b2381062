//! The lathe's own materials, and what a tool's edge does in them.
//!
//! The force is Kienzle's, `k b h^(1 - m)`, plus an edge force on the length of edge in contact.
//! None of it comes from the laws that the monitor assumes, which so fit it only roughly.

use std::f64::consts::{FRAC_PI_2, PI};

use lathewatch_config::{Component, ForceLaw, Job, Material, Shaft};

/// The radial, tangential and axial edge force on a millimetre, over the tangential `k`.
const EDGE_MM: [f64; 3] = [0.008, 0.012, 0.012];
/// Heat softens the chip. Each force would be this share higher at a crawl than at a great speed...
const SOFTENING: [f64; 3] = [0.6, 0.3, 0.8];
/// ...and loses that share over about this range. The constants hold at the second speed.
const SOFTENING_M_PER_MIN: f64 = 150.0;
const RATED_M_PER_MIN: f64 = 100.0;
/// What each millimetre of flank wear adds to the radial, tangential and axial force, as a share of
/// a new tool's. Rounded from Canal and Borille's series on H13 (doi:10.34740/kaggle/ds/2205074).
pub(crate) const RUBBING_PER_MM: [f64; 3] = [7.5, 1.75, 6.0];

/// Round values, typical of each kind. They are no measurement of any one alloy.
#[derive(Clone, Copy, Debug)]
pub(super) struct Metal {
    pub(super) modulus_gpa: f64,
    pub(super) density_kg_m3: f64,
    /// Kienzle's `k`, in N on a chip of 1 x 1 mm, and `m`: radial, tangential and axial.
    kienzle: [(f64, f64); 3],
}

impl Metal {
    /// What the settings state of the shaft is taken as measured, and so as true.
    pub(super) fn of(shaft: &Shaft) -> Self {
        use Material::*;
        let (modulus_gpa, density_kg_m3, kienzle) = match shaft.material {
            Steel => (204.0, 7830.0, [(270.0, 0.38), (1500.0, 0.21), (520.0, 0.49)]),
            MildSteel => (207.0, 7860.0, [(210.0, 0.36), (1080.0, 0.19), (370.0, 0.52)]),
            AlloySteel => (208.0, 7830.0, [(310.0, 0.44), (1800.0, 0.24), (660.0, 0.50)]),
            StainlessSteel => (197.0, 7900.0, [(320.0, 0.38), (1650.0, 0.21), (600.0, 0.48)]),
            CastIron => (105.0, 7150.0, [(140.0, 0.45), (800.0, 0.26), (290.0, 0.55)]),
            Aluminium => (70.0, 2710.0, [(100.0, 0.35), (540.0, 0.23), (180.0, 0.45)]),
            Brass => (100.0, 8470.0, [(90.0, 0.35), (520.0, 0.18), (170.0, 0.45)]),
            Titanium => (112.0, 4420.0, [(240.0, 0.38), (1300.0, 0.22), (450.0, 0.48)]),
        };
        Self {
            modulus_gpa: shaft.youngs_modulus_gpa.unwrap_or(modulus_gpa),
            density_kg_m3: shaft.density_kg_m3.unwrap_or(density_kg_m3),
            kienzle,
        }
    }
}

/// One sharp tool in one job. Depth, feed and speed are given over the job's, and forces come as
/// radial, tangential and axial.
#[derive(Clone, Debug)]
pub(crate) struct Edge {
    metal: Metal,
    nose_mm: f64,
    /// The major edge's angle to the feed.
    lead_rad: f64,
    depth_mm: f64,
    feed_mm: f64,
    speed_m_per_min: f64,
    /// A law that the job gives as measured replaces the lathe's own.
    measured: [Option<ForceLaw>; 3],
    scale: [f64; 3],
    /// The share of the last turn's waviness that comes back in this one's chip.
    pub(super) overlap: f64,
}

/// The part of the edge that lies in the metal, ahead of the tool's lowest point.
struct Contact {
    length_mm: f64,
    /// Along the feed.
    width_mm: f64,
}

impl Edge {
    /// `hardness` multiplies every force.
    pub(crate) fn new(job: &Job, hardness: f64) -> Self {
        let mut edge = Self {
            metal: Metal::of(&job.shaft),
            nose_mm: job.tool.nose_radius_mm,
            lead_rad: job.tool.major_edge_angle_deg.to_radians(),
            depth_mm: job.tool_depth_mm(),
            feed_mm: job.tool_feed_mm_per_rev(),
            speed_m_per_min: 1e-3 * PI * job.shaft.diameter_mm * job.spindle_rpm,
            measured: Component::ALL.map(|component| job.forces[component]),
            scale: [1.0; 3],
            overlap: 0.0,
        };
        edge.overlap = job.tool.overlap.unwrap_or_else(|| edge.overlap_of_the_nose());
        if let Some(n_per_mm) = job.tool.cutting_stiffness_n_per_mm {
            edge.scale[0] = 1e-3 * n_per_mm / edge.stiffness_n_per_um();
        }
        edge.scale = edge.scale.map(|scale| scale * hardness);
        edge
    }

    /// At the job's depth, feed and speed.
    pub(crate) fn forces_n(&self) -> [f64; 3] {
        let parts = self.by_depth(1.0);
        std::array::from_fn(|n| parts[n] + parts[n + 3])
    }

    /// The slope of the radial force with depth.
    pub(super) fn stiffness_n_per_um(&self) -> f64 {
        let [less, more] = [0.999, 1.001].map(|depth| self.by_depth(depth));
        (more[0] + more[3] - less[0] - less[3]) / (2.0 * self.depth_mm)
    }

    /// The three forces that shear the chip, and then the three on the edge.
    pub(crate) fn by_depth(&self, depth: f64) -> [f64; 6] {
        let (depth_mm, (sin, cos)) = (depth * self.depth_mm, self.lead_rad.sin_cos());
        let contact = self.contact(depth_mm);
        let pressed_mm =
            [contact.width_mm + self.feed_mm / 2.0, contact.length_mm + self.mark_mm(), depth_mm];
        // An edge that leans turns more of its thrust against the shaft.
        let leaning = [1.0 + cos, 1.0, sin];
        let softened = self.softened(self.speed_m_per_min);
        let mut forces_n = [0.0; 6];
        for (n, (k, m)) in self.metal.kienzle.into_iter().enumerate() {
            let [chip_n, edge_n] = match self.measured[n] {
                Some(law) => [law.force_n(depth_mm, self.feed_mm, self.speed_m_per_min), 0.0],
                None => [
                    k * depth_mm / sin * (self.feed_mm * sin).powf(1.0 - m) * leaning[n],
                    EDGE_MM[n] * self.metal.kienzle[1].0 * pressed_mm[n],
                ]
                .map(|force_n| force_n * softened[n]),
            };
            (forces_n[n], forces_n[n + 3]) = (chip_n * self.scale[n], edge_n * self.scale[n]);
        }
        forces_n
    }

    /// Multiplies the forces that shear the chip.
    pub(crate) fn by_feed(&self, feed: f64) -> [f64; 3] {
        let own = |n: usize| 1.0 - self.metal.kienzle[n].1;
        let exponent = |n: usize| self.measured[n].map_or(own(n), |law| law.feed_exponent);
        std::array::from_fn(|n| if feed > 0.0 { feed.powf(exponent(n)) } else { 0.0 })
    }

    /// Multiplies all forces.
    pub(crate) fn by_speed(&self, speed: f64) -> [f64; 3] {
        if speed == 1.0 {
            return [1.0; 3];
        }
        let [now, usual] = [speed, 1.0].map(|speed| self.softened(speed * self.speed_m_per_min));
        std::array::from_fn(|n| {
            self.measured[n].map_or(now[n] / usual[n], |law| speed.powf(law.speed_exponent))
        })
    }

    fn softened(&self, speed_m_per_min: f64) -> [f64; 3] {
        let cold = |m_per_min: f64| (-m_per_min / SOFTENING_M_PER_MIN).exp();
        let colder = cold(speed_m_per_min) - cold(RATED_M_PER_MIN);
        SOFTENING.map(|share| 1.0 + share * colder)
    }

    /// The nose's arc, and above it the straight edge.
    fn contact(&self, depth_mm: f64) -> Contact {
        let arc_rad = (1.0 - depth_mm / self.nose_mm).max(-1.0).acos().min(self.lead_rad);
        let straight_mm = (depth_mm - self.nose_mm * (1.0 - arc_rad.cos())) / self.lead_rad.sin();
        Contact {
            length_mm: self.nose_mm * arc_rad + straight_mm,
            width_mm: self.nose_mm * arc_rad.min(FRAC_PI_2).sin()
                + straight_mm * self.lead_rad.cos().max(0.0),
        }
    }

    /// The arc from the tool's lowest point to the crest of a feed mark.
    fn mark_mm(&self) -> f64 {
        self.nose_mm * (self.feed_mm / (2.0 * self.nose_mm)).min(1.0).asin()
    }

    /// The edge cuts from the crest behind it, and the last turn's surface begins at the crest
    /// ahead. Regeneration goes with the length that lies over that surface. It is taken as a share
    /// of the length in contact, or of a quarter circle of the nose while less than that cuts.
    fn overlap_of_the_nose(&self) -> f64 {
        let (length_mm, mark_mm) = (self.contact(self.depth_mm).length_mm, self.mark_mm());
        (length_mm - mark_mm).max(0.0) / (length_mm.max(FRAC_PI_2 * self.nose_mm) + mark_mm)
    }
}

#[cfg(test)]
mod tests {
    use lathewatch_config::Tools;

    use super::*;

    /// A square edge with a nose of 1 mm, at 100 m/min.
    fn edge(depth_mm: f64, feed_mm_per_rev: f64) -> Edge {
        let spindle_rpm = 1e5 / (PI * 20.0);
        let job = Job { depth_mm, feed_mm_per_rev, spindle_rpm, ..Job::reference(Tools::Single) };
        Edge::new(&job, 1.0)
    }

    #[test]
    fn a_chip_of_a_square_millimetre_takes_the_rated_force_and_that_of_the_edge() {
        // In contact: a quarter circle and the 30 degrees to the crest, 1.5 mm wide and 1 mm high.
        let expected = [270.0 + 12.0 * 1.5, 1500.0 + 18.0 * 2.0 * PI / 3.0, 520.0 + 18.0];
        for (force_n, expected_n) in edge(1.0, 1.0).forces_n().into_iter().zip(expected) {
            assert!((force_n - expected_n).abs() < 1e-6, "{force_n} is not {expected_n}");
        }
    }

    #[test]
    fn the_overlap_grows_with_depth_and_is_gone_when_the_marks_do_not_meet() {
        // At a feed of 1 mm, the crests lie 30 degrees from the lowest point and 0.134 mm high.
        for (depth_mm, expected) in [(0.13, 0.0), (0.5, 30.0 / 120.0), (1.0, 60.0 / 120.0)] {
            assert!((edge(depth_mm, 1.0).overlap - expected).abs() < 1e-9, "{depth_mm} mm");
        }
    }
}
