//! `[storage]`, `[influxdb]` and `[alarm]`: where the monitor's findings go.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use crate::{Findings, Secret};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Storage {
    /// Default: systemd's state folder, else the user's.
    pub dir: Option<PathBuf>,
    /// Whether the samples are recorded.
    pub record: bool,
    pub max_recordings_mb: f64,
    /// A recording this old ends at the next pause between passes.
    pub rotate_after_s: f64,
    /// How many passes the history holds.
    pub max_passes: u32,
}

impl Default for Storage {
    fn default() -> Self {
        Self {
            dir: None,
            record: true,
            max_recordings_mb: 4000.0,
            rotate_after_s: 120.0,
            max_passes: 5000,
        }
    }
}

impl Storage {
    pub fn check(&self, found: &mut Findings) {
        if self.dir.as_ref().is_some_and(|dir| dir.as_os_str().is_empty()) {
            found.error("dir", "is empty; name a folder, or leave the key out");
        }
        found.range("max_recordings_mb", self.max_recordings_mb, 0.1..=1e7);
        found.range("rotate_after_s", self.rotate_after_s, 1.0..=3600.0);
        found.range("max_passes", f64::from(self.max_passes), 1.0..=1e6);
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Influxdb {
    pub url: String,
    #[serde(default)]
    pub api: InfluxApi,
    /// The database, on v1.
    pub bucket: String,
    pub org: Option<String>,
    /// On v1 with a `username`, the password.
    #[serde(alias = "password")]
    pub token: Option<Secret>,
    pub token_file: Option<PathBuf>,
    pub username: Option<String>,
    pub retention_policy: Option<String>,
    /// PEM certificates to trust beside the public ones.
    pub ca_file: Option<PathBuf>,
    #[serde(default = "Influxdb::default_timeout_s")]
    pub timeout_s: f64,
    /// The longest wait between tries, unless the server asks for more.
    #[serde(default = "Influxdb::default_retry_s")]
    pub retry_s: f64,
    /// Past this, the oldest waiting points are dropped.
    #[serde(default = "Influxdb::default_max_outbox_mb")]
    pub max_outbox_mb: f64,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum InfluxApi {
    /// `/write`, which every version serves.
    V1,
    /// `/api/v2/write`.
    #[default]
    V2,
}

impl Influxdb {
    const fn default_timeout_s() -> f64 {
        10.0
    }

    const fn default_retry_s() -> f64 {
        10.0
    }

    const fn default_max_outbox_mb() -> f64 {
        500.0
    }

    pub fn check(&self, found: &mut Findings) {
        if let Some(mistake) = self.url_mistake() {
            found.error("url", mistake);
        }
        if self.bucket.trim().is_empty() {
            found.error("bucket", "is empty; name the bucket, or on v1 the database");
        }
        if self.token.is_some() && self.token_file.is_some() {
            found.error("token_file", "is set beside token; keep one of the two");
        }
        if self.api == InfluxApi::V2 {
            if self.org.as_ref().is_none_or(|org| org.trim().is_empty()) {
                found.error("org", "is needed by the v2 API; for InfluxDB 1.x set api = \"v1\"");
            }
            for (key, value) in
                [("username", &self.username), ("retention_policy", &self.retention_policy)]
            {
                if value.is_some() {
                    found.error(key, "belongs to the v1 API; remove it, or set api = \"v1\"");
                }
            }
        }
        found.range("timeout_s", self.timeout_s, 0.1..=300.0);
        found.range("retry_s", self.retry_s, 0.1..=600.0);
        found.range("max_outbox_mb", self.max_outbox_mb, 0.01..=1e5);
    }

    /// Never quotes the address, which may hold a password.
    fn url_mistake(&self) -> Option<&'static str> {
        let rest = ["http://", "https://"].iter().find_map(|scheme| self.url.strip_prefix(scheme));
        let Some(rest) = rest.filter(|rest| !rest.is_empty() && !rest.starts_with(['/', ':']))
        else {
            return Some("is not a web address; write it as in \"http://127.0.0.1:8086\"");
        };
        let (host, path) = rest.split_once('/').unwrap_or((rest, ""));
        let port = host.rsplit_once(':').map(|(_, port)| port).filter(|_| !host.ends_with(']'));
        if host.contains('@') {
            Some("holds credentials, which would show in logs; use username and token")
        } else if rest.contains(['?', '#', ' ']) {
            Some("holds a query or a space; give only the server's address")
        } else if port.is_some_and(|port| port.parse::<u16>().is_err()) {
            Some("has a port that is not a number from 0 to 65535")
        } else if self.api == InfluxApi::V2 && !path.is_empty() {
            Some("has a path, which the v2 client would drop; remove it, or set api = \"v1\"")
        } else {
            None
        }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct AlarmCommand {
    /// The program and its arguments; no shell reads them.
    pub command: Vec<String>,
    pub timeout_s: f64,
    pub max_per_min: u32,
}

impl Default for AlarmCommand {
    fn default() -> Self {
        Self { command: Vec::new(), timeout_s: 5.0, max_per_min: 30 }
    }
}

impl AlarmCommand {
    pub fn check(&self, found: &mut Findings) {
        if self.command.first().is_none_or(|program| program.is_empty()) {
            found.error("command", "is empty; list the program and then its arguments");
        }
        found.range("timeout_s", self.timeout_s, 0.1..=300.0);
        found.range("max_per_min", f64::from(self.max_per_min), 1.0..=600.0);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn mistakes(url: &str, rest: &str) -> String {
        let text = format!("url = '{url}'\nbucket = 'lathe'\n{rest}");
        let mut found = Findings::default();
        toml::from_str::<Influxdb>(&text).unwrap().check(&mut found);
        found.errors.iter().map(ToString::to_string).collect()
    }

    #[test]
    fn accepts_usual_addresses() {
        for url in
            ["http://127.0.0.1:8086", "https://db.example/", "http://[::1]", "http://[::1]:1"]
        {
            assert_eq!(mistakes(url, "org = 'shop'"), "");
        }
        assert_eq!(mistakes("https://proxy.example/influx", "api = 'v1'"), "");
    }

    #[test]
    fn refuses_addresses_that_would_fail_later() {
        for url in ["db:8086", "http://", "http://db:port", "http://db/?db=x", "http://db/influx"] {
            assert!(mistakes(url, "org = 'shop'").starts_with("url: "), "{url}");
        }
        let with_password = mistakes("http://me:hunter2@db", "api = 'v1'");
        assert!(with_password.contains("credentials") && !with_password.contains("hunter2"));
    }

    #[test]
    fn v2_without_an_org_points_to_v1() {
        assert!(mistakes("http://db", "").contains("api = \"v1\""));
    }
}
