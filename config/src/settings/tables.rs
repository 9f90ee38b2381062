//! The tables of the file, and the rules between them.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::tacho;
use crate::{
    AlarmCommand, Band, Findings, Influxdb, Instrument, Job, Machine, PassSettings, Signal, Source,
    Storage, VibrationSettings, Web,
};

/// More than there are signals, so no real lathe meets it.
const MAX_INSTRUMENTS: usize = 16;
/// Each band is a series in the database and a row on the page.
pub(super) const MAX_BANDS: usize = 32;
const MAX_SAVED_JOBS: usize = 500;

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

impl Settings {
    pub fn sources(&self) -> Vec<Source> {
        self.instruments.iter().map(Instrument::source).collect()
    }

    /// Checks every table, and the rules between them.
    pub fn check(&self) -> Findings {
        let mut found = Findings::default();
        let sources = self.sources();
        found.within("machine", |found| self.machine.check(found));
        found.within("storage", |found| self.storage.check(found));
        found.within("web", |found| self.web.check(found));
        if let Some(influxdb) = &self.influxdb {
            found.within("influxdb", |found| influxdb.check(found));
        }
        if let Some(alarm) = &self.alarm {
            found.within("alarm", |found| alarm.check(found));
        }
        if let Some(job) = &self.job {
            found.within("job", |found| job.check(found));
        }
        found.within("passes", |found| self.passes.check(found));
        found.within("vibration", |found| self.vibration.check(&sources, found));
        check_list("instrument", &self.instruments, MAX_INSTRUMENTS, &mut found, Instrument::check);
        check_list("saved_job", &self.saved_jobs, MAX_SAVED_JOBS, &mut found, Job::check);
        check_list("band", &self.bands, MAX_BANDS, &mut found, |band, found| {
            band.check(&sources, found);
        });
        self.check_clashes(&sources, &mut found);
        let Findings { errors, warnings, .. } = self.check_sensors();
        found.warnings.extend(errors.into_iter().chain(warnings));
        found
    }

    /// Its errors leave a sensor useless but the rest working, so only a strict load refuses them.
    pub(super) fn check_sensors(&self) -> Findings {
        tacho::check(&self.machine, &self.sources(), self.job.iter().chain(&self.saved_jobs))
    }

    fn check_clashes(&self, sources: &[Source], found: &mut Findings) {
        let instruments = || numbered("instrument", &self.instruments);
        let names = instruments().map(|(table, instrument)| (table, instrument.name.clone()));
        check_unique("name", names, "give each instrument its own name", found);
        let ports = instruments().map(|(table, each)| (table, each.port.display().to_string()));
        let ports = ports.filter(|(_, port)| !port.is_empty());
        check_unique("port", ports, "each instrument needs its own port", found);

        let signals = numbered("instrument", sources).flat_map(|(table, source)| {
            let used = source.signals.iter().filter(|&&signal| signal != Signal::Skip);
            used.map(move |signal| (table.clone(), signal.to_string()))
        });
        check_unique("channels", signals, "set one of the two to `skip`", found);

        let bands = numbered("band", &self.bands).map(|(table, band)| (table, band.name.clone()));
        check_unique("name", bands, "give each band its own name", found);

        let jobs = self.job.iter().map(|job| ("job".to_owned(), job));
        let jobs = jobs.chain(numbered("saved_job", &self.saved_jobs));
        let jobs = jobs.map(|(table, job)| (table, job.name.clone()));
        check_unique("name", jobs, "baselines are kept by name, so give each job its own", found);
    }
}

/// The items of a list of tables, each with its key.
fn numbered<'a, T>(list: &'a str, items: &'a [T]) -> impl Iterator<Item = (String, &'a T)> {
    items.iter().enumerate().map(move |(index, item)| (format!("{list}[{index}]"), item))
}

fn check_list<T>(
    list: &str,
    items: &[T],
    most: usize,
    found: &mut Findings,
    check: impl Fn(&T, &mut Findings),
) {
    if items.len() > most {
        found.error(list, format!("there are {}; keep at most {most}", items.len()));
    }
    for (table, item) in numbered(list, items).take(most) {
        found.within(table, |found| check(item, found));
    }
}

/// Refuses a value of `key` that two tables share. What one table repeats is for its own check.
fn check_unique(
    key: &str,
    values: impl Iterator<Item = (String, String)>,
    remedy: &str,
    found: &mut Findings,
) {
    let mut first_use = BTreeMap::new();
    for (table, value) in values {
        let first = first_use.entry(value.clone()).or_insert_with(|| table.clone());
        if *first != table {
            found.error(&format!("{table}.{key}"), format!("{first} has `{value}` too; {remedy}"));
        }
    }
}
