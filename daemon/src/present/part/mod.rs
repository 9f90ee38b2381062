//! A part in words, tables and charts, for the page's Parts tab and for `report`.

mod trends;

use lathewatch_analysis::{
    cycle::{OperationSummary, PartSummary, PartVerdict},
    monitor::Event,
};

use self::trends::tool_of;
pub(crate) use self::trends::trends;
use super::{
    chart::{Chart, ChartAxis},
    document::{Document, Tone},
    pass::{amount, local_time, sentence},
};
use crate::storage::StoredPart;

/// A part may have 500 operations, and a browser takes a moment over each chart.
const MAX_CHARTS: usize = 40;

/// The whole report of one part.
pub(crate) fn report(machine: Option<&str>, stored: &StoredPart) -> Document {
    let part = &stored.summary;
    let program = part.program.as_ref().map(|name| format!(": {name}")).unwrap_or_default();
    let mut document = Document::new(format!("Part {}{program}", part.number));
    let place = machine.map(|name| format!(" on {name}")).unwrap_or_default();
    let (when, took) = (local_time(stored.started_ms), amount(part.end_s - part.start_s, "s"));
    document.paragraph(format!("Made{place} at {when}, in {took}."));
    verdict(&mut document, part);

    let header = ["Operation", "Tool", "Verdict", "Time", "Load, of the taught", "Passes"];
    document.heading("Operations").table(&header, numbered(part).map(operation_row));
    charts(&mut document, part);
    let tools = tool_rows(part);
    if !tools.is_empty() {
        let header = ["Tool", "Wear, as the rise of its load", "Parts left"];
        document.heading("Tools after this part").table(&header, tools);
    }
    document
}

/// Its number, time, program, and verdict with what led to it.
pub(crate) fn row(StoredPart { started_ms, summary: part, .. }: &StoredPart) -> [String; 4] {
    let mut verdict = format!("{}.", sentence(part.verdict.name()));
    let causes = part.alarms.iter().map(|alarm| &alarm.message).chain(&part.reasons);
    verdict.extend(causes.flat_map(|cause| [" ", cause]));
    let program = part.program.clone().unwrap_or_default();
    [part.number.to_string(), local_time(*started_ms), program, verdict]
}

fn verdict(document: &mut Document, part: &PartSummary) {
    match part.verdict {
        PartVerdict::Good => document.callout(Tone::Good, "Good: every cut was as taught", ""),
        PartVerdict::Taught => {
            document.callout(Tone::Good, "Taught: it was called good, and learned from", "")
        }
        PartVerdict::Alarm => document.callout(Tone::Bad, "Alarm: check this part", ""),
        _ => document.callout(Tone::Doubt, "Unsure: no alarm, but one cannot be ruled out", ""),
    };
    for alarm in &part.alarms {
        document.callout(Tone::Bad, &alarm.message, &advice(alarm, part));
    }
    if !part.reasons.is_empty() {
        document.heading("What is in doubt").list(&part.reasons);
    }
}

fn advice(alarm: &Event, part: &PartSummary) -> String {
    let remedy = alarm.remedy.as_deref().unwrap_or_default();
    let sure = alarm.confidence.map(|level| format!(", with {} confidence", level.name()));
    let into_s = (alarm.t_s - part.start_s).max(0.0);
    let advice =
        format!("{remedy} Raised {into_s:.1} s into the part{}.", sure.unwrap_or_default());
    advice.trim_start().to_owned()
}

/// Each operation with its number: the taught one, or else its place in a part that has none.
fn numbered(part: &PartSummary) -> impl Iterator<Item = (String, &OperationSummary)> {
    let is_taught = part.operations.iter().any(|operation| operation.number.is_some());
    part.operations.iter().enumerate().map(move |(index, operation)| {
        let number = operation.number.or((!is_taught).then_some(index + 1));
        (number.map_or("extra".to_owned(), |number| number.to_string()), operation)
    })
}

fn operation_row((number, operation): (String, &OperationSummary)) -> [String; 6] {
    let is_missing = operation.passes.is_empty();
    let verdict = match operation.verdict {
        _ if is_missing => "▲ Missing".to_owned(),
        PartVerdict::Alarm => "▲ Alarm".to_owned(),
        verdict => sentence(verdict.name()),
    };
    let time = (!is_missing).then(|| amount(operation.end_s - operation.start_s, "s"));
    let passes: Vec<_> = operation.passes.iter().map(u64::to_string).collect();
    [
        number,
        operation.tool.clone().unwrap_or_default(),
        verdict,
        time.unwrap_or_default(),
        operation.load_percent.map(|percent| format!("{percent:.0} %")).unwrap_or_default(),
        passes.join(", "),
    ]
}

