//! Follows a CNC's control, live or from a saved log. Nothing here writes to a machine.

mod dialogue;
mod dispatch;
mod item;
mod link;
mod mtconnect;
mod pace;
mod polled;
mod shdr;
mod stamp;
#[cfg(test)]
mod tests;
mod transport;
mod values;
mod watch;

pub use self::{
    polled::check_items,
    shdr::{LogError, ShdrLog as Log},
    watch::watch,
};
