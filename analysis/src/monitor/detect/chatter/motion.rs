//! What a vibration does over time. That tells what a spectrum cannot:
//!
//! | Source | Level | Phase |
//! |---|---|---|
//! | A motor, or a spindle order | Steady | Straight, in time or in angle |
//! | Noise in a lightly damped mode | Fades and swells at random | Wanders as much |
//! | Chatter | Grows exponentially; then holds, or bursts each revolution | Slips against the spindle, and may wander |

use std::f64::consts::TAU;

use realfft::num_complex::Complex32;

use super::envelope::Envelope;
use crate::{
    monitor::{
        machine::{Conditions, MISTYPED},
        tuning::tuning,
    },
    signal::{decibels, dot, median, total},
};

tuning! {
    MotionTuning {
        /// Levels are compared in blocks of whole revolutions that last this long...
        block_s: f64 = 0.1,
        /// ...and hold this many cycles.
        block_cycles: f64 = 12.0,
        /// Noise keeps its level by chance for a few blocks, but not for this many.
        blocks: usize = 10,
        /// A slower revolution is not waited for.
        longest_block_s: f64 = 0.24,
        /// Bursts are compared over this long...
        bursts_s: f64 = 0.8,
        /// ...and this many revolutions.
        bursts_revs: f64 = 3.5,
        /// A level that varies by less than this share has no bursts to compare...
        least_depth: f32 = 0.15,
        /// ...unless they come at about the speed that is known.
        least_known_depth: f32 = 0.05,
        /// What repeats more slowly than in this many typed revolutions is a variation of the speed.
        slowest_revs: f64 = 2.5,
        /// With no speed to go by, a likeness counts only after the level has once been less like
        /// itself than this.
        unlike: f32 = 0.3,
        /// A phase is tied to the spindle only if it is this coherent with that of a turn before.
        least_coherence: f32 = 0.6,
        /// Each third of a growth is at least this share of the one before, in decibels. The force of
        /// an entry rises evenly, which in decibels slows down at once.
        least_pace: f32 = 0.78,
        /// No third of it is faster than this times the one before, as a switch would make it.
        most_pace: f32 = 2.5,
        /// It must end above this share of what is there now, or it was something else that grew.
        reached_share: f32 = 0.03,
        /// What came before it must not be this many times stronger than its start.
        new_over_first: f32 = 2.0,
        /// It needs this share of the envelope before it, or the trough of a beat would pass for a
        /// start once its crest had slid out of sight.
        past_share: f32 = 0.25,
        /// A line is passing on the filter's flank if it has this share of the mean power there...
        flank_share: f32 = 0.003,
        /// ...for this share of the time.
        flank_time_share: f64 = 0.1,
        /// Growth is measured on levels of this long at least.
        shortest_level_s: f64 = 0.03,
    }
}

/// How a level and a phase change from one block to the next, apart from any trend.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Unrest {
    /// As a share of the level.
    pub(crate) level: f32,
    /// The trend itself.
    pub(crate) rise: f32,
    /// As a share of the frequency.
    pub(crate) pitch: f32,
    /// The same, as the radians that it makes in a block.
    pub(crate) phase: f32,
    /// The level's variation within a block, as a share of it. Noise has 0.52.
    pub(crate) flicker: f32,
}

/// The time that [`unrests`] needs of a line at `hz`.
pub(crate) fn unrest_span_s(hz: f64) -> f64 {
    (TUNING.blocks + 1) as f64 * block_s(hz)
}

fn block_s(hz: f64) -> f64 {
    TUNING.block_s.max(TUNING.block_cycles / hz).min(TUNING.longest_block_s)
}

/// In blocks of whole revolutions, which even out beats, and in plain ones, since the speed may be
/// wrong. Knowing it must never hide what shows without it.
pub(crate) fn unrests(envelope: &Envelope, now: &Conditions<'_>) -> impl Iterator<Item = Unrest> {
    let plain_s = block_s(envelope.hz);
    let whole_s = now.orders.spindle_hz.map(|turns| (plain_s * turns).ceil() / turns);
    let whole_s = whole_s.filter(|&block_s| block_s <= TUNING.longest_block_s);
    [plain_s].into_iter().chain(whole_s).filter_map(|block_s| unrest(envelope, block_s))
}

