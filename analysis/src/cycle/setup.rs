//! All that a cycle starts from, besides its monitor's setup.

use std::collections::BTreeMap;

use lathewatch_config::{CycleSettings, FullSettings, Job};
use serde::{Deserialize, Serialize};

use super::{part::OpenPart, taught::TaughtProgram, teach::Lesson};
use crate::monitor::Alarms;

/// The default follows no parts, and leaves the monitor as it is.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct CycleSetup {
    pub has_control: bool,
    pub settings: Option<CycleSettings>,
    /// Those that [`CycleSettings::operations`] name.
    pub jobs: Vec<Job>,
    pub learned: CycleLearned,
    /// Present when this cycle takes over from another in the same run.
    pub resume: Option<CycleResume>,
}

impl CycleSetup {
    pub fn new(settings: &FullSettings) -> Self {
        let (base, cycle) = (&settings.base, settings.added.cycle.clone());
        let is_named =
            |job: &&Job| cycle.iter().flat_map(|it| &it.operations).any(|it| it.job == job.name);
        let jobs = base.job.iter().chain(&base.saved_jobs).filter(is_named).cloned().collect();
        Self {
            has_control: settings.added.control.is_some(),
            settings: cycle,
            jobs,
            ..Self::default()
        }
    }

    pub fn follows_parts(&self) -> bool {
        self.has_control || self.settings.is_some()
    }
}

/// What outlives a run.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct CycleLearned {
    /// The number of the last part.
    pub parts: u64,
    /// By the program's name, which is empty where no control gives one.
    pub programs: BTreeMap<String, TaughtProgram>,
}

/// What one cycle hands to the next, within a run.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct CycleResume {
    pub(super) part: OpenPart,
    pub(super) lesson: Option<Lesson>,
    pub(super) alarms: Alarms,
    pub(super) heard: ControlNews,
}

/// What has been taken up of the control's news.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct ControlNews {
    pub(super) losses: u64,
    pub(super) parts_counted: u64,
    pub(super) is_stopped: bool,
    /// When a sensor could last have seen a cut.
    pub(super) sighted_s: f64,
}
