//! Finds the traces in a stream of `displacement` samples.
//!
//! A stream that starts and stops is a trace that somebody took. One that runs on is mostly noise
//! from a part at rest, or runout from one that turns, and either could pass for roughness. Of
//! such a stream only a stretch that shows the job's feed marks is a trace.

use std::{mem, ops::Range};

use lathewatch_config::{Frames, Profile, Reading, Source, SurfaceReading};

use super::{
    judge::{decline_trace, judge_trace},
    part::FinishedPart,
};
use crate::{
    monitor::tuning::tuning,
    surface::{share_at, waves_of},
};

tuning! {
    TraceFinderTuning {
        /// Silence that ends a trace. A busy host delays a port by less.
        end_s: f64 = 1.0,
        /// Silence that shows a stream not to be running on.
        pause_s: f64 = 0.3,
        /// A stream that lasts longer is taken to run on.
        longest_s: f64 = 120.0,
        /// So is one that has more points.
        most_points: usize = 1 << 18,
        /// Samples are averaged up to this step, the widest that ISO 3274 allows for fine surfaces.
        finest_step_mm: f64 = 0.0005,
        /// Feed marks are sought in blocks of this many marks.
        block_marks: f64 = 6.0,
        /// Noise puts 2 / points of its power in any one wave, and must not pass for marks.
        least_block_points: usize = 128,
        /// A block is marked if the feed's wave holds this share of its power.
        marked_share: f64 = 0.25,
        /// The first and last may be partly at rest, and are dropped.
        least_marked_blocks: usize = 5,
        /// A traverse holds its speed better than this share.
        most_drift: f64 = 0.02,
        /// A turning part shows these spindle orders...
        runout_orders: [f64; 4] = [1.0, 2.0, 3.0, 4.0],
        /// ...within this share of their frequency.
        order_slack: f64 = 0.05,
    }
}

#[derive(Debug)]
pub(crate) struct TraceFinder {
    source: usize,
    channel: usize,
    rate_hz: f64,
    traverse_mm_per_s: Option<f64>,
    /// When the last height came.
    heard_s: f64,
    /// Whether the heights so far began after a pause.
    began: bool,
    /// Of a stream that runs on: how many of the heights are known to show feed marks.
    marked: usize,
    heights_um: Vec<f64>,
    /// The sum and count of the samples of the next height.
    partial: (f64, usize),
    scratch: Vec<f64>,
}

impl TraceFinder {
    pub(crate) fn new(index: usize, channel: usize, source: &Source, t_s: f64) -> Self {
        Self {
            source: index,
            channel,
            rate_hz: source.rate_hz,
            traverse_mm_per_s: source.traverse_mm_per_s,
            heard_s: t_s,
            began: false,
            marked: 0,
            heights_um: Vec::new(),
            partial: (0.0, 0),
            scratch: Vec::new(),
        }
    }

    pub(crate) fn is_busy(&self) -> bool {
        self.began || self.marked > 0
    }

    pub(crate) fn read(&mut self, reading: &Reading, now: &mut FinishedPart<'_>) {
        match reading {
            Reading::Connected { rate_hz } if *rate_hz > 0.0 => self.rate_hz = *rate_hz,
            Reading::Frames(frames) if self.channel < frames.channels => self.take(frames, now),
            // A longer gap is silence, which `poll` sees.
            Reading::Gap { frames, .. } if (*frames as f64) < TUNING.pause_s * self.rate_hz => {
                (0..*frames).for_each(|_| self.push(f64::NAN, now));
            }
            _ => {}
        }
    }

    pub(crate) fn poll(&mut self, flush: bool, now: &mut FinishedPart<'_>) {
        let silent_s = now.t_s - self.heard_s;
        if flush || silent_s >= TUNING.end_s {
            self.end(silent_s >= TUNING.pause_s, now);
        }
    }

