//! The last word on each operation, once its stint is over and all its cuts can be told.

use std::ops::Range;

use super::{
    align::{Pairing, had_time_for},
    cut::EndedCut,
    limits::{Expectation, is_override, pace, step_of},
    profile::{Measure, Profile},
    stint::Stint,
    summary::{OperationSummary, PartVerdict},
    taught::TaughtProgram,
    trace::trace,
    words::Topic,
};
use crate::monitor::{Event, Kind, significant, tuning};

tuning! {
    ReviewTuning {
        /// A cut has lost its tool if it is shorter than this share of what the overrides allow...
        short_share: f64 = 0.85,
        /// ...less this much for the timing of its edges.
        edges_s: f64 = 0.25,
        /// Vibration and load may sink into idling before the cut ends, so for them these hold.
        faint_short_share: f64 = 0.72,
        faint_edges_s: f64 = 0.3,
        /// One that is this much shorter than the others of its stint are is in doubt.
        odd_share: f64 = 0.8,
        /// One that is this many times longer than the overrides allow is another cut.
        long: f64 = 1.4,
        most_override: f64 = 1.2,
        /// A load shows wear only if it is this many times the steps in which it is known.
        wear_steps: f64 = 6.0,
    }
}

/// One pairing of a stint that is over.
pub(super) struct Review<'a> {
    pub(super) taught: &'a TaughtProgram,
    pub(super) stint: &'a Stint,
    pub(super) pairings: &'a [Pairing],
    pub(super) pairing: &'a Pairing,
    /// Too little load in its operation would prove something.
    pub(super) must_cut: bool,
    /// That was made earlier in this part, before a reset.
    pub(super) was_made: bool,
    pub(super) t_s: f64,
}

/// Besides what the cuts have raised while they ran.
pub(super) enum Outcome {
    /// There is nothing to list: a faint noise, or an operation that may not have been run.
    Nothing,
    /// With the tool, its load over the taught one, and the seconds of that, if they show its wear.
    Made {
        load: Option<(String, f64, f64)>,
    },
    Doubt(String),
    Fault(Event),
}

