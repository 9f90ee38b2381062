//! Shafts, tools and cuts.

use std::{
    f64::consts::{PI, TAU},
    ops::Range,
};

use lathewatch_config::{Holder, Job, Material, Mounting, Shaft, Tools, VibrationTurning};

use super::dice::Draw;
use crate::lathe::{Part, Truth, estimate::Estimate};

/// A healthy cut uses at most this share of any limit, and of the load at which it could chatter.
pub(crate) const HEALTHY: f64 = 0.6;
/// A mode must be this many times faster than what forces it, to be clear of resonance (2 is the
/// published edge) even after a speed ramp.
const CLEAR: f64 = 2.6;
/// The mode that is nearest to chatter lies in this range.
const MODES_HZ: Range<f64> = 40.0..4000.0;
/// It is sought within this factor of a drawn frequency, among so many jobs, before another
/// frequency is drawn.
const NEAR: f64 = 1.25;
const CANDIDATES: usize = 2000;
const BEAMS: usize = 100;
/// Up to here, a mode costs the lathe no more steps than any other.
const CHEAP_HZ: f64 = 620.0;
/// In steel and aluminium alike.
const SOUND_MM_PER_S: f64 = 5.1e6;

/// What a drawn job must be like.
#[derive(Clone, Debug)]
pub(crate) struct JobDemands<'a> {
    pub(crate) tools: &'a [Tools],
    pub(crate) cutting_s: Range<f64>,
    pub(crate) chatter_load: Range<f64>,
    pub(crate) damping_ratio: Range<f64>,
    /// The cut covers nearly all of a shaft that has a tailstock.
    pub(crate) end_to_end: bool,
    /// Three times the spindle's rate is close to the lowest mode.
    pub(crate) resonant: bool,
    /// Otherwise, the highest order of the spindle that the lowest mode must be clear of.
    pub(crate) forcing_order: f64,
    /// Fast modes, which are slow to play, come a third as often.
    pub(crate) thrifty: bool,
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
            thrifty: false,
        }
    }
}

impl JobDemands<'_> {
    /// For vibration turning, whose strokes come up to three times a revolution.
    pub(crate) fn vibrating(self) -> Self {
        Self { tools: &[Tools::Single], chatter_load: 0.1..0.4, forcing_order: 3.0, ..self }
    }
}

impl Draw {
    /// A healthy part of a job that is as wanted.
    pub(crate) fn part(&mut self, wanted: &JobDemands<'_>) -> (Part, Estimate) {
        // The tools and the mode are drawn first, or the jobs that are easiest to find would crowd
        // out the rest.
        let tools = self.one_of(wanted.tools);
        loop {
            let mode_hz = self.across(MODES_HZ);
            if wanted.thrifty && mode_hz > CHEAP_HZ && self.chance(2.0 / 3.0) {
                continue;
            }
            if let Some((mut part, estimate)) = self.part_near(mode_hz, tools, wanted) {
                self.vary(&mut part, &estimate);
                return (part, estimate);
            }
        }
    }

    fn part_near(
        &mut self,
        mode_hz: f64,
        tools: Tools,
        wanted: &JobDemands<'_>,
    ) -> Option<(Part, Estimate)> {
        let machine = self.machine.clone();
        let suits_speed = |lowest_hz: f64, part: &Part| {
            let spindle_hz = part.job.spindle_rpm / 60.0;
            if wanted.resonant {
                (0.85..1.2).contains(&(lowest_hz / (3.0 * spindle_hz)))
            } else {
                lowest_hz > CLEAR * wanted.forcing_order * spindle_hz
            }
        };
        (0..CANDIDATES)
            .filter_map(|_| self.candidate(mode_hz, tools, wanted))
            .filter(|part| suits_speed(mode_hz, part))
            .take(BEAMS)
            .map(|part| (Estimate::new(&machine, &part), part))
            .find(|(estimate, part)| {
                suits_speed(estimate.lowest_hz, part)
                    && (mode_hz / NEAR..mode_hz * NEAR).contains(&estimate.weakest_hz)
                    && MODES_HZ.contains(&estimate.weakest_hz)
                    && estimate.highest_hz < (mode_hz * NEAR).clamp(CHEAP_HZ, MODES_HZ.end)
                    && wanted.chatter_load.contains(&estimate.chatter_load)
                    && estimate.give < 0.4
            })
            .map(|(estimate, part)| (part, estimate))
    }

    /// A job whose shaft, or whose holder or boring bar, has a mode near this frequency.
    fn candidate(&mut self, mode_hz: f64, tools: Tools, wanted: &JobDemands<'_>) -> Option<Part> {
        // With each mounting, its range of length over diameter and its first eigenvalue.
        let (mounting, (stoutest, slenderest), eigenvalue) = self.one_of(&[
            (Mounting::Centres, (8.0, 30.0), 9.87),
            (Mounting::Centres, (8.0, 30.0), 9.87),
            (Mounting::ChuckAndCentre, (10.0, 34.0), 15.42),
            (Mounting::Chuck, (3.5, 9.0), 3.52),
        ]);
        let diameter_mm = self.across(12.0..90.0).round();
        let in_holder = mode_hz > 100.0 && self.chance(if mode_hz > CHEAP_HZ { 0.4 } else { 0.1 });
        let length_mm = if in_holder {
            diameter_mm * self.within(stoutest..stoutest.midpoint(slenderest))
        } else {
            (eigenvalue * SOUND_MM_PER_S * diameter_mm / (4.0 * TAU * mode_hz)).sqrt()
        };
        let length_mm = length_mm.round();
        if !(stoutest..slenderest).contains(&(length_mm / diameter_mm)) {
            return None;
        }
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
        if in_holder || self.chance(0.15) {
            let [front, rear] =
                [(); 2].map(|()| if in_holder { self.bar(mode_hz) } else { self.holder() });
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

    /// An overhung holder or a boring bar.
    fn bar(&mut self, near_hz: f64) -> Holder {
        let stiffness_n_per_mm = self.across(700.0..20e3);
        Holder {
            mass_kg: 1e3 * stiffness_n_per_mm / (TAU * near_hz * self.within(0.9..1.1)).powi(2),
            stiffness_n_per_mm,
            damping_ratio: self.within(0.015..0.05),
        }
    }

    /// Draws what differs from one healthy part to the next.
    pub(crate) fn vary(&mut self, part: &mut Part, estimate: &Estimate) {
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

    pub(crate) fn cycle(&mut self) -> VibrationTurning {
        VibrationTurning {
            cycles: self.one_of(&[1, 1, 2]),
            asymmetry: self.one_of(&[0.2, 0.5, 1.0]),
        }
    }
}
