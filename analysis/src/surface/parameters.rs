//! The height and spacing parameters of ISO 4287.

use std::collections::BTreeMap;

use serde::Serialize;

use super::mean;
use crate::model::solve::{extremes, range};

/// A peak or valley counts from this share of its sampling length's Rz,
const LEAST_HEIGHT: f64 = 0.1;
/// and from this share of that length.
const LEAST_WIDTH: f64 = 0.01;
/// Below a picometre, a profile is flat and has no shape to describe.
pub(super) const FLAT_UM: f64 = 1e-6;

/// Each is `None` where the profile does not define it, or the tester did not give it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
pub struct Parameters {
    pub ra_um: Option<f64>,
    pub rq_um: Option<f64>,
    pub rz_um: Option<f64>,
    pub rp_um: Option<f64>,
    pub rv_um: Option<f64>,
    pub rt_um: Option<f64>,
    pub rz_max_um: Option<f64>,
    pub rz_ten_point_um: Option<f64>,
    pub rsk: Option<f64>,
    pub rku: Option<f64>,
    pub rsm_um: Option<f64>,
    pub rmr_percent: Option<f64>,
    pub rk_um: Option<f64>,
    pub rpk_um: Option<f64>,
    pub rvk_um: Option<f64>,
    pub mr1_percent: Option<f64>,
    pub mr2_percent: Option<f64>,
    pub wa_um: Option<f64>,
    pub wt_um: Option<f64>,
}

impl Parameters {
    /// From a tester's own results, by the names that testers print.
    pub fn from_results(results: &BTreeMap<String, f64>) -> Self {
        let mut parameters = Self::default();
        for (name, _, _, value) in parameters.fields() {
            let named = results.iter().find(|(given, _)| given.eq_ignore_ascii_case(name));
            *value = named.map(|(_, &value)| value).filter(|value| value.is_finite());
        }
        parameters
    }

    /// The name, unit, meaning and value of each.
    pub fn listed(mut self) -> Vec<(&'static str, &'static str, &'static str, Option<f64>)> {
        self.fields().map(|(name, unit, meaning, value)| (name, unit, meaning, *value)).to_vec()
    }

