//! The errors of the diameter along the shaft, and the tolerance that they add up to.

use std::f64::consts::PI;

use lathewatch_config::{STANDARD_GRAVITY, Side, Tools};
use serde::Serialize;

use super::{
    Cut,
    grade::it_grade,
    solve::{extremes, peak, range, spaced},
};

/// Places along the cut.
const PLACES: usize = 101;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Cause {
    Deflection,
    UnequalHolders,
    Wear,
    ToolHeating,
    TailstockOffset,
    Height,
    HeadstockDrift,
    BlankSize,
    BlankOvality,
    Hardness,
    Whirl,
}

#[derive(Clone, Debug, Serialize)]
pub struct Term {
    pub cause: Cause,
    /// Of a systematic term, its largest less its smallest; of a random one, its whole spread.
    pub range_um: f64,
    /// Where it lies furthest from its value at the start.
    pub worst_at_mm: f64,
    /// At each of the budget's places; empty for a random term.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub error_um: Vec<f64>,
}

/// All errors are of the diameter, and positive when it comes out large.
#[derive(Clone, Debug, Serialize)]
pub struct Budget {
    /// From the start of the cut to its end.
    pub x_mm: Vec<f64>,
    pub systematic: Vec<Term>,
    pub random: Vec<Term>,
    pub total_um: Vec<f64>,
    pub largest_at_mm: f64,
    pub smallest_at_mm: f64,
    pub form_error_um: f64,
    /// To either side of mid-tolerance.
    pub size_error_um: f64,
    /// The narrowest tolerance that the job holds: twice the size error.
    pub tolerance_needed_um: f64,
    pub it_grade: Option<u8>,
    /// The diameter to aim for at the start of the cut, above mid-tolerance.
    pub setting_um: f64,
    pub tool_path_m: f64,
    /// Of one tool, once it is fully warm.
    pub tool_growth_um: f64,
}

/// The tailstock offset that leaves the smallest range of diameters.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct BestOffset {
    /// Towards the operator.
    pub offset_um: f64,
    pub range_um: f64,
    pub present_range_um: f64,
}

impl Cut {
    pub(super) fn budget(&self, whirl_um: f64) -> Budget {
        let job = &self.job;
        let x_mm: Vec<f64> = spaced(job.start_mm(), job.end_mm, PLACES).collect();
        let systematic = self.systematic(&x_mm);
        let total = |place: usize| systematic.iter().map(|term| term.error_um[place]).sum();
        let total_um: Vec<f64> = (0..PLACES).map(total).collect();
        let (least_um, most_um) = extremes(total_um.iter().copied());
        let place_of = |um| x_mm[total_um.iter().position(|&total| total == um).unwrap_or(0)];

        let random = self.random(whirl_um);
        let scatter_um = random.iter().fold(0.0, |sum: f64, term| sum.hypot(term.range_um));
        // The 1.2 allows for terms that are not normally distributed.
        let form_error_um = most_um - least_um + 1.2 * scatter_um;
        let size_error_um = form_error_um / 2.0 + job.setup.setting_scatter_um;
        Budget {
            largest_at_mm: place_of(most_um),
            smallest_at_mm: place_of(least_um),
            form_error_um,
            size_error_um,
            tolerance_needed_um: 2.0 * size_error_um,
            it_grade: it_grade(job.shaft.diameter_mm, 2.0 * size_error_um),
            // The smallest diameter of all lies half the scatter below the smallest systematic one.
            setting_um: total_um[0] - (least_um - 0.6 * scatter_um) - form_error_um / 2.0,
            tool_path_m: self.path_m(job.end_mm),
            tool_growth_um: self.tool_growth_um(),
            x_mm,
            systematic,
            random,
            total_um,
        }
    }

