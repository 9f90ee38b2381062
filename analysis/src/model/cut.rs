//! One job on one machine: its forces, its compliance and its modes.

use std::{f64::consts::PI, sync::Arc};

use lathewatch_config::{
    Components, Finding, Findings, ForceLaw, Job, Machine, Side, Steady, Tools,
};
use serde::Serialize;

use super::{
    beam::{Beam, BeamModes},
    measured::MeasuredPart,
    response::FrfFit,
    solve::{border, peak},
};

/// A job that cannot be modelled.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum ModelError {
    #[error("{}", .0.iter().map(ToString::to_string).collect::<Vec<_>>().join("\n"))]
    Settings(Vec<Finding>),
    #[error("job.shaft.mounting: these supports leave the shaft free to move; add a centre")]
    Unsupported,
}

/// A natural frequency, and what vibrates at it.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Mode {
    pub frequency_hz: f64,
    pub part: ModePart,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum ModePart {
    /// A bending mode, counted from 1.
    Shaft(usize),
    Holder(Side),
}

/// The model of one job on one machine.
#[derive(Clone, Debug)]
pub struct Cut {
    pub(super) machine: Machine,
    pub(super) job: Job,
    pub(super) laws: Components<ForceLaw>,
    /// Without the follower, which moves.
    pub(super) beam: Beam,
    beam_modes: BeamModes,
    /// The tapped first frequency over the modelled one.
    pub(super) tuning: f64,
    modes: Vec<Mode>,
    /// Stands in for the modelled shaft or holders where stability is judged.
    pub(super) measured: Option<Arc<MeasuredPart>>,
}

/// How many times smaller one pass makes the blank's error, for the product of cutting stiffness
/// and compliance.
pub(crate) fn refinement(stiffness_times_compliance: f64) -> f64 {
    1.0 + 1.0 / stiffness_times_compliance
}

impl Cut {
    pub fn new(machine: &Machine, job: &Job) -> Result<Self, ModelError> {
        let mut found = Findings::default();
        found.within("machine", |found| machine.check(found));
        found.within("job", |found| job.check(found));
        if !found.errors.is_empty() {
            return Err(ModelError::Settings(found.errors));
        }
        let beam = Beam::new(machine, &job.shaft, &job.steadies).ok_or(ModelError::Unsupported)?;
        let beam_modes = beam.modes();
        let first_hz = *beam_modes.frequencies_hz.first().ok_or(ModelError::Unsupported)?;
        let mut cut = Self {
            machine: machine.clone(),
            job: job.clone(),
            laws: job.force_laws(),
            beam,
            beam_modes,
            tuning: job.shaft.natural_frequency_hz.map_or(1.0, |tapped_hz| tapped_hz / first_hz),
            modes: Vec::new(),
            measured: None,
        };
        let shaft = cut.shaft_modes_at(job.start_mm().midpoint(job.end_mm)).into_iter().zip(1..);
        let shaft = shaft.map(|((hz, _), number)| (hz, ModePart::Shaft(number)));
        let holders = job.tools.sides().iter().filter_map(|&side| {
            Some((job.tool.holder(side)?.natural_frequency_hz(), ModePart::Holder(side)))
        });
        cut.modes =
            shaft.chain(holders).map(|(frequency_hz, part)| Mode { frequency_hz, part }).collect();
        Ok(cut)
    }

    /// The same job with other tooling, keeping what has been measured as far as it carries over.
    pub(super) fn retooled(&self, change: impl FnOnce(&mut Job)) -> Result<Self, ModelError> {
        let mut job = self.job.clone();
        change(&mut job);
        job.shaft.natural_frequency_hz = None;
        let share = |job: &Job| {
            let depth_mm = job.tool_depth_mm();
            self.laws.radial.force_n(depth_mm, job.tool_feed_mm_per_rev(), 1.0) / depth_mm
        };
        let measured = job.tool.cutting_stiffness_n_per_mm.take();
        let mut cut = Self { tuning: self.tuning, ..Self::new(&self.machine, &job)? };
        cut.job.tool.cutting_stiffness_n_per_mm =
            measured.map(|stiffness| stiffness * share(&job) / share(&self.job));
        // Another support makes another shaft of it.
        let supports = |job: &Job| (job.steadies.len(), job.follower.is_some());
        if self.measured_shaft().is_none() || supports(&job) == supports(&self.job) {
            cut.measured = self.measured.clone();
        }
        Ok(cut)
    }