fn charts(document: &mut Document, part: &PartSummary) {
    let mut chosen: Vec<_> = numbered(part).enumerate().collect();
    if chosen.len() > MAX_CHARTS {
        document
            .paragraph(format!("{MAX_CHARTS} are drawn: those that were not good, and the first."));
        chosen.sort_by_key(|(_, (_, it))| {
            matches!(it.verdict, PartVerdict::Good | PartVerdict::Taught)
        });
        chosen.truncate(MAX_CHARTS);
        chosen.sort_by_key(|&(index, _)| index);
    }
    document.charts(chosen.iter().filter_map(|(_, (number, operation))| chart(number, operation)));
}

fn chart(number: &str, operation: &OperationSummary) -> Option<Chart> {
    let trace = operation.trace.as_ref()?;
    let tool = operation.tool.as_ref().map(|tool| format!(", tool {tool}")).unwrap_or_default();
    let outcome = if operation.passes.is_empty() { "missing" } else { operation.verdict.name() };
    let unit = if trace.unit.is_empty() { "sensor's unit" } else { &trace.unit };
    let chart = Chart::new(
        format!("Operation {number}{tool}: {outcome}"),
        ChartAxis::new("Way through the cut", "%").range(0.0, 100.0),
        ChartAxis::new(sentence(trace.measure.name()), unit).with_zero(),
    )
    .line("This part", along(&trace.values));
    Some(match &trace.band {
        Some(band) => {
            chart.corridor("Taught", &along(&band.low), &along(&band.median), &along(&band.high))
        }
        None => chart,
    })
}

/// Each level at the middle of its step, in percent of the cut.
fn along(levels: &[f32]) -> Vec<(f64, f64)> {
    let place = |step: usize| 100.0 * (step as f64 + 0.5) / levels.len() as f64;
    levels.iter().enumerate().map(|(step, &level)| (place(step), level.into())).collect()
}

/// In the order of their first use.
fn tool_rows(part: &PartSummary) -> Vec<[String; 3]> {
    let mut rows: Vec<[String; 3]> = Vec::new();
    for operation in &part.operations {
        let Some((tool, percent)) = tool_of(operation).zip(operation.wear_percent) else {
            continue;
        };
        if rows.iter().all(|row| row[0] != tool) {
            let left =
                operation.parts_left.map_or("no clear trend".to_owned(), |it| it.to_string());
            rows.push([tool, amount(percent, "%"), left]);
        }
    }
    rows
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    fn part(operations: &serde_json::Value) -> PartSummary {
        serde_json::from_value(json!({ "operations": operations })).unwrap()
    }

    #[test]
    fn a_tool_has_one_row_and_an_untaught_cut_takes_no_taught_number() {
        let part = part(&json!([
            { "number": 1, "tool": "7", "passes": [1], "wear_percent": 12.0, "parts_left": 40 },
            { "tool": "7", "passes": [2] },
            { "number": 2, "tool": "7", "passes": [3], "wear_percent": 12.0, "parts_left": 40 },
            { "number": 3, "tool": "2", "verdict": "alarm", "wear_percent": 3.0 },
        ]));
        assert_eq!(tool_rows(&part), [["7", "12.0 %", "40"], ["2", "3.0 %", "no clear trend"]]);
        let rows: Vec<_> = numbered(&part).map(operation_row).collect();
        assert!(rows.iter().map(|row| &row[0]).eq(["1", "extra", "2", "3"]));
        assert_eq!(rows[3][2], "▲ Missing");
    }

    #[test]
    fn the_last_operation_of_a_long_part_is_drawn_if_it_alarmed() {
        let trace = json!({ "measure": "force", "unit": "N", "values": [1.0] });
        let operations = (1..=100).map(|number| {
            let verdict = if number == 100 { "alarm" } else { "good" };
            json!({ "number": number, "verdict": verdict, "passes": [number], "trace": trace })
        });
        let mut document = Document::default();
        charts(&mut document, &part(&operations.collect()));
        let figures = json!(document)["figures"].take();
        assert_eq!(figures.as_array().unwrap().len(), MAX_CHARTS);
        assert_eq!(figures[MAX_CHARTS - 1]["title"], "Operation 100: alarm");
    }
}
