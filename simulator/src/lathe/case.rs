//! A scenario with all that real shops add to it, and what its sensors can show.

use lathewatch_config::{Component, Job, Settings, Side, Signal, Tools};

use super::{
    Scenario,
    course::{Course, Fracture},
    estimate::Estimate,
    metal::{Edge, RUBBING_PER_MM},
};

/// A surge of less than this, over the force before, is within the swing of a sound cut.
const PLAIN_SURGE: f64 = 1.4;
/// So is a change of this share of one tool's force.
const PLAIN_CHANGE: f64 = 0.15;

/// A [`Scenario`] whose speed may change, whose modes may wander, whose tools break in any shape,
/// and whose job may be typed wrongly or not at all.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Case {
    /// Its jobs hold the true speed, or the one about which the speed changes.
    pub scenario: Scenario,
    /// The speed in the monitor's job over that one. With `None`, the monitor gets no job.
    pub typed_speed: Option<f64>,
    /// Draws that were thrown away because the changing speed or modes took the fault away.
    pub redrawn: u32,
    /// One for each part. A part without one runs steadily.
    pub(super) courses: Vec<Course>,
}

impl From<Scenario> for Case {
    fn from(scenario: Scenario) -> Self {
        Self { scenario, typed_speed: Some(1.0), redrawn: 0, courses: Vec::new() }
    }
}

impl Case {
    /// All that a monitor may know.
    pub fn settings(&self) -> Settings {
        Settings { job: self.typed_job(0), ..self.scenario.settings() }
    }

    pub fn typed_job(&self, part: usize) -> Option<Job> {
        let job = self.scenario.parts.get(part)?.job.clone();
        Some(Job { spindle_rpm: job.spindle_rpm * self.typed_speed?, ..job })
    }

    /// The same cuts, with only these channels.
    #[must_use]
    pub fn with_only(mut self, keep: impl Fn(Signal) -> bool) -> Self {
        self.scenario.sensors.retain_mut(|sensor| {
            sensor.instrument.channels.retain(|channel| keep(channel.signal));
            !sensor.instrument.channels.is_empty()
        });
        self
    }

    /// The same cuts, at the speed of their jobs, which is also what is typed.
    #[must_use]
    pub fn at_steady_speed(mut self) -> Self {
        self.courses.iter_mut().for_each(|course| course.speed = None);
        Self { typed_speed: self.typed_speed.and(Some(1.0)), ..self }
    }

    pub fn measures_speed(&self) -> bool {
        self.bandwidth_of(|signal| matches!(signal, Signal::Tacho | Signal::Rpm)) > 0.0
    }

    pub fn changes_speed(&self, part: usize) -> bool {
        self.course(part).speed.is_some()
    }

    /// Of the fastest force or acceleration channel.
    pub fn bandwidth_hz(&self) -> f64 {
        self.bandwidth_of(|signal| matches!(signal, Signal::Force(..) | Signal::Accel(_)))
    }

    /// The mode that is nearest to chatter, and the highest of those that the job describes: the
    /// shaft's first, and each holder's.
    pub fn modes_hz(&self) -> [f64; 2] {
        self.scenario.parts.first().map_or([f64::NAN; 2], |part| {
            let estimate = Estimate::new(&self.scenario.machine, part);
            [estimate.weakest_hz, estimate.highest_hz]
        })
    }

    /// The speed, the wandering and the fracture of a part, for a person to read.
    pub fn describe(&self, part: usize) -> String {
        format!("{:.3?}", self.course(part))
    }

    /// Whether the first part's tool breaks in a way that these channels cannot tell from a
    /// shoulder of the blank or a step of the carriage.
    pub fn hides_its_breakage(&self) -> bool {
        let Some(part) = self.scenario.parts.first() else { return false };
        let Some(mishap) = part.truth.mishap else { return false };
        let fracture = self.course(0).fracture.unwrap_or_else(|| Fracture::of(mishap.kind));
        let gone = fracture.gone(f64::INFINITY);
        let rate_hz = 2.0 * self.bandwidth_of(|signal| matches!(signal, Signal::Force(..)));
        let surges = fracture.surge >= PLAIN_SURGE && fracture.surge_s * rate_hz >= 1.0;
        let tangential = Signal::Force(mishap.side, Component::Tangential);
        let turns = self.bandwidth_of(|signal| signal == tangential) > 0.0
            && (RUBBING_PER_MM[0] - RUBBING_PER_MM[1]) * gone.land_mm >= PLAIN_CHANGE;
        // A carriage step leaves the sum of the two radial forces alone, and a shoulder their
        // difference.
        let taken_over = match (part.job.tools, mishap.side) {
            (Tools::FeedDivision, _) => {
                Edge::new(&part.job, 1.0).by_feed(1.0 + gone.depth_lost)[0] - 1.0
            }
            (Tools::DepthDivision, Side::Rear) => gone.depth_lost,
            _ => 0.0,
        };
        let own = RUBBING_PER_MM[0] * gone.land_mm - gone.depth_lost;
        let alone = part.job.tools != Tools::Single
            && [own + taken_over, own - taken_over].iter().all(|it| it.abs() >= PLAIN_CHANGE);
        !(surges || turns || alone)
    }

    pub(super) fn course(&self, part: usize) -> Course {
        self.courses.get(part).cloned().unwrap_or_default()
    }

    /// Zero if there is no such channel.
    fn bandwidth_of(&self, is_wanted: impl Fn(Signal) -> bool) -> f64 {
        let sources = self.scenario.sensors.iter().map(|sensor| sensor.instrument.source());
        let having = sources.filter(|source| source.signals.iter().copied().any(&is_wanted));
        having.map(|source| source.bandwidth_hz).fold(0.0, f64::max)
    }
}
