//! The virtual CNC lathe joined to the monitor of parts, and the judging of each part.

use lathewatch_analysis::{
    cycle::{CycleMonitor, CycleOutput, CycleSetup, PartSummary, PartVerdict},
    monitor::{Command, Event, Input, Kind, Monitor, Output, PassSummary, Request, Setup, State},
};
use lathewatch_config::{ControlReading, CycleSettings};
use lathewatch_simulator::cnc::{CncHappening, CncLathe, CncShift, MadePart, PartPlan, PlanKind};

use super::TICK_S;

/// The first parts of every shift are healthy, and are taught.
pub const TAUGHT_PARTS: usize = 5;

/// What the shop has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Fitting {
    /// A dynamometer, an accelerometer and the control.
    Full,
    /// A dynamometer and the control.
    Dynamometer,
    /// One accelerometer, and the control without its load.
    Accelerometer,
    /// The same with only speed, tool, program and count. The count works.
    SparseControl,
    /// The control alone.
    SpindleLoad,
    /// A dynamometer, and `[cycle]` in place of a control.
    NoControl,
}

impl Fitting {
    pub const ALL: &[Self] = &[
        Self::Full,
        Self::Dynamometer,
        Self::Accelerometer,
        Self::SparseControl,
        Self::SpindleLoad,
        Self::NoControl,
    ];

    pub const fn name(self) -> &'static str {
        match self {
            Self::Full => "full",
            Self::Dynamometer => "dynamometer",
            Self::Accelerometer => "accelerometer",
            Self::SparseControl => "sparse-control",
            Self::SpindleLoad => "spindle-load",
            Self::NoControl => "no-control",
        }
    }

    fn fit(self, shift: &mut CncShift) {
        shift.sensors.retain(|sensor| match self {
            Self::Full => true,
            Self::Dynamometer | Self::NoControl => sensor.instrument.name == "dynamometer",
            Self::Accelerometer | Self::SparseControl => sensor.instrument.name == "accelerometer",
            Self::SpindleLoad => false,
        });
        shift.control.counts_parts |= self == Self::SparseControl;
    }

    /// What is heard of the control's news.
    fn hear(self, mut reading: ControlReading) -> Option<ControlReading> {
        if let ControlReading::State(state) = &mut reading {
            if matches!(self, Self::Accelerometer | Self::SparseControl) {
                state.spindle_load_percent = None;
            }
            if self == Self::SparseControl {
                (state.feed_mm_per_min, state.x_mm, state.z_mm) = (None, None, None);
                state.execution = None;
            }
        }
        (self != Self::NoControl).then_some(reading)
    }

    fn cycle(self, shift: &CncShift) -> CycleSetup {
        let mut setup = CycleSetup::default();
        setup.has_control = self != Self::NoControl;
        if !setup.has_control {
            let mut settings = CycleSettings::default();
            settings.cuts_per_part = Some(shift.program.operations.len() as u32);
            // A little under the time from one part's last cut to the next one's first.
            settings.pause_s = Some(shift.loading_s + shift.tool_change_s);
            setup.settings = Some(settings);
        }
        setup
    }
}

/// The seed's lathe and program, with the parts to teach and `judged` more of these kinds.
pub fn shift(seed: u64, judged: usize, kinds: &[PlanKind]) -> CncShift {
    let mut shift = CncShift::draw(seed);
    shift.parts = vec![PartPlan::Healthy; TAUGHT_PARTS];
    shift.add_parts(judged, kinds);
    shift
}

/// What the monitor said about a shift, and what really happened.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct PartsRun {
    /// Each with the lathe's time at which it came out.
    pub events: Vec<(f64, Event)>,
    pub passes: Vec<PassSummary>,
    pub summaries: Vec<PartSummary>,
    pub made: Vec<MadePart>,
    /// The lathe's time at which the monitor's is zero.
    pub origin_s: f64,
    pub duration_s: f64,
}

/// One part as made, with all that the monitor said of it.
#[derive(Debug)]
#[non_exhaustive]
pub struct JudgedPart<'a> {
    pub made: &'a MadePart,
    /// One, if it was counted rightly.
    pub summaries: Vec<&'a PartSummary>,
    /// Each with whether it was raised between this part's start and the next one's.
    pub alarms: Vec<(&'a Event, bool)>,
}

