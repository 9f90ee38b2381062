//! The part that is being made: its stints so far, and what they come to.

use std::{collections::BTreeMap, ops::Range};

use serde::{Deserialize, Serialize};

use super::{
    align::{Pairing, Sequel, had_time_for},
    cut::EndedCut,
    limits::{Expectation, is_override, pace},
    profile::{Extent, Measure, Profile},
    stint::Stint,
    summary::{OperationSummary, OperationTrace, PartSummary, PartVerdict, TaughtBand},
    taught::TaughtProgram,
    words::Topic,
};
use crate::monitor::{Event, Kind, in_a_list, significant};

/// A cut that is shorter than this share of what the overrides allow has lost its tool...
const SHORT_SHARE: f64 = 0.75;
/// ...if it is long enough for that to be timed.
const SHORT_LEAST_S: f64 = 1.0;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct OpenPart {
    /// Of the stints that are over. It has no number until something is cut or missed.
    pub(super) summary: PartSummary,
    /// The cuts of those stints.
    pub(super) cuts: Vec<EndedCut>,
    pub(super) stint: Stint,
    /// The operation after the last stint's.
    pub(super) next_operation: usize,
    /// After a reset, the operations before this may be run again, through air.
    pub(super) recut_until: usize,
    /// The program was reset since the last cut.
    pub(super) was_reset: bool,
    /// Why cuts may have gone unseen or unnamed, so that none can be called missing.
    pub(super) blindness: Option<String>,
    /// It is one of those that are being taught.
    pub(super) is_example: bool,
    /// The load of each tool over the taught one, times seconds, and those seconds.
    pub(super) loads: BTreeMap<String, (f64, f64)>,
}

impl OpenPart {
    pub(super) fn is_begun(&self) -> bool {
        self.summary.number > 0
    }

    pub(super) fn cut_count(&self) -> usize {
        self.cuts.len() + self.stint.cuts.len()
    }

    pub(super) fn last_cut(&self) -> Option<&EndedCut> {
        self.stint.cuts.last().or(self.cuts.last())
    }

    /// Whether too little load in this operation proves anything.
    pub(super) fn must_cut(&self, index: usize) -> bool {
        self.blindness.is_none() && index >= self.recut_until
    }

    /// The operations that a stint of `tool` should make, if it began now.
    pub(super) fn operations_for(
        &self,
        taught: &TaughtProgram,
        tool: Option<&str>,
    ) -> Range<usize> {
        let again = taught.stint_before(self.recut_until, tool).filter(|_| self.was_reset);
        let onward = taught.stint_from(self.next_operation, tool);
        onward
            .clone()
            .filter(|it| it.start == self.next_operation)
            .or(again)
            .or(onward)
            .unwrap_or_default()
    }

    /// Sums up the stint, and returns the alarms for what it has left uncut.
    pub(super) fn close_stint(&mut self, taught: Option<&TaughtProgram>, t_s: f64) -> Vec<Event> {
        let stint = std::mem::take(&mut self.stint);
        let mut alarms = Vec::new();
        match taught {
            Some(taught) if self.counts(&stint, taught) => {
                let pairings = stint.pairings(taught, Sequel::None);
                for pairing in &pairings {
                    let operations =
                        Review { taught, stint: &stint, pairings: &pairings, pairing, t_s };
                    alarms.extend(self.enter(&operations));
                }
                self.next_operation = self.next_operation.max(stint.operations.end);
            }
            Some(_) => {}
            None => self.summary.operations.extend(stint.cuts.chunks(1).map(summary_of)),
        }
        self.cuts.extend(stint.cuts);
        alarms
    }

    /// A tool may be in the turret and cut nothing: before the part, after it, or on the way to another.
    fn counts(&self, stint: &Stint, taught: &TaughtProgram) -> bool {
        let is_due = stint.operations.start == self.next_operation || self.is_begun();
        let operations = taught.operations.get(stint.operations.clone()).unwrap_or(&[]);
        !stint.cuts.is_empty() || is_due && had_time_for(operations, stint.approach.running_s)
    }

