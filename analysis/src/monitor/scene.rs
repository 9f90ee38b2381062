//! The state of the lathe at the present tick, which the detectors read and never change.

use lathewatch_config::{Job, Limits, Signal, Tools};

use super::{
    Setup,
    centering::both_engaged,
    forces::Forces,
    level::Level,
    moment::{Moment, Phase, TICK_S},
    spindle::Spindle,
    streams::Streams,
};
use crate::model::Cut;

#[derive(Debug)]
pub(super) struct Scene {
    pub(super) setup: Setup,
    pub(super) limits: Limits,
    cut: Option<Cut>,
    pub(super) streams: Streams,
    pub(super) forces: Forces,
    pub(super) spindle: Spindle,
    /// The resultant that the job should put on the measured channels of one tool.
    pub(super) expected_n: Option<f64>,
    pub(super) tick: u64,
    first_tick: u64,
    pub(super) phase: Phase,
    pub(super) zeroed: bool,
    both_have_cut: bool,
    /// The feed since the entry.
    travelled_mm: f64,
    x_mm: Option<f64>,
}

impl Scene {
    pub(super) fn new(setup: Setup, streams: Streams, tick: u64, zero_is_known: bool) -> Self {
        let job = setup.job.clone();
        let mut scene = Self {
            forces: Forces::new(&setup, &streams, zero_is_known),
            setup,
            limits: Limits::default(),
            cut: None,
            streams,
            spindle: Spindle::default(),
            expected_n: None,
            tick,
            first_tick: tick,
            phase: Phase::Idle,
            zeroed: true,
            both_have_cut: false,
            travelled_mm: 0.0,
            x_mm: None,
        };
        scene.set_job(job);
        scene
    }

    /// A job that the models refuse is still monitored, in newtons.
    pub(super) fn set_job(&mut self, job: Option<Job>) {
        self.limits = job.as_ref().map(|job| job.limits.clone()).unwrap_or_default();
        self.cut = job.as_ref().and_then(|job| Cut::new(&self.setup.machine, job).ok());
        self.expected_n = self.cut.as_ref().zip(job.as_ref()).and_then(|(cut, job)| {
            let expected = cut.forces_n(job.start_mm(), job.spindle_rpm);
            self.forces.each(|gauge| Some(expected[gauge.component])).strongest_n()
        });
        self.setup.job = job;
    }

    pub(super) fn t_s(&self) -> f64 {
        self.tick as f64 * TICK_S
    }

    /// How long this monitor has been running.
    pub(super) fn age_s(&self) -> f64 {
        (self.tick - self.first_tick) as f64 * TICK_S
    }

    pub(super) fn now(&self) -> Moment<'_> {
        // A spindle cannot stand under a cut: its tachometer has failed, and the job must do.
        let has_failed =
            self.phase != Phase::Idle && self.spindle.rpm().is_some_and(|rpm| rpm < 1.0);
        let job = self.setup.job.as_ref();
        Moment {
            tick: self.tick,
            t_s: self.t_s(),
            phase: self.phase,
            rpm: if has_failed {
                self.setup.rpm.or(job.map(|job| job.spindle_rpm))
            } else {
                self.spindle.rpm()
            },
            rpm_measured: self.spindle.is_measured() && !has_failed,
            x_mm: self.x_mm,
            forces: &self.forces.loads,
            zeroed: self.zeroed,
            two_tools: self.both_have_cut || job.is_some_and(|job| job.tools != Tools::Single),
            setup: &self.setup,
            limits: &self.limits,
            cut: self.cut.as_ref(),
            streams: &self.streams,
        }
    }

    /// Starts to follow a tool that entered at `start_s`.
    pub(super) fn enter(&mut self, start_s: f64, zeroed: bool) {
        (self.zeroed, self.both_have_cut, self.travelled_mm) = (zeroed, false, 0.0);
        self.travel(self.t_s() - start_s);
    }

    /// Moves the tool on by `seconds`.
    pub(super) fn travel(&mut self, seconds: f64) {
        if self.phase != Phase::Idle {
            self.travelled_mm += self.now().feed_mm_per_s().unwrap_or(0.0) * seconds;
            self.both_have_cut |= self.phase == Phase::Steady && both_engaged(&self.forces.loads);
        }
        let t_s = self.t_s();
        let job = self.setup.job.as_ref();
        self.x_mm = match self.streams.channel(Signal::Position) {
            Some(channel) => {
                let span = channel.between(t_s - TICK_S, t_s).filter(|span| span.missing == 0);
                let x_mm = span.and_then(|span| Level::of(span.samples)).map(|level| level.mean);
                let on_shaft =
                    |x_mm: f64| job.map_or(x_mm, |job| x_mm.clamp(0.0, job.shaft.length_mm));
                x_mm.map(on_shaft).or(self.x_mm)
            }
            None => job.filter(|_| self.phase != Phase::Idle).map(|job| {
                let length_mm = job.end_mm - job.start_mm();
                if self.travelled_mm >= length_mm.abs() {
                    job.end_mm
                } else {
                    job.start_mm() + self.travelled_mm.copysign(length_mm)
                }
            }),
        };
    }
}