fn unrest(envelope: &Envelope, block_s: f64) -> Option<Unrest> {
    let blocks = envelope.blocks(block_s);
    let older = blocks.len().checked_sub(TUNING.blocks)?;
    // A block's turn is its mean frequency, as the phase that it gains over its own length.
    let turn = |block: &[Complex32]| (TAU * envelope.offset_hz(block) * block_s) as f32;
    let (levels, turns): (Vec<f32>, Vec<f32>) =
        blocks.skip(older).map(|block| (mean_power(block).ln() / 2.0, turn(block))).unzip();
    let changes = |values: &[f32]| values.windows(2).map(|it| it[1] - it[0]).collect::<Vec<_>>();
    let (rises, bends) = (changes(&levels), changes(&turns));
    let rise = rises.iter().sum::<f32>() / rises.len() as f32;
    let level =
        (rises.iter().map(|it| (it - rise).powi(2)).sum::<f32>() / rises.len() as f32).sqrt();
    // Medians, so that the corner of a ramp counts for nothing.
    let bend = median(&mut bends.clone());
    let phase = median(&mut bends.iter().map(|it| (it - bend).abs()).collect::<Vec<_>>());
    let flicker =
        median(&mut envelope.blocks(block_s).skip(older).map(variation).collect::<Vec<_>>());
    Some(Unrest {
        level,
        rise,
        pitch: phase / (TAU * envelope.hz * block_s) as f32,
        phase,
        flicker,
    })
}

/// The time that [`likeness`] needs of a hump.
pub(crate) fn bursts_span_s(now: &Conditions<'_>) -> f64 {
    let revs_s = now.orders.spindle_hz.map_or(0.0, |turns| TUNING.bursts_revs / turns);
    revs_s.clamp(TUNING.bursts_s, TUNING.blocks as f64 * TUNING.longest_block_s)
}

/// The same for a line, whose few slow swells are more often alike by chance.
pub(crate) fn beats_span_s(now: &Conditions<'_>) -> f64 {
    (2.0 * bursts_span_s(now)).min(TUNING.blocks as f64 * TUNING.longest_block_s)
}

/// The correlation of the level with that of a revolution before. Where the speed is not known
/// exactly, any delay may be the revolution.
pub(crate) fn likeness(envelope: &Envelope, span_s: f64, now: &Conditions<'_>) -> Option<f32> {
    let envelope = &envelope.newest(span_s);
    let mut sizes: Vec<f32> = envelope.values.iter().map(|value| value.norm()).collect();
    let mean = sizes.iter().sum::<f32>() / sizes.len() as f32;
    sizes.iter_mut().for_each(|size| *size = *size / mean - 1.0);
    let is_deep = variation(&envelope.values) >= TUNING.least_depth;
    let turn = now.orders.spindle_hz.map(|turns| 1.0 / turns / envelope.step_s);
    if !is_deep && (turn.is_none() || variation(&envelope.values) < TUNING.least_known_depth) {
        return None;
    }
    let correlation = |late: &[f32], early: &[f32]| {
        dot(late, early) / (dot(late, late) * dot(early, early)).sqrt()
    };
    let lagged = |lag: usize| correlation(&sizes[lag..], &sizes[..sizes.len() - lag]);
    // A level that merely swells is like itself at any short delay.
    let unlike = (1..sizes.len() * 2 / 5).find(|&lag| lagged(lag) <= TUNING.unlike)?;
    if !now.rpm_measured {
        let fits = |&lag: &usize| match turn.map(|turn| lag as f64 / turn) {
            Some(revs) if is_deep => revs <= TUNING.slowest_revs,
            Some(revs) => revs.ln().abs() < MISTYPED.ln(),
            None => true,
        };
        return (unlike..sizes.len() * 2 / 5).filter(fits).map(lagged).reduce(f32::max);
    }
    let pairs = turn_pairs(envelope, 1.0, now).into_iter();
    let (late, early): (Vec<_>, Vec<_>) =
        pairs.map(|(a, b)| (a.norm() / mean - 1.0, b.norm() / mean - 1.0)).unzip();
    let is_within_a_turn =
        now.orders.spindle_hz.is_some_and(|turns| unlike as f64 * envelope.step_s < turns.recip());
    (is_within_a_turn && 2 * late.len() > sizes.len()).then(|| correlation(&late, &early))
}

