//! Regenerative chatter: the border of stability at one place on the shaft.
//!
//! Each tool's force follows how far it penetrates, less `overlap` times how far the surface that
//! it meets was cut: by itself a turn ago or, in feed division, by the other tool half a turn ago.
//! With B for that regeneration and M for the receptances between the tools, the cut is on the
//! border where det(I + k B M) = 0, that is where an eigenvalue of B M is real and equals -1/k.

use std::f64::consts::TAU;

use lathewatch_config::{Side, Tools};

use super::{
    Cut,
    oscillator::{Complex, Oscillator},
    solve::{border, spaced},
    structure::{Structure, frequencies_hz},
};

/// A chord of 1/32 turn lies within 0.5 % of its circle.
const STEPS_PER_TURN: f64 = 32.0;

/// Below this an edge rubs instead of cutting.
pub(super) const SHALLOWEST_MM: f64 = 0.02;

/// A border this many times the cutting stiffness is as good as none.
const FAR: f64 = 1000.0;

/// The receptances at one frequency: the shaft's, the front holder's and the rear holder's.
#[derive(Clone, Copy)]
struct ReceptancePoint {
    hz: f64,
    parts: [Complex; 3],
    /// An eigenvalue lies no further left than `reach[0] + overlap * reach[1]`.
    reach: [f64; 2],
}

/// How the structure answers a force at one place, over frequency.
pub(super) struct Receptance {
    pub x_mm: f64,
    tools: Tools,
    samples: Vec<ReceptancePoint>,
}

/// The conditions of a cut, as far as stability goes.
#[derive(Clone, Copy)]
pub(super) struct CutConditions {
    pub stiffness_n_per_um: f64,
    pub overlap: f64,
    pub rpm: f64,
}

/// The least cutting stiffness that chatters, and the frequency at which it does.
#[derive(Clone, Copy, Debug)]
pub(super) struct ChatterLimit {
    pub stiffness_n_per_um: f64,
    pub chatter_hz: f64,
}

impl Receptance {
    /// `parts` are the shaft, the front holder and the rear holder.
    fn new(x_mm: f64, tools: Tools, parts: &[Structure; 3]) -> Self {
        let count = tools.sides().len() as f64;
        let sample = |hz| {
            let [shaft, front, rear] = parts.each_ref().map(|part| part.receptance(hz));
            let reach = [
                count * (-shaft.re).max(0.0) + (-front.re).max(-rear.re).max(0.0),
                count * shaft.norm() + front.norm().max(rear.norm()),
            ];
            ReceptancePoint { hz, parts: [shaft, front, rear], reach }
        };
        Self { x_mm, tools, samples: frequencies_hz(parts).into_iter().map(sample).collect() }
    }

    /// The limit at the worst speed with full overlap, from the most negative real part.
    pub(super) fn worst_case_limit_n_per_um(&self) -> f64 {
        0.5 / self.samples.iter().map(|sample| sample.reach[0]).fold(0.0, f64::max)
    }

    /// The eigenvalues of B M, for `delayed` = overlap x e^(-i w delay).
    fn eigenvalues(&self, [shaft, front, rear]: [Complex; 3], delayed: Complex) -> [Complex; 2] {
        let own = 1.0 - delayed;
        let trace = 2.0 * shaft + front + rear;
        let determinant = shaft * (front + rear) + front * rear;
        let (trace, determinant) = match self.tools {
            Tools::Single => return [own * (shaft + front), Complex::ZERO],
            Tools::DepthDivision => (own * trace, own * own * determinant),
            Tools::FeedDivision => {
                (trace + 2.0 * delayed * shaft, (1.0 - delayed * delayed) * determinant)
            }
        };
        if determinant == Complex::ZERO {
            return [trace, Complex::ZERO];
        }
        let root = (trace * trace - 4.0 * determinant).sqrt();
        [(trace + root) / 2.0, (trace - root) / 2.0]
    }

    /// The border, if it lies below the regime's stiffness.
    pub(super) fn limit_below(&self, regime: CutConditions) -> Option<ChatterLimit> {
        let turns = if self.tools == Tools::FeedDivision { 0.5 } else { 1.0 };
        let delay_s = turns * 60.0 / regime.rpm;
        let mut leftmost = 1.0 / regime.stiffness_n_per_um;
        let mut chatter_hz = None;
        for pair in self.samples.windows(2) {
            let reach =
                |sample: &ReceptancePoint| sample.reach[0] + regime.overlap * sample.reach[1];
            if reach(&pair[0]).max(reach(&pair[1])) > leftmost {
                self.crossings(&pair[0], &pair[1], regime.overlap, delay_s, |left, hz| {
                    if left > leftmost {
                        (leftmost, chatter_hz) = (left, Some(hz));
                    }
                });
            }
        }
        chatter_hz.map(|chatter_hz| ChatterLimit { stiffness_n_per_um: 1.0 / leftmost, chatter_hz })
    }

