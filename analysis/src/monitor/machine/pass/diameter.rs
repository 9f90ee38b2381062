//! The diameter error along the shaft: implied by the forces behind the tool, forecast ahead of it.

use lathewatch_config::{Component, Side};

use super::offset_trend::OffsetLine;
use crate::monitor::machine::{compliance::Compliance, conditions::Conditions, forces::Loads};

/// The forecast has this many steps from the start of the cut to its end.
const STEPS: usize = 40;

/// What is taken to stay the same along the rest of the shaft.
#[derive(Clone, Copy, Debug)]
pub(crate) enum DiameterModel {
    /// The measured radial force over the model's.
    OneTool {
        scale: f64,
    },
    TwoTools {
        offset: OffsetLine,
        mean_n: f64,
        tool_um_per_n: f64,
    },
}

impl DiameterModel {
    pub(crate) fn fit(
        now: &Conditions<'_>,
        loads: &Loads,
        trend: Option<OffsetLine>,
    ) -> Option<Self> {
        let (cut, job, x_mm) = (now.cut?, now.setup.job.as_ref()?, now.x_mm?);
        if !now.two_tools {
            let front_n = loads.get(Side::Front, Component::Radial)?;
            return Some(Self::OneTool {
                scale: front_n / cut.forces_n(x_mm, now.cutting_rpm()?).radial,
            });
        }
        let (front_n, rear_n) = loads.radial_pair().filter(|_| loads.both_engaged())?;
        let compliance = Compliance::at(now, loads)?;
        let tailstock_um = trend.map_or(0.0, |trend| trend.tailstock_um);
        let here_um = (rear_n - front_n) * compliance.um_per_n(true);
        let at_headstock_um = here_um + tailstock_um * x_mm / job.shaft.length_mm;
        Some(Self::TwoTools {
            offset: OffsetLine { at_headstock_um, tailstock_um },
            mean_n: (front_n + rear_n) / 2.0,
            tool_um_per_n: compliance.tool_um_per_n,
        })
    }

    pub(crate) fn error_um(&self, now: &Conditions<'_>, x_mm: f64) -> Option<f64> {
        let (cut, job) = (now.cut?, now.setup.job.as_ref()?);
        Some(match *self {
            Self::OneTool { scale } => cut.diameter_error_um(
                x_mm,
                scale * cut.forces_n(x_mm, now.cutting_rpm()?).radial,
                None,
            ),
            Self::TwoTools { offset, mean_n, tool_um_per_n } => {
                let compliance = Compliance {
                    tool_um_per_n,
                    shaft_um_per_n: cut.compliance_um_per_n(x_mm),
                    trusted: true,
                    certain: 1.0,
                };
                let half_n =
                    offset.offset_um(x_mm / job.shaft.length_mm) / compliance.um_per_n(true) / 2.0;
                cut.diameter_error_um(x_mm, mean_n - half_n, Some(mean_n + half_n))
            }
        })
    }
}

/// The diameter error that `loads` imply at `x_mm`.
pub(crate) fn inferred_error_um(now: &Conditions<'_>, loads: &Loads, x_mm: f64) -> Option<f64> {
    let front_n = loads.get(Side::Front, Component::Radial)?;
    let rear_n = if now.two_tools { Some(loads.get(Side::Rear, Component::Radial)?) } else { None };
    Some(now.cut?.diameter_error_um(x_mm, front_n, rear_n))
}

/// The diameter error along the whole cut.
#[derive(Debug, Default)]
pub(crate) struct Forecast {
    /// `(x_mm, error_um)` from the start of the cut to its end. Steps behind the tool are frozen.
    pub(crate) curve: Vec<(f64, f64)>,
}

impl Forecast {
    pub(crate) fn update(&mut self, now: &Conditions<'_>, model: &DiameterModel) -> Option<()> {
        let (job, x_mm) = (now.job()?, now.x_mm?);
        let step_mm = (job.end_mm - job.start_mm()) / STEPS as f64;
        let passed = (((x_mm - job.start_mm()) / step_mm) as usize).min(STEPS);
        self.curve.truncate(passed);
        for step in self.curve.len()..=STEPS {
            let at_mm = job.start_mm() + step as f64 * step_mm;
            self.curve.push((at_mm, model.error_um(now, at_mm)?));
        }
        Some(())
    }
}