/// The part of a cycle that the vibration gains on the spindle in `revs`, if it keeps to one.
pub(crate) fn slip(envelope: &Envelope, revs: f64, now: &Conditions<'_>) -> Option<f64> {
    let pairs = turn_pairs(&envelope.newest(bursts_span_s(now)), revs, now);
    let sum: Complex32 = pairs.iter().map(|(late, early)| late * early.conj()).sum();
    let whole: f32 = pairs.iter().map(|(late, early)| late.norm() * early.norm()).sum();
    (sum.norm() > TUNING.least_coherence * whole).then(|| f64::from(sum.arg()) / TAU)
}

fn turn_pairs(envelope: &Envelope, revs: f64, now: &Conditions<'_>) -> Vec<(Complex32, Complex32)> {
    if now.rpm_measured {
        envelope.pairs(|t_s| now.spindle.angle.earlier_s(t_s, revs))
    } else {
        envelope.pairs(|t_s| Some(t_s - revs / now.orders.spindle_hz?))
    }
}

/// The most by which it has grown exponentially, at any pace, from a power above `least` towards
/// `reached`. `is_whole_cut` says that the envelope begins with the entry.
pub(crate) fn exponential_growth_db(
    envelope: &Envelope,
    least: f32,
    reached: f32,
    is_whole_cut: bool,
) -> f32 {
    let shortest_s = (envelope.filter_s / 2.0).max(TUNING.shortest_level_s);
    let blocks: Vec<_> = envelope.blocks(shortest_s).collect();
    let levels: Vec<f32> = blocks.iter().map(|block| mean_power(block)).collect();
    let growth_db = |first: usize, len: usize| {
        let quarter = |n: usize| total(&levels[first + n * len..][..len]) / len as f32;
        let steps_db = [0, 1, 2].map(|n| decibels(quarter(n + 1) / quarter(n)));
        let keeps_pace =
            |steps: &[f32]| (TUNING.least_pace..TUNING.most_pace).contains(&(steps[1] / steps[0]));
        // Noise comes out of a fade in the same way, but only to where it had been before.
        let is_new = || match first {
            _ if first < len => is_whole_cut,
            _ if !is_whole_cut && (first as f32) < TUNING.past_share * levels.len() as f32 => false,
            _ => median(&mut levels[..first].to_vec()) < TUNING.new_over_first * quarter(0),
        };
        let grows = levels[first] > least
            && quarter(3) > TUNING.reached_share * reached
            && steps_db[0] > 0.0;
        if grows
            && steps_db.windows(2).all(keeps_pace)
            && is_new()
            && !blocks[first..][..4 * len].iter().any(|block| envelope.is_on_flank(block))
        {
            total(&steps_db)
        } else {
            0.0
        }
    };
    let stretches = |len: usize| {
        (0..(levels.len() + 1).saturating_sub(4 * len)).map(move |first| growth_db(first, len))
    };
    [1, 2, 3, 4, 6, 8, 12].into_iter().flat_map(stretches).fold(0.0, f32::max)
}

/// Whether a line has swept through the band, as an order does when the speed changes.
pub(crate) fn is_swept(envelope: &Envelope) -> bool {
    let least = TUNING.flank_share * mean_power(&envelope.values);
    let is_passing =
        |block: &&[Complex32]| mean_power(block) > least && envelope.is_on_flank(block);
    envelope.blocks(envelope.filter_s).filter(is_passing).count() as f64 * envelope.filter_s
        > TUNING.flank_time_share * envelope.values.len() as f64 * envelope.step_s
}

/// The standard deviation of the level over its mean.
pub(crate) fn variation(values: &[Complex32]) -> f32 {
    let mean = values.iter().map(|value| value.norm()).sum::<f32>() / values.len() as f32;
    (mean_power(values) / mean.powi(2) - 1.0).max(0.0).sqrt()
}

pub(crate) fn mean_power(values: &[Complex32]) -> f32 {
    values.iter().map(Complex32::norm_sqr).sum::<f32>() / values.len() as f32
}
