//! `[job.shaft]`, `[[job.steady]]` and `[job.follower]`: the workpiece and how it is held.

use std::{f64::consts::PI, ops::RangeInclusive};

use serde::{Deserialize, Serialize};

use crate::{Findings, Material, Properties};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Shaft {
    /// The turned diameter, which holds wherever no step says otherwise.
    pub diameter_mm: f64,
    /// Between the centres, or from the face of the chuck.
    pub length_mm: f64,
    #[serde(default)]
    pub bore_mm: f64,
    #[serde(default, rename = "step")]
    pub steps: Vec<ShaftStep>,
    #[serde(default)]
    pub mounting: Mounting,
    #[serde(default)]
    pub chuck: Chuck,
    #[serde(default)]
    pub material: Material,
    pub youngs_modulus_gpa: Option<f64>,
    pub density_kg_m3: Option<f64>,
    pub expansion_um_per_m_k: Option<f64>,
    pub tensile_strength_mpa: Option<f64>,
    pub yield_strength_mpa: Option<f64>,
    pub shear_strength_mpa: Option<f64>,
    /// From a tap test; the default is an assumption.
    pub damping_ratio: Option<f64>,
    /// The first, from a tap test. All the modelled frequencies are scaled to agree with it.
    pub natural_frequency_hz: Option<f64>,
    /// How much the cut warms the shaft. Default: estimated from the cutting power.
    pub warming_k: Option<f64>,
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

/// How a chuck holds the shaft.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Chuck {
    /// Long jaws, which resist bending.
    #[default]
    Clamp,
    /// A short grip, which lets the shaft tilt.
    Pin,
}

/// A stretch of the shaft with a section of its own.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ShaftStep {
    pub from_mm: f64,
    pub to_mm: f64,
    pub diameter_mm: f64,
    /// Default: the shaft's.
    pub bore_mm: Option<f64>,
}

/// A round cross-section.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Section {
    pub diameter_mm: f64,
    pub bore_mm: f64,
}

impl Section {
    pub fn area_mm2(&self) -> f64 {
        PI / 4.0 * (self.diameter_mm.powi(2) - self.bore_mm.powi(2))
    }

    /// About a diameter; the polar moment is twice this.
    pub fn second_moment_mm4(&self) -> f64 {
        PI / 64.0 * (self.diameter_mm.powi(4) - self.bore_mm.powi(4))
    }

    fn check(&self, found: &mut Findings) {
        found.range("diameter_mm", self.diameter_mm, 0.5..=2000.0);
        found.range("bore_mm", self.bore_mm, 0.0..=2000.0);
        if self.bore_mm > 0.0 && self.bore_mm > 0.99 * self.diameter_mm {
            let Self { diameter_mm, bore_mm } = self;
            found.error("bore_mm", format!("{bore_mm} leaves no wall in {diameter_mm} mm"));
        }
    }
}

impl Shaft {
    pub(crate) const LENGTHS_MM: RangeInclusive<f64> = 1.0..=20_000.0;
    const MOST_STEPS: usize = 24;

    /// A solid steel shaft of one diameter.
    pub fn plain(diameter_mm: f64, length_mm: f64, mounting: Mounting) -> Self {
        Self {
            diameter_mm,
            length_mm,
            bore_mm: 0.0,
            steps: Vec::new(),
            mounting,
            chuck: Chuck::default(),
            material: Material::default(),
            youngs_modulus_gpa: None,
            density_kg_m3: None,
            expansion_um_per_m_k: None,
            tensile_strength_mpa: None,
            yield_strength_mpa: None,
            shear_strength_mpa: None,
            damping_ratio: None,
            natural_frequency_hz: None,
            warming_k: None,
        }
    }

    /// The material's values, with those that the settings replace.
    pub fn properties(&self) -> Properties {
        let book = self.material.properties();
        Properties {
            youngs_modulus_gpa: self.youngs_modulus_gpa.unwrap_or(book.youngs_modulus_gpa),
            density_kg_m3: self.density_kg_m3.unwrap_or(book.density_kg_m3),
            expansion_um_per_m_k: self.expansion_um_per_m_k.unwrap_or(book.expansion_um_per_m_k),
            tensile_strength_mpa: self.tensile_strength_mpa.unwrap_or(book.tensile_strength_mpa),
            yield_strength_mpa: self.yield_strength_mpa.unwrap_or(book.yield_strength_mpa),
            shear_strength_mpa: self.shear_strength_mpa.unwrap_or(book.shear_strength_mpa),
            force_factor: book.force_factor,
        }
    }

    pub fn youngs_modulus_gpa(&self) -> f64 {
        self.properties().youngs_modulus_gpa
    }

    pub fn density_kg_m3(&self) -> f64 {
        self.properties().density_kg_m3
    }

    pub fn damping_ratio(&self) -> f64 {
        self.damping_ratio.unwrap_or(0.03)
    }

