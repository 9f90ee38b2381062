//! The one answer to "is it cutting?". The forces are asked first, then the control, and then
//! the vibration alone.

use lathewatch_config::{AtStart, Signal};

use super::{
    by_control::{ControlWitness, Idling},
    by_force::ForceWitness,
    by_vibration::{Loudness, VibrationWitness},
    testimony::{Entry, Phase, Testimony},
};
use crate::monitor::{
    machine::{control::Control, forces::ZeroedForces, setup::LatheSetup, spindle::Spindle},
    timebase::{Held, TICK_S},
};

/// A pass that nothing can see is ended after this long.
pub(crate) const UNSEEN_PASS_S: f64 = 10.0;
/// No entry or shoulder rings for longer. What unsettles the force after that is to be judged.
const LONGEST_SETTLING_S: f64 = 1.5;

/// The start or end of a pass.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Edge {
    Started {
        t_s: f64,
    },
    Ended {
        t_s: f64,
    },
    /// No sensor can tell whether it goes on.
    LostSight,
    /// It was no cut.
    Retracted,
}

#[derive(Debug)]
pub(crate) struct CutFinder {
    pub(crate) by_force: ForceWitness,
    pub(crate) by_control: ControlWitness,
    pub(crate) by_vibration: VibrationWitness,
    pub(crate) phase: Phase,
    /// Neither the forces nor the control can tell, so the vibration's word counts.
    pub(crate) vibration_leads: bool,
    /// The forces cannot tell, and the control can.
    pub(crate) control_leads: bool,
    /// A quiet accelerometer says that a pass is over only if it heard that pass.
    vibration_heard_pass: bool,
    force_opened_pass: bool,
    unseen: Held,
    /// When the phase last changed, and when the last entry, exit or shoulder was over.
    phase_since_s: f64,
    pub(crate) settled_since_s: f64,
    /// For how long the force has lately been unsteady. Violent chatter never lets it settle.
    unsteady_s: f64,
    pub(crate) entry: Option<Entry>,
}

/// What the witnesses go by at one tick.
pub(crate) struct Signs<'a> {
    pub(crate) t_s: f64,
    pub(crate) setup: &'a LatheSetup,
    /// The resultant that the job should put on the measured channels of one tool.
    pub(crate) expected_n: Option<f64>,
    pub(crate) loudness: Option<Loudness>,
    /// A check has found what only a cut can make.
    pub(crate) is_proven: bool,
    pub(crate) spindle: &'a Spindle,
    pub(crate) control: Option<&'a Control>,
}

impl CutFinder {
    pub(crate) fn new(
        t_s: f64,
        setup: &LatheSetup,
        forces: &ZeroedForces,
        zero_is_known: bool,
        idling: Idling,
    ) -> Self {
        // Only the first monitor of a run is there at its start.
        let at_start = if t_s == 0.0 { setup.passes.at_start } else { AtStart::Auto };
        let watched = setup.vibration.diagnosed(&setup.sources);
        let is_heard_file =
            setup.is_file() && watched.iter().any(|it| matches!(it, Signal::Accel(_)));
        Self {
            by_force: ForceWitness::new(zero_is_known),
            by_control: ControlWitness::new(idling),
            by_vibration: VibrationWitness::new(t_s, is_heard_file, at_start),
            phase: Phase::Idle,
            vibration_leads: forces.gauges.is_empty(),
            control_leads: false,
            vibration_heard_pass: false,
            force_opened_pass: false,
            unseen: Held::default(),
            phase_since_s: t_s,
            settled_since_s: t_s,
            unsteady_s: 0.0,
            entry: None,
        }
    }

    pub(crate) fn is_cutting(&self) -> bool {
        self.phase != Phase::Idle
    }

    /// Whether a cut may be beginning, or the last one is not quite over.
    pub(crate) fn is_undecided(&self) -> bool {
        self.by_force.is_undecided() || self.control_leads && self.by_control.is_undecided()
    }

