//! Whether a suspect is chatter. Three questions decide it.
//!
//! 1. Does something independent explain it: idling, the good cut, calm forces, or a known speed?
//! 2. Is it strong: against the mean force, against the good cut, or because it keeps itself up?
//! 3. Could a motor or the spindle make the same? Then it is a doubt, unless it does what they cannot.

use lathewatch_config::Signal;

use super::{
    behaviour::{Behaviour, Growth},
    by_angle::Following,
    case::Case,
    context::{Evidence, Sighting},
    look_alike::LookAlike,
};
use crate::{
    monitor::{
        machine::{FEWEST_WINDOWS, MAINS_ERROR, MOST_ORDER, Tie, is_mains},
        tuning::tuning,
    },
    signal::decibels,
};

tuning! {
    JudgeTuning {
        /// With no force or baseline to go by, it must hold this share of the channel's vibration, hum
        /// and idling aside. A stable mill's side lines hold a hundredth.
        least_share: f32 = 0.2,
        /// The gain that is worth a closer look. Real chatter among the lines of a mill has 9 dB.
        least_gain_db: f32 = 5.0,
        /// Its pitch is the mean of this long.
        pitch_s: f64 = 0.6,
    }
}

pub(crate) enum Judgement {
    Chatter(Sighting),
    Doubt(Doubt),
    /// It is worth watching, and has not been watched for long enough.
    TooEarly,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Doubt {
    pub(crate) signal: Signal,
    pub(crate) hz: f64,
    pub(crate) might_be: LookAlike,
}

/// `grown` keeps what has last grown on this channel. `None` if it is plainly no chatter.
pub(crate) fn judge_suspect(case: &Case<'_>, grown: &mut Option<Growth>) -> Option<Judgement> {
    let Case { context, probe, suspect, .. } = *case;
    let (now, hz) = (context.now, suspect.hz);
    let (size, stands_out) = size_of(case);
    let (is_of_force, is_over_baseline) =
        (size.force_share.is_some(), size.over_baseline_db.is_some());
    let is_large = is_of_force || is_over_baseline;
    if !(is_large || stands_out) || case.is_explained() {
        return None;
    }
    let whole = case.envelope()?;
    let steady = whole.newest(probe.steady_s() - whole.filter_s);
    let following = case.order_followed(&steady);
    let order = if let Some(Following::Order(order)) = following { Some(order) } else { None };
    if order.is_some_and(|order| now.orders.is_exact() && case.is_driven(order)) {
        return None;
    }

    let behaviour = Behaviour::of(case, &whole, &steady, grown);
    let keeps_itself_up = stands_out && behaviour.keeps_itself_up();
    let is_alive = suspect.is_broad || behaviour.stirs() || behaviour.wanders;
    let is_hum = !(suspect.is_broad || behaviour.stirs() || is_of_force && case.came_with_cut())
        && is_mains(steady.newest(TUNING.pitch_s).mean_hz(), MAINS_ERROR);
    let is_denied = probe.is_accelerometer() && context.forces_deny(hz);
    if is_hum || is_denied && !(keeps_itself_up && is_alive) {
        return None;
    }

    let doubt = |might_be| Judgement::Doubt(Doubt { signal: probe.signal, hz, might_be });
    if !(is_large || keeps_itself_up) {
        let is_doubt = behaviour.is_uneasy && (suspect.is_broad || !behaviour.is_early);
        return if is_doubt {
            Some(doubt(LookAlike::Ringing))
        } else {
            behaviour.is_early.then_some(Judgement::TooEarly)
        };
    }

    let keeps_to_order = order
        .is_some_and(|order| order <= MOST_ORDER && case.is_dead_on_order(&steady))
        || following == Some(Following::Nearly) && !is_large;
    let look_alike = match is_alive {
        _ if keeps_to_order => Some(LookAlike::Order),
        true => None,
        false => case.look_alike(order, is_of_force, is_over_baseline),
    };
    let is_near_order = !is_alive && (order.is_some() || now.orders.tie(hz) == Tie::Near);
    Some(match look_alike {
        _ if now.speed_is_awaited && (look_alike.is_some() || is_near_order) => Judgement::TooEarly,
        Some(look_alike) => doubt(look_alike),
        None => Judgement::Chatter(sighting(case, size, &behaviour, keeps_itself_up)),
    })
}

/// Its size against the force and the good cut, where those count, and whether it stands out.
fn size_of(case: &Case<'_>) -> (Evidence, bool) {
    let Case { context, probe, suspect, whole } = *case;
    let dominates = suspect.power >= TUNING.least_share * whole;
    let least_db =
        if suspect.is_broad { Behaviour::LEAST_HUMP_GAIN_DB } else { TUNING.least_gain_db };
    // The strokes of vibration turning knock on every mode, and only a baseline knows how hard.
    let has_strokes = context.now.orders.oscillation.is_some();
    let stands_out = dominates && suspect.gain_db() >= least_db && !has_strokes;
    // Noise in a mode near its limit is a large share of a light force too, but a low hump.
    let force_share = suspect.force_share.filter(|_| !suspect.is_broad || stands_out);
    // The strokes' lines are many and large, and at another speed lie where the good cut had none.
    let is_steady_hump = suspect.is_broad && probe.is_accelerometer() && case.holds_speed();
    let is_comparable = dominates && (!has_strokes || force_share.is_some() || is_steady_hump);
    let over_baseline_db = suspect.over_baseline_db.filter(|_| is_comparable);
    (Evidence { force_share, over_baseline_db, ..Evidence::default() }, stands_out)
}

fn sighting(
    case: &Case<'_>,
    size: Evidence,
    behaviour: &Behaviour,
    keeps_itself_up: bool,
) -> Sighting {
    let Case { context, probe, suspect, .. } = *case;
    let floor = suspect.floor * (suspect.bins.len() as f64 * probe.step_hz()) as f32;
    let evidence = Evidence {
        growth_db: case.risen_db().into_iter().chain(behaviour.growth_db).reduce(f32::max),
        prominence_db: keeps_itself_up.then(|| decibels(suspect.power / floor)),
        repeats: behaviour.repeats,
        wanders: behaviour.wanders,
        with_cut: case.came_with_cut(),
        near_mode: context.now.is_near_mode(suspect.hz),
        ..size
    };
    let bins = suspect.bins.clone();
    let power = if suspect.is_broad {
        probe.history.level(0..FEWEST_WINDOWS, &bins)
    } else {
        suspect.power
    };
    Sighting { signal: probe.signal, frequency_hz: suspect.hz, bins, power, evidence }
}
