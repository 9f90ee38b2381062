//! The parts that `analyze` found, as JSON and as a table.

use serde::{Serializer, ser::Error};
use serde_json::Value;

use crate::storage::StoredPart;
use lathewatch_analysis::cycle::{OperationSummary, PartVerdict};

pub(super) const HEADER: [&str; 7] =
    ["Part", "Program", "Verdict", "Findings", "Operations", "From, s", "To, s"];

/// Without traces, and without a place in the calendar.
pub(super) fn figures<S: Serializer>(
    parts: &Option<Vec<StoredPart>>,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    let figures = parts.iter().flatten().map(|part| {
        let mut figures = serde_json::to_value(&part.summary)?;
        let operations = figures["operations"].as_array_mut().into_iter().flatten();
        operations.filter_map(Value::as_object_mut).for_each(|it| drop(it.remove("trace")));
        Ok(figures)
    });
    serializer
        .collect_seq(figures.collect::<serde_json::Result<Vec<_>>>().map_err(S::Error::custom)?)
}

pub(super) fn row(StoredPart { summary: part, .. }: &StoredPart) -> Vec<String> {
    let or_dash = |text: String| if text.is_empty() { "-".to_owned() } else { text };
    let mut kinds: Vec<_> = part.alarms.iter().map(|alarm| alarm.kind.name()).collect();
    kinds.sort_unstable();
    kinds.dedup();
    let faulty = (1..).zip(&part.operations).filter(|(_, it)| it.verdict == PartVerdict::Alarm);
    let faulty: Vec<_> = faulty.map(|(place, operation)| name(place, operation)).collect();
    let findings = [kinds.join(", "), faulty.join(", ")].into_iter().filter(|it| !it.is_empty());
    vec![
        part.number.to_string(),
        or_dash(part.program.clone().unwrap_or_default()),
        part.verdict.name().to_owned(),
        or_dash(findings.collect::<Vec<_>>().join(": ")),
        part.operations.len().to_string(),
        format!("{:.2}", part.start_s),
        format!("{:.2}", part.end_s),
    ]
}

fn name(place: usize, operation: &OperationSummary) -> String {
    let cut = format!("cut {}", operation.number.unwrap_or(place));
    operation.tool.as_ref().map_or(cut, |tool| format!("tool {tool}"))
}
