//! The link to a CNC's control: logs, adapters and agents. Every server is a mock on loopback.

mod adapter;
mod agent;
mod bench;
mod logs;
mod real;