    fn fields(&mut self) -> [(&'static str, &'static str, &'static str, &mut Option<f64>); 19] {
        [
            ("Ra", "µm", "mean deviation", &mut self.ra_um),
            ("Rq", "µm", "root mean square", &mut self.rq_um),
            ("Rz", "µm", "mean peak to valley", &mut self.rz_um),
            ("Rp", "µm", "mean peak height", &mut self.rp_um),
            ("Rv", "µm", "mean valley depth", &mut self.rv_um),
            ("Rt", "µm", "total height", &mut self.rt_um),
            ("Rz1max", "µm", "largest peak to valley", &mut self.rz_max_um),
            ("RzJIS", "µm", "ten-point height", &mut self.rz_ten_point_um),
            ("Rsk", "", "skewness", &mut self.rsk),
            ("Rku", "", "kurtosis", &mut self.rku),
            ("RSm", "µm", "mean spacing", &mut self.rsm_um),
            ("Rmr", "%", "material ratio", &mut self.rmr_percent),
            ("Rk", "µm", "core depth", &mut self.rk_um),
            ("Rpk", "µm", "reduced peak height", &mut self.rpk_um),
            ("Rvk", "µm", "reduced valley depth", &mut self.rvk_um),
            ("Mr1", "%", "material ratio at the top of the core", &mut self.mr1_percent),
            ("Mr2", "%", "material ratio at the foot of the core", &mut self.mr2_percent),
            ("Wa", "µm", "mean waviness", &mut self.wa_um),
            ("Wt", "µm", "total waviness", &mut self.wt_um),
        ]
    }

    /// All but Rt are found in each sampling length and then averaged. Heights count from the
    /// filter's mean line, and not from their own mean.
    pub(super) fn of_roughness(heights_um: &[f64], sampling_len: usize, step_mm: f64) -> Self {
        let lengths: Vec<_> = heights_um.chunks(sampling_len).map(SamplingLength::new).collect();
        let average = |value: &dyn Fn(&SamplingLength) -> Option<f64>| {
            let mut values = lengths.iter().filter_map(value).peekable();
            values.peek().is_some().then(|| mean(values))
        };
        Self {
            ra_um: Some(mean(heights_um.iter().map(|height| height.abs()))),
            rq_um: average(&|length| Some(length.rq)),
            rz_um: average(&|length| Some(length.rp + length.rv)),
            rp_um: average(&|length| Some(length.rp)),
            rv_um: average(&|length| Some(length.rv)),
            rt_um: Some(range(heights_um.iter().copied())),
            rz_max_um: lengths.iter().map(|length| length.rp + length.rv).reduce(f64::max),
            rz_ten_point_um: average(&|length| length.ten_point),
            rsk: average(&|length| length.rsk),
            rku: average(&|length| length.rku),
            // Marks that are wide for the cut-off fit whole into none of its lengths.
            rsm_um: average(&|length| length.spacing)
                .or_else(|| SamplingLength::new(heights_um).spacing)
                .map(|points| points * step_mm * 1e3),
            ..Self::default()
        }
    }

    pub(super) fn add_waviness(&mut self, heights_um: &[f64]) {
        let middle = mean(heights_um.iter().copied());
        self.wa_um = Some(mean(heights_um.iter().map(|height| (height - middle).abs())));
        self.wt_um = Some(range(heights_um.iter().copied()));
    }
}

struct SamplingLength {
    rq: f64,
    rp: f64,
    rv: f64,
    rsk: Option<f64>,
    rku: Option<f64>,
    ten_point: Option<f64>,
    /// In points.
    spacing: Option<f64>,
}

impl SamplingLength {
    fn new(heights: &[f64]) -> Self {
        let moment = |power| mean(heights.iter().map(|height| height.powi(power)));
        let rq = moment(2).sqrt();
        let shape = |power| (rq > FLAT_UM).then(|| moment(power) / rq.powi(power));
        let (lowest, highest) = extremes(heights.iter().copied());
        let features = features(heights, (LEAST_HEIGHT * (highest - lowest)).max(FLAT_UM));
        Self {
            rq,
            rp: highest,
            rv: -lowest,
            rsk: shape(3),
            rku: shape(4),
            ten_point: ten_point(&features),
            spacing: spacing(&features),
        }
    }
}

/// A peak or a valley.
struct PeakOrValley {
    /// Where it leaves the mean line, in points; `None` if that is before the sampling length.
    start: Option<f64>,
    /// Negative for a valley.
    height: f64,
}

/// Peaks and valleys by turns. One that is too small is part of its neighbour.
fn features(heights: &[f64], least_height: f64) -> Vec<PeakOrValley> {
    let mut features: Vec<PeakOrValley> = Vec::new();
    let mut end = 0;
    for run in heights.chunk_by(|a, b| (*a >= 0.0) == (*b >= 0.0)) {
        let first = end;
        end += run.len();
        let height = run.iter().fold(0.0, |far: f64, &z| if z.abs() > far.abs() { z } else { far });
        if height.abs() < least_height || (run.len() as f64) < LEAST_WIDTH * heights.len() as f64 {
            continue;
        }
        match features.last_mut().filter(|last| last.height * height > 0.0) {
            Some(last) if height.abs() > last.height.abs() => last.height = height,
            Some(_) => {}
            None => {
                let crossing = |before: usize| first as f64 - run[0] / (run[0] - heights[before]);
                features.push(PeakOrValley { start: first.checked_sub(1).map(crossing), height });
            }
        }
    }
    features
}

/// The mean width of the whole pairs of a peak and a valley, whichever comes first.
fn spacing(features: &[PeakOrValley]) -> Option<f64> {
    let starts: Vec<f64> = features.iter().filter_map(|feature| feature.start).step_by(2).collect();
    let [first, .., last] = starts[..] else { return None };
    Some((last - first) / (starts.len() - 1) as f64)
}

/// From the five highest peaks to the five deepest valleys.
fn ten_point(features: &[PeakOrValley]) -> Option<f64> {
    let mut heights: Vec<f64> = features.iter().map(|feature| feature.height).collect();
    heights.sort_by(f64::total_cmp);
    let (valleys, peaks) = (heights.first_chunk::<5>()?, heights.last_chunk::<5>()?);
    (heights.len() >= 10).then(|| mean(*peaks) - mean(*valleys))
}
