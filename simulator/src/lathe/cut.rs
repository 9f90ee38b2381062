//! The tools in the cut: chip, force, and the wake that the next turn meets.
//!
//! Each tool's depth is the stock, plus the blank's form, plus its own penetration `p(t)`, less
//! `overlap` times the waviness of the surface in front of it. That surface was left one turn ago
//! by the same tool, or in feed division half a turn ago by the other. Nothing here knows of
//! chatter: it grows out of that delay, until the tool leaves the cut.

use lathewatch_config::{Side, Tools};
use nalgebra::Complex;
use rand::Rng;

use super::{
    Part,
    beam::Beam,
    course::{Course, Fracture},
    metal::{Edge, RUBBING_PER_MM},
    motion::Motion,
    stepping::{Curves, Random, SlowNoise, Wake, normal, phasor},
    structure::Structure,
    surface::{Gauge, Turned},
};

/// Chip forming shakes the force up to about here.
const CHIP_NOISE_HZ: f64 = 1500.0;
/// Hardness changes along the bar as well, slowly, and by this share of the chip's scatter.
const HARDNESS_HZ: f64 = 0.3;
const HARDNESS_SCATTER: f64 = 0.5;
/// Bearings and gears keep the modes just alive between cuts.
const RUMBLE_N: f64 = 0.05;
/// Only waviness regenerates. The mean that it is taken from follows over this many turns.
const MEAN_REVS: f64 = 4.0;
const SLOWEST_ENTRY_S: f64 = 0.3;

#[derive(Debug)]
pub(super) struct Cut {
    pub(super) structure: Structure,
    /// Radial, tangential and axial, of the front and the rear tool.
    pub(super) forces_n: [[f64; 3]; 2],
    part: Part,
    course: Course,
    step_s: f64,
    edge: Edge,
    by_depth: Curves<6>,
    by_feed: Curves<3>,
    /// Of a sharp tool at the job's depth, feed and speed.
    nominal_n: [f64; 3],
    depth_um: f64,
    delay_revs: f64,
    /// The blank's first three harmonics, as the front tool meets them.
    form_um: [Complex<f64>; 3],
    tools: [ToolState; 2],
    wakes: [Wake; 2],
    hardness: SlowNoise,
    /// When the mishap struck, in seconds and in turns.
    struck: Option<(f64, f64)>,
    gauge: Gauge,
    turns: f64,
    turns_per_step: f64,
    angle: Complex<f64>,
    rotation: Complex<f64>,
}

#[derive(Clone, Copy, Debug)]
struct ToolState {
    /// 0 out of the cut, 1 fully in it.
    engaged: Slew,
    /// The depth over the job's.
    stock: Slew,
    /// How much deeper than it should be the tool stands, on a rigid machine.
    offset_um: f64,
    /// What the other tool has left to it by breaking, over the job's depth and feed.
    more_depth: f64,
    more_feed: f64,
    /// Multiplies a sharp tool's forces.
    cutting: [f64; 3],
    scatter: f64,
    rubbing_n: [f64; 3],
    mean_penetration_um: f64,
    chip_noise: SlowNoise,
}

/// A value that moves to its target at a limited rate.
#[derive(Clone, Copy, Debug)]
struct Slew {
    value: f64,
    target: f64,
}

impl Slew {
    #[inline]
    fn step(&mut self, most: f64) -> f64 {
        self.value += (self.target - self.value).max(-most).min(most);
        self.value
    }
}

impl Cut {
    /// `slice_s` is the time between calls of [`Self::follow`].
    pub(super) fn new(
        (part, mut course): (Part, Course),
        beam: Beam,
        (step_s, slice_s): (f64, f64),
        random: &mut Random,
    ) -> Self {
        let (job, truth) = (&part.job, &part.truth);
        let edge = part.edge();
        course.fracture = course.fracture.or(truth.mishap.map(|mishap| Fracture::of(mishap.kind)));
        let amplitudes_um = [truth.runout_um, truth.ovality_um / 4.0, truth.lobing_um];
        let tool = ToolState {
            engaged: Slew { value: 0.0, target: 0.0 },
            stock: Slew { value: 1.0, target: 1.0 },
            offset_um: 0.0,
            more_depth: 0.0,
            more_feed: 0.0,
            cutting: [0.0; 3],
            scatter: 0.0,
            rubbing_n: [0.0; 3],
            mean_penetration_um: 0.0,
            chip_noise: SlowNoise::new(CHIP_NOISE_HZ, step_s),
        };
        Self {
            structure: Structure::new(beam, &part, step_s),
            forces_n: [[0.0; 3]; 2],
            step_s,
            by_depth: Curves::new(|depth| edge.by_depth(depth)),
            by_feed: Curves::new(|feed| edge.by_feed(feed)),
            nominal_n: edge.forces_n(),
            edge,
            course,
            depth_um: 1e3 * job.tool_depth_mm(),
            delay_revs: if job.tools == Tools::FeedDivision { 0.5 } else { 1.0 },
            form_um: amplitudes_um.map(|amplitude| phasor(random.random()) * amplitude),
            tools: [tool; 2],
            wakes: Default::default(),
            hardness: SlowNoise::new(HARDNESS_HZ, slice_s),
            struck: None,
            gauge: Gauge::new(&part, step_s),
            turns: 0.0,
            turns_per_step: 0.0,
            angle: phasor(0.0),
            rotation: phasor(0.0),
            part,
        }
    }

