//! Holds the samples of a cut against one operation.
//!
//! Stock and hardness move a whole cut by a tenth or two, and a hard spot adds four tenths to a
//! piece of it. No one limit parts the two. So there are two: a wide one on the taught level, and
//! a narrow one on the level that this very cut has had.

use std::ops::RangeInclusive;

use super::{
    profile::{Course, Extent, Measure, Sample, is_enough, middle},
    taught::{Operation, TaughtProgram},
};
use crate::monitor::tuning;

tuning! {
    LimitsTuning {
        /// A whole cut may be this many standard deviations of the taught parts heavier...
        spreads: f64 = 5.0,
        /// ...but since so few parts say little, a factor between these.
        whole: [f64; 2] = [1.33, 1.5],
        /// A piece may be this many times heavier than the rest, which is believed down to this share
        /// of the taught level, and once it has lasted this long.
        piece: f64 = 1.2,
        lightest: f64 = 0.8,
        history_s: f64 = 0.3,
        /// Where the feed is not reported, a light cut may be one with the override down, which may be
        /// turned up at any time: then these hold.
        unfed_piece: f64 = 1.27,
        unfed_lightest: f64 = 0.95,
        /// The force goes with this power of the feed, and the override goes up to this.
        feed_exponent: f64 = 0.8,
        most_override: f64 = 1.2,
        /// A reported feed outside these multiples of the taught one is a rapid's or a stop's.
        feeds: [f64; 2] = [0.3, 1.7],
        /// Vibration follows the force only loosely: its limits are this much wider.
        vibration_piece: f64 = 1.3,
        vibration_whole: f64 = 1.1,
        /// Chatter is told within this long of its start.
        chatter_s: f64 = 1.0,
        /// Most controls round the load to whole percents.
        load_step_percent: f64 = 1.5,
        /// A speed that stays within this factor takes little load to change.
        even_speed: f32 = 1.15,
        /// A place in a cut is known to this much, besides the overrides.
        edge_s: f64 = 0.15,
        /// A tool is broken if it bears less than this share of its load...
        light: f64 = 0.5,
        /// ...over this share of the cut, and for this long.
        light_share: f64 = 0.25,
        light_s: f64 = 0.3,
        /// A cut shakes at this many times the taught vibration, over this many samples. Overrides
        /// and stock together make up to twice.
        shake: f64 = 3.2,
        shake_samples: usize = 3,
        knock_samples: usize = 14,
    }
}

/// An operation that a cut may be.
#[derive(Clone, Copy, Debug)]
pub(super) struct Expectation<'a> {
    pub(super) operation: &'a Operation,
    /// How much of it earlier cuts have made.
    pub(super) done: Extent,
    /// How many times its taught load the tool bears by now.
    pub(super) wear: f64,
    /// The operations that it may be mistaken for.
    pub(super) others: &'a [Operation],
    /// How late the control may be.
    pub(super) lag_s: f64,
}

/// How a level compares with the taught one.
#[derive(Clone, Copy, Debug)]
pub(super) struct Departure {
    pub(super) measure: Measure,
    pub(super) level: f64,
    pub(super) taught: f64,
    /// Over 1 when it is past its limit.
    pub(super) severity: f64,
    /// Where in the operation, as a share.
    pub(super) share: f64,
    /// Only a piece of the cut is so.
    pub(super) is_local: bool,
}

impl<'a> Expectation<'a> {
    /// Of a whole operation, with no control to wait for.
    pub(super) fn of(taught: &'a TaughtProgram, index: usize) -> Option<Self> {
        let (operation, wear) = (taught.operations.get(index)?, taught.wear_of(index));
        let others =
            &taught.operations[taught.stint_before(index + 1, operation.tool.as_deref())?];
        Some(Self { operation, others, done: Extent::NONE, wear, lag_s: 0.0 })
    }

    /// The worst of the samples that can be judged anew now that the last has come: that one, and
    /// the one that the control has now had time to report on. `None` if the cut has outlasted this.
    pub(super) fn overload_now(&self, samples: &[Sample]) -> Option<Departure> {
        let now_s = samples.last().filter(|it| self.reaches(it))?.at.seconds;
        let (measure, course) = self.effort(samples)?;
        let wait_s = if measure == Measure::Vibration {
            self.lag_s.max(TUNING.chatter_s)
        } else {
            self.lag_s
        };
        let reported = samples.partition_point(|it| it.at.seconds <= now_s - wait_s);
        let judge = |end: usize| {
            let (sample, before) = samples.get(..end)?.split_last()?;
            let history =
                before.partition_point(|it| it.at.seconds < sample.at.seconds - TUNING.edge_s);
            let own = self.own_level(&before[..history], measure, course);
            self.overload_at(samples, end - 1, measure, course, own, end > reported)
        };
        // A load may yet turn out to be a ramp's, and a vibration to be chatter.
        let newest = (measure == Measure::Force).then_some(samples.len());
        let nothing = Departure {
            measure,
            level: 0.0,
            taught: 0.0,
            severity: 0.0,
            share: 0.0,
            is_local: false,
        };
        newest.into_iter().chain([reported]).filter_map(judge).chain([nothing]).max_by(by_severity)
    }

