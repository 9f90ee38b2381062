//! All that is known of the parts, and the board of their alarms.

use lathewatch_config::{CycleSettings, Job};

use crate::{
    cycle::{
        cut::OpenCut,
        output::CycleOutput,
        part::OpenPart,
        setup::{ControlNews, CycleLearned, CycleResume, CycleSetup},
        stint::Candidate,
        taught::TaughtProgram,
        teach::Lesson,
    },
    monitor::{Board, Event, Fault, Monitor, OperationName, Output},
};

#[derive(Debug)]
pub(in crate::cycle) struct Follower {
    pub(in crate::cycle) has_control: bool,
    pub(in crate::cycle) settings: CycleSettings,
    pub(super) jobs: Vec<Job>,
    pub(in crate::cycle) learned: CycleLearned,
    pub(in crate::cycle) part: OpenPart,
    pub(in crate::cycle) lesson: Option<Lesson>,
    pub(super) heard: ControlNews,
    /// The cut under way, with what it may be.
    pub(in crate::cycle) cut: Option<(OpenCut, Vec<Candidate>)>,
    /// The last of the stint's cuts still waits for the verdict of its pass.
    pub(super) awaits_pass: bool,
    /// The alarms that outlast a cut: a broken tool, and a worn one.
    pub(in crate::cycle) board: Board,
    pub(in crate::cycle) outputs: Vec<CycleOutput>,
}

impl Follower {
    pub(in crate::cycle) fn new(setup: CycleSetup) -> Self {
        let CycleSetup { has_control, settings, jobs, learned, resume } = setup;
        let CycleResume { part, lesson, alarms, heard } = resume.unwrap_or_default();
        Self {
            has_control,
            settings: settings.unwrap_or_default(),
            jobs,
            learned,
            part,
            lesson,
            heard,
            cut: None,
            awaits_pass: false,
            board: Board::new(alarms),
            outputs: Vec::new(),
        }
    }

    /// Only between cuts.
    pub(in crate::cycle) fn hand_over(&self) -> CycleSetup {
        CycleSetup {
            has_control: self.has_control,
            settings: Some(self.settings.clone()),
            jobs: self.jobs.clone(),
            learned: self.learned.clone(),
            resume: Some(CycleResume {
                part: self.part.clone(),
                lesson: self.lesson.clone(),
                alarms: self.board.alarms.clone(),
                heard: self.heard.clone(),
            }),
        }
    }

    /// The key of the present program.
    pub(in crate::cycle) fn program(&self) -> &str {
        self.part.summary.program.as_deref().unwrap_or_default()
    }

    /// What the present part is held against. A part that is being taught is held against nothing.
    pub(in crate::cycle) fn taught(&self) -> Option<&TaughtProgram> {
        self.learned.programs.get(self.program()).filter(|_| !self.part.is_example)
    }

    pub(super) fn name(&self, tool: Option<String>) -> OperationName {
        let summary = &self.part.summary;
        OperationName {
            part: Some(summary.number).filter(|it| *it > 0),
            program: summary.program.clone(),
            number: None,
            tool,
        }
    }

    /// Raises an alarm about the tool of an operation, and returns it as it was told.
    pub(super) fn raise(&mut self, fault: Fault, index: usize, event: Event) -> Event {
        let tool = self.taught().and_then(|it| it.operations.get(index)?.tool.clone());
        let subject = self.taught().map(|it| it.tool_key(index)).unwrap_or_default();
        self.board.operation = self.name(tool);
        self.board.raise_now(fault, &subject, event.clone());
        self.board.operation.name(event)
    }

    pub(super) fn store(&mut self, program: &str) {
        let taught = self.learned.programs.get(program).cloned().map(Box::new);
        self.outputs.push(CycleOutput::Taught { program: program.to_owned(), taught });
    }

    /// Puts what both boards have to tell among the outputs, so that the order is that of time.
    pub(in crate::cycle) fn collect(&mut self, monitor: &mut Monitor) {
        let news = monitor.board().outputs.drain(..).chain(self.board.outputs.drain(..));
        self.outputs.extend(news.map(CycleOutput::Monitor));
    }

    pub(super) fn tell(&mut self, event: Event) {
        self.board.outputs.push(Output::Event(event));
    }
}
