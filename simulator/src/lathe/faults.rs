//! Seeded scenarios with one thing wrong.

use lathewatch_config::{Component, Side, Signal, Tools};

use super::{
    Case, Lathe, Mishap, MishapKind, Pace, Part, Scenario, Sensor, SensorFault, SensorFaultKind,
    Turned,
    course::Course,
    draw::{Draw, JobDemands, NeededChannels},
    estimate::Estimate,
};

const TWO_TOOLS: &[Tools] = &[Tools::FeedDivision, Tools::DepthDivision];
/// Passes over which a tool wears out, and the flank wear that it ends with. That raises radial
/// over tangential force by two thirds.
const WEAR_PASSES: usize = 7;
const WORN_MM: f64 = 0.15;
/// Chatter and resonance must last this long in all, or the case is drawn again.
const LASTING_S: f64 = 2.0;
/// The steps in which a cut's speed is followed, to lay the cut out.
const LAYOUT_STEP_S: f64 = 0.01;

/// What is drawn once for a seed, so that drawing again does not favour the easy kinds.
#[derive(Clone, Debug)]
struct Conditions {
    pace: Pace,
    /// The lathe has each kind of sensor, and the cut ends before its speed has settled.
    staged: bool,
    typed_speed: f64,
    course: Course,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    Offset,
    Runout,
    Ovality,
    Tailstock,
    Contact,
    Chatter,
    Resonance,
    Wear,
    Breakage,
    Overload,
    ShortStroke,
    FrontFirst,
    FlatLine,
    Clipping,
    Drift,
}

impl Fault {
    pub const ALL: [Self; 15] = [
        Self::Offset,
        Self::Runout,
        Self::Ovality,
        Self::Tailstock,
        Self::Contact,
        Self::Chatter,
        Self::Resonance,
        Self::Wear,
        Self::Breakage,
        Self::Overload,
        Self::ShortStroke,
        Self::FrontFirst,
        Self::FlatLine,
        Self::Clipping,
        Self::Drift,
    ];