    /// Reports how far left of zero, and at what frequency, an eigenvalue crosses the real axis
    /// between two samples.
    fn crossings(
        &self,
        low: &ReceptancePoint,
        high: &ReceptancePoint,
        overlap: f64,
        delay_s: f64,
        mut report: impl FnMut(f64, f64),
    ) {
        // At low speed the delay turns many times while the receptance hardly changes, and one
        // turn then shows all that the others would.
        let turns = (high.hz - low.hz) * delay_s;
        let share = (1.1 / turns).min(1.0);
        let steps = (turns * share * STEPS_PER_TURN).ceil().max(1.0);
        let rotation = Complex::cis(-TAU * turns * share / steps);
        let mut delayed = overlap * Complex::cis(-TAU * low.hz * delay_s);
        let mut before = self.eigenvalues(low.parts, delayed);
        for step in 1..=steps as u32 {
            let along = share * f64::from(step) / steps;
            let parts = [0, 1, 2].map(|i| low.parts[i] + (high.parts[i] - low.parts[i]) * along);
            delayed *= rotation;
            let mut now = self.eigenvalues(parts, delayed);
            // The square root's branch cut can swap the two.
            let moved =
                |a: Complex, b: Complex| (a - before[0]).norm_sqr() + (b - before[1]).norm_sqr();
            if moved(now[1], now[0]) < moved(now[0], now[1]) {
                now.swap(0, 1);
            }
            for (from, to) in before.into_iter().zip(now) {
                if (from.im < 0.0) != (to.im < 0.0) {
                    let back = to.im / (to.im - from.im);
                    let hz = low.hz + (high.hz - low.hz) * (along - back * share / steps);
                    report(-(to.re + (from.re - to.re) * back), hz);
                }
            }
            before = now;
        }
    }

    /// The border, unless it is too far off to matter.
    pub(super) fn limit(&self, regime: CutConditions) -> Option<ChatterLimit> {
        // Searching in stages lets the near ones skip most of the spectrum.
        [2.0, 20.0, FAR].into_iter().find_map(|times| self.limit_below(regime.stiffer(times)))
    }

    pub(super) fn is_stable(&self, regime: CutConditions) -> bool {
        self.limit_below(regime).is_none()
    }
}

impl CutConditions {
    pub(super) fn stiffer(self, times: f64) -> Self {
        Self { stiffness_n_per_um: self.stiffness_n_per_um * times, ..self }
    }
}

impl Cut {
    pub(super) fn receptance(&self, x_mm: f64) -> Receptance {
        let [front, rear] = Side::ALL.map(|side| self.holder_structure(side));
        Receptance::new(x_mm, self.job.tools, &[self.shaft_structure(x_mm), front, rear])
    }