    /// The shaft's measured response, and the modelled compliance at its place.
    pub(super) fn measured_shaft(&self) -> Option<(&FrfFit, f64)> {
        self.measured.as_ref().and_then(|it| Some((&it.fit, it.shaft_um_per_n?)))
    }

    /// The shaft's modes from the lowest up, then the holders'. A follower is taken at mid-cut.
    pub fn modes(&self) -> &[Mode] {
        &self.modes
    }

    /// The frequency of each mode of the shaft, and its compliance under a tool at `x_mm`.
    pub(super) fn shaft_modes_at(&self, x_mm: f64) -> Vec<(f64, f64)> {
        let list = |beam: &Beam, modes: &BeamModes| {
            let frequencies_hz = modes.frequencies_hz.iter().map(|hz| hz * self.tuning);
            frequencies_hz
                .zip(beam.modal_compliances_um_per_n(modes, self.on_shaft(x_mm)))
                .collect()
        };
        match self.follower_at(x_mm).and_then(|follower| self.beam.supported(follower)) {
            Some(followed) => list(&followed, &followed.modes()),
            None => list(&self.beam, &self.beam_modes),
        }
    }

    fn on_shaft(&self, x_mm: f64) -> f64 {
        x_mm.clamp(0.0, self.job.shaft.length_mm)
    }

    /// The follower as the support that it is while the tool is at `x_mm`.
    fn follower_at(&self, x_mm: f64) -> Option<Steady> {
        let behind = (self.job.start_mm() - self.job.end_mm).signum();
        self.job.follower.map(|follower| Steady {
            at_mm: self.on_shaft(x_mm + behind * follower.lag_mm),
            compliance_um_per_n: follower.compliance_um_per_n,
        })
    }

    /// Of the shaft on its supports, under the tool. Past an end, that of the end.
    pub fn compliance_um_per_n(&self, x_mm: f64) -> f64 {
        let x_mm = self.on_shaft(x_mm);
        let relief = self.follower_at(x_mm).map_or(0.0, |Steady { at_mm, compliance_um_per_n }| {
            self.beam.influence_um_per_n(x_mm, at_mm).powi(2)
                / (self.beam.compliance_um_per_n(at_mm) + compliance_um_per_n)
        });
        (self.beam.compliance_um_per_n(x_mm) - relief).max(0.0)
    }

    /// Where in the cut the shaft is softest, and its compliance there.
    pub(super) fn softest(&self) -> (f64, f64) {
        peak(self.job.start_mm(), self.job.end_mm, |x_mm| self.compliance_um_per_n(x_mm))
    }

    pub(crate) fn holder_compliance_um_per_n(&self, side: Side) -> f64 {
        self.job.tool.holder(side).map_or(0.0, |holder| 1e3 / holder.stiffness_n_per_mm)
    }

    /// The forces on one tool that takes `depth_mm` at `x_mm`; none if that is no depth.
    pub(super) fn forces_at_depth_n(&self, depth_mm: f64, x_mm: f64, rpm: f64) -> Components<f64> {
        Components::from_fn(|component| self.law_at(self.laws[component], x_mm, rpm)(depth_mm))
    }

