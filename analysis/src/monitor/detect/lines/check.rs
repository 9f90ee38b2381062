//! Finds the lines that stay the same from one long window to the next.

use super::by_angle::AngleWindows;
use super::causes::{
    SteadyLine, background, forced, is_driven, order_of, resonance, resonant_mode,
};
use super::quiet::QuietSpectra;
use crate::{
    monitor::{
        detect::common::{
            Check, Coverage, EndedPass, Fault, Observed, Reporter, Severity, WaitingNotices,
        },
        event::{Event, Kind},
        machine::{
            CLEAR_LINE, Conditions, LongWindows, MAINS_ERROR, MOST_LOBES, MOST_ORDER, Orders,
            Spectrogram, Tie, is_mains, prominence,
        },
        tuning::tuning,
    },
    signal::{Peak, Spectrum},
};

pub(crate) const RESONANCE: Fault =
    Fault { kind: Kind::Resonance, name: "resonance", all_clear: "The resonance has died down." };

tuning! {
    LinesTuning {
        /// Surveys come this often while a resonance is suspected or the speed changes...
        often_s: f64 = 0.5,
        /// ...and else this seldom...
        seldom_s: f64 = 2.0,
        /// ...except for the first few of a pass.
        early_surveys: u32 = 4,
        /// A line is steady when this many surveys in a row agree on it; noise in a mode does not
        /// repeat.
        agreeing: u32 = 3,
        /// It is the same line if it has moved by less than this many bins...
        same_bins: f64 = 0.25,
        /// ...or this share of its frequency...
        same_share: f64 = 0.002,
        /// ...and the lower of its two heights is at least this share of the other.
        same_height: f64 = 0.75,
        /// An order is looked for within a bin and this share of its frequency.
        order_reach: f64 = 0.005,
        /// A line on no order is looked for from here up.
        lowest_hz: f64 = 20.0,
        /// A line within this share of one that was told of is not told again.
        told_share: f64 = 0.05,
        /// An acceleration has no mean to be set against, so its line must hold this share of its
        /// octave, less the hum.
        dominant_share: f64 = 0.3,
        /// No more notices than this are given for one job.
        most_notices: usize = 8,
    }
}

#[derive(Debug, Default)]
pub(crate) struct LineCheck {
    edition: u64,
    long: LongWindows,
    by_angle: AngleWindows,
    quiet: QuietSpectra,
    /// A resonance is all that is known of this cut.
    is_sole_witness: bool,
    /// When the last survey was.
    surveyed_s: f64,
    due_s: f64,
    surveys: u32,
    /// Of the last survey, and of the one before.
    lines: Vec<SteadyLine>,
    lines_before: Vec<SteadyLine>,
    /// A line lies near a mode, and it is too early to say whether it stays.
    is_suspicious: bool,
    holds_alarm: bool,
    /// A resonance that was found before anything knew that a pass had begun.
    waiting: Option<Event>,
    /// What has been told of since the job was set: a kind, and an order or a frequency.
    told: Vec<(Kind, f64)>,
    notices: WaitingNotices,
}

impl Check for LineCheck {
    /// While the speed changes it looks too, but a sweep may be past a mode too soon to tell.
    fn coverage(&self, seen: &Observed<'_>) -> Coverage {
        let now = seen.now;
        let is_needed = now.cut.is_some()
            && seen.spectra.leading().next().is_some()
            && now.even_s().min(now.steady_s()) > TUNING.seldom_s;
        Coverage::Judged.needed_if(is_needed).once(self.surveys > 0)
    }

    fn begin_pass(&mut self, seen: &Observed<'_>, out: &mut dyn Reporter) {
        self.start_anew_at_entry(seen.now);
        self.notices.tell(seen, out);
        let waiting = self.waiting.take().map(|alarm| alarm.at(seen.now.t_s));
        self.holds_alarm =
            RESONANCE.report(out, "", Severity::when(waiting.is_some()), || waiting.clone());
    }

    /// The last windows of this cut must not prove the next.
    fn end_pass(&mut self, _: &Conditions<'_>, _: &mut EndedPass<'_>, _: &mut dyn Reporter) {
        (self.lines, self.lines_before, self.is_sole_witness) = Default::default();
        self.holds_alarm = false;
    }

    fn proves_a_cut(&self) -> bool {
        self.is_sole_witness
    }

    fn tick(&mut self, seen: &Observed<'_>, out: &mut dyn Reporter) {
        let now = seen.now;
        if self.edition != seen.spectra.edition {
            *self = Self { edition: seen.spectra.edition, ..Self::default() };
        }
        self.start_anew_at_entry(now);
        if !now.may_cut {
            self.quiet.spindle_stands();
            self.is_sole_witness = false;
        }
        if now.t_s < self.due_s
            || !(now.seems_to_cut || may_miss_a_cut(now))
            || !self.long.are_filled(seen.spectra, now.steady_s())
        {
            return;
        }
        let is_even = self.long.are_filled(seen.spectra, now.even_s());
        if !is_even && now.cut.is_none() {
            return;
        }
        let is_whole = self.survey(seen, is_even);
        self.surveyed_s = now.t_s;
        self.witness(seen);
        if now.seems_to_cut {
            self.surveys += 1;
            self.note(now);
        }
        if seen.pass.is_some() {
            self.notices.tell(seen, out);
        }
        self.judge(seen, is_whole, out);
        let is_urgent = now.seems_to_cut && self.surveys < TUNING.early_surveys
            || self.is_sole_witness
            || self.is_suspicious != self.holds_alarm
            || !is_even;
        self.due_s = now.t_s + if is_urgent { TUNING.often_s } else { TUNING.seldom_s };
    }
}

