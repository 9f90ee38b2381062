//! Notices that wait until somebody is there to read them.

use lathewatch_config::Signal;

use super::{check::Observed, finding::Reporter};
use crate::monitor::{
    event::{Event, Kind, State},
    machine::Conditions,
};

/// What is known of the set-up this soon after the first sample is told at once.
const AT_ONCE_S: f64 = 1.0;

#[derive(Debug, Default)]
pub(crate) struct WaitingNotices(pub(crate) Vec<Event>);

impl WaitingNotices {
    /// Tells them if a pass is open. Else each new recording file would repeat them to an idle lathe.
    pub(crate) fn tell(&mut self, seen: &Observed<'_>, out: &mut dyn Reporter) {
        if seen.pass.is_some() || seen.now.t_s < AT_ONCE_S {
            self.0.drain(..).for_each(|notice| out.note(notice.at(seen.now.t_s)));
        }
    }
}

/// The fastest of these channels, and the highest frequency that it shows.
pub(crate) fn fastest_channel(now: &Conditions<'_>, signals: &[Signal]) -> Option<(Signal, f64)> {
    let channels = signals.iter().filter_map(|&signal| now.streams.channel(signal));
    let reach = channels.map(|channel| (channel.signal(), channel.bandwidth_hz()));
    reach.rev().max_by(|a, b| a.1.total_cmp(&b.1))
}

pub(crate) fn cannot_see(message: &str) -> Event {
    Event::new(Kind::CannotSee, State::Noted, 0.0, message)
}

pub(crate) fn too_slow(message: &str, (signal, top_hz): (Signal, f64), needed_hz: f64) -> Event {
    let rate_hz = (2.5 * needed_hz / 100.0).ceil() * 100.0;
    cannot_see(message)
        .with("signal", signal.name())
        .with("visible_hz", top_hz)
        .with("needed_hz", needed_hz)
        .remedy(format!("Sample at {rate_hz} Hz or more, with a sensor that is as fast."))
}
