//! A lathe, its sensors, its program and the parts that it is to make.

use lathewatch_config::{Axis, Component, Execution, Machine, Settings, Side, Signal};
use rand::{Rng, SeedableRng, seq::SliceRandom};

use super::{
    draw,
    drives::SpindleDrive,
    frame::MachineFrame,
    plan::{PartPlan, PlanKind},
    program::CncProgram,
    report::ControlHabits,
};
use crate::lathe::{
    Sensor,
    stepping::{Random, normal},
    story::board,
};

/// A tool wears out in this many parts.
const WEARING_PARTS: u32 = 10;

/// The same shift always gives the same readings.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CncShift {
    /// Seeds every noise.
    pub seed: u64,
    pub program: CncProgram,
    /// For [`PartPlan::OtherProgram`].
    pub other_program: CncProgram,
    pub parts: Vec<PartPlan>,
    /// After the last part, go on from the part of this index.
    pub repeat_from: Option<usize>,
    /// They feel the front tool's forces and `accel.x`.
    pub sensors: Vec<Sensor>,
    pub control: ControlHabits,
    pub drive: SpindleDrive,
    pub frame: MachineFrame,
    /// Of the stock and of the hardness, each by itself.
    pub spread: PartSpread,
    /// The force's scatter from chip forming, and the most by which runout swings the chip's width.
    pub scatter: f64,
    pub runout: f64,
    /// The hardness wanders within a part by this share, rms.
    pub wander: f64,
    pub rapid_mm_per_s: f64,
    pub tool_change_s: f64,
    /// From a program's end to the next start.
    pub loading_s: f64,
    pub stops_between_parts: bool,
}

/// How a value varies from part to part, as a share of itself.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum PartSpread {
    /// Evenly, up to this much either way.
    Uniform(f64),
    /// With this standard deviation.
    Normal(f64),
}

impl PartSpread {
    pub(super) fn draw(self, random: &mut Random) -> f64 {
        let off = match self {
            Self::Uniform(most) => most * random.random_range(-1.0..=1.0),
            Self::Normal(deviation) => deviation * normal(random),
        };
        (1.0 + off).max(0.1)
    }
}

impl CncShift {
    /// A lathe with a dynamometer and an accelerometer, and a program. It has no parts yet.
    pub fn draw(seed: u64) -> Self {
        let random = &mut Random::seed_from_u64(seed);
        let (program, mut other_program) = (draw::program(random), draw::program(random));
        other_program.name = "O9500".to_owned();
        let stops_between_parts = random.random_bool(0.6);
        let loops = !stops_between_parts && random.random_bool(0.5);
        let ended = if random.random_bool(0.6) { Execution::Completed } else { Execution::Stopped };
        let control = ControlHabits {
            period_s: random.random_range(0.1..0.35),
            latency_s: random.random_range(0.02..0.14),
            load_noise: random.random_range(0.2..0.6),
            hides_tool_in_change: random.random_bool(0.5),
            // A control that neither counts nor ends its program would not show parts at all.
            counts_parts: loops || random.random_bool(0.7),
            between_parts: if loops { Execution::Running } else { ended },
        };
        let mains_hz = if random.random_bool(0.5) { 50.0 } else { 60.0 };
        let sensors = sensors([0; 2].map(|_| [4000.0, 4800.0, 5000.0][random.random_range(0..3)]));
        let flawed = |sensor| Sensor {
            clock_error: random.random_range(-2e-4..2e-4),
            noise: random.random_range(0.7..2.0),
            mains_hz,
            ..sensor
        };
        let sensors = sensors.into_iter().map(flawed).collect();
        Self {
            seed,
            program,
            other_program,
            parts: Vec::new(),
            repeat_from: None,
            sensors,
            control,
            drive: SpindleDrive::draw(random),
            frame: MachineFrame::draw(random),
            spread: PartSpread::Uniform(0.05),
            scatter: random.random_range(0.015..0.04),
            runout: random.random_range(0.005..0.03),
            wander: 0.01,
            rapid_mm_per_s: random.random_range(250.0..500.0),
            tool_change_s: random.random_range(0.8..1.6),
            loading_s: random.random_range(6.0..10.0),
            stops_between_parts,
        }
    }

