//! The carriage's offset from the axis, from the mean difference of the radial forces.

use super::{
    Confidence, Event, Kind, State, board::Board, forces::Forces, level::Held, loads::Loads,
    moment::Moment, stiffness::Give,
};

/// From a step in the difference to its alarm, where the spindle is fast enough to allow it.
const DELAY_S: f64 = 0.42;
const LEAST_PROOF_S: f64 = 0.15;
/// A difference that moves by more than this share is an entry or an exit, and not an offset...
const FLAT_SHARE: f64 = 0.15;
/// ...unless it stays over the limit for this long.
const UNEVEN_S: f64 = 1.5;
/// The alarm clears below this share of the limit.
const CLEAR_SHARE: f64 = 0.75;
/// A tool that bears less than this share of the other's radial force is out of the cut.
const ENGAGED_SHARE: f64 = 0.05;

/// Whether both tools bear a radial load.
pub(super) fn both_engaged(loads: &Loads) -> bool {
    loads
        .radial_pair()
        .is_some_and(|(front, rear)| front.min(rear) > ENGAGED_SHARE * front.max(rear).max(20.0))
}

/// In shop words, for an offset that is positive towards the operator.
pub(super) fn way_back(offset: f64) -> (&'static str, &'static str) {
    if offset > 0.0 { ("away", "away from you") } else { ("towards", "towards you") }
}

#[derive(Debug, Default)]
pub(super) struct Centering {
    over: Held,
    under: Held,
    /// Since when the difference has been flat, and its value then.
    flat: Option<(f64, f64)>,
    was_centred: bool,
    is_sudden: bool,
}

/// How the difference came about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Onset {
    Even,
    /// In one step, in a pass that had been centred.
    Sudden,
    /// The lighter tool has left the cut, so the offset can only be greater than it seems.
    OneToolOut,
}

impl Centering {
    pub(super) fn step(&mut self, now: &Moment<'_>, forces: &Forces, board: &mut Board) {
        let limit_n = now.limits.force_difference_n;
        let difference_n = forces.loads.difference_n().filter(|_| both_engaged(&forces.loads));
        let over_n = difference_n.filter(|n| n.abs() > limit_n);
        let over_s = self.over.update(over_n.is_some(), now.t_s);
        if over_s == 0.0 {
            let before = forces.mean(2.0 * forces.window_s, 2.0 * forces.window_s);
            self.is_sudden = self.was_centred
                && before.difference_n().is_some_and(|n| n.abs() < CLEAR_SHARE * limit_n);
        }
        self.flat = over_n.map(|n| match self.flat {
            Some(flat @ (_, then_n)) if (n - then_n).abs() < FLAT_SHARE * n.abs() => flat,
            _ => (now.t_s, n),
        });
        let flat_s = self.flat.map_or(0.0, |(since_s, _)| now.t_s - since_s);
        let proof_s = (DELAY_S - forces.window_s).max(LEAST_PROOF_S) + now.lead_s();
        let is_proven = flat_s >= proof_s || over_s >= UNEVEN_S + proof_s;
        let is_raised = board.is_raised(Kind::Centering, "");
        // A broken tool or an offset tailstock has its own alarm, and its own remedy.
        let is_explained = board.any_raised(Kind::Tailstock) || board.any_raised(Kind::Breakage);
        if is_proven && !is_explained && (!is_raised || now.is_time_to_publish()) {
            let onset = if self.is_sudden { Onset::Sudden } else { Onset::Even };
            raise(now, &forces.mean_of_windows(flat_s.min(1.0)), onset, board);
        }
        let under_n = difference_n.filter(|n| n.abs() < CLEAR_SHARE * limit_n);
        let is_centred = self.under.update(under_n.is_some(), now.t_s) >= proof_s;
        self.was_centred |= is_centred;
        if is_centred && is_raised {
            let event = Event::new(
                Kind::Centering,
                State::Cleared,
                now.t_s,
                "The carriage is centred again.",
            )
            .with_some("force_difference_n", under_n)
            .with_some("offset_um", offset_um(now, &forces.loads).map(f64::abs));
            board.clear_with("", event);
        }
    }
}

/// The carriage's apparent offset at the tool, positive towards the operator.
pub(super) fn offset_um(now: &Moment<'_>, loads: &Loads) -> Option<f64> {
    Some(loads.difference_n()? * Give::at(now, loads)?.um_per_n(true))
}

pub(super) fn raise(now: &Moment<'_>, loads: &Loads, onset: Onset, board: &mut Board) {
    let one_tool_out = onset == Onset::OneToolOut;
    let Some(difference_n) = loads.difference_n() else { return };
    let limit_n = now.limits.force_difference_n;
    let give = Give::at(now, loads);
    let offset_um = give.map(|give| (difference_n * give.um_per_n(true)).abs());
    let heavier = if difference_n > 0.0 { "rear" } else { "front" };
    let (direction, way) = way_back(difference_n);
    let mut message = format!(
        "The carriage is off-centre: the {heavier} tool pushes {:.0} N harder (limit {limit_n:.0} N).",
        difference_n.abs()
    );
    let amount = if one_tool_out { "at least " } else { "" };
    let mut remedy = match offset_um {
        Some(offset_um) => format!("Move the carriage {amount}{offset_um:.0} µm {way}."),
        None => {
            format!("Move the carriage {way}. With a [job] in the settings, this says how far.")
        }
    };
    let mut confidence = Confidence::High;
    if give.is_some_and(|give| !give.trusted) || one_tool_out {
        confidence = Confidence::Medium;
    }
    if give.is_some_and(|give| !give.trusted) && !one_tool_out {
        remedy += " The distance is rough, since the forces are far from the job's.";
    }
    if onset == Onset::Sudden {
        remedy += " It came in one step, so first check the carriage's lock and both edges.";
    }
    if !now.zeroed {
        confidence = Confidence::Low;
        message += " The forces were never seen idle, so this may be an offset of the sensor.";
    }
    let event = Event::new(Kind::Centering, State::Raised, now.t_s, message)
        .with("force_difference_n", difference_n)
        .with("limit_n", limit_n)
        .with("direction", direction)
        .with_some("offset_um", offset_um)
        .with_some("x_mm", now.x_mm)
        .sure(confidence)
        .remedy(remedy);
    board.raise("", event);
}