    /// The worst of a cut that has ended: its usual level, or two samples in a row.
    pub(super) fn overload(&self, samples: &[Sample]) -> Option<Departure> {
        let (measure, course) = self.effort(samples)?;
        let (own, end_s) = (self.own_level(samples, measure, course), samples.last()?.at.seconds);
        let judge = |at: usize| {
            let is_unreported = samples[at].at.seconds > end_s - self.lag_s / 2.0;
            self.overload_at(samples, at, measure, course, own, is_unreported)
        };
        let each: Vec<_> = (0..samples.len()).map(judge).collect();
        let lesser =
            |pair: &[Option<Departure>]| Some(std::cmp::min_by(pair[0]?, pair[1]?, by_severity));
        let typical = &samples[samples.len() / 2];
        let whole = own.map(|own| {
            let (taught, speed) =
                (f64::from(course.level()), self.speed_allowance(samples.iter(), measure));
            let severity =
                own * taught / (taught * speed * self.whole_limit(measure) + step_of(measure));
            let level = own * taught * self.pace(typical, measure);
            Departure { measure, level, taught, severity, share: 0.0, is_local: false }
        });
        each.windows(2).filter_map(lesser).chain(whole).max_by(by_severity)
    }

    /// Of a cut that has ended, if much of it is far too light.
    pub(super) fn lightness(&self, samples: &[Sample]) -> Option<Departure> {
        let (measure, course) = self.effort(samples)?;
        let end_s = samples.last().filter(|it| self.reaches(it))?.at.seconds;
        let departure = |sample: &Sample| {
            let level = f64::from(sample.level(measure)?);
            let least = f64::from(course.lowest(&self.places(sample)))
                * self.pace(sample, measure).min(1.0);
            let severity = TUNING.light * least / (level + step_of(measure)).max(1e-9);
            let (share, taught) = (self.place(sample), f64::from(course.at(self.place(sample))));
            Some(Departure { measure, level, taught, severity, share, is_local: false })
        };
        let is_inside = |it: &&Sample| it.at.seconds < end_s - TUNING.edge_s;
        let mut light: Vec<_> = samples.iter().filter(is_inside).filter_map(departure).collect();
        light.retain(|it| it.severity > 1.0);
        let (count, known) =
            (light.len() as f64, samples.iter().filter_map(|it| it.level(measure)).count());
        let is_much = count >= TUNING.light_share * known as f64
            && count / samples.len() as f64 * end_s >= TUNING.light_s;
        light.get(light.len() / 2).copied().filter(|_| is_much)
    }

    /// `None` if there is nothing to compare.
    pub(super) fn shaking(&self, samples: &[Sample]) -> Option<Departure> {
        let measure = Measure::Shake;
        let course = self.operation.profile.courses.get(&measure)?;
        let departure = |sample: &Sample| {
            let (level, taught) = (
                f64::from(sample.level(measure)?),
                f64::from(course.highest(&self.places(sample))),
            );
            let severity = level / (TUNING.shake * self.wear * taught).max(1e-9);
            Some(Departure {
                measure,
                level,
                taught,
                severity,
                share: self.place(sample),
                is_local: false,
            })
        };
        let mut each: Vec<_> = samples.iter().filter_map(departure).collect();
        each.sort_by(|a, b| by_severity(b, a));
        // With no force to time the cut, it may hold a knock of the turret.
        let least = if self.operation.profile.has_force() {
            TUNING.shake_samples
        } else {
            TUNING.knock_samples
        };
        each.get(least - 1).or(each.last()).copied().filter(|_| 2 * each.len() >= samples.len())
    }

    /// Whether a cut that has ended is within all limits.
    pub(super) fn is_clear(&self, samples: &[Sample]) -> bool {
        let found = [self.overload(samples), self.lightness(samples), self.shaking(samples)];
        found.into_iter().flatten().all(|it| it.severity <= 1.0)
    }

