//! Roundness about the least-squares circle, and lobes.

use std::f64::consts::TAU;

use serde::Serialize;

use super::{Circle, RoundnessError, circle, filter::Fourier, mean};
use crate::model::solve::{extremes, range};

/// A trace with a wider gap is an arc, and has no lobes to count.
const WIDEST_GAP: f64 = TAU / 8.0 * 1.01;
/// Harmonics are listed up to this order.
const MOST_LISTED: usize = 50;
/// A kilometre, in either unit of this module. Beyond it, squares may overflow.
const FURTHEST: f64 = 1e9;
/// One harmonic with this share of the power gives the part its number of lobes.
const LOBED_SHARE: f64 = 0.4;
/// A smaller harmonic is the rounding of a true circle.
const LEAST_LOBE_UM: f64 = 1e-4;

#[derive(Clone, Debug, Serialize)]
pub struct Roundness {
    pub points: usize,
    /// Known from coordinates, and not from a trace of deviations.
    #[serde(flatten)]
    pub circle: Option<Circle>,
    /// Of a trace of deviations: how far the part's centre lay from the axis that it turned on.
    pub eccentricity_um: Option<f64>,
    pub eccentricity_angle_deg: Option<f64>,
    /// 360 unless the points cover only an arc.
    pub arc_deg: f64,
    #[serde(flatten)]
    pub form: Form,
}

/// The departure from the circle.
#[derive(Clone, Debug, Serialize)]
pub struct Form {
    /// Peak to valley, RONt.
    pub roundness_um: f64,
    pub peak_um: f64,
    pub valley_um: f64,
    pub rms_um: f64,
    pub unfiltered_roundness_um: f64,
    /// The undulations a revolution that the filter passes by half, if it was used.
    pub filter_upr: Option<u32>,
    /// The order of the harmonic that dominates, if one does.
    pub lobes: Option<usize>,
    /// Unfiltered, from order 2; empty for an arc.
    pub harmonics: Vec<Harmonic>,
    /// `(angle_deg, deviation_um)`, as measured and as filtered.
    #[serde(skip)]
    pub measured: Vec<(f64, f64)>,
    #[serde(skip)]
    pub filtered: Vec<(f64, f64)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Harmonic {
    pub order: usize,
    /// From the circle to the crest.
    pub amplitude_um: f64,
}

impl Roundness {
    /// From coordinates. A `filter_upr` of zero is no filter.
    pub fn of_points(points_mm: &[[f64; 3]], filter_upr: u32) -> Result<Self, RoundnessError> {
        check(points_mm.len(), points_mm.as_flattened().iter())?;
        let (circle, outside_mm) = circle::fit(points_mm)?;
        let ring = PolarTrace::new(outside_mm.into_iter().map(|(angle, mm)| (angle, mm * 1e3)));
        Ok(Self {
            points: points_mm.len(),
            circle: Some(circle),
            eccentricity_um: None,
            eccentricity_angle_deg: None,
            arc_deg: ring.arc_deg(),
            form: ring.form(filter_upr),
        })
    }

    /// From a probe's readings as the part turns. The radius is unknown, so the circle is a mean
    /// and a first harmonic: the limacon of roundness testers.
    pub fn of_deviations(
        angles_deg: &[f64],
        deviations_um: &[f64],
        filter_upr: u32,
    ) -> Result<Self, RoundnessError> {
        let points = angles_deg.len().min(deviations_um.len());
        check(points, angles_deg.iter().chain(deviations_um))?;
        let swept_deg = range(angles_deg.iter().copied());
        if swept_deg < 10.0 {
            return Err(RoundnessError::Narrow(swept_deg));
        }
        let angles = angles_deg.iter().map(|angle| angle.to_radians());
        let mut ring = PolarTrace::new(angles.zip(deviations_um.iter().copied()));
        let terms = |angle: f64| nalgebra::Vector3::new(angle.cos(), angle.sin(), 1.0);
        let rows = ring.points.iter().map(|&(angle, um)| (terms(angle), um));
        let fit = circle::solve(rows).filter(|_| ring.directions().count() >= 3);
        let fit = fit.ok_or(RoundnessError::Straight)?;
        ring.points.iter_mut().for_each(|(angle, um)| *um -= fit.dot(&terms(*angle)));
        Ok(Self {
            points,
            circle: None,
            eccentricity_um: Some(fit.xy().norm()),
            eccentricity_angle_deg: Some(fit.y.atan2(fit.x).to_degrees().rem_euclid(360.0)),
            arc_deg: ring.arc_deg(),
            form: ring.form(filter_upr),
        })
    }
}

fn check<'a>(
    points: usize,
    mut values: impl Iterator<Item = &'a f64>,
) -> Result<(), RoundnessError> {
    if points < 3 {
        return Err(RoundnessError::TooFewPoints(points));
    }
    values.all(|value| value.abs() <= FURTHEST).then_some(()).ok_or(RoundnessError::OutOfRange)
}