    pub(crate) fn step(&mut self, signs: &Signs<'_>, forces: &mut ZeroedForces) -> Option<Edge> {
        let (t_s, was_cutting) = (signs.t_s, self.is_cutting());
        let by_force = self.by_force.step(t_s, signs.setup, signs.expected_n, was_cutting, forces);
        let by_control = signs.control.map_or(Testimony::Unknown, |control| {
            let (rpm, end_delay_s) = (signs.spindle.measured_rpm, signs.setup.passes.end_delay_s);
            self.by_control.step(t_s, control, rpm, signs.loudness, end_delay_s)
        });
        let surest = if by_force == Testimony::Unknown { by_control } else { by_force };
        self.vibration_leads = surest == Testimony::Unknown;
        self.control_leads = by_force == Testimony::Unknown && !self.vibration_leads;

        let stands = signs.spindle.is_seen_to_stand() && !signs.setup.is_file();
        if stands || matches!(surest, Testimony::Idle { .. }) {
            self.by_vibration.know_idle(t_s);
        }
        if signs.spindle.evenness.even_s(t_s) == 0.0 {
            self.by_vibration.relearn_idle();
        }
        let rise = self.by_vibration.step(t_s, signs.loudness, signs.is_proven && !stands);
        self.entry = rise.filter(|_| self.vibration_leads && !signs.is_proven && !was_cutting);

        let by_vibration = self.ask_vibration(t_s, stands);
        self.follow(t_s, if self.vibration_leads { by_vibration } else { surest })
    }

    /// No more samples will come. A file that has shown no idle stretch is now known to be a cut.
    pub(crate) fn end_of_input(&mut self, t_s: f64) -> Option<Edge> {
        self.by_vibration.end_of_input();
        let is_news = self.vibration_leads && !self.is_cutting();
        is_news.then(|| self.follow(t_s, self.by_vibration.testimony(t_s))).flatten()
    }

    /// The pass was ended from outside.
    pub(crate) fn stop(&mut self, t_s: f64) {
        self.by_control.know_idle(t_s);
        self.by_vibration.know_idle(t_s);
        self.enter(t_s, Phase::Idle);
    }

    /// After a long silence, the lathe may be doing anything.
    pub(crate) fn lose_sight(&mut self, t_s: f64) {
        self.by_force.lose_sight();
        self.stop(t_s);
    }

    fn ask_vibration(&mut self, t_s: f64, spindle_stands: bool) -> Testimony {
        let said = self.by_vibration.testimony(t_s);
        self.vibration_heard_pass &= self.is_cutting();
        self.vibration_heard_pass |= matches!(said, Testimony::Cutting { .. });
        let is_deaf = self.is_cutting() && !self.vibration_heard_pass && !spindle_stands;
        if is_deaf { Testimony::Unknown } else { said }
    }

    fn follow(&mut self, t_s: f64, said: Testimony) -> Option<Edge> {
        let was_cutting = self.is_cutting();
        let unseen_s = self.unseen.update(was_cutting && said == Testimony::Unknown, t_s);
        let (phase, edge) = match said {
            Testimony::Cutting { since_s, phase } => {
                (phase, (!was_cutting).then_some(Edge::Started { t_s: since_s }))
            }
            _ if !was_cutting => (Phase::Idle, None),
            Testimony::Idle { since_s } => (Phase::Idle, Some(Edge::Ended { t_s: since_s })),
            Testimony::Retracted if self.force_opened_pass => (Phase::Idle, Some(Edge::Retracted)),
            Testimony::Deciding | Testimony::Retracted => (Phase::Settling, None),
            Testimony::Unknown if unseen_s < UNSEEN_PASS_S => (Phase::Steady, None),
            Testimony::Unknown => (Phase::Idle, Some(Edge::LostSight)),
        };
        if !was_cutting {
            self.force_opened_pass = !self.vibration_leads && !self.control_leads;
        }
        match edge {
            Some(Edge::Started { .. }) if !self.vibration_leads => {
                self.entry = Some(Entry { idle_s: t_s - self.phase_since_s, is_abrupt: true });
            }
            Some(Edge::Started { .. }) => self.by_vibration.was_heeded(),
            Some(Edge::Ended { .. } | Edge::LostSight)
                if self.vibration_leads || self.control_leads =>
            {
                self.lose_sight(t_s)
            }
            _ => {}
        }
        self.enter(t_s, phase);
        edge
    }

    fn enter(&mut self, t_s: f64, phase: Phase) {
        let has_changed = std::mem::replace(&mut self.phase, phase) != phase;
        if has_changed {
            self.phase_since_s = t_s;
        }
        self.unsteady_s = match phase {
            Phase::Idle => 0.0,
            Phase::Steady => (self.unsteady_s - TICK_S / 2.0).max(0.0),
            Phase::Settling | Phase::Leaving => {
                (self.unsteady_s + TICK_S).min(2.0 * LONGEST_SETTLING_S)
            }
        };
        let rings = match phase {
            Phase::Idle => has_changed && !self.vibration_leads,
            Phase::Steady => false,
            Phase::Settling | Phase::Leaving => self.unsteady_s < LONGEST_SETTLING_S,
        };
        if rings {
            self.settled_since_s = t_s;
        }
    }
}