impl LineCheck {
    fn start_anew_at_entry(&mut self, now: &Conditions<'_>) {
        if now.entry.is_some() {
            // What waits to be told was seen before this cut, and out of any pass.
            self.told.truncate(self.told.len() - self.notices.0.len());
            (self.lines, self.notices, self.surveys, self.waiting) = Default::default();
            (self.lines_before, self.is_sole_witness) = Default::default();
        }
    }

    /// Takes the lines of each leading channel, and says whether each had a window.
    fn survey(&mut self, seen: &Observed<'_>, is_even: bool) -> bool {
        let now = seen.now;
        let was_even =
            self.long.are_filled(seen.spectra, now.even_s() - (now.t_s - self.surveyed_s));
        let (last, mut is_whole) = (std::mem::take(&mut self.lines), true);
        self.quiet.follow_speed(now.rpm);
        for probe in seen.spectra.leading().rev() {
            let own = || last.iter().filter(|line| line.signal == probe.signal);
            let spectra = self.long.spectrum(probe, now).and_then(|plain| {
                if is_even {
                    return Some((plain, plain));
                }
                let (channel, len) =
                    (now.streams.channel(probe.signal)?, 2 * (plain.power.len() - 1));
                Some((plain, self.by_angle.spectrum(channel, len, now)?))
            });
            let Some((plain, fine)) = spectra else {
                self.lines.extend(own());
                is_whole = false;
                continue;
            };
            let free = is_even.then(|| free_line(probe, plain, &now.orders)).flatten();
            for (peak, tie) in order_lines(probe, fine, plain, &now.orders).chain(free) {
                let is_same = |last: &&SteadyLine| {
                    (last.peak.frequency_hz - peak.frequency_hz).abs()
                        < (TUNING.same_bins * fine.step_hz)
                            .max(TUNING.same_share * peak.frequency_hz)
                        && (TUNING.same_height..TUNING.same_height.recip())
                            .contains(&(peak.amplitude / last.peak.amplitude))
                };
                // As an order sweeps through a mode, its height changes manyfold, and the turn of
                // its phase may blur it for one survey.
                let same = if !was_even && matches!(tie, Tie::Order(_)) {
                    let mut lately = last.iter().chain(&self.lines_before);
                    lately.find(|line| line.signal == probe.signal && line.tie == tie)
                } else {
                    own().find(is_same)
                };
                let (middle_hz, swept) = match tie {
                    Tie::Order(_) if !is_even => sweep(peak.frequency_hz, plain, now),
                    _ => (peak.frequency_hz, 0.0),
                };
                let idle = probe.idle_within(middle_hz, swept).map(Spectrum::amplitude);
                let is_lobed = matches!(tie, Tie::Order(n @ 2..) if f64::from(n) <= MOST_LOBES);
                self.lines.push(SteadyLine {
                    signal: probe.signal,
                    peak,
                    tie,
                    is_on_hum: is_mains(middle_hz, swept + 2.0 * MAINS_ERROR),
                    was_idle: idle.map(|idle| f64::from(idle) > peak.amplitude / 2.0),
                    shows_a_cut: is_lobed
                        && self.quiet.is_new(
                            probe.signal,
                            &peak,
                            plain.step_hz,
                            seen.pass.is_some(),
                        ),
                    seen: 1 + same.map_or(0, |last| last.seen),
                });
            }
            if seen.pass.is_none() && probe.is_accelerometer() && may_miss_a_cut(now) {
                self.quiet.learn(probe.signal, plain, now);
            }
        }
        self.lines_before = last;
        is_whole
    }

    /// Lobes that resonate open a pass, which lasts for as long as their line.
    fn witness(&mut self, seen: &Observed<'_>) {
        let now = seen.now;
        let resonates = |line: &SteadyLine| {
            line.shows_a_cut && line.seen >= TUNING.agreeing && resonant_mode(line, now).is_some()
        };
        self.is_sole_witness = if self.is_sole_witness {
            self.lines.iter().chain(&self.lines_before).any(|line| line.shows_a_cut)
        } else {
            seen.pass.is_none() && self.lines.iter().any(resonates)
        };
    }

