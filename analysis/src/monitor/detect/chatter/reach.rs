//! Whether some channel is fast enough to rule chatter out.

use crate::{
    model::ModePart,
    monitor::{
        detect::common::{WaitingNotices, fastest_channel, too_slow},
        machine::{Conditions, mode_words},
        tuning::tuning,
    },
};

tuning! {
    ReachTuning {
        /// Chatter runs up to this much faster than the mode that it comes from.
        above_mode: f64 = 1.25,
        /// With no job to go by. Slender shafts chatter below this, and holders from about here up.
        usual_hz: f64 = 750.0,
    }
}

#[derive(Debug, Default)]
pub(crate) struct Reach {
    /// A channel must see this high.
    pub(crate) needed_hz: f64,
    /// Why none can.
    pub(crate) shortfall: Option<String>,
    pub(crate) notices: WaitingNotices,
}

impl Reach {
    pub(crate) fn new(now: &Conditions<'_>) -> Self {
        let setup = now.setup;
        let modes = now.modes().iter().filter(|mode| !matches!(mode.part, ModePart::Shaft(2..)));
        let highest = modes.max_by(|a, b| a.frequency_hz.total_cmp(&b.frequency_hz));
        let (needed_hz, why) = match (setup.vibration.chatter_max_hz, highest) {
            (Some(hz), _) => (hz, format!("chatter_max_hz is {hz}")),
            (None, Some(mode)) => {
                let (hz, part) = (TUNING.above_mode * mode.frequency_hz, mode_words(mode.part).1);
                (hz, format!("{part} may chatter at up to {hz:.0} Hz"))
            }
            (None, None) => (TUNING.usual_hz, "chatter is often faster".to_owned()),
        };
        let mut reach = Self { needed_hz, ..Self::default() };
        match fastest_channel(now, &setup.vibration.diagnosed(&setup.sources)) {
            None => {
                reach.shortfall = Some("No force or accelerometer channel is watched".to_owned())
            }
            Some(fastest @ (signal, top_hz)) if top_hz < needed_hz => {
                let words = format!("above {top_hz:.0} Hz can be seen on {signal}, and {why}");
                let message = format!("Cannot see chatter: nothing {words}.");
                reach.notices.0.push(too_slow(&message, fastest, needed_hz));
                reach.shortfall = Some(format!("Nothing {words}"));
            }
            Some(_) => {}
        }
        reach
    }
}
