//! Looks for chatter in each new window, and follows it until it has stopped.

use std::{collections::BTreeMap, ops::Range};

use lathewatch_config::Signal;

use super::{
    behaviour::Growth,
    case::{Case, own_vibration},
    context::{ChatterContext, Sighting},
    crests::crests,
    hump::{hump, windows_against_baseline},
    judge::{Doubt, Judgement, judge_suspect},
    look_alike::LookAlike,
    motion::bursts_span_s,
    reach::Reach,
    suspect::Densities,
    words::{chatter_alarm, doubt_in_words},
};
use crate::monitor::{
    detect::common::{
        Check, Coverage, EndedPass, Fault, Figures, Observed, Reporter, Severity, cannot_see,
    },
    event::Kind,
    machine::{Conditions, FEWEST_WINDOWS, MEAN_WINDOWS, Phase, Spectrogram},
    timebase::TICK_S,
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
        /// A doubt counts against the pass once it has stood for this long in all.
        doubt_s: f64 = 0.3,
        /// The cut is not judged until no suspect has been left undecided for this long.
        unsettled_s: f64 = 0.25,
        /// What only its motion gives away must be seen for this long, since chance passes a test
        /// for a window or two...
        proof_s: f64 = 0.09,
        /// ...with no break longer than this.
        break_s: f64 = 0.75,
        /// An entry is noticed about this late.
        entry_lag_s: f64 = 0.15,
    }
}

#[derive(Debug, Default)]
pub(crate) struct ChatterCheck {
    edition: u64,
    reach: Reach,
    densities: Densities,
    /// When the tool entered, or the channels were made.
    entry_s: f64,
    /// What has last grown on each channel.
    grown: BTreeMap<Signal, Option<Growth>>,
    /// The last doubt with its time, and for how long in all there has been one in this cut.
    doubt: Option<(Doubt, f64)>,
    doubted_s: f64,
    /// When a suspect was last left undecided.
    unsettled_s: Option<f64>,
    /// From when to when chatter has last been found.
    found_s: Option<Range<f64>>,
    /// The first sighting of chatter that has not yet stopped.
    sighting: Option<Sighting>,
    /// When a fast channel last had a window, or else the cut began.
    seen_s: f64,
    has_told_of_blindness: bool,
}

impl Check for ChatterCheck {
    fn coverage(&self, seen: &Observed<'_>) -> Coverage {
        let (now, context) = (seen.now, ChatterContext::new(seen, self.entry_s));
        if let Some(shortfall) = &self.reach.shortfall {
            return Coverage::Unseen(shortfall.clone()).needed_if(!now.setup.has_only_control);
        }
        let mut fast =
            seen.spectra.diagnosed().filter(|probe| probe.top_hz >= self.reach.needed_hz);
        if now.t_s - self.seen_s > TUNING.unseen_s {
            let trouble = fast.next().map(|probe| now.trouble_with(probe.signal));
            return Coverage::Unseen(
                trouble.unwrap_or_else(|| "No channel is fast enough".to_owned()),
            );
        }
        if let Some((doubt, _)) =
            self.doubt.filter(|_| self.doubted_s >= TUNING.doubt_s && self.sighting.is_none())
        {
            return Coverage::Doubt(doubt_in_words(&doubt, now));
        }
        let is_settled =
            self.unsettled_s.is_none_or(|then_s| now.t_s - then_s > TUNING.unsettled_s);
        let has_looked = |probe: &Spectrogram| match context.good_cut(probe.signal) {
            Some(_) => probe.steady >= windows_against_baseline(probe, now),
            None => probe.steady >= MEAN_WINDOWS && probe.steady_s() >= bursts_span_s(now),
        };
        Coverage::Judged
            .once(is_settled && fast.any(|probe| can_show_chatter(probe, now) && has_looked(probe)))
    }

    fn begin_pass(&mut self, seen: &Observed<'_>, out: &mut dyn Reporter) {
        self.has_told_of_blindness = false;
        self.reach.notices.tell(seen, out);
        if let Some(sighting) = &self.sighting {
            CHATTER.report(out, "", Severity::CERTAIN, || {
                chatter_alarm(sighting, &ChatterContext::new(seen, self.entry_s))
            });
        }
    }

