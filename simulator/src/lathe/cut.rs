//! The tools in the cut: chip, force, and the wake that the next turn meets.
//!
//! Each tool's depth is the stock, plus the blank's form, plus its own penetration `p(t)`, less
//! `overlap` times the waviness of the surface in front of it. That surface was left one turn ago
//! by the same tool, or in feed division half a turn ago by the other. Nothing here knows of
//! chatter: it grows out of that delay, until the tool leaves the cut.

use lathewatch_config::{Component, Components, ForceLaw, Side, Tools};
use nalgebra::Complex;
use rand::Rng;

use super::{
    MishapKind, Part,
    beam::Beam,
    motion::Motion,
    stepping::{ForceRatios, Random, SlowNoise, Wake, normal, phasor},
    structure::Structure,
    surface::{Gauge, Turned},
};

/// What each millimetre of flank wear adds to the radial, tangential and axial force, as a share of
/// a new tool's. Rounded from Canal and Borille's series on H13 (doi:10.34740/kaggle/ds/2205074).
const RUBBING_PER_MM: [f64; 3] = [7.5, 1.75, 6.0];
/// Chip forming shakes the force up to about here.
const CHIP_NOISE_HZ: f64 = 1500.0;
/// Hardness changes along the bar as well, slowly, and by this share of the chip's scatter.
const HARDNESS_HZ: f64 = 0.3;
const HARDNESS_SCATTER: f64 = 0.5;
/// Bearings and gears keep the modes just alive between cuts.
const RUMBLE_N: f64 = 0.05;
/// Only waviness regenerates. The mean that it is taken from follows over this many turns.
const MEAN_REVS: f64 = 4.0;
/// The force doubles for this long as an edge gives way.
const FRACTURE_S: f64 = 0.004;
const SLOWEST_ENTRY_S: f64 = 0.3;

