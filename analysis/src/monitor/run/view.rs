//! The monitor's present state, for a screen.

use std::collections::BTreeMap;

use lathewatch_config::{Job, Limits, Signal};
use serde::Serialize;

use super::{monitor::Monitor, summarise::centering_at};
use crate::monitor::{
    detect::Figures,
    event::significant,
    machine::{Compliance, Conditions, Control, Spectrogram, TracePoint},
    summary::{CenteringSummary, SpectrumView, VibrationView},
    timebase::{InstrumentView, Stream},
    verdict::{Alarm, Standing},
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

impl Monitor {
    /// The one word for how things stand, and why.
    pub fn standing(&self) -> Standing {
        self.standing_with(&self.board.alarms.standing)
    }

    pub(crate) fn standing_with(&self, alarms: &[Alarm]) -> Standing {
        let streams = &self.lathe.state.streams;
        let mut outages: Vec<_> = streams.outages(self.time_of(self.input_s)).collect();
        match &self.lathe.state.control {
            None if streams.0.is_empty() => outages.push("No instrument is set up".to_owned()),
            Some(Control { outage: Some(cause), .. }) => {
                outages.push(format!("The control is not connected: {cause}"));
            }
            Some(control)
                if self.has_only_control() && control.state.spindle_load_percent.is_none() =>
            {
                outages.push(
                    "The control gives no spindle load, and no instrument is set up".to_owned(),
                );
            }
            _ => {}
        }
        let doubts = self.pass.as_ref().map(|_| self.ledger.doubts_so_far());
        Standing::new(alarms, outages, doubts)
    }

    pub fn view(&self) -> View {
        let (now, figures) = (self.lathe.state.now(), self.figures());
        let loads = now.forces.mean_of_windows(DAMPING_S);
        let last = self.last_pass.as_ref();
        let (centering, trace, forecast) = match &self.pass {
            Some(pass) => (
                centering_at(&now, pass, &loads, &figures),
                pass.trace.points(),
                pass.forecast.curve.clone(),
            ),
            None => (
                last.map(|pass| pass.centering).unwrap_or_default(),
                last.map(|pass| pass.trace.clone()).unwrap_or_default(),
                self.last_forecast.clone(),
            ),
        };
        // The gauge's needle must cross the limit just when the force difference does.
        let shown = centering.offset_um.zip(centering.force_difference_n).map(|(um, n)| um / n);
        let um_per_n = match &self.pass {
            Some(_) => Compliance::at(&now, &loads).map(|compliance| compliance.um_per_n(true)),
            None => shown.filter(|um_per_n| um_per_n.is_normal() && *um_per_n > 0.0),
        };
        View {
            t_s: now.t_s,
            cutting: self.pass.is_some(),
            pass: self.learned.passes,
            job: now.setup.job.clone().or_else(|| now.setup.chosen_job.clone()),
            job_pending: !self.pending.is_empty(),
            limits: now.limits.clone(),
            has_baseline: if now.setup.makes_parts {
                self.taught_baseline.is_some()
            } else {
                self.learned.baselines.contains_key(now.setup.job_name())
            },
            rpm: now.rpm,
            spindle_seen_turning: self.sees_spindle_turn(),
            x_mm: now.x_mm,
            alarms: self.board.alarms.standing.clone(),
            force_n: now.forces.rough_mean(0.0, now.forces.window_s).by_signal(),
            centering,
            offset_limit_um: um_per_n.map(|um_per_n| um_per_n * now.limits.force_difference_n),
            trace,
            forecast,
            vibration: self.vibration_view(&now, figures),
            instruments: now.streams.0.iter().map(Stream::view).collect(),
        }
    }

    fn vibration_view(&self, now: &Conditions<'_>, figures: Figures) -> VibrationView {
        let latest =
            |probe: &Spectrogram| Some(SpectrumView::new(probe.signal, probe.latest(now.tick)?));
        let mut spectra: Vec<_> = self.lathe.spectra.leading().filter_map(latest).collect();
        spectra.sort_by_key(|spectrum| Some(spectrum.signal) != self.chatter_on());
        let modes_hz = now.modes().iter().map(|mode| significant(mode.frequency_hz)).collect();
        VibrationView { spectra, bands: figures.bands, modes_hz, blind: figures.chatter_blind }
    }
}
