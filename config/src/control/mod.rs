//! A CNC's control: how to reach it, and what it reports.

mod settings;
mod state;

pub use self::{
    settings::{ControlItems, ControlProtocol, ControlSettings, FeedUnit},
    state::{ControlReading, ControlState, Execution},
};
