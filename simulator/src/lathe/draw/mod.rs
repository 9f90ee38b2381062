//! Lathes, jobs, sensors and courses drawn from a seed.

mod courses;
mod dice;
mod jobs;
mod sensors;

pub use self::courses::Pace;
pub(super) use self::{
    courses::FASTEST,
    dice::Draw,
    jobs::{HEALTHY, JobDemands},
    sensors::NeededChannels,
};
