//! `[job.shaft]`: the workpiece and how it is held.

use serde::{Deserialize, Serialize};

use crate::{Findings, Material};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Shaft {
    pub diameter_mm: f64,
    pub length_mm: f64,
    #[serde(default)]
    pub mounting: Mounting,
    #[serde(default)]
    pub material: Material,
    pub youngs_modulus_gpa: Option<f64>,
    pub density_kg_m3: Option<f64>,
    /// From a tap test; the default is an assumption.
    pub damping_ratio: Option<f64>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Mounting {
    #[default]
    #[serde(alias = "centers")]
    Centres,
    Chuck,
    #[serde(alias = "chuck-and-center")]
    ChuckAndCentre,
}

impl Shaft {
    /// A solid steel shaft of one diameter.
    pub fn plain(diameter_mm: f64, length_mm: f64, mounting: Mounting) -> Self {
        Self {
            diameter_mm,
            length_mm,
            mounting,
            material: Material::default(),
            youngs_modulus_gpa: None,
            density_kg_m3: None,
            damping_ratio: None,
        }
    }

    pub fn youngs_modulus_gpa(&self) -> f64 {
        self.youngs_modulus_gpa.unwrap_or(200.0)
    }

    pub fn density_kg_m3(&self) -> f64 {
        self.density_kg_m3.unwrap_or(7850.0)
    }

    pub fn damping_ratio(&self) -> f64 {
        self.damping_ratio.unwrap_or(0.03)
    }

    pub(crate) fn check(&self, found: &mut Findings) {
        found.range("diameter_mm", self.diameter_mm, 0.5..=2000.0);
        found.range("length_mm", self.length_mm, 1.0..=20_000.0);
    }
}
