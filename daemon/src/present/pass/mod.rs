//! A pass in words, tables and charts, for the page's History and for `report`.

mod charts;
mod trends;
mod words;

use std::iter;

use jiff::{Timestamp, tz::TimeZone};
use lathewatch_analysis::monitor::{Comparison, Event, PassSummary, Verdict};
use lathewatch_config::{Job, Limits, Mounting, Tools};

pub(crate) use self::trends::trends;
pub(super) use self::words::sentence;
use super::{
    chart::typeset,
    document::{Document, Tone},
    surface,
};
use crate::storage::StoredPass;

/// The whole report of one pass.
pub(crate) fn report(machine: Option<&str>, pass: &StoredPass) -> Document {
    let mut document = Document::new(title(&pass.summary));
    let place = machine.map(|name| format!(" on {name}")).unwrap_or_default();
    document.paragraph(format!("Cut{place} at {}.", local_time(pass.started_ms)));
    describe(&mut document, &pass.summary, &pass.reasons);
    document
}

pub(crate) fn title(pass: &PassSummary) -> String {
    match &pass.job {
        Some(job) => format!("Pass {}: {}", pass.number, job.name),
        None => format!("Pass {}", pass.number),
    }
}

/// Adds the verdict, and then everything that was measured.
pub(crate) fn describe(document: &mut Document, pass: &PassSummary, reasons: &[String]) {
    verdict(document, pass, reasons);
    document.heading("The cut").facts(cut(pass));
    let measured = measured(pass);
    if !measured.is_empty() {
        document.heading("Measured").table(&["Quantity", "Value", "Limit"], measured);
    }
    if !pass.comparisons.is_empty() {
        let header = ["Quantity", "Predicted", "Measured", "Difference"];
        document.heading("Against the model").table(&header, pass.comparisons.iter().map(compared));
    }
    document.charts(charts::of(pass)).charts(pass.surface.iter().flat_map(surface::charts));
}

/// In the zone of the machine that runs this.
pub(crate) fn local_time(unix_ms: i64) -> String {
    let time = Timestamp::from_millisecond(unix_ms).unwrap_or_default();
    time.to_zoned(TimeZone::system()).strftime("%Y-%m-%d %H:%M:%S %Z").to_string()
}

fn verdict(document: &mut Document, pass: &PassSummary, reasons: &[String]) {
    match pass.verdict {
        Verdict::Good => document.callout(Tone::Good, "Good: no alarm", ""),
        Verdict::Unsure => {
            // Passes from release 0.1.0 have no reasons.
            let why = if reasons.is_empty() {
                "A sensor was faulty, missing or too slow to rule one out."
            } else {
                ""
            };
            document.callout(Tone::Doubt, "Unsure: no alarm, but not all was seen", why)
        }
        Verdict::Alarm => document,
    };
    for alarm in &pass.alarms {
        let tone = if alarm.kind.is_process() { Tone::Bad } else { Tone::Doubt };
        document.callout(tone, &alarm.message, &advice(alarm, pass));
    }
    if !reasons.is_empty() {
        document.heading("What could not be checked").list(reasons);
    }
}

fn advice(alarm: &Event, pass: &PassSummary) -> String {
    let when = match alarm.t_s {
        t_s if t_s < pass.start_s => "before the cut".to_owned(),
        t_s if t_s >= pass.end_s => "after the cut".to_owned(),
        t_s => format!("{:.1} s into the cut", t_s - pass.start_s),
    };
    let sure = alarm.confidence.map(|level| format!(", with {} confidence", level.name()));
    let remedy = alarm.remedy.as_deref().unwrap_or_default();
    format!("{remedy} Raised {when}{}.", sure.unwrap_or_default()).trim_start().to_owned()
}

fn cut(pass: &PassSummary) -> Vec<(&'static str, String)> {
    let rpm = pass.rpm.map(|rpm| ("Spindle speed", amount(rpm, "rpm")));
    let time = ("Cutting time", amount(pass.end_s - pass.start_s, "s"));
    let first =
        pass.centering.first_tool.map(|side| ("First tool to enter", sentence(side.name())));
    pass.job.iter().flat_map(job).chain(rpm).chain([time]).chain(first).collect()
}

