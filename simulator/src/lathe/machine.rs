//! Plays a scenario: drives the spindle and the carriage, steps the cut, and reads the sensors.

use std::collections::VecDeque;

use lathewatch_config::{Instrument, Job, Profile, Reading, Signal, SurfaceReading};
use rand::{Rng, SeedableRng};

use super::{
    Case, Part, Scenario, Sensor, Turned,
    beam::Beam,
    cut::Cut,
    estimate::Estimate,
    motion::Motion,
    sensor::{Sampler, Signals, TACHO_V},
    stepping::Random,
};

/// Steps between updates of what changes slowly: speed, position and the mode shapes.
const SLICE: usize = 32;
/// With 16 steps in a cycle of the first mode, its resonance is right within 1.3 %.
const STEPS_PER_CYCLE: f64 = 16.0;
/// A fast mode would take too long at that, so above this rate 10 will do, for 3.4 %.
const THRIFTY_FROM_HZ: f64 = 16e3;
const FEWEST_STEPS_PER_CYCLE: f64 = 10.0;
const STEP_RATES_HZ: std::ops::RangeInclusive<f64> = 10e3..=100e3;
/// The mass that the axial force shakes, which is all that `accel.z` feels.
const CARRIAGE_KG: f64 = 60.0;
/// The share of its period for which a tachometer's pulse is high.
const PULSE_WIDTH: f64 = 0.2;
/// Shares of a part's rest: the spindle has stopped by the first, and a stylus sets off at the next.
const STOPPED: f64 = 0.3;
const MEASURED: f64 = 0.4;
/// A trace is seven cut-offs long, of 0.8 mm or, for coarser feeds than this, of 2.5 mm.
const FINE_FEED_MM: f64 = 0.4;
/// A tester sends its trace 50 points to a request, so it takes the coarsest step that it has.
const TESTER_STEP_MM: f64 = 0.005;
const PROBE_STEP_MM: f64 = 0.001;

/// What the lathe yields, in the order of time.
#[derive(Clone, Debug)]
pub enum Happening {
    /// A reading of `scenario.sensors[instrument]` reaches the host.
    Reading { instrument: usize, reading: Reading },
    /// The operator sets up `scenario.parts[part]`.
    SetUp { part: usize },
    /// The rest after a part is over.
    Finished(Box<Turned>),
}

/// Plays a scenario: an iterator of times in seconds, each with its [`Happening`].
#[derive(Debug)]
pub struct Lathe {
    pub(super) case: Case,
    pub(super) samplers: Vec<Sampler>,
    /// The cut has its own noise, so that it runs the same whatever sensors watch it.
    random: Random,
    tacho_random: Random,
    step_s: f64,
    slices: u64,
    /// The index of the part that comes next.
    next_part: usize,
    work: Option<Box<Workpiece>>,
    /// A part that has not begun yet waits.
    pub(super) held: bool,
    rpm: f64,
    turns: f64,
    /// The number of the tachometer's present pulse, and its height.
    pulse: (i64, f64),
    mean_axial_n: f64,
    /// The sums of the true signals over this slice, before each step and after the last.
    sums: [Signals; SLICE + 1],
    due: VecDeque<(f64, Happening)>,
}

/// The part in the lathe.
#[derive(Debug)]
struct Workpiece {
    cut: Cut,
    began_s: f64,
    /// The spindle's speed at that time.
    began_rpm: f64,
    /// Of the cut.
    share: f64,
    exit_s: Option<f64>,
    /// The surface under a probe, and when the probe set off.
    trace: Option<(Profile, f64)>,
}

impl Lathe {
    pub fn new(scenario: Scenario) -> Self {
        Self::of(scenario.into())
    }

    pub fn of(case: Case) -> Self {
        let scenario = &case.scenario;
        let mut random = Random::seed_from_u64(scenario.seed);
        let mut tacho_random = Random::seed_from_u64(random.random());
        let sampler = |sensor: &Sensor| Sampler::new(sensor.clone(), tacho_random.random());
        let samplers = scenario.sensors.iter().map(sampler).collect();
        let modes_hz =
            scenario.parts.iter().map(|p| Estimate::new(&scenario.machine, p).highest_hz);
        let mode_hz = modes_hz.fold(0.0, f64::max);
        let rate_hz = (STEPS_PER_CYCLE * mode_hz)
            .min(THRIFTY_FROM_HZ.max(FEWEST_STEPS_PER_CYCLE * mode_hz))
            .clamp(*STEP_RATES_HZ.start(), *STEP_RATES_HZ.end());
        Self {
            case,
            samplers,
            random,
            tacho_random,
            step_s: 1.0 / rate_hz,
            slices: 0,
            next_part: 0,
            work: None,
            held: false,
            rpm: 0.0,
            turns: 0.0,
            pulse: (0, TACHO_V),
            mean_axial_n: 0.0,
            sums: [[0.0; Signal::ALL.len()]; SLICE + 1],
            due: VecDeque::new(),
        }
    }

