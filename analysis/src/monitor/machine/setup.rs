//! What the settings say of the lathe.

use lathewatch_config::{Band, Job, Machine, PassSettings, Source, Timing, VibrationSettings};

#[derive(Clone, Debug, Default)]
pub(crate) struct LatheSetup {
    pub(crate) machine: Machine,
    pub(crate) job: Option<Job>,
    /// The spindle speed where neither a channel nor the job should give it.
    pub(crate) rpm: Option<f64>,
    pub(crate) passes: PassSettings,
    pub(crate) vibration: VibrationSettings,
    pub(crate) bands: Vec<Band>,
    pub(crate) sources: Vec<Source>,
    /// Spindle orders that something is known to drive.
    pub(crate) forced_orders: Vec<f64>,
    /// The cuts are different operations of a part, so that one says nothing of the next.
    pub(crate) makes_parts: bool,
    /// Then `job` is that of the coming cut. This is the one that the user chose, for its limits.
    pub(crate) chosen_job: Option<Job>,
    /// There is a control, and no sampled instrument.
    pub(crate) has_only_control: bool,
}

impl LatheSetup {
    /// The key of baselines and wear trends; empty when there is no job.
    pub(crate) fn job_name(&self) -> &str {
        self.job.as_ref().map_or("", |job| &job.name)
    }

    /// The speed that somebody has typed.
    pub(crate) fn set_rpm(&self) -> Option<f64> {
        self.rpm.or(self.job.as_ref().map(|job| job.spindle_rpm))
    }

    /// The job that the user has set.
    pub(crate) fn users_job(&mut self) -> &mut Option<Job> {
        if self.makes_parts { &mut self.chosen_job } else { &mut self.job }
    }

    pub(crate) fn is_file(&self) -> bool {
        !self.has_only_control && self.sources.iter().all(|source| source.timing == Timing::Exact)
    }

    pub(crate) fn turns_by_vibration(&self) -> bool {
        self.job.as_ref().is_some_and(|job| job.vibration_turning.is_some())
    }
}
