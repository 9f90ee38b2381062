//! Boring with one or two cutters on a bar that runs in two bushes.

mod bar;
mod input;
#[cfg(test)]
mod tests;

use std::f64::consts::TAU;

use serde::Serialize;

pub use self::input::Boring;
use self::{
    bar::{Bar, Load, SteadyMotion},
    input::OperatingPoint,
};
use super::PlanError;
use crate::{
    model::{
        RESONANCE_BAND, refinement,
        solve::{extremes, range, spaced},
    },
    signal::{MeanSpectrum, Spectrum},
};

const STATIONS: usize = 41;
/// The chart runs from this share of the present speed and feed.
const CHART_FROM: f64 = 0.5;
const CHART_RPMS: usize = 31;
const CHART_FEEDS: usize = 16;
/// A peak belongs to a mode within this share of its frequency, and this far above the median.
const MODE_SLACK: f64 = 0.3;
const LEAST_PROMINENCE: f64 = 5.0;
/// Peaks on the spindle's first orders are forced, and say nothing of the modes.
const FORCED_ORDERS: f64 = 4.0;

/// Lists hold one value for each cutter, or for each mode.
#[derive(Clone, Debug, Serialize)]
pub struct BoringPlan {
    /// At entry: d11, and for two cutters d22 and d12.
    pub compliance_um_per_n: Vec<f64>,
    /// At entry.
    pub natural_frequencies_hz: Vec<f64>,
    pub modes: Vec<BarMode>,
    pub angle_deg: Option<f64>,
    /// It makes the largest whirl least.
    pub best_angle_deg: Option<f64>,
    pub cutters: Vec<Cutter>,
    /// Axial and round together, of the worse cutter.
    pub form_error_um: f64,
    pub tolerance_um: f64,
    pub recommended: Recommended,
    pub warnings: Vec<String>,
    pub along: Vec<Station>,
    /// `(angle_deg, largest whirl_um)`; empty for one cutter.
    pub whirl_by_angle: Vec<(f64, f64)>,
    pub chart: ErrorChart,
}

/// The least and the most along the hole.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct BarMode {
    pub frequency_hz: (f64, f64),
    pub resonant_rpm: (f64, f64),
}

#[derive(Clone, Copy, Debug, Serialize)]
pub struct Cutter {
    /// The steady whirl at entry, and the largest along the hole.
    pub whirl_um: f64,
    pub max_whirl_um: f64,
    /// The range of diameters along the hole.
    pub axial_error_um: f64,
    pub round_error_um: f64,
    /// From the integration, for a force that comes all at once.
    pub entry_peak_um: f64,
    pub entry_round_error_um: f64,
    pub entry_settled_um: f64,
    /// Where the bar is softest.
    pub refinement_per_pass: Option<f64>,
}

#[derive(Clone, Debug, Serialize)]
pub struct Station {
    /// Into the hole.
    pub depth_mm: f64,
    pub natural_frequencies_hz: Vec<f64>,
    pub whirl_um: Vec<f64>,
    pub diameter_error_um: Vec<f64>,
    pub round_error_um: Vec<f64>,
}

#[derive(Clone, Debug, Serialize)]
pub struct ErrorChart {
    pub rpm: Vec<f64>,
    pub feed_mm_per_rev: Vec<f64>,
    /// A row for each feed.
    pub form_error_um: Vec<Vec<f64>>,
}

/// The quickest point of the chart that is clear of resonance and within the tolerance; failing
/// that, the one with the least error.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Recommended {
    pub rpm: f64,
    pub feed_mm_per_rev: f64,
    pub form_error_um: f64,
    pub time_s: f64,
    pub meets_tolerance: bool,
}

/// A mode against a recording.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct ModeMatch {
    pub predicted_hz: (f64, f64),
    /// Whether the recording is fast enough to show it.
    pub visible: bool,
    pub measured_hz: Option<f64>,
    /// How far the peak lies outside the predicted range.
    pub residual_percent: Option<f64>,
}