impl Review<'_> {
    pub(super) fn outcome(&self) -> Outcome {
        let (cuts, index) = (self.cuts(), self.pairing.operations.start);
        let topic = Topic { taught: self.taught, index, t_s: self.t_s };
        match (cuts, self.pairing.operations.len(), Expectation::of(self.taught, index)) {
            ([stray], 0, _) if stray.is_plain || has_alarm(cuts, Kind::is_process) => {
                Outcome::Doubt(format!("Pass {} is none of the cuts that were taught.", stray.pass))
            }
            ([], 1, Some(expected)) => {
                let is_due = expected.operation.is_sure && self.must_cut && !self.was_made;
                if is_due && self.is_really_absent() {
                    Outcome::Fault(topic.missing())
                } else {
                    Outcome::Nothing
                }
            }
            (_, 1, Some(expected)) => self.judge(expected, topic),
            (_, 2.., _) if self.is_as_taught_in_all() => Outcome::Made { load: None },
            (_, 2.., _) => Outcome::Doubt(format!(
                "No gap was seen after {}, so the load there was not checked.",
                topic.full_name()
            )),
            _ => Outcome::Nothing,
        }
    }

    /// One for each of its operations, or one for a stray cut.
    pub(super) fn summaries(&self) -> Vec<OperationSummary> {
        let (cuts, taught) = (self.cuts(), self.taught);
        let (mut own, profile) = (summary_of(cuts), EndedCut::profile_of(cuts));
        if cuts.is_empty() {
            Range { start: own.start_s, end: own.end_s } = self.gap().0;
        }
        let of_operation = |index: usize| OperationSummary {
            number: Some(index + 1),
            tool: taught.operations[index].tool.clone(),
            load_percent: against(&profile, &taught.operations[index].profile, cuts.len() == 1)
                .1
                .map(|it| significant(100.0 * it)),
            trace: trace(Some(&profile), Some((taught, index))),
            ..own.clone()
        };
        let summaries: Vec<_> = self.pairing.operations.clone().map(of_operation).collect();
        if summaries.is_empty() { vec![own] } else { summaries }
    }

    fn cuts(&self) -> &[EndedCut] {
        &self.stint.cuts[self.pairing.cuts.clone()]
    }

    /// Of operations that a weak sensor has run together, which it often does.
    fn is_as_taught_in_all(&self) -> bool {
        let (own, indices) = (EndedCut::profile_of(self.cuts()), self.pairing.operations.clone());
        let whole =
            Profile::joined(self.taught.operations[indices.clone()].iter().map(|it| &it.profile));
        let found = own.effort_shared_with(&whole).and_then(|measure| {
            Expectation::of(self.taught, indices.start)?
                .in_all(measure, against(&own, &whole, false).1?)
        });
        !own.has_force() && found.is_some_and(|it| it.severity <= 1.0)
    }

    fn judge(&self, expected: Expectation<'_>, topic: Topic<'_>) -> Outcome {
        let (cuts, operation) = (self.cuts(), expected.operation);
        let (profile, whole) = (EndedCut::profile_of(cuts), operation.profile.extent);
        let (length, load) = against(&profile, &operation.profile, cuts.len() == 1);
        let measure = profile.effort_shared_with(&operation.profile);
        let is_fed = reported_feed(&profile, &operation.profile).is_some();
        let is_by_turns = profile.extent.revolutions.and(whole.revolutions).is_some();
        let overrides = TUNING.most_override.powi(i32::from(!is_fed) + i32::from(!is_by_turns));
        let (share, edges_s) = if measure == Some(Measure::Force) {
            (TUNING.short_share, TUNING.edges_s)
        } else {
            (TUNING.faint_short_share, TUNING.faint_edges_s)
        };
        let edges = cuts.len() as f64 * edges_s / whole.seconds;
        let (is_short, is_long) =
            (length < share / overrides - edges, length > TUNING.long * overrides + edges);
        let is_proof = operation.is_sure && self.must_cut;

        if is_short
            && is_proof
            && !has_alarm(cuts, |kind| kind == Kind::Breakage)
            && self.ran_on(whole.seconds * (1.0 - length))
        {
            return Outcome::Fault(topic.short(length));
        }
        // An override would have shortened the other cuts too.
        let usual = self
            .stint
            .usual_share(self.taught, self.pairings.iter().filter(|it| *it != self.pairing));
        let is_odd = !is_fed
            && profile.has_force()
            && usual.is_some_and(|usual| length < TUNING.odd_share * usual - edges / 2.0);
        if operation.is_sure && ((is_short || is_odd) && !self.was_made || is_long) {
            let (name, percent) = (topic.full_name(), 100.0 * length);
            return Outcome::Doubt(format!(
                "The length of {name} was {percent:.0} % of the taught one."
            ));
        }
        let is_told = has_alarm(cuts, Kind::is_process);
        // An overload may be wear itself. If it is the blank's, the median of the parts drops it.
        let load = load
            .filter(|_| is_proof && !has_alarm(cuts, |it| it.is_process() && it != Kind::Overload));
        let level = |measure| Some(f64::from(operation.profile.courses.get(&measure)?.level()));
        let shows_wear =
            measure.is_some_and(|it| level(it) > Some(TUNING.wear_steps * step_of(it)));
        match measure
            .zip(load.filter(|_| !is_told))
            .and_then(|(measure, load)| expected.in_all(measure, load))
        {
            Some(found) if found.severity > 1.0 && found.level > found.taught => {
                Outcome::Fault(topic.overload(&found))
            }
            Some(found) if found.severity > 1.0 => Outcome::Fault(topic.light(&found)),
            _ => Outcome::Made {
                load: load
                    .filter(|_| shows_wear)
                    .map(|load| (self.taught.tool_key(topic.index), load, whole.seconds)),
            },
        }
    }

    /// The stretch without a plain cut that follows its cuts, and for how long the program ran in it.
    fn gap(&self) -> (Range<f64>, f64) {
        let (cuts, at) = (&self.stint.cuts, self.pairing.cuts.end);
        let is_matched = |cut: &usize| {
            self.pairings.iter().any(|it| it.cuts.contains(cut) && !it.operations.is_empty())
        };
        let (before, after) = ((0..at).rfind(is_matched), (at..cuts.len()).find(is_matched));
        let within = &cuts[before.map_or(0, |it| it + 1)..after.unwrap_or(cuts.len())];
        let last_s = after.map_or(self.stint.approach, |it| cuts[it].approach).running_s;
        let running_s =
            within.iter().map(|it| it.approach.running_s + it.profile.extent.seconds).sum::<f64>()
                + last_s;
        (
            before.map_or(self.stint.start_s, |it| cuts[it].end_s)
                ..after.map_or(self.t_s, |it| cuts[it].start_s),
            running_s,
        )
    }

    /// Whether the program went on after its cuts for long enough to have cut for `seconds` more.
    fn ran_on(&self, seconds: f64) -> bool {
        self.gap().1 >= 0.6 * seconds
    }

    /// Whether the program went through this operation, of which no cut was seen, and did not skip it.
    fn is_really_absent(&self) -> bool {
        let together = self
            .pairings
            .iter()
            .filter(|it| it.cuts == self.pairing.cuts && !it.operations.is_empty());
        let first = together.clone().map(|it| it.operations.start).min().unwrap_or(0);
        let absent = &self.taught.operations[first..first + together.count()];
        // With no control, a part that was begun in the middle or given up looks the same.
        let is_at_an_end = first == 0 || first + absent.len() == self.taught.operations.len();
        let may_be_unrun = self.stint.tool.is_none() && is_at_an_end && absent.len() > 1;
        let unrun_s =
            if self.stint.tool.is_none() && first == 0 { absent[0].approach_s } else { 0.0 };
        !may_be_unrun && had_time_for(absent, self.gap().1 + unrun_s)
    }
}

