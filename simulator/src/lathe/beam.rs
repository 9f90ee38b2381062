//! The shaft's modes, by the flexibility method: unit-load integrals and lumped masses.
//!
//! The models under test use finite elements, so an error in one method shows up against the other.

use std::f64::consts::TAU;

use lathewatch_config::{Machine, Shaft};
use nalgebra::DMatrix;

use super::Part;

/// With this many, the first three frequencies are within 0.2 % of the continuous beam's.
const SEGMENTS: usize = 64;
/// The modes that move. All higher ones follow the force at once.
pub(super) const MODES: usize = 3;
/// A pin is a clamp that tilts this many times more easily than the shaft bends.
const PIN: f64 = 1e6;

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
        let flexibility = flexibility_um_per_n(machine, part);
        let root_masses: Vec<f64> = (0..=SEGMENTS).map(|i| mass_kg(shaft, i).sqrt()).collect();
        let weighted = flexibility.map_with_location(|i, j, f| f * root_masses[i] * root_masses[j]);
        let eigen = weighted.symmetric_eigen();
        let mut order: Vec<usize> = (0..=SEGMENTS).collect();
        order.sort_by(|&a, &b| eigen.eigenvalues[b].total_cmp(&eigen.eigenvalues[a]));
        // Each is 1 / (angular frequency squared), in um kg / N.
        let periods: [f64; MODES] = std::array::from_fn(|n| eigen.eigenvalues[order[n]].max(1e-12));
        let frequencies_hz = periods.map(|period| (1e6 / period).sqrt() / TAU);
        let tapped = shaft.natural_frequency_hz.map_or(1.0, |hz| hz / frequencies_hz[0]);
        let station = |i: usize| Station {
            compliance_um_per_n: flexibility[(i, i)].max(0.0),
            shapes: std::array::from_fn(|n| {
                eigen.eigenvectors[(i, order[n])] * periods[n].sqrt() / root_masses[i]
            }),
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

/// The deflection of each station under a newton at each: a cantilever, then one prop at a time.
fn flexibility_um_per_n(machine: &Machine, part: &Part) -> DMatrix<f64> {
    let shaft = &part.job.shaft;
    let modulus_mpa = 1e3 * shaft.youngs_modulus_gpa() * part.truth.stiffness;
    let x_mm = |i: usize| shaft.length_mm * i as f64 / SEGMENTS as f64;
    let spans = shaft.spans();
    // The integral of s^power / EI from the headstock to x.
    let moment = |x: f64, power: i32| -> f64 {
        let antiderivative = |s: f64| s.min(x).powi(power + 1) / f64::from(power + 1);
        let each = spans.iter().map(|(from, to, section)| {
            (antiderivative(*to) - antiderivative(*from)) / section.second_moment_mm4()
        });
        each.sum::<f64>() / modulus_mpa
    };
    let moments: Vec<_> = (0..=SEGMENTS).map(|i| [0, 1, 2].map(|n| moment(x_mm(i), n))).collect();
    let tilt_rad_per_n_mm = if shaft.is_clamped() {
        1e-9 * machine.chuck_tilt_urad_per_n_m
    } else {
        PIN * moments[SEGMENTS][0]
    };
    let mut flexibility = DMatrix::from_fn(SEGMENTS + 1, SEGMENTS + 1, |i, j| {
        let ([m0, m1, m2], a, b) = (moments[i.min(j)], x_mm(i), x_mm(j));
        let bending_mm = a * b * (m0 + tilt_rad_per_n_mm) - (a + b) * m1 + m2;
        1e3 * bending_mm + machine.headstock_compliance_um_per_n
    });

    let tailstock = (shaft.length_mm, machine.tailstock_compliance_um_per_n);
    let steadies = part.job.steadies.iter().map(|rest| (rest.at_mm, rest.compliance_um_per_n));
    for (at_mm, compliance) in
        shaft.has_tailstock().then_some(tailstock).into_iter().chain(steadies)
    {
        let index = ((at_mm / shaft.length_mm * SEGMENTS as f64).round() as usize).min(SEGMENTS);
        let column = flexibility.column(index).clone_owned();
        let give = column[index] + compliance;
        // A rigid prop where the shaft is held already changes nothing.
        if give > 1e-6 {
            flexibility.ger(-1.0 / give, &column, &column, 1.0);
        }
    }
    flexibility
}

fn mass_kg(shaft: &Shaft, station: usize) -> f64 {
    let segment_mm = shaft.length_mm / SEGMENTS as f64;
    let share = if station == 0 || station == SEGMENTS { 0.5 } else { 1.0 };
    let area_mm2 = shaft.section_at(segment_mm * station as f64).area_mm2();
    1e-9 * shaft.density_kg_m3() * area_mm2 * segment_mm * share
}

#[cfg(test)]
mod tests {
    use lathewatch_config::{Job, Mounting, Steady, Tools};

    use super::*;

    fn beam(machine: &Machine, change: impl FnOnce(&mut Job)) -> Beam {
        let mut job = Job::reference(Tools::Single);
        change(&mut job);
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
