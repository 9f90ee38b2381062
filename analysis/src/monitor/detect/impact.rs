//! One hard blow on the accelerometers, as in a crash.
//!
//! A blow is a rise within milliseconds that rings down again. It is an impact if it dwarfs the
//! cut, and also the entries and knocks that this sensor has shown to be ordinary.

use std::collections::VecDeque;

use lathewatch_config::Signal;

use super::common::{Check, Coverage, EndedPass, Fault, Observed, Reporter, Severity, amount};
use crate::{
    monitor::{
        event::{Confidence, Event, Kind},
        machine::Conditions,
        timebase::{Channel, TICK_S},
        tuning::tuning,
    },
    signal::most,
};

pub(crate) const IMPACT: Fault =
    Fault { kind: Kind::Overload, name: "impact", all_clear: "No further impact has come." };

tuning! {
    ImpactTuning {
        /// A blow has this many times the highest level of...
        blow_factor: f64 = 3.0,
        /// ...this long before it, which holds the last strike of an interrupted cut at 25 rpm...
        before_s: f64 = 2.5,
        /// ...and it gets there within this long, as chatter cannot.
        rise_s: f64 = 0.03,
        /// After this long, or twice that if the sensor clips...
        falls_s: f64 = 0.15,
        /// ...it stays under this share of its peak.
        fallen_share: f64 = 0.6,
        /// It has this many samples on its flanks. A damaged sample or a dropout has none.
        flank_samples: usize = 3,
        /// A clipped peak is reckoned from its ring-down, up to this many times the range.
        most_reckoned: f64 = 20.0,
        /// A level is the highest in this long, or in a revolution and a half.
        level_s: f64 = 0.5,
        /// In a cut, an impact has this many times the cut's peaks.
        in_cut_factor: f64 = 10.0,
        /// Out of one it has this many times those of the hardest cut, as a turret may outdo a cut.
        out_of_cut_factor: f64 = 20.0,
        /// Before the first cut, it has this many times those of idling.
        idle_factor: f64 = 500.0,
        /// An instrument's settings give its unit, as a file need not. There an impact also reaches
        /// this in a cut, which the tool's drop into a groove does not...
        least_in_cut_m_per_s2: f64 = 50.0,
        /// ...and this out of one, where the chuck, the turret and the door knock.
        least_out_of_cut_m_per_s2: f64 = 100.0,
        /// What is remembered of cuts and knocks halves in this long.
        memory_s: f64 = 3600.0,
        /// No more blows than this wait for the first cut of a file.
        most_waiting: usize = 64,
    }
}

#[derive(Debug, Default)]
pub(crate) struct ImpactCheck {
    /// Of the loudest axis at each tick that had live samples, the newest last.
    levels: VecDeque<f32>,
    /// What the hardest cut has kept up, and the hardest blow that was no impact.
    cut_level: Option<f64>,
    ordinary: f64,
    last_impact: f64,
    /// The blow that is still ringing.
    onset: Option<BlowStart>,
    /// Whether these were in a cut, and how hard a cut is, shows only later in a file.
    waiting: Vec<Blow>,
    /// The start of the pass under way.
    pass_s: Option<f64>,
}

#[derive(Clone, Copy, Debug)]
struct BlowStart {
    t_s: f64,
    /// The level before it.
    usual: f64,
    pass_s: Option<f64>,
}

#[derive(Clone, Copy, Debug)]
struct Blow {
    onset: BlowStart,
    signal: Signal,
    peak: f64,
    /// More than the peak if that was clipped.
    reckoned: f64,
    /// The level that it has left.
    after: f64,
}

impl Check for ImpactCheck {
    /// An accelerometer that fails is told of by the check of the sensors.
    fn coverage(&self, seen: &Observed<'_>) -> Coverage {
        Coverage::Judged.needed_if(!self.levels.is_empty() && seen.pass.is_some())
    }

