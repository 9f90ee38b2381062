//! Plays a shift: runs its blocks, steps the cut, and reads the sensors and the control.

use std::collections::VecDeque;

use lathewatch_config::{ControlReading, ControlState, Execution, Reading, Signal};
use rand::{Rng, SeedableRng};

use super::{
    blocks::{self, HOME_MM, NcBlock},
    chip::{Chip, Engagement},
    drives::Rotor,
    frame::{CutStep, Shaking},
    plan::PartPlan,
    program::{CncOperation, OperationKind, SpindleSpeed, between, distance_mm},
    report::ControlReporter,
    shift::CncShift,
    truth::{CutTruth, FaultTruth, MadePart},
};
use crate::lathe::{
    Sensor,
    sensor::{Sampler, Signals},
    stepping::{Random, SlowNoise},
};

/// Steps between updates of what changes slowly: speed, position and the chip's width.
const SLICE: usize = 32;
const STEP_S: f64 = 1.0 / 12_800.0;
const SLICE_S: f64 = SLICE as f64 * STEP_S;
/// The lathe stands for this long before the first part.
const IDLE_S: f64 = 3.0;
const SLIDE_MM_PER_S2: f64 = 3000.0;
const WANDER_HZ: f64 = 0.5;
/// How long the force stays high as a tool breaks.
const SPIKE_S: f64 = 0.02;
/// A chattering operation keeps this share of its damping, and of its frequency. Its stiffness
/// falls as far as the plan asks.
const LOOSE_DAMPING: f64 = 0.6;
const LOOSE_HZ: f64 = 0.85;

/// What the lathe yields, in the order of time.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum CncHappening {
    /// A reading of `shift.sensors[instrument]` reaches the host.
    Reading {
        instrument: usize,
        reading: Reading,
    },
    Control(ControlReading),
    /// The cycle of `shift.parts[part]` starts.
    Begun {
        part: usize,
    },
    /// The loading after a part is over.
    Finished(Box<MadePart>),
}

/// Plays a shift: an iterator of times in seconds, each with its [`CncHappening`].
#[derive(Debug)]
#[non_exhaustive]
pub struct CncLathe {
    shift: CncShift,
    samplers: Vec<Sampler>,
    reporter: ControlReporter,
    shaking: Shaking,
    /// Apart from the sensors' noise, so that the parts are the same whatever watches them.
    random: Random,
    wander: SlowNoise,
    slices: u64,
    held: bool,
    next_part: usize,
    part: Option<MadePart>,
    blocks: VecDeque<NcBlock>,
    cut: Option<CutUnderWay>,
    rotor: Rotor,
    speed: Option<SpindleSpeed>,
    feed_override: f64,
    speed_override: f64,
    place_mm: [f64; 2],
    slide_mm_per_s: f64,
    /// The program, tool, count and execution.
    shown: ControlState,
    sums: [Signals; SLICE + 1],
    due: VecDeque<(f64, CncHappening)>,
}

#[derive(Debug)]
struct CutUnderWay {
    operation: CncOperation,
    chip: Chip,
    along_mm: f64,
    /// Up to here an earlier run took the metal.
    gone_mm: f64,
    truth: CutTruth,
}

impl CncLathe {
    pub fn new(shift: CncShift) -> Self {
        let mut seeds = Random::seed_from_u64(shift.seed.rotate_left(32) ^ 1);
        let mut shown = ControlState::default();
        shown.program = Some(shift.program.name.clone());
        shown.tool = shift.program.operations.last().map(|it| it.tool.to_string());
        (shown.part_count, shown.execution) = (Some(0), Some(Execution::Stopped));
        let [own, reporter, shaking] = [0; 3].map(|_| seeds.random());
        let sampler = |sensor: &Sensor| Sampler::new(sensor.clone(), seeds.random());
        Self {
            samplers: shift.sensors.iter().map(sampler).collect(),
            reporter: ControlReporter::new(shift.control, reporter),
            shaking: Shaking::new(shift.frame, STEP_S, shaking),
            random: Random::seed_from_u64(own),
            wander: SlowNoise::new(WANDER_HZ, SLICE_S),
            slices: 0,
            held: false,
            next_part: 0,
            part: None,
            blocks: VecDeque::from([NcBlock::Dwell(IDLE_S)]),
            cut: None,
            rotor: Rotor::default(),
            speed: None,
            feed_override: 1.0,
            speed_override: 1.0,
            place_mm: HOME_MM,
            slide_mm_per_s: 0.0,
            shown,
            sums: [[0.0; Signal::ALL.len()]; SLICE + 1],
            due: VecDeque::new(),
            shift,
        }
    }

