//! The shell around the monitor: live from the ports, or played from a recording.
//!
//! ```text
//! ports -> intake -> engine -+-> printer
//! (tokio)            (thread)|-> alarm command
//!                            |-> recorder
//!                            |-> store writer -> store -> sender -> InfluxDB
//!                            `-> handle -> page
//! ```
//!
//! Each arrow is a bounded queue that the sender never waits on, and each stage has its own thread.
//! A CNC's control is one of the ports.

mod engine;
mod handle;
mod health;
mod intake;
mod pace;
mod playback;
mod ports;
mod service;
mod status;
mod store_writer;

pub(crate) use self::{
    handle::{MonitorHandle, Refusal},
    playback::{Playback, Replayed, replay_all},
    service::{BadSetup, Service, ServiceOptions},
    status::Status,
};
