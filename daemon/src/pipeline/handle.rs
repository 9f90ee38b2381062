//! What the page sees of a run or a replay, and what it may ask.

use std::{
    sync::{Arc, Mutex},
    time::{Duration, Instant},
};

use lathewatch_analysis::monitor::{Attention, Command, Event, Input, Request, Standing};
use lathewatch_config::Settings;

use super::{intake::Intake, ports::Testers, status::Status};
use crate::{
    storage::{Store, StoredEvent, StoredPart, StoredPass, TaughtPrograms, recording::Received},
    system::worker::lock,
};

/// The status is renewed at every tick, so twenty in a row have been missed.
const STALLED_AFTER: Duration = Duration::from_secs(2);
const ANSWER_WITHIN: Duration = Duration::from_secs(4);

/// Why a request was not passed on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum Refusal {
    #[error("This is a replay, which has no controls.")]
    Replay,
    #[error("The monitor did not answer in time.")]
    Busy,
    #[error("No roughness tester is connected.")]
    NoTester,
    #[error("The tester measures only between cuts.")]
    Cutting,
    #[error("The spindle is turning. Stop it before the stylus touches the part.")]
    SpindleTurning,
}

#[derive(Clone)]
pub(crate) struct MonitorHandle(Arc<HandleState>);

struct HandleState {
    /// With the time at which it was published.
    status: Mutex<(Arc<Status>, Instant)>,
    settings: Mutex<Arc<Settings>>,
    store: Arc<Store>,
    controls: Option<Controls>,
}

pub(super) struct Controls {
    pub(super) intake: Intake,
    pub(super) testers: Testers,
}

impl MonitorHandle {
    pub(super) fn new(settings: Settings, store: Arc<Store>, controls: Option<Controls>) -> Self {
        let status = Status {
            machine: settings.machine.name.clone(),
            live: controls.is_some(),
            ..Status::default()
        };
        Self(Arc::new(HandleState {
            status: Mutex::new((status.into(), Instant::now())),
            settings: Mutex::new(settings.into()),
            store,
            controls,
        }))
    }

    pub(crate) fn for_replay(settings: Settings, store: Arc<Store>) -> Self {
        Self::new(settings, store, None)
    }

    pub(crate) fn publish(&self, status: Status) {
        *lock(&self.0.status) = (status.into(), Instant::now());
    }

    pub(crate) fn status(&self) -> Arc<Status> {
        Arc::clone(&lock(&self.0.status).0)
    }

    /// The status to show, and whether it [is moving](Self::is_moving). A monitor that has stalled
    /// sees nothing, whatever it said last.
    pub(crate) fn status_now(&self) -> (Status, bool) {
        let (moving, mut status) = (self.is_moving(), Status::clone(&self.status()));
        if !moving {
            let Standing { state, reasons, .. } = &mut status.standing;
            if *state != Attention::Alarm {
                *state = Attention::Blind;
            }
            reasons.insert(0, "The monitor has stalled, and these readings are old.".to_owned());
        }
        (status, moving)
    }

    /// Whether ticks still get from the ports' thread through the monitor.
    pub(crate) fn is_moving(&self) -> bool {
        let (status, published) = &*lock(&self.0.status);
        status.ended || published.elapsed() < STALLED_AFTER
    }

    /// As last read from the file. The job in force is the one in [`Status::view`].
    pub(crate) fn settings(&self) -> Arc<Settings> {
        Arc::clone(&lock(&self.0.settings))
    }

    pub(super) fn set_settings(&self, settings: Settings) {
        *lock(&self.0.settings) = settings.into();
    }

    /// Waits for the monitor's `command` event, which says `done` or `refused`.
    pub(crate) fn command(&self, command: Command) -> Result<Event, Refusal> {
        self.ask(|at_s| Input::command(at_s, command).into())
    }

    /// As [`Self::command`].
    pub(crate) fn request(&self, request: Request) -> Result<Event, Refusal> {
        self.ask(|at_s| Received::request(at_s, request))
    }

    fn ask(&self, stamp: impl FnOnce(f64) -> Received) -> Result<Event, Refusal> {
        let answers = self.controls()?.intake.ask(stamp).ok_or(Refusal::Busy)?;
        answers.recv_timeout(ANSWER_WITHIN).map_err(|_| Refusal::Busy)
    }

    /// Starts the roughness tester, unless its stylus could meet a moving part.
    pub(crate) fn measure(&self) -> Result<(), Refusal> {
        let testers = &self.controls()?.testers;
        let view = &self.status().view;
        if !self.is_moving() {
            Err(Refusal::Busy)
        } else if view.cutting {
            Err(Refusal::Cutting)
        } else if view.spindle_seen_turning {
            Err(Refusal::SpindleTurning)
        } else {
            testers.measure(view).then_some(()).ok_or(Refusal::NoTester)
        }
    }

    pub(super) fn can_measure(&self) -> bool {
        self.controls().is_ok_and(|controls| !controls.testers.is_empty())
    }

    /// As [`Store::passes`]. This and the next four may wait for the disk.
    pub(crate) fn passes(
        &self,
        before: Option<u64>,
        limit: usize,
    ) -> anyhow::Result<Vec<StoredPass>> {
        self.0.store.passes(before, limit)
    }

    pub(crate) fn pass(&self, number: u64) -> anyhow::Result<Option<StoredPass>> {
        self.0.store.pass(number)
    }

    /// As [`Store::parts`].
    pub(crate) fn parts(
        &self,
        before: Option<u64>,
        limit: usize,
    ) -> anyhow::Result<Vec<StoredPart>> {
        self.0.store.parts(before, limit)
    }

    pub(crate) fn part(&self, number: u64) -> anyhow::Result<Option<StoredPart>> {
        self.0.store.part(number)
    }

    /// Newest first.
    pub(crate) fn events(&self, limit: usize) -> anyhow::Result<Vec<StoredEvent>> {
        self.0.store.events(limit)
    }

    /// What the monitor has now, whatever the disk has.
    pub(crate) fn taught(&self) -> TaughtPrograms {
        self.0.store.taught_now().clone()
    }

    fn controls(&self) -> Result<&Controls, Refusal> {
        self.0.controls.as_ref().ok_or(Refusal::Replay)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_status_that_is_not_renewed_shows_a_stall() {
        let handle =
            MonitorHandle::for_replay(Settings::default(), Store::in_memory().unwrap().into());
        for (said, shown) in
            [(Attention::Good, Attention::Blind), (Attention::Alarm, Attention::Alarm)]
        {
            let mut status = Status::default();
            status.standing.state = said;
            handle.publish(status.clone());
            let (fresh, moving) = handle.status_now();
            assert_eq!((fresh.standing, moving), (status.standing, true));
            lock(&handle.0.status).1 -= STALLED_AFTER;
            let (old, moving) = handle.status_now();
            assert_eq!((old.standing.state, moving), (shown, false));
            assert!(old.standing.reasons[0].contains("stalled"));
        }
    }
}
