//! The metric points of forces, vibration, centering, models and passes.

use lathewatch_config::{Component, Side, Signal};

use crate::{
    monitor::{
        detect::Reporter,
        machine::{Conditions, PassRecord, Role, Spectra, Spectrogram, carriage_offset_um},
        point::Point,
        summary::{Comparison, PassSummary},
        verdict::Board,
    },
    signal::Spectrum,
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

/// `force` for each tool, `centering` while both cut, and the `prediction` at the tool.
pub(crate) fn publish_cut(now: &Conditions<'_>, record: &PassRecord, board: &mut Board) {
    let (pass, loads) = (record.number, &now.forces.loads);
    for side in Side::ALL {
        if let Some(point) =
            force_point("force", now.t_s, side, |component| loads.get(side, component))
        {
            board.publish(point.field("pass", pass).field_some("x_mm", now.x_mm));
        }
    }
    let engaged = now.two_tools || loads.both_engaged();
    if let Some(difference_n) = loads.difference_n().filter(|_| engaged) {
        let point = Point::new("centering", now.t_s)
            .field("force_difference_n", difference_n)
            .field("limit_n", now.limits.force_difference_n)
            .field_some("offset_um", carriage_offset_um(now, loads))
            .field_some("x_mm", now.x_mm)
            .field("pass", pass);
        board.publish(point);
    }
    if let (Some((predicted_um, inferred_um)), Some(cut), Some(x_mm)) =
        (record.news.errors_um, now.cut, now.x_mm)
    {
        let point =
            Comparison::diameter_error(predicted_um, inferred_um).point(now.t_s, pass, "along");
        board.publish(
            point.field("x_mm", x_mm).field("compliance_um_per_n", cut.compliance_um_per_n(x_mm)),
        );
    }
}

/// In a cut, leading channels ten times a second and the rest five times; else once a second.
pub(crate) fn publish_vibration(
    now: &Conditions<'_>,
    spectra: &Spectra,
    chatters: bool,
    board: &mut Board,
) {
    for probe in &spectra.channels {
        if now.is_turn_to_publish(if probe.role == Role::Leading { 1 } else { 2 }) {
            board.publish(vibration_point(probe, now, chatters));
        }
    }
}

fn vibration_point(probe: &Spectrogram, now: &Conditions<'_>, chatters: bool) -> Point {
    let spectrum = probe.latest(now.tick);
    let peak = spectrum.and_then(|spectrum| spectrum.peak(0.0..=probe.top_hz));
    Point::new("vibration", now.t_s)
        .tag("signal", probe.signal.name())
        .field("valid", spectrum.is_some())
        .field("chatter", chatters)
        .field_some("rms", spectrum.map(|spectrum| spectrum.rms(Spectrum::WHOLE)))
        .field_some("peak_hz", peak.map(|peak| peak.frequency_hz))
        .field_some("peak_amplitude", peak.map(|peak| peak.amplitude))
}

/// `pass` for the whole, `tool` for each tool, and a `prediction` for each comparison.
pub(crate) fn publish_pass(summary: &PassSummary, board: &mut Board) {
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
        board.publish(each.point(t_s, number, "pass"));
    }
}
