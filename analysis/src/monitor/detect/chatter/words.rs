//! What is said of chatter, and of what may be.

use super::{
    context::{ChatterContext, Evidence, Sighting},
    judge::Doubt,
    look_alike::LookAlike,
};
use crate::{
    model::ChatterRemedy,
    monitor::{
        detect::common::{amount, in_a_list},
        event::{Confidence, Event, Kind, State},
        machine::{Conditions, mode_words},
    },
};

impl Evidence {
    /// Each reason's name in the `evidence` fact, and its words.
    fn reasons(&self) -> Vec<(&'static str, String)> {
        let reasons = [
            (
                "baseline",
                self.over_baseline_db.map(|db| format!("is {db:.0} dB over the good cut")),
            ),
            (
                "force",
                self.force_share.map(|by| format!("is {:.0} % of the mean force", 100.0 * by)),
            ),
            ("growth", self.growth_db.map(|db| format!("has grown by {:.0} dB", db.min(99.0)))),
            (
                "prominence",
                self.prominence_db.map(|db| format!("stands {db:.0} dB over the noise beside it")),
            ),
            ("repetition", self.repeats.then(|| "repeats each revolution".to_owned())),
            ("wander", self.wanders.then(|| "wanders in pitch at a steady level".to_owned())),
            ("cut", self.with_cut.then(|| "came with the cut".to_owned())),
            ("mode", self.near_mode.then(|| "lies at a natural frequency".to_owned())),
        ];
        reasons.into_iter().filter_map(|(name, words)| Some((name, words?))).collect()
    }

    pub(crate) fn confidence(&self) -> Confidence {
        let hints = [self.growth_db.is_some(), self.repeats, self.wanders, self.near_mode];
        if self.over_baseline_db.is_some() {
            Confidence::High
        } else if self.force_share.is_some() || hints.into_iter().filter(|&is| is).count() >= 2 {
            Confidence::Medium
        } else {
            Confidence::Low
        }
    }
}

pub(crate) fn chatter_alarm(finding: &Sighting, context: &ChatterContext<'_>) -> Event {
    let Sighting { signal, frequency_hz, evidence, .. } = *finding;
    let (now, rms) = (context.now, f64::from(finding.power).sqrt());
    let mode = context.now.likely_mode(frequency_hz);
    let (mode_name, source) = match mode.map(|mode| mode_words(mode.part)) {
        Some((name, words)) => (name, format!(", probably {words}")),
        None if now.cut.is_some() => ("unknown", ", at no mode of the model".to_owned()),
        None => ("unknown", String::new()),
    };
    let (names, words): (Vec<_>, Vec<_>) = evidence.reasons().into_iter().unzip();
    let words = in_a_list(&words);
    let has_baseline = context.good_cut(signal).is_some();
    let doubt = if has_baseline { "" } else { " Less sure without a baseline from a good cut." };
    let message = format!(
        "Chatter at {frequency_hz:.0} Hz{source}: {} rms on {signal}. It {words}.{doubt}",
        amount(rms, signal)
    );

    let rpm = now.rpm.filter(|&rpm| rpm > 0.0);
    let remedy = now.cut.zip(rpm).map(|(cut, rpm)| cut.chatter_remedy(now.x_mm, rpm, frequency_hz));
    Event::new(Kind::Chatter, State::Raised, now.t_s, message)
        .with("frequency_hz", frequency_hz)
        .with("signal", signal.name())
        .with("level_rms", rms)
        .with("evidence", names.join(", "))
        .with("baseline", has_baseline)
        .with_some("over_baseline_db", evidence.over_baseline_db.map(f64::from))
        .with_some("force_percent", evidence.force_share.map(|share| 100.0 * f64::from(share)))
        .with_some("growth_db", evidence.growth_db.map(f64::from))
        .with_some("prominence_db", evidence.prominence_db.map(f64::from))
        .with("mode", mode_name)
        .with_some("mode_hz", mode.map(|mode| mode.frequency_hz))
        .with_some("rpm", rpm)
        .with_some("x_mm", now.x_mm)
        .with_some("remedy_depth_mm", remedy.and_then(|remedy| remedy.depth_mm))
        .with_some("remedy_rpm", remedy.and_then(|remedy| remedy.rpm))
        .sure(evidence.confidence())
        .remedy(advice(remedy))
}

fn advice(remedy: Option<ChatterRemedy>) -> String {
    const STIFFEN: &str = "shorten the tool's overhang, or support the shaft with a steady";
    let Some(ChatterRemedy { depth_mm, rpm }) = remedy else {
        return format!(
            "Cut shallower, change the speed by 10 to 20 %, {STIFFEN}. \
             With a [job] in the settings, this gives a depth and a speed."
        );
    };
    match (depth_mm, rpm) {
        (Some(mm), Some(rpm)) => format!("Cut {mm} mm deep or less, or turn at {rpm:.0} rpm."),
        (Some(mm), None) => {
            format!("Cut {mm} mm deep or less; there is no stable speed at this depth.")
        }
        (None, Some(rpm)) => format!("Turn at {rpm:.0} rpm."),
        (None, None) => format!("There is no stable speed or depth: {STIFFEN}."),
    }
}

pub(crate) fn doubt_in_words(doubt: &Doubt, now: &Conditions<'_>) -> String {
    let Doubt { signal, hz, might_be } = *doubt;
    let (other, settled_by) = match might_be {
        LookAlike::Order if now.rpm_measured => (
            "a high order of the spindle",
            "Change the speed a little: chatter stays near its frequency",
        ),
        LookAlike::Order => ("an order of the spindle", "A tachometer would settle it"),
        LookAlike::Motor => {
            ("a pump or a drive", "See whether it stops when the tool leaves the cut")
        }
        LookAlike::Ringing => ("a mode that rings near its limit", "Look at the surface"),
    };
    format!(
        "The vibration at {hz:.0} Hz on {signal} may be chatter, or {other}. {settled_by}. If the part \
         is good, mark the pass as good."
    )
}
