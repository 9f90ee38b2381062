//! Physical models of the cut. docs/models.md gives their equations and what each was checked
//! against.
//!
//! Lengths along the shaft are in millimetres from the headstock, deflections in micrometres, and
//! so compliance is in um/N and stiffness in N/um.

mod beam;
mod budget;
pub mod calibrate;
mod carriage;
mod chatter;
mod cut;
mod grade;
mod measured;
mod oscillator;
mod predict;
mod prediction;
mod radius;
mod remedy;
mod response;
mod roughness;
pub(crate) mod solve;
mod stability;
mod structure;
mod twin;
mod warnings;

pub(crate) use self::{beam::Beam, cut::refinement, remedy::RESONANCE_BAND};
pub use self::{
    budget::{Budget, Cause, Term},
    chatter::{ResonantSpeeds, Stability},
    cut::{Cut, Mode, ModePart, ModelError},
    measured::FrfPlace,
    predict::{predict, predict_measured},
    prediction::{Alternative, Prediction},
    remedy::ChatterRemedy,
    roughness::Roughness,
};

/// Asserts that `actual` is within `percent` of `expected`.
#[cfg(test)]
#[track_caller]
fn assert_within(percent: f64, actual: f64, expected: f64) {
    let near = (actual - expected).abs() <= expected.abs() * percent / 100.0;
    assert!(near, "{actual} is not within {percent} % of {expected}");
}

/// The reference job on a rigid lathe, after `change`.
#[cfg(test)]
fn reference(
    tools: lathewatch_config::Tools,
    change: impl FnOnce(&mut lathewatch_config::Job),
) -> Cut {
    let mut job = lathewatch_config::Job::reference(tools);
    change(&mut job);
    Cut::new(&Default::default(), &job).unwrap()
}

/// Makes the radial force 110 N/mm times the depth, as the worked examples have it.
#[cfg(test)]
fn linear_law(job: &mut lathewatch_config::Job) {
    job.forces.radial = Some(lathewatch_config::ForceLaw {
        coefficient_n: 110.0,
        depth_exponent: 1.0,
        feed_exponent: 0.0,
        speed_exponent: 0.0,
    });
}