    /// A force as a function of the depth alone.
    pub(super) fn law_at(&self, law: ForceLaw, x_mm: f64, rpm: f64) -> impl Fn(f64) -> f64 + use<> {
        let speed = surface_speed(self.job.shaft.section_at(self.on_shaft(x_mm)).diameter_mm, rpm);
        let at_unit_depth_n = law.force_n(1.0, self.job.tool_feed_mm_per_rev(), speed);
        move |depth_mm| at_unit_depth_n * depth_mm.max(0.0).powf(law.depth_exponent)
    }

    /// The forces on each tool. One tool pushes the shaft away and so cuts less; two cancel.
    pub fn forces_n(&self, x_mm: f64, rpm: f64) -> Components<f64> {
        let mut depth_mm = self.job.tool_depth_mm();
        if self.job.tools == Tools::Single {
            let compliance =
                self.compliance_um_per_n(x_mm) + self.holder_compliance_um_per_n(Side::Front);
            depth_mm = depth_cut_mm(depth_mm, compliance, self.law_at(self.laws.radial, x_mm, rpm));
        }
        self.forces_at_depth_n(depth_mm, x_mm, rpm)
    }

    /// Radial force per depth, of one tool at its nominal depth.
    pub fn cutting_stiffness_n_per_um(&self, rpm: f64) -> f64 {
        self.stiffness_at_depth_n_per_um(self.job.tool_depth_mm(), rpm)
    }

    pub(super) fn stiffness_at_depth_n_per_um(&self, tool_depth_mm: f64, rpm: f64) -> f64 {
        let slope = || {
            let (law, speed) = (self.laws.radial, surface_speed(self.job.shaft.diameter_mm, rpm));
            let force_n = law.force_n(tool_depth_mm, self.job.tool_feed_mm_per_rev(), speed);
            law.depth_exponent * force_n / tool_depth_mm
        };
        self.job.tool.cutting_stiffness_n_per_mm.unwrap_or_else(slope) / 1e3
    }

    /// The share of a disturbing force that the second tool leaves to bend the shaft.
    pub(super) fn relief(&self, compliance_um_per_n: f64) -> f64 {
        if self.job.tools == Tools::Single {
            return 1.0;
        }
        let stiffness = self.cutting_stiffness_n_per_um(self.job.spindle_rpm);
        1.0 / (1.0 + 2.0 * stiffness * compliance_um_per_n)
    }

    /// How much larger than the tools' setting these radial forces leave the diameter. In feed
    /// division the heavier tool cuts deeper, and so leaves the surface. In depth division the
    /// rear tool only roughs.
    pub fn diameter_error_um(&self, x_mm: f64, front_n: f64, rear_n: Option<f64>) -> f64 {
        let (side, finishing_n, other_n) = match rear_n {
            Some(rear_n) if rear_n > front_n && self.job.tools != Tools::DepthDivision => {
                (Side::Rear, rear_n, front_n)
            }
            _ => (Side::Front, front_n, rear_n.unwrap_or(0.0)),
        };
        let shaft_um = self.compliance_um_per_n(x_mm) * (finishing_n - other_n);
        2.0 * (shaft_um + self.holder_compliance_um_per_n(side) * finishing_n)
    }
}

/// In m/min. The laws have no meaning at a standstill, where their power of speed is infinite.
fn surface_speed(diameter_mm: f64, rpm: f64) -> f64 {
    PI * diameter_mm * rpm.max(1.0) / 1e3
}

/// The depth that a tool really takes when it is set to `set_mm` and its force bends the work
/// away. Plain iteration diverges once stiffness times compliance passes 1, so this brackets.
pub(super) fn depth_cut_mm(
    set_mm: f64,
    compliance_um_per_n: f64,
    radial_n: impl Fn(f64) -> f64,
) -> f64 {
    border(0.0, set_mm.max(0.0), 28, |depth_mm| {
        depth_mm + compliance_um_per_n * radial_n(depth_mm) / 1e3 <= set_mm
    })
}

#[cfg(test)]
mod tests {
    use lathewatch_config::{Follower, Holder};

    use super::*;
    use crate::model::{assert_within, linear_law, reference};

