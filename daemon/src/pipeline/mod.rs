//! The shell around the monitor: live from the ports, or played from a recording.
//!
//! ```text
//! ports -> intake -> engine -+-> printer
//! (tokio)            (thread)|-> alarm command
//!                            |-> recorder
//!                            |-> keeper -> store -> courier -> InfluxDB
//!                            `-> link -> page
//! ```
//!
//! Each arrow is a bounded queue that the sender never waits on, and each stage has its own thread.

mod alarm;
mod clock;
mod engine;
mod health;
mod intake;
mod keeper;
mod link;
mod pace;
mod playback;
mod ports;
mod printer;
mod service;
mod signals;
mod worker;

pub(crate) use self::{
    clock::{Timed, nanoseconds, now_ns},
    link::{DatabaseHealth, Link, Status, StorageHealth},
    playback::{Digest, Playback, digest},
    service::{BadSetup, Options, Service},
    signals::{Request, Signals},
    worker::{Worker, in_rounds, lock, runtime},
};
