//! `[job.limits]`: what counts as wrong for this job.

use serde::{Deserialize, Serialize};

use crate::Findings;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Limits {
    /// Between the two radial forces. The default is the published limit.
    pub force_difference_n: f64,
    /// The whole width of the diameter's tolerance.
    pub tolerance_um: Option<f64>,
    pub rz_um: Option<f64>,
    pub ra_um: Option<f64>,
    /// Of any one force component, in any one sample.
    pub overload_n: Option<f64>,
    /// The blank's eccentricity, which is half of what a dial indicator shows.
    pub runout_um: f64,
    /// The blank's largest diameter less its smallest.
    pub ovality_um: f64,
    pub tailstock_offset_um: f64,
    /// The rise of radial or axial over tangential force since the tool was new.
    pub wear_percent: f64,
    /// How far a measurement may stay from its calibrated model.
    pub residual_percent: f64,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            force_difference_n: 20.0,
            tolerance_um: None,
            rz_um: None,
            ra_um: None,
            overload_n: None,
            runout_um: 50.0,
            ovality_um: 60.0,
            tailstock_offset_um: 50.0,
            wear_percent: 50.0,
            residual_percent: 30.0,
        }
    }
}

impl Limits {
    pub(crate) fn check(&self, found: &mut Findings) {
        found.range("force_difference_n", self.force_difference_n, 0.1..=1e5);
        found.range("tolerance_um", self.tolerance_um, 0.1..=1e4);
        found.range("rz_um", self.rz_um, 0.01..=1e3);
        found.range("ra_um", self.ra_um, 0.001..=1e3);
        found.range("overload_n", self.overload_n, 1.0..=1e6);
        found.range("runout_um", self.runout_um, 1.0..=1e4);
        found.range("ovality_um", self.ovality_um, 1.0..=1e4);
        found.range("tailstock_offset_um", self.tailstock_offset_um, 1.0..=1e4);
        found.range("wear_percent", self.wear_percent, 5.0..=1000.0);
        found.range("residual_percent", self.residual_percent, 5.0..=1000.0);
    }
}