impl Boring {
    pub fn plan(&self) -> Result<BoringPlan, PlanError> {
        let beam = self.beam()?;
        let depths_mm = spaced(0.0, self.length_mm, STATIONS);
        let bars: Vec<_> = depths_mm.clone().map(|mm| Bar::new(&beam, self, mm)).collect();
        let count = self.cutters();

        let angles = (0..72).filter(|_| count == 2).map(|n| 5.0 * f64::from(n));
        let largest_whirl = |angle_deg| {
            let motions = self.motions(&bars, OperatingPoint { angle_deg, ..self.regime() });
            (angle_deg, extremes(motions.iter().flatten().map(|motion| motion.whirl_um)).1)
        };
        let whirl_by_angle: Vec<_> = angles.map(largest_whirl).collect();
        let best_angle_deg =
            whirl_by_angle.iter().min_by(|a, b| a.1.total_cmp(&b.1)).map(|it| it.0);
        let angle_deg = self.angle_deg.or(best_angle_deg).filter(|_| count == 2);
        let chosen = Self { angle_deg, ..self.clone() };

        let motions = chosen.motions(&bars, chosen.regime());
        let start = bar::start(&beam, &chosen, bar::STEPS_PER_PERIOD);
        let cutter = |n: usize| {
            let softest = extremes(bars.iter().map(|bar| bar.influence[(n, n)])).1;
            let (axial_error_um, round_error_um) = form_errors(&motions, n);
            Cutter {
                whirl_um: motions[0][n].whirl_um,
                max_whirl_um: extremes(motions.iter().map(|motion| motion[n].whirl_um)).1,
                axial_error_um,
                round_error_um,
                entry_peak_um: start.peak_um[n],
                entry_round_error_um: start.round_error_um[n],
                entry_settled_um: start.settled_um[n],
                refinement_per_pass: self
                    .depth_mm
                    .map(|depth_mm| refinement(self.force_n[n] / (1e3 * depth_mm) * softest)),
            }
        };
        let mode = |n: usize| {
            let (low, high) = extremes(bars.iter().map(|bar| bar.rates[n] / TAU));
            BarMode { frequency_hz: (low, high), resonant_rpm: (60.0 * low, 60.0 * high) }
        };
        let station = |((depth_mm, bar), motion): ((f64, &Bar), &[SteadyMotion; 2])| {
            let each =
                |value: fn(&SteadyMotion) -> f64| motion[..count].iter().map(value).collect();
            Station {
                depth_mm,
                natural_frequencies_hz: bar.rates[..count].iter().map(|rate| rate / TAU).collect(),
                whirl_um: each(|motion| motion.whirl_um),
                diameter_error_um: each(|motion| motion.diameter_error_um),
                round_error_um: each(|motion| motion.round_error_um),
            }
        };
        let along: Vec<_> = depths_mm.zip(&bars).zip(&motions).map(station).collect();
        let modes: Vec<_> = (0..count).map(mode).collect();

        let form_error_um = chosen.form_error_um(&bars, chosen.regime());
        let tolerance_um = self.tolerance_um.unwrap_or(form_error_um);
        let chart = chosen.chart(&bars);
        let recommended = self.recommend(&chart, &modes, tolerance_um);
        let entry = bars[0].influence;
        Ok(BoringPlan {
            compliance_um_per_n: [entry.m11, entry.m22, entry.m12][..2 * count - 1].to_vec(),
            natural_frequencies_hz: along[0].natural_frequencies_hz.clone(),
            angle_deg,
            best_angle_deg,
            cutters: (0..count).map(cutter).collect(),
            form_error_um,
            tolerance_um,
            warnings: self.warnings(&modes, recommended),
            modes,
            recommended,
            along,
            whirl_by_angle,
            chart,
        })
    }

    fn motions(&self, bars: &[Bar], regime: OperatingPoint) -> Vec<[SteadyMotion; 2]> {
        let load = Load::new(self, regime);
        bars.iter().map(|bar| bar.steady(&load)).collect()
    }

    fn form_error_um(&self, bars: &[Bar], regime: OperatingPoint) -> f64 {
        let motions = self.motions(bars, regime);
        let errors = (0..self.cutters()).map(|n| form_errors(&motions, n));
        extremes(errors.map(|(axial, round)| axial + round)).1
    }

    fn chart(&self, bars: &[Bar]) -> ErrorChart {
        let axis = |present: f64, most: Option<f64>, count| -> Vec<f64> {
            let most = most.unwrap_or(2.0 * present);
            spaced(CHART_FROM * present.min(most), most, count).collect()
        };
        let rpms = axis(self.rpm, self.max_rpm, CHART_RPMS);
        let feeds = axis(self.feed_mm_per_rev, self.max_feed_mm_per_rev, CHART_FEEDS);
        let row = |&feed_mm_per_rev: &f64| {
            let regimes =
                rpms.iter().map(|&rpm| OperatingPoint { rpm, feed_mm_per_rev, ..self.regime() });
            regimes.map(|regime| self.form_error_um(bars, regime)).collect()
        };
        let form_error_um = feeds.iter().map(row).collect();
        ErrorChart { rpm: rpms, feed_mm_per_rev: feeds, form_error_um }
    }

