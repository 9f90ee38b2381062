//! Work materials and their force laws. All are handbook values, and each can be replaced.

use serde::{Deserialize, Serialize};

use crate::Components;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Material {
    /// Carbon steel of 750 MPa.
    #[default]
    Steel,
}

/// Force in newtons as a product of powers of depth (mm), feed (mm/rev) and speed (m/min).
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ForceLaw {
    pub coefficient_n: f64,
    pub depth_exponent: f64,
    pub feed_exponent: f64,
    pub speed_exponent: f64,
}

impl ForceLaw {
    pub fn force_n(&self, depth_mm: f64, feed_mm_per_rev: f64, speed_m_per_min: f64) -> f64 {
        self.coefficient_n
            * depth_mm.powf(self.depth_exponent)
            * feed_mm_per_rev.powf(self.feed_exponent)
            * speed_m_per_min.powf(self.speed_exponent)
    }
}

impl Material {
    /// For a carbide tool. The handbook gives 45 and 90 degrees; other angles are interpolated.
    pub fn force_laws(self, major_edge_angle_deg: f64) -> Components<ForceLaw> {
        let towards_90 = (major_edge_angle_deg - 45.0) / 45.0;
        let law = |at_45: f64, factor_at_90: f64, [depth, feed, speed]: [f64; 3]| ForceLaw {
            coefficient_n: at_45 * factor_at_90.powf(towards_90),
            depth_exponent: depth,
            feed_exponent: feed,
            speed_exponent: speed,
        };
        Components {
            radial: law(2430.0, 0.5, [0.9, 0.6, -0.3]),
            tangential: law(3000.0, 0.89, [1.0, 0.75, -0.15]),
            axial: law(3390.0, 1.17, [1.0, 0.5, -0.4]),
        }
    }
}
