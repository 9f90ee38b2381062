//! What a steady line comes from, and what is said of it.

use lathewatch_config::Signal;

use crate::{
    model::{Mode, ModePart, RESONANCE_BAND},
    monitor::{
        detect::common::amount,
        event::{Confidence, Event, Kind, State},
        machine::{Conditions, MOST_LOBES, SURELY_MAINS, SpeedSource, Tie, is_mains, mode_words},
        tuning::tuning,
    },
    signal::Peak,
};

tuning! {
    CausesTuning {
        /// A forced line is worth a word from this share of the mean force.
        notable_share: f64 = 0.05,
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct SteadyLine {
    pub(crate) signal: Signal,
    pub(crate) peak: Peak,
    pub(crate) tie: Tie,
    /// It lies on a harmonic of the mains, or has swept over one within its window.
    pub(crate) is_on_hum: bool,
    /// Whether it was at least half as high before the tool entered, if that is known.
    pub(crate) was_idle: Option<bool>,
    /// It is on an order that lobes make, and an accelerometer did not show it between passes.
    /// Unlike imbalance, lobes shake the lathe only through a tool.
    pub(crate) shows_a_cut: bool,
    /// How many surveys in a row have shown it.
    pub(crate) seen: u32,
}

pub(crate) fn order_of(line: &SteadyLine, now: &Conditions<'_>) -> Option<f64> {
    match line.tie {
        Tie::Order(number) => Some(f64::from(number)),
        Tie::Oscillation(number) => Some(f64::from(number) * now.orders.oscillation?),
        Tie::Forced => Some(line.peak.frequency_hz / now.orders.spindle_hz?),
        Tie::Near | Tie::Unknown | Tie::Free => None,
    }
}

/// False for hum, and for whatever else was there before the cut, that happens to lie on an order.
pub(crate) fn is_driven(line: &SteadyLine) -> bool {
    // Overtones are faint, and that a faint line was not there at idle is little to go by.
    let is_overtone = matches!(line.tie, Tie::Order(5..));
    match line.was_idle {
        // Only imbalance shakes the lathe with no tool in the cut.
        Some(true) => line.tie == Tie::Order(1) && !line.is_on_hum,
        Some(false) => !line.is_on_hum || !is_overtone,
        None => !line.is_on_hum || line.shows_a_cut && !is_overtone,
    }
}

fn source(line: &SteadyLine) -> String {
    match line.tie {
        Tie::Order(1) => format!("once a revolution ({})", usual_cause(1)),
        Tie::Order(number) => format!("{number} times a revolution ({})", usual_cause(number)),
        Tie::Forced => "by the teeth or the order that you named".to_owned(),
        _ => "by the programmed oscillation".to_owned(),
    }
}

fn usual_cause(order: u32) -> &'static str {
    match order {
        1 => "runout or imbalance",
        2 => "an oval blank",
        3 => "three-jaw lobing",
        4 => "four-jaw lobing",
        _ => "a lobed or interrupted surface, or the drive",
    }
}

fn force_share(line: &SteadyLine, now: &Conditions<'_>) -> Option<f64> {
    Some(line.peak.amplitude / f64::from(now.load_n(line.signal)?))
}

/// How far a line of force swings a mode, by the model.
fn swing_um(line: &SteadyLine, mode: &Mode, now: &Conditions<'_>) -> Option<f64> {
    let (cut, job) = (now.cut?, now.setup.job.as_ref()?);
    now.load_n(line.signal)?;
    let um_per_n = match mode.part {
        ModePart::Holder(side) => cut.holder_compliance_um_per_n(side),
        ModePart::Shaft(_) => {
            // On an odd order one tool meets a lobe as the other meets a hollow, so both swing it.
            let is_odd = matches!(line.tie, Tie::Order(number) if number % 2 == 1);
            let tools = if now.two_tools && is_odd { 2.0 } else { 1.0 };
            tools * cut.compliance_um_per_n(now.x_mm.unwrap_or(job.start_mm().midpoint(job.end_mm)))
        }
    };
    let ratio = line.peak.frequency_hz / mode.frequency_hz;
    let gain = (1.0 - ratio * ratio).hypot(2.0 * job.shaft.damping_ratio() * ratio).recip();
    Some(line.peak.amplitude * um_per_n * gain)
}

/// The mode that a forced line drives hard enough to matter.
pub(crate) fn resonant_mode<'a>(line: &SteadyLine, now: &Conditions<'a>) -> Option<&'a Mode> {
    let (order, hz) = (order_of(line, now)?, line.peak.frequency_hz);
    let modes = now.modes().iter().filter(|mode| {
        !matches!(mode.part, ModePart::Shaft(2..))
            && RESONANCE_BAND.contains(&(mode.frequency_hz / hz))
    });
    let distance = |mode: &Mode| (mode.frequency_hz / hz).ln().abs();
    let mode = modes.min_by(|a, b| distance(a).total_cmp(&distance(b)))?;
    let is_large = force_share(line, now).is_some_and(|share| share >= TUNING.notable_share);
    let swings = swing_um(line, mode, now).is_none_or(|um| um >= now.setup.vibration.resonance_um);
    // Every stroke of vibration turning has overtones, and no speed is clear of them all.
    let is_overtone = now.orders.oscillation.is_some() && line.tie != Tie::Oscillation(1);
    // Some high order of a speed that was fitted to the lines will always meet a mode's own noise.
    let is_chance = matches!(line.tie, Tie::Order(5..))
        && !now.rpm_measured
        && now.load_n(line.signal).is_none();
    let is_lobing = order <= MOST_LOBES && !is_chance || is_large;
    (is_driven(line) && swings && !is_overtone && is_lobing).then_some(mode)
}

