//! The shaft as an Euler-Bernoulli beam on elastic supports.
//!
//! It is solved by flexibility, not by stiffness: the deflection of a stepped cantilever is a
//! closed form, and the supports' reactions are the only unknowns. So statics are exact at any
//! point, and a shoulder a hair from a steady costs no accuracy, as a sliver of an element would.

use std::f64::consts::TAU;

use lathewatch_config::{Machine, STANDARD_GRAVITY, Shaft, Steady};
use nalgebra::{DMatrix, DVector};

use super::solve::{peak, spaced};

/// Two ends, eight steadies, a follower, the chuck's moment and two equations of equilibrium.
const MOST_UNKNOWNS: usize = 14;

/// With two masses in each, this many cells put the fourth mode within 0.1 %.
const CELLS: f64 = 16.0;

#[derive(Clone, Debug)]
pub(crate) struct Beam {
    length_mm: f64,
    spans: Vec<UniformSpan>,
    supports: Vec<Steady>,
    /// How far the headstock tilts under a moment, in um/N at one length. `None`: freely.
    tilt_um_per_n: Option<f64>,
    /// The inverse of the system that the reactions satisfy.
    reactions: DMatrix<f64>,
}

/// A stretch of one section. Its ends are shares of the length.
#[derive(Clone, Copy, Debug)]
struct UniformSpan {
    from: f64,
    to: f64,
    /// l^3 / EI.
    flexibility_um_per_n: f64,
    /// Of the whole shaft, if it were all like this.
    mass_kg: f64,
}

/// The lowest modes of a beam.
#[derive(Clone, Debug)]
pub(super) struct BeamModes {
    pub frequencies_hz: Vec<f64>,
    places_mm: Vec<f64>,
    /// For each mode, the loads at `places_mm` that deflect the beam by the root of the mode's
    /// compliance.
    loads: Vec<DVector<f64>>,
}

impl Beam {
    /// `None` when the supports leave the shaft free to move.
    pub(crate) fn new(machine: &Machine, shaft: &Shaft, steadies: &[Steady]) -> Option<Self> {
        let length_mm = shaft.length_mm;
        let (modulus_mpa, density) = (shaft.youngs_modulus_gpa() * 1e3, shaft.density_kg_m3());
        let spans = shaft.spans().into_iter().map(|(from_mm, to_mm, section)| UniformSpan {
            from: from_mm / length_mm,
            to: to_mm / length_mm,
            flexibility_um_per_n: 1e3 * length_mm.powi(3)
                / (modulus_mpa * section.second_moment_mm4()),
            mass_kg: density * 1e-9 * section.area_mm2() * length_mm,
        });
        let end = |at_mm, compliance_um_per_n| Steady { at_mm, compliance_um_per_n };
        let mut supports = vec![end(0.0, machine.headstock_compliance_um_per_n)];
        if shaft.has_tailstock() {
            supports.push(end(length_mm, machine.tailstock_compliance_um_per_n));
        }
        supports.extend(steadies);
        let tilt = machine.chuck_tilt_urad_per_n_m * (length_mm / 1e3).powi(2);
        Self {
            length_mm,
            spans: spans.collect(),
            supports,
            tilt_um_per_n: shaft.is_clamped().then_some(tilt),
            reactions: DMatrix::zeros(0, 0),
        }
        .solved()
    }

    /// The same beam with one more support.
    pub(super) fn supported(&self, support: Steady) -> Option<Self> {
        let mut beam = self.clone();
        beam.supports.push(support);
        beam.solved()
    }

    /// The unknowns are the supports' reactions, the chuck's moment, and two multipliers that hold
    /// forces and moments in balance.
    fn solved(mut self) -> Option<Self> {
        let moment = self.supports.len();
        let size = moment + 3;
        if size > MOST_UNKNOWNS {
            return None;
        }
        // Two perfectly rigid supports in one place would share their load in no definite way.
        let least_um_per_n = 1e-12 * self.cantilever(1.0, 1.0);
        let mut system = DMatrix::zeros(size, size);
        for (row, support) in self.supports.iter().enumerate() {
            for (column, &term) in self.terms(support.at_mm)[..size].iter().enumerate() {
                (system[(row, column)], system[(column, row)]) = (term, term);
            }
            system[(row, row)] += support.compliance_um_per_n.max(least_um_per_n);
        }
        system[(moment, moment)] = self.tilt_um_per_n.unwrap_or(1.0);
        if self.tilt_um_per_n.is_some() {
            (system[(moment, size - 1)], system[(size - 1, moment)]) = (1.0, 1.0);
        }
        self.reactions = system.full_piv_lu().try_inverse()?;
        self.reactions.iter().all(|term| term.is_finite()).then_some(self)
    }

