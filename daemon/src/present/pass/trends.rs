//! One value a pass, over many passes.

use std::collections::BTreeSet;

use lathewatch_analysis::monitor::{PassSummary, Verdict};
use lathewatch_config::{Limits, Side};

use super::words::sentence;
use crate::present::{
    chart::{Chart, ChartAxis},
    document::Document,
};

/// Adds the trends of the newest pass's job, since those of different jobs do not compare.
/// `passes` run from the oldest.
pub(crate) fn trends<'a>(document: &mut Document, passes: impl Iterator<Item = &'a PassSummary>) {
    let name = |pass: &'a PassSummary| pass.job.as_ref().map(|job| job.name.as_str());
    let mut passes: Vec<_> = passes.collect();
    let Some(&newest) = passes.last() else { return };
    passes.retain(|pass| name(pass) == name(newest));

    let count = |verdict| passes.iter().filter(|pass| pass.verdict == verdict).count();
    let [good, alarm, unsure] = [Verdict::Good, Verdict::Alarm, Verdict::Unsure].map(count);
    let job = name(newest).map_or("with no job".to_owned(), |name| format!("of {name}"));
    document.paragraph(format!("Passes {job}: {good} good, {alarm} with alarms, {unsure} unsure."));

    let limits = newest.job.as_ref().map(|job| job.limits.clone()).unwrap_or_default();
    document.charts(Trends(&passes).charts(&limits));
}

struct Trends<'a>(&'a [&'a PassSummary]);

impl Trends<'_> {
    fn charts(&self, limits: &Limits) -> [Chart; 6] {
        let limit_n = limits.force_difference_n;
        let centering = self
            .chart("Centering", "Radial force, rear less front", "N")
            .trend("Difference", self.of(|pass| pass.centering.force_difference_n))
            .band_y("Within the limit", -limit_n, limit_n);

        let inferred = |pass: &PassSummary| {
            let mut comparisons = pass.comparisons.iter();
            comparisons.find(|found| found.quantity == "diameter_error").map(|found| found.measured)
        };
        let diameter = self
            .chart("Diameter", "Error, inferred from force", "um")
            .trend("Inferred", self.of(inferred))
            .limit_y("Tolerance", limits.tolerance_um);

        let signals: BTreeSet<_> = self.0.iter().flat_map(|pass| pass.force_n.keys()).collect();
        let forces =
            signals.into_iter().fold(self.chart("Forces", "Force", "N"), |chart, signal| {
                chart.trend(
                    &sentence(signal.name()),
                    self.of(|pass| pass.force_n.get(signal).copied()),
                )
            });

        let wear = self.chart("Tool wear", "Rise of the force ratio", "%");
        let wear = Side::ALL.iter().fold(wear, |chart, side| {
            chart
                .trend(&sentence(side.name()), self.of(|pass| pass.wear_percent.get(side).copied()))
        });

        let roughness = self
            .chart("Surface", "Roughness", "um")
            .trend("Rz", self.of(|pass| pass.surface.as_ref()?.rz_um))
            .trend("Ra", self.of(|pass| pass.surface.as_ref()?.ra_um))
            .limit_y("Rz limit", limits.rz_um)
            .limit_y("Ra limit", limits.ra_um);

        let blank = self
            .chart("Blanks", "Error", "um")
            .trend("Eccentricity", self.of(|pass| pass.centering.runout_um))
            .trend("Ovality", self.of(|pass| pass.centering.ovality_um));

        [centering, diameter, forces, wear.limit_y("Limit", limits.wear_percent), roughness, blank]
    }

    fn chart(&self, title: &str, quantity: &str, unit: &str) -> Chart {
        let ends = [self.0.first(), self.0.last()];
        let [first, last] = ends.map(|pass| pass.map_or(0.0, |pass| pass.number as f64));
        let x = ChartAxis::new("Pass number", "").whole_numbers().range(first - 0.5, last + 0.5);
        Chart::new(title, x, ChartAxis::new(quantity, unit).with_zero())
    }

    fn of(&self, value: impl Fn(&PassSummary) -> Option<f64>) -> Vec<(f64, f64)> {
        self.0.iter().filter_map(|pass| Some((pass.number as f64, value(pass)?))).collect()
    }
}
