//! The metric points of forces, centering, models and passes.

use lathewatch_config::{Component, Side, Signal};

use super::{
    Comparison, PassSummary, Point,
    board::Board,
    centering::{both_engaged, offset_um},
    moment::Moment,
};

fn force_field(component: Component) -> &'static str {
    match component {
        Component::Radial => "radial_n",
        Component::Tangential => "tangential_n",
        Component::Axial => "axial_n",
    }
}

fn force_point(
    measurement: &'static str,
    t_s: f64,
    side: Side,
    force_n: impl Fn(Component) -> Option<f64>,
) -> Option<Point> {
    let add =
        |point: Point, component| point.field_some(force_field(component), force_n(component));
    let point = Component::ALL.into_iter().fold(Point::new(measurement, t_s), add);
    (!point.fields.is_empty()).then(|| point.tag("tool", side.name()))
}

/// `force` for each tool, and `centering` while both cut.
pub(super) fn forces(now: &Moment<'_>, pass: u64, board: &mut Board) {
    for side in Side::ALL {
        if let Some(point) =
            force_point("force", now.t_s, side, |component| now.forces.get(side, component))
        {
            board.publish(point.field("pass", pass).field_some("x_mm", now.x_mm));
        }
    }
    let engaged = now.two_tools || both_engaged(now.forces);
    if let Some(difference_n) = now.forces.difference_n().filter(|_| engaged) {
        let point = Point::new("centering", now.t_s)
            .field("force_difference_n", difference_n)
            .field("limit_n", now.limits.force_difference_n)
            .field_some("offset_um", offset_um(now, now.forces))
            .field_some("x_mm", now.x_mm)
            .field("pass", pass);
        board.publish(point);
    }
}

/// `scope` is `pass` for a whole pass, or `along` for one place on the shaft.
pub(super) fn comparison(t_s: f64, pass: u64, scope: &str, comparison: &Comparison) -> Point {
    Point::new("prediction", t_s)
        .tag("quantity", &comparison.quantity)
        .tag("scope", scope)
        .field("predicted", comparison.predicted)
        .field("measured", comparison.measured)
        .field("residual", comparison.residual)
        .field("inferred", comparison.inferred)
        .field("unit", comparison.unit.as_str())
        .field("pass", pass)
}

/// `pass` for the whole, `tool` for each tool, and a `prediction` for each comparison.
pub(super) fn pass(summary: &PassSummary, board: &mut Board) {
    let (t_s, number, centering) = (summary.end_s, summary.number, &summary.centering);
    let point = Point::new("pass", t_s)
        .tag("verdict", summary.verdict.name())
        .field("pass", number)
        .field("duration_s", summary.end_s - summary.start_s)
        .field("alarms", summary.alarms.len() as u64)
        .field_some("job", summary.job.as_ref().map(|job| job.name.as_str()))
        .field_some("rpm", summary.rpm)
        .field_some("force_difference_n", centering.force_difference_n)
        .field_some("offset_um", centering.offset_um)
        .field_some("runout_um", centering.runout_um)
        .field_some("ovality_um", centering.ovality_um)
        .field_some("tailstock_offset_um", centering.tailstock_offset_um)
        .field_some("chip_breaking_percent", summary.chip_breaking_percent);
    board.publish(point);
    for side in Side::ALL {
        let force_n = |component| summary.force_n.get(&Signal::Force(side, component)).copied();
        if let Some(point) = force_point("tool", t_s, side, force_n) {
            let wear_percent = summary.wear_percent.get(&side).copied();
            board.publish(point.field_some("wear_percent", wear_percent).field("pass", number));
        }
    }
    for each in &summary.comparisons {
        board.publish(comparison(t_s, number, "pass", each));
    }
}
