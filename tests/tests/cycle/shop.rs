//! Plays a script of cuts to a cycle, with a control that reports five times a second and late.

use std::{collections::BTreeMap, f64::consts::TAU};

use lathewatch_analysis::{
    cycle::{CycleLearned, CycleMonitor, CycleOutput, CycleSetup, PartSummary, PartVerdict},
    monitor::{Event, Input, Kind, Monitor, Output, Request, Setup, State},
};
use lathewatch_config::{
    ControlReading, ControlState, CycleSettings, Execution, Frames, Reading, Signal, Source, Timing,
};
use rand::SeedableRng;
use rand_distr::{Distribution, StandardNormal};
use rand_xoshiro::Xoshiro256PlusPlus;

const RATE_HZ: f64 = 2000.0;
const STEP_S: f64 = 0.02;
const RPM: f64 = 1200.0;
const FEED_MM_PER_REV: f64 = 0.2;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Sensors {
    Dynamometer,
    /// With a control that gives no feed and no load.
    Accelerometer,
    SpindleLoad,
    /// A dynamometer and `[cycle]`.
    NoControl,
}

pub(crate) const ALL_SENSORS: [Sensors; 4] =
    [Sensors::Dynamometer, Sensors::Accelerometer, Sensors::SpindleLoad, Sensors::NoControl];

#[derive(Clone, Copy, Debug)]
pub(crate) struct Cut {
    pub(crate) tool: &'static str,
    pub(crate) force_n: f64,
    pub(crate) seconds: f64,
    /// From and to which share of the cut its force is how many times as large.
    pub(crate) spot: (f64, f64, f64),
    /// Of a vibration at 317 Hz, as a share of the force.
    pub(crate) chatter: f64,
    /// The share at which the feed is held.
    pub(crate) hold_at: Option<f64>,
}

/// A face, two roughing passes, a groove, and a finishing pass with the first tool again.
pub(crate) fn program() -> Vec<Cut> {
    let cut = |(tool, force_n, seconds)| Cut {
        tool,
        force_n,
        seconds,
        spot: (0.0, 0.0, 1.0),
        chatter: 0.0,
        hold_at: None,
    };
    [("1", 300.0, 1.6), ("2", 800.0, 2.4), ("2", 800.0, 2.0), ("3", 500.0, 1.4), ("1", 200.0, 2.4)]
        .map(cut)
        .to_vec()
}

pub(crate) fn changed(change: impl FnOnce(&mut [Cut])) -> Vec<Cut> {
    let mut cuts = program();
    change(&mut cuts);
    cuts
}

pub(crate) struct Shop {
    pub(crate) cycle: CycleMonitor,
    pub(crate) outputs: Vec<CycleOutput>,
    pub(crate) control: ControlState,
    /// The overrides, as factors.
    pub(crate) feed: f64,
    pub(crate) speed: f64,
    /// The forces of the next parts, as a factor.
    pub(crate) hardness: f64,
    pub(crate) is_connected: bool,
    /// Whether a new cycle takes over between cuts, as with each new recording.
    pub(crate) hands_over: bool,
    sensors: Sensors,
    steps: u64,
    report: Option<ControlState>,
    random: Xoshiro256PlusPlus,
}

impl Shop {
    pub(crate) fn new(sensors: Sensors) -> Self {
        Self::with(sensors, Setup::default(), CycleSetup::default())
    }

    pub(crate) fn with(sensors: Sensors, mut setup: Setup, mut cycle: CycleSetup) -> Self {
        let signals: Vec<Signal> = match sensors {
            Sensors::SpindleLoad => "",
            Sensors::Accelerometer => "accel.x",
            Sensors::Dynamometer | Sensors::NoControl => "front.tangential front.radial",
        }
        .split_whitespace()
        .map(|name| name.parse().expect("a signal"))
        .collect();
        let (name, timing) = ("sensor".to_owned(), Timing::Host);
        let source = Source {
            name,
            rate_hz: RATE_HZ,
            bandwidth_hz: 1000.0,
            timing,
            signals,
            traverse_mm_per_s: None,
        };
        setup.sources.extend(Some(source).filter(|it| !it.signals.is_empty()));
        cycle.has_control = sensors != Sensors::NoControl;
        if !cycle.has_control {
            let mut both = CycleSettings::default();
            (both.cuts_per_part, both.pause_s) = (Some(5), Some(7.0));
            cycle.settings.get_or_insert(both);
        }
        let mut control = ControlState::default();
        (control.program, control.part_count) = (Some("O100".to_owned()), Some(7));
        let mut shop = Self {
            cycle: CycleMonitor::new(Monitor::new(setup), cycle),
            outputs: Vec::new(),
            control,
            feed: 1.0,
            speed: 1.0,
            hardness: 1.0,
            is_connected: true,
            hands_over: false,
            sensors,
            steps: 0,
            report: None,
            random: Xoshiro256PlusPlus::seed_from_u64(16),
        };
        shop.tell(&ControlReading::Connected);
        shop.stop(Execution::Stopped, 1.0);
        shop
    }