    pub fn shift(&self) -> &CncShift {
        &self.shift
    }

    /// How far it has played.
    pub fn t_s(&self) -> f64 {
        self.slices as f64 * SLICE_S
    }

    /// While held, the next part does not begin. The instruments and the control go on sending.
    pub fn hold(&mut self, held: bool) {
        self.held = held;
    }

    /// The next happening, if there is one by `t_s`.
    pub fn until(&mut self, t_s: f64) -> Option<(f64, CncHappening)> {
        while self.due.is_empty() && self.t_s() + SLICE_S <= t_s && self.next_block() {
            self.advance();
        }
        self.due.pop_front()
    }

    /// Sees to it that there is a block to run, or that the lathe is held. False at the shift's end.
    fn next_block(&mut self) -> bool {
        if !self.blocks.is_empty() {
            return true;
        }
        let t_s = self.t_s();
        if let Some(part) = self.part.take() {
            self.due.push_back((t_s, CncHappening::Finished(Box::new(part))));
        }
        if self.held {
            return true;
        }
        let is_over = self.next_part >= self.shift.parts.len();
        let index = self.shift.repeat_from.filter(|_| is_over).unwrap_or(self.next_part);
        let Some(&plan) = self.shift.parts.get(index) else { return false };
        self.next_part = index + 1;
        self.blocks = blocks::of_part(&self.shift, plan);
        let program = self.shift.program_of(plan).name.clone();
        self.shown.program = Some(program.clone());
        let [stock, hardness] = [0; 2].map(|_| self.shift.spread.draw(&mut self.random));
        let (start_s, end_s, cuts, fault) = (t_s, t_s, Vec::new(), None);
        self.part =
            Some(MadePart { index, program, plan, stock, hardness, start_s, end_s, cuts, fault });
        self.due.push_back((t_s, CncHappening::Begun { part: index }));
        true
    }

    /// Plays one slice.
    fn advance(&mut self) {
        let last_mm_per_s = std::mem::take(&mut self.slide_mm_per_s);
        while let Some(block) = self.blocks.pop_front() {
            if let Some(rest) = self.run(block, last_mm_per_s) {
                self.blocks.push_front(rest);
                break;
            }
        }
        let mut steps = [CutStep::default(); SLICE];
        let cut_n_m = self.cut_metal(&mut steps) * self.place_mm[0].abs() / 2e3;
        if !self.samplers.is_empty() {
            let spindle = (self.rotor.rpm, self.rotor.turns);
            self.shaking.feel(&steps, spindle, self.slide_mm_per_s, &mut self.sums);
        }
        self.rotor.turn(&self.shift.drive, self.wanted_rpm(), cut_n_m, SLICE_S);
        self.slices += 1;

        let t_s = self.t_s();
        for (instrument, sampler) in self.samplers.iter_mut().enumerate() {
            sampler.integrate(&self.sums, STEP_S);
            while let Some(reading) = sampler.arrival(t_s) {
                self.due.push_back((t_s, CncHappening::Reading { instrument, reading }));
            }
        }
        if self.reporter.is_due(t_s) {
            let mut state = self.shown.clone();
            state.rpm = Some(self.rotor.rpm);
            state.feed_mm_per_min = Some(60.0 * self.slide_mm_per_s);
            [state.x_mm, state.z_mm] = self.place_mm.map(Some);
            state.spindle_load_percent = Some(self.rotor.load_percent);
            self.reporter.report(t_s, state);
        }
        while let Some(reading) = self.reporter.arrival(t_s) {
            self.due.push_back((t_s, CncHappening::Control(reading)));
        }
    }