impl PartsRun {
    /// The operator asks for the teaching before the first part, and acknowledges the alarms as each
    /// later one starts.
    pub fn of(mut shift: CncShift, fitting: Fitting) -> Self {
        fitting.fit(&mut shift);
        let settings = shift.settings();
        let monitor = Monitor::new(Setup::new(&settings, settings.sources()));
        let mut cycle = CycleMonitor::new(monitor, fitting.cycle(&shift));
        let (mut run, mut tick_s, mut heard) = (Self::default(), TICK_S, None);
        for (at_s, happening) in CncLathe::new(shift) {
            while tick_s <= at_s {
                run.keep(tick_s, cycle.handle(&Input::tick(tick_s)));
                tick_s += TICK_S;
            }
            match happening {
                CncHappening::Reading { instrument, reading } => {
                    run.keep(at_s, cycle.handle(&Input::reading(at_s, instrument, reading)));
                }
                CncHappening::Control(reading) => {
                    let news = fitting.hear(reading).filter(|it| heard.as_ref() != Some(it));
                    if let Some(reading) = news {
                        run.keep(at_s, cycle.control(at_s, &reading));
                        heard = Some(reading);
                    }
                }
                CncHappening::Begun { part: 0 } => {
                    let teach = Request::Teach { parts: TAUGHT_PARTS as u32 };
                    run.keep(at_s, cycle.request(at_s, &teach));
                }
                CncHappening::Begun { .. } if !cycle.view().alarms.is_empty() => {
                    let acknowledge = Input::command(at_s, Command::Acknowledge { kind: None });
                    run.keep(at_s, cycle.handle(&acknowledge));
                }
                CncHappening::Finished(made) => run.made.push(*made),
                _ => {}
            }
            run.duration_s = at_s;
        }
        run.keep(run.duration_s, cycle.finish());
        run.origin_s = cycle.monitor().origin_s().unwrap_or(0.0);
        run
    }

    /// Every part that was made, with the taught ones.
    pub fn judged(&self) -> Vec<JudgedPart<'_>> {
        let judged = |made| JudgedPart { made, summaries: Vec::new(), alarms: Vec::new() };
        let mut parts: Vec<_> = self.made.iter().map(judged).collect();
        let made_at = |t_s: f64| self.made.iter().rposition(|it| it.start_s <= t_s).unwrap_or(0);
        let is_same = |a: &Event, b: &Event| (a.kind, a.t_s) == (b.kind, b.t_s);
        let raised = || self.events.iter().filter(|(_, event)| event.state == State::Raised);
        for summary in &self.summaries {
            let index = made_at(self.origin_s + (summary.start_s + summary.end_s) / 2.0);
            parts[index].summaries.push(summary);
            for alarm in &summary.alarms {
                let in_time =
                    raised().any(|(at_s, it)| is_same(it, alarm) && made_at(*at_s) == index);
                parts[index].alarms.push((alarm, in_time));
            }
        }
        for (at_s, event) in raised() {
            if !parts.iter().flat_map(|part| &part.alarms).any(|(it, _)| is_same(it, event)) {
                parts[made_at(*at_s)].alarms.push((event, true));
            }
        }
        parts
    }

    fn keep(&mut self, at_s: f64, outputs: impl Iterator<Item = CycleOutput>) {
        for output in outputs {
            match output {
                CycleOutput::Monitor(Output::Event(event)) => self.events.push((at_s, event)),
                CycleOutput::Monitor(Output::Pass(pass)) => self.passes.push(*pass),
                CycleOutput::Part(part) => {
                    self.summaries.retain(|earlier| earlier.number != part.number);
                    self.summaries.push(*part);
                }
                _ => {}
            }
        }
    }
}

impl JudgedPart<'_> {
    /// The alarm that a plan calls for, if it is a fault.
    pub fn expected(plan: PlanKind) -> Option<Kind> {
        match plan {
            PlanKind::MissingCut | PlanKind::BrokenTool => Some(Kind::Breakage),
            PlanKind::HardSpot | PlanKind::DoubleStock => Some(Kind::Overload),
            PlanKind::Chatter => Some(Kind::Chatter),
            PlanKind::Wear => Some(Kind::Wear),
            _ => None,
        }
    }

    pub fn has_verdict(&self, verdict: PartVerdict) -> bool {
        !self.summaries.is_empty() && self.summaries.iter().all(|it| it.verdict == verdict)
    }

    pub fn is_good(&self) -> bool {
        self.has_verdict(PartVerdict::Good) && self.alarms.is_empty()
    }

    /// A part that was reset and restarted may fairly count as two.
    pub fn is_miscounted(&self) -> bool {
        let most = 1 + usize::from(self.made.plan.kind() == PlanKind::Restart);
        !(1..=most).contains(&self.summaries.len())
    }

    /// Whether the right alarm came before the next part and named the right tool. With no control
    /// tools have no names, and it must name one of that tool's operations.
    pub fn is_caught(&self, fitting: Fitting) -> bool {
        let Some(fault) = self.made.fault else { return false };
        let names_tool = |alarm: &Event| match fitting {
            Fitting::NoControl => self.made.cuts.iter().any(|cut| {
                cut.tool == fault.tool
                    && alarm.number("operation") == Some(cut.operation as f64 + 1.0)
            }),
            _ => alarm.text("tool") == Some(&fault.tool.to_string()),
        };
        let kind = Self::expected(self.made.plan.kind());
        self.alarms.iter().any(|&(it, in_time)| in_time && Some(it.kind) == kind && names_tool(it))
    }
}
