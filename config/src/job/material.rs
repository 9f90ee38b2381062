//! Work materials and their force laws. All are handbook values, and each can be replaced.

use serde::{Deserialize, Serialize};

use crate::{Components, Findings};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Material {
    /// Carbon steel of 750 MPa.
    #[default]
    Steel,
    /// Low-carbon steel of 450 MPa.
    MildSteel,
    /// Quenched and tempered, 1000 MPa.
    AlloySteel,
    /// Austenitic.
    StainlessSteel,
    /// Grey, 190 HB.
    CastIron,
    /// 6061-T6.
    #[serde(alias = "aluminum")]
    Aluminium,
    /// Free-cutting.
    Brass,
    /// Ti-6Al-4V.
    Titanium,
}

/// What the models need to know of a material.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Properties {
    pub youngs_modulus_gpa: f64,
    pub density_kg_m3: f64,
    pub expansion_um_per_m_k: f64,
    pub tensile_strength_mpa: f64,
    pub yield_strength_mpa: f64,
    /// Of the contact between chip and edge.
    pub shear_strength_mpa: f64,
    /// Cutting force over that of 750 MPa steel.
    pub force_factor: f64,
}

/// Rz as `cusp_factor` times the cusp that the nose leaves, plus `offset_um`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RoughnessLaw {
    pub cusp_factor: f64,
    pub offset_um: f64,
}

impl RoughnessLaw {
    pub fn rz_um(&self, cusp_um: f64) -> f64 {
        self.cusp_factor * cusp_um + self.offset_um
    }

    pub fn check(&self, found: &mut Findings) {
        found.range("cusp_factor", self.cusp_factor, 0.0..=100.0);
        found.range("offset_um", self.offset_um, 0.0..=1000.0);
    }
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

    pub fn check(&self, found: &mut Findings) {
        found.range("coefficient_n", self.coefficient_n, 1e-3..=1e8);
        found.range("depth_exponent", self.depth_exponent, 0.05..=3.0);
        found.range("feed_exponent", self.feed_exponent, -1.0..=3.0);
        found.range("speed_exponent", self.speed_exponent, -2.0..=2.0);
    }
}

impl Material {
    pub fn properties(self) -> Properties {
        let [modulus, density, expansion, tensile, yielding, shear, force] = match self {
            Self::Steel => [200.0, 7850.0, 12.2, 750.0, 600.0, 293.0, 1.0],
            Self::MildSteel => [205.0, 7850.0, 12.0, 450.0, 300.0, 145.0, 0.7],
            Self::AlloySteel => [205.0, 7850.0, 12.3, 1000.0, 850.0, 415.0, 1.25],
            Self::StainlessSteel => [195.0, 7950.0, 17.0, 600.0, 290.0, 140.0, 1.1],
            Self::CastIron => [110.0, 7200.0, 10.5, 250.0, 200.0, 97.0, 0.55],
            Self::Aluminium => [69.0, 2700.0, 23.5, 310.0, 275.0, 134.0, 0.35],
            Self::Brass => [97.0, 8500.0, 20.5, 400.0, 250.0, 122.0, 0.35],
            Self::Titanium => [114.0, 4430.0, 8.7, 950.0, 880.0, 430.0, 0.8],
        };
        Properties {
            youngs_modulus_gpa: modulus,
            density_kg_m3: density,
            expansion_um_per_m_k: expansion,
            tensile_strength_mpa: tensile,
            yield_strength_mpa: yielding,
            shear_strength_mpa: shear,
            force_factor: force,
        }
    }

    /// For a carbide tool. The handbook gives 45 and 90 degrees; other angles are interpolated.
    /// Its laws are for steel, and are scaled for the other materials.
    pub fn force_laws(self, major_edge_angle_deg: f64) -> Components<ForceLaw> {
        let towards_90 = (major_edge_angle_deg - 45.0) / 45.0;
        let law = |at_45: f64, factor_at_90: f64, [depth, feed, speed]: [f64; 3]| ForceLaw {
            coefficient_n: self.properties().force_factor * at_45 * factor_at_90.powf(towards_90),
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
