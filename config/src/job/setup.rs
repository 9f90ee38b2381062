//! `[job.blank]`, `[job.setup]` and `[job.carriage]`: the errors that a prediction starts from.

use serde::{Deserialize, Serialize};

use crate::Findings;

/// How the blank departs from a cylinder on the axis.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Blank {
    /// Eccentricity at the headstock, which is half of what a dial indicator shows.
    pub chuck_error_um: f64,
    /// Eccentricity of the centre hole at the tailstock.
    #[serde(alias = "center_hole_error_um")]
    pub centre_hole_error_um: f64,
    /// Between those two errors: at 0 they add, at 180 they cancel.
    pub error_angle_deg: f64,
    /// Largest diameter less smallest, in one section.
    pub ovality_um: f64,
    /// Largest diameter less smallest, from one blank to another.
    pub diameter_scatter_um: f64,
    pub rz_um: f64,
    /// How far the cutting force strays to either side of its mean with hardness.
    pub hardness_scatter_percent: f64,
}

impl Default for Blank {
    fn default() -> Self {
        Self {
            chuck_error_um: 0.0,
            centre_hole_error_um: 0.0,
            error_angle_deg: 0.0,
            ovality_um: 0.0,
            diameter_scatter_um: 0.0,
            rz_um: 20.0,
            hardness_scatter_percent: 2.5,
        }
    }
}

impl Blank {
    pub(crate) fn check(&self, found: &mut Findings) {
        found.range("chuck_error_um", self.chuck_error_um, 0.0..=1e4);
        found.range("centre_hole_error_um", self.centre_hole_error_um, 0.0..=1e4);
        found.range("error_angle_deg", self.error_angle_deg, -360.0..=360.0);
        found.range("ovality_um", self.ovality_um, 0.0..=1e4);
        found.range("diameter_scatter_um", self.diameter_scatter_um, 0.0..=1e4);
        found.range("rz_um", self.rz_um, 0.0..=1000.0);
        found.range("hardness_scatter_percent", self.hardness_scatter_percent, 0.0..=50.0);
    }
}

/// How well the machine is set. Sideways offsets are positive towards the operator.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Setup {
    pub tailstock_offset_um: f64,
    /// Above the spindle's axis.
    pub tailstock_height_um: f64,
    pub tool_height_um: f64,
    /// How far the spindle has moved with warming since the tool was set.
    pub headstock_drift_um: f64,
    /// How far to either side the tool's setting scatters, on the diameter.
    pub setting_scatter_um: f64,
    /// Rear less front radial force when the carriage is locked. Default: what the carriage's
    /// friction leaves, or without a carriage what good centering reaches.
    pub force_difference_n: Option<f64>,
    /// The depth of the cut in which the carriage centres itself. Default: the working depth.
    #[serde(alias = "centring_depth_mm")]
    pub centering_depth_mm: Option<f64>,
    /// In feed division, how far one tool's share exceeds half the feed, as a share of that half.
    pub division_error: f64,
    /// The standard deviation of the cutting stiffness, for the whirl of the shaft.
    pub stiffness_scatter_percent: f64,
}

impl Default for Setup {
    fn default() -> Self {
        Self {
            tailstock_offset_um: 0.0,
            tailstock_height_um: 0.0,
            tool_height_um: 0.0,
            headstock_drift_um: 0.0,
            setting_scatter_um: 5.0,
            force_difference_n: None,
            centering_depth_mm: None,
            division_error: 0.0,
            stiffness_scatter_percent: 10.0,
        }
    }
}

impl Setup {
    pub(crate) fn check(&self, found: &mut Findings) {
        found.range("tailstock_offset_um", self.tailstock_offset_um, -1e4..=1e4);
        found.range("tailstock_height_um", self.tailstock_height_um, -1e4..=1e4);
        found.range("tool_height_um", self.tool_height_um, -1e4..=1e4);
        found.range("headstock_drift_um", self.headstock_drift_um, -1e3..=1e3);
        found.range("setting_scatter_um", self.setting_scatter_um, 0.0..=1e3);
        found.range("force_difference_n", self.force_difference_n, -1e4..=1e4);
        found.range("centering_depth_mm", self.centering_depth_mm, 0.001..=50.0);
        found.range("division_error", self.division_error, 0.0..=0.95);
        found.range("stiffness_scatter_percent", self.stiffness_scatter_percent, 0.0..=30.0);
    }
}

/// The slide that carries both tools, and floats to centre itself before it is locked.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Carriage {
    /// With the holders.
    pub mass_kg: f64,
    pub friction: f64,
    pub damping_ratio: f64,
    /// The free travel from the middle to either stop.
    pub travel_um: f64,
    /// The share of its speed that it keeps when it strikes a stop.
    pub restitution: f64,
    /// Vibration that eases the slide.
    pub dither: Option<Dither>,
}

impl Default for Carriage {
    fn default() -> Self {
        Self {
            mass_kg: 25.0,
            friction: 0.1,
            damping_ratio: 0.1,
            travel_um: 1000.0,
            restitution: 0.5,
            dither: None,
        }
    }
}

/// Amplitudes of vibration of the carriage, and the fitted weight of each.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Dither {
    pub frequency_hz: f64,
    pub along_um: f64,
    pub across_um: f64,
    pub normal_um: f64,
    /// Along, across and normal to the slide.
    pub weights: [f64; 3],
}

impl Default for Dither {
    fn default() -> Self {
        Self {
            frequency_hz: 50.0,
            along_um: 0.0,
            across_um: 0.0,
            normal_um: 0.0,
            weights: [1.0; 3],
        }
    }
}

impl Carriage {
    pub(crate) fn check(&self, found: &mut Findings) {
        found.range("mass_kg", self.mass_kg, 0.1..=1e4);
        found.range("friction", self.friction, 0.0..=1.0);
        found.range("damping_ratio", self.damping_ratio, 0.01..=2.0);
        found.range("travel_um", self.travel_um, 1.0..=1e5);
        found.range("restitution", self.restitution, 0.0..=0.95);
        if let Some(dither) = &self.dither {
            found.range("dither.frequency_hz", dither.frequency_hz, 0.1..=50_000.0);
            found.range("dither.along_um", dither.along_um, 0.0..=1e3);
            found.range("dither.across_um", dither.across_um, 0.0..=1e3);
            found.range("dither.normal_um", dither.normal_um, 0.0..=1e3);
            for weight in dither.weights {
                found.range("dither.weights", weight, 0.0..=100.0);
            }
        }
    }
}
