//! What the operator asks of the monitor.

use lathewatch_config::{Findings, Job, Side};

use super::{
    Command, Event, Kind, Monitor, Output, State, residual::Residuals, vibration::Vibration,
};
use crate::model::Cut;

/// What was done, or why it was not.
type Answer = Result<String, String>;

impl Monitor {
    pub(super) fn obey(&mut self, t_s: f64, command: &Command) {
        let answer = match command {
            Command::Zero => self.zero(),
            Command::MarkGood => self.mark_good(),
            Command::Acknowledge { kind } => self.acknowledge(t_s, *kind),
            Command::ToolChange { side } => self.change_tool(t_s, *side),
            Command::SetJob { job } => {
                self.change(command, Some(job), &format!("The job `{}`", job.name))
            }
            Command::Reload { job, .. } => {
                self.change(command, job.as_deref(), "The reloaded file")
            }
        };
        let (state, message) = match answer {
            Ok(message) => (State::Done, message),
            Err(message) => (State::Refused, message),
        };
        self.board
            .note(Event::new(Kind::Command, state, t_s, message).with("command", command.name()));
    }

    /// An offset that appears while idle looks like a pass without end, and this is its cure. So
    /// it is refused only when the force is plainly that of a cut.
    fn zero(&mut self) -> Answer {
        let forces = &self.scene.forces;
        if forces.rough_mean(0.0, 0.1).strongest_n().is_none() {
            return Err("No force is being measured, so there is nothing to zero.".to_owned());
        }
        let stands = self.scene.spindle.is_measured() && self.scene.spindle.rpm() < Some(1.0);
        let is_calm = forces.is_restless(1.3) == Some(false);
        if self.pass.is_some() && self.scene.zeroed && !is_calm && !stands {
            return Err("A tool is cutting. Zero the forces between cuts.".to_owned());
        }
        self.scene.forces.rezero(0.0, 0.1);
        if self.scene.zeroed {
            self.end_pass(self.scene.t_s(), true);
        }
        self.discard_pass();
        self.passes.force_idle();
        self.store_learned();
        Ok("The forces are zeroed.".to_owned())
    }

    fn mark_good(&mut self) -> Answer {
        let pass = self.last_pass.as_ref().ok_or("No pass has ended yet. Cut one first.")?;
        let number = pass.number;
        let baseline = pass.vibration.baseline.clone().ok_or_else(|| {
            format!("Pass {number} was too short, or its sensors too slow, to serve as a baseline.")
        })?;
        let job = pass.job.as_ref().map(|job| job.name.clone()).unwrap_or_default();
        let mut message = format!("Pass {number} is now the baseline for this job.");
        if pass.alarms.iter().any(|alarm| alarm.kind == Kind::Chatter) {
            message += " It raised a chatter alarm; vibration like it no longer will.";
        }
        self.scene.setup.learned.baselines.insert(job, baseline);
        self.store_learned();
        Ok(message)
    }

    fn acknowledge(&mut self, t_s: f64, kind: Option<Kind>) -> Answer {
        let mut count = 0;
        for alarm in &mut self.board.alarms {
            if kind.is_none_or(|kind| kind == alarm.event.kind) {
                alarm.acknowledged = true;
                count += 1;
            }
        }
        // Between cuts, nothing else could clear it.
        if self.pass.is_none() && kind.is_none_or(|kind| kind == Kind::Breakage) {
            self.board.clear_all(Kind::Breakage, t_s, "The breakage is acknowledged.");
        }
        match count {
            0 => Err("There is no such alarm to acknowledge.".to_owned()),
            1 => Ok("The alarm is acknowledged.".to_owned()),
            _ => Ok(format!("{count} alarms are acknowledged.")),
        }
    }

    fn change_tool(&mut self, t_s: f64, only: Option<Side>) -> Answer {
        for side in Side::ALL.into_iter().filter(|side| only.is_none_or(|only| only == *side)) {
            // The same edge served every job.
            for trends in self.scene.setup.learned.wear.values_mut() {
                trends.remove(&side);
            }
            for kind in [Kind::Wear, Kind::Breakage] {
                self.board.clear(kind, side.name(), t_s, "The tool has been changed.");
            }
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
            Cut::new(&self.scene.setup.machine, job).map_err(|error| error.to_string())?;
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
            let setup = &mut self.scene.setup;
            let job = match command {
                Command::SetJob { job } => Some(*job),
                Command::Reload { job, passes, vibration, bands } => {
                    (setup.passes, setup.vibration, setup.bands) = (passes, vibration, bands);
                    job.map(|job| *job)
                }
                _ => continue,
            };
            if job != setup.job {
                self.residuals = Residuals::default();
                self.board.clear_all(Kind::Residual, self.scene.t_s(), "The job has changed.");
                self.scene.set_job(job);
            }
            self.vibration = Vibration::new(&self.scene.setup);
        }
    }

    /// Brings the zeros in [`Learned`](super::Learned) up to date.
    pub(super) fn learned(&self) -> super::Learned {
        let mut learned = self.scene.setup.learned.clone();
        let zeros = self.scene.forces.gauges.iter().filter(|gauge| gauge.has_zero());
        learned.zero_n.extend(zeros.map(|gauge| (gauge.signal(), gauge.zero_n)));
        learned
    }

    pub(super) fn store_learned(&mut self) {
        self.board.outputs.push(Output::Learned(Box::new(self.learned())));
    }
}
