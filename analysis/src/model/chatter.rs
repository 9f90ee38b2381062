//! The stability of the whole cut, and the speeds to keep away from.

use serde::Serialize;

use super::{
    ChatterRemedy, Cut, Mode, ModePart,
    remedy::{PLACES, resonant_speeds},
    solve::spaced,
    stability::{ChatterLimit, Receptance},
};

/// From half the job's speed to twice it, in steps of 0.9 %.
const SPEEDS: usize = 161;

#[derive(Clone, Debug, Serialize)]
pub struct Stability {
    pub stable: bool,
    /// The cutting stiffness at the border over the job's, where that is least. `None`: over 1000.
    pub margin: Option<f64>,
    pub weakest_at_mm: Option<f64>,
    pub chatter_hz: Option<f64>,
    pub limit_n_per_mm: Option<f64>,
    /// The limit at the worst speed with full overlap, which needs the fewest assumptions: that of
    /// one mode, or of the measured response.
    pub worst_case_limit_n_per_mm: f64,
    /// For the whole cut at the job's speed. Zero: none. At `deepest_examined_mm`: no limit found.
    pub stable_depth_mm: f64,
    pub deepest_examined_mm: f64,
    pub damping_ratio: f64,
    pub damping_assumed: bool,
    pub overlap: f64,
    pub overlap_assumed: bool,
    /// For a job that chatters.
    pub remedy: Option<ChatterRemedy>,
    /// The stable depth at each place.
    pub x_mm: Vec<f64>,
    pub depth_by_place_mm: Vec<f64>,
    /// The stable depth of the whole cut at each speed.
    pub rpm: Vec<f64>,
    pub depth_by_speed_mm: Vec<f64>,
    /// The ranges of those speeds in which the job's depth chatters.
    pub chatter_rpm: Vec<[f64; 2]>,
}

/// Speeds at which a blank of `lobes` lobes drives a mode.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct ResonantSpeeds {
    pub mode: Mode,
    pub lobes: u8,
    pub from_rpm: f64,
    pub to_rpm: f64,
}

impl Cut {
    /// The place that is nearest to chatter, and its border.
    fn weakest(&self, places: &[Receptance]) -> Option<(f64, ChatterLimit)> {
        let regime = self.regime(self.job.depth_mm, self.job.spindle_rpm);
        let limits = places.iter().filter_map(|place| Some((place.x_mm, place.limit(regime)?)));
        limits.min_by(|a, b| a.1.stiffness_n_per_um.total_cmp(&b.1.stiffness_n_per_um))
    }

    pub(super) fn whole_cut_depth_mm(&self, places: &[Receptance], rpm: f64) -> f64 {
        self.stable_depth_over(places, |depth_mm| self.regime(depth_mm, rpm))
    }

    pub(super) fn stability(&self) -> Stability {
        let (job, rpm) = (&self.job, self.job.spindle_rpm);
        let places = self.receptances(PLACES);
        let weakest = self.weakest(&places);
        let limit = weakest.map(|(_, limit)| limit);
        let margin =
            limit.map(|limit| limit.stiffness_n_per_um / self.cutting_stiffness_n_per_um(rpm));
        let stable = margin.is_none_or(|margin| margin > 1.0);
        let tested = self.measured_shaft().map(|(fit, _)| fit.softest_mode().damping_ratio);
        let damping_ratio = tested.unwrap_or(job.shaft.damping_ratio());
        let felt = job.tools.sides().len() as f64 * self.softest().1;
        let worst_case_limit_n_per_mm = match self.measured {
            Some(_) => 1e3 * places[0].worst_case_limit_n_per_um(),
            None => 2e3 * damping_ratio * (1.0 + damping_ratio) / felt,
        };

        let x_mm: Vec<f64> = spaced(job.start_mm(), job.end_mm, 41).collect();
        let speeds: Vec<f64> =
            spaced(-1.0, 1.0, SPEEDS).map(|octaves| rpm * octaves.exp2()).collect();
        let depths_mm: Vec<f64> =
            speeds.iter().map(|&rpm| self.whole_cut_depth_mm(&places, rpm)).collect();
        let chatters: Vec<(f64, bool)> =
            speeds.iter().zip(&depths_mm).map(|(&rpm, &mm)| (rpm, mm < job.depth_mm)).collect();
        let ranges = chatters.chunk_by(|a, b| a.1 == b.1).filter(|run| run[0].1);
        Stability {
            stable,
            margin,
            weakest_at_mm: weakest.map(|(x_mm, _)| x_mm),
            chatter_hz: limit.map(|limit| limit.chatter_hz),
            limit_n_per_mm: limit.map(|limit| 1e3 * limit.stiffness_n_per_um),
            worst_case_limit_n_per_mm,
            stable_depth_mm: self.whole_cut_depth_mm(&places, rpm),
            deepest_examined_mm: self.deepest_mm(),
            damping_ratio,
            damping_assumed: job.shaft.damping_ratio.is_none(),
            overlap: job.overlap(),
            overlap_assumed: job.tool.overlap.is_none(),
            remedy: (!stable).then(|| self.remedy_over(&places, rpm, 1.0)),
            depth_by_place_mm: x_mm.iter().map(|&x_mm| self.stable_depth_mm(x_mm, rpm)).collect(),
            x_mm,
            chatter_rpm: ranges.map(|run| [run[0].0, run[run.len() - 1].0]).collect(),
            rpm: speeds,
            depth_by_speed_mm: depths_mm,
        }
    }

    /// For runout, ovality and three-jaw lobing, as far as the lathe's speeds reach.
    pub(super) fn resonant_speeds(&self) -> Vec<ResonantSpeeds> {
        let modes = self.modes().iter().filter(|mode| !matches!(mode.part, ModePart::Shaft(2..)));
        let bands = modes.flat_map(|&mode| {
            (1..=3).map(move |lobes| {
                let (from_rpm, to_rpm) = resonant_speeds(f64::from(lobes), mode.frequency_hz);
                ResonantSpeeds { mode, lobes, from_rpm, to_rpm }
            })
        });
        let fastest = self.machine.max_rpm.max(self.job.spindle_rpm);
        let mut bands: Vec<_> = bands.filter(|band| band.from_rpm <= fastest).collect();
        bands.sort_by(|a, b| a.from_rpm.total_cmp(&b.from_rpm));
        bands
    }
}