/// The length and the load over the taught ones, with the feed allowed for. Where that is not
/// reported, the length of a cut that `is_whole` gives it away.
fn against(own: &Profile, taught: &Profile, is_whole: bool) -> (f64, Option<f64>) {
    let length = own.extent.share_of(taught.extent);
    let reported = reported_feed(own, taught);
    let is_timed = is_whole && own.extent.revolutions.and(taught.extent.revolutions).is_some();
    let feed = reported.or(Some(length.recip()).filter(|it| is_timed && is_override(it)));
    let load = own.effort_shared_with(taught).and_then(|measure| {
        let speed = own.times(taught, Measure::Speed).filter(|_| measure != Measure::Force);
        Some(
            own.times(taught, measure)? / pace(feed.unwrap_or(1.0)) / speed.unwrap_or(1.0).max(1.0),
        )
    });
    (length * reported.unwrap_or(1.0), load.filter(|it| it.is_finite()))
}

/// The mean feed over the taught one, without the rapids and stops at the ends.
fn reported_feed(own: &Profile, taught: &Profile) -> Option<f64> {
    let mean = |profile: &Profile| {
        let course = profile.courses.get(&Measure::Feed)?;
        let level = course.level();
        let feeds = course.means.iter().filter(|it| is_override(&f64::from(*it / level)));
        Some(f64::from(feeds.clone().sum::<f32>()) / feeds.count() as f64)
    };
    Some(mean(own)? / mean(taught)?).filter(|it| (0.05..3.0).contains(it))
}

fn has_alarm(cuts: &[EndedCut], is_meant: impl Fn(Kind) -> bool) -> bool {
    cuts.iter().flat_map(|cut| &cut.alarms).any(|alarm| is_meant(alarm.kind))
}

/// Of cuts that make one operation, by their own alarms and doubts.
pub(super) fn summary_of(cuts: &[EndedCut]) -> OperationSummary {
    let has_doubt = cuts.iter().any(|cut| !cut.doubts.is_empty());
    let rounded = |t_s: f64| (t_s * 1e3).round() / 1e3;
    OperationSummary {
        tool: cuts.first().and_then(|cut| cut.tool.clone()),
        start_s: cuts.first().map_or(0.0, |cut| rounded(cut.start_s)),
        end_s: cuts.last().map_or(0.0, |cut| rounded(cut.end_s)),
        verdict: match (has_alarm(cuts, Kind::is_process), has_doubt) {
            (true, _) => PartVerdict::Alarm,
            (false, true) => PartVerdict::Unsure,
            (false, false) => PartVerdict::Good,
        },
        passes: cuts.iter().map(|cut| cut.pass).collect(),
        trace: trace(Some(&EndedCut::profile_of(cuts)), None),
        ..OperationSummary::default()
    }
}
