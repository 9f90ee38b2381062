//! A real InfluxDB on loopback, and a front end that injects faults.
