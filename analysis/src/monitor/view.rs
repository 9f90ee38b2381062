//! The monitor's present state, for a screen.

use std::collections::BTreeMap;

use lathewatch_config::{Job, Limits, Loss, Signal};
use serde::Serialize;

use super::{
    Alarm, CenteringSummary, Monitor, TracePoint, VibrationView, stiffness::Give, streams::Stream,
};

/// A gauge shows the mean of this long, so that its needle can be read.
const DAMPING_S: f64 = 0.3;

#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct View {
    pub t_s: f64,
    pub cutting: bool,
    /// The number of the pass under way, or else of the last one.
    pub pass: u64,
    pub job: Option<Job>,
    /// A changed job waits for the end of the pass.
    pub job_pending: bool,
    pub limits: Limits,
    pub has_baseline: bool,
    pub rpm: Option<f64>,
    /// By a `tacho` or `rpm` channel; the job's speed does not count.
    pub spindle_seen_turning: bool,
    /// The tool's distance from the headstock.
    pub x_mm: Option<f64>,
    /// The most urgent first.
    pub alarms: Vec<Alarm>,
    /// Zeroed.
    pub force_n: BTreeMap<Signal, f64>,
    /// Over the last revolutions while cutting; of the last pass while idle.
    pub centering: CenteringSummary,
    /// The carriage offset at which the force difference reaches its limit.
    pub offset_limit_um: Option<f64>,
    /// The pass so far, or else the last one.
    pub trace: Vec<TracePoint>,
    /// Diameter error along the whole cut, as `(x_mm, error_um)`.
    pub forecast: Vec<(f64, f64)>,
    pub vibration: VibrationView,
    pub instruments: Vec<InstrumentView>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct InstrumentView {
    pub name: String,
    pub connected: bool,
    /// Why it is not connected.
    pub cause: Option<String>,
    pub nominal_rate_hz: f64,
    /// Fitted to the host's clock, once there is enough to go on.
    pub fitted_rate_hz: Option<f64>,
    /// Frames analysed.
    pub frames: u64,
    /// Frames lost.
    pub lost: BTreeMap<Loss, u64>,
}

impl Monitor {
    pub fn view(&self) -> View {
        let (scene, now) = (&self.scene, self.scene.now());
        let loads = scene.forces.mean_of_windows(DAMPING_S);
        let last = self.last_pass.as_ref();
        let (centering, trace, forecast) = match &self.pass {
            Some(pass) => {
                (pass.centering_at(&now, &loads), pass.trace.points(), pass.forecast.curve.clone())
            }
            None => (
                last.map(|pass| pass.centering).unwrap_or_default(),
                last.map(|pass| pass.trace.clone()).unwrap_or_default(),
                self.last_forecast.clone(),
            ),
        };
        // The gauge's needle must cross the limit just when the force difference does.
        let shown = centering.offset_um.zip(centering.force_difference_n).map(|(um, n)| um / n);
        let um_per_n = match &self.pass {
            Some(_) => Give::at(&now, &loads).map(|give| give.um_per_n(true)),
            None => shown.filter(|um_per_n| um_per_n.is_normal() && *um_per_n > 0.0),
        };
        View {
            t_s: now.t_s,
            cutting: self.pass.is_some(),
            pass: scene.setup.learned.passes,
            job: scene.setup.job.clone(),
            job_pending: !self.pending.is_empty(),
            limits: scene.limits.clone(),
            has_baseline: scene.setup.learned.baselines.contains_key(scene.setup.job_name()),
            rpm: now.rpm,
            spindle_seen_turning: self.sees_spindle_turn(),
            x_mm: now.x_mm,
            alarms: self.board.alarms.clone(),
            force_n: scene.forces.rough_mean(0.0, scene.forces.window_s).by_signal(),
            centering,
            offset_limit_um: um_per_n.map(|um_per_n| um_per_n * scene.limits.force_difference_n),
            trace,
            forecast,
            vibration: self.vibration.view(),
            instruments: scene.streams.0.iter().map(Stream::view).collect(),
        }
    }
}
