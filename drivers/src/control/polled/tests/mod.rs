//! Each dialogue against a scripted peer, on simulated time.

mod bench;
mod haas;
mod linuxcnc;
