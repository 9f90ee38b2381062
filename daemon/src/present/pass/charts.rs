//! The curves of one pass.

use std::collections::BTreeSet;

use lathewatch_analysis::monitor::{PassSummary, SpectrumView, TracePoint};
use lathewatch_config::{Side, Signal};

use super::words::sentence;
use crate::present::chart::{Chart, ChartAxis};

/// The monitor lists the most telling channel first; more than these would bury the rest.
const SPECTRA: usize = 2;

/// Those that the pass has no data for are empty.
pub(super) fn of(pass: &PassSummary) -> impl Iterator<Item = Chart> {
    let spectra = pass.vibration.spectra.iter().take(SPECTRA).map(|view| spectrum(pass, view));
    [diameter(pass), difference(pass), forces(pass)].into_iter().chain(spectra)
}

/// The least and the largest diameter error that the forces imply.
pub(super) fn inferred_extent_um(pass: &PassSummary) -> Option<(f64, f64)> {
    let errors = || pass.trace.iter().filter_map(|point| point.inferred_error_um);
    errors().reduce(f64::min).zip(errors().reduce(f64::max))
}

fn diameter(pass: &PassSummary) -> Chart {
    let chart = Chart::new("Diameter along the shaft", along(pass), ChartAxis::new("Error", "um"))
        .line("Inferred from force", curve(pass, |point| point.inferred_error_um))
        .dashed("Predicted", curve(pass, |point| point.predicted_error_um));
    let tolerance_um = pass.job.as_ref().and_then(|job| job.limits.tolerance_um);
    let Some((width_um, (least, most))) = tolerance_um.zip(inferred_extent_um(pass)) else {
        return chart;
    };
    let middle = least.midpoint(most);
    chart
        .band_y("Tolerance", middle - width_um / 2.0, middle + width_um / 2.0)
        .note("The tolerance is drawn about the middle of the error, as the tool is set to size.")
}

fn difference(pass: &PassSummary) -> Chart {
    let y = ChartAxis::new("Radial force, rear less front", "N").with_zero();
    let chart = Chart::new("Centering", along(pass), y)
        .line("Difference", curve(pass, |point| point.force_difference_n))
        .note("Above zero, the carriage stands too near the operator.");
    match pass.job.as_ref().map(|job| job.limits.force_difference_n) {
        Some(limit_n) => chart.band_y("Within the limit", -limit_n, limit_n),
        None => chart,
    }
}

fn forces(pass: &PassSummary) -> Chart {
    let signals: BTreeSet<_> = pass.trace.iter().flat_map(|point| point.force_n.keys()).collect();
    let chart = Chart::new("Forces", along(pass), ChartAxis::new("Force", "N").with_zero());
    signals.into_iter().fold(chart, |chart, signal| {
        // Two tools that are centred lie on top of each other.
        let draw = if matches!(signal, Signal::Force(Side::Rear, _)) {
            Chart::dashed
        } else {
            Chart::line
        };
        draw(
            chart,
            &sentence(signal.name()),
            curve(pass, |point| point.force_n.get(signal).copied()),
        )
    })
}

fn spectrum(pass: &PassSummary, view: &SpectrumView) -> Chart {
    let bins = view.amplitudes.iter().enumerate().skip(1);
    let points = bins.map(|(bin, &amplitude)| (bin as f64 * view.step_hz, f64::from(amplitude)));
    let y = ChartAxis::new("Amplitude", view.signal.unit()).log();
    let chart =
        Chart::new(format!("Spectrum of {}", view.signal), ChartAxis::new("Frequency", "Hz"), y)
            .line("Mean of the steady cut", points);
    match pass.vibration.natural_frequency_hz {
        Some(hz) => chart.mark_x("First mode", hz),
        None => chart,
    }
}

fn is_placed(pass: &PassSummary) -> bool {
    pass.trace.iter().any(|point| point.x_mm.is_some())
}

/// The shaft, or the time where the tool's position is not known.
fn along(pass: &PassSummary) -> ChartAxis {
    if is_placed(pass) {
        ChartAxis::along_shaft()
    } else {
        ChartAxis::new("Time into the cut", "s")
    }
}

fn curve(
    pass: &PassSummary,
    value: impl Fn(&TracePoint) -> Option<f64>,
) -> impl Iterator<Item = (f64, f64)> {
    let placed = is_placed(pass);
    pass.trace.iter().filter_map(move |point| {
        let x = if placed { point.x_mm? } else { point.t_s - pass.start_s };
        Some((x, value(point).unwrap_or(f64::NAN)))
    })
}
