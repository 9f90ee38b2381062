//! Lathes, jobs and sensors drawn from a seed, and healthy shifts made of them.

use std::{f64::consts::PI, ops::Range};

use lathewatch_config::{
    Axis, Component, Holder, Job, Machine, Material, Mounting, Shaft, Side, Signal, Tools,
    VibrationTurning,
};
use rand::{Rng, SeedableRng};

use super::{
    Part, Ramp, Scenario, Sensor, Stock, Truth, estimate::Estimate, stepping::Random, story::board,
};

/// A healthy cut uses at most this share of any limit, and of the load at which it could chatter.
const HEALTHY: f64 = 0.6;
/// A mode must be this many times faster than what forces it, to be clear of resonance (2 is the
/// published edge) even after a speed ramp.
const CLEAR: f64 = 2.6;
const DEEPEST_SHOULDER: f64 = 1.4;

/// What a drawn job must be like.
#[derive(Clone, Debug)]
pub(super) struct JobDemands<'a> {
    pub(super) tools: &'a [Tools],
    pub(super) cutting_s: Range<f64>,
    pub(super) chatter_load: Range<f64>,
    pub(super) damping_ratio: Range<f64>,
    /// The cut covers nearly all of a shaft that has a tailstock.
    pub(super) end_to_end: bool,
    /// Three times the spindle's rate is close to the lowest mode.
    pub(super) resonant: bool,
    /// Otherwise, the highest order of the spindle that the lowest mode must be clear of.
    pub(super) forcing_order: f64,
}

impl Default for JobDemands<'_> {
    fn default() -> Self {
        Self {
            tools: &Tools::ALL,
            cutting_s: 10.0..20.0,
            chatter_load: 0.1..HEALTHY,
            damping_ratio: 0.02..0.05,
            end_to_end: false,
            resonant: false,
            forcing_order: 2.0,
        }
    }
}

impl JobDemands<'_> {
    /// For vibration turning, whose strokes come up to three times a revolution.
    pub(super) fn vibrating(self) -> Self {
        Self { tools: &[Tools::Single], chatter_load: 0.1..0.4, forcing_order: 3.0, ..self }
    }
}

/// Which channels a lathe must have. The others come by chance.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum NeededChannels {
    /// Forces or an accelerometer.
    Anything,
    RadialForces,
    AllForces,
}

#[derive(Debug)]
pub(super) struct Draw {
    random: Random,
    pub(super) machine: Machine,
}

impl Draw {
    /// `family` keeps scenarios of different kinds apart that have the same seed.
    pub(super) fn new(family: u64, seed: u64) -> Self {
        let random = Random::seed_from_u64(seed ^ family << 48);
        let mut draw = Self { random, machine: Machine::default() };
        draw.machine.headstock_compliance_um_per_n = draw.within(0.0..0.05);
        draw.machine.tailstock_compliance_um_per_n = draw.within(0.0..0.08);
        draw.machine.tacho_pulses_per_rev = draw.one_of(&[1, 1, 2, 4]);
        draw
    }

    pub(super) fn within(&mut self, range: Range<f64>) -> f64 {
        self.random.random_range(range)
    }

    pub(super) fn either_way(&mut self, range: Range<f64>) -> f64 {
        self.within(range) * self.one_of(&[-1.0, 1.0])
    }

    pub(super) fn chance(&mut self, probability: f64) -> bool {
        self.random.random_bool(probability)
    }