    /// Plays a scenario to its end, and keeps only the parts.
    pub fn turn(scenario: Scenario) -> Vec<Turned> {
        Self::turn_case(scenario.into())
    }

    pub(super) fn turn_case(mut case: Case) -> Vec<Turned> {
        case.scenario.sensors.clear();
        let part = |(_, happening)| match happening {
            Happening::Finished(turned) => Some(*turned),
            Happening::Reading { .. } | Happening::SetUp { .. } => None,
        };
        Self::of(case).filter_map(part).collect()
    }

    /// The next happening, if there is one by `t_s`.
    pub(super) fn until(&mut self, t_s: f64) -> Option<(f64, Happening)> {
        while self.due.is_empty() && self.t_s() + self.slice_s() <= t_s {
            self.advance()?;
        }
        self.due.pop_front()
    }

    fn slice_s(&self) -> f64 {
        SLICE as f64 * self.step_s
    }

    pub(super) fn t_s(&self) -> f64 {
        self.slices as f64 * self.slice_s()
    }

    fn set_up(&mut self) -> Option<Workpiece> {
        if self.case.scenario.repeat && self.next_part == self.case.scenario.parts.len() {
            self.next_part = 0;
        }
        let part = self.case.scenario.parts.get(self.next_part)?.clone();
        self.due.push_back((self.t_s(), Happening::SetUp { part: self.next_part }));
        let course = self.case.course(self.next_part);
        self.next_part += 1;
        let beam = Beam::new(&self.case.scenario.machine, &part);
        Some(Workpiece {
            cut: Cut::new((part, course), beam, (self.step_s, self.slice_s()), &mut self.random),
            began_s: self.t_s(),
            began_rpm: self.rpm,
            share: 0.0,
            exit_s: None,
            trace: None,
        })
    }

    /// Plays one slice. `None` when the last part is done.
    fn advance(&mut self) -> Option<()> {
        let mut work = self.work.take().or_else(|| self.set_up().map(Box::new))?;
        let waits = self.held && work.began_s >= self.t_s();
        let (motion, x_mm) = self.drive(&mut work);
        work.cut.follow(motion, &mut self.random);
        self.integrate(&mut work, x_mm);
        self.slices += 1;

        let (t_s, slice_s) = (self.t_s(), self.slice_s());
        if waits {
            work.began_s = t_s;
            self.samplers.iter_mut().for_each(|sampler| sampler.postpone_fault(slice_s));
        }
        for (instrument, sampler) in self.samplers.iter_mut().enumerate() {
            sampler.integrate(&self.sums, self.step_s);
            while let Some(reading) = sampler.arrival(t_s) {
                self.due.push_back((t_s, Happening::Reading { instrument, reading }));
            }
        }
        let part = work.cut.part();
        let rested = work.exit_s.map_or(0.0, |exit_s| (t_s - exit_s) / part.rest_s);
        if rested >= MEASURED && part.stops && work.trace.is_none() {
            work.trace = Some((self.measure(&work.cut.turned()), t_s));
        }
        if rested >= 1.0 {
            self.due.push_back((t_s, Happening::Finished(Box::new(work.cut.turned()))));
        } else {
            self.work = Some(work);
        }
        Some(())
    }

    /// Sets the spindle and the carriage for this slice, and gives the tool's position too.
    fn drive(&mut self, work: &mut Workpiece) -> (Motion, f64) {
        let (t_s, part) = (self.t_s(), work.cut.part());
        let job_rpm = part.job.spindle_rpm;
        let since_entry_s = t_s - work.began_s - part.approach_s;
        let cutting_rpm = job_rpm * work.cut.speed_at(work.share.min(1.0), since_entry_s);
        let (mut share, mut place) = (work.share, work.share);
        if since_entry_s < 0.0 {
            let up = (2.0 * (t_s - work.began_s) / part.approach_s).min(1.0);
            self.rpm = work.began_rpm + (cutting_rpm - work.began_rpm) * up;
            share = since_entry_s / part.cutting_s();
            place = share;
        } else if work.share < 1.0 {
            self.rpm = cutting_rpm;
            work.share += self.rpm / job_rpm * self.slice_s() / part.cutting_s();
        } else {
            let rested = (t_s - *work.exit_s.get_or_insert(t_s)) / part.rest_s;
            // The spindle keeps its speed while the tools withdraw.
            let brake = (2.0 * rested / STOPPED - 1.0).clamp(0.0, 1.0) * f64::from(part.stops);
            self.rpm = cutting_rpm * (1.0 - brake);
            place = 1.0 - (2.0 * rested - 1.0).clamp(0.0, 1.0);
        }
        (Motion { t_s, since_entry_s, turns: self.turns, rpm: self.rpm, share }, part.x_mm(place))
    }

