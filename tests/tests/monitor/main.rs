//! The monitor on made-up forces, whose right answers are closed forms.

mod bench;
mod centering;
mod commands;
mod earned;
mod models;
mod passes;
mod sensors;
mod time;
mod tools;
