//! When a stint and a part begin and end.

use lathewatch_config::{Execution, MAX_CUTS_PER_PART};

use super::state::Follower;
use crate::{
    cycle::{
        output::{CycleOutput, news_of},
        part::OpenPart,
        stint::Stint,
        summary::PartVerdict,
        words::Topic,
    },
    monitor::{
        Event, Kind, Monitor, OVER_TAUGHT, Reporter, Severity, UNDER_TAUGHT, WORN, significant,
    },
};

/// Sensors that see nothing for this long may miss a cut.
const BLIND_S: f64 = 1.0;

impl Follower {
    /// Takes up a change of tool or program and the end of a part, or leaves them until the cut ends.
    pub(super) fn follow_control(&mut self, monitor: &mut Monitor) {
        let Some(control) = monitor.control() else { return };
        let (state, t_s) = (&control.state, monitor.t_s());
        let is_new =
            |said: &Option<String>, known: &Option<String>| said.is_some() && said != known;
        if control.losses != self.heard.losses || control.outage.is_some() {
            self.heard.losses = control.losses;
            if self.part.is_begun() {
                let reason =
                    "The control was lost during this part, so its cuts could not be named.";
                self.part.blindness = Some(reason.to_owned());
            }
            self.part.stint.approach.running_s = 0.0;
        }
        let has_new_tool = is_new(&state.tool, &self.part.stint.tool);
        if let Some((cut, _)) = &self.cut {
            // A tool that is named late is already cutting.
            if has_new_tool && monitor.is_loaded() && t_s - cut.start_s < control.lag_s() {
                self.begin_stint(state.tool.clone(), t_s);
                self.name_cut(monitor);
            }
            return;
        }
        let is_counted = control.parts_counted != self.heard.parts_counted;
        let is_stopped = matches!(state.execution, Some(Execution::Stopped | Execution::Completed));
        let has_stopped = is_stopped && !self.heard.is_stopped;
        let has_new_program = is_new(&state.program, &self.part.summary.program);
        (self.heard.parts_counted, self.heard.is_stopped) = (control.parts_counted, is_stopped);
        if is_counted
            || has_stopped
                && (state.execution == Some(Execution::Completed) || !self.has_more_to_come())
        {
            self.end_part(t_s);
        } else if has_stopped {
            self.reset();
        }
        if has_new_program {
            if self.part.is_begun() {
                self.end_part(t_s);
            }
            self.part.summary.program.clone_from(&state.program);
            self.start_afresh(t_s);
        }
        if has_new_tool {
            self.begin_stint(state.tool.clone(), t_s);
        }
        if is_counted || has_stopped || has_new_program || has_new_tool {
            self.prepare(monitor);
        }
    }

    pub(super) fn while_idle(&mut self, monitor: &mut Monitor) {
        let t_s = monitor.t_s();
        if monitor.can_see_cuts() {
            self.heard.sighted_s = t_s;
        } else if t_s - self.heard.sighted_s > BLIND_S {
            self.part.stint.approach.running_s = 0.0;
            if self.part.is_begun() {
                self.part.blindness =
                    Some("For a while, no sensor could have seen a cut.".to_owned());
            }
        }
        let idle_s = self.part.last_cut().map(|cut| t_s - cut.end_s);
        // A program that is held will go on, however long that takes.
        let is_held =
            monitor.control().is_some_and(|it| it.state.execution == Some(Execution::Held));
        if idle_s.zip(self.settings.pause_s).is_some_and(|(idle_s, pause_s)| idle_s >= pause_s)
            && !is_held
        {
            self.end_part(t_s);
            self.prepare(monitor);
        }
    }

