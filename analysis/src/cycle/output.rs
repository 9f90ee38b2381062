//! Everything that comes out of a cycle.

use lathewatch_config::ControlState;

use super::{
    summary::{PartSummary, PartVerdict},
    taught::TaughtProgram,
};
use crate::monitor::{Event, Kind, Output, Point, State};

#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum CycleOutput {
    /// The monitor's own, and the events and points of parts.
    Monitor(Output),
    /// A part has ended. It comes again, under the same number, if a teaching then refuses it.
    Part(Box<PartSummary>),
    /// What should be stored of a program has changed; with `None`, nothing is left of it.
    Taught { program: String, taught: Option<Box<TaughtProgram>> },
}

/// The event and the points that tell of a part's end at `t_s`.
pub(super) fn news_of(part: &PartSummary, t_s: f64) -> impl Iterator<Item = Output> {
    let mut kinds: Vec<_> = part.alarms.iter().map(|alarm| alarm.kind.name()).collect();
    kinds.sort_unstable();
    kinds.dedup();
    let outcome = if kinds.is_empty() { part.verdict.name().to_owned() } else { kinds.join(", ") };
    let mut message = format!("Part {} has ended: {outcome}.", part.number);
    message.extend(part.reasons.iter().flat_map(|reason| [" ", reason]));
    let event = Event::new(Kind::Pass, State::Noted, t_s, message)
        .with("part", part.number)
        .with("verdict", part.verdict.name())
        .with_some("program", part.program.clone());
    let whole = Point::new("part", part.end_s)
        .tag("verdict", part.verdict.name())
        .field("part", part.number)
        .field("duration_s", part.end_s - part.start_s)
        .field("operations", part.operations.len() as u64)
        .field("scrap", u64::from(part.verdict == PartVerdict::Alarm))
        .field("alarms", kinds.join(", "))
        .field_some("program", part.program.clone());
    let operations = part.operations.iter().enumerate().map(|(index, operation)| {
        // Operations that are missing together share their time, and a database keeps one point a time.
        Point::new("operation", operation.end_s + 1e-3 * index as f64)
            .tag("verdict", operation.verdict.name())
            .field("part", part.number)
            .field("duration_s", operation.end_s - operation.start_s)
            .field("missing", operation.passes.is_empty())
            .field_some("operation", operation.number.map(|it| it as u64))
            .field_some("program", part.program.clone())
            .field_some("tool", operation.tool.clone())
            .field_some("load_percent", operation.load_percent)
            .field_some("wear_percent", operation.wear_percent)
            .field_some("parts_left", operation.parts_left)
    });
    operations.chain([whole]).map(Output::Point).chain([Output::Event(event)])
}

pub(super) fn control_point(t_s: f64, is_connected: bool, state: &ControlState) -> Point {
    Point::new("control", t_s)
        .field("connected", is_connected)
        .field_some("rpm", state.rpm)
        .field_some("feed_mm_per_min", state.feed_mm_per_min)
        .field_some("x_mm", state.x_mm)
        .field_some("z_mm", state.z_mm)
        .field_some("spindle_load_percent", state.spindle_load_percent)
        .field_some("program", state.program.clone())
        .field_some("tool", state.tool.clone())
        .field_some("part_count", state.part_count)
        .field_some("execution", state.execution.map(|it| it.name()))
}