    fn begin_pass(&mut self, seen: &Observed<'_>, _: &mut dyn Reporter) {
        self.pass_s = seen.pass.map(|pass| pass.start_s);
        let onsets = self.waiting.iter_mut().map(|blow| &mut blow.onset).chain(&mut self.onset);
        onsets.for_each(|onset| onset.pass_s = onset.pass_s.or(self.pass_s));
    }

    fn tick(&mut self, seen: &Observed<'_>, out: &mut dyn Reporter) {
        let now = seen.now;
        IMPACT.report(out, IMPACT.name, Severity::NONE, || None);
        let Some(level) = accelerometers(now).filter_map(|it| level(it, now.t_s)).reduce(f32::max)
        else {
            return self.follow(now, false, out);
        };
        if self.levels.len() >= ticks(TUNING.before_s) {
            self.levels.pop_front();
        }
        self.levels.push_back(level);
        self.listen(now.t_s, f64::from(level));
        if now.is_time_to_publish() {
            self.remember(now);
        }
        self.follow(now, false, out);
    }

    /// A crash may end its pass, which must not be good for that.
    fn end_pass(&mut self, now: &Conditions<'_>, _: &mut EndedPass<'_>, out: &mut dyn Reporter) {
        self.follow(now, true, out);
        self.pass_s = None;
    }
}

impl ImpactCheck {
    /// The highest level in the `span_s` that ended `ago_s` ago.
    fn highest(&mut self, ago_s: f64, span_s: f64) -> f64 {
        let levels = self.levels.make_contiguous();
        let end = levels.len().saturating_sub(ticks(ago_s));
        f64::from(most(&levels[end.saturating_sub(ticks(span_s))..end]))
    }

    fn listen(&mut self, t_s: f64, level: f64) {
        let earlier = self.levels.iter().rev().nth(ticks(TUNING.rise_s));
        if earlier.is_none_or(|&earlier| level <= TUNING.blow_factor * f64::from(earlier))
            || self.levels.len() < ticks(TUNING.level_s)
            || self.onset.is_some_and(|onset| t_s - onset.t_s <= 2.0 * TUNING.rise_s)
        {
            return;
        }
        // What comes again is an interrupted cut.
        self.waiting.retain(|blow| {
            !(TUNING.level_s..TUNING.before_s).contains(&(t_s - blow.onset.t_s))
                || TUNING.blow_factor * level < blow.peak
        });
        let usual = self.highest(TUNING.rise_s, TUNING.before_s);
        if level > TUNING.blow_factor * usual {
            self.onset = Some(BlowStart { t_s, usual, pass_s: self.pass_s });
        }
    }

    fn remember(&mut self, now: &Conditions<'_>) {
        let fading = (-0.1 / TUNING.memory_s).exp2();
        self.ordinary *= fading;
        self.cut_level = self.cut_level.map(|level| level * fading);
        let span_s = TUNING.level_s;
        if self.pass_s.is_some_and(|start_s| now.t_s - start_s > 3.0 * span_s) {
            let thirds = [0.0, 1.0, 2.0].map(|ago| self.highest(ago * span_s, span_s));
            let kept_up = thirds.into_iter().fold(f64::INFINITY, f64::min);
            self.cut_level = Some(self.cut_level.map_or(kept_up, |level| level.max(kept_up)));
        }
    }

