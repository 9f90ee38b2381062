//! Each cut, from its first tick to the verdict of its pass.

use lathewatch_config::ModelledOperation;

use super::state::Follower;
use crate::{
    cycle::{
        align::Sequel,
        cut::{Approach, OpenCut, TICKS_PER_SAMPLE},
        limits::{Expectation, by_severity},
        output::control_point,
        profile::Extent,
        stint::Candidate,
        words::Topic,
    },
    monitor::{
        Alarm, Control, Kind, Monitor, OVER_TAUGHT, Onlooker, Reporter, SHAKES, Severity, TICK_S,
        UNDER_TAUGHT,
    },
};

/// The control's values are published twice a second.
const TICKS_PER_POINT: u64 = 50;

impl Onlooker for Follower {
    fn tick(&mut self, monitor: &mut Monitor) {
        let t_s = monitor.t_s();
        self.board.advance(t_s, None);
        self.settle(monitor);
        self.follow_control(monitor);
        match (monitor.open_pass(), &self.cut) {
            (Some((pass, start_s)), None) => self.begin_cut(monitor, pass, start_s),
            (None, _) => self.idle(monitor),
            _ => {}
        }
        self.follow_cut(monitor);
        if let Some(control) =
            monitor.control().filter(|_| monitor.tick_count().is_multiple_of(TICKS_PER_POINT))
        {
            self.board.publish(control_point(t_s, control.outage.is_none(), &control.state));
        }
        self.collect(monitor);
    }

    fn cut_ends(&mut self, monitor: &mut Monitor, end_s: f64) {
        let Some((cut, candidates)) = self.end_cut(monitor, end_s) else { return };
        let (t_s, lag_s, samples) = (monitor.t_s(), lag_s(monitor), &cut.samples);
        let Some((taught, candidate @ (index, _))) =
            self.taught().zip(self.part.stint.last_match())
        else {
            return;
        };
        let Some(expected) = self.expectation(candidate, lag_s) else { return };
        let has_alarm =
            |monitor: &Monitor, kind| monitor.alarms().iter().any(|it| it.event.kind == kind);
        let may_be_a_piece = !self.part.must_cut(index);
        // With no control, the cuts before it may have been taken for others too.
        let next =
            (index + 1..index + 3).filter(|_| !self.has_control).map(|it| (it, Extent::NONE));
        let mut others =
            candidates.into_iter().chain(next).filter_map(|it| self.expectation(it, lag_s));
        if !expected.is_clear(samples)
            && others
                .any(|it| it.is_clear(samples) && (may_be_a_piece || it.is_completed_by(samples)))
        {
            // Only the cuts that follow can show which it was. The stint is judged again at its end.
            self.part.stint.is_adrift = true;
            return monitor.vouch(Kind::Chatter);
        }
        let topic = Topic { taught, index, t_s };
        if let Some(found) =
            expected.shaking(samples).filter(|_| !has_alarm(monitor, Kind::Chatter))
        {
            SHAKES
                .report(monitor.board(), "", Severity::of(found.severity), || topic.shakes(&found));
            monitor.vouch(Kind::Chatter);
        }
        // Chatter throws the tool in and out of the cut, and has its own remedy.
        if has_alarm(monitor, Kind::Chatter) {
            return;
        }
        let (overload, is_sure) = (expected.overload(samples), expected.operation.is_sure);
        if let Some(found) = overload.filter(|it| it.severity > 1.0) {
            monitor.board().raise_now(OVER_TAUGHT, "", topic.overload(&found));
        }
        let unchecked = (overload.is_none()
            && is_sure
            && expected.operation.profile.has_force()
            && samples.len() > 10)
            .then(|| {
                format!(
                    "The load of {} could not be compared with the taught one.",
                    topic.full_name()
                )
            });
        let is_proof = is_sure && self.part.must_cut(index) && !has_alarm(monitor, Kind::Breakage);
        if let Some(found) = expected.lightness(samples).filter(|_| is_proof) {
            let event = self.raise(UNDER_TAUGHT, index, topic.light(&found));
            monitor.board().blame(Alarm { subject: String::new(), event, acknowledged: false });
        }
        unchecked.into_iter().for_each(|reason| self.part.doubt(reason));
    }
}

impl Follower {
    /// Takes the verdict of a pass that has ended, whether its end was seen or not.
    pub(in crate::cycle) fn settle(&mut self, monitor: &mut Monitor) {
        let open = monitor.open_pass().map(|(pass, _)| pass);
        if let Some(pass) =
            self.cut.as_ref().map(|(cut, _)| cut.pass).filter(|it| Some(*it) != open)
        {
            match monitor.ended_pass().filter(|(it, _)| it.number == pass).map(|(it, _)| it.end_s) {
                Some(end_s) => drop(self.end_cut(monitor, end_s)),
                // It was no cut.
                None => self.cut = None,
            }
        }
        if !std::mem::take(&mut self.awaits_pass) {
            return;
        }
        if let Some((cut, (pass, doubts))) =
            self.part.stint.cuts.last_mut().zip(monitor.ended_pass())
        {
            (cut.alarms, cut.doubts) = (pass.alarms.clone(), doubts.to_vec());
            // What is too slight to be noticed every time may be no cut at all.
            cut.doubts.retain(|_| cut.is_plain || !pass.alarms.is_empty());
            cut.baseline = pass.vibration.baseline.clone().filter(|_| self.part.is_example);
        }
        monitor.board().operation = Default::default();
        self.after_cut(monitor);
        self.prepare(monitor);
    }