#[derive(Debug)]
pub(super) struct Cut {
    pub(super) structure: Structure,
    /// Radial, tangential and axial, of the front and the rear tool.
    pub(super) forces_n: [[f64; 3]; 2],
    part: Part,
    step_s: f64,
    laws: Components<ForceLaw>,
    by_depth: ForceRatios,
    by_feed: ForceRatios,
    /// Of a sharp tool at the job's depth, feed and speed.
    nominal_n: [f64; 3],
    depth_um: f64,
    overlap: f64,
    delay_revs: f64,
    /// The blank's first three harmonics, as the front tool meets them.
    form_um: [Complex<f64>; 3],
    tools: [ToolState; 2],
    wakes: [Wake; 2],
    hardness: SlowNoise,
    mishap_s: Option<f64>,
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
    cutting_n: [f64; 3],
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
        part: Part,
        beam: Beam,
        (step_s, slice_s): (f64, f64),
        random: &mut Random,
    ) -> Self {
        let (job, truth) = (&part.job, &part.truth);
        let laws = job.force_laws();
        let amplitudes_um = [truth.runout_um, truth.ovality_um / 4.0, truth.lobing_um];
        let tool = ToolState {
            engaged: Slew { value: 0.0, target: 0.0 },
            stock: Slew { value: 1.0, target: 1.0 },
            offset_um: 0.0,
            cutting_n: [0.0; 3],
            rubbing_n: [0.0; 3],
            mean_penetration_um: 0.0,
            chip_noise: SlowNoise::new(CHIP_NOISE_HZ, step_s),
        };
        Self {
            structure: Structure::new(beam, &part, step_s),
            forces_n: [[0.0; 3]; 2],
            step_s,
            by_depth: ForceRatios::new(&laws, |law| law.depth_exponent),
            by_feed: ForceRatios::new(&laws, |law| law.feed_exponent),
            laws,
            nominal_n: part.nominal_forces_n(),
            depth_um: 1e3 * job.tool_depth_mm(),
            overlap: job.overlap(),
            delay_revs: if job.tools == Tools::FeedDivision { 0.5 } else { 1.0 },
            form_um: amplitudes_um.map(|amplitude| phasor(random.random()) * amplitude),
            tools: [tool; 2],
            wakes: Default::default(),
            hardness: SlowNoise::new(HARDNESS_HZ, slice_s),
            mishap_s: None,
            gauge: Gauge::new(&part),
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

    /// The part as cut so far.
    pub(super) fn turned(&self) -> Turned {
        self.gauge.turned(self.mishap_s)
    }

    /// Brings up to date all that changes slowly.
    pub(super) fn follow(&mut self, motion: Motion, random: &mut Random) {
        let Part { job, truth, .. } = &self.part;
        let x_mm = self.part.x_mm(motion.share.clamp(0.0, 1.0));
        self.structure.move_tool(x_mm);
        self.turns = motion.turns;
        self.turns_per_step = motion.rpm / 60.0 * self.step_s;
        self.angle = phasor(motion.turns);
        self.rotation = phasor(self.turns_per_step);

        let speed = truth.speed_at(motion.share);
        let hardness = 1.0 + HARDNESS_SCATTER * truth.scatter * self.hardness.step(random);
        let sharp_n = Component::ALL.map(|component| {
            let by_speed =
                truth.ramp.map_or(1.0, |_| speed.powf(self.laws[component].speed_exponent));
            self.nominal_n[component as usize] * hardness * by_speed
        });
        if truth.mishap.is_some_and(|mishap| motion.share >= mishap.at) {
            self.mishap_s.get_or_insert(motion.t_s);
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
            if let Some((mishap, at_s)) = truth.mishap.zip(self.mishap_s)
                && mishap.side == side
            {
                let (surge, surge_s) = match mishap.kind {
                    MishapKind::HardSpot { factor, duration_s } => (factor, duration_s),
                    MishapKind::Break { .. } | MishapKind::Chip { .. } => (2.0, FRACTURE_S),
                };
                match mishap.kind {
                    _ if motion.t_s - at_s < surge_s => factor = surge,
                    MishapKind::Break { depth_lost } => {
                        tool.offset_um -= depth_lost * self.depth_um;
                    }
                    MishapKind::Chip { flank_wear_mm } => wear_mm += flank_wear_mm,
                    MishapKind::HardSpot { .. } => {}
                }
            }
            tool.cutting_n = sharp_n.map(|force_n| force_n * factor);
            tool.rubbing_n = std::array::from_fn(|n| sharp_n[n] * RUBBING_PER_MM[n] * wear_mm);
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
        let advance = self.oscillation();
        let (mut radii_um, mut waves_um) = ([f64::INFINITY; 2], [0.0; 2]);
        for &side in job.tools.sides() {
            let index = side as usize;
            let ahead = if job.tools == Tools::FeedDivision { 1 - index } else { index };
            let [met_um, met_advance] = self.wakes[ahead].meet(self.turns - self.delay_revs);
            let tool = &mut self.tools[index];
            let penetration_um = self.structure.penetration_um(side);
            let wave_um = penetration_um - tool.mean_penetration_um;
            tool.mean_penetration_um += wave_um * self.turns_per_step / MEAN_REVS;

            let form_um = even_um + if side == Side::Front { odd_um } else { -odd_um };
            let stock_um = tool.stock.step(slew) * self.depth_um + form_um + tool.offset_um;
            let depth = (stock_um + penetration_um - self.overlap * met_um) / self.depth_um;
            let feed = 1.0 + advance - met_advance;
            let engaged = tool.engaged.step(slew);
            let (by_depth, by_feed) = (self.by_depth.of(depth), self.by_feed.of(feed));
            let level = engaged * (1.0 + truth.scatter * tool.chip_noise.step(random));
            // The flank rubs fully as soon as the edge is a tenth of the way in.
            let touch = (10.0 * depth.min(feed)).clamp(0.0, 1.0);
            for n in 0..3 {
                let cutting_n = tool.cutting_n[n] * by_depth[n] * by_feed[n];
                self.forces_n[index][n] = level * (cutting_n + touch * tool.rubbing_n[n]);
            }

            // Where the tool is out of the cut, the surface stays as it was.
            let missed_um = -depth.min(0.0) * self.depth_um;
            let left_um = engaged * (wave_um + missed_um.min(wave_um.abs()));
            self.wakes[index].leave(self.turns, [left_um, advance - feed.min(0.0)]);
            radii_um[index] = -(tool.offset_um + penetration_um + missed_um);
            waves_um[index] = (wave_um - met_um) / self.depth_um;
        }
        self.gauge.step(self.turns, radii_um, self.structure.lift_um(), &self.forces_n);
        self.gauge.regenerate(waves_um[0].abs().max(waves_um[1].abs()));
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
