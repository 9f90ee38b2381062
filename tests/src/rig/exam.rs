//! A trial, judged by what its sensors could have shown.

use lathewatch_analysis::monitor::{Kind, State};
use lathewatch_config::Signal;
use lathewatch_simulator::lathe::{Case, Fault, Pace};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::{
    Run,
    diagnosis::{Cure, Trial},
};

/// A pass with this much chatter in it must not be `good`.
const SPOILT_S: f64 = 0.5;

/// Whether the sensors could show the fault.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Sight {
    Plain,
    /// They could not, and the settings say so: the job has a mode above every channel.
    Blind,
    /// They could not, and nothing tells the monitor that.
    Hidden,
}

/// The channels that are left to a case which has each kind.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Channels {
    pub forces: bool,
    pub accelerometer: bool,
    pub speed: bool,
}

impl Channels {
    /// One kind of sensor, with a measured speed and without.
    pub const ALONE: [Self; 4] = [
        Self { forces: true, accelerometer: false, speed: true },
        Self { forces: true, accelerometer: false, speed: false },
        Self { forces: false, accelerometer: true, speed: true },
        Self { forces: false, accelerometer: true, speed: false },
    ];
    const WITHOUT_SPEED: [Self; 3] =
        [Self::ALONE[1], Self::ALONE[3], Self { forces: true, accelerometer: true, speed: false }];

    pub fn name(self) -> String {
        let kinds = [(self.forces, "forces"), (self.accelerometer, "accelerometer")];
        let kinds: Vec<_> = kinds.iter().filter(|kind| kind.0).map(|kind| kind.1).collect();
        format!("{}, {} speed", kinds.join(" and "), if self.speed { "measured" } else { "typed" })
    }

    fn of(self, case: &Case) -> Case {
        case.clone().with_only(|signal| match signal {
            Signal::Force(..) => self.forces,
            Signal::Accel(_) => self.accelerometer,
            _ => self.speed,
        })
    }
}

/// One case, played and judged.
#[derive(Debug)]
#[non_exhaustive]
pub struct Exam {
    pub case: Case,
    pub trial: Trial,
    pub sight: Sight,
}

impl Exam {
    pub fn new(fault: Fault, seed: u64) -> Self {
        Self::of(fault, seed, fault.case(seed))
    }

    /// `seed` only names the case.
    pub fn of(fault: Fault, seed: u64, case: Case) -> Self {
        let run = Run::of_case(&case);
        let bandwidth_hz = case.bandwidth_hz();
        let too_fast = run.parts[0].chatter_hz().is_some_and(|hz| hz >= bandwidth_hz);
        let is_told = || case.typed_speed.is_some() && case.modes_hz()[1] >= bandwidth_hz;
        let sight = match fault {
            Fault::Chatter if too_fast && is_told() => Sight::Blind,
            Fault::Chatter if too_fast => Sight::Hidden,
            Fault::Breakage if case.hides_its_breakage() => Sight::Hidden,
            _ => Sight::Plain,
        };
        Self { trial: Trial { fault, seed, scenario: case.scenario.clone(), run }, case, sight }
    }

    /// One chattering cut whose speed changes throughout, seen by each of [`Channels::ALONE`].
    pub fn under_changing_speed(seed: u64) -> (Pace, [Self; 4]) {
        let pace = [Pace::Ramp, Pace::Variation, Pace::Facing, Pace::Variation][seed as usize % 4];
        let case = Fault::Chatter.case_at(pace, seed);
        (pace, Channels::ALONE.map(|channels| Self::of(Fault::Chatter, seed, channels.of(&case))))
    }

    /// One chattering cut with no measured speed: with no job, with the right one, and with one
    /// whose speed is 2 to 20 % wrong.
    pub fn with_each_job(seed: u64) -> [Self; 3] {
        let channels = Channels::WITHOUT_SPEED[seed as usize % 3];
        let case = channels.of(&Fault::Chatter.case_at(Pace::Steady, seed));
        let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
        let error = random.random_range(0.02..0.2) * if random.random() { 1.0 } else { -1.0 };
        [None, Some(1.0), Some(1.0 + error)].map(|typed_speed| {
            let mut case = case.clone();
            case.typed_speed = typed_speed;
            Self::of(Fault::Chatter, seed, case)
        })
    }

    /// The fault in a cut that is one ramp, with a measured speed.
    pub fn in_a_ramp(fault: Fault, seed: u64) -> Self {
        Self::of(fault, seed, fault.case_at([Pace::Ramp, Pace::Facing][seed as usize % 2], seed))
    }

    pub fn is_found(&self) -> bool {
        self.trial.finding().is_some()
    }

    /// Whether a pass in which the lathe chattered ended as `good`.
    pub fn calls_chatter_good(&self) -> bool {
        let Run { events, parts, .. } = &self.trial.run;
        let mut start_s = 0.0;
        events.iter().filter(|event| event.kind == Kind::Pass).any(|event| {
            if event.state == State::Started {
                start_s = event.t_s;
            }
            event.state == State::Ended
                && event.text("verdict") == Some("good")
                && parts.iter().any(|part| part.chattering_s(start_s..event.t_s) >= SPOILT_S)
        })
    }

    /// Whether it did so although it could have known better.
    pub fn is_wrongly_good(&self) -> bool {
        self.sight != Sight::Hidden && self.calls_chatter_good()
    }

    /// Whether the monitor did all that can be asked of it.
    pub fn is_passed(&self) -> bool {
        !self.is_wrongly_good() && (self.sight != Sight::Plain || self.trial.is_right())
    }

    pub fn cures(&self) -> Vec<Cure> {
        self.trial.cures_of(&self.case)
    }
}
