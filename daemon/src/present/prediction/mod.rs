//! A prediction as text, as charts and as a page.

mod answers;
mod measurement;

use lathewatch_analysis::model::Prediction;

use self::answers::{cause_name, depth_limit, graded, resonance_name, tooling_name};
pub(crate) use self::{answers::answers, measurement::measurement};
use super::{
    chart::{Chart, ChartAxis},
    document::Document,
};

const TOOLING: [&str; 4] = ["Tooling", "Tolerance needed", "Rz", "Stable depth"];

/// The width that the terminal's paragraphs are wrapped to.
const COLUMNS: usize = 96;

/// `basis` is a paragraph on a measurement that the prediction rests on.
pub(crate) fn text(prediction: &Prediction, basis: Option<String>) -> String {
    let mut text = format!("{}\n\n", title(prediction));
    for answer in answers(prediction).into_iter().chain(basis) {
        text += &wrapped(&answer);
    }
    text += "\n";
    for [way, tolerance, rz, depth] in
        [TOOLING.map(str::to_owned)].into_iter().chain(tooling(prediction))
    {
        text += &format!("{way:<52}{tolerance:<18}{rz:<10}{depth}\n");
    }
    text += "\n";
    for (name, value) in figures(prediction) {
        text += &format!("{name:<22}{value}\n");
    }
    text
}

pub(crate) fn document(prediction: &Prediction) -> Document {
    document_with(prediction, None)
}

pub(crate) fn document_with(prediction: &Prediction, basis: Option<String>) -> Document {
    let mut document = Document::new(title(prediction));
    document.list(answers(prediction).into_iter().chain(basis)).charts(charts(prediction));
    document.heading("Other tooling").table(&TOOLING, tooling(prediction));
    document.heading("Figures").facts(figures(prediction));
    document
}

fn title(prediction: &Prediction) -> String {
    format!("Prediction for {}", prediction.job.name)
}

/// With a hanging indent.
fn wrapped(paragraph: &str) -> String {
    let mut lines = vec![String::new()];
    for word in paragraph.split(' ') {
        match lines.last_mut() {
            Some(line) if line.is_empty() => *line += word,
            Some(line) if line.len() + word.len() < COLUMNS => *line += &format!(" {word}"),
            _ => lines.push(format!("  {word}")),
        }
    }
    lines.join("\n") + "\n"
}

fn tooling(prediction: &Prediction) -> impl Iterator<Item = [String; 4]> {
    prediction.alternatives.iter().map(|way| {
        [
            tooling_name(way),
            graded(way.tolerance_needed_um, way.it_grade),
            format!("{:.1} µm", way.rz_um),
            depth_limit(prediction, way.stable_depth_mm),
        ]
    })
}

fn figures(prediction: &Prediction) -> Vec<(&'static str, String)> {
    let Prediction { job, shaft, forces, radius, budget, .. } = prediction;
    let force = forces.nominal_n;
    let mut figures = vec![
        ("Cut", format!("{:.0} m/min, {:.0} s", job.speed_m_per_min, job.cutting_time_s)),
        (
            "Force on a tool",
            format!(
                "{:.0} N radial, {:.0} N tangential, {:.0} N axial",
                force.radial, force.tangential, force.axial
            ),
        ),
        ("Cutting stiffness", format!("{:.0} N/mm", forces.cutting_stiffness_n_per_mm)),
        (
            "Largest compliance",
            format!("{:.3} µm/N at {:.0} mm", shaft.max_compliance_um_per_n, shaft.softest_at_mm),
        ),
        ("Natural frequency", format!("{:.1} Hz", shaft.natural_frequency_hz)),
        ("Sag", format!("{:.1} µm", shaft.sag_um)),
        ("Form error", format!("{:.0} µm", budget.form_error_um)),
        ("Shape", format!("taper {:.0} µm, barrel {:.0} µm", radius.taper_um, radius.barrel_um)),
        (
            "Copied from the blank",
            format!(
                "{:.0} % of its runout; radius varies {:.1} µm in a turn",
                100.0 * radius.copied_share,
                radius.out_of_roundness_um
            ),
        ),
    ];
    figures.extend(shaft.thermal.map(|it| {
        (
            "Warming",
            format!(
                "{:.0} K, {:.0} MPa; buckles at {:.0} K",
                it.warming_k, it.stress_mpa, it.buckles_at_k
            ),
        )
    }));
    figures.extend(prediction.two_tools.as_ref().map(|two| {
        let (n, um) = (two.force_difference_n, two.offset_um);
        ("Force difference", format!("{n:.0} N, which is a carriage offset of {um:.0} µm"))
    }));
    figures
}