    /// Whether a cut that has ended is as long as the rest of the operation.
    pub(super) fn is_completed_by(&self, samples: &[Sample]) -> bool {
        samples.last().is_some_and(|last| self.places(last).contains(&1.0))
    }

    /// For a cut of which only the `load` is left, over the taught one and at the taught feed.
    pub(super) fn in_all(&self, measure: Measure, load: f64) -> Option<Departure> {
        let taught = f64::from(self.operation.profile.courses.get(&measure)?.level());
        let (level, step) = (load * taught, step_of(measure));
        let severity = if load > 1.0 {
            level / (taught * self.whole_limit(measure) + step)
        } else {
            TUNING.light * taught / (level + step).max(1e-9)
        };
        Some(Departure { measure, level, taught, severity, share: 0.0, is_local: false })
    }

    /// The limit of a whole cut at the taught feed, as a multiple of the taught level.
    pub(super) fn whole_limit(&self, measure: Measure) -> f64 {
        let spread = self.operation.spreads.get(&measure).copied().unwrap_or(0.0);
        let [least, most] = TUNING.whole;
        let limit = (TUNING.spreads * spread).exp().clamp(least, most) * self.wear;
        let unseen =
            if self.has_feed() { 1.0 } else { TUNING.most_override.powf(TUNING.feed_exponent) };
        limit
            * unseen
            * self.mistakable(measure)
            * if measure == Measure::Vibration { TUNING.vibration_whole } else { 1.0 }
    }

    pub(super) const fn light_limit() -> f64 {
        TUNING.light
    }

    /// How many times heavier another cut is, for which a weak sensor may have taken this one.
    fn mistakable(&self, measure: Measure) -> f64 {
        if measure == Measure::Force || self.operation.is_sure {
            return 1.0;
        }
        let course = |it: &'a Operation| it.profile.courses.get(&measure);
        let most = self
            .others
            .iter()
            .filter_map(course)
            .map(|it| it.highest(&(0.0..=1.0)))
            .fold(0.0, f32::max);
        course(self.operation).map_or(1.0, |own| f64::from(most / own.level().max(1e-9)).max(1.0))
    }

    /// Whether a sample is clear of both ends, whatever the overrides, and of the load that it takes
    /// to speed the spindle up in a face.
    fn is_comparable(&self, sample: &Sample, measure: Measure) -> bool {
        let (places, speed) =
            (self.places(sample), self.operation.profile.courses.get(&Measure::Speed));
        let speeds_up =
            speed.is_some_and(|it| it.highest(&places) > TUNING.even_speed * it.lowest(&places));
        sample.at.seconds > 3.0 * TUNING.edge_s
            && *places.end() < 1.0
            && !(measure == Measure::SpindleLoad && speeds_up)
    }

    /// `is_unreported` says that the override may have been turned without the control having said so.
    fn overload_at(
        &self,
        samples: &[Sample],
        at: usize,
        measure: Measure,
        course: &Course,
        own: Option<f64>,
        is_unreported: bool,
    ) -> Option<Departure> {
        let sample = samples.get(at).filter(|it| self.reaches(it))?;
        let level = f64::from(sample.level(measure)?);
        if measure != Measure::Force
            && !(self.operation.is_sure && self.is_comparable(sample, measure))
        {
            return None;
        }
        let [from, to] = [-self.lag_s, self.lag_s].map(|shift_s| {
            samples.partition_point(|it| it.at.seconds < sample.at.seconds + shift_s)
        });
        let near = samples[from..to.max(at + 1)].iter();
        let most = |of: Measure| near.clone().filter_map(|it| self.ratio(it, of)).reduce(f64::max);
        let unreported = if is_unreported { TUNING.most_override } else { 0.0 };
        let feed = match most(Measure::Feed) {
            Some(feed) => feed.max(unreported),
            None if self.has_feed() => TUNING.most_override,
            None => 1.0,
        };
        let speed = self.speed_allowance(near.clone(), measure);

        let (piece, lightest) = if self.has_feed() {
            (TUNING.piece, TUNING.lightest)
        } else {
            (TUNING.unfed_piece, TUNING.unfed_lightest)
        };
        let piece =
            piece * if measure == Measure::Vibration { TUNING.vibration_piece } else { 1.0 };
        let (whole, local) = (
            self.whole_limit(measure),
            own.map(|own| own.max(if measure == Measure::Force { lightest } else { 1.0 }) * piece),
        );
        let highest =
            f64::from(course.highest(&self.places(sample))).max(0.3 * f64::from(course.level()));
        let limit = highest
            * feed.powf(TUNING.feed_exponent)
            * speed
            * local.map_or(whole, |it| it.min(whole));
        let share = self.place(sample);
        Some(Departure {
            measure,
            level,
            taught: f64::from(course.at(share)).max(0.7 * highest),
            severity: level / (limit + step_of(measure)).max(1e-9),
            share,
            is_local: local.is_some_and(|local| local < whole * piece.sqrt()),
        })
    }

