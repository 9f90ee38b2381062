//! The state machine, and what it hands over to the next one.

use lathewatch_config::Signal;

use crate::monitor::{
    detect::{Check, Figures, FinishedPart, Observed, SurfaceCheck},
    input::{Command, Resume, Setup},
    learn::{Baseline, Learned, Residuals},
    machine::{Lathe, LatheSetup, PassRecord},
    output::Output,
    summary::PassSummary,
    timebase::HISTORY_S,
    verdict::{Board, Ledger, POLICY},
};

/// A pure state machine. Call [`handle`](Self::handle) for each input in the order of arrival, and
/// [`finish`](Self::finish) after the last.
#[derive(Debug)]
pub struct Monitor {
    pub(super) lathe: Lathe,
    pub(super) learned: Learned,
    /// Where parts are followed, the baseline of the coming cut, in place of the job's.
    pub(super) taught_baseline: Option<Baseline>,
    pub(super) residuals: Residuals,
    /// One for each row of the policy.
    pub(super) checks: Vec<Box<dyn Check>>,
    pub(super) surface: SurfaceCheck,
    pub(super) board: Board,
    pub(super) ledger: Ledger,
    pub(super) origin_s: Option<f64>,
    /// When the last input came, and the last samples, by the host's clock.
    pub(super) input_s: f64,
    pub(super) heard_s: f64,
    /// The monitor before this one saw the spindle turn. That stands until this time, unless this
    /// one can tell before.
    pub(super) turning_until_s: Option<f64>,
    pub(super) pass: Option<PassRecord>,
    pub(super) last_pass: Option<PassSummary>,
    /// Why that is in doubt, if this monitor saw it.
    pub(super) last_doubts: Vec<String>,
    pub(super) last_forecast: Vec<(f64, f64)>,
    /// Changes that wait for the end of the pass.
    pub(super) pending: Vec<Command>,
}

impl Monitor {
    pub fn new(setup: Setup) -> Self {
        let Setup { machine, job, rpm, passes, vibration, bands, sources, learned, resume } = setup;
        let resume = resume.unwrap_or_default();
        let setup = LatheSetup {
            machine,
            job,
            rpm,
            passes,
            vibration,
            bands,
            sources,
            ..LatheSetup::default()
        };
        let lathe = Lathe::new(setup, &learned.zero_n, &resume.lathe);
        Self {
            turning_until_s: resume.spindle_turns.then(|| lathe.state.t_s() + HISTORY_S),
            lathe,
            learned,
            taught_baseline: None,
            residuals: resume.residuals,
            checks: POLICY.iter().map(|row| (row.check)()).collect(),
            surface: SurfaceCheck::default(),
            board: Board::new(resume.alarms),
            ledger: Ledger::default(),
            origin_s: resume.origin_s,
            input_s: 0.0,
            heard_s: 0.0,
            pass: None,
            last_pass: resume.last_pass,
            last_doubts: Vec::new(),
            last_forecast: resume.last_forecast,
            pending: Vec::new(),
        }
    }

    /// Names the spindle orders that something is known to drive: the teeth of a cutter, or a gear
    /// mesh. Lines on these and their harmonics are forced, and show the speed. Any that is not
    /// from 0.1 to 1000 is left out.
    #[must_use]
    pub fn with_forced_orders(mut self, orders: &[f64]) -> Self {
        let usable = orders.iter().copied().filter(|order| (0.1..=1000.0).contains(order));
        self.lathe.state.setup.forced_orders = usable.collect();
        self
    }

    pub fn is_cutting(&self) -> bool {
        self.pass.is_some()
    }

    /// Whether a pass or a measurement is under way, about to begin, or not quite over.
    pub fn is_busy(&self) -> bool {
        self.is_cutting() || self.lathe.state.cuts.is_undecided() || self.surface.is_busy()
    }

    /// The [`Input::at_s`] at which `t_s` is zero, once the first sample has come.
    pub fn origin_s(&self) -> Option<f64> {
        self.origin_s
    }