    /// Steps through one slice, and fills `sums`.
    fn integrate(&mut self, work: &mut Workpiece, x_mm: f64) {
        let pulses_per_rev = f64::from(self.case.scenario.machine.tacho_pulses_per_rev);
        let sensors = &self.case.scenario.sensors;
        let missed = sensors.iter().map(|sensor| sensor.missed_pulses).fold(0.0, f64::max);
        let traverse = sensors.iter().find_map(|sensor| sensor.instrument.traverse_mm_per_s);
        let began_s = self.t_s();
        let turns_per_step = self.rpm / 60.0 * self.step_s;
        for step in 0..SLICE {
            work.cut.step(&mut self.random);
            let pulses = self.turns * pulses_per_rev;
            self.turns += turns_per_step;
            if self.pulse.0 != pulses as i64 {
                let seen = missed == 0.0 || self.tacho_random.random::<f64>() >= missed;
                self.pulse = (pulses as i64, TACHO_V * f64::from(seen));
            }
            let tacho = self.pulse.1 * f64::from(pulses - self.pulse.0 as f64 > 1.0 - PULSE_WIDTH);

            let [[fr, ft, fa], [rr, rt, ra]] = work.cut.forces_n;
            let [ax, ay] = work.cut.structure.acceleration();
            // The feed drive holds the carriage against all that is slower than about 16 Hz.
            // The epsilon keeps a mean that dies away from becoming subnormal, and slow.
            let shake_n = fa + ra - self.mean_axial_n;
            self.mean_axial_n += shake_n * 100.0 * self.step_s + f64::EPSILON;
            let height_um = work.trace.as_ref().zip(traverse).map_or(f64::NAN, |(trace, speed)| {
                let along_mm = (began_s + step as f64 * self.step_s - trace.1) * speed;
                let point = trace.0.heights_um.get((along_mm / trace.0.step_mm) as usize);
                point.copied().unwrap_or(f64::NAN)
            });
            let az = shake_n / CARRIAGE_KG;
            let signals =
                [fr, ft, fa, rr, rt, ra, ax, ay, az, tacho, self.rpm, x_mm, height_um, 0.0];
            let mut sums = self.sums[step];
            for n in 0..sums.len() {
                sums[n] += signals[n];
            }
            self.sums[step + 1] = sums;
        }
    }

    /// Has every tester report the part, and gives the surface that a probe will find.
    fn measure(&mut self, turned: &Turned) -> Profile {
        let trace_mm = trace_mm(&turned.job);
        let profile = turned.profile(trace_mm, TESTER_STEP_MM);
        for (instrument, sampler) in self.samplers.iter().enumerate() {
            if sampler.is_tester() && !profile.heights_um.is_empty() {
                let reading = Reading::Surface(SurfaceReading {
                    profile: Some(profile.clone()),
                    ..SurfaceReading::default()
                });
                self.due.push_back((self.t_s(), Happening::Reading { instrument, reading }));
            }
        }
        turned.profile(trace_mm, PROBE_STEP_MM)
    }
}

fn trace_mm(job: &Job) -> f64 {
    7.0 * if job.feed_mm_per_rev <= FINE_FEED_MM { 0.8 } else { 2.5 }
}

impl Part {
    /// The job without a fault, resting afterwards for as long as these instruments need to
    /// measure it.
    pub fn measured(job: Job, instruments: &[Instrument]) -> Self {
        let traverse = instruments.iter().find_map(|instrument| instrument.traverse_mm_per_s);
        let tracing_s = traverse.map_or(0.0, |mm_per_s| trace_mm(&job) / mm_per_s);
        Self { rest_s: (1.2 + tracing_s) / (1.0 - MEASURED), stops: true, ..Self::new(job) }
    }
}

impl Iterator for Lathe {
    type Item = (f64, Happening);

    fn next(&mut self) -> Option<Self::Item> {
        self.until(f64::INFINITY)
    }
}
