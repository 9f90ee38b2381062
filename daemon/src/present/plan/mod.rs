//! Plans in plain words, with their charts.

mod boring;
mod grinding;
mod turning;
mod wording;

pub(crate) use self::{boring::boring, grinding::grinding, turning::turning, wording::PlanWording};