    pub(super) fn part(&self) -> &Part {
        &self.part
    }

    /// The spindle's speed over the job's.
    pub(super) fn speed_at(&self, share: f64, since_entry_s: f64) -> f64 {
        self.part.truth.speed_at(share) * self.course.speed_at(since_entry_s)
    }

    /// The part as cut so far.
    pub(super) fn turned(&self) -> Turned {
        self.gauge.turned(self.struck.map(|(t_s, _)| t_s))
    }

    /// Brings up to date all that changes slowly.
    pub(super) fn follow(&mut self, motion: Motion, random: &mut Random) {
        let Part { job, truth, .. } = &self.part;
        let x_mm = self.part.x_mm(motion.share.clamp(0.0, 1.0));
        self.structure.move_tool(x_mm);
        let Course { slide, beat, .. } = self.course;
        if slide.is_some() || beat.is_some() {
            let [slide, beat] = [slide, beat].map(|it| it.map_or(0.0, |it| it.at(motion.t_s)));
            self.structure.tune(1.0 + slide, beat.exp());
        }
        self.turns = motion.turns;
        self.turns_per_step = motion.rpm / 60.0 * self.step_s;
        self.angle = phasor(motion.turns);
        self.rotation = phasor(self.turns_per_step);

        let speed =
            truth.speed_at(motion.share) * self.course.surface_speed_at(motion.since_entry_s);
        let hardness = 1.0 + HARDNESS_SCATTER * truth.scatter * self.hardness.step(random);
        let sharp = self.edge.by_speed(speed).map(|factor| factor * hardness);
        if truth.mishap.is_some_and(|mishap| motion.share >= mishap.at) {
            self.struck.get_or_insert((motion.t_s, motion.turns));
        }
        let two = job.tools != Tools::Single;
        let tailstock_um = truth.tailstock_offset_um * f64::from(job.shaft.has_tailstock());
        let towards_front_um =
            tailstock_um * x_mm / job.shaft.length_mm - truth.carriage_offset_um * f64::from(two);
        let stock = truth.stock_at(motion.share);
        let lead = truth.lead_revs * job.feed_mm_per_rev / self.part.length_mm();
        let mut all_in = true;
        for &side in job.tools.sides() {
            let tool = &mut self.tools[side as usize];
            let entry = if two && side != truth.first_tool { lead } else { 0.0 };
            let in_stock = (entry..1.0).contains(&motion.share) && stock > 0.0;
            tool.engaged.target = f64::from(in_stock);
            tool.stock.target = if in_stock { stock } else { tool.stock.value };
            tool.offset_um = if side == Side::Front { towards_front_um } else { -towards_front_um };
            all_in &= in_stock && tool.engaged.value >= 1.0;

            let (mut factor, mut wear_mm) = (1.0, truth.flank_wear_mm[side as usize]);
            tool.scatter = truth.scatter;
            if let (Some(mishap), Some(fracture), Some((at_s, at_turns))) =
                (truth.mishap, &self.course.fracture, self.struck)
            {
                let revs = motion.turns - at_turns;
                if mishap.side != side {
                    // Half a turn on, this tool meets what the broken one has left standing.
                    let left = fracture.gone(revs - 0.5).depth_lost.min(1.0);
                    tool.more_feed = left * f64::from(job.tools == Tools::FeedDivision);
                    let finishes = job.tools == Tools::DepthDivision && side == Side::Front;
                    tool.more_depth = left * f64::from(finishes);
                } else if motion.t_s - at_s < fracture.surge_s {
                    factor = fracture.surge;
                } else {
                    let gone = fracture.gone(revs);
                    tool.offset_um -= gone.depth_lost * self.depth_um;
                    wear_mm += gone.land_mm;
                    tool.scatter *= fracture.scatter(revs);
                }
            }
            tool.cutting = sharp.map(|sharp| sharp * factor);
            tool.rubbing_n =
                std::array::from_fn(|n| self.nominal_n[n] * sharp[n] * RUBBING_PER_MM[n] * wear_mm);
        }
        self.gauge.follow(motion, x_mm, all_in);
    }