    fn wanted_rpm(&self) -> f64 {
        let plan = self.part.as_ref().map_or(PartPlan::Healthy, |part| part.plan);
        let rpm = match self.speed {
            None => 0.0,
            // Only threads are cut under G97, and a control ignores the overrides for them.
            Some(SpindleSpeed::Fixed { rpm }) => rpm,
            Some(speed) => speed.rpm_at(self.place_mm[0]) * self.speed_override,
        };
        rpm.min(self.shift.program_of(plan).max_rpm)
    }

    /// Gives what is left of a block that takes this slice, or `None` if it is done at once.
    fn run(&mut self, block: NcBlock, last_mm_per_s: f64) -> Option<NcBlock> {
        match block {
            NcBlock::Dwell(s) => return (s > 0.0).then_some(NcBlock::Dwell(s - SLICE_S)),
            NcBlock::AwaitSpeed => {
                return ((self.wanted_rpm() - self.rotor.rpm).abs() > 1.0).then_some(block);
            }
            NcBlock::Rapid(to_mm) => {
                let left_mm = Some(distance_mm(self.place_mm, to_mm)).filter(|&mm| mm > 1e-6)?;
                self.slide_mm_per_s = (last_mm_per_s + SLIDE_MM_PER_S2 * SLICE_S)
                    .min((2.0 * SLIDE_MM_PER_S2 * left_mm).sqrt())
                    .min(self.shift.rapid_mm_per_s);
                let share = (self.slide_mm_per_s * SLICE_S / left_mm).min(1.0);
                self.place_mm = between(self.place_mm, to_mm, share);
                return Some(block);
            }
            NcBlock::Feed { to } => {
                let cut = self.cut.as_ref();
                let cut = cut.filter(|cut| cut.along_mm < to * cut.operation.length_mm())?;
                let is_thread = cut.operation.kind == OperationKind::Threading;
                let factor = if is_thread { 1.0 } else { self.feed_override };
                self.slide_mm_per_s =
                    factor * cut.operation.feed_mm_per_rev * self.rotor.rpm / 60.0;
                return Some(block);
            }
            NcBlock::Show(execution) => self.shown.execution = Some(execution),
            NcBlock::Spindle(speed) => self.speed = speed,
            NcBlock::Unlock => {
                self.shown.tool.take_if(|_| self.shift.control.hides_tool_in_change);
                self.shaking.knock();
            }
            NcBlock::Lock { tool } => {
                self.shown.tool = Some(tool.to_string());
                self.shaking.knock();
            }
            NcBlock::Enter { operation, gone } => self.cut = self.enter(operation, gone),
            NcBlock::Leave => self.leave(),
            NcBlock::Override { feed, speed } => {
                (self.feed_override, self.speed_override) = (feed, speed);
            }
            NcBlock::Count => {
                self.shown.part_count = self.shown.part_count.map(|count| count + 1);
                let t_s = self.t_s();
                self.part.as_mut()?.end_s = t_s;
            }
        }
        None
    }

    fn enter(&mut self, index: usize, gone: f64) -> Option<CutUnderWay> {
        let (shift, plan, t_s) = (&self.shift, self.part.as_ref()?.plan, self.t_s());
        let program = shift.program_of(plan);
        let operation = program.operations[index];
        let mut mode = operation.mode;
        if let PartPlan::Chatter { operation: loose, excess } = plan
            && loose == index
        {
            (mode.hz, mode.damping_ratio) =
                (LOOSE_HZ * mode.hz, LOOSE_DAMPING * mode.damping_ratio);
            mode.stiffness_n_per_mm *=
                operation.stiffness_n_per_mm(program.material) / (excess * mode.border_n_per_mm());
        }
        let (unevenness, seed) = ((shift.scatter, shift.runout), self.random.random());
        Some(CutUnderWay {
            operation,
            chip: Chip::new((operation, program.material), mode, unevenness, STEP_S, seed),
            along_mm: -operation.approach_mm(),
            gone_mm: gone * operation.length_mm(),
            truth: CutTruth {
                operation: index,
                kind: operation.kind,
                tool: operation.tool,
                start_s: t_s,
                end_s: t_s,
                chatter_s: 0.0,
                mode_hz: mode.hz,
            },
        })
    }

