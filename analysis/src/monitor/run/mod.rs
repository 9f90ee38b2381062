//! The monitor itself, which takes each input down through the floors.

mod commands;
mod intake;
mod lifecycle;
mod monitor;
mod operations;
mod points;
mod summarise;
mod view;

pub use self::{monitor::Monitor, view::View};

pub(crate) use self::{
    commands::{Answer, acknowledged, answered},
    operations::{Moment, Onlooker},
};
