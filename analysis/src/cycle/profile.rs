//! A cut along its length, in a form that does not depend on how fast it was made.

use std::{collections::BTreeMap, ops::RangeInclusive};

use serde::{Deserialize, Serialize};

use crate::signal::median;

/// Every cut is divided into this many equal steps.
pub(super) const STEPS: usize = 64;
/// Overrides of 80 to 120 % change a cut's revolutions by up to this factor, and its time by this.
const REVOLUTIONS_SLACK: f64 = 1.3;
const SECONDS_SLACK: f64 = 1.6;

/// What is followed along a cut.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Measure {
    /// The resultant on the tool.
    Force,
    /// As the control reports it.
    SpindleLoad,
    /// The accelerometers' level without their lines, which goes with the force.
    Vibration,
    /// All the vibration, in which chatter shows.
    Shake,
    Speed,
    Feed,
}

impl Measure {
    const ALL: [Self; 6] =
        [Self::Force, Self::SpindleLoad, Self::Vibration, Self::Shake, Self::Speed, Self::Feed];
    /// Those that show how hard a tool works, the best first.
    pub(super) const OF_EFFORT: [Self; 3] = [Self::Force, Self::SpindleLoad, Self::Vibration];

    pub const fn name(self) -> &'static str {
        match self {
            Self::Force => "force",
            Self::SpindleLoad => "spindle load",
            Self::Vibration | Self::Shake => "vibration",
            Self::Speed => "speed",
            Self::Feed => "feed",
        }
    }

    /// Empty where it is the sensor's own.
    pub const fn unit(self) -> &'static str {
        match self {
            Self::Force => "N",
            Self::SpindleLoad => "%",
            Self::Vibration | Self::Shake => "",
            Self::Speed => "rpm",
            Self::Feed => "mm/rev",
        }
    }
}

/// The length of a cut, or of a piece of one.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Extent {
    pub(super) seconds: f64,
    /// Where the speed was measured all through it.
    pub(super) revolutions: Option<f64>,
}

impl Extent {
    pub(super) const NONE: Self = Self { seconds: 0.0, revolutions: Some(0.0) };

    pub(super) fn plus(self, other: Self) -> Self {
        let revolutions = self.revolutions.zip(other.revolutions).map(|(a, b)| a + b);
        Self { seconds: self.seconds + other.seconds, revolutions }
    }

    pub(super) fn share_of(self, whole: Self) -> f64 {
        match self.revolutions.zip(whole.revolutions.filter(|&it| it > 0.0)) {
            Some((own, whole)) => own / whole,
            None => self.seconds / whole.seconds.max(1e-3),
        }
    }