    /// Seven cuts by five tools. Three healthy parts to teach from come once; a healthy part, a hard
    /// spot, a feed override, a missing groove and a chattering finish then repeat.
    pub fn showcase() -> Self {
        let mut parts = vec![PartPlan::Healthy; 4];
        parts.extend([
            PartPlan::HardSpot { operation: 1, at: 0.4, duration_s: 0.8, factor: 1.6 },
            PartPlan::FeedOverride { factor: 1.2, turned: None },
            PartPlan::MissingCut { operation: 5 },
            PartPlan::Chatter { operation: 3, excess: 3.5 },
        ]);
        let mut shift = Self {
            program: draw::showcase(&mut Random::seed_from_u64(0)),
            parts,
            repeat_from: Some(3),
            sensors: sensors([4000.0; 2]).into(),
            spread: PartSpread::Uniform(0.03),
            tool_change_s: 0.8,
            loading_s: 3.0,
            stops_between_parts: true,
            ..Self::draw(0)
        };
        let control = &mut shift.control;
        (control.period_s, control.latency_s) = (0.1, 0.03);
        (control.counts_parts, control.between_parts) = (true, Execution::Completed);
        shift
    }

    /// Adds `count` parts of these kinds, in a drawn order. If `Healthy` is among them it takes
    /// half. Wear adds ten parts at the end: on one seed in three, unless it is the only kind.
    pub fn add_parts(&mut self, count: usize, kinds: &[PlanKind]) {
        let random = &mut Random::seed_from_u64(!self.seed ^ self.parts.len() as u64);
        let is_other = |kind: &PlanKind| !matches!(kind, PlanKind::Healthy | PlanKind::Wear);
        let mut others: Vec<_> = kinds.iter().copied().filter(is_other).collect();
        others.shuffle(random);
        let healthy = match (kinds.contains(&PlanKind::Healthy), others.is_empty()) {
            (false, _) => 0,
            (true, false) => count / 2,
            (true, true) => count,
        };
        let mut drawn = vec![PlanKind::Healthy; healthy];
        drawn.extend(others.iter().cycle().take(count - healthy));
        drawn.shuffle(random);
        self.parts.extend(drawn.iter().map(|kind| kind.draw(&self.program, random)));
        if kinds.contains(&PlanKind::Wear)
            && (drawn.is_empty() || self.seed.is_multiple_of(3))
            && let PartPlan::Wear { operation, flank_mm } =
                PlanKind::Wear.draw(&self.program, random)
        {
            let worn = |part| flank_mm * f64::from(part) / f64::from(WEARING_PARTS);
            let parts = 1..=WEARING_PARTS;
            self.parts.extend(parts.map(|part| PartPlan::Wear { operation, flank_mm: worn(part) }));
        }
    }

    /// All that a monitor may know: the machine and the instruments. There is no job.
    pub fn settings(&self) -> Settings {
        Settings {
            machine: Machine { name: "virtual-lathe".to_owned(), ..Machine::default() },
            instruments: self.sensors.iter().map(|sensor| sensor.instrument.clone()).collect(),
            ..Settings::default()
        }
    }

    pub(super) fn program_of(&self, plan: PartPlan) -> &CncProgram {
        if plan == PartPlan::OtherProgram { &self.other_program } else { &self.program }
    }
}

fn sensors([force_hz, accel_hz]: [f64; 2]) -> [Sensor; 2] {
    let forces = Component::ALL.map(|component| Signal::Force(Side::Front, component));
    let accel = [Signal::Accel(Axis::X)];
    [board("dynamometer", force_hz, &forces), board("accelerometer", accel_hz, &accel)]
        .map(Sensor::new)
}
