//! Alarms and phrases that more than one check has use for.

use std::borrow::Borrow;

use lathewatch_config::{Side, Signal};

use crate::monitor::{
    event::{Confidence, Event, Kind, State},
    machine::{Compliance, Conditions, Loads},
};

/// In shop words, for an offset that is positive towards the operator.
pub(crate) fn way_back(offset: f64) -> (&'static str, &'static str) {
    if offset > 0.0 { ("away", "away from you") } else { ("towards", "towards you") }
}

/// A level in its signal's unit, to three digits.
pub(crate) fn amount(value: f64, signal: Signal) -> String {
    let decimals = if value > 0.0 { 2.0 - value.log10().floor() } else { 0.0 };
    format!("{value:.*} {}", decimals.clamp(0.0, 9.0) as usize, signal.unit())
}

/// "a, b and c".
pub(crate) fn in_a_list<S: Borrow<str>>(items: &[S]) -> String {
    match items {
        [] => String::new(),
        [only] => only.borrow().to_owned(),
        [others @ .., last] => format!("{} and {}", others.join(", "), last.borrow()),
    }
}

/// How the difference came about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Onset {
    Even,
    /// In one step, in a pass that had been centred.
    Sudden,
    /// The lighter tool has left the cut, so the offset can only be greater than it seems.
    OneToolOut,
}

pub(crate) fn off_centre(now: &Conditions<'_>, loads: &Loads, onset: Onset) -> Option<Event> {
    let one_tool_out = onset == Onset::OneToolOut;
    let difference_n = loads.difference_n()?;
    let limit_n = now.limits.force_difference_n;
    let compliance = Compliance::at(now, loads);
    let offset_um = compliance.map(|compliance| (difference_n * compliance.um_per_n(true)).abs());
    let heavier = if difference_n > 0.0 { "rear" } else { "front" };
    let (direction, way) = way_back(difference_n);
    let mut message = format!(
        "The carriage is off-centre: the {heavier} tool pushes {:.0} N harder (limit {limit_n:.0} N).",
        difference_n.abs()
    );
    let bound = if one_tool_out { "at least " } else { "" };
    let mut remedy = match offset_um {
        Some(offset_um) => format!("Move the carriage {bound}{offset_um:.0} µm {way}."),
        None => {
            format!("Move the carriage {way}. With a [job] in the settings, this says how far.")
        }
    };
    let mut confidence = Confidence::High;
    if compliance.is_some_and(|compliance| !compliance.trusted) || one_tool_out {
        confidence = Confidence::Medium;
    }
    if compliance.is_some_and(|compliance| !compliance.trusted) && !one_tool_out {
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
    Some(event)
}

pub(crate) fn tool_broken(t_s: f64, side: Side, evidence: &str) -> Event {
    let name = side.name();
    Event::new(
        Kind::Breakage,
        State::Raised,
        t_s,
        format!("The {name} tool has broken: {evidence}."),
    )
    .with("tool", name)
    .with("evidence", evidence)
    .remedy(format!("Stop the feed and change the {name} insert."))
}

pub(crate) fn contact_lost(now: &Conditions<'_>, side: Side, message: String) -> Event {
    Event::new(Kind::Contact, State::Raised, now.t_s, message)
        .with("tool", side.name())
        .with_some("x_mm", now.x_mm)
        .sure(if now.zeroed { Confidence::High } else { Confidence::Low })
}
