//! What the end-to-end tests, the scorecard and the benchmarks share.

pub mod adapter;
pub mod binary;
pub mod browser;
pub mod influx;
pub mod rig;
pub mod signals;
pub mod workload;
