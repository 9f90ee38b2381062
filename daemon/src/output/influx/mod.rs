//! Delivery of points to InfluxDB: the line protocol, one write and its answer, the search for
//! lines at fault, and the loop that empties the outbox.

mod answer;
mod client;
mod delivery;
mod line;
mod sifting;
#[cfg(test)]
mod tests;
mod tls;

pub(crate) use self::{
    client::InfluxClient,
    delivery::{BATCH_POINTS, Delivery, InfluxSender},
    line::{Encoder, LineBatch},
    sifting::WriteCounts,
};
