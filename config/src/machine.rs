//! `[machine]`: the lathe itself.

use serde::{Deserialize, Serialize};

use crate::Findings;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Machine {
    /// Tags every metric.
    pub name: String,
    /// Zero is rigid.
    pub headstock_compliance_um_per_n: f64,
    pub tailstock_compliance_um_per_n: f64,
    /// How far the chuck tilts under a bending moment. Zero is a rigid clamp.
    pub chuck_tilt_urad_per_n_m: f64,
    /// The tailstock centre gives way axially, so that a shaft which warms cannot buckle.
    #[serde(alias = "sprung_center")]
    pub sprung_centre: bool,
    /// Remedies stay within these speeds.
    pub min_rpm: f64,
    pub max_rpm: f64,
    pub tacho_pulses_per_rev: u32,
}

impl Default for Machine {
    fn default() -> Self {
        Self {
            name: "lathe".to_owned(),
            headstock_compliance_um_per_n: 0.0,
            tailstock_compliance_um_per_n: 0.0,
            chuck_tilt_urad_per_n_m: 0.0,
            sprung_centre: false,
            min_rpm: 50.0,
            max_rpm: 4000.0,
            tacho_pulses_per_rev: 1,
        }
    }
}

impl Machine {
    pub fn check(&self, found: &mut Findings) {
        found.range(
            "headstock_compliance_um_per_n",
            self.headstock_compliance_um_per_n,
            0.0..=100.0,
        );
        found.range(
            "tailstock_compliance_um_per_n",
            self.tailstock_compliance_um_per_n,
            0.0..=100.0,
        );
        if self.name.trim().is_empty() || self.name.chars().any(char::is_control) {
            found.error("name", "give the machine a name on one line; it tags every metric");
        }
        found.range("chuck_tilt_urad_per_n_m", self.chuck_tilt_urad_per_n_m, 0.0..=1e4);
        found.range("max_rpm", self.max_rpm, 1.0..=30_000.0);
        found.range("min_rpm", self.min_rpm, 0.0..=self.max_rpm.max(1.0));
        found.range("tacho_pulses_per_rev", f64::from(self.tacho_pulses_per_rev), 1.0..=1024.0);
    }
}