    fn enter(&mut self, review: &Review<'_>) -> Option<Event> {
        let Review { taught, stint, pairing, t_s, .. } = *review;
        let (cuts, index) = (&stint.cuts[pairing.cuts.clone()], pairing.operations.start);
        let mut summary = summary_of(cuts);
        let Some(operation) =
            taught.operations.get(index).filter(|_| !pairing.operations.is_empty())
        else {
            if cuts.iter().any(|cut| cut.is_plain) && !self.is_example {
                self.doubt(format!("Pass {} is none of the cuts that were taught.", cuts[0].pass));
            } else if summary.verdict != PartVerdict::Alarm {
                return None;
            }
            summary.verdict = worse(summary.verdict, PartVerdict::Unsure);
            self.summary.operations.push(summary);
            return None;
        };
        let (topic, profile) = (Topic { taught, index, t_s }, EndedCut::profile_of(cuts));
        (summary.number, summary.tool) = (Some(index + 1), operation.tool.clone());
        summary.trace = trace(Some(&profile), Some((taught, index)));
        let is_proof = operation.is_sure && self.must_cut(index);
        let mut alarm = None;
        if cuts.is_empty() {
            if !operation.is_sure || self.has_made(index) {
                return None;
            }
            let (span_s, running_s) = review.gap();
            (summary.start_s, summary.end_s) = (span_s.start, span_s.end);
            if !(is_proof && review.is_really_absent(running_s)) {
                return None;
            }
            alarm = Some(topic.missing());
        } else if pairing.operations.len() > 1 {
            // One cut ran through two operations, and was held against neither.
            summary.verdict = worse(summary.verdict, PartVerdict::Unsure);
            self.doubt(format!(
                "No gap was seen after {}, so the load there was not checked.",
                topic.full_name()
            ));
            self.summary
                .operations
                .push(OperationSummary { number: Some(index + 1), ..summary.clone() });
            (summary.number, summary.trace) = (Some(index + 2), None);
        } else {
            let (length, load) = against(&profile, &operation.profile, cuts.len() == 1);
            let whole = operation.profile.extent;
            let slack = profile.extent.slack_against(whole) * (1.0 + 0.2 / whole.seconds);
            summary.load_percent = load.map(|it| significant(100.0 * it));
            let is_short = length * slack < SHORT_SHARE && whole.seconds >= SHORT_LEAST_S;
            let is_told =
                cuts.iter().flat_map(|cut| &cut.alarms).any(|it| it.kind == Kind::Breakage);
            let expected = Expectation {
                operation,
                done: Extent::NONE,
                wear: taught.wear_of(index),
                lag_s: 0.0,
            };
            let found = profile
                .effort_shared_with(&operation.profile)
                .zip(load)
                .and_then(|(measure, load)| expected.in_all(measure, load));
            let found = found.filter(|it| {
                it.severity > 1.0 && is_proof && !is_short && summary.verdict != PartVerdict::Alarm
            });
            if let Some(found) = found {
                alarm = Some(if found.level > found.taught {
                    topic.overload(&found)
                } else {
                    topic.light(&found)
                });
            } else if is_short
                && is_proof
                && !is_told
                && review.ran_on(whole.seconds * (1.0 - length))
            {
                alarm = Some(topic.short(length));
            } else if operation.is_sure
                && (is_short && !self.has_made(index) || length * SHORT_SHARE > slack)
            {
                summary.verdict = worse(summary.verdict, PartVerdict::Unsure);
                self.doubt(format!(
                    "The length of {} was {:.0} % of the taught one.",
                    topic.full_name(),
                    100.0 * length
                ));
            } else if let Some(load) =
                load.filter(|_| is_proof && summary.verdict != PartVerdict::Alarm)
            {
                let (sum, seconds) = self.loads.entry(taught.tool_key(index)).or_default();
                (*sum, *seconds) = (*sum + load * whole.seconds, *seconds + whole.seconds);
            }
        }
        summary.verdict = if alarm.is_some() { PartVerdict::Alarm } else { summary.verdict };
        self.summary.operations.push(summary);
        alarm
    }

    fn has_made(&self, index: usize) -> bool {
        self.summary.operations.iter().any(|it| it.number == Some(index + 1))
    }

    pub(super) fn doubt(&mut self, reason: String) {
        if !self.summary.reasons.contains(&reason) {
            self.summary.reasons.push(reason);
        }
    }

    /// Once its last stint is closed.
    pub(super) fn sum_up(&mut self, taught: Option<&TaughtProgram>, t_s: f64) {
        for reason in self
            .cuts
            .iter()
            .flat_map(|cut| cut.doubts.clone())
            .chain(self.blindness.clone())
            .collect::<Vec<_>>()
        {
            self.doubt(reason);
        }
        match taught {
            Some(taught) => {
                let is_unseen =
                    |index: &usize| taught.operations[*index].is_sure && !self.has_made(*index);
                let unseen = (0..taught.operations.len()).filter(is_unseen);
                let names: Vec<_> =
                    unseen.map(|index| Topic { taught, index, t_s }.full_name()).collect();
                if !names.is_empty() {
                    let names = in_a_list(&names.iter().map(String::as_str).collect::<Vec<_>>());
                    self.doubt(format!(
                        "The program was not followed from start to end: {names} went unseen."
                    ));
                }
            }
            None if self.is_example => {}
            None => self.doubt(
                "This program is not taught, so a missing or a heavy cut would go unnoticed."
                    .to_owned(),
            ),
        }
        let summary = &mut self.summary;
        summary.alarms.extend(self.cuts.iter().flat_map(|cut| cut.alarms.clone()));
        summary.alarms.retain(|alarm| alarm.kind.is_process());
        summary.alarms.sort_by(|a, b| a.t_s.total_cmp(&b.t_s));
        summary.alarms.dedup();
        let ends = summary.operations.iter().flat_map(|it| [it.start_s, it.end_s]);
        let ends = ends.chain(self.cuts.iter().flat_map(|it| [it.start_s, it.end_s]));
        summary.start_s = ends.clone().fold(t_s, f64::min);
        summary.end_s = ends.fold(summary.start_s, f64::max);
        summary.verdict = match (summary.alarms.is_empty(), summary.reasons.is_empty()) {
            (false, _) => PartVerdict::Alarm,
            (true, false) => PartVerdict::Unsure,
            (true, true) => PartVerdict::Good,
        };
    }
}

