//! The settings that tune the monitor, whatever the job.

mod passes;
mod vibration;

pub use self::{passes::*, vibration::*};