    /// A load is a power on some controls and a torque on others, so a higher speed may raise it.
    fn speed_allowance<'s>(
        &self,
        samples: impl Iterator<Item = &'s Sample>,
        measure: Measure,
    ) -> f64 {
        let speeds = samples
            .filter(|_| measure != Measure::Force)
            .filter_map(|it| self.ratio(it, Measure::Speed));
        speeds.fold(1.0, f64::max)
    }

    /// How many times the taught level these samples mostly are, at the taught feed.
    fn own_level(&self, samples: &[Sample], measure: Measure, course: &Course) -> Option<f64> {
        let span_s = samples.last()?.at.seconds - samples.first()?.at.seconds;
        let times = |sample: &Sample| {
            let taught =
                Some(course.at(self.place(sample))).filter(|it| *it > 0.3 * course.level())?;
            Some(sample.level(measure)? / taught / self.pace(sample, measure) as f32)
        };
        let some = samples.iter().step_by(samples.len().div_ceil(64));
        middle(some.filter_map(times)).map(f64::from).filter(|_| span_s >= TUNING.history_s)
    }

    /// What the overrides make of the level at this sample.
    fn pace(&self, sample: &Sample, measure: Measure) -> f64 {
        let speed = self.ratio(sample, Measure::Speed).filter(|_| measure != Measure::Force);
        pace(self.ratio(sample, Measure::Feed).unwrap_or(1.0)) * speed.unwrap_or(1.0).min(1.0)
    }

    /// The feed or the speed over the taught one.
    fn ratio(&self, sample: &Sample, measure: Measure) -> Option<f64> {
        let course = self.operation.profile.courses.get(&measure)?;
        let times =
            |taught: f32| Some(f64::from(sample.level(measure)? / taught)).filter(is_override);
        // The first and last steps of a taught feed are those of the rapids around it.
        times(course.at(self.place(sample)))
            .filter(|_| {
                measure != Measure::Feed
                    || is_override(&f64::from(course.at(self.place(sample)) / course.level()))
            })
            .or(times(course.level()))
    }

    fn has_feed(&self) -> bool {
        self.operation.profile.courses.contains_key(&Measure::Feed)
    }

    /// The best measure that was taught and that most samples have.
    fn effort(&self, samples: &[Sample]) -> Option<(Measure, &Course)> {
        let some = samples.iter().step_by(samples.len().div_ceil(16).max(1));
        Measure::OF_EFFORT.into_iter().find_map(|measure| {
            let count = some.clone().filter(|it| it.level(measure).is_some()).count();
            let course = self.operation.profile.courses.get(&measure)?;
            (is_enough(count, some.len()) && course.level() > 0.0).then_some((measure, course))
        })
    }

    fn place(&self, sample: &Sample) -> f64 {
        self.done.plus(sample.at).share_of(self.operation.profile.extent)
    }

    /// Where in the operation a sample may be, whatever the overrides.
    fn places(&self, sample: &Sample) -> RangeInclusive<f64> {
        let whole = self.operation.profile.extent;
        let (place, slack) = (self.place(sample), self.done.plus(sample.at).slack_against(whole));
        let edge = TUNING.edge_s / whole.seconds;
        (place / slack - edge).max(0.0)..=place * slack + edge
    }

    pub(super) fn reaches(&self, sample: &Sample) -> bool {
        *self.places(sample).start() <= 1.1
    }
}

/// The factor on the load of a feed that is this many times the taught one.
pub(super) fn pace(feed: f64) -> f64 {
    feed.powf(TUNING.feed_exponent)
}

pub(super) fn is_override(ratio: &f64) -> bool {
    (TUNING.feeds[0]..=TUNING.feeds[1]).contains(ratio)
}

pub(super) fn by_severity(a: &Departure, b: &Departure) -> std::cmp::Ordering {
    a.severity.total_cmp(&b.severity)
}

pub(super) fn step_of(measure: Measure) -> f64 {
    if measure == Measure::SpindleLoad { TUNING.load_step_percent } else { 0.0 }
}