    fn end_pass(&mut self, _: &Conditions<'_>, _: &mut EndedPass<'_>, _: &mut dyn Reporter) {
        (self.sighting, self.doubt, self.doubted_s) = (None, None, 0.0);
    }

    fn tick(&mut self, seen: &Observed<'_>, out: &mut dyn Reporter) {
        let (now, context) = (seen.now, ChatterContext::new(seen, self.entry_s));
        if self.edition != seen.spectra.edition {
            let (edition, reach) = (seen.spectra.edition, Reach::new(now));
            *self = Self {
                edition,
                reach,
                seen_s: now.t_s,
                entry_s: now.t_s - TICK_S,
                ..Self::default()
            };
            out.retain(CHATTER, &|_| false, "The instrument has changed its rate.");
            self.reach.notices.tell(seen, out);
        }
        if let Some(entry) = now.entry {
            (self.doubt, self.doubted_s) = (None, 0.0);
            // A slow rise may be the growth of chatter itself.
            if entry.is_abrupt {
                self.entry_s = now.t_s - TUNING.entry_lag_s;
                self.grown.clear();
            }
        }
        if !now.may_cut {
            (self.sighting, self.seen_s) = (None, now.t_s);
            return;
        }
        self.watch_for_blindness(seen, out);
        let found = self.look(&context).filter(|found| self.is_proven(found, now.t_s));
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
        let (now, mut found, mut doubt) = (context.now, Vec::new(), None);
        for probe in
            context.spectra.diagnosed().filter(|it| it.is_fresh(now.tick) && it.is_worth_a_look)
        {
            self.densities.read(probe);
            let whole = own_vibration(probe, now);
            let mut suspects = crests(probe, &self.densities, context);
            suspects.extend(hump(probe, &self.densities, context));
            let case = |suspect| Case { context, probe, suspect, whole };
            for suspect in &suspects {
                match judge_suspect(&case(suspect), self.grown.entry(probe.signal).or_default()) {
                    Some(Judgement::Chatter(sighting)) => {
                        // Heavy chatter has overtones, and one of them may be the first to hold still.
                        let source = suspects
                            .iter()
                            .find(|it| suspect.is_overtone_of(it) && !case(it).is_explained());
                        found.push(source.map_or(sighting.clone(), |it| Sighting {
                            frequency_hz: it.hz,
                            bins: it.bins.clone(),
                            power: it.power,
                            ..sighting
                        }));
                    }
                    Some(Judgement::Doubt(it)) => doubt = doubt.or(Some((it, probe.hop_s()))),
                    Some(Judgement::TooEarly) => self.unsettled_s = Some(now.t_s),
                    None => {}
                }
            }
        }
        if let Some((doubt, hop_s)) = doubt {
            let new_s = self.doubt.map_or(hop_s, |(_, then_s)| hop_s.min(now.t_s - then_s));
            (self.doubt, self.doubted_s, self.unsettled_s) =
                (Some((doubt, now.t_s)), self.doubted_s + new_s, Some(now.t_s));
        }
        // Of equals the lowest, since the others are its overtones.
        found.into_iter().max_by(|a, b| {
            let sureness = a.evidence.confidence().cmp(&b.evidence.confidence());
            sureness.then(b.frequency_hz.total_cmp(&a.frequency_hz))
        })
    }

    fn is_proven(&mut self, found: &Sighting, t_s: f64) -> bool {
        let before = self.found_s.take().filter(|before| t_s - before.end < TUNING.break_s);
        let since_s = self.found_s.insert(before.map_or(t_s, |it| it.start)..t_s).start;
        let is_large = found.evidence.force_share.or(found.evidence.over_baseline_db).is_some();
        let is_proven = is_large || t_s - since_s >= TUNING.proof_s;
        if !is_proven {
            // Too brief for an alarm, but no pass that had it is good.
            let (signal, hz) = (found.signal, found.frequency_hz);
            self.doubt = Some((Doubt { signal, hz, might_be: LookAlike::Ringing }, t_s));
            self.doubted_s = self.doubted_s.max(TUNING.doubt_s);
        }
        is_proven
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
