//! [`Learned`] taken apart into values that are each sound or damaged by themselves.

use std::fmt;

use anyhow::{Context, bail, ensure};
use lathewatch_analysis::monitor::Learned;
use serde::{Serialize, de::DeserializeOwned};
use serde_json::Value;

/// The keys that lead to a value in the JSON of [`Learned`], such as `wear`, `rod`, `front`.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct ValuePath(pub(super) Vec<String>);

impl ValuePath {
    pub(super) fn new(keys: &[&str]) -> Self {
        Self(keys.iter().map(ToString::to_string).collect())
    }

    fn keys(&self) -> Vec<&str> {
        self.0.iter().map(String::as_str).collect()
    }

    /// Whether it leads to a map of values, and not yet to one of them.
    pub(super) fn is_group(&self) -> bool {
        matches!(self.keys()[..], [] | ["baselines" | "wear" | "zero_n"] | ["wear", _])
    }
}

impl fmt::Display for ValuePath {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.keys()[..] {
            [] => write!(out, "the list of learned values"),
            ["passes"] => write!(out, "the pass count"),
            ["baselines", job] => write!(out, "the baseline of job {job:?}"),
            ["wear", job, side] => write!(out, "the {side} tool's wear trend of job {job:?}"),
            ["zero_n", signal] => write!(out, "the zero of {signal}"),
            ["taught", ""] => write!(out, "the teaching"),
            ["taught", program] => write!(out, "the teaching of program {program:?}"),
            ref keys => write!(out, "the learned {:?}", keys.join("/")),
        }
    }
}

/// One value as JSON text, which may be damaged.
#[derive(Clone, Debug)]
pub(super) struct RawValue {
    pub(super) path: ValuePath,
    pub(super) json: Vec<u8>,
}

/// Adds each value below `path` to `found`. A group that is no map comes out as one value.
pub(super) fn split(path: ValuePath, value: Value, found: &mut Vec<RawValue>) {
    match value {
        Value::Object(members) if path.is_group() => {
            for (key, member) in members {
                split(ValuePath([&path.0[..], &[key]].concat()), member, found);
            }
        }
        value => found.push(RawValue { path, json: value.to_string().into_bytes() }),
    }
}

impl RawValue {
    /// Puts it in its place, or says why it makes no sense and leaves `learned` as it was.
    pub(super) fn load(&self, learned: &mut Learned) -> anyhow::Result<()> {
        match self.path.keys()[..] {
            // A count near the limit of SQLite's integers would fail every later write.
            ["passes"] => learned.passes = serde_json::from_slice::<u32>(&self.json)?.into(),
            ["baselines", job] => drop(learned.baselines.insert(job.to_owned(), self.record()?)),
            ["wear", job, side] => {
                let (side, trend) = (serde_json::from_value(side.into())?, self.record()?);
                learned.wear.entry(job.to_owned()).or_default().insert(side, trend);
            }
            ["zero_n", signal] => {
                let signal = serde_json::from_value(signal.into()).context("no such signal")?;
                learned.zero_n.insert(signal, serde_json::from_slice(&self.json)?);
            }
            _ if self.path.is_group() => bail!("it is not a JSON object"),
            _ => bail!("nothing is learned under that name"),
        }
        Ok(())
    }

    /// Missing keys take their defaults, so any object at all would pass for an empty record.
    fn record<T: DeserializeOwned + Serialize + Default + PartialEq>(&self) -> anyhow::Result<T> {
        let record: T = serde_json::from_slice(&self.json)?;
        let is_meant =
            || serde_json::to_value(&record).ok() == serde_json::from_slice(&self.json).ok();
        ensure!(record != T::default() || is_meant(), "it holds none of the expected keys");
        Ok(record)
    }
}