    fn judge(&mut self, seen: &Observed<'_>, is_whole: bool, out: &mut dyn Reporter) {
        let now = seen.now;
        let resonant = self.lines.iter().filter_map(|line| Some((line, resonant_mode(line, now)?)));
        let worst = resonant.max_by_key(|(line, _)| line.seen.min(TUNING.agreeing));
        self.is_suspicious = worst.is_some();
        let stays = worst.filter(|(line, _)| line.seen >= TUNING.agreeing);
        let alarm = || stays.and_then(|(line, mode)| resonance(line, mode, now));
        if is_whole && seen.pass.is_some() {
            let severity = Severity::when(worst.is_some()).proven_if(stays.is_some());
            self.holds_alarm = RESONANCE.report(out, "", severity, alarm);
        } else if seen.pass.is_none()
            && (self.is_sole_witness || self.waiting.is_none() && now.seems_to_cut)
        {
            self.waiting = alarm();
        }
    }

    fn note(&mut self, now: &Conditions<'_>) {
        for line in self.lines.iter().filter(|line| line.seen >= TUNING.agreeing - 1) {
            let (kind, key) = match order_of(line, now).filter(|_| is_driven(line)) {
                Some(order) => (Kind::Forced, order),
                None => (Kind::Background, line.peak.frequency_hz),
            };
            let is_told = |told: &(Kind, f64)| {
                told.0 == kind && (told.1 / key - 1.0).abs() < TUNING.told_share
            };
            if self.told.len() >= TUNING.most_notices || self.told.iter().any(is_told) {
                continue;
            }
            let notice =
                if kind == Kind::Forced { forced(line, now) } else { background(line, now) };
            if let Some(notice) = notice {
                self.told.push((kind, key));
                self.notices.0.push(notice);
            }
        }
    }
}

/// Whether only the vibration can tell of a cut, and a job says where a resonance would lie. A file
/// needs no such help: if it never falls idle, it is one cut.
fn may_miss_a_cut(now: &Conditions<'_>) -> bool {
    now.may_cut && now.cut.is_some() && !now.setup.is_file()
}

/// The middle of the frequencies that an order now at `hz` has had in this window, and how far they
/// reach to either side, as a share. Any steady line among them leaves a smear on the order.
fn sweep(hz: f64, window: Spectrum<'_>, now: &Conditions<'_>) -> (f64, f64) {
    let speeds = now.spindle.angle.speeds_since(now.t_s - window.step_hz.recip());
    speeds.zip(now.orders.spindle_hz).map_or((hz, 0.0), |((slowest, fastest), present)| {
        let middle_hz = hz * slowest.midpoint(fastest) / present;
        (middle_hz, (fastest - slowest) / (fastest + slowest) + window.step_hz / middle_hz)
    })
}

fn is_clear(spectrum: Spectrum<'_>, peak: &Peak) -> bool {
    prominence(spectrum, peak.frequency_hz) > CLEAR_LINE
}

/// The clear lines on low orders in `fine`, which is by angle while the speed changes. `plain` is
/// always by time.
fn order_lines(
    probe: &Spectrogram,
    fine: Spectrum<'_>,
    plain: Spectrum<'_>,
    orders: &Orders<'_>,
) -> impl Iterator<Item = (Peak, Tie)> {
    let on_order = move |order: f64| {
        let hz = order * orders.spindle_hz?;
        let reach_hz = fine.step_hz + TUNING.order_reach * hz;
        let peak = fine.peak(hz - reach_hz..=(hz + reach_hz).min(probe.top_hz));
        let peak = peak.filter(|peak| is_clear(fine, peak))?;
        let tie = orders.tie(peak.frequency_hz);
        let counts = !probe.is_accelerometer()
            || peak.amplitude.powi(2) / 2.0 >= TUNING.dominant_share * octave_power(plain, hz);
        (matches!(tie, Tie::Order(_) | Tie::Oscillation(_) | Tie::Forced) && counts)
            .then_some((peak, tie))
    };
    let named = orders.forced.iter().copied().filter(|it| *it > MOST_ORDER || it.fract() != 0.0);
    (1..=MOST_ORDER as u32)
        .map(f64::from)
        .chain(orders.oscillation)
        .chain(named)
        .filter_map(on_order)
}

/// The strongest line, if it is on no order.
fn free_line(probe: &Spectrogram, plain: Spectrum<'_>, orders: &Orders<'_>) -> Option<(Peak, Tie)> {
    let peak = plain.peak(TUNING.lowest_hz..=probe.top_hz).filter(|peak| is_clear(plain, peak))?;
    Some((peak, orders.tie(peak.frequency_hz)))
        .filter(|(_, tie)| matches!(tie, Tie::Free | Tie::Unknown))
}

/// The mean square about `hz`. Hum says nothing of how the cut shakes, and is left out.
fn octave_power(plain: Spectrum<'_>, hz: f64) -> f64 {
    let lobe_hz = 3.0 * plain.step_hz;
    let is_hum = |bin: &usize| {
        let bin_hz = *bin as f64 * plain.step_hz;
        is_mains(bin_hz, MAINS_ERROR + lobe_hz / bin_hz)
    };
    let bins = plain.bins(hz / 1.5..=hz * 1.5);
    bins.filter(|bin| !is_hum(bin)).map(|bin| f64::from(plain.power[bin])).sum()
}