    pub(super) fn one_of<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.random.random_range(0..choices.len())]
    }

    pub(super) fn scenario(mut self, sensors: Vec<Sensor>, parts: Vec<Part>) -> Scenario {
        Scenario {
            seed: self.random.random(),
            machine: self.machine,
            sensors,
            parts,
            repeat: false,
        }
    }

    /// A healthy part of a job that is as wanted.
    pub(super) fn part(&mut self, wanted: &JobDemands<'_>) -> (Part, Estimate) {
        // The tools are drawn once, or the jobs that are easiest to find would crowd out the rest.
        let tools = self.one_of(wanted.tools);
        loop {
            let Some(mut part) = self.candidate(tools, wanted) else { continue };
            let estimate = Estimate::new(&self.machine, &part);
            let spindle_hz = part.job.spindle_rpm / 60.0;
            let speed_fits = if wanted.resonant {
                (0.85..1.2).contains(&(estimate.lowest_hz / (3.0 * spindle_hz)))
            } else {
                estimate.lowest_hz > CLEAR * wanted.forcing_order * spindle_hz
            };
            if speed_fits
                && estimate.highest_hz < 620.0
                && wanted.chatter_load.contains(&estimate.chatter_load)
                && part.cutting_stiffness_n_per_um() * estimate.compliance_um_per_n < 0.4
            {
                self.vary(&mut part, &estimate);
                return (part, estimate);
            }
        }
    }

    fn candidate(&mut self, tools: Tools, wanted: &JobDemands<'_>) -> Option<Part> {
        let (mounting, slenderness) = self.one_of(&[
            (Mounting::Centres, (10.0, 28.0)),
            (Mounting::Centres, (10.0, 28.0)),
            (Mounting::ChuckAndCentre, (12.0, 32.0)),
            (Mounting::Chuck, (4.0, 9.0)),
        ]);
        let diameter_mm = self.within(14.0..60.0).round();
        let length_mm = (diameter_mm * self.within(slenderness.0..slenderness.1)).round();
        let mut job = Job::reference(tools);
        job.name = format!("shaft-{diameter_mm}x{length_mm}");
        job.shaft = Shaft::plain(diameter_mm, length_mm, mounting);
        job.shaft.material = self.one_of(&[
            Material::Steel,
            Material::Steel,
            Material::MildSteel,
            Material::AlloySteel,
            Material::Aluminium,
        ]);
        job.spindle_rpm = (1e3 * self.within(60.0..240.0) / (PI * diameter_mm)).round();
        job.feed_mm_per_rev = (100.0 * self.within(0.1..0.5)).round() / 100.0;
        job.depth_mm = (100.0 * self.within(0.25..2.0)).round() / 100.0;
        job.tool.nose_radius_mm = self.one_of(&[0.4, 0.8, 0.8, 1.2, 1.6]);
        job.tool.major_edge_angle_deg = self.one_of(&[90.0, 90.0, 75.0, 60.0]);
        if self.chance(0.2) {
            let [front, rear] = [(); 2].map(|()| self.holder());
            job.tool.front_holder = Some(front);
            job.tool.rear_holder = (tools != Tools::Single).then_some(rear);
        }

        let feed_mm_per_s = job.feed_mm_per_rev * job.spindle_rpm / 60.0;
        let cut_mm = (feed_mm_per_s * self.within(wanted.cutting_s.clone())).min(0.95 * length_mm);
        let from_the_end = wanted.end_to_end || mounting == Mounting::Chuck || self.chance(0.3);
        let spare_mm =
            if from_the_end { 0.0 } else { self.within(0.0..0.9) * (length_mm - cut_mm) };
        job.start_mm = Some(length_mm - spare_mm.round());
        job.end_mm = job.start_mm() - cut_mm.round();

        // Half of the shops have made a tap test. The others leave the damping to the default.
        let damping_ratio = self.within(wanted.damping_ratio.clone());
        job.shaft.damping_ratio = self.chance(0.5).then(|| damping_ratio * self.within(0.85..1.15));
        let mut part = Part::new(job);
        part.truth.damping = damping_ratio / part.job.shaft.damping_ratio();
        part.truth.hardness = self.within(0.85..1.15);
        part.truth.stiffness = self.within(0.96..1.04);
        part.truth.scatter = self.within(0.01..0.04);
        let whole = cut_mm > 0.8 * length_mm && part.job.shaft.has_tailstock();
        let fits = part.job.spindle_rpm <= 3500.0
            && part.job.tool_depth_mm() >= 0.2
            && part.nominal_forces_n()[0] >= 25.0
            && part.cutting_s() >= wanted.cutting_s.start
            && (whole || !wanted.end_to_end);
        fits.then_some(part)
    }

    fn holder(&mut self) -> Holder {
        Holder {
            mass_kg: self.within(3.0..13.0),
            stiffness_n_per_mm: self.within(6e3..30e3),
            damping_ratio: self.within(0.04..0.08),
        }
    }

    /// Draws what differs from one healthy part to the next.
    pub(super) fn vary(&mut self, part: &mut Part, estimate: &Estimate) {
        let limits = &part.job.limits;
        let offset_um = HEALTHY * limits.force_difference_n * estimate.offset_um_per_n[0];
        let tailstock_um = (HEALTHY * limits.tailstock_offset_um).min(offset_um / 2.0);
        let tailstock_offset_um = self.either_way(0.0..tailstock_um);
        let carriage_um =
            (offset_um - tailstock_offset_um.abs()).min(250.0 * part.job.tool_depth_mm());
        let lobes_are_clear = estimate.lowest_hz > CLEAR * 3.0 * part.job.spindle_rpm / 60.0;
        part.truth = Truth {
            carriage_offset_um: self.either_way(0.0..carriage_um),
            tailstock_offset_um,
            runout_um: self.within(0.0..HEALTHY * limits.runout_um),
            ovality_um: self.within(0.0..HEALTHY * limits.ovality_um),
            lobing_um: self.within(0.0..6.0) * f64::from(lobes_are_clear),
            lead_revs: self.within(0.5..4.0),
            entry_revs: self.one_of(&[0.03, 0.3, 1.0, 3.0]),
            ..part.truth.clone()
        };
        part.approach_s = self.within(2.0..5.0);
        part.rest_s = self.within(2.0..4.0);
        part.stops = self.chance(0.5);
    }

    pub(super) fn sensors(&mut self, tools: Tools, needs: NeededChannels) -> Vec<Sensor> {
        let has_forces = needs != NeededChannels::Anything || self.chance(0.8);
        let all_forces = needs == NeededChannels::AllForces || self.chance(0.6);
        let components = if all_forces { &Component::ALL[..] } else { &[Component::Radial] };
        let forces = |sides: &[Side]| -> Vec<Signal> {
            let of = |&side| components.iter().map(move |&each| Signal::Force(side, each));
            sides.iter().flat_map(of).collect()
        };
        let mut layout = Vec::new();
        let force_hz = self.one_of(&[2000.0, 2000.0, 3000.0, 4000.0]);
        if has_forces && tools != Tools::Single && self.chance(0.25) {
            layout.push(("front", force_hz, forces(&[Side::Front])));
            layout.push(("rear", 2500.0, forces(&[Side::Rear])));
        } else if has_forces {
            layout.push(("dynamometer", force_hz, forces(tools.sides())));
        }
        if !has_forces || self.chance(0.6) {
            let axes = [Axis::X, Axis::Y, Axis::Z].map(Signal::Accel);
            let axes = axes[..self.one_of(&[1, 1, 3])].to_vec();
            layout.push(("accelerometer", self.one_of(&[3000.0, 4000.0, 5000.0]), axes));
        }
        match self.one_of(&[Some(Signal::Tacho), Some(Signal::Tacho), Some(Signal::Rpm), None]) {
            Some(Signal::Tacho) => layout[0].2.push(Signal::Tacho),
            Some(rpm) if self.chance(0.5) => layout.push(("control", 50.0, vec![rpm])),
            Some(rpm) => layout.push(("control", 100.0, vec![rpm, Signal::Position])),
            None => {}
        }
        let mains_hz = self.one_of(&[50.0, 60.0]) + self.either_way(0.0..0.05);
        let sensor = |(name, rate_hz, signals): (&str, f64, Vec<Signal>)| Sensor {
            clock_error: if self.chance(0.5) { self.either_way(0.0..0.04) } else { 0.0 },
            noise: self.within(0.3..2.0),
            hum: self.one_of(&[0.0, 0.3, 1.0, 2.5]),
            mains_hz,
            offset_n: 15.0,
            drift_n_per_s: 0.03,
            losses_per_s: self.one_of(&[0.0, 0.02, 0.2]),
            missed_pulses: self.one_of(&[0.0, 0.01, 0.05]),
            ..Sensor::new(board(name, rate_hz, &signals))
        };
        layout.into_iter().map(sensor).collect()
    }

    pub(super) fn cycle(&mut self) -> VibrationTurning {
        VibrationTurning {
            cycles: self.one_of(&[1, 1, 2]),
            asymmetry: self.one_of(&[0.2, 0.5, 1.0]),
        }
    }

    /// Adds what happens in sound cuts too: an air cut, a shoulder, a groove or a change of speed.
    fn enliven(&mut self, part: &mut Part, sensors: &[Sensor]) {
        let has = |signal| sensors.iter().any(|sensor| sensor.reads(signal));
        let from = self.within(0.15..0.7);
        let (cutting_s, truth) = (part.cutting_s(), &mut part.truth);
        if self.chance(0.07) {
            truth.stock.push(Stock { from: 0.0, to: 1.0, depth: 0.0 });
        } else if self.chance(0.25) {
            let depth = self.one_of(&[0.65, 0.8, 1.2, DEEPEST_SHOULDER]);
            truth.stock.push(Stock { from, to: from + self.within(0.1..0.6), depth });
        } else if self.chance(0.1) {
            truth.stock.push(Stock {
                from,
                to: from + self.within(0.05..0.15) / cutting_s,
                depth: 0.0,
            });
        }
        // Without a channel for it, a speed other than the job's is a wrong setting.
        if (has(Signal::Tacho) || has(Signal::Rpm)) && self.chance(0.3) {
            let (from, speed) = (self.within(0.1..0.5), 1.0 + self.either_way(0.08..0.25));
            truth.ramp = Some(Ramp { from, to: from + self.within(1.0..8.0) / cutting_s, speed });
        }
    }
}