/// One pairing of a stint that is over.
#[derive(Clone, Copy)]
struct Review<'a> {
    taught: &'a TaughtProgram,
    stint: &'a Stint,
    pairings: &'a [Pairing],
    pairing: &'a Pairing,
    t_s: f64,
}

impl Review<'_> {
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
    fn is_really_absent(&self, running_s: f64) -> bool {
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
        !may_be_unrun && had_time_for(absent, running_s + unrun_s)
    }
}

/// The length and the load over the taught ones, with the feed allowed for. Where that is not
/// reported, the length of a cut that `is_whole` gives it away.
fn against(own: &Profile, taught: &Profile, is_whole: bool) -> (f64, Option<f64>) {
    let length = own.extent.share_of(taught.extent);
    let level = |profile: &Profile| Some(f64::from(profile.courses.get(&Measure::Feed)?.level()));
    let reported = level(own)
        .zip(level(taught))
        .map(|(own, taught)| own / taught)
        .filter(|it| (0.05..3.0).contains(it));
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

fn worse(a: PartVerdict, b: PartVerdict) -> PartVerdict {
    if a == PartVerdict::Alarm { a } else { b }
}

/// Of cuts that make one operation, by their own alarms and doubts.
pub(super) fn summary_of(cuts: &[EndedCut]) -> OperationSummary {
    let has_alarm = cuts.iter().flat_map(|cut| &cut.alarms).any(|alarm| alarm.kind.is_process());
    let has_doubt = cuts.iter().any(|cut| !cut.doubts.is_empty());
    let rounded = |t_s: f64| (t_s * 1e3).round() / 1e3;
    OperationSummary {
        tool: cuts.first().and_then(|cut| cut.tool.clone()),
        start_s: cuts.first().map_or(0.0, |cut| rounded(cut.start_s)),
        end_s: cuts.last().map_or(0.0, |cut| rounded(cut.end_s)),
        verdict: match (has_alarm, has_doubt) {
            (true, _) => PartVerdict::Alarm,
            (false, true) => PartVerdict::Unsure,
            (false, false) => PartVerdict::Good,
        },
        passes: cuts.iter().map(|cut| cut.pass).collect(),
        trace: trace(Some(&EndedCut::profile_of(cuts)), None),
        ..OperationSummary::default()
    }
}

/// What was cut, in the band of the operation that it is. Either may be lacking.
pub(super) fn trace(
    own: Option<&Profile>,
    operation: Option<(&TaughtProgram, usize)>,
) -> Option<OperationTrace> {
    let own = own.filter(|it| !it.courses.is_empty());
    let expected = operation.map(|(taught, index)| Expectation {
        operation: &taught.operations[index],
        done: Extent::NONE,
        wear: taught.wear_of(index),
        lag_s: 0.0,
    });
    let taught = expected.map(|it| &it.operation.profile);
    let measure = own.or(taught)?.effort_shared_with(taught.or(own)?)?;
    let scaled =
        |steps: &[f32], by: f64| steps.iter().map(|it| drawn(f64::from(*it) * by)).collect();
    let band = expected.and_then(|expected| {
        let course = expected.operation.profile.courses.get(&measure)?;
        Some(TaughtBand {
            median: scaled(&course.means, 1.0),
            low: scaled(&course.means, Expectation::light_limit()),
            high: scaled(&course.peaks, expected.whole_limit(measure)),
        })
    });
    let values = own.and_then(|it| it.courses.get(&measure)).map(|it| scaled(&it.means, 1.0));
    Some(OperationTrace {
        measure,
        unit: measure.unit().to_owned(),
        values: values.unwrap_or_default(),
        band,
    })
}

/// Three digits are all that can be drawn.
fn drawn(value: f64) -> f32 {
    let scale = 10f64.powf(2.0 - value.abs().max(1e-12).log10().floor());
    ((value * scale).round() / scale) as f32
}