    fn take(&mut self, frames: &Frames, now: &mut FinishedPart<'_>) {
        // A laser that is off the part sends only missing values, which is silence too.
        if frames.channel(self.channel).any(f32::is_finite) {
            self.poll(false, now);
            self.began |= self.heights_um.is_empty() && now.t_s - self.heard_s >= TUNING.pause_s;
            // A source that sends long blocks is not silent while it gathers the next.
            self.heard_s = now.t_s + frames.len() as f64 / self.rate_hz.max(1.0);
        }
        let bit = 1 << self.channel;
        let mut clips = frames.clips.iter().filter(|clip| clip.channels & bit != 0).peekable();
        for (frame, height) in frames.channel(self.channel).enumerate() {
            let clipped = clips.next_if(|clip| clip.frame as usize == frame).is_some();
            let known = height.is_finite() && !clipped;
            self.push(if known { height.into() } else { f64::NAN }, now);
        }
    }

    /// How many samples make a height, and the step between heights.
    fn sampling(&self) -> Option<(usize, f64)> {
        let step_mm = Some(self.traverse_mm_per_s? / self.rate_hz).filter(|mm| mm.is_normal())?;
        let samples = (TUNING.finest_step_mm / step_mm).floor().max(1.0);
        Some((samples as usize, samples * step_mm))
    }

    fn push(&mut self, sample_um: f64, now: &mut FinishedPart<'_>) {
        let Some((samples, _)) = self.sampling() else { return };
        self.partial = (self.partial.0 + sample_um, self.partial.1 + 1);
        if self.partial.1 < samples {
            return;
        }
        let height_um = mem::take(&mut self.partial).0 / samples as f64;
        if height_um.is_nan() && self.heights_um.is_empty() {
            return;
        }
        self.heights_um.push(height_um);

        let len = self.heights_um.len();
        if len >= TUNING.most_points || (len * samples) as f64 >= TUNING.longest_s * self.rate_hz {
            self.end(false, now);
        } else if !self.began {
            match self.marks(now) {
                Some(marks) if len < self.marked + marks.block => {}
                Some(marks) if self.shows(marks, self.marked..len) => self.marked = len,
                _ => self.end(false, now),
            }
        }
    }

    /// Judges the heights so far, and starts afresh. `stopped` says that the stream has paused.
    fn end(&mut self, stopped: bool, now: &mut FinishedPart<'_>) {
        let began = mem::take(&mut self.began);
        let known = self.heights_um.iter().rposition(|height| !height.is_nan());
        self.heights_um.truncate(known.map_or(0, |last| last + 1));

        let taken = began && stopped;
        match self.sampling() {
            Some((_, step_mm)) if taken => {
                self.report(0..self.heights_um.len(), step_mm, true, now)
            }
            Some((_, step_mm)) => match self.marked_stretch(now) {
                Some(stretch) => self.report(stretch, step_mm, false, now),
                None if began && now.pass.is_some() => {
                    let why = "the stream did not stop and shows no feed marks";
                    let remedy = "Stop the stream after each trace, or check traverse_mm_per_s.";
                    decline_trace(self.source, why, remedy, now);
                }
                None => {}
            },
            None if taken => {
                let remedy = "Set traverse_mm_per_s for this instrument.";
                decline_trace(self.source, "the probe's speed is not known", remedy, now);
            }
            None => {}
        }
        self.heights_um.clear();
        (self.marked, self.partial) = (0, (0.0, 0));
    }

    fn report(
        &mut self,
        stretch: Range<usize>,
        step_mm: f64,
        taken: bool,
        now: &mut FinishedPart<'_>,
    ) {
        let marked = !taken || self.marked_stretch(now).is_some();
        let heights_um = self.heights_um[stretch].to_vec();
        if !marked && let Some(why) = self.doubt(&heights_um, step_mm, now) {
            let remedy = "Measure with the spindle stopped and the probe moving along the part.";
            return decline_trace(self.source, why, remedy, now);
        }
        let profile = Some(Profile { step_mm, heights_um, filtered: false });
        judge_trace(self.source, &SurfaceReading { profile, ..Default::default() }, taken, now);
    }