    /// Moves on by one step.
    #[inline]
    pub(super) fn step(&mut self, random: &mut Random) {
        if self.tools.iter().any(|tool| tool.engaged.value > 0.0 || tool.engaged.target > 0.0) {
            self.remove_chips(random);
        }
        self.structure.step(&self.forces_n, RUMBLE_N * normal(random));
        self.turns += self.turns_per_step;
        self.angle *= self.rotation;
    }

    #[inline]
    fn remove_chips(&mut self, random: &mut Random) {
        let Part { job, truth, .. } = &self.part;
        let twice = self.angle * self.angle;
        let odd_um = (self.form_um[0] * self.angle).re + (self.form_um[2] * twice * self.angle).re;
        let even_um = (self.form_um[1] * twice).re;
        // However slow the spindle, the tools are clear of the part before it is stopped.
        let slew = (self.turns_per_step / truth.entry_revs).max(self.step_s / SLOWEST_ENTRY_S);
        let (advance, per_um) = (self.oscillation(), self.depth_um.recip());
        let (mut radii_um, mut waves) = ([f64::INFINITY; 2], [0.0; 2]);
        for &side in job.tools.sides() {
            let index = side as usize;
            let ahead = if job.tools == Tools::FeedDivision { 1 - index } else { index };
            let [met_um, met_advance] = self.wakes[ahead].meet(self.turns - self.delay_revs);
            let tool = &mut self.tools[index];
            let penetration_um = self.structure.penetration_um(side);
            let wave_um = penetration_um - tool.mean_penetration_um;
            tool.mean_penetration_um += wave_um * self.turns_per_step / MEAN_REVS;

            let form_um = even_um + if side == Side::Front { odd_um } else { -odd_um };
            let stock = tool.stock.step(slew) + tool.more_depth;
            let stock_um = stock * self.depth_um + form_um + tool.offset_um;
            let depth = (stock_um + penetration_um - self.edge.overlap * met_um) * per_um;
            let feed = 1.0 + tool.more_feed + advance - met_advance;
            let engaged = tool.engaged.step(slew);
            let by_depth = self.by_depth.of(depth);
            let by_feed = if feed == 1.0 { [1.0; 3] } else { self.by_feed.of(feed) };
            let level = engaged * (1.0 + tool.scatter * tool.chip_noise.step(random));
            // The edge and the flank rub fully as soon as the tool is a tenth of the way in.
            let touch = (10.0 * depth.min(feed)).clamp(0.0, 1.0);
            for n in 0..3 {
                let cutting_n =
                    tool.cutting[n] * (by_depth[n] * by_feed[n] + touch * by_depth[n + 3]);
                self.forces_n[index][n] = level * (cutting_n + touch * tool.rubbing_n[n]);
            }

            // Where the tool is out of the cut, the surface stays as it was.
            let missed_um = -depth.min(0.0) * self.depth_um;
            let left_um = engaged * (wave_um + missed_um.min(wave_um.abs()));
            self.wakes[index].leave(self.turns, [left_um, advance - feed.min(0.0)]);
            radii_um[index] = -(tool.offset_um + penetration_um + missed_um);
            waves[index] = (wave_um - met_um) * per_um;
        }
        self.gauge.step(self.turns, radii_um, self.structure.lift_um(), &self.forces_n);
        self.gauge.regenerate(waves);
    }

    /// How far vibration turning has the tools ahead of their steady feed, in feeds of one tool.
    #[inline]
    fn oscillation(&self) -> f64 {
        let Some(cycle) = self.part.job.vibration_turning else { return 0.0 };
        let phase = (self.turns * cycle.order()).fract();
        let going_in = cycle.asymmetry / (cycle.asymmetry + 1.0);
        let height = (phase / going_in).min((1.0 - phase) / (1.0 - going_in));
        self.part.truth.stroke * (height - 0.5) / self.delay_revs
    }
}
