//! `[job.tool]`: the cutting edge and its holder.

use serde::{Deserialize, Serialize};

use crate::{Findings, Side};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Tool {
    pub nose_radius_mm: f64,
    pub major_edge_angle_deg: f64,
    pub minor_edge_angle_deg: f64,
    pub rake_deg: f64,
    /// The rounding of the edge, which ploughs.
    pub edge_radius_um: f64,
    /// The edge's own roughness, which it copies to the part.
    pub edge_roughness_um: f64,
    /// The thinnest chip that the edge can lift. Zero leaves Brammertz's term out.
    pub least_chip_um: f64,
    /// Radial wear while the edge beds in.
    pub initial_wear_um: f64,
    /// Radial wear per path cut, once it has.
    pub wear_um_per_km: f64,
    /// The shank's free length and its cross-section, which decide how far heat lengthens it.
    pub overhang_mm: f64,
    pub section_mm2: f64,
    /// Of the handbook's formula for that growth. Zero suits flood coolant.
    pub heating_coefficient: f64,
    /// The time constant of that growth.
    pub heating_time_s: f64,
    /// The share of the last turn's surface that this turn cuts again, 0 to 1. Default: see
    /// [`Job::overlap`](crate::Job::overlap).
    pub overlap: Option<f64>,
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
            rake_deg: 0.0,
            edge_radius_um: 60.0,
            edge_roughness_um: 0.5,
            least_chip_um: 0.0,
            initial_wear_um: 4.0,
            wear_um_per_km: 6.0,
            overhang_mm: 30.0,
            section_mm2: 500.0,
            heating_coefficient: 4.5,
            heating_time_s: 240.0,
            overlap: None,
            cutting_stiffness_n_per_mm: None,
            front_holder: None,
            rear_holder: None,
        }
    }
}

impl Tool {
    pub fn holder(&self, side: Side) -> Option<Holder> {
        match side {
            Side::Front => self.front_holder,
            Side::Rear => self.rear_holder,
        }
    }

    pub(crate) fn check(&self, found: &mut Findings) {
        found.range("nose_radius_mm", self.nose_radius_mm, 0.01..=50.0);
        found.range("major_edge_angle_deg", self.major_edge_angle_deg, 10.0..=120.0);
        found.range("minor_edge_angle_deg", self.minor_edge_angle_deg, 0.1..=75.0);
        if self.major_edge_angle_deg + self.minor_edge_angle_deg > 170.0 {
            let remedy = "with major_edge_angle_deg it leaves no tip; keep their sum within 170";
            found.error("minor_edge_angle_deg", remedy);
        }
        found.range("rake_deg", self.rake_deg, -45.0..=45.0);
        found.range("edge_radius_um", self.edge_radius_um, 0.0..=500.0);
        found.range("edge_roughness_um", self.edge_roughness_um, 0.0..=50.0);
        found.range("least_chip_um", self.least_chip_um, 0.0..=200.0);
        found.range("initial_wear_um", self.initial_wear_um, 0.0..=200.0);
        found.range("wear_um_per_km", self.wear_um_per_km, 0.0..=1000.0);
        found.range("overhang_mm", self.overhang_mm, 0.0..=1000.0);
        found.range("section_mm2", self.section_mm2, 1.0..=1e5);
        found.range("heating_coefficient", self.heating_coefficient, 0.0..=50.0);
        found.range("heating_time_s", self.heating_time_s, 0.1..=1e4);
        found.range("overlap", self.overlap, 0.0..=1.0);
        found.range("cutting_stiffness_n_per_mm", self.cutting_stiffness_n_per_mm, 1.0..=1e5);
        for side in Side::ALL {
            if let Some(holder) = self.holder(side) {
                found.within(format_args!("{}_holder", side.name()), |found| holder.check(found));
            }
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

    pub fn natural_frequency_hz(&self) -> f64 {
        (self.stiffness_n_per_mm * 1e3 / self.mass_kg).sqrt() / std::f64::consts::TAU
    }

    fn check(&self, found: &mut Findings) {
        found.range("mass_kg", self.mass_kg, 0.001..=1e4);
        found.range("stiffness_n_per_mm", self.stiffness_n_per_mm, 10.0..=1e7);
        found.range("damping_ratio", self.damping_ratio, 0.001..=0.7);
    }
}
