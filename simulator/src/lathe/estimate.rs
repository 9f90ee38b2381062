//! Closed-form estimates, with which scenarios are laid out. No reading comes from them.

use std::f64::consts::TAU;

use lathewatch_config::{Holder, Machine, Tools};

use super::{
    Part,
    beam::{Beam, MODES},
    metal::Edge,
};

/// Places along the cut at which the worst case is sought.
const PLACES: usize = 32;

pub(super) fn holder_hz(holder: Holder) -> f64 {
    (1e3 * holder.stiffness_n_per_mm / holder.mass_kg).sqrt() / TAU
}

impl Part {
    pub(super) fn edge(&self) -> Edge {
        Edge::new(&self.job, self.truth.hardness)
    }

    /// The radial, tangential and axial force of one sharp tool on a rigid machine.
    pub(super) fn nominal_forces_n(&self) -> [f64; 3] {
        self.edge().forces_n()
    }

    /// An overload limit this many times the largest force of a sound cut.
    pub(super) fn overload_limit_n(&self, margin: f64) -> f64 {
        (margin * self.nominal_forces_n().into_iter().fold(0.0, f64::max)).round()
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Estimate {
    /// Of the shaft's first mode, or of a holder if that is lower.
    pub(super) lowest_hz: f64,
    /// The same, but whichever is higher.
    pub(super) highest_hz: f64,
    /// Of the mode that is nearest to chatter.
    pub(super) weakest_hz: f64,
    /// The most along the cut.
    pub(super) compliance_um_per_n: f64,
    /// The cutting stiffness times that compliance and the softer holder's.
    pub(super) give: f64,
    /// The carriage offset for each newton between two tools: the least and the most along the cut.
    pub(super) offset_um_per_n: [f64; 2],
    /// Regeneration over the damping that opposes it, at the worst place. Below 1 the cut is stable
    /// at every speed.
    pub(super) chatter_load: f64,
}

impl Estimate {
    pub(super) fn new(machine: &Machine, part: &Part) -> Self {
        let (job, beam) = (&part.job, Beam::new(machine, part));
        let edge = part.edge();
        let stiffness = edge.stiffness_n_per_um();
        let load = |cut_stiffness: f64, um_per_n: f64, damping: f64| {
            let gain = cut_stiffness * um_per_n;
            edge.overlap * gain / (2.0 * damping * (1.0 + gain).sqrt())
        };
        let holders = || job.tools.sides().iter().filter_map(|&side| job.tool.holder(side));
        let stations = || (0..=PLACES).map(|n| beam.at(part.x_mm(n as f64 / PLACES as f64)));
        let tools = if job.tools == Tools::Single { 1.0 } else { 2.0 };
        let damping = job.shaft.damping_ratio() * part.truth.damping;
        let worse = |a: (f64, f64), b: (f64, f64)| if b.0 > a.0 { b } else { a };
        let of_mode = |shape: f64| load(tools * stiffness, shape * shape, damping);
        let modes_hz = beam.frequencies_hz;
        let of_shaft = stations()
            .flat_map(|station| (0..MODES).map(move |n| (of_mode(station.shapes[n]), modes_hz[n])))
            .fold((0.0, modes_hz[0]), worse);
        let um_per_n = |holder: Holder| 1e3 / holder.stiffness_n_per_mm;
        let of_holders = holders()
            .map(|it| (load(stiffness, um_per_n(it), it.damping_ratio), holder_hz(it)))
            .fold((0.0, 0.0), worse);
        let compliances = || stations().map(|station| station.compliance_um_per_n);
        let (least, most) =
            (compliances().fold(f64::MAX, f64::min), compliances().fold(0.0, f64::max));
        let holders_hz = || holders().map(holder_hz);
        Self {
            lowest_hz: holders_hz().fold(beam.frequencies_hz[0], f64::min),
            highest_hz: holders_hz().fold(beam.frequencies_hz[0], f64::max),
            weakest_hz: worse(of_shaft, of_holders).1,
            compliance_um_per_n: most,
            give: stiffness * (most + holders().map(um_per_n).fold(0.0, f64::max)),
            offset_um_per_n: [least, most].map(|um_per_n| um_per_n + 0.5 / stiffness),
            // Modes that lie close together add up, so the worst of each kind are added.
            chatter_load: of_shaft.0 + of_holders.0,
        }
    }
}