    fn shaft_structure(&self, x_mm: f64) -> Structure<'_> {
        let compliance_um_per_n = self.compliance_um_per_n(x_mm);
        if let Some((fit, there_um_per_n)) = self.measured_shaft() {
            return Structure::Measured(fit, compliance_um_per_n / there_um_per_n);
        }
        let damping_ratio = self.job.shaft.damping_ratio();
        let mode = |(frequency_hz, compliance_um_per_n)| Oscillator {
            frequency_hz,
            compliance_um_per_n,
            damping_ratio,
        };
        let modes: Vec<Oscillator> = self.shaft_modes_at(x_mm).into_iter().map(mode).collect();
        let modal: f64 = modes.iter().map(|mode| mode.compliance_um_per_n).sum();
        Structure::Modelled(modes, (compliance_um_per_n - modal).max(0.0))
    }

    fn holder_structure(&self, side: Side) -> Structure<'_> {
        let cuts = self.job.tools.sides().contains(&side);
        if let Some(tool) = self.measured.as_ref().filter(|it| cuts && it.shaft_um_per_n.is_none())
        {
            return Structure::Measured(&tool.fit, 1.0);
        }
        let mode = self.job.tool.holder(side).filter(|_| cuts).map(|holder| Oscillator {
            frequency_hz: holder.natural_frequency_hz(),
            compliance_um_per_n: self.holder_compliance_um_per_n(side),
            damping_ratio: holder.damping_ratio,
        });
        Structure::Modelled(mode.into_iter().collect(), 0.0)
    }

    /// Receptances along the cut, the softest place first.
    pub(super) fn receptances(&self, count: usize) -> Vec<Receptance> {
        let along = spaced(self.job.start_mm(), self.job.end_mm, count);
        [self.softest().0].into_iter().chain(along).map(|x_mm| self.receptance(x_mm)).collect()
    }

    /// The job at another whole depth and speed.
    pub(super) fn regime(&self, depth_mm: f64, rpm: f64) -> CutConditions {
        let tool_depth_mm = depth_mm * self.job.tool_depth_mm() / self.job.depth_mm;
        CutConditions {
            stiffness_n_per_um: self.stiffness_at_depth_n_per_um(tool_depth_mm, rpm),
            overlap: self.job.overlap_at(tool_depth_mm),
            rpm: rpm.max(1.0),
        }
    }

    /// The cutting stiffness of one tool at which the job would begin to chatter at `x_mm`;
    /// infinite where the work is as good as rigid.
    pub fn stiffness_limit_n_per_um(&self, x_mm: f64, rpm: f64) -> f64 {
        let limit = self.receptance(x_mm).limit(self.regime(self.job.depth_mm, rpm));
        limit.map_or(f64::INFINITY, |limit| limit.stiffness_n_per_um)
    }

    /// The whole depth at which the cut at `x_mm` begins to chatter. It is zero if no depth is
    /// stable, and [`Self::deepest_mm`] if none up to that chatters.
    pub fn stable_depth_mm(&self, x_mm: f64, rpm: f64) -> f64 {
        self.stable_depth_over(&[self.receptance(x_mm)], |depth_mm| self.regime(depth_mm, rpm))
    }

    /// The deepest cut that is examined for chatter.
    pub(crate) fn deepest_mm(&self) -> f64 {
        let job = &self.job;
        (4.0 * job.depth_mm)
            .max(2.0 * job.tool.nose_radius_mm)
            .min(job.depth_mm.max(job.shaft.diameter_mm / 4.0))
    }

    /// The border next to the job's own depth that holds for all of `places`.
    pub(super) fn stable_depth_over(
        &self,
        places: &[Receptance],
        regime: impl Fn(f64) -> CutConditions,
    ) -> f64 {
        places.iter().fold(self.deepest_mm(), |deepest_mm, place| {
            let stable = |depth_mm| place.is_stable(regime(depth_mm));
            let mut depth_mm = self.job.depth_mm.min(deepest_mm);
            if deepest_mm == 0.0 {
                return 0.0;
            }
            if stable(depth_mm) {
                while depth_mm < deepest_mm {
                    let deeper_mm = (2.0 * depth_mm).min(deepest_mm);
                    if !stable(deeper_mm) {
                        return border(depth_mm, deeper_mm, 7, stable);
                    }
                    depth_mm = deeper_mm;
                }
                return deepest_mm;
            }
            while depth_mm > SHALLOWEST_MM {
                depth_mm /= 2.0;
                if stable(depth_mm) {
                    return border(depth_mm, 2.0 * depth_mm, 7, stable);
                }
            }
            0.0
        })
    }
}

#[cfg(test)]
mod tests {
    use lathewatch_config::Holder;

    use super::*;
    use crate::model::{assert_within, reference};

    fn lowest_lobe(cut: &Cut) -> f64 {
        let place = cut.receptance(250.0);
        let limit = |rpm| place.limit(cut.regime(0.3, rpm)).unwrap().stiffness_n_per_um;
        spaced(1000.0, 1600.0, 121).map(limit).fold(f64::INFINITY, f64::min)
    }

    #[test]
    fn the_lowest_lobe_is_the_closed_form() {
        let one_mode =
            Oscillator { frequency_hz: 158.6, compliance_um_per_n: 1.658, damping_ratio: 0.03 };
        let parts = [vec![one_mode], vec![], vec![]].map(|modes| Structure::Modelled(modes, 0.0));
        let place = Receptance::new(250.0, Tools::Single, &parts);
        let limit = |rpm| {
            place.limit(CutConditions { stiffness_n_per_um: 0.1, overlap: 1.0, rpm }).unwrap()
        };
        let lobes = spaced(1000.0, 1600.0, 121).map(|rpm| limit(rpm).stiffness_n_per_um);
        assert_within(1.0, lobes.fold(f64::INFINITY, f64::min), 0.0373);
        // At a crawl the lobes crowd together, and every speed has the lowest limit.
        assert_within(1.0, limit(5.0).stiffness_n_per_um, 0.0373);
        assert_within(0.5, limit(5.0).chatter_hz, 158.6 * 1.06f64.sqrt());

        // The first mode holds 98.6 % of the whole beam's compliance at mid-span.
        let full = |tools| lowest_lobe(&reference(tools, |job| job.tool.overlap = Some(1.0)));
        assert_within(3.0, full(Tools::Single), 0.0373);
        assert_within(3.0, full(Tools::FeedDivision), 0.0373 / 2.0);
        assert_within(3.0, full(Tools::DepthDivision), 0.0373 / 2.0);
    }

