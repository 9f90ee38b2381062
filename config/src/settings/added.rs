//! The keys that [`Settings`] has no field for.
//!
//! `Settings` and its tables are exhaustive, so a new field would break their callers. The same file
//! is therefore read twice, into them and into the types here, and each passes over the other's keys.

use serde::Deserialize;

use super::Settings;
use crate::{ControlSettings, CycleSettings, Device, Findings};

/// The added keys of each table of [`Settings`] that has some, by the name of its type.
const ADDED_KEYS: [(&str, &[&str]); 2] =
    [("Settings", &["control", "cycle"]), ("Channel", &["label"])];

pub(super) fn added_keys(table: &str) -> &'static [&'static str] {
    ADDED_KEYS.iter().find(|(name, _)| *name == table).map_or(&[], |(_, keys)| keys)
}

/// Everything in a settings file.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct FullSettings {
    pub base: Settings,
    pub added: AddedSettings,
}

/// What a settings file holds besides [`Settings`].
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct AddedSettings {
    pub control: Option<ControlSettings>,
    pub cycle: Option<CycleSettings>,
    #[serde(rename = "instrument")]
    instruments: Vec<AddedInstrument>,
}

#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(default)]
struct AddedInstrument {
    channels: Vec<AddedChannel>,
}

#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(default)]
struct AddedChannel {
    label: Option<String>,
}

impl AddedSettings {
    /// Each table by its name, with whether it differs in `other`.
    pub fn changes(&self, other: &Self) -> Vec<(&'static str, bool)> {
        let labels = |added: &Self| -> Vec<_> {
            let channels = added.instruments.iter().flat_map(|it| &it.channels);
            channels.filter_map(|channel| channel.label.clone()).collect()
        };
        vec![
            ("instrument", labels(self) != labels(other)),
            ("control", self.control != other.control),
            ("cycle", self.cycle != other.cycle),
        ]
    }
}

impl From<Settings> for FullSettings {
    fn from(base: Settings) -> Self {
        Self { base, added: AddedSettings::default() }
    }
}

impl FullSettings {
    /// One for each instrument, in order.
    pub fn devices(&self) -> Vec<Device> {
        let mut devices: Vec<_> = self.base.instruments.iter().cloned().map(Device::from).collect();
        for (device, added) in devices.iter_mut().zip(&self.added.instruments) {
            for (label, channel) in device.labels.iter_mut().zip(&added.channels) {
                label.clone_from(&channel.label);
            }
        }
        devices
    }

    /// Checks every table, and the rules between them.
    pub fn check(&self) -> Findings {
        let mut found = self.base.check();
        for (index, device) in self.devices().iter().enumerate() {
            found.within(format!("instrument[{index}]"), |found| device.check_labels(found));
        }
        let AddedSettings { control, cycle, .. } = &self.added;
        if let Some(control) = control {
            found.within("control", |found| control.check(found));
        }
        if let Some(cycle) = cycle {
            let jobs: Vec<_> = self.base.job.iter().chain(&self.base.saved_jobs).collect();
            found.within("cycle", |found| cycle.check(control.is_some(), &jobs, found));
        }
        let is_modelled = cycle.as_ref().is_some_and(|cycle| !cycle.operations.is_empty());
        if self.base.job.is_some() && (control.is_some() || cycle.is_some()) && !is_modelled {
            let message = "describes no cut of the part, so only its limits are used; say which \
                           cuts it describes in a [[cycle.operation]]";
            found.warn("job", message);
        }
        found
    }
}
