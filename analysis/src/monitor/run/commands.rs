//! What the operator asks of the monitor.

use lathewatch_config::{Findings, Job, Side};

use super::monitor::Monitor;
use crate::{
    model::Cut,
    monitor::{
        detect::Reporter,
        event::{Event, Kind, State},
        input::{Command, Request},
        learn::Residuals,
        summary::PassSummary,
        verdict::Occasion,
    },
};

/// A force is calm if it is no more than this many times as noisy as at rest.
const CALM: f64 = 1.3;

/// What was done, or why it was not.
pub(crate) type Answer = Result<String, String>;

impl Monitor {
    pub(super) fn obey(&mut self, t_s: f64, command: &Command) {
        let answer = match command {
            Command::Zero => self.zero(),
            Command::MarkGood => self.mark_good(None),
            Command::Acknowledge { kind } => self.acknowledge(*kind),
            Command::ToolChange { side } => self.change_tool(*side),
            Command::SetJob { job } => {
                self.change(command, Some(job), &format!("The job `{}`", job.name))
            }
            Command::Reload { job, .. } => {
                self.change(command, job.as_deref(), "The reloaded file")
            }
        };
        let mut event = answered(t_s, command.name(), answer);
        if let Some(pass) = self
            .last_pass
            .as_ref()
            .filter(|pass| *command == Command::MarkGood && needs_confirmation(pass))
        {
            event = event.with("needs_confirmation", true).with("pass", pass.number);
        }
        self.board.note(event);
    }

    pub(crate) fn grant(&mut self, t_s: f64, request: &Request) {
        let answer = match request {
            Request::ConfirmGood { pass } => self.mark_good(Some(*pass)),
            Request::UndoBaseline => self.undo_baseline(),
            Request::Teach { .. } | Request::UndoTeaching { .. } | Request::NewTool { .. } => {
                Err("No parts are followed. Add [control] or [cycle] to the settings.".to_owned())
            }
        };
        self.board.note(answered(t_s, request.name(), answer));
    }

    /// An offset that appears while idle looks like a pass without end, and this is its cure. So
    /// it is refused only when the force is plainly that of a cut.
    fn zero(&mut self) -> Answer {
        let state = &mut self.lathe.state;
        if state.forces.rough_mean(0.0, 0.1).strongest_n().is_none() {
            return Err("No force is being measured, so there is nothing to zero.".to_owned());
        }
        let is_calm = state.forces.is_restless(CALM) == Some(false);
        if self.pass.is_some() && state.zeroed && !is_calm && !state.spindle.is_seen_to_stand() {
            return Err("A tool is cutting. Zero the forces between cuts.".to_owned());
        }
        let t_s = state.t_s();
        state.cuts.by_force.zero(&mut state.forces);
        if state.zeroed {
            self.end_pass(t_s, Some("The forces were zeroed before the cut had ended."));
        }
        self.discard_pass();
        self.lathe.state.cuts.stop(t_s);
        self.store_learned();
        Ok("The forces are zeroed.".to_owned())
    }

    /// `confirmed` is the pass that the operator was warned of.
    fn mark_good(&mut self, confirmed: Option<u64>) -> Answer {
        if self.lathe.state.setup.makes_parts {
            return Err(
                "Each operation has its own baseline. Teach whole parts instead.".to_owned()
            );
        }
        let pass = self.last_pass.as_ref().ok_or("No pass has ended yet. Cut one first.")?;
        let number = pass.number;
        if let Some(other) = confirmed.filter(|&it| it != number) {
            return Err(format!(
                "Only the last pass can be marked, and that is {number}, not {other}."
            ));
        }
        let baseline = pass.vibration.baseline.clone().ok_or_else(|| {
            format!("Pass {number} was too short, or its sensors too slow, to serve as a baseline.")
        })?;
        if needs_confirmation(pass) && confirmed.is_none() {
            return Err(format!(
                "Pass {number} raised a chatter alarm. As a baseline, it would silence vibration like it. \
                 Look at the part, and confirm only if it is good."
            ));
        }
        let job = pass.job.as_ref().map(|job| job.name.clone()).unwrap_or_default();
        let earlier = self.learned.baselines.remove(&job);
        self.learned.baselines.insert(job, baseline.replacing(earlier));
        self.store_learned();
        Ok(format!("Pass {number} is now the baseline for this job."))
    }

    fn undo_baseline(&mut self) -> Answer {
        let job = self.lathe.state.setup.job_name().to_owned();
        let earlier =
            self.learned.baselines.remove(&job).ok_or("This job has no baseline.")?.undone();
        let now = if earlier.is_some() { "has its earlier one again" } else { "has none now" };
        self.learned.baselines.extend(earlier.map(|earlier| (job, earlier)));
        self.store_learned();
        Ok(format!("The baseline is undone. This job {now}."))
    }

    fn acknowledge(&mut self, kind: Option<Kind>) -> Answer {
        acknowledged(self.board.acknowledge(kind, self.pass.is_some()))
    }

    fn change_tool(&mut self, only: Option<Side>) -> Answer {
        for side in Side::ALL.into_iter().filter(|side| only.is_none_or(|only| only == *side)) {
            // The same edge served every job.
            for trends in self.learned.wear.values_mut() {
                trends.remove(&side);
            }
            self.board.end(Occasion::ToolChange, |_, tool| tool == side.name());
        }
        self.store_learned();
        let tool = only.map_or("each".to_owned(), |side| format!("the {}", side.name()));
        Ok(format!("The wear of {tool} tool is counted afresh."))
    }

    fn change(&mut self, command: &Command, job: Option<&Job>, what: &str) -> Answer {
        if let Some(job) = job {
            let mut found = Findings::default();
            found.within("job", |found| job.check(found));
            if let Some(mistake) = found.errors.first() {
                return Err(mistake.to_string());
            }
            Cut::new(&self.lathe.state.setup.machine, job).map_err(|error| error.to_string())?;
        }
        // Only the latest of each kind matters, so the queue stays short.
        self.pending.retain(|earlier| earlier.name() != command.name());
        self.pending.push(command.clone());
        if self.pass.is_some() {
            return Ok(format!("{what} takes effect when this pass ends."));
        }
        self.apply_pending();
        Ok(format!("{what} is in effect."))
    }

    pub(super) fn apply_pending(&mut self) {
        for command in std::mem::take(&mut self.pending) {
            let setup = &mut self.lathe.state.setup;
            let job = match command {
                Command::SetJob { job } => Some(*job),
                Command::Reload { job, passes, vibration, bands } => {
                    (setup.passes, setup.vibration, setup.bands) = (passes, vibration, bands);
                    job.map(|job| *job)
                }
                _ => continue,
            };
            if job != *setup.users_job() {
                self.residuals = Residuals::default();
                self.board.end(Occasion::JobChange, |_, _| true);
                *setup.users_job() = job;
            }
            self.lathe.heed_setup();
        }
    }
}

pub(crate) fn acknowledged(count: usize) -> Answer {
    match count {
        0 => Err("There is no such alarm to acknowledge.".to_owned()),
        1 => Ok("The alarm is acknowledged.".to_owned()),
        _ => Ok(format!("{count} alarms are acknowledged.")),
    }
}

fn needs_confirmation(pass: &PassSummary) -> bool {
    pass.chatter().is_some() && pass.vibration.baseline.is_some()
}

pub(crate) fn answered(t_s: f64, name: &str, answer: Answer) -> Event {
    let (state, message) = match answer {
        Ok(message) => (State::Done, message),
        Err(message) => (State::Refused, message),
    };
    Event::new(Kind::Command, state, t_s, message).with("command", name)
}