    /// The first cut of a stint shows whether the program has started again.
    pub(super) fn before_cut(&mut self, monitor: &Monitor) {
        let (part, tool) = (&self.part, self.part.stint.tool.as_deref());
        let tells_of_ends = monitor
            .control()
            .is_some_and(|it| it.state.part_count.is_some() || it.state.execution.is_some());
        let first_stint = self.taught().map(|it| it.stint_from(0, tool).filter(|it| it.start == 0));
        let is_through = self.taught().is_some_and(|it| {
            part.stint.operations.end == it.operations.len() && part.stint.is_finished(it)
        });
        let starts_again = match first_stint {
            // With the same tool at both ends, only a count would have shown it.
            Some(Some(_)) if is_through => self.has_control && self.heard.parts_counted == 0,
            _ if !part.stint.cuts.is_empty()
                || part.cuts.last().is_none_or(|it| it.tool.as_deref() == tool) =>
            {
                false
            }
            Some(first) => first.is_some_and(|first| {
                part.stint.operations.is_empty() || part.stint.operations == first
            }),
            None => {
                !tells_of_ends
                    && self.settings.cuts_per_part.is_none()
                    && self.settings.pause_s.is_none()
                    && part.cuts[0].tool.as_deref() == tool
            }
        };
        if starts_again {
            let approach = std::mem::take(&mut self.part.stint.approach);
            let recut_until = if self.part.was_reset { self.part.recut_until } else { 0 };
            self.end_part(monitor.t_s());
            (self.part.stint.approach, self.part.recut_until) = (approach, recut_until);
        }
        self.number_part();
        self.part.was_reset = false;
        if self.part.stint.cuts.is_empty() {
            self.check_afresh();
        }
        if self.has_control
            && self.part.cuts.is_empty()
            && self.part.stint.operations.start > 0
            && self.part.summary.operations.is_empty()
        {
            // It was begun in the middle, perhaps on a part that is half made.
            self.part.recut_until = self.part.recut_until.max(self.part.stint.operations.end);
        }
        if monitor.control().is_some_and(|it| it.outage.is_some()) {
            self.part.blindness =
                Some("The control was not connected, so the cuts could not be named.".to_owned());
        }
    }

    pub(super) fn after_cut(&mut self, monitor: &Monitor) {
        let (part, count) = (&self.part, self.part.cut_count());
        let is_whole = self.settings.cuts_per_part.is_some_and(|cuts| match self.taught() {
            Some(taught) => {
                part.stint.operations.end == taught.operations.len()
                    && part.stint.is_finished(taught)
            }
            None => count >= cuts as usize,
        });
        if is_whole || count >= MAX_CUTS_PER_PART as usize {
            self.end_part(monitor.t_s());
        }
    }

    /// No more input will come.
    pub(in crate::cycle) fn finish(&mut self, monitor: &mut Monitor) {
        let t_s = monitor.t_s();
        self.settle(monitor);
        self.follow_control(monitor);
        // Only other examples could show that a part which has not been seen to end is whole.
        if self.part.is_example && self.lesson.as_ref().is_some_and(|it| it.examples.len() < 2) {
            self.part.blindness = Some("It was not finished.".to_owned());
        }
        self.end_part(t_s);
        self.end_lesson(t_s);
        self.board.finish();
    }

    /// Whether a program that has stopped was reset, and has not come to its end.
    fn has_more_to_come(&self) -> bool {
        let (part, stint) = (&self.part, &self.part.stint);
        let is_early = self
            .taught()
            .map(|taught| part.next_operation.max(stint.operations.end) < taught.operations.len());
        // A count that has risen before will rise at the true end.
        part.is_begun()
            && (is_early == Some(true)
                || self.heard.parts_counted > 0 && is_early.is_none()
                || is_early.is_some() && self.stopped_short())
    }

    /// Whether the last stint has not had the time to make all of its operations.
    fn stopped_short(&self) -> bool {
        let stint = &self.part.stint;
        self.taught().is_some_and(|taught| !stint.has_run_through(taught))
    }

    /// The program may go on from anywhere before this.
    fn reset(&mut self) {
        let part = &mut self.part;
        part.recut_until = part.recut_until.max(part.next_operation).max(part.stint.operations.end);
        (part.was_reset, part.stint.is_adrift) = (true, true);
    }

    fn begin_stint(&mut self, tool: Option<String>, t_s: f64) {
        self.close_stint(t_s);
        let operations = self
            .taught()
            .map(|it| self.part.operations_for(it, tool.as_deref()))
            .unwrap_or_default();
        self.part.stint = Stint { tool, start_s: t_s, operations, ..Stint::default() };
    }

    fn close_stint(&mut self, t_s: f64) {
        let taught =
            self.learned.programs.get(self.part.summary.program.as_deref().unwrap_or_default());
        let alarms = self.part.close_stint(taught.filter(|_| !self.part.is_example), t_s);
        if !alarms.is_empty() {
            self.number_part();
        }
        for (at, alarm) in alarms.into_iter().enumerate() {
            let index = operation_of(&alarm);
            // The alarm of the part before may still stand, and this part needs its own.
            if at == 0 {
                self.clear_alarms(index..index + 1);
            }
            let told = self.raise(
                if alarm.kind == Kind::Overload { OVER_TAUGHT } else { UNDER_TAUGHT },
                index,
                alarm,
            );
            self.part.summary.alarms.push(told);
        }
    }

    fn check_afresh(&mut self) {
        self.clear_alarms(self.part.stint.operations.clone());
    }