    pub const fn name(self) -> &'static str {
        match self {
            Self::Offset => "offset",
            Self::Runout => "runout",
            Self::Ovality => "ovality",
            Self::Tailstock => "tailstock",
            Self::Contact => "contact",
            Self::Chatter => "chatter",
            Self::Resonance => "resonance",
            Self::Wear => "wear",
            Self::Breakage => "breakage",
            Self::Overload => "overload",
            Self::ShortStroke => "short-stroke",
            Self::FrontFirst => "front-first",
            Self::FlatLine => "flat-line",
            Self::Clipping => "clipping",
            Self::Drift => "drift",
        }
    }

    /// The [`case`](Self::case) of this seed, at a steady speed, with its job typed rightly, its
    /// modes fixed, and any break in one piece.
    pub fn scenario(self, seed: u64) -> Scenario {
        self.case(seed).scenario
    }

    /// A lathe, a job and sensors drawn from the seed, with this fault in the last part.
    pub fn case(self, seed: u64) -> Case {
        self.drawn(seed, None)
    }

    /// A case that keeps this pace to its end, with its job typed rightly. It has forces, an
    /// accelerometer and a measured speed, of which [`Case::with_only`] can take some away.
    pub fn case_at(self, pace: Pace, seed: u64) -> Case {
        self.drawn(seed, Some(pace))
    }

    fn drawn(self, seed: u64, pace: Option<Pace>) -> Case {
        let family = 1 + self as u64 + 16 * u64::from(pace.is_some());
        let mut draw = Draw::new(32 + family, seed);
        let (by_chance, typed_speed) = (draw.pace(), draw.typed_speed());
        let conditions = Conditions {
            pace: pace.unwrap_or(by_chance),
            staged: pace.is_some(),
            typed_speed: pace.map_or(typed_speed, |_| 1.0),
            course: Course {
                speed: None,
                slide: draw.slide(),
                beat: draw.beat().filter(|_| self == Self::Chatter),
                fracture: (self == Self::Breakage).then(|| draw.fracture()),
            },
        };
        let (mut attempt, mut redrawn) = (0, 0);
        loop {
            let case = self.attempt(&conditions, Draw::new(family + 128 * attempt, seed));
            attempt += 1;
            let Some(case) = case.filter(|case| self.occurs_in(case.scenario.clone().into()))
            else {
                continue;
            };
            if self.occurs_in(case.clone()) {
                return Case { redrawn, ..case };
            }
            redrawn += 1;
        }
    }

    fn occurs_in(self, case: Case) -> bool {
        match self {
            // The estimate is a lower bound: between two lobes, a cut far above it can be stable.
            Self::Chatter => Lathe::turn_case(case).iter().all(|turned: &Turned| {
                turned.chatter_s().is_some() && turned.chattering_s(0.0..turned.exit_s) >= LASTING_S
            }),
            Self::Resonance => {
                let part = &case.scenario.parts[0];
                let lowest_hz = Estimate::new(&case.scenario.machine, part).lowest_hz;
                let ratio = lowest_hz / (3.0 * part.job.spindle_rpm / 60.0);
                let speeds = speeds(part, &case.course(0));
                let near = speeds.iter().filter(|&speed| (0.8..1.25).contains(&(ratio / speed)));
                near.count() as f64 * LAYOUT_STEP_S >= LASTING_S
            }
            _ => true,
        }
    }

    fn attempt(self, conditions: &Conditions, mut draw: Draw) -> Option<Case> {
        let (mut part, estimate) = draw.part(&self.wanted());
        let needs = if conditions.staged { NeededChannels::EachKind } else { self.needs() };
        let mut sensors = draw.sensors(part.job.tools, &estimate, needs);
        let speed = draw.speed_change(conditions.pace, part.cutting_s());
        let course = Course { speed, ..conditions.course.clone() };
        if conditions.staged {
            end_with_the_change(&mut part, &course);
        }
        self.spoil_part(&mut part, &estimate, &course, &mut draw)?;
        let parts = match self {
            Self::Wear => wearing(&part, &estimate, &mut draw),
            Self::Drift => vec![part; 3],
            _ => vec![part],
        };
        self.spoil_sensor(&mut sensors, &parts[0], &mut draw);
        let case = Case {
            typed_speed: Some(conditions.typed_speed),
            courses: vec![course; parts.len()],
            ..draw.scenario(sensors, parts).into()
        };
        (speed.is_none() || case.measures_speed() || !self.is_told_by_angle()).then_some(case)
    }

    /// What shows only against the spindle's angle or the tool's place needs a measured speed, once
    /// the speed changes.
    fn is_told_by_angle(self) -> bool {
        use Fault::*;
        matches!(self, Runout | Ovality | Tailstock | Contact | Resonance | ShortStroke)
    }

    fn wanted(self) -> JobDemands<'static> {
        let any = JobDemands::default();
        match self {
            Self::Offset | Self::FrontFirst => JobDemands { tools: TWO_TOOLS, ..any },
            Self::Tailstock => {
                JobDemands { tools: TWO_TOOLS, cutting_s: 20.0..60.0, end_to_end: true, ..any }
            }
            Self::Chatter => JobDemands { chatter_load: 1.5..4.0, ..any },
            Self::Resonance => JobDemands { resonant: true, chatter_load: 0.1..0.7, ..any },
            Self::Wear | Self::Drift => JobDemands { cutting_s: 5.0..8.0, ..any },
            Self::ShortStroke => any.vibrating(),
            _ => any,
        }
    }

    fn needs(self) -> NeededChannels {
        match self {
            Self::Chatter | Self::Resonance => NeededChannels::Anything,
            Self::Wear | Self::Overload => NeededChannels::AllForces,
            _ => NeededChannels::RadialForces,
        }
    }

    /// `None` if the fault would be so large for this job that it caused another.
    fn spoil_part(
        self,
        part: &mut Part,
        estimate: &Estimate,
        course: &Course,
        draw: &mut Draw,
    ) -> Option<()> {
        let depth_um = 1e3 * part.job.tool_depth_mm();
        let overload_n = part.overload_limit_n(1.8);
        let (side, at) = (draw.one_of(part.job.tools.sides()), draw.within(0.3..0.7));
        let mishap = |kind| Some(Mishap { at, side, kind });
        let (limits, truth) = (&mut part.job.limits, &mut part.truth);
        match self {
            Self::Offset => {
                let difference_n = limits.force_difference_n * draw.either_way(1.5..4.0);
                truth.carriage_offset_um = difference_n * estimate.offset_um_per_n[1];
                truth.tailstock_offset_um = 0.0;
            }
            Self::Runout => truth.runout_um = limits.runout_um * draw.within(1.4..4.0),
            Self::Ovality => truth.ovality_um = limits.ovality_um * draw.within(1.4..5.0),
            Self::Tailstock => {
                truth.tailstock_offset_um = limits.tailstock_offset_um * draw.either_way(1.6..5.0);
            }
            Self::Contact => {
                truth.runout_um = depth_um * draw.within(1.3..1.8);
                return (truth.runout_um < 800.0).then_some(());
            }
            Self::Resonance => truth.lobing_um = draw.within(10.0..30.0),
            Self::Breakage => {
                let gone = course.fracture.as_ref()?.gone(f64::INFINITY);
                truth.mishap = mishap(if gone.depth_lost >= 0.2 {
                    MishapKind::Break { depth_lost: gone.depth_lost }
                } else {
                    MishapKind::Chip { flank_wear_mm: gone.land_mm }
                });
            }
            Self::Overload => {
                limits.overload_n = Some(overload_n);
                let (factor, duration_s) = (draw.within(2.3..3.5), draw.within(0.005..0.06));
                truth.mishap = mishap(MishapKind::HardSpot { factor, duration_s });
            }
            Self::ShortStroke => {
                part.job.vibration_turning = Some(draw.cycle());
                truth.stroke = draw.within(0.3..0.7);
            }
            Self::FrontFirst => {
                truth.first_tool = Side::Front;
                truth.lead_revs = draw.within(2.0..5.0);
            }
            Self::Chatter | Self::Wear | Self::FlatLine | Self::Clipping | Self::Drift => {}
        }
        let offsets_um = truth.carriage_offset_um.abs() + truth.tailstock_offset_um.abs();
        (offsets_um + truth.runout_um + truth.ovality_um / 4.0 < 0.6 * depth_um).then_some(())
    }

    fn spoil_sensor(self, sensors: &mut [Sensor], part: &Part, draw: &mut Draw) {
        let signal = Signal::Force(draw.one_of(part.job.tools.sides()), Component::Radial);
        let mid_cut_s = part.approach_s + part.cutting_s() * draw.within(0.3..0.6);
        let (from_s, kind) = match self {
            Self::FlatLine => {
                (mid_cut_s, draw.one_of(&[SensorFaultKind::Frozen, SensorFaultKind::Dead]))
            }
            Self::Clipping => {
                let range = part.nominal_forces_n()[0] * draw.within(0.35..0.55);
                (part.approach_s, SensorFaultKind::Clipping { range, flagged: draw.chance(0.5) })
            }
            Self::Drift => (0.0, SensorFaultKind::Drift { per_s: draw.either_way(1.5..5.0) }),
            _ => return,
        };
        for sensor in sensors.iter_mut().filter(|sensor| sensor.reads(signal)) {
            sensor.fault = Some(SensorFault { signal, from_s, kind });
            // A zero that is far off could keep a small force out of the clipped range.
            sensor.offset_n = sensor.offset_n.min(0.1 * part.nominal_forces_n()[0]);
        }
    }
}

