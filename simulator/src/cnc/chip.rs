//! One tool in one cut: the chip, its forces, and the mode that they drive.

use std::f64::consts::{PI, TAU};

use lathewatch_config::Material;
use rand::{Rng, SeedableRng};

use super::{
    frame::CutStep,
    program::{CncOperation, EDGE_M_PER_MIN, OperationKind, ToolMode},
};
use crate::lathe::{
    metal::{Edge, RUBBING_PER_MM},
    stepping::{Curves, Oscillator, Random, SlowNoise, Wake, normal},
};

/// The edge's own forces are whole from this thickness of the chip on.
const CONTACT_MM: f64 = 0.01;
/// Chip forming scatters the force up to this frequency, and each component apart by this share.
const SCATTER_HZ: f64 = 1500.0;
const OWN_SCATTER: f64 = 0.5;
/// The chip's thickness is chattering when it swings by this share, rms.
const CHATTER_SWING: f64 = 0.25;

/// What holds for a few steps.
#[derive(Clone, Copy, Debug)]
pub(super) struct Engagement {
    /// How far the tool is past the start of the metal, and how far it goes in these steps.
    pub(super) along_mm: f64,
    pub(super) advance_mm: f64,
    pub(super) turns: f64,
    pub(super) rpm: f64,
    pub(super) diameter_mm: f64,
    /// The chip's width over the program's. At zero the tool cuts air.
    pub(super) width: f64,
    pub(super) hardness: f64,
    pub(super) flank_mm: f64,
}

#[derive(Debug)]
pub(super) struct Chip {
    operation: CncOperation,
    edge: Edge,
    by_thickness: Curves<3>,
    mode: ToolMode,
    oscillator: Oscillator,
    /// The deflection a step ago.
    last_mm: f64,
    /// Where each turn left the surface, along the feed, and how far the tool was pushed back.
    wake: Wake,
    random: Random,
    noise: SlowNoise,
    /// Shares of the force, and of the width once a turn.
    scatter: f64,
    runout: f64,
    step_s: f64,
    /// The smoothed square of the motion that does not repeat from turn to turn.
    swing_mm2: f64,
    pub(super) chatter_s: f64,
}

impl Chip {
    pub(super) fn new(
        (operation, material): (CncOperation, Material),
        mode: ToolMode,
        (scatter, runout): (f64, f64),
        step_s: f64,
        seed: u64,
    ) -> Self {
        let edge = operation.edge(material);
        let mut oscillator = Oscillator::default();
        oscillator.tune(mode.hz, mode.damping_ratio, step_s);
        let mut random = Random::seed_from_u64(seed);
        Self {
            operation,
            by_thickness: Curves::new(|thickness| edge.by_feed(thickness)),
            edge,
            mode,
            oscillator,
            last_mm: 0.0,
            wake: Wake::default(),
            noise: SlowNoise::new(SCATTER_HZ, step_s),
            scatter,
            runout: runout * random.random_range(0.5..1.0),
            random,
            step_s,
            swing_mm2: 0.0,
            chatter_s: 0.0,
        }
    }

    /// Cuts for `slice_s`, and gives the mean tangential force. With a single step the tool is rigid.
    pub(super) fn cut(&mut self, now: &Engagement, slice_s: f64, steps: &mut [CutStep]) -> f64 {
        let (count, is_rigid) = (steps.len() as f64, steps.len() == 1);
        let (chip_n, edge_n) = self.forces_n(now);
        let (kind, chip_mm) = (self.operation.kind, self.operation.chip_mm);
        let turns_per_step = now.rpm / 60.0 * slice_s / count;
        let (mut tangential_n, mut swing_mm2) = (0.0, 0.0);
        for (index, step) in steps.iter_mut().enumerate() {
            let turns = now.turns + index as f64 * turns_per_step;
            let along_mm = now.along_mm + now.advance_mm * index as f64 / count;
            let back_mm = self.oscillator.position;
            let thickness_mm = if kind == OperationKind::Threading {
                // Each turn meets new metal, and the tooth is in after half a pitch.
                chip_mm * (2.0 * along_mm / self.operation.feed_mm_per_rev).min(1.0) - back_mm
            } else if turns_per_step > 0.0 {
                let [surface_mm, was_back_mm] = self.wake.meet(turns - 1.0);
                self.wake.leave(turns, [surface_mm.max(along_mm - back_mm), back_mm]);
                swing_mm2 += (back_mm - was_back_mm) * (back_mm - was_back_mm);
                along_mm - back_mm - surface_mm
            } else {
                0.0
            };
            let mut forces_n = [0.0; 3];
            if thickness_mm > 0.0 && now.width > 0.0 {
                let shear = self.by_thickness.of(thickness_mm / chip_mm);
                let contact = (thickness_mm / CONTACT_MM).min(1.0);
                let common = self.noise.step(&mut self.random);
                for n in 0..3 {
                    let noise = common + OWN_SCATTER * normal(&mut self.random);
                    forces_n[n] =
                        (chip_n[n] * shear[n] + edge_n[n] * contact) * (1.0 + self.scatter * noise);
                }
            }
            let [passive_n, cutting_n, feed_n] = forces_n;
            tangential_n += cutting_n;
            if !is_rigid {
                // The epsilon keeps a ring that dies away from becoming subnormal, and slow.
                self.oscillator.step(feed_n / self.mode.stiffness_n_per_mm + f64::EPSILON);
            }
            let bend_mm = self.oscillator.position - 2.0 * back_mm + self.last_mm;
            self.last_mm = back_mm;
            step.acceleration = 1e-3 * bend_mm / (self.step_s * self.step_s);
            step.forces_n = match kind {
                OperationKind::Roughing | OperationKind::Finishing => forces_n,
                OperationKind::Facing => [feed_n, cutting_n, passive_n],
                // The two corners of a blade, or flanks of a tooth, nearly balance.
                _ => [feed_n, cutting_n, 0.1 * passive_n],
            };
        }
        self.swing_mm2 += (swing_mm2 / count - self.swing_mm2) * 20.0 * slice_s + f64::EPSILON;
        if self.swing_mm2.sqrt() > CHATTER_SWING * chip_mm {
            self.chatter_s += slice_s;
        }
        tangential_n / count
    }

    /// The forces that go with the chip's thickness, and those on the edge and its worn flank.
    fn forces_n(&self, now: &Engagement) -> ([f64; 3], [f64; 3]) {
        if now.width <= 0.0 {
            return ([0.0; 3], [0.0; 3]);
        }
        let parts = self.edge.by_depth(now.width * (1.0 + self.runout * (TAU * now.turns).cos()));
        let m_per_min = 1e-3 * PI * now.diameter_mm * now.rpm;
        let scale = self.edge.by_speed(m_per_min / EDGE_M_PER_MIN).map(|it| it * now.hardness);
        let rubbing = |n: usize| RUBBING_PER_MM[n] * now.flank_mm * (parts[n] + parts[n + 3]);
        (
            [0, 1, 2].map(|n| scale[n] * parts[n]),
            [0, 1, 2].map(|n| scale[n] * (parts[n + 3] + rubbing(n))),
        )
    }
}