    fn clear_alarms(&mut self, operations: std::ops::Range<usize>) {
        let number = Some(self.part.summary.number as f64);
        let tools: Vec<_> = self
            .taught()
            .map(|it| operations.map(|index| it.tool_key(index)).collect())
            .unwrap_or_default();
        for fault in [UNDER_TAUGHT, OVER_TAUGHT] {
            let is_stale = |tool: &&String| {
                self.board
                    .alarms
                    .get(fault.kind, tool)
                    .is_some_and(|it| it.event.number("part") != number)
            };
            let stale: Vec<_> = tools.iter().filter(is_stale).collect();
            self.board.retain(
                fault,
                &|tool| stale.iter().all(|it| *it != tool),
                UNDER_TAUGHT.all_clear,
            );
        }
    }

    fn number_part(&mut self) {
        if !self.part.is_begun() {
            self.learned.parts = self.learned.parts.saturating_add(1);
            self.part.summary.number = self.learned.parts;
        }
    }

    fn end_part(&mut self, t_s: f64) {
        let tool = self.part.stint.tool.clone();
        self.close_stint(t_s);
        // With no control, the next cuts may be the rest of this part.
        let may_go_on = !self.has_control
            && self.part.is_begun()
            && self.taught().is_some_and(|it| !self.part.is_whole(it));
        if self.part.is_begun() {
            let taught =
                self.learned.programs.get(self.part.summary.program.as_deref().unwrap_or_default());
            self.part.sum_up(taught.filter(|_| !self.part.is_example), t_s);
            self.follow_wear(t_s);
            if self.part.is_example {
                self.take_example(t_s);
            }
            self.board.outputs.extend(news_of(&self.part.summary, t_s));
            self.outputs.push(CycleOutput::Part(Box::new(self.part.summary.clone())));
            if self.lesson.as_ref().is_some_and(|it| it.made >= it.asked) {
                self.end_lesson(t_s);
            }
        }
        self.part.stint.tool = tool;
        self.start_afresh(t_s);
        if may_go_on {
            (self.part.recut_until, self.part.stint.is_adrift) = (usize::MAX, true);
        }
    }

    /// A new part, with the same program and the same tool in the turret.
    pub(in crate::cycle) fn start_afresh(&mut self, t_s: f64) {
        let old = std::mem::take(&mut self.part);
        self.part = OpenPart { is_example: self.lesson.is_some(), ..OpenPart::default() };
        self.part.summary.program = old.summary.program;
        self.begin_stint(old.stint.tool, t_s);
    }

    fn follow_wear(&mut self, t_s: f64) {
        let (program, limit_percent) = (self.program().to_owned(), self.settings.wear_percent);
        let Some(taught) =
            self.learned.programs.get_mut(&program).filter(|_| !self.part.loads.is_empty())
        else {
            return;
        };
        for (tool, (sum, seconds)) in &self.part.loads {
            taught.tools.entry(tool.clone()).or_default().add(sum / seconds);
        }
        let mut findings = Vec::new();
        for operation in &mut self.part.summary.operations {
            let Some(index) = operation.number.map(|number| number - 1) else { continue };
            let tool = taught.tool_key(index);
            let Some(life) = taught.tools.get(&tool) else { continue };
            operation.wear_percent = life.percent().map(significant);
            operation.parts_left = life.parts_left(limit_percent);
            let percent = life.percent().unwrap_or(0.0);
            let alarm = Topic { taught, index, t_s }.worn(percent, limit_percent, life.parts);
            findings.push((operation.tool.clone(), tool, percent / limit_percent, alarm));
        }
        for (name, tool, severity, alarm) in findings {
            let stood = self.board.alarms.get(WORN.kind, &tool).is_some();
            self.board.operation = self.name(name);
            WORN.report(&mut self.board, &tool, Severity::of(severity), || alarm.clone());
            // The part at which a tool is found worn is the one to measure.
            if let Some(alarm) = self.board.alarms.get(WORN.kind, &tool).filter(|_| !stood) {
                self.part.summary.alarms.push(alarm.event.clone());
                self.part.summary.verdict = PartVerdict::Alarm;
            } else if severity > 1.0 && self.part.summary.verdict != PartVerdict::Alarm {
                self.part.doubt(format!("It was cut with a worn tool ({tool})."));
                self.part.summary.verdict = PartVerdict::Unsure;
            }
        }
        self.store(&program);
    }
}

fn operation_of(alarm: &Event) -> usize {
    alarm.number("operation").map_or(0, |number| number as usize - 1)
}
