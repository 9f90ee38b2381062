//! All that is learned, in one value.

use std::collections::BTreeMap;

use lathewatch_config::{Side, Signal};
use serde::{Deserialize, Serialize};

use super::{baseline::Baseline, wear::WearTrend};

/// What outlives a run.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Learned {
    /// The number of the last pass.
    pub passes: u64,
    /// By job name.
    pub baselines: BTreeMap<String, Baseline>,
    /// By job name.
    pub wear: BTreeMap<String, BTreeMap<Side, WearTrend>>,
    /// The last idle reading of each force channel, for a start in the middle of a cut.
    pub zero_n: BTreeMap<Signal, f64>,
}

/// For how many passes running each model has been off. It lasts as long as the run and the job.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Residuals(BTreeMap<String, u64>);

impl Residuals {
    /// Takes one more pass, and returns the count.
    pub(crate) fn count(&mut self, model: &str, is_off: bool) -> u64 {
        let passes = self.0.entry(model.to_owned()).or_default();
        *passes = if is_off { passes.saturating_add(1) } else { 0 };
        *passes
    }
}
