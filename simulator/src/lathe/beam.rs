//! The shaft's modes, by finite elements: cubic beams with consistent masses.
//!
//! The models under test use flexibility, so an error in one method shows up against the other.

use std::f64::consts::{PI, TAU};

use lathewatch_config::Machine;
use nalgebra::{Cholesky, DMatrix, Matrix4, Vector4};

use super::{Part, metal::Metal};

const ELEMENTS: usize = 24;
/// A deflection and a slope at each node.
const UNKNOWNS: usize = 2 * (ELEMENTS + 1);
/// The shapes are tabulated over this many stretches, and are straight within each.
const SEGMENTS: usize = 96;
/// The modes that move. All higher ones follow the force at once.
pub(super) const MODES: usize = 3;
/// A rigid support is a spring this many times stiffer than the element that it holds...
const RIGID: f64 = 1e5;
/// ...and a pin resists tilting with this share of the element's stiffness.
const PIN: f64 = 1e-7;

#[derive(Clone, Debug)]
pub(super) struct Beam {
    length_mm: f64,
    pub(super) frequencies_hz: [f64; MODES],
    stations: Vec<Station>,
}

/// How the shaft gives way at one place.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Station {
    pub(super) compliance_um_per_n: f64,
    /// Scaled so that the square of each is that mode's share of the compliance.
    pub(super) shapes: [f64; MODES],
}

impl Beam {
    pub(super) fn new(machine: &Machine, part: &Part) -> Self {
        let shaft = &part.job.shaft;
        let (stiffness, mass) = assemble(machine, part);
        // With K = L L', the eigenvalues of L^-1 M L'^-1 are 1 / (angular frequency squared), and
        // the lowest modes come out most exactly. Only rounding could make a pivot negative.
        let root = Cholesky::new_with_substitute(stiffness, 1.0).expect("1 is positive").unpack();
        let mut inverse = DMatrix::identity(UNKNOWNS, UNKNOWNS);
        root.solve_lower_triangular_mut(&mut inverse);
        let eigen = (&inverse * mass * inverse.transpose()).symmetric_eigen();
        let mut order: Vec<usize> = (0..UNKNOWNS).collect();
        order.sort_by(|&a, &b| eigen.eigenvalues[b].total_cmp(&eigen.eigenvalues[a]));
        let frequencies_hz: [f64; MODES] =
            std::array::from_fn(|n| eigen.eigenvalues[order[n]].max(1e-18).sqrt().recip() / TAU);
        let tapped = shaft.natural_frequency_hz.map_or(1.0, |hz| hz / frequencies_hz[0]);
        let station = |i: usize| {
            let (first, weights) = hermite(i as f64 / SEGMENTS as f64);
            let root_um = inverse.fixed_columns::<4>(first) * weights * 1e3_f64.sqrt();
            Station {
                compliance_um_per_n: root_um.norm_squared(),
                shapes: std::array::from_fn(|n| eigen.eigenvectors.column(order[n]).dot(&root_um)),
            }
        };
        Self {
            length_mm: shaft.length_mm,
            frequencies_hz: frequencies_hz.map(|hz| hz * tapped),
            stations: (0..=SEGMENTS).map(station).collect(),
        }
    }

    pub(super) fn at(&self, x_mm: f64) -> Station {
        let place = (x_mm / self.length_mm).clamp(0.0, 1.0) * SEGMENTS as f64;
        let index = (place as usize).min(SEGMENTS - 1);
        let (from, to) = (&self.stations[index], &self.stations[index + 1]);
        let between = |from: f64, to: f64| from + (to - from) * (place - index as f64);
        Station {
            compliance_um_per_n: between(from.compliance_um_per_n, to.compliance_um_per_n),
            shapes: std::array::from_fn(|n| between(from.shapes[n], to.shapes[n])),
        }
    }
}

/// The first of the four unknowns that give the deflection at this share of the length, and the
/// weight of each. A slope is kept as the rise that it gives over one element.
fn hermite(share: f64) -> (usize, Vector4<f64>) {
    let place = share.clamp(0.0, 1.0) * ELEMENTS as f64;
    let element = (place as usize).min(ELEMENTS - 1);
    let (s, r) = (place - element as f64, element as f64 + 1.0 - place);
    let weights = [r * r * (1.0 + 2.0 * s), s * r * r, s * s * (1.0 + 2.0 * r), -s * s * r];
    (2 * element, weights.into())
}