    /// The `t_s` of a source's next frame and its frames a second, while its frames are flowing.
    pub fn sample_clock(&self, source: usize) -> Option<(f64, f64)> {
        let stream = self.lathe.state.streams.0.get(source).filter(|stream| stream.is_flowing())?;
        Some((stream.end_s(), stream.clock.pace_hz()))
    }

    /// A setup from which a new monitor takes over, or `None` while this one is busy. A recording
    /// that starts with it replays exactly if the live run switches too.
    pub fn checkpoint(&self) -> Option<Setup> {
        if self.is_busy() {
            return None;
        }
        let resume = Resume {
            origin_s: self.origin_s,
            lathe: self.lathe.hand_over(),
            spindle_turns: self.sees_spindle_turn(),
            alarms: self.board.alarms.clone(),
            residuals: self.residuals.clone(),
            last_pass: self.last_pass.clone(),
            last_forecast: self.last_forecast.clone(),
        };
        let mut setup = self.lathe.state.setup.clone();
        let job = setup.users_job().take();
        let LatheSetup { machine, rpm, passes, vibration, bands, sources, .. } = setup;
        let (learned, resume) = (self.learned_now(), Some(resume));
        Some(Setup { machine, job, rpm, passes, vibration, bands, sources, learned, resume })
    }

    /// The time of something that happened on the host. It is never before the samples so far.
    pub(super) fn time_of(&self, at_s: f64) -> f64 {
        let state = &self.lathe.state;
        let origin_s = self.origin_s.filter(|_| !state.setup.is_file());
        origin_s.map_or(0.0, |origin_s| at_s - origin_s).max(state.t_s())
    }

    pub(super) fn sees_spindle_turn(&self) -> bool {
        let now = self.lathe.state.now();
        if now.rpm_measured {
            now.cutting_rpm().is_some()
        } else {
            self.turning_until_s > Some(now.t_s)
        }
    }

    /// With the zeros brought up to date.
    pub(super) fn learned_now(&self) -> Learned {
        let mut learned = self.learned.clone();
        let zeros = self.lathe.state.forces.gauges.iter().filter(|gauge| gauge.has_zero());
        learned.zero_n.extend(zeros.map(|gauge| (gauge.signal(), gauge.zero_n)));
        learned
    }

    pub(super) fn store_learned(&mut self) {
        self.board.outputs.push(Output::Learned(Box::new(self.learned_now())));
    }

    pub(super) fn chatter_on(&self) -> Option<Signal> {
        self.checks.iter().find_map(|check| check.chatter_on())
    }

    pub(super) fn figures(&self) -> Figures {
        let mut figures = Figures::default();
        self.checks.iter().for_each(|check| check.figures(&mut figures));
        figures
    }

    pub(super) fn each_check(
        &mut self,
        mut act: impl FnMut(&mut dyn Check, &Observed<'_>, &mut Board),
    ) {
        let now = &self.lathe.state.now();
        let baseline = if now.setup.makes_parts {
            self.taught_baseline.as_ref()
        } else {
            self.learned.baselines.get(now.setup.job_name())
        };
        let seen =
            Observed { now, spectra: &self.lathe.spectra, pass: self.pass.as_ref(), baseline };
        self.checks.iter_mut().for_each(|check| act(check.as_mut(), &seen, &mut self.board));
    }

    pub(super) fn with_surface(
        &mut self,
        t_s: f64,
        act: impl FnOnce(&mut SurfaceCheck, FinishedPart<'_>),
    ) {
        let mut is_revised = false;
        let part = FinishedPart {
            t_s,
            setup: &self.lathe.state.setup,
            pass: self.last_pass.as_mut(),
            is_revised: &mut is_revised,
            out: &mut self.board,
        };
        act(&mut self.surface, part);
        if let Some(pass) = self.last_pass.as_ref().filter(|_| is_revised) {
            self.board.outputs.push(Output::Pass(Box::new(pass.clone())));
        }
    }
}
