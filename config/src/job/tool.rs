//! `[job.tool]`: the cutting edge and its holder.

use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Tool {
    pub nose_radius_mm: f64,
    pub major_edge_angle_deg: f64,
    pub minor_edge_angle_deg: f64,
    /// The share of the last turn's surface that this turn cuts again, 0 to 1.
    pub overlap: f64,
    /// Radial force per depth, measured by shifting the carriage a known step.
    pub cutting_stiffness_n_per_mm: Option<f64>,
    pub front_holder: Option<Holder>,
    pub rear_holder: Option<Holder>,
}

impl Default for Tool {
    fn default() -> Self {
        Self {
            nose_radius_mm: 1.0,
            major_edge_angle_deg: 90.0,
            minor_edge_angle_deg: 8.6,
            overlap: 1.0,
            cutting_stiffness_n_per_mm: None,
            front_holder: None,
            rear_holder: None,
        }
    }
}

/// A tool holder as a mass on a spring. Where none is given, it is rigid.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Holder {
    pub mass_kg: f64,
    pub stiffness_n_per_mm: f64,
    #[serde(default = "Holder::default_damping_ratio")]
    pub damping_ratio: f64,
}

impl Holder {
    fn default_damping_ratio() -> f64 {
        0.05
    }
}
