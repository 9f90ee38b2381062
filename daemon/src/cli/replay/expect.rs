//! Compares a replay with the events that it should give.
//!
//! The comparison is about findings and not about wording, so that a test made today still means
//! something after an upgrade.

use std::{collections::BTreeMap, fs, path::Path};

use anyhow::{Context, bail, ensure};
use lathewatch_analysis::monitor::{Event, Kind, State};
use serde::Deserialize;
use serde_json::Value;

const WORDING: [&str; 3] = ["message", "remedy", "confidence"];
const MAX_FILE_BYTES: u64 = 50_000_000;

#[derive(Clone, Copy, Debug, clap::Args)]
pub(super) struct Tolerance {
    /// How far from its expected time an event may come
    #[arg(long = "tolerance-s", value_name = "S", default_value_t = 0.3, value_parser = margin)]
    time_s: f64,
    /// How far from its expected value a figure may lie
    #[arg(long = "tolerance-percent", value_name = "X", default_value_t = 10.0, value_parser = margin)]
    percent: f64,
}

fn margin(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|margin| *margin >= 0.0).ok_or("use a number from 0 up")
}

/// What a line leaves out is not compared.
#[derive(Debug, Deserialize)]
struct ExpectedEvent {
    kind: Kind,
    state: State,
    t_s: Option<f64>,
    #[serde(flatten)]
    facts: BTreeMap<String, Value>,
}

#[derive(Debug)]
pub(super) struct Expected {
    origin: String,
    /// With their line numbers.
    events: Vec<(usize, ExpectedEvent)>,
}

impl Expected {
    pub(super) fn read(path: &Path) -> anyhow::Result<Self> {
        let origin = path.display().to_string();
        let small = !path.metadata().is_ok_and(|file| file.len() > MAX_FILE_BYTES);
        ensure!(small, "{origin} is over 50 MB, which no list of events is");
        let text = fs::read_to_string(path).with_context(|| format!("cannot read {origin}"))?;
        Self::parse(&text, origin)
    }

    fn parse(text: &str, origin: String) -> anyhow::Result<Self> {
        let lines = (1..).zip(text.trim_start_matches('\u{feff}').lines().map(str::trim));
        let events = lines.filter(|(_, line)| !line.is_empty() && !line.starts_with('#'));
        let events = events.map(|(number, line)| {
            let about = || format!("{origin}, line {number}: not an event as --json prints it");
            Ok((number, serde_json::from_str(line).with_context(about)?))
        });
        Ok(Self { events: events.collect::<anyhow::Result<_>>()?, origin })
    }

    pub(super) fn check(&self, events: &[Event], tolerance: Tolerance) -> anyhow::Result<()> {
        let differences = self.differences(events, tolerance);
        if !differences.is_empty() {
            bail!("the events differ from {}:\n  {}", self.origin, differences.join("\n  "));
        }
        tracing::info!("the events agree with the {} in {}", self.events.len(), self.origin);
        Ok(())
    }

    fn differences(&self, events: &[Event], tolerance: Tolerance) -> Vec<String> {
        // Passes and alarms about the cut always count; the rest only if the file names its kind.
        let counts = |event: &&Event| {
            (event.kind.is_process() && event.state != State::Noted)
                || self.events.iter().any(|(_, wanted)| wanted.kind == event.kind)
        };
        let mut left: Vec<&Event> = events.iter().filter(counts).collect();
        let mut differences = Vec::new();
        for (line, wanted) in &self.events {
            let name = describe(wanted.kind, wanted.state, wanted.t_s);
            // Several bands or tools may speak at one moment, so the best match is taken.
            let best = (left.iter().enumerate())
                .filter(|(_, event)| wanted.could_be(event, tolerance))
                .map(|(index, event)| (index, wanted.departures(event, tolerance)))
                .min_by_key(|(_, departures)| departures.len());
            let Some((index, departures)) = best else {
                differences.push(format!("line {line}: missing: {name}"));
                continue;
            };
            left.remove(index);
            differences
                .extend(departures.iter().map(|what| format!("line {line}: {name}: {what}")));
        }
        differences.extend(left.iter().map(|event| {
            let name = describe(event.kind, event.state, Some(event.t_s));
            format!("unexpected: {name}: {}", event.message)
        }));
        differences
    }
}

