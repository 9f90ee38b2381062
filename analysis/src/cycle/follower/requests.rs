//! Teaching, and what else the operator asks about parts.

use std::collections::BTreeMap;

use super::state::Follower;
use crate::{
    cycle::{
        output::CycleOutput,
        summary::{PartSummary, PartVerdict},
        teach::{Example, Lesson, MAX_TAUGHT_PARTS, Teaching, teach},
    },
    monitor::{Answer, Occasion, Request, answered},
};

/// Each is kept in memory, and in the head of every recording.
const MAX_PROGRAMS: usize = 200;
const TEACH: &str = "teach";

impl Follower {
    /// `None` if it is the monitor's to answer.
    pub(in crate::cycle) fn grant(&mut self, t_s: f64, request: &Request) -> Option<Answer> {
        self.board.date(t_s);
        Some(match request {
            Request::Teach { parts: 0 } => self.call_off(t_s),
            Request::Teach { parts } => self.begin_lesson(*parts, t_s),
            Request::UndoTeaching { program } => self.undo(program.as_deref(), t_s),
            Request::NewTool { tool } => self.renew(Some(tool)),
            _ => return None,
        })
    }

    /// Counts the wear of one tool afresh, or of all.
    pub(in crate::cycle) fn renew(&mut self, tool: Option<&str>) -> Answer {
        let is_meant = |name: &str| tool.is_none_or(|tool| tool == name);
        let mut changed = Vec::new();
        for (program, taught) in &mut self.learned.programs {
            if (0..taught.operations.len()).any(|index| is_meant(&taught.tool_key(index))) {
                taught.tools.retain(|name, _| !is_meant(name));
                changed.push(program.clone());
            }
        }
        changed.iter().for_each(|program| self.store(program));
        self.board.end(Occasion::ToolChange, |_, name| is_meant(name));
        let tool = tool.unwrap_or_default();
        if changed.is_empty() {
            return Err(format!("No taught program uses tool {tool}."));
        }
        Ok(format!("The wear of tool {tool} is counted afresh."))
    }

    fn begin_lesson(&mut self, asked: u32, t_s: f64) -> Answer {
        if asked > MAX_TAUGHT_PARTS {
            return Err(format!(
                "Teach at most {MAX_TAUGHT_PARTS} parts. Five are usually enough."
            ));
        }
        self.lesson = Some(Lesson { asked, made: 0, examples: Vec::new() });
        let parts = if asked == 1 { "part is".to_owned() } else { format!("{asked} parts are") };
        if self.part.is_begun() {
            if std::mem::take(&mut self.part.is_example) {
                self.lose_track(t_s);
            }
            return Ok(format!("After this one, the next {parts} taught as good."));
        }
        self.start_afresh(t_s);
        Ok(format!("The next {parts} taught as good."))
    }

    fn call_off(&mut self, t_s: f64) -> Answer {
        let lesson =
            self.lesson.take().ok_or("Nothing is being taught. Give the number of good parts.")?;
        for example in lesson.examples {
            self.refuse(example.summary, "the teaching was called off");
        }
        self.lose_track(t_s);
        Ok("The teaching is called off.".to_owned())
    }

    fn undo(&mut self, program: Option<&str>, t_s: f64) -> Answer {
        let program = program.unwrap_or(self.program()).to_owned();
        let undone = self.learned.programs.remove(&program).ok_or("That program is not taught.")?;
        let now =
            if undone.replaced.is_some() { "has its earlier one again" } else { "has none now" };
        self.learned.programs.extend(undone.replaced.map(|earlier| (program.clone(), *earlier)));
        self.store(&program);
        if program == self.program() {
            self.lose_track(t_s);
        }
        Ok(format!("The teaching is undone. The program {now}."))
    }

    /// What the part under way is held against has changed, so that its operations are others now.
    fn lose_track(&mut self, t_s: f64) {
        self.board.end(Occasion::ToolChange, |_, _| true);
        if !self.part.is_begun() {
            return self.start_afresh(t_s);
        }
        let part = &mut self.part;
        part.blindness = Some("The teaching was changed during this part.".to_owned());
        (part.is_example, part.stint.operations, part.stint.so_far) =
            (self.lesson.is_some() && part.is_example, 0..0, Vec::new());
        part.summary.operations.iter_mut().for_each(|it| it.number = None);
        part.loads.clear();
        self.cut.iter_mut().for_each(|(_, candidates)| candidates.clear());
    }

