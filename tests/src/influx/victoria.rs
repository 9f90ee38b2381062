//! A real VictoriaMetrics of the test's own. It serves InfluxDB's v2 write path.

use std::{
    fs::{self, File},
    net::TcpListener,
    process::{Child, Command},
};

use serde_json::Value;
use tempfile::TempDir;

use super::server::agent;
use crate::binary::wait_for;

/// Listens on loopback, and is killed when dropped.
pub struct VictoriaMetrics {
    process: Child,
    url: String,
    dir: TempDir,
}

impl VictoriaMetrics {
    pub fn start() -> Self {
        // It does not tell which port it got for 0, so it is given one that was just free.
        (0..5).find_map(|_| Self::start_on_a_free_port()).expect("a port that stays free")
    }

    fn start_on_a_free_port() -> Option<Self> {
        let dir = tempfile::tempdir().expect("a scratch folder");
        let address = TcpListener::bind("127.0.0.1:0").and_then(|port| port.local_addr()).ok()?;
        let process = Command::new("victoria-metrics")
            .arg(format!("-httpListenAddr={address}"))
            .arg(format!("-storageDataPath={}", dir.path().join("data").display()))
            .arg("-memory.allowedBytes=256MB")
            .stderr(File::create(dir.path().join("log")).expect("the scratch folder is writable"))
            .spawn()
            .expect("victoria-metrics is on PATH; tests/run sees to that");
        let mut server = Self { process, url: format!("http://{address}"), dir };
        let listens = wait_for("VictoriaMetrics to listen", || {
            let ended = !matches!(server.process.try_wait(), Ok(None));
            let log = fs::read_to_string(server.dir.path().join("log")).ok()?;
            if ended {
                assert!(
                    log.contains("address already in use"),
                    "VictoriaMetrics has ended:\n{log}"
                );
                return Some(false);
            }
            log.contains("starting http server").then(|| server.get("/health")).flatten()?;
            Some(true)
        });
        listens.then_some(server)
    }

    /// The `[influxdb]` table that writes here.
    pub fn settings(&self) -> String {
        format!("[influxdb]\nurl = '{}'\norg = 'shop'\nbucket = 'lathe'\ntoken = 'any'\n", self.url)
    }

    /// The times in milliseconds and the values of the series `measurement_field`.
    pub fn samples(&self, name: &str) -> Vec<(i64, f64)> {
        self.get("/internal/force_flush").expect("VictoriaMetrics answers");
        let export = self.get(&format!("/api/v1/export?match%5B%5D={name}"));
        let mut samples = Vec::new();
        for series in export.expect("VictoriaMetrics answers").lines() {
            let series: Value = serde_json::from_str(series).expect("lines of JSON");
            let column = |key| series[key].as_array().expect("a list").iter();
            let times = column("timestamps").filter_map(Value::as_i64);
            samples.extend(times.zip(column("values").filter_map(Value::as_f64)));
        }
        samples
    }

    fn get(&self, path: &str) -> Option<String> {
        agent().get(format!("{}{path}", self.url)).call().ok()?.body_mut().read_to_string().ok()
    }
}

impl Drop for VictoriaMetrics {
    fn drop(&mut self) {
        // Both fail only if it has ended already.
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}
