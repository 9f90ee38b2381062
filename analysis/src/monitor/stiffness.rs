//! Newtons into micrometres.

use lathewatch_config::{Component, Side};

use super::{loads::Loads, moment::Moment};

/// How far the measured force may correct the force law's stiffness. Beyond this, the depth or
/// the sensor's scale is as likely to be wrong as the material.
const MOST_CORRECTION: f64 = 1.6;

/// What gives way under a radial force at the tool's present position.
#[derive(Clone, Copy, Debug)]
pub(super) struct Give {
    /// Of one tool: its cut, 1/k, and its holder.
    pub(super) tool_um_per_n: f64,
    pub(super) shaft_um_per_n: f64,
    /// Whether the cutting stiffness is measured, or borne out by the forces.
    pub(super) trusted: bool,
    /// The share of a size that is certain. A light force is taken for a soft material, but it may
    /// as well be thin stock, which leaves the stiffness as it is.
    pub(super) certain: f64,
}

impl Give {
    pub(super) fn at(now: &Moment<'_>, loads: &Loads) -> Option<Self> {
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
        let give = Self {
            tool_um_per_n: 1.0 / (cut.cutting_stiffness_n_per_um(rpm) * correction)
                + holder_um_per_n,
            shaft_um_per_n: cut.compliance_um_per_n(x_mm),
            trusted: correction == harder,
            certain: correction.min(1.0),
        };
        give.tool_um_per_n.is_finite().then_some(give)
    }

    /// The offset behind a newton of radial force, or with two tools of their difference.
    pub(super) fn um_per_n(&self, two_tools: bool) -> f64 {
        self.tool_um_per_n / if two_tools { 2.0 } else { 1.0 } + self.shaft_um_per_n
    }
}