    /// What a unit load at `x_mm` adds to each equation of that system.
    fn terms(&self, x_mm: f64) -> [f64; MOST_UNKNOWNS] {
        let x = x_mm / self.length_mm;
        let mut terms = [0.0; MOST_UNKNOWNS];
        for (term, support) in terms.iter_mut().zip(&self.supports) {
            *term = self.cantilever(x, support.at_mm / self.length_mm);
        }
        let balance = self.supports.len() + 1;
        (terms[balance], terms[balance + 1]) = (1.0, x);
        terms
    }

    /// The influence of `b` on `a`, both shares of the length, with the headstock built in.
    fn cantilever(&self, a: f64, b: f64) -> f64 {
        let nearer = a.min(b);
        let moments = |s: f64| (a - s) * (b - s);
        let bent = self.spans.iter().take_while(|span| span.from < nearer);
        bent.map(|span| {
            // Simpson's rule is exact, since the product of two moments is a parabola.
            let (from, to) = (span.from, span.to.min(nearer));
            let mean = (moments(from) + 4.0 * moments(from.midpoint(to)) + moments(to)) / 6.0;
            span.flexibility_um_per_n * mean * (to - from)
        })
        .sum()
    }

    /// The deflection at `a_mm` under a newton at `b_mm`, or the reverse.
    pub(crate) fn influence_um_per_n(&self, a_mm: f64, b_mm: f64) -> f64 {
        let (of_a, of_b) = (self.terms(a_mm), self.terms(b_mm));
        let columns = self.reactions.as_slice().chunks(self.reactions.nrows());
        let dot = |column: &[f64]| column.iter().zip(&of_a).map(|(r, a)| r * a).sum::<f64>();
        let held: f64 = columns.zip(of_b).map(|(column, b)| dot(column) * b).sum();
        self.cantilever(a_mm / self.length_mm, b_mm / self.length_mm) - held
    }

    pub(crate) fn compliance_um_per_n(&self, x_mm: f64) -> f64 {
        self.influence_um_per_n(x_mm, x_mm).max(0.0)
    }

    /// The shaft's mass as `(place_mm, mass_kg)` at Gauss's points.
    fn masses(&self) -> Vec<(f64, f64)> {
        let cells_per_length = CELLS + 4.0 * self.supports.len().saturating_sub(2) as f64;
        let mut masses = Vec::new();
        for span in &self.spans {
            let cells = ((span.to - span.from) * cells_per_length).ceil().max(1.0);
            let width = (span.to - span.from) / cells;
            for cell in 0..cells as usize {
                for side in [-1.0, 1.0] {
                    let x = span.from + width * (cell as f64 + 0.5 + side * 0.5 / 3f64.sqrt());
                    masses.push((x * self.length_mm, span.mass_kg * width / 2.0));
                }
            }
        }
        masses
    }

    fn influences(&self, places_mm: &[f64]) -> DMatrix<f64> {
        let mut matrix = DMatrix::from_fn(places_mm.len(), places_mm.len(), |row, column| {
            if row < column {
                0.0
            } else {
                self.influence_um_per_n(places_mm[row], places_mm[column])
            }
        });
        matrix.fill_upper_triangle_with_lower_triangle();
        matrix
    }

    /// Four modes, and one more for each steady, which adds a span that can ring.
    pub(super) fn modes(&self) -> BeamModes {
        let (places_mm, masses_kg): (Vec<f64>, Vec<f64>) = self.masses().into_iter().unzip();
        let roots = DVector::from_vec(masses_kg).map(f64::sqrt);
        let weighted = self.influences(&places_mm).component_mul(&(&roots * roots.transpose()));
        let eigen = weighted.symmetric_eigen();
        let mut order: Vec<usize> = (0..places_mm.len()).collect();
        order.sort_by(|&a, &b| eigen.eigenvalues[b].total_cmp(&eigen.eigenvalues[a]));
        order.truncate(4 + self.supports.len().saturating_sub(2));
        // What lies this far below the first is rounding error, as on a stub on soft supports.
        let least = 1e-10 * eigen.eigenvalues.max();
        order.retain(|&mode| eigen.eigenvalues[mode] > least);
        let (frequencies_hz, loads) = order
            .into_iter()
            .map(|mode| {
                // An eigenvalue is 1 / omega^2, in kg um/N.
                let root = eigen.eigenvalues[mode].sqrt();
                (1e3 / root / TAU, eigen.eigenvectors.column(mode).component_mul(&roots) / root)
            })
            .unzip();
        BeamModes { frequencies_hz, places_mm, loads }
    }

