//! The bar as two masses on a beam: `M u'' + C u' + K u = F(t)`.
//!
//! A deflection is a complex number, whose parts are the two planes. The forces turn with the
//! spindle, and an oval blank makes them swell twice a revolution.

use std::f64::consts::TAU;

use nalgebra::Matrix2;
use realfft::num_complex::Complex;

use super::input::{Boring, OperatingPoint};
use crate::model::{Beam, solve::range};

/// One value for each cutter.
type PerCutter = [Complex<f64>; 2];

/// Central differences are stable from pi steps a period. This many also catch each crest.
pub(super) const STEPS_PER_PERIOD: f64 = 48.0;
/// A transient has fallen to a thousandth after this many time constants.
const SETTLING: f64 = 7.0;
const MOST_STEPS: f64 = 2e6;
/// The cutters move so little in this many steps that the stiffness is left as it is.
const STEPS_PER_UPDATE: usize = 256;

/// The bar with its cutters at one place, in newtons, micrometres and seconds.
#[derive(Clone, Copy, Debug)]
pub(super) struct Bar {
    pub(super) influence: Matrix2<f64>,
    stiffness: Matrix2<f64>,
    damping: Matrix2<f64>,
    mass: Matrix2<f64>,
    /// Natural, in radians a second. A lone cutter has the same one twice.
    pub(super) rates: [f64; 2],
}

/// The steady motion of one cutter.
#[derive(Clone, Copy, Debug)]
pub(super) struct SteadyMotion {
    /// The radius of its whirl.
    pub(super) whirl_um: f64,
    /// Negative where the cutter is pushed away from the wall, which leaves the hole small.
    pub(super) diameter_error_um: f64,
    /// The largest less the smallest radius.
    pub(super) round_error_um: f64,
}

/// The start of the cut, from rest.
#[derive(Clone, Copy, Debug)]
pub(super) struct EntryTransient {
    pub(super) peak_um: [f64; 2],
    /// Over the first revolution.
    pub(super) round_error_um: [f64; 2],
    /// The deflection when the transient has gone.
    pub(super) settled_um: [f64; 2],
}

impl Bar {
    pub(super) fn new(beam: &Beam, boring: &Boring, depth_mm: f64) -> Self {
        let first = boring.position_mm + depth_mm;
        let d11 = beam.influence_um_per_n(first, first);
        // A lone cutter is given an unloaded twin that it does not touch.
        let (d12, d22) = boring.spacing_mm.map_or((0.0, d11), |spacing| {
            let second = first + spacing;
            (beam.influence_um_per_n(first, second), beam.influence_um_per_n(second, second))
        });
        let influence = Matrix2::new(d11, d12, d12, d22);
        let stiffness = Matrix2::new(d22, -d12, -d12, d11) / (d11 * d22 - d12 * d12);
        let [m1, m2] = boring.masses_kg().map(|kg| kg * 1e-6);
        let mass = Matrix2::new(m1, 0.0, 0.0, m2);

        // The eigenvalues of D M are the inverse squares of the natural rates.
        let middle = (d11 * m1 + d22 * m2) / 2.0;
        let half_gap = ((d11 * m1 - d22 * m2) / 2.0).hypot(d12 * (m1 * m2).sqrt());
        let rates = [middle + half_gap, middle - half_gap].map(|value| value.sqrt().recip());
        // Rayleigh's damping, which gives both modes the same ratio.
        let scale = 2.0 * boring.damping_ratio / (rates[0] + rates[1]);
        let damping = (mass * (rates[0] * rates[1]) + stiffness) * scale;
        Self { influence, stiffness, damping, mass, rates }
    }

    /// The response to forces that turn at `rate`.
    fn respond(&self, rate: f64, forces: PerCutter) -> PerCutter {
        let term = |at: (usize, usize)| {
            Complex::new(self.stiffness[at] - rate * rate * self.mass[at], rate * self.damping[at])
        };
        let (a, b, d) = (term((0, 0)), term((0, 1)), term((1, 1)));
        let determinant = a * d - b * b;
        [
            (d * forces[0] - b * forces[1]) / determinant,
            (a * forces[1] - b * forces[0]) / determinant,
        ]
    }

