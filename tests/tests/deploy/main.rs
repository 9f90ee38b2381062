//! What is shipped around the binary. Neither Grafana nor a running systemd takes part.

mod dashboards;
mod package;
