//! `[storage]`, `[influxdb]` and `[alarm]`: where the monitor's findings go.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use crate::Findings;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Storage {
    pub dir: Option<PathBuf>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Influxdb {
    pub url: String,
    pub bucket: String,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct AlarmCommand {
    /// The program and its arguments; no shell reads them.
    pub command: Vec<String>,
}

impl Storage {
    pub fn check(&self, found: &mut Findings) {
        if self.dir.as_ref().is_some_and(|dir| dir.as_os_str().is_empty()) {
            found.error("dir", "is empty; name a folder, or leave the key out");
        }
    }
}

impl Influxdb {
    pub fn check(&self, found: &mut Findings) {
        if self.bucket.is_empty() {
            found.error("bucket", "is empty; name the bucket, or on v1 the database");
        }
    }
}

impl AlarmCommand {
    pub fn check(&self, found: &mut Findings) {
        if self.command.is_empty() {
            found.error("command", "is empty; list the program and then its arguments");
        }
    }
}