    #[test]
    fn the_handbook_law_gives_the_reference_cutting_stiffness() {
        let cut = reference(Tools::Single, |_| ());
        assert_within(0.1, cut.job.speed_m_per_min() / 60.0, 1.465);
        assert_within(0.5, cut.cutting_stiffness_n_per_um(1400.0), 0.106);
        let measured =
            reference(Tools::Single, |job| job.tool.cutting_stiffness_n_per_mm = Some(90.0));
        assert_eq!(measured.cutting_stiffness_n_per_um(700.0), 0.09);
    }

    #[test]
    fn two_tools_share_the_feed_or_the_depth() {
        let radial = |tools| reference(tools, |_| ()).forces_n(0.0, 1400.0).radial;
        assert_within(1e-3, radial(Tools::FeedDivision), radial(Tools::Single) * 0.5f64.powf(0.6));
        assert_within(1e-3, radial(Tools::DepthDivision), radial(Tools::Single) * 0.5f64.powf(0.9));
    }

    #[test]
    fn one_tool_pushes_mid_span_away_and_copies_the_blank() {
        let cut = reference(Tools::Single, linear_law);
        let radial_n = cut.forces_n(250.0, 1400.0).radial;
        assert_within(0.1, cut.diameter_error_um(250.0, radial_n, None) / 2.0, 46.3);
        assert_within(0.3, 1.0 / refinement(0.11 * cut.compliance_um_per_n(250.0)), 0.154);
    }

    #[test]
    fn the_depth_is_found_where_plain_iteration_diverges() {
        assert_within(1e-3, depth_cut_mm(0.3, 40.0, |depth| 110.0 * depth), 0.3 / 5.4);
    }

    #[test]
    fn the_second_tool_relieves_the_shaft() {
        let cut = reference(Tools::FeedDivision, linear_law);
        assert_within(0.5, cut.relief(1.658), 0.73);
        assert_within(5.0, cut.relief(1.658), 0.7);
        assert_within(0.1, cut.diameter_error_um(250.0, 50.0, Some(30.0)), 2.0 * 1.658 * 20.0);
        assert_within(0.1, cut.diameter_error_um(250.0, 30.0, Some(50.0)), 2.0 * 1.658 * 20.0);
        let finishing = reference(Tools::DepthDivision, linear_law);
        assert_within(0.1, finishing.diameter_error_um(250.0, 30.0, Some(50.0)), -66.3);
    }

    #[test]
    fn a_follower_is_a_spring_in_parallel() {
        let follower = Follower { compliance_um_per_n: 0.5, lag_mm: 0.0 };
        let cut = reference(Tools::Single, |job| job.follower = Some(follower));
        assert_within(0.05, cut.compliance_um_per_n(250.0), 1.0 / (1.0 / 1.658 + 1.0 / 0.5));
        assert!(cut.modes()[0].frequency_hz > 300.0);
    }

    #[test]
    fn a_tap_tunes_the_shaft_and_a_holder_keeps_its_own_frequency() {
        let holder =
            Holder { mass_kg: 125.0 / 9.81, stiffness_n_per_mm: 6800.0, damping_ratio: 0.05 };
        let cut = reference(Tools::Single, |job| {
            job.shaft.natural_frequency_hz = Some(140.0);
            job.tool.front_holder = Some(holder);
        });
        let hz = |part| cut.modes().iter().find(|mode| mode.part == part).unwrap().frequency_hz;
        assert_within(0.05, hz(ModePart::Shaft(2)), 4.0 * 140.0);
        assert_within(0.05, hz(ModePart::Holder(Side::Front)), 116.3);
    }

    #[test]
    fn an_impossible_job_names_its_key() {
        let mut job = Job::reference(Tools::Single);
        job.shaft.bore_mm = 25.0;
        let error = Cut::new(&Machine::default(), &job).unwrap_err();
        assert!(error.to_string().starts_with("job.shaft.bore_mm: "), "{error}");
    }
}
