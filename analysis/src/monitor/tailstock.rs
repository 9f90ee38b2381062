//! The tailstock's offset, from the trend of the carriage's offset along the shaft.
//!
//! A tailstock that stands f towards the operator carries the shaft f x / l that way, which the
//! tools feel as a carriage offset of -f x / l.

use super::{
    Confidence, Event, Kind, State, board::Board, centering::way_back, level::Mean, loads::Loads,
    moment::Moment, stiffness::Give,
};

/// The shaft is judged in this many stretches.
const BINS: usize = 48;
/// A trend counts once it has been followed along a quarter of the shaft.
const LEAST_BINS: usize = BINS / 4;
/// Two sound charge amplifiers drift apart this fast, which makes a trend too.
const DRIFT_N_PER_S: f64 = 0.05;
/// A stretch whose force is this far from the usual one is a shoulder. Its stiffness is misjudged,
/// which puts a step in the offsets.
const SHOULDER_SHARE: f64 = 0.1;

/// A straight line through offsets, over the share of the way from headstock to tailstock.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Trend {
    /// The carriage's own offset.
    pub(super) at_headstock_um: f64,
    pub(super) tailstock_um: f64,
}

impl Trend {
    fn fit(points: &[(f64, f64)]) -> Option<Self> {
        let mean = |of: fn(&(f64, f64)) -> f64| points.iter().map(of).collect::<Mean>().get();
        let (mid, mean_um) = (mean(|point| point.0)?, mean(|point| point.1)?);
        let spread: f64 = points.iter().map(|(along, _)| (along - mid).powi(2)).sum();
        let slope_um = points.iter().map(|(along, um)| (along - mid) * um).sum::<f64>() / spread;
        (spread > 0.0)
            .then(|| Self { at_headstock_um: mean_um - slope_um * mid, tailstock_um: -slope_um })
    }

    pub(super) fn offset_um(&self, along: f64) -> f64 {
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

#[derive(Debug)]
pub(super) struct Tailstock {
    bins: [Bin; BINS],
    first_s: Option<f64>,
    /// The trend, while it is straight and larger than an error in the compliance could make it.
    pub(super) trend: Option<Trend>,
}

impl Default for Tailstock {
    fn default() -> Self {
        Self { bins: [Bin::default(); BINS], first_s: None, trend: None }
    }
}

impl Tailstock {
    /// Takes the forces at the tool's position.
    pub(super) fn add(&mut self, now: &Moment<'_>, x_mm: f64, loads: &Loads, board: &mut Board) {
        let Some(job) = now.setup.job.as_ref().filter(|job| job.shaft.has_tailstock()) else {
            return;
        };
        let Some(((front_n, rear_n), give)) = loads.radial_pair().zip(Give::at(now, loads)) else {
            return;
        };
        // Past the end of the job's cut the position is not known, and chatter shifts the means.
        if x_mm == job.end_mm || board.any_raised(Kind::Chatter) {
            return;
        }
        let elapsed_s = now.t_s - *self.first_s.get_or_insert(now.t_s);
        let along = (x_mm / job.shaft.length_mm).clamp(0.0, 1.0);
        let bin = ((along * BINS as f64) as usize).min(BINS - 1);
        if self.bins[bin].along.get().is_none() {
            self.judge(now, give, elapsed_s, board);
        }
        let bin = &mut self.bins[bin];
        bin.along.add(along);
        bin.offset_um.add((rear_n - front_n) * give.um_per_n(true));
        bin.radial_n.add(front_n + rear_n);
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

    fn judge(&mut self, now: &Moment<'_>, give: Give, elapsed_s: f64, board: &mut Board) {
        let points = self.points();
        let Some(trend) = straight_trend(&points) else { return };
        self.trend = Some(trend);
        let limit_um = now.limits.tailstock_offset_um;
        let size_um = trend.tailstock_um.abs();
        let covered = points[points.len() - 1].0 - points[0].0;
        let drift_um = DRIFT_N_PER_S * elapsed_s * give.um_per_n(true) / covered;
        if give.certain * (size_um - drift_um) <= limit_um && !board.any_raised(Kind::Tailstock) {
            return;
        }
        let (direction, way) = way_back(trend.tailstock_um);
        let mut remedy = format!("Move the tailstock {size_um:.0} µm {way}.");
        if trend.at_headstock_um.abs() > limit_um / 2.0 {
            let (_, way) = way_back(trend.at_headstock_um);
            remedy +=
                &format!(" Then move the carriage {:.0} µm {way}.", trend.at_headstock_um.abs());
        }
        let message = format!(
            "The tailstock is {size_um:.0} µm off the axis: the force difference changes evenly along the shaft."
        );
        let event = Event::new(Kind::Tailstock, State::Raised, now.t_s, message)
            .with("tailstock_offset_um", size_um)
            .with("direction", direction)
            .with("offset_um", trend.at_headstock_um.abs())
            .with("carriage_direction", way_back(trend.at_headstock_um).0)
            .with("limit_um", limit_um)
            .sure(if points.len() >= BINS / 2 { Confidence::High } else { Confidence::Medium })
            .remedy(remedy);
        board.clear(Kind::Centering, "", now.t_s, "The force difference comes from the tailstock.");
        board.raise("", event);
    }
}

/// A carriage that slips or is moved makes a step, and an error in the compliance makes an arch
/// in proportion to the offset. Only a slope that each third of the way shares is the tailstock.
fn straight_trend(points: &[(f64, f64)]) -> Option<Trend> {
    if points.len() < LEAST_BINS {
        return None;
    }
    let whole = Trend::fit(points)?;
    let (first, last) = (points[0].0, points[points.len() - 1].0);
    let change_um = whole.tailstock_um.abs() * (last - first);
    let agrees = |third: &[(f64, f64)]| {
        Trend::fit(third)
            .is_some_and(|part| (part.tailstock_um / whole.tailstock_um - 1.0).abs() < 0.6)
    };
    let is_straight = points.chunks(points.len().div_ceil(3)).all(agrees);
    (is_straight && change_um > 0.15 * whole.offset_um((first + last) / 2.0).abs()).then_some(whole)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn along(offset_um: impl Fn(f64) -> f64) -> Option<Trend> {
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
