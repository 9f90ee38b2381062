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
        found.range("max_rpm", self.max_rpm, 1.0..=30_000.0);
        found.range("min_rpm", self.min_rpm, 0.0..=self.max_rpm);
        found.range("tacho_pulses_per_rev", f64::from(self.tacho_pulses_per_rev), 1.0..=1024.0);
    }
}
