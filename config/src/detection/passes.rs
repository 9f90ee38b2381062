//! `[passes]`: how cutting is told from idling.

use serde::{Deserialize, Serialize};

use crate::Findings;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct PassSettings {
    /// The force on one tool that starts a pass. Default: from the job and the idle noise.
    pub start_force_n: Option<f64>,
    /// How long the force must stay away to end a pass, so that a groove does not.
    pub end_delay_s: f64,
    pub at_start: AtStart,
    /// How far one of two tools runs ahead of the other, and so meets a shoulder alone.
    pub tool_lead_mm: f64,
}

/// What the lathe is doing when the first sample arrives.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum AtStart {
    /// Judged from the size, sign and unrest of the first forces.
    #[default]
    Auto,
    /// The first forces are offsets, however large.
    Idle,
    /// The first forces are a cut, and the sensor's own zero is right.
    Cutting,
}

impl Default for PassSettings {
    fn default() -> Self {
        Self { start_force_n: None, end_delay_s: 0.25, at_start: AtStart::Auto, tool_lead_mm: 0.0 }
    }
}

impl PassSettings {
    pub fn check(&self, found: &mut Findings) {
        found.range("start_force_n", self.start_force_n, 0.1..=1e5);
        found.range("end_delay_s", self.end_delay_s, 0.05..=2.0);
        found.range("tool_lead_mm", self.tool_lead_mm, 0.0..=100.0);
    }
}
