//! Delivery of points to InfluxDB: the line protocol, one write, and the loop that empties the
//! outbox.

mod client;
mod delivery;
mod line;

pub(crate) use self::{
    client::InfluxClient,
    delivery::{BATCH_POINTS, Delivery, InfluxSender, WriteCounts},
    line::{Encoder, LineBatch},
};
