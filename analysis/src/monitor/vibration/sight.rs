//! Whether the channels are fast enough for what is asked of them.

use lathewatch_config::Signal;

use super::{bands::sees, scene::mode_words};
use crate::{
    model::ModePart,
    monitor::{Event, Kind, State, moment::Moment},
};

/// Chatter runs up to a quarter faster than the mode that it comes from.
const ABOVE_MODE: f64 = 1.25;
/// With no job to go by. Slender shafts chatter below this, and holders from about here up.
const USUAL_HZ: f64 = 750.0;

#[derive(Debug, Default)]
pub(super) struct Sight {
    /// A channel must see this high to rule chatter out.
    pub(super) needed_hz: f64,
    /// Why no channel can.
    pub(super) blind: Option<String>,
    /// To be told once.
    pub(super) notices: Vec<Event>,
}

impl Sight {
    pub(super) fn new(now: &Moment<'_>) -> Self {
        let (setup, t_s) = (now.setup, now.t_s);
        let modes = now.cut.iter().flat_map(|cut| cut.modes());
        let modes = modes.filter(|mode| !matches!(mode.part, ModePart::Shaft(2..)));
        let highest = modes.max_by(|a, b| a.frequency_hz.total_cmp(&b.frequency_hz));
        let (needed_hz, why) = match (setup.vibration.chatter_max_hz, highest) {
            (Some(hz), _) => (hz, format!("chatter_max_hz is {hz}")),
            (None, Some(mode)) => {
                let (hz, part) = (ABOVE_MODE * mode.frequency_hz, mode_words(mode.part).1);
                (hz, format!("{part} may chatter at up to {hz:.0} Hz"))
            }
            (None, None) => (USUAL_HZ, "chatter is often faster".to_owned()),
        };

        let fastest = |signals: &[Signal]| {
            let channels = signals.iter().filter_map(|&signal| now.streams.channel(signal));
            let reach = channels.map(|channel| (channel.signal(), channel.bandwidth_hz()));
            reach.rev().max_by(|a, b| a.1.total_cmp(&b.1))
        };
        let mut sight = Self { needed_hz, ..Self::default() };
        match fastest(&setup.vibration.diagnosed(&setup.sources)) {
            None => sight.blind = Some("No force or accelerometer channel is watched.".to_owned()),
            Some((signal, top_hz)) if top_hz < needed_hz => {
                let message = format!(
                    "Cannot see chatter: nothing above {top_hz:.0} Hz can be seen on {signal}, and {why}."
                );
                sight.notices.push(too_slow(t_s, &message, signal, top_hz, needed_hz));
                sight.blind = Some(message);
            }
            Some(_) => {}
        }

        let leading = setup.vibration.leading(&setup.sources);
        for band in &setup.bands {
            let reach = fastest(band.signal.as_ref().map_or(&leading, std::slice::from_ref));
            let name = &band.name;
            let notice = match reach {
                Some((_, top_hz)) if sees(top_hz, band) => continue,
                Some((signal, top_hz)) => {
                    let message = format!(
                        "Cannot see band {name}: nothing above {top_hz:.0} Hz can be seen on {signal}."
                    );
                    too_slow(t_s, &message, signal, top_hz, band.high_hz)
                }
                None => notice(t_s, &format!("Cannot see band {name}: its channel is missing.")),
            };
            sight.notices.push(notice.with("band", name.as_str()));
        }
        sight
    }
}

/// A cut has gone on for a while with no window that could be judged.
pub(super) fn spoiled(t_s: f64) -> Event {
    notice(t_s, "Cannot see chatter: every fast channel is clipped, flat or losing samples.")
        .remedy("Check the sensor's range, its cable and its port.")
}

fn notice(t_s: f64, message: &str) -> Event {
    Event::new(Kind::CannotSee, State::Noted, t_s, message)
}

fn too_slow(t_s: f64, message: &str, signal: Signal, top_hz: f64, needed_hz: f64) -> Event {
    let rate_hz = (2.5 * needed_hz / 100.0).ceil() * 100.0;
    notice(t_s, message)
        .with("signal", signal.name())
        .with("visible_hz", top_hz)
        .with("needed_hz", needed_hz)
        .remedy(format!("Sample at {rate_hz} Hz or more, with a sensor that is as fast."))
}
