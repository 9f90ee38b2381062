//! A real InfluxDB 1.x of the test's own, and a front end that adds the v2 API and faults.

mod front;
mod server;

pub use self::{
    front::{Fault, Front, Write},
    server::{DATABASE, Influxd, Row},
};
