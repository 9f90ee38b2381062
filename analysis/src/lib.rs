//! The pure core of lathewatch. Nothing here reads a clock, a port or a file.

pub mod cycle;
pub mod model;
pub mod monitor;
pub mod plan;
pub mod signal;
pub mod surface;
