//! The forces on the tools, less the zeros of their sensors.

mod drift;
mod gauge;
mod loads;
mod zeroed;

pub(crate) use self::{
    drift::Drift,
    gauge::Gauge,
    loads::{Loads, MeanLoads},
    zeroed::{VIOLENT_SHARE, ZeroedForces},
};
