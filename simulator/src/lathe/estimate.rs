//! Closed-form estimates, with which scenarios are laid out. No reading comes from them.

use lathewatch_config::{Component, Machine, Tools};

use super::{
    Part,
    beam::{Beam, MODES},
};

/// Places along the cut at which the worst case is sought.
const PLACES: usize = 32;

impl Part {
    /// The radial, tangential and axial force of one sharp tool on a rigid machine.
    pub(super) fn nominal_forces_n(&self) -> [f64; 3] {
        let (job, laws) = (&self.job, self.job.force_laws());
        let (depth_mm, feed) = (job.tool_depth_mm(), job.tool_feed_mm_per_rev());
        let mut forces_n =
            Component::ALL.map(|each| laws[each].force_n(depth_mm, feed, job.speed_m_per_min()));
        if let Some(measured_n_per_mm) = job.tool.cutting_stiffness_n_per_mm {
            forces_n[0] = measured_n_per_mm * depth_mm / laws.radial.depth_exponent;
        }
        forces_n.map(|force_n| force_n * self.truth.hardness)
    }

    /// An overload limit this many times the largest force of a sound cut.
    pub(super) fn overload_limit_n(&self, margin: f64) -> f64 {
        (margin * self.nominal_forces_n().into_iter().fold(0.0, f64::max)).round()
    }

    /// The slope of one tool's radial force with depth.
    pub(super) fn cutting_stiffness_n_per_um(&self) -> f64 {
        let exponent = self.job.force_laws().radial.depth_exponent;
        exponent * self.nominal_forces_n()[0] / (1e3 * self.job.tool_depth_mm())
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Estimate {
    /// Of the shaft's first mode, or of a holder if that is lower.
    pub(super) lowest_hz: f64,
    /// The same, but whichever is higher.
    pub(super) highest_hz: f64,
    /// The most along the cut.
    pub(super) compliance_um_per_n: f64,
    /// The carriage offset for each newton between two tools: the least and the most along the cut.
    pub(super) offset_um_per_n: [f64; 2],
    /// Regeneration over the damping that opposes it, at the worst place. Below 1 the cut is stable
    /// at every speed.
    pub(super) chatter_load: f64,
}

impl Estimate {
    pub(super) fn new(machine: &Machine, part: &Part) -> Self {
        let (job, beam) = (&part.job, Beam::new(machine, part));
        let stiffness = part.cutting_stiffness_n_per_um();
        let load = |cut_stiffness: f64, um_per_n: f64, damping: f64| {
            let gain = cut_stiffness * um_per_n;
            job.overlap() * gain / (2.0 * damping * (1.0 + gain).sqrt())
        };
        let holders = || job.tools.sides().iter().filter_map(|&side| job.tool.holder(side));
        let stations = || (0..=PLACES).map(|n| beam.at(part.x_mm(n as f64 / PLACES as f64)));
        let tools = if job.tools == Tools::Single { 1.0 } else { 2.0 };
        let damping = job.shaft.damping_ratio() * part.truth.damping;
        let of_shaft = stations().flat_map(|station| {
            (0..MODES).map(move |n| load(tools * stiffness, station.shapes[n].powi(2), damping))
        });
        let of_holders = holders()
            .map(|holder| load(stiffness, 1e3 / holder.stiffness_n_per_mm, holder.damping_ratio));
        let compliances = || stations().map(|station| station.compliance_um_per_n);
        let (least, most) =
            (compliances().fold(f64::MAX, f64::min), compliances().fold(0.0, f64::max));
        let holders_hz = || holders().map(|holder| holder.natural_frequency_hz());
        Self {
            lowest_hz: holders_hz().fold(beam.frequencies_hz[0], f64::min),
            highest_hz: holders_hz().fold(beam.frequencies_hz[0], f64::max),
            compliance_um_per_n: most,
            offset_um_per_n: [least, most].map(|um_per_n| um_per_n + 0.5 / stiffness),
            // Modes that lie close together add up, so the worst of each kind are added.
            chatter_load: of_shaft.fold(0.0, f64::max) + of_holders.fold(0.0, f64::max),
        }
    }
}