/// The error budget, the stability by speed and by place, and the radius map.
pub(crate) fn charts(prediction: &Prediction) -> Vec<Chart> {
    let (stability, radius, job) = (&prediction.stability, &prediction.radius, &prediction.job);
    let depth = || ChartAxis::new("Depth of cut", "mm").with_zero();
    let ceiling =
        format!("Depths beyond {:.2} mm were not examined.", stability.deepest_examined_mm);

    let mut lobes =
        Chart::new("Stability by speed", ChartAxis::new("Spindle speed", "rpm"), depth())
            .area("Stable over the whole cut", curve(&stability.rpm, &stability.depth_by_speed_mm))
            .point("This job", job.spindle_rpm, job.depth_mm)
            .note(format!(
                "The cut chatters above the line, at a damping ratio of {}. {ceiling}",
                (stability.damping_ratio * 1e4).round() / 1e4
            ));
    // Bands overlap, and their labels would too: the one that begins first stands for the rest.
    let (slowest, fastest) = (job.spindle_rpm / 2.0, job.spindle_rpm * 2.0);
    let mut covered_rpm = slowest;
    for band in &prediction.resonant_speeds {
        let (from_rpm, to_rpm) = (band.from_rpm.max(covered_rpm), band.to_rpm.min(fastest));
        if from_rpm < to_rpm {
            lobes = lobes.band_x(&resonance_name(band), from_rpm, to_rpm);
            covered_rpm = to_rpm;
        }
    }
    let along = Chart::new("Stability along the shaft", ChartAxis::along_shaft(), depth())
        .area("Stable depth", curve(&stability.x_mm, &stability.depth_by_place_mm))
        .limit_y("This job", job.depth_mm)
        .note(format!("At {:.0} rpm. {ceiling}", job.spindle_rpm));
    let map = Chart::new(
        "Radius map",
        ChartAxis::along_shaft(),
        ChartAxis::new("Angle on the part", "deg"),
    )
    .heat_map(
        &ChartAxis::new("Radius error", "um"),
        &radius.x_mm,
        &radius.angle_deg,
        &radius.error_um,
    )
    .note("The surface unrolled. It varies with angle only where [job.blank] gives an error.");
    vec![budget_chart(prediction), lobes, along, map]
}

fn budget_chart(prediction: &Prediction) -> Chart {
    let budget = &prediction.budget;
    let chart = Chart::new(
        "Error budget",
        ChartAxis::along_shaft(),
        ChartAxis::new("Diameter error", "um"),
    )
    .line("Total", curve(&budget.x_mm, &budget.total_um))
    .note(format!(
        "Systematic errors only. With scatter, the job needs a tolerance of {:.0} µm.",
        budget.tolerance_needed_um
    ));
    let chart = budget.systematic.iter().fold(chart, |chart, term| {
        chart.dashed(cause_name(term.cause), curve(&budget.x_mm, &term.error_um))
    });
    let Some(tolerance_um) = prediction.job.tolerance_um else { return chart };
    let middle_um = budget.total_um[0] - budget.setting_um;
    chart.band_y(
        "Tolerance, with the tool set as advised",
        middle_um - tolerance_um / 2.0,
        middle_um + tolerance_um / 2.0,
    )
}

fn curve(xs: &[f64], ys: &[f64]) -> impl Iterator<Item = (f64, f64)> {
    xs.iter().copied().zip(ys.iter().copied())
}