    /// The part has ended, and was one of those that are called good.
    pub(super) fn take_example(&mut self, t_s: f64) {
        let (Some(lesson), part) = (&mut self.lesson, &mut self.part) else { return };
        lesson.made += 1;
        let fault =
            part.summary.alarms.first().map(|it| format!("it raised a {} alarm", it.kind.name()));
        let fault = fault.or(part
            .blindness
            .as_ref()
            .map(|_| "not all of its cuts could be followed".to_owned()));
        if let Some(fault) = fault {
            let refusal = refusal(&part.summary, &fault);
            part.doubt(refusal.clone());
            return self
                .tell(answered(t_s, TEACH, Err(refusal)).with("part", self.part.summary.number));
        }
        part.summary.verdict = PartVerdict::Taught;
        part.summary.operations.iter_mut().for_each(|it| it.verdict = PartVerdict::Taught);
        lesson
            .examples
            .push(Example { summary: part.summary.clone(), cuts: std::mem::take(&mut part.cuts) });
    }

    pub(super) fn end_lesson(&mut self, t_s: f64) {
        let Some(lesson) = self.lesson.take() else { return };
        let mut by_program = BTreeMap::<String, Vec<Example>>::new();
        for example in lesson.examples {
            by_program
                .entry(example.summary.program.clone().unwrap_or_default())
                .or_default()
                .push(example);
        }
        if by_program.is_empty() {
            self.tell(answered(
                t_s,
                TEACH,
                Err("Nothing is taught, since no part could serve.".to_owned()),
            ));
        }
        for (program, examples) in by_program {
            let answer = self.learn(&program, &examples, t_s);
            self.tell(
                answered(t_s, TEACH, answer)
                    .with_some("program", examples[0].summary.program.clone()),
            );
        }
    }

    fn learn(&mut self, program: &str, examples: &[Example], t_s: f64) -> Answer {
        let Teaching { taught, refused } = teach(examples);
        for (index, reason) in &refused {
            let part = &examples[*index].summary;
            self.tell(answered(t_s, TEACH, Err(refusal(part, reason))).with("part", part.number));
            self.refuse(part.clone(), reason);
        }
        let programs = &mut self.learned.programs;
        let has_room = programs.len() < MAX_PROGRAMS || programs.contains_key(program);
        let Some(mut taught) = taught.filter(|_| has_room) else {
            let reason = if has_room {
                "the parts differ too much from each other. Teach again from parts that are cut alike".to_owned()
            } else {
                format!(
                    "{MAX_PROGRAMS} programs are taught already. Undo one that is no longer run"
                )
            };
            let rest = examples
                .iter()
                .enumerate()
                .filter(|(index, _)| refused.iter().all(|it| it.0 != *index));
            rest.for_each(|(_, example)| self.refuse(example.summary.clone(), &reason));
            return Err(format!("Nothing is taught, since {reason}."));
        };
        taught.replaced = programs.remove(program).map(|mut earlier| {
            earlier.replaced = None;
            Box::new(earlier)
        });
        let faint = taught.operations.iter().filter(|it| !it.is_sure).count();
        let mut words = format!(
            "Taught: {}, from {}.",
            counted(taught.operations.len(), "operation"),
            counted(taught.parts.len(), "part")
        );
        if faint > 0 {
            words += &format!(
                " A broken tool would go unnoticed in {faint} of them, which the sensors see too faintly."
            );
        }
        programs.insert(program.to_owned(), taught);
        self.board.end(Occasion::ToolChange, |_, _| true);
        self.store(program);
        Ok(words)
    }

    /// Takes back the verdict `taught`.
    fn refuse(&mut self, mut part: PartSummary, reason: &str) {
        part.reasons.push(refusal(&part, reason));
        part.verdict = PartVerdict::Unsure;
        part.operations.iter_mut().for_each(|it| it.verdict = PartVerdict::Unsure);
        self.outputs.push(CycleOutput::Part(Box::new(part)));
    }
}

fn refusal(part: &PartSummary, reason: &str) -> String {
    format!("Part {} is not taught, since {reason}.", part.number)
}

fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