/// One job on one lathe for at least `cutting_s` of cutting, with nothing that deserves an alarm.
/// Every fifth seed has a lightly damped shaft close to its limit, and every tenth turns by
/// vibration.
pub fn healthy_shift(seed: u64, cutting_s: f64) -> Scenario {
    let mut draw = Draw::new(0, seed);
    let mut wanted = JobDemands { cutting_s: 12.0..60.0, ..JobDemands::default() };
    let vibrates = seed % 10 == 7;
    if seed % 5 == 4 {
        wanted.damping_ratio = 0.008..0.015;
        wanted.chatter_load = HEALTHY..0.75;
    } else if vibrates {
        wanted = wanted.vibrating();
    }
    let (mut first, estimate) = draw.part(&wanted);
    first.job.vibration_turning = vibrates.then(|| draw.cycle());
    if draw.chance(0.5) {
        first.job.limits.overload_n = Some(first.overload_limit_n(3.0));
    }
    let needs = if vibrates { NeededChannels::RadialForces } else { NeededChannels::Anything };
    let sensors = draw.sensors(first.job.tools, needs);

    let (mut parts, mut cut_s) = (Vec::new(), 0.0);
    while cut_s < cutting_s {
        let mut part = first.clone();
        draw.vary(&mut part, &estimate);
        draw.enliven(&mut part, &sensors);
        part.truth.hardness *= draw.within(0.96..1.04);
        // A tenth more radial force by the end: the tools wear, but within their limit.
        part.truth.flank_wear_mm = [0.015 * cut_s / cutting_s; 2];
        if part.truth.stock_at(0.0) > 0.0 {
            cut_s += part.cutting_s() / part.truth.speed_at(1.0).max(1.0);
        }
        parts.push(part);
    }
    draw.scenario(sensors, parts)
}