    /// Why a trace that shows no feed marks seems not to be of a surface at all.
    fn doubt(
        &self,
        heights_um: &[f64],
        step_mm: f64,
        now: &FinishedPart<'_>,
    ) -> Option<&'static str> {
        let power = |lag: usize| -> f64 {
            let pairs = heights_um.iter().zip(heights_um.iter().skip(lag));
            pairs.map(|(a, b)| (a - b).powi(2)).filter(|power| power.is_finite()).sum()
        };
        // Points of a surface differ more the further apart they are, and those of noise do not.
        if (2..=8).all(|lag| power(lag) <= 1.3 * power(1)) {
            return Some("it is only noise, as from a probe at rest");
        }
        let main = *waves_of(heights_um, step_mm).first()?;
        self.is_runout(main.wavelength_mm, now).then_some("it repeats as a turning part does")
    }

    /// Whether a part that turned as in the last pass would draw this wave by itself.
    fn is_runout(&self, wavelength_mm: f64, now: &FinishedPart<'_>) -> bool {
        let pass = now.pass.as_deref();
        let rpm = pass.and_then(|pass| pass.rpm.or(pass.job.as_ref().map(|job| job.spindle_rpm)));
        rpm.zip(self.traverse_mm_per_s).is_some_and(|(rpm, mm_per_s)| {
            let order = mm_per_s / wavelength_mm / (rpm / 60.0);
            TUNING
                .runout_orders
                .iter()
                .any(|whole| (order / whole - 1.0).abs() < TUNING.order_slack)
        })
    }

    /// `None` if the marks of the last pass cannot be seen, or not told from runout.
    fn marks(&self, now: &FinishedPart<'_>) -> Option<FeedMarks> {
        let pitch_mm = now.pass.as_ref()?.job.as_ref()?.mark_pitch_mm();
        let period = pitch_mm / self.sampling()?.1;
        let block = ((TUNING.block_marks * period) as usize)
            .clamp(TUNING.least_block_points, TUNING.most_points);
        (period >= 3.0 && !self.is_runout(pitch_mm, now)).then_some(FeedMarks { period, block })
    }

    fn shows(&mut self, marks: FeedMarks, block: Range<usize>) -> bool {
        share_at(&self.heights_um[block], marks.period, &mut self.scratch) >= TUNING.marked_share
    }

    /// The longest stretch of feed marks.
    fn marked_stretch(&mut self, now: &FinishedPart<'_>) -> Option<Range<usize>> {
        let marks = self.marks(now)?;
        let (mut longest, mut run) = (0..0, 0..0);
        for n in 0..self.heights_um.len() / marks.block {
            let marked = self.shows(marks, n * marks.block..(n + 1) * marks.block);
            run = if marked { run.start } else { n + 1 }..n + 1;
            if run.len() > longest.len() {
                longest = run.clone();
            }
        }
        (longest.len() >= TUNING.least_marked_blocks)
            .then(|| (longest.start + 1) * marks.block..(longest.end - 1) * marks.block)
            .filter(|stretch| is_steady(&self.heights_um[stretch.clone()], marks.period))
    }
}

/// Whether the wave keeps its length from the first half to the second. The runout of a spindle
/// that coasts down passes through the marks' frequency, but does not stay at it.
fn is_steady(heights_um: &[f64], period: f64) -> bool {
    let (first, second) = heights_um.split_at(heights_um.len() / 2);
    let length = |half: &[f64]| {
        let mut lengths = waves_of(half, 1.0).into_iter().map(|wave| wave.wavelength_mm);
        lengths.find(|length| (length / period - 1.0).abs() < 0.2)
    };
    length(first).zip(length(second)).is_some_and(|(a, b)| (a / b - 1.0).abs() < TUNING.most_drift)
}

/// The feed marks to look for, in points.
#[derive(Clone, Copy)]
struct FeedMarks {
    period: f64,
    block: usize,
}
