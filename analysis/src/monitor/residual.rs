//! Measurements that stay away from their model, pass after pass, and why they might.

use std::collections::BTreeMap;

use lathewatch_config::{Component, Job, Machine, Signal};
use serde::{Deserialize, Serialize};

use super::{Comparison, Confidence, Event, Kind, State, board::Board};

/// Handbook force laws and rigid supports are often this far off with nothing wrong.
const HANDBOOK_FACTOR: f64 = 2.0;
pub(super) const NATURAL_FREQUENCY: &str = "natural_frequency";
const FORCES: &str = "forces";

/// For how many passes running each model has been off.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Residuals(BTreeMap<String, u64>);

/// A model that the user has calibrated is held to the job's limit, and doubted sooner.
struct Suspect<'a> {
    subject: &'static str,
    worst: &'a Comparison,
    /// The factor by which the model is off.
    off_by: f64,
    calibrated: bool,
    cause: &'static str,
    remedy: &'static str,
}

impl Residuals {
    pub(super) fn judge(
        &mut self,
        t_s: f64,
        machine: &Machine,
        job: &Job,
        comparisons: &[Comparison],
        board: &mut Board,
    ) {
        for suspect in
            [forces(job, comparisons), frequency(machine, job, comparisons)].into_iter().flatten()
        {
            let Suspect { subject, worst, off_by, calibrated, cause, remedy } = suspect;
            let (factor, proof) = if calibrated {
                (1.0 + job.limits.residual_percent / 100.0, 2)
            } else {
                (HANDBOOK_FACTOR, 3)
            };
            let passes = self.0.entry(subject.to_owned()).or_default();
            *passes = if off_by > factor { *passes + 1 } else { 0 };
            // Wear and breakage are causes already named.
            let is_explained = subject == FORCES
                && (board.any_raised(Kind::Wear) || board.any_raised(Kind::Breakage));
            if *passes == 0 {
                board.clear(
                    Kind::Residual,
                    subject,
                    t_s,
                    "The measurement agrees with the model again.",
                );
            } else if *passes >= proof && !is_explained {
                let Comparison { quantity, unit, predicted, measured, residual, .. } = worst;
                let message = format!(
                    "For {passes} passes, {} has been {measured:.0} {unit} where the model expects \
                     {predicted:.0} {unit}. Likely cause: {cause}.",
                    quantity.replace('_', " ")
                );
                let event = Event::new(Kind::Residual, State::Raised, t_s, message)
                    .with("quantity", quantity.as_str())
                    .with("predicted", *predicted)
                    .with("measured", *measured)
                    .with("residual", *residual)
                    .with("cause", cause)
                    .sure(if calibrated { Confidence::Medium } else { Confidence::Low })
                    .remedy(remedy);
                board.raise(subject, event);
            }
        }
    }
}

/// The larger of two sizes over the smaller.
fn mismatch(comparison: &Comparison) -> f64 {
    let ratio = (comparison.measured / comparison.predicted).abs();
    ratio.max(1.0 / ratio)
}

/// An off-centre carriage loads one tool and relieves the other, so each component is judged by
/// the tool that is nearer the model.
fn forces<'a>(job: &Job, comparisons: &'a [Comparison]) -> Option<Suspect<'a>> {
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
    Some(Suspect { subject: FORCES, worst, off_by: most, calibrated, cause, remedy })
}

fn frequency<'a>(
    machine: &Machine,
    job: &Job,
    comparisons: &'a [Comparison],
) -> Option<Suspect<'a>> {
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
    Some(Suspect {
        subject: NATURAL_FREQUENCY,
        worst,
        off_by: mismatch(worst),
        calibrated,
        cause,
        remedy,
    })
}
