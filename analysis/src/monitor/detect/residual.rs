//! Measurements that stay away from their model, pass after pass, and why they might.

use lathewatch_config::{Component, Job, Machine, Signal};

use super::common::{Check, Coverage, EndedPass, Fault, Observed, Reporter, Severity};
use crate::monitor::{
    event::{Confidence, Event, Kind},
    machine::Conditions,
    summary::{Comparison, NATURAL_FREQUENCY},
    tuning::tuning,
};

pub(crate) const FORCES_OFF_MODEL: Fault = Fault {
    kind: Kind::Residual,
    name: "forces",
    all_clear: "The measurement agrees with the model again.",
};
pub(crate) const MODE_OFF_MODEL: Fault = Fault { name: NATURAL_FREQUENCY, ..FORCES_OFF_MODEL };

tuning! {
    ResidualTuning {
        /// Handbook force laws and rigid supports are often this far off with nothing wrong.
        handbook_factor: f64 = 2.0,
        /// They must be off by more for this many passes running.
        handbook_passes: u64 = 3,
        /// A model that the user has calibrated is held to the job's limit, and doubted after this
        /// many.
        calibrated_passes: u64 = 2,
    }
}

#[derive(Debug, Default)]
pub(crate) struct ResidualCheck;

struct Misfit<'a> {
    fault: Fault,
    worst: &'a Comparison,
    /// The factor by which the model is off.
    off_by: f64,
    calibrated: bool,
    cause: &'static str,
    remedy: &'static str,
}

impl Check for ResidualCheck {
    /// It compares whole passes, and leaves out those whose forces were faulty.
    fn coverage(&self, _: &Observed<'_>) -> Coverage {
        Coverage::NotNeeded
    }

    fn end_pass(
        &mut self,
        now: &Conditions<'_>,
        ended: &mut EndedPass<'_>,
        out: &mut dyn Reporter,
    ) {
        let Some(job) = ended.loads.and(now.job()) else { return };
        let comparisons = &ended.summary.comparisons;
        let misfits = [forces(job, comparisons), frequency(&now.setup.machine, job, comparisons)];
        for misfit in misfits.into_iter().flatten() {
            let (factor, proof) = if misfit.calibrated {
                (1.0 + job.limits.residual_percent / 100.0, TUNING.calibrated_passes)
            } else {
                (TUNING.handbook_factor, TUNING.handbook_passes)
            };
            let fault = misfit.fault;
            let passes = ended.residuals.count(fault.name, misfit.off_by > factor);
            let severity = Severity::when(passes > 0).proven_if(passes >= proof);
            fault.report(out, fault.name, severity, || misfit.alarm(now.t_s, passes));
        }
    }
}

impl Misfit<'_> {
    fn alarm(&self, t_s: f64, passes: u64) -> Event {
        let Comparison { quantity, unit, predicted, measured, residual, .. } = self.worst;
        let message = format!(
            "For {passes} passes, {} has been {measured:.0} {unit} where the model expects \
             {predicted:.0} {unit}. Likely cause: {}.",
            quantity.replace('_', " "),
            self.cause
        );
        self.fault
            .alarm(t_s, message)
            .with("quantity", quantity.as_str())
            .with("predicted", *predicted)
            .with("measured", *measured)
            .with("residual", *residual)
            .with("cause", self.cause)
            .sure(if self.calibrated { Confidence::Medium } else { Confidence::Low })
            .remedy(self.remedy)
    }
}

/// The larger of two sizes over the smaller.
fn mismatch(comparison: &Comparison) -> f64 {
    let ratio = (comparison.measured / comparison.predicted).abs();
    ratio.max(1.0 / ratio)
}

/// An off-centre carriage loads one tool and relieves the other, so each component is judged by
/// the tool that is nearer the model.
fn forces<'a>(job: &Job, comparisons: &'a [Comparison]) -> Option<Misfit<'a>> {
    let of = |component: Component| {
        let is_it = move |c: &&Comparison| matches!(c.quantity.parse(), Ok(Signal::Force(_, its)) if its == component);
        let tools = comparisons.iter().filter(is_it);
        let both_ways =
            tools.clone().any(|c| c.residual > 0.0) && tools.clone().any(|c| c.residual < 0.0);
        let nearest = tools.min_by(|a, b| mismatch(a).total_cmp(&mismatch(b)))?;
        Some((component, nearest, if both_ways { 1.0 } else { mismatch(nearest) }))
    };
    let all: Vec<_> = Component::ALL.into_iter().filter_map(of).collect();
    let &(component, worst, most) = all.iter().max_by(|a, b| a.2.total_cmp(&b.2))?;
    let alike = all
        .iter()
        .all(|(_, other, size)| other.residual * worst.residual > 0.0 && *size > most.sqrt());
    let calibrated = job.forces[component].is_some();
    let (cause, remedy) = match (alike, worst.residual > 0.0) {
        _ if !calibrated => (
            "the handbook's force law does not fit this material and tool, or the sensor's scale is wrong",
            "Check the job and the channel's unit, then run `lathewatch calibrate forces`.",
        ),
        (true, true) => (
            "the blank is oversize or harder than the job's",
            "Measure the blank, and check its material.",
        ),
        (true, false) => (
            "the blank is undersize or softer than the job's",
            "Measure the blank, and check the depth.",
        ),
        (false, true) if component != Component::Tangential => (
            "the edge is dull, built up or off centre height",
            "Look at the edge, and check its height.",
        ),
        (false, _) => (
            "another insert, or a fault in that one channel",
            "Check the insert and the channel's scale.",
        ),
    };
    Some(Misfit { fault: FORCES_OFF_MODEL, worst, off_by: most, calibrated, cause, remedy })
}

fn frequency<'a>(
    machine: &Machine,
    job: &Job,
    comparisons: &'a [Comparison],
) -> Option<Misfit<'a>> {
    let worst = comparisons.iter().find(|comparison| comparison.quantity == NATURAL_FREQUENCY)?;
    let calibrated =
        job.shaft.natural_frequency_hz.is_some() || machine.headstock_compliance_um_per_n > 0.0;
    let (cause, remedy) = if worst.residual < 0.0 {
        (
            "the shaft is held more loosely than the model thinks",
            "Tighten the tailstock or the chuck, then run `lathewatch calibrate tap`.",
        )
    } else {
        (
            "the shaft is shorter or better held than the job says",
            "Check the job's length, mounting and steadies.",
        )
    };
    Some(Misfit {
        fault: MODE_OFF_MODEL,
        worst,
        off_by: mismatch(worst),
        calibrated,
        cause,
        remedy,
    })
}
