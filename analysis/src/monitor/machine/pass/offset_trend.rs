//! The tailstock's offset, from the trend of the carriage's offset along the shaft.
//!
//! A tailstock that stands f towards the operator carries the shaft f x / l that way, which the
//! tools feel as a carriage offset of -f x / l.

use crate::monitor::{
    machine::{compliance::carriage_offset_um, conditions::Conditions, forces::Loads},
    timebase::Mean,
};

/// The shaft is judged in this many stretches.
const BINS: usize = 48;
/// A trend counts once it has been followed along a quarter of the shaft.
const LEAST_BINS: usize = BINS / 4;
/// A stretch whose force is this far from the usual one is a shoulder. Its stiffness is misjudged,
/// which puts a step in the offsets.
const SHOULDER_SHARE: f64 = 0.1;
/// The slope of each third of the way must be within this share of the whole's.
const SLOPE_AGREEMENT: f64 = 0.6;
/// An error in the compliance changes the offset along the shaft by up to this share of itself.
const COMPLIANCE_ERROR: f64 = 0.15;

/// A straight line through offsets, over the share of the way from headstock to tailstock.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct OffsetLine {
    /// The carriage's own offset.
    pub(crate) at_headstock_um: f64,
    pub(crate) tailstock_um: f64,
}

impl OffsetLine {
    fn fit(points: &[(f64, f64)]) -> Option<Self> {
        let mean = |of: fn(&(f64, f64)) -> f64| points.iter().map(of).collect::<Mean>().get();
        let (mid, mean_um) = (mean(|point| point.0)?, mean(|point| point.1)?);
        let spread: f64 = points.iter().map(|(along, _)| (along - mid).powi(2)).sum();
        let slope_um = points.iter().map(|(along, um)| (along - mid) * um).sum::<f64>() / spread;
        (spread > 0.0)
            .then(|| Self { at_headstock_um: mean_um - slope_um * mid, tailstock_um: -slope_um })
    }

    pub(crate) fn offset_um(&self, along: f64) -> f64 {
        self.at_headstock_um - self.tailstock_um * along
    }
}

/// The means over one stretch of the shaft.
#[derive(Clone, Copy, Debug, Default)]
struct Bin {
    along: Mean,
    offset_um: Mean,
    /// Of both tools together.
    radial_n: Mean,
}

/// A trend that has just been fitted.
#[derive(Clone, Copy, Debug)]
pub(crate) struct TrendFit {
    pub(crate) line: OffsetLine,
    /// The share of the shaft that it was followed along, and whether that is half of it.
    pub(crate) covered: f64,
    pub(crate) is_long: bool,
    pub(crate) elapsed_s: f64,
}

#[derive(Debug)]
pub(crate) struct OffsetTrend {
    bins: [Bin; BINS],
    first_s: Option<f64>,
    /// While it is straight and larger than an error in the compliance could make it.
    pub(crate) line: Option<OffsetLine>,
}

impl Default for OffsetTrend {
    fn default() -> Self {
        Self { bins: [Bin::default(); BINS], first_s: None, line: None }
    }
}

impl OffsetTrend {
    /// Takes the forces at the tool's position, and fits the trend anew at each new stretch.
    pub(crate) fn add(
        &mut self,
        now: &Conditions<'_>,
        x_mm: f64,
        loads: &Loads,
    ) -> Option<TrendFit> {
        // Past the end of the job's cut the position is not known.
        let job = now.job().filter(|job| job.shaft.has_tailstock() && x_mm != job.end_mm)?;
        let ((front_n, rear_n), offset_um) =
            loads.radial_pair().zip(carriage_offset_um(now, loads))?;
        let elapsed_s = now.t_s - *self.first_s.get_or_insert(now.t_s);
        let along = (x_mm / job.shaft.length_mm).clamp(0.0, 1.0);
        let bin = ((along * BINS as f64) as usize).min(BINS - 1);
        let fit = if self.bins[bin].along.get().is_none() { self.fit(elapsed_s) } else { None };
        let bin = &mut self.bins[bin];
        bin.along.add(along);
        bin.offset_um.add(offset_um);
        bin.radial_n.add(front_n + rear_n);
        fit
    }

    /// The place and offset of each stretch that was cut at the usual depth.
    fn points(&self) -> Vec<(f64, f64)> {
        let mut forces_n: Vec<f64> =
            self.bins.iter().filter_map(|bin| bin.radial_n.get()).collect();
        forces_n.sort_by(f64::total_cmp);
        let point = |bin: &Bin| {
            let share = bin.radial_n.get()? / forces_n[forces_n.len() / 2];
            bin.along
                .get()
                .zip(bin.offset_um.get())
                .filter(|_| (share - 1.0).abs() < SHOULDER_SHARE)
        };
        self.bins.iter().filter_map(point).collect()
    }

    fn fit(&mut self, elapsed_s: f64) -> Option<TrendFit> {
        let points = self.points();
        let line = straight_trend(&points)?;
        self.line = Some(line);
        let covered = points[points.len() - 1].0 - points[0].0;
        Some(TrendFit { line, covered, is_long: points.len() >= BINS / 2, elapsed_s })
    }
}

/// A carriage that slips or is moved makes a step, and an error in the compliance makes an arch
/// in proportion to the offset. Only a slope that each third of the way shares is the tailstock.
fn straight_trend(points: &[(f64, f64)]) -> Option<OffsetLine> {
    if points.len() < LEAST_BINS {
        return None;
    }
    let whole = OffsetLine::fit(points)?;
    let (first, last) = (points[0].0, points[points.len() - 1].0);
    let change_um = whole.tailstock_um.abs() * (last - first);
    let agrees = |third: &[(f64, f64)]| {
        OffsetLine::fit(third).is_some_and(|part| {
            (part.tailstock_um / whole.tailstock_um - 1.0).abs() < SLOPE_AGREEMENT
        })
    };
    let is_straight = points.chunks(points.len().div_ceil(3)).all(agrees);
    (is_straight && change_um > COMPLIANCE_ERROR * whole.offset_um((first + last) / 2.0).abs())
        .then_some(whole)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn along(offset_um: impl Fn(f64) -> f64) -> Option<OffsetLine> {
        let places = (0..48).map(|bin| f64::from(bin) / 47.0);
        straight_trend(&places.map(|x| (x, offset_um(x))).collect::<Vec<_>>())
    }

    #[test]
    fn a_slope_is_the_tailstock_but_a_step_or_an_arch_is_not() {
        let trend = along(|x| 30.0 - 120.0 * x).unwrap();
        assert!((trend.tailstock_um - 120.0).abs() < 1e-9);
        assert!((trend.at_headstock_um - 30.0).abs() < 1e-9);
        assert_eq!(along(|x| if x < 0.5 { 0.0 } else { 200.0 }), None);
        assert_eq!(along(|x| 200.0 + 200.0 * x * (1.0 - x) * (1.0 + x)), None);
    }
}