/// The stiffness in N/mm with all supports, and the mass in tonnes.
fn assemble(machine: &Machine, part: &Part) -> (DMatrix<f64>, DMatrix<f64>) {
    let (shaft, metal) = (&part.job.shaft, Metal::of(&part.job.shaft));
    let (spans, h) = (shaft.spans(), shaft.length_mm / ELEMENTS as f64);
    let bending = Matrix4::from([
        [12.0, 6.0, -12.0, 6.0],
        [6.0, 4.0, -6.0, 2.0],
        [-12.0, -6.0, 12.0, -6.0],
        [6.0, 2.0, -6.0, 4.0],
    ]);
    let inertia = Matrix4::from([
        [156.0, 22.0, 54.0, -13.0],
        [22.0, 4.0, 13.0, -3.0],
        [54.0, 13.0, 156.0, -22.0],
        [-13.0, -3.0, -22.0, 4.0],
    ]) / 420.0;
    let add = |whole: &mut DMatrix<f64>, first: usize, block: Matrix4<f64>| {
        let mut place = whole.fixed_view_mut::<4, 4>(first, first);
        place += block;
    };
    let [mut stiffness, mut mass] = [(); 2].map(|()| DMatrix::zeros(UNKNOWNS, UNKNOWNS));
    for element in 0..ELEMENTS {
        // Across a shoulder, the sections bend in series.
        let (mut volume_mm3, mut give_per_mm3) = (0.0, 0.0);
        for (from_mm, to_mm, section) in &spans {
            let start_mm = h * element as f64;
            let within_mm = (to_mm.min(start_mm + h) - from_mm.max(start_mm)).max(0.0);
            let [outer, inner] = [section.diameter_mm, section.bore_mm].map(|mm| mm * mm);
            volume_mm3 += within_mm * PI / 4.0 * (outer - inner);
            give_per_mm3 += within_mm / (PI / 64.0 * (outer * outer - inner * inner));
        }
        let modulus_mpa = 1e3 * metal.modulus_gpa * part.truth.stiffness;
        add(&mut stiffness, 2 * element, bending * modulus_mpa / (give_per_mm3 * h * h));
        add(&mut mass, 2 * element, inertia * 1e-12 * metal.density_kg_m3 * volume_mm3);
    }

    let bare = stiffness.diagonal();
    let tilt_n_per_mm = 1e9 / (machine.chuck_tilt_urad_per_n_m * h * h);
    stiffness[(1, 1)] +=
        if shaft.is_clamped() { tilt_n_per_mm.min(RIGID * bare[1]) } else { PIN * bare[1] };
    let tailstock = (shaft.length_mm, machine.tailstock_compliance_um_per_n);
    let steadies = part.job.steadies.iter().map(|rest| (rest.at_mm, rest.compliance_um_per_n));
    let supports = [(0.0, machine.headstock_compliance_um_per_n)].into_iter().chain(steadies);
    for (at_mm, um_per_n) in supports.chain(shaft.has_tailstock().then_some(tailstock)) {
        let (first, weights) = hermite(at_mm / shaft.length_mm);
        let n_per_mm = (1e3 / um_per_n).min(RIGID * bare[first]);
        add(&mut stiffness, first, weights * weights.transpose() * n_per_mm);
    }
    (stiffness, mass)
}

#[cfg(test)]
mod tests {
    use lathewatch_config::{Job, Mounting, Shaft, ShaftStep, Steady, Tools};

    use super::*;

    fn beam(machine: &Machine, change: impl FnOnce(&mut Job)) -> Beam {
        let mut job = Job::reference(Tools::Single);
        change(&mut job);
        (job.shaft.youngs_modulus_gpa, job.shaft.density_kg_m3) = (Some(200.0), Some(7850.0));
        Beam::new(machine, &Part::new(job))
    }

    #[track_caller]
    fn assert_close(actual: f64, expected: f64) {
        assert!((actual / expected - 1.0).abs() < 0.003, "{actual} is not {expected}");
    }

    #[test]
    fn every_mounting_matches_its_closed_form() {
        for (mounting, length_mm, x_mm, compliance, hz) in [
            (Mounting::Centres, 500.0, 250.0, 1.658, 158.6),
            (Mounting::ChuckAndCentre, 500.0, 250.0, 0.725, 247.7),
            (Mounting::Chuck, 100.0, 100.0, 0.2122, 1412.0),
        ] {
            let shaft = Shaft::plain(20.0, length_mm, mounting);
            let beam = beam(&Machine::default(), |job| job.shaft = shaft);
            assert_close(beam.at(x_mm).compliance_um_per_n, compliance);
            assert_close(beam.frequencies_hz[0], hz);
        }
    }

    #[test]
    fn a_step_and_a_tilting_chuck_add_their_closed_forms() {
        let machine = Machine { chuck_tilt_urad_per_n_m: 5.0, ..Machine::default() };
        let beam = beam(&machine, |job| {
            job.shaft = Shaft::plain(20.0, 100.0, Mounting::Chuck);
            let step = ShaftStep { from_mm: 0.0, to_mm: 50.0, diameter_mm: 40.0, bore_mm: None };
            job.shaft.steps.push(step);
        });
        // The inner half gives 7/8 of a plain bar's deflection, and is 16 times stiffer here.
        assert_close(beam.at(100.0).compliance_um_per_n, 0.2122 * (1.0 + 7.0 / 16.0) / 8.0 + 0.05);
    }

    #[test]
    fn soft_centres_add_compliance_and_lower_the_mode() {
        let machine = Machine {
            headstock_compliance_um_per_n: 0.05,
            tailstock_compliance_um_per_n: 0.08,
            ..Machine::default()
        };
        let beam = beam(&machine, |_| {});
        assert_close(beam.at(250.0).compliance_um_per_n, 1.690);
        assert_close(beam.at(500.0).compliance_um_per_n, 0.08);
        assert_close(beam.frequencies_hz[0], 156.1);
    }

    #[test]
    fn the_first_mode_holds_its_known_share_of_the_compliance() {
        let middle = beam(&Machine::default(), |_| {}).at(250.0);
        let share = middle.shapes[0].powi(2) / middle.compliance_um_per_n;
        assert_close(share, 96.0 / std::f64::consts::PI.powi(4));
    }

    #[test]
    fn a_steady_at_mid_span_leaves_the_second_mode_as_the_first() {
        let steady = Steady { at_mm: 250.0, compliance_um_per_n: 0.0 };
        let beam = beam(&Machine::default(), |job| job.steadies.push(steady));
        assert_close(beam.frequencies_hz[0], 634.3);
    }
}
