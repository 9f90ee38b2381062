//! Delivery of points to InfluxDB: the line protocol, one write, and the loop that empties the
//! outbox.

mod client;
mod courier;
mod line;

pub(crate) use self::{
    client::Client,
    courier::{BATCH_POINTS, Courier, Delivery, Tally},
    line::{Encoder, Lines},
};
