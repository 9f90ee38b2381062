//! Whether the monitor stays quiet on sound cuts, names the cause of faulty ones, and cures them.

use lathewatch_analysis::monitor::{Command, Event, Kind, State};
use lathewatch_config::Tools;
use lathewatch_simulator::lathe::{Case, Fault, Part, Scenario, Turned, healthy_case};

use super::{Run, mean};

/// An alarm may be dated this long before its cause, by the width of a window.
const EARLY_S: f64 = 0.3;

/// A healthy shift. In every third, the operator marks the first pass as good. `None` if the
/// seed draws a cut that is not sound after all: a rare lightly damped one chatters, and two tools
/// on unlike holders may push more unequally than their limit allows.
pub fn shift(seed: u64, cutting_s: f64) -> Option<(Scenario, Run)> {
    let case = healthy_case(seed, cutting_s);
    let marks = |part| (part == 0 && seed.is_multiple_of(3)).then_some(Command::MarkGood);
    let run = Run::of_case_with_commands(&case, marks);
    let is_sound = |part: &Turned| part.chatter_s().is_none() && !pushes_unequally(part);
    run.parts.iter().all(is_sound).then_some((case.scenario, run))
}

/// Whether the true force difference of two tools is over its limit for most of the cut.
fn pushes_unequally(part: &Turned) -> bool {
    let limit_n = part.job.limits.force_difference_n;
    let over = part.turns.iter().filter(|turn| turn.force_difference_n.abs() > limit_n);
    part.job.tools != Tools::Single && 2 * over.count() > part.turns.len()
}

/// One faulty case, played.
#[derive(Debug)]
pub struct Trial {
    pub fault: Fault,
    pub seed: u64,
    pub scenario: Scenario,
    pub run: Run,
}

/// A size that the monitor reported, against the truth.
#[derive(Clone, Copy, Debug)]
pub struct Size {
    pub true_um: f64,
    /// NaN where none was reported.
    pub reported_um: f64,
}

impl Size {
    pub fn error(&self) -> f64 {
        (self.reported_um / self.true_um - 1.0).abs()
    }

    /// Within 10 % or 3 um.
    pub fn is_right(&self) -> bool {
        self.error() <= 0.1 || (self.reported_um - self.true_um).abs() <= 3.0
    }
}

/// A remedy that was followed.
#[derive(Debug)]
pub struct Cure {
    pub change: &'static str,
    /// The fault is gone from the lathe, and its alarm from the monitor.
    pub cured: bool,
    pub run: Run,
}

impl Trial {
    pub fn new(fault: Fault, seed: u64) -> Self {
        let case = fault.case(seed);
        Self { fault, seed, run: Run::of_case(&case), scenario: case.scenario }
    }

    /// The event that names the fault, and the alarms that it may truly bring with it.
    fn kinds(&self) -> (Kind, &'static [Kind]) {
        match self.fault {
            Fault::Offset => (Kind::Centering, &[]),
            Fault::Runout => (Kind::Runout, &[]),
            Fault::Ovality => (Kind::Ovality, &[]),
            // Until the tools have travelled, it is a difference of forces like any other.
            Fault::Tailstock => (Kind::Tailstock, &[Kind::Centering]),
            Fault::Contact => (Kind::Contact, &[Kind::Runout]),
            // Full chatter throws the tool out of the cut.
            Fault::Chatter => (Kind::Chatter, &[Kind::Contact]),
            Fault::Resonance => (Kind::Resonance, &[]),
            // Rubbing multiplies the radial forces, and so their difference.
            Fault::Wear => (Kind::Wear, &[Kind::Centering]),
            // A broken tool really is out of balance, blunt, or clear of the blank.
            Fault::Breakage => (Kind::Breakage, &[Kind::Centering, Kind::Contact, Kind::Wear]),
            Fault::Overload => (Kind::Overload, &[]),
            Fault::ShortStroke => (Kind::Chip, &[]),
            Fault::FrontFirst => (Kind::Entry, &[]),
            Fault::FlatLine | Fault::Clipping | Fault::Drift => (Kind::Sensor, &[]),
        }
    }

    /// When there was first something to find. Chatter may be heard while it still grows.
    fn onset_s(&self) -> f64 {
        let first = &self.run.parts[0];
        let sensor = self.scenario.sensors.iter().find_map(|sensor| sensor.fault);
        let of_wear = self.scenario.parts.iter().position(|part| part.truth.flank_wear_mm[0] > 0.0);
        (sensor.map(|fault| fault.from_s))
            .or(first.mishap_s)
            .or(of_wear.map(|part| self.run.parts[part].entry_s))
            .unwrap_or(first.entry_s)
    }