    fn systematic(&self, x_mm: &[f64]) -> Vec<Term> {
        let setup = &self.job.setup;
        let term = |cause, error: &dyn Fn(f64) -> f64| {
            let error_um: Vec<f64> = x_mm.iter().map(|&x_mm| error(x_mm)).collect();
            let change = |place: &usize| (error_um[*place] - error_um[0]).abs();
            let worst = (0..x_mm.len()).max_by(|a, b| change(a).total_cmp(&change(b)));
            let range_um = range(error_um.iter().copied());
            Term { cause, range_um, worst_at_mm: x_mm[worst.unwrap_or(0)], error_um }
        };
        let offset = |x_mm, tail_um, head_um| self.elastic_um(x_mm, tail_um, head_um);
        let (tail_um, head_um) = (setup.tailstock_offset_um, setup.headstock_drift_um);
        let mut terms = vec![
            term(Cause::Deflection, &|x| offset(x, 0.0, 0.0)),
            term(Cause::UnequalHolders, &|x| self.unequal_holders_um(x)),
            term(Cause::Wear, &|x| self.wear_um(x)),
            term(Cause::ToolHeating, &|x| self.heating_um(x)),
            term(Cause::TailstockOffset, &|x| offset(x, tail_um, 0.0) - offset(x, 0.0, 0.0)),
            term(Cause::HeadstockDrift, &|x| offset(x, tail_um, head_um) - offset(x, tail_um, 0.0)),
            term(Cause::Height, &|x| self.height_error_um(x)),
        ];
        terms.retain(|term| term.error_um.iter().any(|&um| um != 0.0));
        terms
    }

    /// How far the work's axis stands towards the operator, when its ends do by these amounts.
    pub(super) fn axis_offset_um(&self, x_mm: f64, tail_um: f64, head_um: f64) -> f64 {
        let share = self.tailstock_share(x_mm);
        tail_um * share + head_um * (1.0 - share)
    }

    /// How much of the tailstock's displacement the shaft has at `x_mm`.
    pub(super) fn tailstock_share(&self, x_mm: f64) -> f64 {
        if self.job.shaft.has_tailstock() { x_mm / self.job.shaft.length_mm } else { 0.0 }
    }

    /// The error from deflection and from a sideways offset of the axis. With two tools the one
    /// depends on the other, since the offset changes the difference of their forces.
    fn elastic_um(&self, x_mm: f64, tail_um: f64, head_um: f64) -> f64 {
        let axis_um = |x_mm| self.axis_offset_um(x_mm, tail_um, head_um);
        let radial_n = self.forces_n(x_mm, self.job.spindle_rpm).radial;
        if self.job.tools == Tools::Single {
            return self.diameter_error_um(x_mm, radial_n, None) - 2.0 * axis_um(x_mm);
        }
        // The carriage centres itself at the start, so only what changes after that counts.
        let start_mm = self.job.start_mm();
        let locked_um = self.set_up_difference_n() * self.offset_um_per_n(start_mm);
        let offset_um = locked_um - (axis_um(x_mm) - axis_um(start_mm));
        let half_n = offset_um / self.offset_um_per_n(x_mm) / 2.0;
        let finishing_tool_out_um = match self.job.tools {
            Tools::DepthDivision => offset_um - locked_um,
            _ => locked_um.abs() - offset_um.abs(),
        };
        2.0 * finishing_tool_out_um
            + self.diameter_error_um(x_mm, radial_n - half_n, Some(radial_n + half_n))
    }

    fn unequal_holders_um(&self, x_mm: f64) -> f64 {
        let job = &self.job;
        let Some(centering_mm) =
            job.setup.centering_depth_mm.filter(|_| job.tools != Tools::Single)
        else {
            return 0.0;
        };
        let radial_n = self.law_at(self.laws.radial, x_mm, job.spindle_rpm);
        let working_mm = job.tool_depth_mm();
        let change_n = radial_n(working_mm) - radial_n(working_mm * centering_mm / job.depth_mm);
        let [front, rear] = Side::ALL.map(|side| self.holder_compliance_um_per_n(side));
        (front - rear) * change_n
    }

    /// How far each edge has cut when it reaches `x_mm`.
    fn path_m(&self, x_mm: f64) -> f64 {
        let (from_mm, to_mm) = extremes([self.job.start_mm(), x_mm]);
        let area = self.job.shaft.spans().into_iter().map(|(from, to, section)| {
            PI * section.diameter_mm * (to.min(to_mm) - from.max(from_mm)).max(0.0)
        });
        area.sum::<f64>() / self.job.feed_mm_per_rev / 1e3
    }

    pub(super) fn wear_um(&self, x_mm: f64) -> f64 {
        let tool = &self.job.tool;
        2.0 * (tool.initial_wear_um + tool.wear_um_per_km * self.path_m(x_mm) / 1e3)
    }

