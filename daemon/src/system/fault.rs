//! Faults of the daemon itself, such as a full disk or a database that is down.

use std::{
    sync::Mutex,
    time::{Duration, Instant},
};

use super::worker::lock;

/// A fault that lasts is mentioned again this often.
const REMIND_AFTER: Duration = Duration::from_secs(60);

/// A fault that may last: shown on the page while it does, and logged without flooding.
#[derive(Debug, Default)]
pub(crate) struct LastingFault(Mutex<FaultState>);

#[derive(Debug, Default)]
struct FaultState {
    now: Option<String>,
    logged: Option<(String, Instant)>,
    /// The log's last word on this is that it is broken.
    owes_recovery: bool,
}

impl LastingFault {
    pub(crate) fn report(&self, problem: String) {
        let mut state = lock(&self.0);
        let known =
            |(logged, at): &(String, Instant)| *logged == problem && at.elapsed() < REMIND_AFTER;
        let is_new = !state.logged.as_ref().is_some_and(known);
        if is_new {
            state.logged = Some((problem.clone(), Instant::now()));
            state.owes_recovery = true;
        }
        state.now = Some(problem.clone());
        drop(state);
        if is_new {
            tracing::error!("{problem}");
        }
    }

    pub(crate) fn clear(&self, recovery: &str) {
        let mut state = lock(&self.0);
        state.now = None;
        let owed = std::mem::take(&mut state.owes_recovery);
        drop(state);
        if owed {
            tracing::info!("{recovery}");
        }
    }

    pub(crate) fn get(&self) -> Option<String> {
        lock(&self.0).now.clone()
    }
}

/// All that are present as one text, so that none hides another.
pub(crate) fn join(problems: impl IntoIterator<Item = Option<String>>) -> Option<String> {
    problems.into_iter().flatten().reduce(|all, next| format!("{all}. Also: {next}"))
}
