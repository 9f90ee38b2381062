//! An MTConnect agent, polled over HTTP.

mod agent;
mod document;
mod http;
mod model;

pub(super) use self::agent::Mtconnect;