    /// Measures a blow once it has rung down, and judges those that can be judged.
    fn follow(&mut self, now: &Conditions<'_>, ends_pass: bool, out: &mut dyn Reporter) {
        if let Some(onset) = self.onset {
            let turns_s = now.cutting_rpm().map_or(0.0, |rpm| 90.0 / rpm);
            let span_s = turns_s.clamp(TUNING.level_s, TUNING.before_s / 2.0);
            let (age_s, rung_s) = (now.t_s - onset.t_s, 2.0 * TUNING.falls_s);
            if age_s >= rung_s + span_s || ends_pass && onset.is_in_cut() {
                self.onset = None;
                let after = self.highest(0.0, (age_s - rung_s).max(TUNING.rise_s));
                let blows =
                    accelerometers(now).filter_map(|it| Blow::on(it, onset, after, now.t_s));
                let hardest = blows.max_by(|a, b| a.reckoned.total_cmp(&b.reckoned));
                self.waiting
                    .extend(hardest.filter(|_| !(onset.is_in_cut() && was_unloaded(now, age_s))));
            }
        }
        let waits = now.setup.is_file() && self.cut_level.is_none() && !ends_pass;
        if !waits || self.waiting.len() > TUNING.most_waiting {
            for blow in std::mem::take(&mut self.waiting) {
                self.judge(&blow, now, out);
            }
        }
    }

    fn judge(&mut self, blow: &Blow, now: &Conditions<'_>, out: &mut dyn Reporter) {
        let (usual, is_in_cut) = (blow.onset.usual, blow.onset.is_in_cut());
        let (limit, least) = if is_in_cut {
            (TUNING.in_cut_factor * usual, TUNING.least_in_cut_m_per_s2)
        } else {
            // An entry is set against the cut that follows it.
            let cut = self.cut_level.unwrap_or(0.0).max(usual).max(blow.after);
            let idle = if self.cut_level.is_none() { usual } else { 0.0 };
            let limit = (TUNING.out_of_cut_factor * cut).max(TUNING.idle_factor * idle);
            (limit, TUNING.least_out_of_cut_m_per_s2)
        };
        let known = self.ordinary.max(self.cut_level.unwrap_or(0.0)).max(blow.after);
        let least = if now.setup.is_file() { 0.0 } else { least };
        let limit = limit.max(TUNING.blow_factor * known).max(least);
        let is_impact = blow.reckoned > limit;
        // Nobody crashes in the same way three times.
        let is_routine = (0.7..1.4).contains(&(blow.reckoned / self.last_impact));
        if !is_impact || is_routine {
            self.ordinary = self.ordinary.max(blow.reckoned);
        }
        if is_impact {
            self.last_impact = blow.reckoned;
            IMPACT.report(out, IMPACT.name, Severity::CERTAIN, || blow.alarm(limit));
        }
    }
}

impl BlowStart {
    /// False for the entry itself.
    fn is_in_cut(&self) -> bool {
        self.pass_s.is_some_and(|start_s| self.t_s - start_s >= TUNING.level_s)
    }
}

impl Blow {
    /// `None` unless this channel has the shape of one.
    fn on(channel: Channel<'_>, onset: BlowStart, after: f64, to_s: f64) -> Option<Self> {
        let from_s = onset.t_s - TUNING.rise_s;
        let before = channel.between(from_s - TUNING.falls_s, from_s)?.samples;
        let rest = before.iter().map(|&it| f64::from(it)).sum::<f64>() / before.len() as f64;
        let span = channel.between(from_s, to_s.min(onset.t_s + 5.0 * TUNING.falls_s))?;
        let sizes: Vec<f64> = span.samples.iter().map(|&it| (f64::from(it) - rest).abs()).collect();
        let (top, &peak) = sizes.iter().enumerate().max_by(|a, b| a.1.total_cmp(b.1))?;
        let last_over_s = |share: f64| {
            let last = sizes.iter().rposition(|&size| size >= share * peak).unwrap_or(0);
            last as f64 / channel.rate_hz()
        };
        let first_over_s = |size: f64| {
            sizes.iter().position(|&it| it >= size).unwrap_or(top) as f64 / channel.rate_hz()
        };
        let struck_s = first_over_s(peak / 2.0);
        // A file does not mark clipped samples, but they are all alike.
        let at_top = span.samples.iter().filter(|&&it| it == span.samples[top]).count();
        let is_clipped = span.clipped > 0 || at_top > TUNING.flank_samples;

        let flanks = (peak / 20.0).max(2.0 * onset.usual).min(peak / 2.0)..0.8 * peak;
        let falls_s = TUNING.falls_s * if is_clipped { 2.0 } else { 1.0 };
        if first_over_s(flanks.end) - first_over_s(flanks.start) > TUNING.rise_s
            || sizes.iter().filter(|size| flanks.contains(size)).count() < TUNING.flank_samples
            || last_over_s(TUNING.fallen_share) - struck_s > falls_s
        {
            return None;
        }
        // It has halved as often while it clipped as it does in the same time afterwards.
        let halvings = (last_over_s(0.99) - struck_s) / (last_over_s(0.5) - last_over_s(0.99));
        let has_decay = is_clipped && halvings.is_finite();
        let beyond = if has_decay { halvings.exp2().min(TUNING.most_reckoned) } else { 1.0 };
        Some(Self { onset, signal: channel.signal(), peak, reckoned: beyond * peak, after })
    }

