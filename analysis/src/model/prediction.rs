//! All that the models expect of one job.

use lathewatch_config::{Components, Tools};
use serde::Serialize;

use super::{
    Budget, Mode, ResonantSpeeds, Roughness, Stability, budget::BestOffset, radius::RadiusMap,
    twin::TwoTools,
};

#[derive(Clone, Debug, Serialize)]
pub struct Prediction {
    pub job: Summary,
    /// `None` where the job sets no such limit.
    pub holds_tolerance: Option<bool>,
    pub holds_rz: Option<bool>,
    pub warnings: Vec<Warning>,
    pub shaft: ShaftFigures,
    pub forces: Forces,
    pub budget: Budget,
    pub best_tailstock_offset: Option<BestOffset>,
    pub radius: RadiusMap,
    pub roughness: Roughness,
    pub stability: Stability,
    pub resonant_speeds: Vec<ResonantSpeeds>,
    pub two_tools: Option<TwoTools>,
    pub alternatives: Vec<Alternative>,
}

/// What was asked.
#[derive(Clone, Debug, Serialize)]
pub struct Summary {
    pub name: String,
    pub tools: Tools,
    pub spindle_rpm: f64,
    pub depth_mm: f64,
    pub speed_m_per_min: f64,
    pub cutting_time_s: f64,
    pub tolerance_um: Option<f64>,
    pub rz_um: Option<f64>,
    /// The flank wear that finishing allows at this feed.
    pub flank_wear_limit_mm: f64,
}

#[derive(Clone, Debug, Serialize)]
pub struct ShaftFigures {
    /// Under the tool, within the cut.
    pub max_compliance_um_per_n: f64,
    pub softest_at_mm: f64,
    pub natural_frequency_hz: f64,
    pub sag_um: f64,
    pub mass_kg: f64,
    pub modes: Vec<Mode>,
    /// At each of the budget's places.
    pub compliance_um_per_n: Vec<f64>,
    /// `None` where the shaft is free to grow.
    pub thermal: Option<Thermal>,
}

/// A shaft that warms between two ends which do not give.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Thermal {
    pub warming_k: f64,
    /// In the thinnest section.
    pub stress_mpa: f64,
    pub buckles_at_k: f64,
}

/// On each tool.
#[derive(Clone, Debug, Serialize)]
pub struct Forces {
    /// With no deflection.
    pub nominal_n: Components<f64>,
    /// At each of the budget's places.
    pub radial_n: Vec<f64>,
    pub cutting_stiffness_n_per_mm: f64,
    /// Whether the radial law is measured, and not the handbook's.
    pub calibrated: bool,
}

/// The same job with other tooling.
#[derive(Clone, Debug, Serialize)]
pub struct Alternative {
    pub tools: Tools,
    pub added_steady_at_mm: Option<f64>,
    pub added_follower: bool,
    pub tolerance_needed_um: f64,
    pub it_grade: Option<u8>,
    pub rz_um: f64,
    pub stable_depth_mm: f64,
}

#[derive(Clone, Debug, Serialize)]
pub struct Warning {
    /// The setting to look at.
    pub key: &'static str,
    pub message: String,
}
