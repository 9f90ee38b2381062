//! The settings file as a whole.

use std::path::Path;

use serde::{Deserialize, Serialize};

use crate::{
    AlarmCommand, Band, Finding, Findings, Influxdb, Instrument, Job, Machine, PassSettings,
    Source, Storage, VibrationSettings, Web,
};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    pub machine: Machine,
    pub storage: Storage,
    pub web: Web,
    pub influxdb: Option<Influxdb>,
    pub alarm: Option<AlarmCommand>,
    #[serde(rename = "instrument")]
    pub instruments: Vec<Instrument>,
    pub job: Option<Job>,
    /// Further jobs that the operator can switch to.
    #[serde(rename = "saved_job")]
    pub saved_jobs: Vec<Job>,
    pub passes: PassSettings,
    pub vibration: VibrationSettings,
    #[serde(rename = "band")]
    pub bands: Vec<Band>,
}

/// Everything that is wrong with one settings file.
#[derive(Debug, thiserror::Error)]
#[error("{origin}: {}", mistakes.iter().map(ToString::to_string).collect::<Vec<_>>().join("\n"))]
pub struct SettingsError {
    origin: String,
    mistakes: Vec<Finding>,
}

impl Settings {
    /// Reads and checks a file. The findings that come with it are warnings.
    pub fn load(path: &Path) -> Result<(Self, Vec<Finding>), SettingsError> {
        let origin = path.display().to_string();
        let text = std::fs::read_to_string(path).map_err(|cause| unreadable(&origin, &cause))?;
        Self::parse(&text, &origin)
    }

    /// Checks TOML text, which errors call `origin`. The environment plays no part.
    pub fn parse(text: &str, origin: &str) -> Result<(Self, Vec<Finding>), SettingsError> {
        let settings: Self = toml::from_str(text).map_err(|cause| unreadable(origin, &cause))?;
        let found = settings.check();
        if found.errors.is_empty() {
            Ok((settings, found.warnings))
        } else {
            Err(SettingsError { origin: origin.to_owned(), mistakes: found.errors })
        }
    }

    pub fn sources(&self) -> Vec<Source> {
        self.instruments.iter().map(Instrument::source).collect()
    }

    pub fn check(&self) -> Findings {
        let mut found = Findings::default();
        found.within("machine", |found| self.machine.check(found));
        if let Some(job) = &self.job {
            found.within("job", |found| job.check(found));
        }
        found
    }
}

fn unreadable(origin: &str, cause: &dyn std::error::Error) -> SettingsError {
    let mistakes = vec![Finding { key: "file".to_owned(), message: cause.to_string() }];
    SettingsError { origin: origin.to_owned(), mistakes }
}