    /// After three good parts, of which nothing is kept but what they have taught.
    pub(crate) fn taught(sensors: Sensors) -> Self {
        let mut shop = Self::new(sensors);
        shop.teach(&[program(), program(), program()]);
        assert_eq!(shop.verdicts(), [PartVerdict::Taught; 3], "{sensors:?}: {:#?}", shop.events());
        shop.outputs.retain(|output| matches!(output, CycleOutput::Taught { .. }));
        shop
    }

    pub(crate) fn teach(&mut self, parts: &[Vec<Cut>]) {
        assert_eq!(self.ask(&Request::Teach { parts: parts.len() as u32 }), State::Done);
        for (cuts, hardness) in parts.iter().zip([1.0, 0.96, 1.04].into_iter().cycle()) {
            self.hardness = hardness;
            self.part(cuts);
        }
        self.hardness = 1.0;
    }

    pub(crate) fn t_s(&self) -> f64 {
        self.steps as f64 * STEP_S
    }

    pub(crate) fn ask(&mut self, request: &Request) -> State {
        self.outputs.extend(self.cycle.request(self.t_s(), request));
        self.events()
            .into_iter()
            .rfind(|event| event.kind == Kind::Command)
            .expect("an answer")
            .state
    }

    pub(crate) fn tell(&mut self, reading: &ControlReading) {
        self.outputs.extend(self.cycle.control(self.t_s(), reading));
    }

    pub(crate) fn part(&mut self, cuts: &[Cut]) {
        self.run(cuts);
        self.control.part_count = self.control.part_count.map(|count| count + 1);
        self.stop(Execution::Stopped, if self.sensors == Sensors::NoControl { 7.0 } else { 1.0 });
    }

    /// The cuts, with no end of the program.
    pub(crate) fn run(&mut self, cuts: &[Cut]) {
        for cut in cuts {
            let is_change =
                self.control.tool.as_deref() != Some(cut.tool) || self.control.rpm == Some(0.0);
            (self.control.execution, self.control.tool) =
                (Some(Execution::Running), Some(cut.tool.to_owned()));
            self.control.rpm = Some(RPM * self.speed);
            self.air(if is_change { 1.4 } else { 0.5 });
            let (mut share, mut hold_at) = (0.0, cut.hold_at);
            while share < 1.0 {
                if hold_at.take_if(|at| share >= *at).is_some() {
                    self.hold(2.0);
                }
                let (from, to, times) = cut.spot;
                let spot = if (from..to).contains(&share) { times } else { 1.0 };
                let force_n = cut.force_n * spot * self.hardness * self.feed.powf(0.75);
                self.step(force_n, cut.chatter, FEED_MM_PER_REV * self.feed * RPM * self.speed);
                share += STEP_S * self.feed * self.speed / cut.seconds;
            }
            self.air(0.5);
            if let Some(setups) = self.cycle.checkpoint().filter(|_| self.hands_over) {
                let stored = serde_json::to_string(&setups).expect("setups are JSON");
                let (setup, cycle) = serde_json::from_str(&stored).expect("and read back");
                self.cycle = CycleMonitor::new(Monitor::new(setup), cycle);
            }
        }
    }

    pub(crate) fn hold(&mut self, seconds: f64) {
        self.control.execution = Some(Execution::Held);
        (0..(seconds / STEP_S) as u64).for_each(|_| self.step(0.0, 0.0, 0.0));
        self.control.execution = Some(Execution::Running);
    }

    pub(crate) fn stop(&mut self, execution: Execution, seconds: f64) {
        (self.control.execution, self.control.rpm) = (Some(execution), Some(0.0));
        (0..(seconds / STEP_S) as u64).for_each(|_| self.step(0.0, 0.0, 0.0));
    }

    fn air(&mut self, seconds: f64) {
        (0..(seconds / STEP_S) as u64).for_each(|_| self.step(0.0, 0.0, 12_000.0));
    }

