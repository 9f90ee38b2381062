//! The running daemon on ptys: its database, its storage, its recordings and its life under systemd.

#![allow(clippy::unwrap_used, reason = "helpers of tests, too, fail by panicking")]

mod adapter;
mod control;
mod database;
mod folder;
mod https;
mod operation;
mod parts;
mod replay;
mod shop;
mod store;