/// `(angle, deviation_um)` in the order of their angles, from 0 to a whole turn.
struct PolarTrace {
    points: Vec<(f64, f64)>,
}

impl PolarTrace {
    fn new(points: impl Iterator<Item = (f64, f64)>) -> Self {
        // An angle a hair short of a whole turn is the same direction as zero.
        let wrap = |angle: f64| (angle + 1e-9).rem_euclid(TAU) - 1e-9;
        let mut points: Vec<_> = points.map(|(angle, um)| (wrap(angle), um)).collect();
        points.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        Self { points }
    }

    /// The points, with those of one direction averaged, as when a trace goes round twice.
    fn directions(&self) -> impl Iterator<Item = (f64, f64)> {
        let alike = self.points.chunk_by(|a, b| b.0 - a.0 < 1e-9);
        alike.map(|alike| (alike[0].0, mean(alike.iter().map(|point| point.1))))
    }

    fn widest_gap(&self) -> f64 {
        let around = self.points[0].0 + TAU - self.points[self.points.len() - 1].0;
        self.points.windows(2).map(|pair| pair[1].0 - pair[0].0).fold(around, f64::max)
    }

    /// Few points, evenly spread, still stand for the whole circle.
    fn arc_deg(&self) -> f64 {
        let (gap, even_gap) = (self.widest_gap(), TAU / self.points.len() as f64);
        if gap <= WIDEST_GAP.max(1.2 * even_gap) { 360.0 } else { (TAU - gap).to_degrees() }
    }

    /// The deviations at equal angles from the first, as many as there are directions.
    fn resampled(&self) -> Vec<f64> {
        let mut closed: Vec<_> = self.directions().collect();
        let (count, (start, first_um)) = (closed.len(), closed[0]);
        closed.push((start + TAU, first_um));
        let at = |n: usize| {
            let angle = start + TAU * n as f64 / count as f64;
            let next = closed.partition_point(|point| point.0 <= angle).clamp(1, count);
            let ((from, from_um), (to, to_um)) = (closed[next - 1], closed[next]);
            from_um + (to_um - from_um) * (angle - from) / (to - from)
        };
        (0..count).map(at).collect()
    }

    fn form(&self, filter_upr: u32) -> Form {
        let measured: Vec<_> = self.points.iter().map(|&(at, um)| (at.to_degrees(), um)).collect();
        let (mut harmonics, mut filtered) = (Vec::new(), Vec::new());
        if self.widest_gap() <= WIDEST_GAP {
            let even = self.resampled();
            let count = even.len();
            let mut fourier = Fourier::default();
            let mut bins = fourier.forward(&even, count);
            let amplitude_um = |order: usize| 2.0 * bins[order].norm() / count as f64;
            let orders = 2..count.div_ceil(2);
            harmonics
                .extend(orders.map(|order| Harmonic { order, amplitude_um: amplitude_um(order) }));

            // With fewer than two points to an undulation there is nothing for the filter to do.
            let upr = f64::from(filter_upr);
            if filter_upr > 0 && count as f64 > 2.0 * upr {
                let gain = |order: usize| 0.5_f64.powf((order as f64 / upr).powi(2));
                bins.iter_mut().enumerate().for_each(|(order, bin)| *bin *= gain(order));
                let angles = (0..count).map(|n| measured[0].0 + 360.0 * n as f64 / count as f64);
                filtered.extend(angles.zip(fourier.inverse(bins, count)));
            }
        }

        let power: f64 = harmonics.iter().map(|harmonic| harmonic.amplitude_um.powi(2)).sum();
        let strongest = harmonics.iter().max_by(|a, b| a.amplitude_um.total_cmp(&b.amplitude_um));
        let least_um = (LOBED_SHARE * power).sqrt().max(LEAST_LOBE_UM);
        let lobes = strongest.filter(|top| top.amplitude_um >= least_um).map(|top| top.order);
        harmonics.retain(|harmonic| harmonic.order <= MOST_LISTED || Some(harmonic.order) == lobes);

        let judged = if filtered.is_empty() { &measured } else { &filtered };
        let (lowest, highest) = extremes(judged.iter().map(|point| point.1));
        Form {
            roundness_um: highest - lowest,
            peak_um: highest,
            valley_um: -lowest,
            rms_um: mean(judged.iter().map(|point| point.1.powi(2))).sqrt(),
            unfiltered_roundness_um: range(measured.iter().map(|point| point.1)),
            filter_upr: (!filtered.is_empty()).then_some(filter_upr),
            lobes,
            harmonics,
            measured,
            filtered,
        }
    }
}
