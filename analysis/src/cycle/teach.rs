//! From parts that a person calls good to a taught program.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::{
    align::{Pairing, Sequel, align, extent_of},
    cut::EndedCut,
    profile::{Course, Extent, Measure, Profile, STEPS, middle},
    summary::PartSummary,
    taught::{Operation, TaughtProgram},
};
use crate::monitor::{Baseline, tuning};

/// The most parts of one teaching.
pub const MAX_TAUGHT_PARTS: u32 = 50;

tuning! {
    TeachTuning {
        /// A part disagrees if a cut of it is this many times heavier or lighter than in the others (for
        /// vibration or load, the square of it)...
        level: f64 = 1.45,
        /// ...or a piece of one, against the rest of it.
        piece: f64 = 1.25,
        /// With no force, an operation is sure only if its length is within this factor in most parts.
        length: f64 = 1.25,
    }
}

/// A teaching that is under way.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Lesson {
    pub(super) asked: u32,
    /// Those that were refused at once count too.
    pub(super) made: u32,
    pub(super) examples: Vec<Example>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Example {
    pub(super) summary: PartSummary,
    pub(super) cuts: Vec<EndedCut>,
}

/// What came of the examples of one program.
pub(super) struct Teaching {
    /// `None` if no more than half of them agree.
    pub(super) taught: Option<TaughtProgram>,
    /// Each by its place among the examples, with the reason.
    pub(super) refused: Vec<(usize, String)>,
}

/// One operation as one part made it.
#[derive(Clone)]
struct Instance<'a> {
    cuts: &'a [EndedCut],
    profile: Profile,
}

pub(super) fn teach(examples: &[Example]) -> Teaching {
    let mut best = Teaching { taught: None, refused: Vec::new() };
    // Any of them may be the odd one out. A hold adds a cut and a fault drops one, so the part with
    // the usual number and length is the likeliest model.
    let usual = middle(examples.iter().map(|it| it.cuts.len() as f32)).unwrap_or(0.0) as usize;
    let mut models: Vec<_> = examples.iter().collect();
    let cut_s = |it: &Example| extent_of(&it.cuts).seconds as f32;
    let usual_s = middle(examples.iter().map(cut_s)).unwrap_or(0.0);
    models.sort_by(|a, b| (cut_s(a) - usual_s).abs().total_cmp(&(cut_s(b) - usual_s).abs()));
    models.sort_by_key(|it| (it.cuts.len().abs_diff(usual), it.cuts.len()));
    for (tried, model) in models.into_iter().take(3).enumerate() {
        let teaching = teach_after(model, examples);
        if tried == 0 || teaching.refused.len() < best.refused.len() {
            best = teaching;
        }
        if best.refused.is_empty() {
            break;
        }
    }
    best.taught = best.taught.filter(|_| 2 * best.refused.len() < examples.len());
    best
}

fn teach_after(model: &Example, examples: &[Example]) -> Teaching {
    let alone = |cut| operation(&[&Instance::of(std::slice::from_ref(cut))], true);
    let draft: Vec<_> = model.cuts.iter().map(alone).collect();
    let rows: Vec<_> = examples.iter().map(|it| instances(&it.cuts, &draft)).collect();
    let medians = operations(&rows.iter().flatten().collect::<Vec<_>>(), draft.len());
    let (mut refused, mut kept, mut parts) = (Vec::new(), Vec::new(), Vec::new());
    for (index, (example, row)) in examples.iter().zip(&rows).enumerate() {
        let odd = |row: &Vec<Option<Instance<'_>>>| {
            row.iter().zip(&medians).enumerate().find_map(|(at, (own, usual))| {
                Some(format!(
                    "its cut {} {}",
                    at + 1,
                    disagreement(own.as_ref()?, usual.as_ref()?)?
                ))
            })
        };
        match row.as_ref().map(|row| (row, odd(row))) {
            Ok((row, None)) => {
                kept.push(row);
                parts.push(example.summary.number);
            }
            Ok((_, Some(reason))) => refused.push((index, reason)),
            Err(reason) => refused.push((index, reason.clone())),
        }
    }
    let operations: Vec<_> = operations(&kept, draft.len()).into_iter().flatten().collect();
    let taught = TaughtProgram { parts, operations, tools: BTreeMap::new(), replaced: None };
    Teaching { taught: Some(taught).filter(|it| !it.operations.is_empty()), refused }
}

/// Each operation of `draft` as these cuts made it, or why they are another part's.
fn instances<'a>(
    cuts: &'a [EndedCut],
    draft: &[Operation],
) -> Result<Vec<Option<Instance<'a>>>, String> {
    let mut row = vec![None; draft.len()];
    for Pairing { cuts: these, operations: those } in align(cuts, draft, Sequel::None) {
        match (&cuts[these.clone()], &draft[those.clone()]) {
            ([], [absent]) if absent.is_sure => return Err(format!("it lacks cut {}", those.end)),
            ([stray], []) if stray.is_plain && stray.profile.has_force() => {
                return Err(format!("it has a cut more, as its number {}", these.end));
            }
            (cuts @ [_, ..], [_]) => row[those.start] = Some(Instance::of(cuts)),
            _ => {}
        }
    }
    Ok(row)
}

