//! Newtons into micrometres.

use lathewatch_config::{Component, Side};

use super::{conditions::Conditions, forces::Loads};

/// How far the measured force may correct the force law's stiffness. Beyond this, the depth or
/// the sensor's scale is as likely to be wrong as the material.
const MOST_CORRECTION: f64 = 1.6;

/// What gives way under a radial force at the tool's present position.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Compliance {
    /// Of one tool: its cut, 1/k, and its holder.
    pub(crate) tool_um_per_n: f64,
    pub(crate) shaft_um_per_n: f64,
    /// Whether the cutting stiffness is measured, or borne out by the forces.
    pub(crate) trusted: bool,
    /// The share of a size that is certain. A light force is taken for a soft material, but it may
    /// as well be thin stock, which leaves the stiffness as it is.
    pub(crate) certain: f64,
}

impl Compliance {
    pub(crate) fn at(now: &Conditions<'_>, loads: &Loads) -> Option<Self> {
        let (cut, job, x_mm) = (now.cut?, now.setup.job.as_ref()?, now.x_mm?);
        let rpm = now.rpm.filter(|rpm| *rpm > 0.0).unwrap_or(job.spindle_rpm);
        let radial = |side| {
            Some((loads.get(side, Component::Radial)?, cut.holder_compliance_um_per_n(side)))
        };
        let (radial_n, holder_um_per_n) = match (radial(Side::Front), radial(Side::Rear)) {
            (Some(front), Some(rear)) if now.two_tools => {
                ((front.0 + rear.0) / 2.0, (front.1 + rear.1) / 2.0)
            }
            (front, rear) => front.or(rear)?,
        };
        // k = a Py / t: a harder material than the law's raises both alike.
        let harder = match job.tool.cutting_stiffness_n_per_mm {
            Some(_) => 1.0,
            None => radial_n.abs() / cut.forces_n(x_mm, rpm).radial,
        };
        let correction = harder.clamp(1.0 / MOST_CORRECTION, MOST_CORRECTION);
        let compliance = Self {
            tool_um_per_n: 1.0 / (cut.cutting_stiffness_n_per_um(rpm) * correction)
                + holder_um_per_n,
            shaft_um_per_n: cut.compliance_um_per_n(x_mm),
            trusted: correction == harder,
            certain: correction.min(1.0),
        };
        compliance.tool_um_per_n.is_finite().then_some(compliance)
    }

    /// The offset behind a newton of radial force, or with two tools of their difference.
    pub(crate) fn um_per_n(&self, two_tools: bool) -> f64 {
        self.tool_um_per_n / if two_tools { 2.0 } else { 1.0 } + self.shaft_um_per_n
    }
}

/// The carriage's apparent offset at the tool, positive towards the operator.
pub(crate) fn carriage_offset_um(now: &Conditions<'_>, loads: &Loads) -> Option<f64> {
    Some(loads.difference_n()? * Compliance::at(now, loads)?.um_per_n(true))
}