    fn alarm(&self, limit: f64) -> Event {
        let (signal, is_in_cut) = (self.signal, self.onset.is_in_cut());
        let (times, is_clipped) = (self.reckoned / self.onset.usual, self.reckoned > self.peak);
        let message = format!(
            "A hard impact {}: {}{} on {signal}, about {times:.0} times the peaks before it.",
            if is_in_cut { "in the cut" } else { "outside a cut" },
            if is_clipped { "more than the sensor's " } else { "" },
            amount(self.peak, signal),
        );
        IMPACT
            .alarm(self.onset.t_s, message)
            .with("evidence", "impact")
            .with("signal", signal.name())
            .with("peak", self.peak)
            .with_some("reckoned_peak", is_clipped.then_some(self.reckoned))
            .with("usual_peak", self.onset.usual)
            .with("limit_peak", limit)
            .with("times_usual", times)
            .sure(if is_in_cut && !is_clipped { Confidence::High } else { Confidence::Medium })
            .remedy("Stop the feed. Check the tool, the part and the chuck for a collision.")
    }
}

/// Whether the forces show that the tool only left the cut `ago_s` ago, as at a groove or an exit.
fn was_unloaded(now: &Conditions<'_>, ago_s: f64) -> bool {
    let (forces, before_s) = (now.forces, ago_s + TUNING.falls_s);
    let mean_n = |ago_s: f64, span_s| forces.rough_mean(ago_s.max(0.0), span_s).strongest_n();
    let peak_n =
        |ago_s: f64, span_s| forces.each(|it| it.peak_n(ago_s.max(0.0), span_s)).strongest_n();
    let after_s = ago_s - TUNING.falls_s;
    let Some(usual_n) = mean_n(before_s, TUNING.falls_s) else { return false };
    let mut about =
        (0..ticks(2.0 * TUNING.falls_s)).map(|n| mean_n(after_s + n as f64 * TICK_S, TICK_S));
    about.any(|force_n| force_n.is_some_and(|force_n| force_n < usual_n / 2.0))
        && peak_n(after_s, 2.0 * TUNING.falls_s) < Some(2.0 * usual_n)
}

fn ticks(seconds: f64) -> usize {
    (seconds / TICK_S).round() as usize
}

fn accelerometers<'a>(now: &Conditions<'a>) -> impl Iterator<Item = Channel<'a>> {
    now.streams.channels().filter(|channel| matches!(channel.signal(), Signal::Accel(_)))
}

/// Half the swing of the last tick's samples, and of one before. `None` if they stand still.
fn level(channel: Channel<'_>, t_s: f64) -> Option<f32> {
    let end = channel.number_at(t_s);
    let start = channel.number_at(t_s - TICK_S).min(end.saturating_sub(1)).saturating_sub(1);
    let samples = channel.span(start..end)?.samples;
    let (low, high) = samples.iter().fold((f32::MAX, f32::MIN), |(low, high), &it| {
        (if it < low { it } else { low }, if it > high { it } else { high })
    });
    (high > low).then_some((high - low) / 2.0)
}
