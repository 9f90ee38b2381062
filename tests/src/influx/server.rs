//! A real InfluxDB 1.x of the test's own.

use std::{
    fs::{self, File},
    net::SocketAddr,
    path::Path,
    process::{Child, Command, Stdio},
};

use serde_json::{Map, Value};
use tempfile::TempDir;

use crate::binary::wait_for;

/// Every server starts with this database.
pub const DATABASE: &str = "lathe";

/// Columns and group tags by name. `time` is in nanoseconds.
pub type Row = Map<String, Value>;

/// Listens on loopback, and is killed when dropped.
pub struct Influxd {
    process: Child,
    address: SocketAddr,
    dir: TempDir,
}

impl Influxd {
    pub fn start() -> Self {
        let dir = tempfile::tempdir().expect("a scratch folder");
        let (process, address) = launch(&dir, "127.0.0.1:0", "");
        let server = Self { process, address, dir };
        server.query(&format!("CREATE DATABASE {DATABASE}"));
        server
    }

    pub fn url(&self) -> String {
        format!("http://{}", self.address)
    }

    /// The `[influxdb]` table that writes here. More keys can follow it.
    pub fn settings(&self) -> String {
        v1_settings(&self.url())
    }

    /// Ends it at once, as a crash would.
    pub fn stop(&mut self) {
        // Both fail only if it has ended already.
        let _ = self.process.kill();
        let _ = self.process.wait();
    }

    /// Starts it again, with the same data and address.
    pub fn restart(&mut self) {
        self.restart_with("");
    }

    /// The same, speaking HTTPS alone. It cannot be queried until the next [`Self::restart`].
    pub fn restart_with_tls(&mut self, certificate: &Path, key: &Path) {
        let (certificate, key) = (certificate.display(), key.display());
        self.restart_with(&format!(
            "https-enabled = true\nhttps-certificate = '{certificate}'\nhttps-private-key = '{key}'"
        ));
    }

    fn restart_with(&mut self, http_keys: &str) {
        self.stop();
        self.process = launch(&self.dir, &self.address.to_string(), http_keys).0;
    }

    /// Writes line protocol, as another program might.
    pub fn write(&self, lines: &str) {
        let response = agent().post(format!("{}/write?db={DATABASE}", self.url())).send(lines);
        assert_eq!(response.expect("InfluxDB answers").status(), 204);
    }

    /// The rows of all series of an InfluxQL query. Panics if the server finds fault with it.
    #[track_caller]
    pub fn query(&self, query: &str) -> Vec<Row> {
        let form = [("db", DATABASE), ("epoch", "ns"), ("q", query)];
        let response = agent().post(format!("{}/query", self.url())).send_form(form);
        let body = response.expect("InfluxDB answers").into_body().into_reader();
        let answer: Value = serde_json::from_reader(body).expect("InfluxDB answers in JSON");
        assert!(answer["error"].is_null(), "{query}: {answer}");
        let mut rows = Vec::new();
        for result in items(&answer["results"]) {
            assert!(result["error"].is_null(), "{query}: {result}");
            for series in items(&result["series"]) {
                for values in items(&series["values"]) {
                    let names = items(&series["columns"]).filter_map(Value::as_str);
                    let mut row = series["tags"].as_object().cloned().unwrap_or_default();
                    row.extend(names.map(str::to_owned).zip(items(values).cloned()));
                    rows.push(row);
                }
            }
        }
        rows
    }

    /// The rows of a query, once there are any.
    #[track_caller]
    pub fn wait_for_rows(&self, query: &str) -> Vec<Row> {
        wait_for(query, || Some(self.query(query)).filter(|rows| !rows.is_empty()))
    }
}

impl Drop for Influxd {
    fn drop(&mut self) {
        self.stop();
    }
}

pub(super) fn v1_settings(url: &str) -> String {
    format!("[influxdb]\nurl = '{url}'\napi = 'v1'\nbucket = '{DATABASE}'\n")
}

fn items(list: &Value) -> impl Iterator<Item = &Value> {
    list.as_array().into_iter().flatten()
}

/// Goes through no proxy, and takes any status as an answer.
pub(super) fn agent() -> ureq::Agent {
    ureq::Agent::config_builder().proxy(None).http_status_as_error(false).build().into()
}

fn launch(dir: &TempDir, http: &str, http_keys: &str) -> (Child, SocketAddr) {
    let (root, config, log) =
        (dir.path().display(), dir.path().join("influxdb.conf"), dir.path().join("log"));
    // Debian's build and InfluxData's name the first key differently.
    let settings = format!(
        "reporting-enabled = false\nreporting-disabled = true\nbind-address = '127.0.0.1:0'\n\
         [meta]\ndir = '{root}/meta'\n\
         [data]\ndir = '{root}/data'\nwal-dir = '{root}/wal'\nquery-log-enabled = false\n\
         [monitor]\nstore-enabled = false\n\
         [http]\nbind-address = '{http}'\nlog-enabled = false\npprof-enabled = false\n\
         {http_keys}\n"
    );
    fs::write(&config, settings).expect("the scratch folder is writable");
    let mut process = Command::new("influxd")
        .args(["run".as_ref(), "-config".as_ref(), config.as_os_str()])
        .stdout(Stdio::null())
        .stderr(File::create(&log).expect("the scratch folder is writable"))
        .spawn()
        .expect("influxd is on PATH; tests/run sees to that");
    let address = wait_for("influxd to listen", || {
        let log = fs::read_to_string(&log).ok()?;
        assert!(matches!(process.try_wait(), Ok(None)), "influxd has ended:\n{log}");
        let (_, rest) = log.split_once("Listening on HTTP")?.1.split_once("addr=")?;
        rest.split_once(' ')?.0.parse().ok()
    });
    (process, address)
}
