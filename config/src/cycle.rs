//! `[cycle]`: how cuts make up a part.

use serde::{Deserialize, Serialize};

use crate::{Findings, Job};

/// The most cuts of one part.
pub const MAX_CUTS_PER_PART: u32 = 500;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct CycleSettings {
    /// A part ends after this many cuts...
    pub cuts_per_part: Option<u32>,
    /// ...or when nothing has cut for this long.
    pub pause_s: Option<f64>,
    /// The rise of a tool's load, since it was taught, at which it is worn.
    pub wear_percent: f64,
    #[serde(rename = "operation")]
    pub operations: Vec<ModelledOperation>,
}

/// Says which cuts a job describes. A key that is left out stands for any.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct ModelledOperation {
    /// The name of `[job]` or of a `[[saved_job]]`.
    pub job: String,
    pub program: Option<String>,
    pub tool: Option<String>,
    /// Which cut of that tool it is, from 1.
    pub cut: Option<u32>,
}

impl Default for CycleSettings {
    fn default() -> Self {
        Self { cuts_per_part: None, pause_s: None, wear_percent: 30.0, operations: Vec::new() }
    }
}

impl CycleSettings {
    pub(crate) fn check(&self, has_control: bool, jobs: &[&Job], found: &mut Findings) {
        let most = f64::from(MAX_CUTS_PER_PART);
        found.range("cuts_per_part", self.cuts_per_part.map(f64::from), 1.0..=most);
        found.range("pause_s", self.pause_s, 0.5..=86_400.0);
        found.range("wear_percent", self.wear_percent, 10.0..=300.0);
        if !has_control && self.cuts_per_part.is_none() && self.pause_s.is_none() {
            found.error(
                "cuts_per_part",
                "is missing; with no [control], give this, pause_s or both",
            );
        }
        for (index, operation) in self.operations.iter().enumerate() {
            found.within(format!("operation[{index}]"), |found| {
                found.range("cut", operation.cut.map(f64::from), 1.0..=most);
                if jobs.iter().all(|job| job.name != operation.job) {
                    found.error("job", "is not known; use the name of [job] or of a [[saved_job]]");
                }
                for (key, value) in [("program", &operation.program), ("tool", &operation.tool)] {
                    if value.is_some() && !has_control {
                        found.error(key, "is known only with a [control]; use `cut` alone");
                    }
                }
            });
        }
    }
}