    /// A force that turns once and swells twice a revolution is three that turn at 1, 3 and -1
    /// times the spindle's rate.
    pub(super) fn steady(&self, load: &Load) -> [SteadyMotion; 2] {
        let order = |order: f64, share: f64| {
            let turned = |n: usize| Complex::cis(order * load.angles[n]);
            let forces = [0, 1].map(|n| turned(n) * share * load.forces_n[n]);
            let response = self.respond(order * load.rate, forces);
            // As the cutter itself sees it.
            [0, 1].map(|n| response[n] / turned(n))
        };
        let (mean, ahead) = (order(1.0, 1.0), order(3.0, load.ripple / 2.0));
        let behind = order(-1.0, load.ripple / 2.0);
        [0, 1].map(|n| SteadyMotion {
            whirl_um: mean[n].norm(),
            diameter_error_um: -2.0 * mean[n].re,
            round_error_um: 2.0 * (ahead[n] + behind[n].conj()).norm(),
        })
    }
}

/// The cutting forces.
#[derive(Clone, Copy, Debug)]
pub(super) struct Load {
    forces_n: [f64; 2],
    angles: [f64; 2],
    /// The spindle's, in radians a second.
    rate: f64,
    ripple: f64,
}

impl Load {
    pub(super) fn new(boring: &Boring, regime: OperatingPoint) -> Self {
        let scale = (regime.feed_mm_per_rev / boring.feed_mm_per_rev).powf(boring.feed_exponent);
        let second = if boring.spacing_mm.is_some() { boring.force_n[1] } else { 0.0 };
        Self {
            forces_n: [boring.force_n[0] * scale, second * scale],
            angles: [0.0, regime.angle_deg.to_radians()],
            rate: TAU * regime.rpm / 60.0,
            ripple: boring.ripple_percent / 100.0,
        }
    }
}

/// Steps the bar from rest by central differences, with the stiffness following the cutters, until
/// the transient has gone. From there on the feed is so slow that the motion is the steady one.
pub(super) fn start(beam: &Beam, boring: &Boring, steps_per_period: f64) -> EntryTransient {
    let load = Load::new(boring, boring.regime());
    let depth_at =
        |t_s: f64| (boring.feed_mm_per_rev * boring.rpm / 60.0 * t_s).min(boring.length_mm);
    let mut bar = Bar::new(beam, boring, 0.0);
    let duration_s = SETTLING / (boring.damping_ratio * bar.rates[0]);
    let reached = Bar::new(beam, boring, depth_at(duration_s));
    let step_s = TAU / bar.rates[1].max(reached.rates[1]).max(3.0 * load.rate) / steps_per_period;

    let (mut before, mut now) = ([Complex::ZERO; 2], [Complex::ZERO; 2]);
    let (mut peak_um, mut radial_um) = ([0.0_f64; 2], [[0.0_f64; 2]; 2]);
    let mut scheme = StepWeights::new(&bar, step_s);
    for step in 0..(duration_s / step_s).min(MOST_STEPS) as usize {
        let t_s = step as f64 * step_s;
        if step % STEPS_PER_UPDATE == 0 {
            bar = Bar::new(beam, boring, depth_at(t_s));
            scheme = StepWeights::new(&bar, step_s);
        }
        let facing = load.angles.map(|angle| Complex::cis(load.rate * t_s + angle));
        // From rest, the first step is half as long as the formula would make it.
        let share = if step == 0 { 0.5 } else { 1.0 };
        let swell = |n: usize| share * (1.0 + load.ripple * (facing[n] * facing[n]).re);
        let forces = [0, 1].map(|n| facing[n] * load.forces_n[n] * swell(n));
        for n in 0..2 {
            peak_um[n] = peak_um[n].max(now[n].norm());
            if load.rate * t_s <= TAU {
                let radial = (now[n] * facing[n].conj()).re;
                radial_um[n] = [radial_um[n][0].min(radial), radial_um[n][1].max(radial)];
            }
        }
        (before, now) = (now, scheme.next(forces, now, before));
    }
    EntryTransient {
        peak_um,
        round_error_um: radial_um.map(range),
        settled_um: now.map(|at| at.norm()),
    }
}

/// The weights of the force and of the last two deflections in the next.
struct StepWeights([Matrix2<f64>; 3]);

impl StepWeights {
    fn new(bar: &Bar, step_s: f64) -> Self {
        let (inertia, drag) = (bar.mass / step_s.powi(2), bar.damping / (2.0 * step_s));
        let inverse = (inertia + drag).try_inverse().unwrap_or_default();
        Self([inverse, inverse * (2.0 * inertia - bar.stiffness), inverse * (drag - inertia)])
    }

    fn next(&self, forces: PerCutter, now: PerCutter, before: PerCutter) -> PerCutter {
        let terms = || self.0.iter().zip([forces, now, before]);
        [0, 1].map(|n| {
            terms().map(|(weights, it)| it[0] * weights[(n, 0)] + it[1] * weights[(n, 1)]).sum()
        })
    }
}