    fn step(&mut self, force_n: f64, chatter: f64, feed_mm_per_min: f64) {
        let (start_s, speed) = (self.t_s(), self.control.rpm.unwrap_or(0.0) / RPM);
        self.steps += 1;
        let mut values = Vec::new();
        for frame in 0..(STEP_S * RATE_HZ) as u32 {
            let mut noise = || -> f64 { StandardNormal.sample(&mut self.random) };
            let swing = chatter * (TAU * 317.0 * (start_s + f64::from(frame) / RATE_HZ)).sin();
            match self.sensors {
                Sensors::SpindleLoad => {}
                Sensors::Accelerometer => {
                    values.push(
                        (0.01 + 0.05 * speed) * noise() + force_n * (1e-3 * noise() + 0.05 * swing),
                    );
                }
                Sensors::Dynamometer | Sensors::NoControl => {
                    values.extend([1.0, 0.4].map(|share| {
                        share * force_n * (1.0 + 0.02 * noise() + swing) + 0.5 * noise()
                    }));
                }
            }
        }
        if !values.is_empty() {
            let channels = if self.sensors == Sensors::Accelerometer { 1 } else { 2 };
            let frames = Frames {
                channels,
                values: values.iter().map(|it| *it as f32).collect(),
                clips: Vec::new(),
            };
            self.outputs.extend(self.cycle.handle(&Input::reading(
                self.t_s(),
                0,
                Reading::Frames(frames),
            )));
        }
        if self.steps.is_multiple_of(10) {
            let mut state = self.control.clone();
            if self.sensors != Sensors::Accelerometer {
                state.feed_mm_per_min = Some(feed_mm_per_min);
                state.spindle_load_percent = Some((speed * (4.0 + force_n / 20.0)).round());
            }
            self.report = Some(state).filter(|_| self.is_connected);
        } else if self.steps.is_multiple_of(5) {
            if let Some(state) = self.report.take().filter(|_| self.is_connected) {
                self.tell(&ControlReading::State(state));
            }
            self.outputs.extend(self.cycle.handle(&Input::tick(self.t_s())));
        }
    }

    pub(crate) fn events(&self) -> Vec<&Event> {
        let events = self.outputs.iter().filter_map(|output| match output {
            CycleOutput::Monitor(Output::Event(event)) => Some(event),
            _ => None,
        });
        events.collect()
    }

    pub(crate) fn alarms(&self) -> Vec<&Event> {
        self.events().into_iter().filter(|event| event.state == State::Raised).collect()
    }

    /// The alarm, which must be the only one, and name this tool if a control does.
    #[track_caller]
    pub(crate) fn only_alarm(&self, kind: Kind, tool: &str) -> &Event {
        let [alarm] = self.alarms()[..] else { panic!("{}", self.story()) };
        let tool = Some(tool).filter(|_| self.sensors != Sensors::NoControl);
        assert_eq!(
            (alarm.kind, alarm.text("tool")),
            (kind, tool),
            "{:?}: {alarm:#?}",
            self.sensors
        );
        alarm
    }

    /// The last word on each.
    pub(crate) fn parts(&self) -> Vec<&PartSummary> {
        let parts = self.outputs.iter().filter_map(|output| match output {
            CycleOutput::Part(part) => Some((part.number, &**part)),
            _ => None,
        });
        parts.collect::<BTreeMap<_, _>>().into_values().collect()
    }

    pub(crate) fn verdicts(&self) -> Vec<PartVerdict> {
        self.parts().iter().map(|part| part.verdict).collect()
    }

    #[track_caller]
    pub(crate) fn assert_quiet(&self, verdicts: &[PartVerdict]) {
        assert!(self.alarms().is_empty() && self.verdicts() == verdicts, "{}", self.story());
    }

    fn story(&self) -> String {
        let said = self.events().into_iter().map(|it| format!("\n{} {}", it.t_s, it.message));
        format!("{:?}: {:?}{}", self.sensors, self.verdicts(), said.collect::<String>())
    }

    /// What a store would hold, after a trip through JSON.
    pub(crate) fn stored(&self) -> CycleLearned {
        let mut learned = CycleLearned::default();
        for output in &self.outputs {
            if let CycleOutput::Taught { program, taught } = output {
                learned.programs.remove(program);
                learned.programs.extend(taught.clone().map(|it| (program.clone(), *it)));
            }
        }
        serde_json::from_str(&serde_json::to_string(&learned).expect("it is JSON"))
            .expect("and reads back")
    }
}