    fn tool_growth_um(&self) -> f64 {
        let (job, tool) = (&self.job, &self.job.tool);
        // The handbook's coefficient is for a strength in kgf/mm2.
        let strength = job.shaft.properties().tensile_strength_mpa / STANDARD_GRAVITY;
        tool.heating_coefficient * tool.overhang_mm / tool.section_mm2
            * strength
            * (job.tool_depth_mm() * job.tool_feed_mm_per_rev()).powf(0.75)
            * job.speed_m_per_min().sqrt()
    }

    /// The time that the tool takes to reach `x_mm`.
    pub(super) fn time_s(&self, x_mm: f64) -> f64 {
        let job = &self.job;
        60.0 * (x_mm - job.start_mm()).abs() / (job.feed_mm_per_rev * job.spindle_rpm)
    }

    /// The tool starts cold.
    pub(super) fn heating_um(&self, x_mm: f64) -> f64 {
        2.0 * self.tool_growth_um() * (-self.time_s(x_mm) / self.job.tool.heating_time_s).exp_m1()
    }

    /// How far the unloaded axis lies above the tool.
    pub(super) fn height_um(&self, x_mm: f64) -> f64 {
        let setup = &self.job.setup;
        setup.tailstock_height_um * self.tailstock_share(x_mm) - setup.tool_height_um
    }

    fn height_error_um(&self, x_mm: f64) -> f64 {
        // One tool lifts the shaft; the tangential forces of two cancel.
        let lift_n = match self.job.tools {
            Tools::Single => self.forces_n(x_mm, self.job.spindle_rpm).tangential,
            _ => 0.0,
        };
        let height_um = self.height_um(x_mm) + lift_n * self.compliance_um_per_n(x_mm);
        let radius_um = 500.0 * self.job.shaft.section_at(x_mm).diameter_mm;
        2.0 * (radius_um.hypot(height_um) - radius_um)
    }

    /// The spreads where the shaft is softest.
    fn random(&self, whirl_um: f64) -> Vec<Term> {
        let (blank, (x_mm, _)) = (&self.job.blank, self.softest());
        let copied = self.copied_size(x_mm);
        let force_n = self.forces_n(x_mm, self.job.spindle_rpm).radial;
        let hardness_n = 2.0 * blank.hardness_scatter_percent / 100.0 * force_n;
        let spreads = [
            (Cause::BlankSize, copied * blank.diameter_scatter_um),
            (Cause::BlankOvality, copied * blank.ovality_um),
            (Cause::Hardness, 2.0 * hardness_n * self.size_compliance_um_per_n(x_mm)),
            (Cause::Whirl, 2.0 * whirl_um),
        ];
        let present = spreads.into_iter().filter(|&(_, range_um)| range_um > 0.0);
        present
            .map(|(cause, range_um)| Term { cause, range_um, worst_at_mm: x_mm, error_um: vec![] })
            .collect()
    }

    pub(super) fn best_tailstock_offset(&self, budget: &Budget) -> Option<BestOffset> {
        let setup = &self.job.setup;
        let elastic = |x_mm, tail_um| self.elastic_um(x_mm, tail_um, setup.headstock_drift_um);
        let places = budget.x_mm.iter().zip(&budget.total_um).step_by(4);
        let others: Vec<(f64, f64)> =
            places.map(|(&x, total)| (x, total - elastic(x, setup.tailstock_offset_um))).collect();
        let range_at = |tail_um| range(others.iter().map(|&(x, rest)| rest + elastic(x, tail_um)));
        // An offset that tapers the cut by twice the error that it is to cancel cannot be the best.
        let covered = (self.tailstock_share(self.job.start_mm())
            - self.tailstock_share(self.job.end_mm))
        .abs();
        (covered > 0.0).then(|| {
            let reach_um = (2.0 * range_at(0.0) / covered).min(1e3 * self.job.depth_mm);
            let (offset_um, least) = peak(-reach_um, reach_um, |tail_um| -range_at(tail_um));
            BestOffset {
                offset_um,
                range_um: -least,
                present_range_um: range_at(setup.tailstock_offset_um),
            }
        })
    }
}

#[cfg(test)]
mod tests {
    use lathewatch_config::{Holder, Job};

