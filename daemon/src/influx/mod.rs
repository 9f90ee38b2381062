//! Delivery of points to InfluxDB.
