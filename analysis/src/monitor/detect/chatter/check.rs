//! Looks for chatter in each new window, and follows it until it has stopped.

use std::collections::BTreeMap;

use lathewatch_config::Signal;

use super::{
    context::{ChatterContext, Sighting},
    hump::{Humps, could_be_found},
    reach::Reach,
    tone::find_tone,
    words::chatter_alarm,
};
use crate::monitor::{
    detect::common::{
        Check, Coverage, EndedPass, Fault, Figures, Observed, Reporter, Severity, cannot_see,
    },
    event::Kind,
    machine::{Conditions, FEWEST_WINDOWS, Phase, Spectrogram},
    tuning::tuning,
};

pub(crate) const CHATTER: Fault =
    Fault { kind: Kind::Chatter, name: "chatter", all_clear: "The chatter has stopped." };

tuning! {
    ChatterTuning {
        /// After this long with no window that can be judged, chatter is unseen...
        unseen_s: f64 = 1.5,
        /// ...and after this long, the user is told.
        told_after_s: f64 = 3.0,
    }
}

#[derive(Debug, Default)]
pub(crate) struct ChatterCheck {
    edition: u64,
    reach: Reach,
    humps: BTreeMap<Signal, Humps>,
    /// The first sighting of chatter that has not yet stopped.
    sighting: Option<Sighting>,
    /// When a fast channel last had a window, or else the cut began.
    seen_s: f64,
    has_told_of_blindness: bool,
}

impl Check for ChatterCheck {
    fn coverage(&self, seen: &Observed<'_>) -> Coverage {
        let (now, context) = (seen.now, ChatterContext::new(seen));
        if let Some(shortfall) = &self.reach.shortfall {
            return Coverage::Unseen(shortfall.clone());
        }
        let mut fast =
            seen.spectra.diagnosed().filter(|probe| probe.top_hz >= self.reach.needed_hz);
        if now.t_s - self.seen_s > TUNING.unseen_s {
            let trouble = fast.next().map(|probe| now.trouble_with(probe.signal));
            return Coverage::Unseen(
                trouble.unwrap_or_else(|| "No channel is fast enough".to_owned()),
            );
        }
        Coverage::Judged
            .once(fast.any(|probe| can_show_chatter(probe, now) && could_be_found(probe, &context)))
    }

    fn begin_pass(&mut self, seen: &Observed<'_>, out: &mut dyn Reporter) {
        self.has_told_of_blindness = false;
        self.reach.notices.tell(seen, out);
        if let Some(sighting) = &self.sighting {
            CHATTER.report(out, "", Severity::CERTAIN, || {
                chatter_alarm(sighting, &ChatterContext::new(seen))
            });
        }
    }

    fn end_pass(&mut self, _: &Conditions<'_>, _: &mut EndedPass<'_>, _: &mut dyn Reporter) {
        self.sighting = None;
    }

    fn tick(&mut self, seen: &Observed<'_>, out: &mut dyn Reporter) {
        let (now, context) = (seen.now, ChatterContext::new(seen));
        if self.edition != seen.spectra.edition {
            let (edition, reach) = (seen.spectra.edition, Reach::new(now));
            *self = Self { edition, reach, seen_s: now.t_s, ..Self::default() };
            out.retain(CHATTER, &|_| false, "The instrument has changed its rate.");
            self.reach.notices.tell(seen, out);
        }
        if now.entry.is_some_and(|entry| entry.is_abrupt) {
            self.humps.clear();
        }
        if !now.may_cut {
            (self.sighting, self.seen_s) = (None, now.t_s);
            return;
        }
        self.watch_for_blindness(seen, out);
        let found = self.look(&context);
        let severity = if found.is_some() { Some(Severity::CERTAIN) } else { self.loudness(seen) };
        self.sighting = self.sighting.take().or(found);
        // Chatter that was found before any pass opens one at the next tick.
        if let (Some(sighting), Some(severity), Some(_)) = (&self.sighting, severity, seen.pass)
            && !CHATTER.report(out, "", severity, || chatter_alarm(sighting, &context))
        {
            self.sighting = None;
        }
    }

    fn figures(&self, figures: &mut Figures) {
        figures.chatter_blind =
            self.reach.shortfall.as_ref().map(|why| format!("Cannot see chatter. {why}."));
    }

    fn chatter_on(&self) -> Option<Signal> {
        self.sighting.as_ref().map(|sighting| sighting.signal)
    }
}

impl ChatterCheck {
    /// The surest chatter in the windows that this tick has brought.
    fn look(&mut self, context: &ChatterContext<'_>) -> Option<Sighting> {
        let fresh = context
            .spectra
            .diagnosed()
            .filter(|probe| probe.is_fresh(context.now.tick) && probe.is_worth_a_look);
        let found = fresh.flat_map(|probe| {
            [
                self.humps.entry(probe.signal).or_default().find(probe, context),
                find_tone(probe, context),
            ]
        });
        // Of equals the lowest, since the others are its overtones.
        found.flatten().max_by(|a, b| {
            let sureness = a.evidence.confidence().cmp(&b.evidence.confidence());
            sureness.then(b.frequency_hz.total_cmp(&a.frequency_hz))
        })
    }

    /// The power of the chatter that was found, over what it had then, if its channel has news.
    fn loudness(&self, seen: &Observed<'_>) -> Option<Severity> {
        let sighting = self.sighting.as_ref()?;
        let probe = seen.spectra.diagnosed().find(|probe| probe.signal == sighting.signal)?;
        (probe.is_fresh(seen.now.tick) && probe.steady >= FEWEST_WINDOWS).then(|| {
            let level = probe.history.level(0..FEWEST_WINDOWS, &sighting.bins);
            Severity { least: 0.0, most: f64::from(level / sighting.power) }
        })
    }

    fn watch_for_blindness(&mut self, seen: &Observed<'_>, out: &mut dyn Reporter) {
        let now = seen.now;
        let mut fast =
            seen.spectra.diagnosed().filter(|probe| probe.top_hz >= self.reach.needed_hz);
        if now.phase == Phase::Leaving
            || fast.any(|probe| probe.is_fresh(now.tick) && can_show_chatter(probe, now))
        {
            self.seen_s = now.t_s;
        }
        let is_blind = seen.pass.is_some()
            && self.reach.shortfall.is_none()
            && now.t_s - self.seen_s > TUNING.told_after_s;
        if is_blind && !std::mem::replace(&mut self.has_told_of_blindness, true) {
            let notice = cannot_see(
                "Cannot see chatter: every fast channel is clipped, flat or losing samples.",
            );
            out.note(
                notice.at(now.t_s).remedy("Check the sensor's range, its cable and its port."),
            );
        }
    }
}

/// A flat line is a dead sensor, and no sign of a quiet cut. A force needs a mean to be set against.
fn can_show_chatter(probe: &Spectrogram, now: &Conditions<'_>) -> bool {
    probe.latest(now.tick).is_some_and(|spectrum| spectrum.power[2] > 0.0)
        && probe.faintest(now).is_finite()
}
