//! One value a part, over many parts.

use std::collections::BTreeMap;

use lathewatch_analysis::cycle::{OperationSummary, PartSummary, PartVerdict};

use crate::present::{
    chart::{Chart, ChartAxis},
    document::Document,
};

/// With no control, each cut counts as a tool of its own.
pub(super) fn tool_of(operation: &OperationSummary) -> Option<String> {
    operation.tool.clone().or(operation.number.map(|number| format!("cut {number}")))
}

/// The trends of the newest part's program, since those of different programs do not compare.
/// `parts` run from the oldest.
pub(crate) fn trends(mut parts: Vec<&PartSummary>, wear_limit_percent: Option<f64>) -> Document {
    let mut document = Document::new("Scrap and tool wear");
    let Some(&newest) = parts.last() else {
        document.paragraph("No part has ended yet.");
        return document;
    };
    parts.retain(|part| part.program == newest.program);

    let [good, alarm, unsure, taught] =
        [PartVerdict::Good, PartVerdict::Alarm, PartVerdict::Unsure, PartVerdict::Taught]
            .map(|verdict| parts.iter().filter(|part| part.verdict == verdict).count());
    let program = newest.program.as_ref().map(|name| format!(" of {name}")).unwrap_or_default();
    document.paragraph(format!(
        "Parts{program}: {good} good, {alarm} with alarms, {unsure} unsure, {taught} taught."
    ));

    let chart =
        |title, y: ChartAxis, point: &dyn Fn(&OperationSummary) -> Option<(String, f64)>| {
            let mut series = BTreeMap::<_, Vec<_>>::new();
            for part in &parts {
                for (name, value) in part.operations.iter().filter_map(point) {
                    series.entry(name).or_default().push((part.number as f64, value));
                }
            }
            let ends = (parts[0].number as f64 - 0.5, newest.number as f64 + 0.5);
            let x = ChartAxis::new("Part number", "").whole_numbers().range(ends.0, ends.1);
            let empty = Chart::new(title, x, y.with_zero());
            series.into_iter().fold(empty, |chart, (name, points)| chart.trend(&name, points))
        };
    let wear = chart("Wear of each tool", ChartAxis::new("Rise of the load", "%"), &|it| {
        tool_of(it).zip(it.wear_percent)
    });
    let load = chart("Load of each operation", ChartAxis::new("Of the taught", "%"), &|it| {
        it.number.map(|number| number.to_string()).zip(it.load_percent)
    });
    document.charts([wear.limit_y("Limit", wear_limit_percent), load]);
    document
}