    /// The first event that names the fault.
    pub fn finding(&self) -> Option<&Event> {
        let kind = self.kinds().0;
        let state = if kind == Kind::Entry { State::Noted } else { State::Raised };
        let from_s = self.onset_s() - EARLY_S;
        let names = |event: &&Event| event.kind == kind && event.state == state;
        self.run.events.iter().filter(names).find(|event| event.t_s >= from_s)
    }

    /// Alarms of another cause, or from before there was a fault.
    pub fn wrong_alarms(&self) -> impl Iterator<Item = &Event> {
        let ((kind, companions), from_s) = (self.kinds(), self.onset_s() - EARLY_S);
        // A broken or blunt tool can set a cut chattering, and then that is no wrong alarm.
        let chatters = self.run.parts.iter().any(|part| part.chatter_s().is_some());
        self.run.alarms().filter(move |alarm| {
            let is_true =
                companions.contains(&alarm.kind) || chatters && alarm.kind == Kind::Chatter;
            alarm.t_s < from_s || alarm.kind != kind && !is_true
        })
    }

    pub fn is_right(&self) -> bool {
        self.finding().is_some() && self.wrong_alarms().next().is_none()
    }

    pub fn delay_s(&self) -> Option<f64> {
        let onset_s = self.run.parts[0].chatter_s().filter(|_| self.fault == Fault::Chatter);
        Some(self.finding()?.t_s - onset_s.unwrap_or_else(|| self.onset_s()))
    }

    /// The size in the first alarm, which is what the operator acts on. Offsets have their sign.
    pub fn size(&self) -> Option<Size> {
        let truth = &self.scenario.parts[0].truth;
        let (true_um, fact) = match self.fault {
            Fault::Offset => (truth.carriage_offset_um, "offset_um"),
            Fault::Runout => (truth.runout_um, "runout_um"),
            Fault::Ovality => (truth.ovality_um, "ovality_um"),
            Fault::Tailstock => (truth.tailstock_offset_um, "tailstock_offset_um"),
            _ => return None,
        };
        let reported_um = self.finding().and_then(|event| signed(event, fact));
        Some(Size { true_um, reported_um: reported_um.unwrap_or(f64::NAN) })
    }

    /// Cuts the part again after each change that the first alarm asks for, one at a time.
    pub fn cures(&self) -> Vec<Cure> {
        let mut case = self.fault.case(self.seed);
        case.scenario = self.scenario.clone();
        self.cures_of(&case)
    }

    pub(super) fn cures_of(&self, case: &Case) -> Vec<Cure> {
        type Change = fn(&mut Part, f64);
        let changes: &[(&str, &str, Change)] = match self.fault {
            Fault::Offset => {
                &[("move the carriage", "offset_um", |p, um| p.truth.carriage_offset_um -= um)]
            }
            Fault::Tailstock => &[("move the tailstock", "tailstock_offset_um", |part, um| {
                part.truth.tailstock_offset_um -= um;
            })],
            Fault::Chatter => &[
                ("chatter: depth", "remedy_depth_mm", |part, mm| part.job.depth_mm = mm),
                ("chatter: speed", "remedy_rpm", |part, rpm| part.job.spindle_rpm = rpm),
            ],
            Fault::Resonance => {
                &[("resonance: speed", "remedy_rpm", |part, rpm| part.job.spindle_rpm = rpm)]
            }
            _ => &[],
        };
        let follow = |&(change, fact, apply): &(&'static str, &str, Change)| {
            // A speed that is asked for is set, typed and kept.
            let mut case =
                if fact == "remedy_rpm" { case.clone().at_steady_speed() } else { case.clone() };
            apply(&mut case.scenario.parts[0], signed(self.finding()?, fact)?);
            let run = Run::of_case(&case);
            let quiet = run.alarms().all(|alarm| alarm.kind != self.kinds().0);
            let cured = quiet && self.is_gone(&case.scenario.parts[0], &run.parts[0]);
            Some(Cure { change, cured, run })
        };
        changes.iter().filter_map(follow).collect()
    }

    fn is_gone(&self, part: &Part, turned: &Turned) -> bool {
        let limits = &part.job.limits;
        let vibration_um = |turned: &Turned| mean(&turned.turns, |turn| turn.vibration_um);
        match self.fault {
            Fault::Offset => turned.turns.chunks_exact(10).all(|turns| {
                mean(turns, |turn| turn.force_difference_n).abs() < limits.force_difference_n
            }),
            Fault::Tailstock => part.truth.tailstock_offset_um.abs() < limits.tailstock_offset_um,
            Fault::Resonance if vibration_um(turned) >= vibration_um(&self.run.parts[0]) => false,
            _ => turned.chatter_s().is_none(),
        }
    }
}

/// A fact of an event. What has to be moved towards the operator is off by a negative amount.
fn signed(event: &Event, fact: &str) -> Option<f64> {
    let sign = if event.text("direction") == Some("towards") { -1.0 } else { 1.0 };
    Some(sign * event.number(fact)?)
}