impl ExpectedEvent {
    fn could_be(&self, event: &Event, tolerance: Tolerance) -> bool {
        (self.kind, self.state) == (event.kind, event.state)
            && self.t_s.is_none_or(|t_s| (t_s - event.t_s).abs() <= tolerance.time_s)
    }

    fn departures(&self, event: &Event, tolerance: Tolerance) -> Vec<String> {
        let facts = self.facts.iter().filter(|(name, _)| !WORDING.contains(&name.as_str()));
        let departure = |(name, wanted): (&String, &Value)| {
            let found = serde_json::to_value(event.facts.get(name)).unwrap_or_default();
            let agrees = match (wanted.as_f64(), found.as_f64()) {
                // Near zero a share of the value would be no margin at all.
                (Some(wanted), Some(found)) => {
                    (found - wanted).abs() <= wanted.abs().max(1.0) * tolerance.percent / 100.0
                }
                _ => *wanted == found,
            };
            (!agrees).then(|| format!("{name} is {found}, not {wanted}"))
        };
        facts.filter_map(departure).collect()
    }
}

fn describe(kind: Kind, state: State, t_s: Option<f64>) -> String {
    let time = t_s.map(|t_s| format!(" at {t_s:.2} s")).unwrap_or_default();
    format!("{} {}{time}", kind.name(), state.name())
}

#[cfg(test)]
mod tests {
    use super::*;

    const PLAYED: &str = r#"
        {"kind":"instrument","state":"connected","t_s":0.0,"message":""}
        {"kind":"forced","state":"noted","t_s":2.0,"message":""}
        {"kind":"band","state":"raised","t_s":3.0,"band":"low","rms":45.0,"message":"Low"}
        {"kind":"band","state":"raised","t_s":3.0,"band":"high","rms":9.0,"message":"High"}"#;
    const LOW: &str = r#"{"kind":"band","state":"raised","band":"low"}"#;

    fn differences(lines: &[&str]) -> Vec<String> {
        let played = PLAYED.trim().lines().map(|line| serde_json::from_str(line).unwrap());
        let expected = Expected::parse(&lines.join("\r\n"), "file".to_owned()).unwrap();
        expected.differences(&played.collect::<Vec<_>>(), Tolerance { time_s: 0.3, percent: 10.0 })
    }

    #[test]
    fn wording_order_and_small_shifts_do_not_matter() {
        let high = r#"{"kind":"band","state":"raised","t_s":3.2,"rms":9.5,"message":"other"}"#;
        assert_eq!(differences(&["# a comment", high, "", LOW]), [""; 0]);
        assert_eq!(differences(&[PLAYED]), [""; 0]);
    }

    #[test]
    fn missing_unexpected_and_changed_findings_do() {
        let late = r#"{"kind":"band","state":"raised","t_s":3.4}"#;
        let unexpected = "unexpected: band raised at 3.00 s: High";
        assert_eq!(
            differences(&[LOW, late]),
            ["line 2: missing: band raised at 3.40 s", unexpected]
        );
        let larger = r#"{"kind":"band","state":"raised","rms":11}"#;
        assert_eq!(differences(&[LOW, larger]), ["line 2: band raised: rms is 9.0, not 11"]);
    }

    #[test]
    fn a_bad_line_is_named() {
        let error = Expected::parse("\n{\"kind\":\"chater\"}", "file".to_owned()).unwrap_err();
        assert!(format!("{error:#}").starts_with("file, line 2"));
    }
}