fn operations(rows: &[&Vec<Option<Instance<'_>>>], count: usize) -> Vec<Option<Operation>> {
    let column = |index: usize| {
        let made: Vec<_> = rows.iter().filter_map(|row| row[index].as_ref()).collect();
        (!made.is_empty()).then(|| operation(&made, made.len() == rows.len()))
    };
    (0..count).map(column).collect()
}

/// The median of some instances, of which there is at least one.
fn operation(made: &[&Instance<'_>], is_in_every_part: bool) -> Operation {
    let median = |of: &dyn Fn(&Instance<'_>) -> Option<f64>| {
        middle(made.iter().filter_map(|it| of(it)).map(|it| it as f32)).map(f64::from)
    };
    let extent = Extent {
        seconds: median(&|it| Some(it.profile.extent.seconds)).unwrap_or(0.0),
        revolutions: median(&|it| it.profile.extent.revolutions),
    };
    let mut all = BTreeMap::<Measure, Vec<&Course>>::new();
    for (measure, course) in made.iter().flat_map(|it| &it.profile.courses) {
        all.entry(*measure).or_default().push(course);
    }
    all.retain(|_, courses| 2 * courses.len() > made.len());
    // Where a weak sensor finds a cut's edges here and there, its shape and length prove nothing.
    let is_alike = |it: &&Instance<'_>| {
        let is_as_long = it.profile.extent.share_of(extent).ln().abs() < TUNING.length.ln();
        it.cuts.iter().any(|cut| cut.is_plain) && (it.profile.has_force() || is_as_long)
    };
    let pieces = || made.iter().flat_map(|it| it.cuts);
    Operation {
        tool: pieces().next().and_then(|cut| cut.tool.clone()),
        profile: Profile {
            extent,
            courses: all.iter().map(|(it, all)| (*it, median_course(all))).collect(),
        },
        spreads: all.iter().map(|(it, all)| (*it, spread(all))).collect(),
        approach_s: median(&|it| Some(it.cuts.first()?.approach.running_s)).unwrap_or(0.0),
        is_sure: is_in_every_part
            && 4 * made.iter().filter(|it| is_alike(it)).count() >= 3 * made.len(),
        baseline: Baseline::loudest_of(pieces().filter_map(|cut| cut.baseline.as_ref())),
    }
}

fn median_course(courses: &[&Course]) -> Course {
    let steps = |of: fn(&Course) -> &[f32]| {
        (0..STEPS)
            .filter_map(|step| middle(courses.iter().filter_map(|it| of(it).get(step).copied())))
            .collect()
    };
    Course { means: steps(|it| &it.means), peaks: steps(|it| &it.peaks) }
}

fn spread(courses: &[&Course]) -> f64 {
    let logs: Vec<_> = courses.iter().map(|it| f64::from(it.level()).max(1e-9).ln()).collect();
    let count = logs.len() as f64;
    let mean = logs.iter().sum::<f64>() / count;
    (logs.iter().map(|it| (it - mean).powi(2)).sum::<f64>() / (count - 1.0).max(1.0)).sqrt()
}

fn disagreement(own: &Instance<'_>, usual: &Operation) -> Option<String> {
    let (own, taught) = (&own.profile, &usual.profile);
    let (length, slack) =
        (own.extent.share_of(taught.extent), own.extent.slack_against(taught.extent));
    let measure = own.effort_shared_with(taught).filter(|_| usual.is_sure)?;
    let power = if measure == Measure::Force { 1 } else { 2 };
    let times = own.times(taught, measure)?;
    let (course, usual) = (own.courses.get(&measure)?, taught.courses.get(&measure)?);
    let is_spot = |(step, mean): (usize, &f32)| {
        let share = (step as f64 + 0.5) / STEPS as f64;
        let highest = f64::from(
            usual.highest(&((share - 0.15).max(0.0)..=share + 0.15)).max(0.3 * usual.level()),
        );
        f64::from(*mean) > TUNING.piece * times * highest
    };
    if length.ln().abs() > (slack * slack).ln() {
        Some(format!("is {:.0} % as long as in the others", 100.0 * length))
    } else if times.ln().abs() > TUNING.level.powi(power).ln() {
        Some(format!("has {:.0} % of the others' {}", 100.0 * times, measure.name()))
    } else {
        (own.has_force() && course.means.iter().enumerate().any(is_spot))
            .then(|| "has a heavy spot that the others lack".to_owned())
    }
}

impl<'a> Instance<'a> {
    fn of(cuts: &'a [EndedCut]) -> Self {
        Self { cuts, profile: EndedCut::profile_of(cuts) }
    }
}