fn job(job: &Job) -> [(&'static str, String); 3] {
    let held = match job.shaft.mounting {
        Mounting::Centres => "between centres",
        Mounting::Chuck => "in the chuck",
        Mounting::ChuckAndCentre => "in the chuck and on a centre",
    };
    let tools = match job.tools {
        Tools::Single => "One",
        Tools::FeedDivision => "Two, sharing the feed",
        Tools::DepthDivision => "Two, sharing the depth",
    };
    [
        ("Shaft", format!("Ø{} × {} mm, {held}", job.shaft.diameter_mm, job.shaft.length_mm)),
        ("Tools", tools.to_owned()),
        ("Feed and depth", format!("{} mm/rev, {} mm", job.feed_mm_per_rev, job.depth_mm)),
    ]
}

/// Rows of a name, a value and its limit.
fn measured(pass: &PassSummary) -> Vec<[String; 3]> {
    let default = Limits::default();
    let limits = pass.job.as_ref().map_or(&default, |job| &job.limits);
    let (set_up, surface) = (&pass.centering, pass.surface.as_ref());
    let mut rows = Vec::new();
    let mut row = |name: &str, value: Option<f64>, unit: &str, limit: Option<f64>| {
        let Some(value) = value else { return };
        // Wear below zero is no fault, but a force difference counts either way.
        let size = if unit == "N" { value.abs() } else { value };
        let limit = limit.map(|limit| {
            format!("{limit} {}{}", typeset(unit), if size > limit { " ▲ exceeded" } else { "" })
        });
        rows.push([name.to_owned(), amount(value, unit), limit.unwrap_or_default()]);
    };
    let offset = |what: &str, offset_um: Option<f64>| {
        let way = if offset_um < Some(0.0) { "away from" } else { "towards" };
        (format!("{what} offset, {way} the operator"), offset_um.map(f64::abs))
    };

    let (name, offset_um) = offset("Carriage", set_up.offset_um);
    row(&name, offset_um, "um", None);
    let limit_n = Some(limits.force_difference_n);
    row("Radial force, rear less front", set_up.force_difference_n, "N", limit_n);
    let (name, offset_um) = offset("Tailstock", set_up.tailstock_offset_um);
    row(&name, offset_um, "um", Some(limits.tailstock_offset_um));
    row("Blank's eccentricity", set_up.runout_um, "um", Some(limits.runout_um));
    row("Blank's ovality", set_up.ovality_um, "um", Some(limits.ovality_um));
    let spread_um = charts::inferred_extent_um(pass).map(|(least, most)| most - least);
    row("Spread of the diameter, inferred from force", spread_um, "um", limits.tolerance_um);
    row("Ra", surface.and_then(|surface| surface.ra_um), "um", limits.ra_um);
    row("Rz", surface.and_then(|surface| surface.rz_um), "um", limits.rz_um);
    for (side, &percent) in &pass.wear_percent {
        let name = format!("Wear of the {} tool, as the rise of its force ratio", side.name());
        row(&name, Some(percent), "%", Some(limits.wear_percent));
    }
    row("Cycles in which the chip broke", pass.chip_breaking_percent, "%", None);
    row("Strongest vibration", pass.vibration.peaks_hz.first().copied(), "Hz", None);
    for (signal, &force_n) in &pass.force_n {
        if pass.comparisons.iter().all(|compared| compared.quantity != signal.name()) {
            row(&format!("{} force", sentence(signal.name())), Some(force_n), "N", None);
        }
    }
    rows
}

fn compared(comparison: &Comparison) -> Vec<String> {
    let Comparison { quantity, unit, predicted, measured, residual, inferred } = comparison;
    let force = if unit == "N" { " force" } else { "" };
    let how = if *inferred { ", inferred from force" } else { "" };
    let figures = [predicted, measured, residual].map(|&value| amount(value, unit));
    iter::once(format!("{}{force}{how}", sentence(quantity))).chain(figures).collect()
}

/// To two or three digits, with a true minus sign.
pub(super) fn amount(value: f64, unit: &str) -> String {
    let decimals = [100.0, 2.0].iter().filter(|&&bound| value.abs() < bound).count();
    let sign = if value <= -0.005 { "−" } else { "" };
    format!("{sign}{:.decimals$} {}", value.abs(), typeset(unit))
}

#[cfg(test)]
mod tests {
    use lathewatch_analysis::monitor::{CenteringSummary, TracePoint};

    use super::*;

    #[test]
    fn figures_are_short_and_never_minus_zero() {
        let shown = [1234.5, -45.67, 0.456, -0.001].map(|value| amount(value, "um"));
        assert_eq!(shown, ["1234 µm", "−45.7 µm", "0.46 µm", "0.00 µm"]);
    }

    #[test]
    fn an_offset_is_given_by_its_way_and_the_diameter_by_its_spread() {
        let point =
            |error_um| TracePoint { inferred_error_um: Some(error_um), ..TracePoint::default() };
        let pass = PassSummary {
            centering: CenteringSummary { offset_um: Some(-124.0), ..CenteringSummary::default() },
            trace: vec![point(-5.0), point(40.0), point(10.0)],
            ..PassSummary::default()
        };
        let rows = measured(&pass);
        assert_eq!(rows[0][..2], ["Carriage offset, away from the operator", "124 µm"]);
        assert_eq!(rows[1][1], "45.0 µm");
        assert_eq!(rows.len(), 2, "what was not measured has no row");
    }
}