    /// The factor by which the overrides may make [`Self::share_of`] wrong.
    pub(super) fn slack_against(self, whole: Self) -> f64 {
        if self.revolutions.and(whole.revolutions).is_some() {
            REVOLUTIONS_SLACK
        } else {
            SECONDS_SLACK
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Sample {
    /// From the start of the cut.
    pub(super) at: Extent,
    levels: [Option<f32>; Measure::ALL.len()],
}

impl Sample {
    pub(super) fn new(at: Extent, level: impl Fn(Measure) -> Option<f64>) -> Self {
        let finite = |measure| level(measure).map(|it| it as f32).filter(|it| it.abs() < 1e15);
        Self { at, levels: Measure::ALL.map(finite) }
    }

    pub(super) fn level(&self, measure: Measure) -> Option<f32> {
        self.levels[measure as usize]
    }

    pub(super) fn forget(&mut self, measure: Measure) {
        self.levels[measure as usize] = None;
    }
}

/// One measure in [`STEPS`] steps.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Course {
    pub(super) means: Vec<f32>,
    pub(super) peaks: Vec<f32>,
}

impl Course {
    /// From levels at shares of the cut, in order. A step that holds none takes the nearest.
    fn of(levels: &[(f64, f32, f32)]) -> Option<Self> {
        let (mut means, mut peaks) = (Vec::with_capacity(STEPS), Vec::with_capacity(STEPS));
        for step in 0..STEPS {
            let [from, to] = [step, step + 1].map(|edge| {
                levels.partition_point(|(share, ..)| *share < edge as f64 / STEPS as f64)
            });
            let middle = (step as f64 + 0.5) / STEPS as f64;
            let is_before_nearer = from > 0
                && levels
                    .get(from)
                    .is_none_or(|after| after.0 - middle > middle - levels[from - 1].0);
            let from = if to == from && is_before_nearer { from - 1 } else { from };
            let within = levels.get(from..to.max(from + 1))?;
            means.push(within.iter().map(|(_, mean, _)| mean).sum::<f32>() / within.len() as f32);
            peaks.push(within.iter().map(|(.., peak)| *peak).fold(f32::MIN, f32::max));
        }
        Some(Self { means, peaks })
    }

    pub(super) fn level(&self) -> f32 {
        middle(self.means.iter().copied()).unwrap_or(0.0)
    }

    /// The mean at this share of the cut.
    pub(super) fn at(&self, share: f64) -> f32 {
        self.means.get(step_at(share)).copied().unwrap_or(0.0)
    }

    pub(super) fn highest(&self, shares: &RangeInclusive<f64>) -> f32 {
        within(&self.peaks, shares).fold(0.0, f32::max)
    }

    pub(super) fn lowest(&self, shares: &RangeInclusive<f64>) -> f32 {
        within(&self.means, shares).reduce(f32::min).unwrap_or(0.0)
    }

    /// How many times `other` it is, in most places.
    pub(super) fn times(&self, other: &Self) -> Option<f32> {
        // Where a cut runs through air, the ratio is one of noises.
        let least = 0.3 * other.level();
        let pairs =
            self.means.iter().zip(&other.means).filter(|(_, other)| **other > least.max(0.0));
        middle(pairs.map(|(own, other)| own / other))
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Profile {
    pub(super) extent: Extent,
    pub(super) courses: BTreeMap<Measure, Course>,
}

impl Profile {
    /// Of the measures that enough of the samples have.
    pub(super) fn of(samples: &[Sample], extent: Extent) -> Self {
        let course = |measure| {
            let point =
                |it: &Sample| it.level(measure).map(|level| (it.at.share_of(extent), level, level));
            let levels: Vec<_> = samples.iter().filter_map(point).collect();
            Some((measure, Course::of(&levels).filter(|_| is_enough(levels.len(), samples.len()))?))
        };
        Self { extent, courses: Measure::ALL.into_iter().filter_map(course).collect() }
    }

    /// Pieces of one operation, end to end.
    pub(super) fn joined<'a>(pieces: impl Iterator<Item = &'a Self> + Clone) -> Self {
        let extent = pieces.clone().fold(Extent::NONE, |sum, piece| sum.plus(piece.extent));
        let course = |measure| {
            let (mut levels, mut done) = (Vec::new(), 0.0);
            for piece in pieces.clone() {
                let share = piece.extent.share_of(extent);
                let steps = piece.courses.get(&measure).map(|it| it.means.iter().zip(&it.peaks));
                levels.extend(steps.into_iter().flatten().enumerate().map(
                    |(step, (mean, peak))| {
                        (done + share * (step as f64 + 0.5) / STEPS as f64, *mean, *peak)
                    },
                ));
                done += share;
            }
            Some((measure, Course::of(&levels)?))
        };
        Self { extent, courses: Measure::ALL.into_iter().filter_map(course).collect() }
    }

    /// Without it, a cut's edges are uncertain, and its ends may hold what is no cutting.
    pub(super) fn has_force(&self) -> bool {
        self.courses.contains_key(&Measure::Force)
    }

    /// The best measure of effort that both have.
    pub(super) fn effort_shared_with(&self, other: &Self) -> Option<Measure> {
        let is_shared =
            |it: &Measure| self.courses.contains_key(it) && other.courses.contains_key(it);
        Measure::OF_EFFORT.into_iter().find(is_shared)
    }

    pub(super) fn times(&self, other: &Self, measure: Measure) -> Option<f64> {
        self.courses.get(&measure)?.times(other.courses.get(&measure)?).map(f64::from)
    }
}

/// Whether a measure that only some samples have can stand for a cut. The spindle's load is lacking
/// while the speed is ramped, as in much of a face.
pub(super) fn is_enough(count: usize, samples: usize) -> bool {
    4 * count >= samples
}

/// The median, if there are any.
pub(super) fn middle(values: impl Iterator<Item = f32>) -> Option<f32> {
    let mut values: Vec<_> = values.collect();
    (!values.is_empty()).then(|| median(&mut values))
}

fn step_at(share: f64) -> usize {
    ((share * STEPS as f64) as usize).min(STEPS - 1)
}

fn within<'a>(
    steps: &'a [f32],
    shares: &RangeInclusive<f64>,
) -> impl Iterator<Item = f32> + use<'a> {
    steps.iter().copied().take(step_at(*shares.end()) + 1).skip(step_at(*shares.start()))
}