    fn recommend(&self, chart: &ErrorChart, modes: &[BarMode], tolerance_um: f64) -> Recommended {
        let rows = chart.feed_mm_per_rev.iter().zip(&chart.form_error_um);
        let points = rows.flat_map(|(&feed_mm_per_rev, errors)| {
            chart.rpm.iter().zip(errors).map(move |(&rpm, &form_error_um)| Recommended {
                rpm,
                feed_mm_per_rev,
                form_error_um,
                time_s: 60.0 * self.length_mm / (rpm * feed_mm_per_rev),
                // The present point lies on the chart, but for rounding.
                meets_tolerance: form_error_um <= tolerance_um * (1.0 + 1e-9),
            })
        });
        let merit = |point: &Recommended| {
            let clear = !modes.iter().any(|mode| mode.resonates_at(point.rpm));
            let quickness = point.rpm * point.feed_mm_per_rev;
            (clear, if point.meets_tolerance { quickness } else { -point.form_error_um })
        };
        let best =
            points.reduce(|best, next| if merit(&next) > merit(&best) { next } else { best });
        best.expect("the chart has points")
    }

    fn warnings(&self, modes: &[BarMode], recommended: Recommended) -> Vec<String> {
        let near = modes.iter().filter(|mode| mode.resonates_at(self.rpm)).map(|mode| {
            let (low, high) = mode.resonant_rpm;
            format!("{} rpm is near the resonance at {low:.0} to {high:.0} rpm.", self.rpm)
        });
        let mut warnings: Vec<_> = near.collect();
        if modes.iter().any(|mode| mode.resonates_at(recommended.rpm)) {
            warnings.push("Every speed on the chart is near a resonance.".to_owned());
        }
        if !recommended.meets_tolerance {
            warnings.push(
                "No point on the chart that is clear of resonance meets the tolerance: use a \
                 thicker bar, a shorter span or a lighter cut."
                    .to_owned(),
            );
        }
        warnings
    }
}

/// The axial and the round form error that one cutter leaves.
fn form_errors(motions: &[[SteadyMotion; 2]], cutter: usize) -> (f64, f64) {
    let own = || motions.iter().map(|motion| motion[cutter]);
    (range(own().map(|it| it.diameter_error_um)), extremes(own().map(|it| it.round_error_um)).1)
}

impl BarMode {
    fn resonates_at(&self, rpm: f64) -> bool {
        let (low, high) = self.resonant_rpm;
        low / rpm <= *RESONANCE_BAND.end() && high / rpm >= *RESONANCE_BAND.start()
    }

    /// Finds the peak near this mode that stands out most in any channel of a recording.
    pub fn compare(&self, channels: &mut [MeanSpectrum], rpm: f64) -> ModeMatch {
        let (low, high) = self.frequency_hz;
        let band = low * (1.0 - MODE_SLACK)..=high * (1.0 + MODE_SLACK);
        let spectra: Vec<Spectrum<'_>> =
            channels.iter_mut().filter_map(|it| it.spectrum()).collect();
        let peaks = spectra.iter().filter_map(|spectrum| {
            let mut powers = spectrum.power[spectrum.bins(band.clone())].to_vec();
            powers.sort_by(f32::total_cmp);
            let floor = f64::from(Spectrum::amplitude(*powers.get(powers.len() / 2)?));
            let is_forced = |hz: f64| {
                let order = (60.0 * hz / rpm).round();
                order <= FORCED_ORDERS && (60.0 * hz / rpm - order).abs() < 0.02 * order
            };
            let free = spectrum.peaks(band.clone()).filter(|peak| !is_forced(peak.frequency_hz));
            let peak = free.max_by(|a, b| a.amplitude.total_cmp(&b.amplitude))?;
            Some((peak.amplitude / floor, peak.frequency_hz))
        });
        let peaks = peaks.filter(|(prominence, _)| *prominence >= LEAST_PROMINENCE);
        let measured_hz = peaks.max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, hz)| hz);
        ModeMatch {
            predicted_hz: self.frequency_hz,
            visible: spectra.iter().any(|it| it.step_hz * it.power.len() as f64 > low),
            measured_hz,
            residual_percent: measured_hz.map(|hz| 100.0 * (hz / hz.clamp(low, high) - 1.0)),
        }
    }
}