    /// Gives the monitor the job of the cut that is due.
    pub(in crate::cycle) fn prepare(&self, monitor: &mut Monitor) {
        let (part, tool) = (&self.part, &self.part.stint.tool);
        let counted =
            part.cuts.iter().chain(&part.stint.cuts).filter(|it| it.tool == *tool).count() + 1;
        let due = self.taught().and_then(|taught| {
            let (index, _) = *part
                .stint
                .candidates(taught, Approach { was_held: Some(false), running_s: 0.0 })
                .first()?;
            Some(taught.cut_number(index))
        });
        let is_due = |it: &&ModelledOperation| {
            (it.program.is_none() || it.program == part.summary.program)
                && (it.tool.is_none() || it.tool == *tool)
                && it.cut.is_none_or(|cut| cut as usize == due.unwrap_or(counted))
        };
        let name = self.settings.operations.iter().find(is_due).map(|it| &it.job);
        monitor.expect_job(self.jobs.iter().find(|job| Some(&job.name) == name));
    }

    fn begin_cut(&mut self, monitor: &mut Monitor, pass: u64, start_s: f64) {
        self.before_cut(monitor);
        let mut approach = self.part.stint.approach;
        approach.running_s = (approach.running_s - (monitor.t_s() - start_s)).max(0.0);
        self.cut = Some((OpenCut::new(pass, start_s, approach), Vec::new()));
        self.name_cut(monitor);
    }

    /// Works out what the cut under way may be.
    pub(super) fn name_cut(&mut self, monitor: &mut Monitor) {
        monitor.board().operation = self.name(self.part.stint.tool.clone());
        let Some((cut, _)) = &self.cut else { return };
        let candidates = self
            .taught()
            .map(|it| self.part.stint.candidates(it, cut.approach))
            .unwrap_or_default();
        monitor.expect_baseline(
            self.taught().and_then(|it| self.part.stint.baseline(it, &candidates)),
        );
        monitor.board().operation.number = candidates.first().map(|(index, _)| *index as u64 + 1);
        if let Some((_, old)) = &mut self.cut {
            *old = candidates;
        }
    }

    fn follow_cut(&mut self, monitor: &mut Monitor) {
        let Some((cut, _)) = &mut self.cut else { return };
        let (t_s, is_due) = (monitor.t_s(), monitor.tick_count().is_multiple_of(TICKS_PER_SAMPLE));
        let control = monitor.control();
        cut.step(t_s, &monitor.moment(), control.map(|it| &it.state), is_due);
        if let Some(control) = control.filter(|it| it.is_ramping(t_s)) {
            cut.forget_load(1.2 * control.report_s);
        }
        let Some(((cut, candidates), taught)) =
            self.cut.as_ref().zip(self.taught()).filter(|_| is_due && monitor.is_loaded())
        else {
            return;
        };
        let judge = |candidate: &Candidate| {
            Some((
                candidate.0,
                self.expectation(*candidate, lag_s(monitor))?.overload_now(&cut.samples)?,
            ))
        };
        // It is an overload only if it is one whichever of them the cut is.
        let found: Vec<_> = candidates.iter().filter_map(judge).collect();
        let severity =
            found.iter().map(|(_, it)| *it).min_by(by_severity).map_or(0.0, |it| it.severity);
        let alarm =
            || found.first().map(|&(index, found)| Topic { taught, index, t_s }.overload(&found));
        OVER_TAUGHT.report(monitor.board(), "", Severity::of(severity), alarm);
    }

    /// Moves the cut under way to its stint, and returns its samples and what it was thought to be.
    fn end_cut(&mut self, monitor: &Monitor, end_s: f64) -> Option<(OpenCut, Vec<Candidate>)> {
        let (mut cut, candidates) = self.cut.take()?;
        let only_load = monitor.control().filter(|_| monitor.has_only_control());
        let ended = cut.end(
            end_s,
            self.part.stint.tool.clone(),
            only_load.map_or(0.0, |it| 4.0 * it.report_s),
        );
        self.part.stint.approach =
            Approach { running_s: monitor.t_s() - ended.end_s, was_held: None };
        self.part.stint.cuts.push(ended);
        self.part.stint.so_far = self
            .taught()
            .map(|it| self.part.stint.pairings(it, Sequel::Possible))
            .unwrap_or_default();
        self.awaits_pass = true;
        Some((cut, candidates))
    }

    fn idle(&mut self, monitor: &mut Monitor) {
        use lathewatch_config::Execution::Running;
        let state = monitor.control().map(|it| &it.state);
        let (execution, approach) =
            (state.and_then(|it| it.execution), &mut self.part.stint.approach);
        let is_held = execution.map(|it| it != Running);
        approach.was_held = is_held.max(approach.was_held);
        if is_held != Some(true) && state.and_then(|it| it.rpm).is_none_or(|rpm| rpm >= 1.0) {
            approach.running_s += TICK_S;
        }
        self.while_idle(monitor);
    }

    /// `None` where the cut cannot be named.
    fn expectation(&self, (index, done): Candidate, lag_s: f64) -> Option<Expectation<'_>> {
        let taught = self.taught().filter(|_| self.part.blindness.is_none())?;
        Some(Expectation { done, lag_s, ..Expectation::of(taught, index)? })
    }
}

fn lag_s(monitor: &Monitor) -> f64 {
    monitor.control().map_or(0.0, Control::lag_s)
}
