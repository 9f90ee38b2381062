//! What the accelerometers show between passes, for a cut whose entry they do not hear.

use std::collections::BTreeMap;

use lathewatch_config::Signal;

use crate::{
    monitor::{machine::Conditions, tuning::tuning},
    signal::{Peak, Spectrum, most},
};

tuning! {
    QuietTuning {
        /// The power of a bin may double in this time, so that a line that stays becomes usual.
        creep_s: f64 = 5.0,
        /// A line has come if it is this many times as high as anything was...
        new_height: f64 = 3.0,
        /// ...within this many bins.
        reach_bins: f64 = 1.5,
        /// In a pass this will do, so that a line near the limit does not end it.
        staying_height: f64 = 2.0,
        /// A spindle is still running up while it gains this factor from one survey to the next.
        run_up: f64 = 1.05,
    }
}

#[derive(Debug, Default)]
pub(super) struct QuietSpectra {
    /// Of each channel: when it was last learnt, and the lowest power that each bin has had.
    floors: BTreeMap<Signal, (f64, Vec<f32>)>,
    /// The last speed of a spindle that stood and is running up. Its own lines are yet to come.
    run_up_rpm: Option<f64>,
}

impl QuietSpectra {
    pub(super) fn spindle_stands(&mut self) {
        self.run_up_rpm = Some(0.0);
    }

    /// Called before each survey.
    pub(super) fn follow_speed(&mut self, rpm: Option<f64>) {
        if let Some(before) = self.run_up_rpm {
            self.floors.clear();
            self.run_up_rpm = rpm.filter(|rpm| *rpm > TUNING.run_up * before);
        }
    }

    pub(super) fn learn(&mut self, signal: Signal, plain: Spectrum<'_>, now: &Conditions<'_>) {
        let (learnt_s, floor) = self.floors.entry(signal).or_default();
        // The time of a pass does not count.
        let creep = ((now.t_s - *learnt_s) / TUNING.creep_s).min(1.0).exp2() as f32;
        *learnt_s = now.t_s;
        floor.resize(plain.power.len(), f32::INFINITY);
        for (least, &power) in floor.iter_mut().zip(plain.power) {
            *least = power.min(creep * least.max(f32::MIN_POSITIVE));
        }
    }

    /// Whether a line was absent between passes. `step_hz` is that of the spectra that were learnt.
    pub(super) fn is_new(
        &self,
        signal: Signal,
        peak: &Peak,
        step_hz: f64,
        is_in_pass: bool,
    ) -> bool {
        let height = if is_in_pass { TUNING.staying_height } else { TUNING.new_height };
        self.floors.get(&signal).is_some_and(|(_, power)| {
            let (hz, reach_hz) = (peak.frequency_hz, TUNING.reach_bins * step_hz);
            let bins = Spectrum { power, step_hz }.bins(hz - reach_hz..=hz + reach_hz);
            peak.amplitude > height * f64::from(Spectrum::amplitude(most(&power[bins])))
        })
    }
}