    /// Steps the shaft's first mode and both holders in time, and says whether a knock grows.
    fn grows(cut: &Cut, stiffness_n_per_um: f64, rpm: f64) -> bool {
        const STEPS: usize = 1200;
        let (job, dt) = (&cut.job, 60.0 / rpm / STEPS as f64);
        let holder = |side| {
            let holder: Option<Holder> = job.tool.holder(side);
            holder.map_or((1.0, 0.0, 1.0), |h| {
                (h.natural_frequency_hz(), 1e3 / h.stiffness_n_per_mm, h.damping_ratio)
            })
        };
        let bodies = [(158.57, 1.634, 0.03), holder(Side::Front), holder(Side::Rear)];
        let (mut at, mut speed) = ([1.0, 0.3 * bodies[1].1, 0.0], [0.0; 3]);
        let mut cut_before = vec![[0.0; 2]; STEPS];
        let mut peaks = [0.0f64; 3];
        for step in 0..STEPS * 150 {
            let now = [-at[0] - at[1], at[0] - at[2]];
            let met = match job.tools {
                Tools::FeedDivision => {
                    let [front, rear] = cut_before[(step + STEPS / 2) % STEPS];
                    [rear, front]
                }
                _ => cut_before[step % STEPS],
            };
            cut_before[step % STEPS] = now;
            let [front, rear] =
                [0, 1].map(|i| stiffness_n_per_um * (now[i] - job.overlap() * met[i]));
            let rear = if job.tools == Tools::Single { 0.0 } else { rear };
            for (i, force) in [front - rear, front, rear].into_iter().enumerate() {
                let (hz, compliance, damping) = bodies[i];
                let rate = TAU * hz;
                speed[i] +=
                    dt * rate * (rate * (compliance * force - at[i]) - 2.0 * damping * speed[i]);
                at[i] += dt * speed[i];
            }
            let peak = &mut peaks[step / (STEPS * 50)];
            *peak = peak.max(now[0].abs()).max(now[1].abs());
        }
        peaks[2] > peaks[1]
    }

    #[test]
    fn time_integration_confirms_the_border_for_one_tool_and_two() {
        let holder = |mass_kg, stiffness_n_per_mm| {
            Some(Holder { mass_kg, stiffness_n_per_mm, damping_ratio: 0.02 })
        };
        let holders = [
            [None; 2],
            [holder(2.0, 800.0), holder(2.0, 800.0)],
            [holder(3.0, 700.0), holder(1.0, 1500.0)],
        ];
        for tools in Tools::ALL {
            for [front, rear] in holders {
                for (rpm, overlap) in [(1150.0, 1.0), (1400.0, 0.5), (1900.0, 0.8)] {
                    let cut = reference(tools, |job| {
                        (job.tool.front_holder, job.tool.rear_holder) = (front, rear);
                        job.tool.overlap = Some(overlap);
                    });
                    let limit = cut.stiffness_limit_n_per_um(250.0, rpm);
                    let case = format!("{tools:?} at {rpm} rpm with {front:?}");
                    assert!(!grows(&cut, 0.95 * limit, rpm), "{case} chatters early");
                    assert!(grows(&cut, 1.05 * limit, rpm), "{case} chatters late");
                }
            }
        }
    }

    #[test]
    fn a_job_set_to_the_stable_depth_is_on_the_border() {
        let depth_mm =
            reference(Tools::Single, |job| job.depth_mm = 0.9).stable_depth_mm(250.0, 1200.0);
        let cut = reference(Tools::Single, |job| job.depth_mm = depth_mm);
        let limit = cut.stiffness_limit_n_per_um(250.0, 1200.0);
        assert_within(3.0, cut.cutting_stiffness_n_per_um(1200.0), limit);
        assert_eq!(cut.stable_depth_mm(500.0, 1200.0), cut.deepest_mm());
    }
}