    use super::*;
    use crate::model::{assert_within, linear_law, reference};

    fn curve(budget: &Budget, cause: Cause) -> &[f64] {
        &budget.systematic.iter().find(|term| term.cause == cause).unwrap().error_um
    }

    /// Leaves deflection as the only error.
    fn ideal(job: &mut Job) {
        linear_law(job);
        (job.tool.initial_wear_um, job.tool.wear_um_per_km) = (0.0, 0.0);
        (job.tool.heating_coefficient, job.blank.hardness_scatter_percent) = (0.0, 0.0);
    }

    #[test]
    fn wear_and_heating_of_the_reference_cut() {
        let cut = reference(Tools::Single, |job| {
            job.shaft.tensile_strength_mpa = Some(75.0 * STANDARD_GRAVITY);
            job.tool.heating_time_s = 1.0;
        });
        let budget = cut.budget(0.0);
        assert_within(0.03, budget.tool_path_m, 200.1);
        assert_within(0.3, budget.tool_growth_um, 19.2);
        assert_within(0.3, curve(&budget, Cause::ToolHeating)[100], -38.4);
        assert_within(0.01, curve(&budget, Cause::Wear)[100], 2.0 * (4.0 + 6.0 * 0.2001));
    }

    #[test]
    fn offsets_of_the_axis_with_one_tool() {
        let cut = reference(Tools::Single, |job| {
            (job.setup.tailstock_offset_um, job.setup.headstock_drift_um) = (30.0, 9.0);
            job.setup.tailstock_height_um = 500.0;
        });
        let budget = cut.budget(0.0);
        assert_within(1e-6, curve(&budget, Cause::TailstockOffset)[50], -30.0);
        assert_within(1e-6, curve(&budget, Cause::HeadstockDrift)[100], -18.0);
        assert_within(0.1, curve(&budget, Cause::Height)[0], 500.0 * 500.0 / 10_000.0);
    }

    #[test]
    fn two_tools_barrel_the_shaft_by_the_relieved_difference() {
        let cut = reference(Tools::FeedDivision, |job| {
            ideal(job);
            job.setup.force_difference_n = Some(20.0);
        });
        let budget = cut.budget(5.0);
        let barrel_um = 2.0 * 1.658 * 20.0 / (1.0 + 2.0 * 0.11 * 1.658);
        assert_within(0.05, budget.form_error_um, barrel_um + 1.2 * 10.0);
        assert_within(0.05, budget.size_error_um, budget.form_error_um / 2.0 + 5.0);
        assert_within(0.05, budget.setting_um, -barrel_um / 2.0);
        assert_eq!((budget.largest_at_mm, budget.it_grade), (250.0, Some(10)));
    }

    #[test]
    fn unequal_holders_shift_the_size_when_the_depth_changes() {
        let holder = |stiffness_n_per_mm| {
            Some(Holder { mass_kg: 1.0, stiffness_n_per_mm, damping_ratio: 0.05 })
        };
        let cut = reference(Tools::FeedDivision, |job| {
            ideal(job);
            (job.tool.front_holder, job.tool.rear_holder) = (holder(2000.0), holder(5000.0));
            job.setup.centering_depth_mm = Some(0.1);
        });
        assert_within(1e-6, curve(&cut.budget(0.0), Cause::UnequalHolders)[0], 0.3 * 22.0);
    }

    #[test]
    fn the_best_offset_is_that_of_a_search_on_the_closed_form() {
        let cut = reference(Tools::Single, |job| {
            ideal(job);
            job.forces.tangential = job.forces.radial;
            job.end_mm = 250.0;
        });
        let best = cut.best_tailstock_offset(&cut.budget(0.0)).unwrap();
        let range_at = |offset_um: f64| {
            range(spaced(0.5, 1.0, 101).map(|x| {
                let w = 16.0 * 1.658 * (x * (1.0 - x)).powi(2);
                2.0 * 33.0 * w / (1.0 + 0.11 * w) - 2.0 * offset_um * x
            }))
        };
        let offsets = spaced(-200.0, 0.0, 401);
        let offset_um = offsets.min_by(|&a, &b| range_at(a).total_cmp(&range_at(b))).unwrap();
        assert_within(3.0, best.offset_um, offset_um);
        assert_within(3.0, best.range_um, range_at(offset_um));
    }
}