    fn leave(&mut self) {
        let (Some(cut), Some(part)) = (self.cut.take(), &mut self.part) else { return };
        let truth = CutTruth { chatter_s: cut.chip.chatter_s, ..cut.truth };
        let CutTruth { operation, tool, start_s: from_s, end_s: to_s, .. } = truth;
        let came_about = truth.chattered() || !matches!(part.plan, PartPlan::Chatter { .. });
        if part.plan.faulty_operation() == Some(operation) && came_about {
            part.fault.get_or_insert(FaultTruth { operation, tool, from_s, to_s });
        }
        part.cuts.push(truth);
    }

    /// Moves the tool through this slice of its cut, and gives the mean tangential force.
    fn cut_metal(&mut self, steps: &mut [CutStep]) -> f64 {
        let t_s = self.t_s();
        let (Some(cut), Some(part)) = (&mut self.cut, &mut self.part) else { return 0.0 };
        let (operation, length_mm) = (&cut.operation, cut.operation.length_mm());
        // The chip narrows to nothing in the last turn.
        let exit = ((length_mm - cut.along_mm) / operation.feed_mm_per_rev).clamp(0.0, 1.0);
        let mut now = Engagement {
            along_mm: cut.along_mm - cut.gone_mm,
            advance_mm: self.slide_mm_per_s * SLICE_S,
            turns: self.rotor.turns,
            rpm: self.rotor.rpm,
            diameter_mm: self.place_mm[0],
            width: part.stock * exit * operation.contour.depth_at(cut.along_mm / length_mm),
            hardness: part.hardness
                * (1.0 + self.shift.wander * self.wander.step(&mut self.random)),
            flank_mm: 0.0,
        };
        let is_faulty = part.plan.faulty_operation() == Some(cut.truth.operation);
        let faulty =
            part.plan.faulty_operation().and_then(|n| self.shift.program.operations.get(n));
        let is_that_tool = faulty.is_some_and(|it| it.tool == operation.tool);
        let mut strike = |at: f64, for_s: f64| {
            if is_faulty && cut.along_mm >= at * length_mm {
                let (operation, tool) = (cut.truth.operation, cut.truth.tool);
                part.fault.get_or_insert(FaultTruth {
                    operation,
                    tool,
                    from_s: t_s,
                    to_s: t_s + for_s,
                });
            }
            part.fault.map(|fault| t_s < fault.to_s)
        };
        match part.plan {
            PartPlan::MissingCut { .. } if is_faulty => now.width = 0.0,
            PartPlan::DoubleStock { .. } if is_faulty => now.width *= 2.0,
            PartPlan::Wear { flank_mm, .. } if is_that_tool => now.flank_mm = flank_mm,
            PartPlan::HardSpot { at, duration_s, factor, .. } if is_faulty => {
                now.hardness *= if strike(at, duration_s) == Some(true) { factor } else { 1.0 };
            }
            PartPlan::BrokenTool { at, spike, .. } if is_that_tool => match strike(at, SPIKE_S) {
                Some(true) => now.hardness *= spike,
                Some(false) => now.width = 0.0,
                None => {}
            },
            _ => {}
        }
        if cut.along_mm <= 0.0 {
            cut.truth.start_s = t_s;
        }
        cut.truth.end_s = t_s + SLICE_S;
        cut.along_mm += now.advance_mm;
        self.place_mm = operation.place_mm(cut.along_mm);
        // Where no sensor feels it and it does not chatter, the vibration changes nothing.
        let is_loose = is_faulty && matches!(part.plan, PartPlan::Chatter { .. });
        let count = if is_loose || !self.samplers.is_empty() { SLICE } else { 1 };
        cut.chip.cut(&now, SLICE_S, &mut steps[..count])
    }
}

impl Iterator for CncLathe {
    type Item = (f64, CncHappening);

    fn next(&mut self) -> Option<Self::Item> {
        self.until(f64::INFINITY)
    }
}
