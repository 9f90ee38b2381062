//! The vocabulary of lathewatch: typed settings, signals, units, and what instruments deliver.

mod check;
mod control;
mod cycle;
mod detection;
mod device;
mod instrument;
mod job;
mod machine;
mod quantity;
mod reading;
mod service;
mod settings;
mod signal;
mod unit;

pub use check::*;
pub use control::*;
pub use cycle::*;
pub use detection::*;
pub use device::*;
pub use instrument::*;
pub use job::*;
pub use machine::*;
pub use quantity::*;
pub use reading::*;
pub use service::*;
pub use settings::*;
pub use signal::*;
pub use unit::*;