    /// Each mode's share of the compliance at `x_mm`.
    pub(super) fn modal_compliances_um_per_n(&self, modes: &BeamModes, x_mm: f64) -> Vec<f64> {
        let influences = modes.places_mm.iter().map(|&at| self.influence_um_per_n(x_mm, at));
        let influences = DVector::from_iterator(modes.places_mm.len(), influences);
        modes.loads.iter().map(|load| load.dot(&influences).powi(2)).collect()
    }

    /// The largest deflection under the shaft's own weight.
    pub(super) fn sag_um(&self) -> f64 {
        let masses = self.masses();
        let sag = |x_mm| {
            let each = masses.iter().map(|&(at, kg)| self.influence_um_per_n(x_mm, at) * kg);
            STANDARD_GRAVITY * each.sum::<f64>()
        };
        peak(0.0, self.length_mm, sag).1
    }

    /// The axial load under which the shaft buckles.
    pub(super) fn buckling_load_n(&self) -> f64 {
        const LINKS: usize = 48;
        let places_mm: Vec<f64> = spaced(0.0, self.length_mm, LINKS + 1).collect();
        let g = self.influences(&places_mm);
        // The load acts on each link of a chain as a couple, in proportion to the link's tilt.
        let tilts = DMatrix::from_fn(LINKS, LINKS, |i, j| {
            g[(i + 1, j + 1)] - g[(i + 1, j)] - g[(i, j + 1)] + g[(i, j)]
        });
        1e3 * self.length_mm / LINKS as f64 / tilts.symmetric_eigenvalues().max()
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use lathewatch_config::{Chuck, Mounting, ShaftStep};
    use proptest::{prelude::*, test_runner::RngSeed};

    use super::*;
    use crate::model::assert_within;

    fn lathe(head: f64, tail: f64) -> Machine {
        Machine {
            headstock_compliance_um_per_n: head,
            tailstock_compliance_um_per_n: tail,
            ..Machine::default()
        }
    }

    fn rigid(shaft: &Shaft, steadies: &[Steady]) -> Beam {
        Beam::new(&Machine::default(), shaft, steadies).unwrap()
    }

    fn rod(mounting: Mounting) -> Shaft {
        Shaft::plain(20.0, 500.0, mounting)
    }

    fn softest(beam: &Beam) -> f64 {
        peak(0.0, beam.length_mm, |x| beam.compliance_um_per_n(x)).1
    }

    #[test]
    fn the_reference_shaft_between_rigid_centres() {
        let shaft = rod(Mounting::Centres);
        let beam = rigid(&shaft, &[]);
        assert_within(0.01, shaft.section_at(0.0).second_moment_mm4(), 7854.0);
        assert_within(0.03, beam.compliance_um_per_n(250.0), 1.658);
        assert_within(0.1, 1e3 / beam.compliance_um_per_n(250.0), 603.0);
        assert_within(0.4, beam.sag_um(), 12.5);
        assert_within(0.03, beam.modes().frequencies_hz[0], 158.6);
        assert_within(0.03, beam.modes().frequencies_hz[1], 634.3);
        assert_within(0.1, beam.modes().frequencies_hz[3], 16.0 * 158.57);
    }

    #[test]
    fn the_reference_shaft_on_other_supports() {
        let elastic = Beam::new(&lathe(0.05, 0.08), &rod(Mounting::Centres), &[]).unwrap();
        assert_within(0.03, elastic.compliance_um_per_n(250.0), 1.690);
        assert_within(0.04, elastic.modes().frequencies_hz[0], 156.1);

        let propped = rigid(&rod(Mounting::ChuckAndCentre), &[]);
        assert_within(0.07, propped.compliance_um_per_n(250.0), 0.725);
        assert_within(0.07, softest(&propped), 0.781);
        assert_within(0.03, propped.modes().frequencies_hz[0], 247.7);

        let stub = rigid(&Shaft::plain(20.0, 100.0, Mounting::Chuck), &[]);
        assert_within(0.25, stub.compliance_um_per_n(100.0), 0.212);
        assert_within(0.04, stub.modes().frequencies_hz[0], 1412.0);

        let steady = Steady { at_mm: 250.0, compliance_um_per_n: 0.0 };
        let steadied = rigid(&rod(Mounting::Centres), &[steady]);
        assert_within(0.5, 1.658 / softest(&steadied), 11.0);
    }

    #[test]
    fn four_measured_shafts_ring_within_15_percent_of_the_model() {
        for (diameter, length, measured, modelled, on_rigid_centres) in [
            (188.0, 1025.0, 85.0, 74.0, 355.0),
            (186.0, 500.0, 102.0, 109.0, 1475.0),
            (100.0, 500.0, 186.0, 198.0, 793.0),
            (50.0, 500.0, 330.0, 291.0, 396.0),
        ] {
            let shaft = Shaft::plain(diameter, length, Mounting::Centres);
            let first =
                Beam::new(&lathe(0.04, 0.04), &shaft, &[]).unwrap().modes().frequencies_hz[0];
            assert_within(15.0, first, measured);
            assert_within(0.7, first, modelled);
            assert_within(0.2, rigid(&shaft, &[]).modes().frequencies_hz[0], on_rigid_centres);
        }
    }

    #[test]
    fn a_pinned_chuck_is_a_centre_and_a_tilting_one_adds_its_lever() {
        let pinned = Shaft { chuck: Chuck::Pin, ..rod(Mounting::ChuckAndCentre) };
        assert_within(0.03, rigid(&pinned, &[]).compliance_um_per_n(250.0), 1.658);

        // A newton at 0.1 m tilts the chuck by 2 urad, which is 0.2 um at the tip.
        let machine = Machine { chuck_tilt_urad_per_n_m: 20.0, ..Machine::default() };
        let stub = Beam::new(&machine, &Shaft::plain(20.0, 100.0, Mounting::Chuck), &[]).unwrap();
        assert_within(0.1, stub.compliance_um_per_n(100.0), 0.2122 + 0.2);
    }

    #[test]
    fn supports_in_one_place_act_as_one() {
        let at = |at_mm| Steady { at_mm, compliance_um_per_n: 0.0 };
        let beam = rigid(&rod(Mounting::Centres), &[at(500.0), at(500.0)]);
        assert_within(0.1, beam.compliance_um_per_n(250.0), 1.658);
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            cases: 48,
            rng_seed: RngSeed::Fixed(1),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        #[test]
        fn uniform_shafts_match_the_closed_forms(
            d in 2.0..300.0f64, slenderness in 2.0..60.0f64, bore in 0.0..0.9f64,
            (a, b) in (0.02..0.5f64, 0.5..0.98f64), (head, tail) in (0.0..0.5f64, 0.0..0.5f64),
        ) {
            let l = d * slenderness;
            let tube = |mounting| Shaft { bore_mm: bore * d, ..Shaft::plain(d, l, mounting) };
            let ei = 200e3 * PI / 64.0 * d.powi(4) * (1.0 - bore.powi(4));
            let kg_per_mm = 7850e-9 * PI / 4.0 * d * d * (1.0 - bore * bore);
            let unit = 1e3 * l.powi(3) / ei;

            let elastic = Beam::new(&lathe(head, tail), &tube(Mounting::Centres), &[]).unwrap();
            let bending = unit * a * (1.0 - b) * (1.0 - a * a - (1.0 - b).powi(2)) / 6.0;
            let supports = head * (1.0 - a) * (1.0 - b) + tail * a * b;
            assert_within(1e-4, elastic.influence_um_per_n(a * l, b * l), bending + supports);

            let propped = b.powi(3) * (1.0 - b).powi(2) * (4.0 - b) / 12.0;
            for (mounting, compliance, root, sag, buckling) in [
                (Mounting::Centres, (b * (1.0 - b)).powi(2) / 3.0, PI, 5.0 / 384.0, PI),
                (Mounting::ChuckAndCentre, propped, 3.926_602, 0.005_416_1, 4.493_41),
                (Mounting::Chuck, b.powi(3) / 3.0, 1.875_104, 1.0 / 8.0, PI / 2.0),
            ] {
                let beam = rigid(&tube(mounting), &[]);
                let rate = (root / l).powi(2) * (1e3 * ei / kg_per_mm).sqrt();
                assert_within(1e-4, beam.compliance_um_per_n(b * l), unit * compliance);
                assert_within(0.01, beam.modes().frequencies_hz[0], rate / TAU);
                assert_within(0.01, beam.sag_um(), unit * sag * kg_per_mm * l * STANDARD_GRAVITY);
                assert_within(0.1, beam.buckling_load_n(), ei * (buckling / l).powi(2));
            }
        }

        #[test]
        fn a_stepped_cantilever_matches_its_closed_form(
            thick in 10.0..100.0f64, thin in 5.0..50.0f64, l in 50.0..900.0f64, share in 0.001..0.999f64,
        ) {
            let step = ShaftStep { from_mm: 0.0, to_mm: share * l, diameter_mm: thick, bore_mm: None };
            let shaft = Shaft { steps: vec![step], ..Shaft::plain(thin, l, Mounting::Chuck) };
            let ei = |d: f64| 200e3 * PI / 64.0 * d.powi(4);
            let outer = ((1.0 - share) * l).powi(3);
            let tip = 1e3 / 3.0 * ((l.powi(3) - outer) / ei(thick) + outer / ei(thin));
            assert_within(1e-4, rigid(&shaft, &[]).compliance_um_per_n(l), tip);
        }
    }
}