/// The speed over the job's, at each step of the layout from entry to exit.
fn speeds(part: &Part, course: &Course) -> Vec<f64> {
    let mut left_s = part.cutting_s();
    let speeds = (0..).map(|step| course.speed_at(f64::from(step) * LAYOUT_STEP_S));
    let within = speeds.take_while(|speed| {
        left_s -= speed * LAYOUT_STEP_S;
        left_s > 0.0
    });
    within.collect()
}

/// Shortens the cut, so that no steady stretch is left in which to find the fault.
fn end_with_the_change(part: &mut Part, course: &Course) {
    let Some(change) = course.speed else { return };
    let changing = speeds(part, course).into_iter().take((change.end_s() / LAYOUT_STEP_S) as usize);
    part.job.end_mm = part.x_mm(changing.sum::<f64>() * LAYOUT_STEP_S / part.cutting_s());
}

/// Passes of one job, the first two with new tools.
fn wearing(first: &Part, estimate: &Estimate, draw: &mut Draw) -> Vec<Part> {
    let worn = |pass: usize| {
        let mut part = first.clone();
        draw.vary(&mut part, estimate);
        let share = pass.saturating_sub(1) as f64 / (WEAR_PASSES - 2) as f64;
        part.truth.flank_wear_mm = [WORN_MM * share; 2];
        part
    };
    (0..WEAR_PASSES).map(worn).collect()
}

/// One stable cut whose shaft bends enough to show in the diameter: under the force of one tool,
/// or under the difference that an offset carriage makes between two.
pub fn bending_cut(tools: Tools, seed: u64) -> Scenario {
    let mut draw = Draw::new(u64::from(u16::MAX) - tools as u64, seed);
    let tools = &[tools];
    loop {
        let (mut part, estimate) = draw.part(&JobDemands { tools, ..JobDemands::default() });
        let sensors = draw.sensors(part.job.tools, &estimate, NeededChannels::RadialForces);
        if Fault::Offset.spoil_part(&mut part, &estimate, &Course::default(), &mut draw).is_some()
            && estimate.compliance_um_per_n > 0.2
        {
            return draw.scenario(sensors, vec![part]);
        }
    }
}
