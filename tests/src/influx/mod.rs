//! A real InfluxDB 1.x of the test's own, a front end that adds the v2 API and faults, and a real
//! VictoriaMetrics.

mod front;
mod server;
mod victoria;

pub use self::{
    front::{Fault, Front, Write},
    server::{DATABASE, Influxd, Row},
    victoria::VictoriaMetrics,
};