fn describe(
    kind: Kind,
    state: State,
    line: &SteadyLine,
    now: &Conditions<'_>,
    message: String,
) -> Event {
    Event::new(kind, state, now.t_s, message)
        .with("frequency_hz", line.peak.frequency_hz)
        .with("signal", line.signal.name())
        .with("level_rms", line.peak.amplitude / std::f64::consts::SQRT_2)
        .with_some("order", order_of(line, now))
        .sure(if now.orders.source > SpeedSource::Typed {
            Confidence::High
        } else {
            Confidence::Medium
        })
}

pub(crate) fn resonance(line: &SteadyLine, mode: &Mode, now: &Conditions<'_>) -> Option<Event> {
    let (cut, order, rpm) = (now.cut?, order_of(line, now)?, now.rpm?);
    let (hz, (mode_name, part)) = (line.peak.frequency_hz, mode_words(mode.part));
    let swing_um = swing_um(line, mode, now);
    let size = match swing_um {
        Some(um) => format!("swings it by about {um:.0} µm"),
        None => format!("gives {} on {}", amount(line.peak.amplitude, line.signal), line.signal),
    };
    let message = format!(
        "Resonance at {hz:.0} Hz: forcing {} lies near the {:.0} Hz of {part}, and {size}.",
        source(line),
        mode.frequency_hz
    );
    let clear_rpm = cut.speed_clear_of_resonance(order, mode.frequency_hz, rpm);
    let remedy = match clear_rpm {
        Some(rpm) => format!("Turn at {rpm:.0} rpm."),
        None => "No speed of this lathe is clear of it: stiffen the set-up or true the blank."
            .to_owned(),
    };
    let event = describe(Kind::Resonance, State::Raised, line, now, message)
        .with("evidence", "order, mode")
        .with("mode", mode_name)
        .with("mode_hz", mode.frequency_hz)
        .with_some("swing_um", swing_um)
        .with_some("remedy_rpm", clear_rpm)
        .remedy(remedy);
    Some(event)
}

pub(crate) fn forced(line: &SteadyLine, now: &Conditions<'_>) -> Option<Event> {
    let is_notable = force_share(line, now).is_none_or(|share| share >= TUNING.notable_share);
    is_notable.then(|| {
        let caveat = if now.orders.is_exact() {
            "It is not chatter."
        } else {
            "That rests on the typed speed."
        };
        let message = format!(
            "Forced vibration at {:.1} Hz, {}: {} on {}. {caveat}",
            line.peak.frequency_hz,
            source(line),
            amount(line.peak.amplitude, line.signal),
            line.signal
        );
        describe(Kind::Forced, State::Noted, line, now, message).with("evidence", "order")
    })
}

/// A line that no spindle order is known to explain.
pub(crate) fn background(line: &SteadyLine, now: &Conditions<'_>) -> Option<Event> {
    let hz = line.peak.frequency_hz;
    let is_large = force_share(line, now).is_some_and(|share| share >= TUNING.notable_share);
    let mut kind = Kind::Background;
    let (evidence, confidence, words) = match line.was_idle {
        Some(true) => ("idle", Confidence::High, "It was there before the cut, and is ignored."),
        None if is_mains(hz, SURELY_MAINS) && !is_large => {
            ("mains", Confidence::Medium, "It is mains hum, and is ignored.")
        }
        // With a speed, this is for the chatter alarm to tell.
        _ if now.orders.spindle_hz.is_none() && (is_large || line.was_idle.is_some()) => {
            kind = Kind::Forced;
            (
                "steady",
                Confidence::Low,
                "It belongs to the cut. Give the spindle speed to have it told from chatter.",
            )
        }
        None if !is_large && !now.is_near_mode(hz) => (
            "steady",
            Confidence::Low,
            "It is taken for a pump or a drive. If it stops when the tool leaves the cut, it is not.",
        ),
        _ => return None,
    };
    let size = amount(line.peak.amplitude, line.signal);
    let message = format!("A steady line at {hz:.1} Hz: {size} on {}. {words}", line.signal);
    let event = describe(kind, State::Noted, line, now, message);
    Some(event.with("evidence", evidence).sure(confidence))
}
