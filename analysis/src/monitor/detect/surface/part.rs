//! The part that a measurement belongs to.

use crate::monitor::{detect::common::Reporter, machine::LatheSetup, summary::PassSummary};

/// What a measurement is judged against, and where the verdict goes.
pub(crate) struct FinishedPart<'a> {
    pub(crate) t_s: f64,
    pub(crate) setup: &'a LatheSetup,
    /// The last pass that ended, with the job that it was cut to.
    pub(crate) pass: Option<&'a mut PassSummary>,
    /// Set when that pass has been changed, and must be stored anew.
    pub(crate) is_revised: &'a mut bool,
    pub(crate) out: &'a mut dyn Reporter,
}
