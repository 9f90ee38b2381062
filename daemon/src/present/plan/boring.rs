//! The plan for boring.

use lathewatch_analysis::plan::boring::{Boring, BoringPlan, ModeMatch, Station};

use super::wording::PlanWording;
use crate::present::chart::{Chart, ChartAxis};

pub(crate) fn boring(boring: &Boring, plan: &BoringPlan, measured: &[ModeMatch]) -> PlanWording {
    let mut words = Vec::new();
    for (n, mode) in plan.modes.iter().enumerate() {
        let ((low, high), (slow, fast)) = (mode.frequency_hz, mode.resonant_rpm);
        words.push(format!(
            "Mode {}: {low:.1} to {high:.1} Hz along the hole; resonance at {slow:.0} to {fast:.0} rpm.{}",
            n + 1,
            measured.get(n).map(comparison).unwrap_or_default(),
        ));
    }
    if let Some((angle, best)) = plan.angle_deg.zip(plan.best_angle_deg) {
        words.push(format!("The best angle between the cutters is {best} deg. At {angle} deg:"));
    }
    for (n, cutter) in (1..).zip(&plan.cutters) {
        let refinement = cutter
            .refinement_per_pass
            .map(|times| format!(" A pass makes the blank's error {times:.1} times smaller."));
        words.push(format!(
            "Cutter {n} whirls by {:.2} µm at entry and {:.2} µm at most. Form error: {:.2} µm \
             along the hole, {:.2} µm round it.{}",
            cutter.whirl_um,
            cutter.max_whirl_um,
            cutter.axial_error_um,
            cutter.round_error_um,
            refinement.unwrap_or_default(),
        ));
    }
    let entry_um = plan.cutters.iter().map(|it| it.entry_round_error_um).fold(0.0, f64::max);
    words.push(format!(
        "The round error is for a force ripple of {} %. A sudden entry leaves the first turn up to \
         {entry_um:.1} µm out of round.",
        boring.ripple_percent,
    ));
    let best = plan.recommended;
    words.push(format!(
        "Recommended for {:.2} µm: {:.0} rpm at {:.3} mm/rev, with {:.2} µm of form error in {:.0} s \
         (now {:.2} µm in {:.0} s).",
        plan.tolerance_um,
        best.rpm,
        best.feed_mm_per_rev,
        best.form_error_um,
        best.time_s,
        plan.form_error_um,
        60.0 * boring.length_mm / (boring.rpm * boring.feed_mm_per_rev),
    ));
    PlanWording {
        title: "Boring",
        paragraphs: words,
        warnings: plan.warnings.clone(),
        listings: Vec::new(),
        charts: charts(boring, plan),
    }
}

fn comparison(found: &ModeMatch) -> String {
    match found.measured_hz.zip(found.residual_percent) {
        _ if !found.visible => " The recording is too slow or too short to show it.".to_owned(),
        None => " The recording shows no peak near it.".to_owned(),
        Some((hz, off)) if off.abs() < 0.5 => {
            format!(" The recording's peak at {hz:.1} Hz agrees.")
        }
        Some((hz, off)) => format!(" The recording peaks at {hz:.1} Hz, {off:+.0} % from that."),
    }
}

fn charts(boring: &Boring, plan: &BoringPlan) -> Vec<Chart> {
    let along = |title: &str, unit, series: &str, values: fn(&Station) -> &[f64]| {
        let axes = (ChartAxis::new("Into the hole", "mm"), ChartAxis::new(title, unit));
        let empty = Chart::new(format!("{title} along the hole"), axes.0, axes.1);
        (0..plan.cutters.len()).fold(empty, |chart, n| {
            let points = plan.along.iter().map(|station| (station.depth_mm, values(station)[n]));
            chart.line(&format!("{series} {}", n + 1), points)
        })
    };
    let (grid, best) = (&plan.chart, plan.recommended);
    let error = ChartAxis::new("Form error", "um");
    vec![
        Chart::new("Form error", ChartAxis::new("Speed", "rpm"), ChartAxis::new("Feed", "mm/rev"))
            .heat_map(&error, &grid.rpm, &grid.feed_mm_per_rev, &grid.form_error_um)
            .point("Now", boring.rpm, boring.feed_mm_per_rev)
            .point("Recommended", best.rpm, best.feed_mm_per_rev),
        along("Whirl", "um", "Cutter", |station| &station.whirl_um),
        along("Diameter error", "um", "Cutter", |station| &station.diameter_error_um),
        along("Natural frequency", "Hz", "Mode", |station| &station.natural_frequencies_hz),
        Chart::new(
            "Whirl by angle",
            ChartAxis::new("Between the cutters", "deg"),
            ChartAxis::new("Whirl", "um"),
        )
        .line("Largest", plan.whirl_by_angle.iter().copied()),
    ]
}