    /// Whether the headstock resists bending.
    pub fn is_clamped(&self) -> bool {
        self.mounting != Mounting::Centres && self.chuck == Chuck::Clamp
    }

    pub fn has_tailstock(&self) -> bool {
        self.mounting != Mounting::Chuck
    }

    pub fn section_at(&self, x_mm: f64) -> Section {
        let step = self.steps.iter().find(|step| (step.from_mm..=step.to_mm).contains(&x_mm));
        step.map_or(Section { diameter_mm: self.diameter_mm, bore_mm: self.bore_mm }, |step| {
            self.section_of(step)
        })
    }

    fn section_of(&self, step: &ShaftStep) -> Section {
        Section { diameter_mm: step.diameter_mm, bore_mm: step.bore_mm.unwrap_or(self.bore_mm) }
    }

    /// The stretches of one section, as `(from_mm, to_mm, section)`, from the headstock on.
    pub fn spans(&self) -> Vec<(f64, f64, Section)> {
        let shoulders = self.steps.iter().flat_map(|step| [step.from_mm, step.to_mm]);
        let mut ends: Vec<f64> = shoulders.chain([0.0, self.length_mm]).collect();
        ends.sort_by(f64::total_cmp);
        ends.dedup();
        ends.windows(2).map(|x| (x[0], x[1], self.section_at(x[0].midpoint(x[1])))).collect()
    }

    pub fn mass_kg(&self) -> f64 {
        let volume = |(from, to, section): (f64, f64, Section)| (to - from) * section.area_mm2();
        self.spans().into_iter().map(volume).sum::<f64>() * self.density_kg_m3() * 1e-9
    }

    pub(crate) fn check(&self, found: &mut Findings) {
        Section { diameter_mm: self.diameter_mm, bore_mm: self.bore_mm }.check(found);
        found.range("length_mm", self.length_mm, Self::LENGTHS_MM);
        found.range("youngs_modulus_gpa", self.youngs_modulus_gpa, 0.5..=1000.0);
        found.range("density_kg_m3", self.density_kg_m3, 300.0..=25_000.0);
        found.range("expansion_um_per_m_k", self.expansion_um_per_m_k, 0.1..=300.0);
        found.range("tensile_strength_mpa", self.tensile_strength_mpa, 10.0..=5000.0);
        found.range("yield_strength_mpa", self.yield_strength_mpa, 10.0..=5000.0);
        found.range("shear_strength_mpa", self.shear_strength_mpa, 1.0..=5000.0);
        found.range("damping_ratio", self.damping_ratio, 0.0005..=0.7);
        found.range("natural_frequency_hz", self.natural_frequency_hz, 1.0..=50_000.0);
        found.range("warming_k", self.warming_k, 0.0..=500.0);
        if self.steps.len() > Self::MOST_STEPS {
            found.error("step", format!("use at most {} steps", Self::MOST_STEPS));
        } else if Self::LENGTHS_MM.contains(&self.length_mm) {
            for index in 0..self.steps.len() {
                found.within(format_args!("step[{index}]"), |found| self.check_step(index, found));
            }
        }
    }

    fn check_step(&self, index: usize, found: &mut Findings) {
        let step = &self.steps[index];
        self.section_of(step).check(found);
        found.range("from_mm", step.from_mm, 0.0..=self.length_mm);
        found.range("to_mm", step.to_mm, 0.0..=self.length_mm);
        if step.to_mm <= step.from_mm {
            found.error("to_mm", "must lie beyond from_mm; both count from the headstock");
        }
        let overlaps = |other: &ShaftStep| other.from_mm < step.to_mm && step.from_mm < other.to_mm;
        if let Some(other) = self.steps[..index].iter().position(overlaps) {
            found.error("from_mm", format!("overlaps step[{other}]; give each stretch once"));
        }
    }
}

/// A rest that stands on the bed.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Steady {
    /// From the headstock.
    pub at_mm: f64,
    /// Zero is rigid.
    #[serde(default)]
    pub compliance_um_per_n: f64,
}

impl Steady {
    pub(crate) const MOST: usize = 8;

    pub(crate) fn check(&self, length_mm: f64, found: &mut Findings) {
        found.range("at_mm", self.at_mm, length_mm / 100.0..=length_mm);
        found.range("compliance_um_per_n", self.compliance_um_per_n, 0.0..=100.0);
    }
}

/// A rest that travels with the tool.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Follower {
    pub compliance_um_per_n: f64,
    /// How far its jaws run behind the tool, on the turned surface. Negative: ahead.
    pub lag_mm: f64,
}

impl Default for Follower {
    fn default() -> Self {
        Self { compliance_um_per_n: 0.2, lag_mm: 0.0 }
    }
}

impl Follower {
    pub(crate) fn check(&self, length_mm: f64, found: &mut Findings) {
        found.range("compliance_um_per_n", self.compliance_um_per_n, 0.001..=100.0);
        found.range("lag_mm", self.lag_mm, -length_mm / 2.0..=length_mm / 2.0);
    }
}
