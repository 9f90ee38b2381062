//! The settings of the daemon around the monitor.

mod output;
mod secret;
mod web;

pub use self::{output::*, secret::*, web::*};
