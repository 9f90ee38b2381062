//! What the monitor offers to one who follows whole parts around it.

use lathewatch_config::Job;

use super::monitor::Monitor;
use crate::monitor::{
    event::Kind,
    learn::Baseline,
    machine::{Control, Gauge, Phase},
    summary::PassSummary,
    timebase::Stream,
    verdict::{Alarm, Board},
};

/// A window of the accelerometers holds for this long.
const WINDOW_HOLDS_S: f64 = 0.6;
/// The force that is taken to start a cut, in [`Moment::clearance`].
const START_N: f64 = 10.0;

/// Is called back between the ticks that one input brings.
pub(crate) trait Onlooker {
    fn tick(&mut self, _monitor: &mut Monitor) {}

    /// The tool has left the cut at `end_s`, and the pass is about to get its verdict.
    fn cut_ends(&mut self, _monitor: &mut Monitor, _end_s: f64) {}
}

impl Onlooker for () {}

/// How hard the lathe works at one tick.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Moment {
    /// Where it is measured.
    pub(crate) rpm: Option<f64>,
    /// The resultant on the tool, if all its components can be believed.
    pub(crate) force_n: Option<f64>,
    /// Unless the speed is being ramped.
    pub(crate) spindle_load_percent: Option<f64>,
    /// The root mean square of the accelerometers' continuum, which goes with the force.
    pub(crate) hiss: Option<f64>,
    /// That of all their vibration, or with no accelerometer of the force's.
    pub(crate) shake: Option<f64>,
    /// The level over that at which a cut is noticed, where that is known.
    pub(crate) clearance: Option<f64>,
}

impl Monitor {
    /// From now on, each cut has the job and the baseline that [`Self::expect`] gives it.
    pub(crate) fn follow_parts(&mut self, has_control: bool) {
        let state = &mut self.lathe.state;
        state.setup.makes_parts = true;
        state.setup.chosen_job = state.setup.job.take();
        state.setup.has_only_control =
            has_control && !state.streams.0.iter().any(Stream::is_sampled);
        state.control = has_control.then(|| state.control.take().unwrap_or_default());
        self.lathe.heed_setup();
    }

    pub(crate) fn expect_job(&mut self, job: Option<&Job>) {
        let setup = &mut self.lathe.state.setup;
        // The user's own job may have been reloaded since the start.
        let chosen =
            setup.chosen_job.as_ref().filter(|it| Some(&it.name) == job.map(|job| &job.name));
        let job = chosen.or(job);
        if self.pass.is_none() && setup.job.as_ref() != job {
            setup.job = job.cloned();
            self.lathe.heed_setup();
        }
    }

    pub(crate) fn expect_baseline(&mut self, baseline: Option<Baseline>) {
        self.taught_baseline = baseline;
    }

    /// The pass under way has been checked for this in another way.
    pub(crate) fn vouch(&mut self, kind: Kind) {
        self.ledger.vouch(kind);
    }

    pub(crate) fn board(&mut self) -> &mut Board {
        &mut self.board
    }

    pub(crate) fn alarms(&self) -> &[Alarm] {
        &self.board.alarms.standing
    }

    pub(crate) fn tick_count(&self) -> u64 {
        self.lathe.state.tick
    }

    pub(crate) fn t_s(&self) -> f64 {
        self.lathe.state.t_s()
    }

    pub(crate) fn control(&self) -> Option<&Control> {
        self.lathe.state.control.as_ref()
    }

    pub(crate) fn has_only_control(&self) -> bool {
        self.lathe.state.setup.has_only_control
    }

    /// The number and the start of the pass under way.
    pub(crate) fn open_pass(&self) -> Option<(u64, f64)> {
        self.pass.as_ref().map(|pass| (pass.number, pass.start_s))
    }

    pub(crate) fn is_loaded(&self) -> bool {
        Phase::is_loaded(self.lathe.state.cuts.phase)
    }

    /// The last pass, with the reasons for which it is in doubt.
    pub(crate) fn ended_pass(&self) -> Option<(&PassSummary, &[String])> {
        self.last_pass.as_ref().map(|pass| (pass, self.last_doubts.as_slice()))
    }

    /// Whether some sensor would show a cut now.
    pub(crate) fn can_see_cuts(&self) -> bool {
        let state = &self.lathe.state;
        !state.cuts.vibration_leads || self.heard().is_some()
    }

    pub(crate) fn moment(&self) -> Moment {
        let (state, heard) = (&self.lathe.state, self.heard());
        let (forces, cuts) = (&state.forces, &state.cuts);
        let is_whole = state.zeroed && forces.loads.iter().count() == forces.gauges.len();
        let force_n = forces.loads.strongest_n().filter(|_| is_whole);
        let unrest_n = || forces.each(Gauge::tick_rms_n).strongest_n().filter(|_| is_whole);
        let has_accelerometer = self.lathe.loudness.is_some();
        Moment {
            rpm: state.spindle.measured_rpm,
            force_n,
            spindle_load_percent: cuts.by_control.load_percent,
            hiss: heard.map(|[continuum, _]| continuum),
            shake: if has_accelerometer { heard.map(|[_, total]| total) } else { unrest_n() },
            clearance: if cuts.control_leads {
                cuts.by_control.clearance
            } else {
                force_n.map(|n| n / START_N)
            },
        }
    }

    fn heard(&self) -> Option<[f64; 2]> {
        let (heard_s, loudness) = self.lathe.loudness?;
        let levels = [loudness.power, loudness.total].map(|power| f64::from(power).max(0.0).sqrt());
        (self.t_s() - heard_s < WINDOW_HOLDS_S).then_some(levels)
    }
}
