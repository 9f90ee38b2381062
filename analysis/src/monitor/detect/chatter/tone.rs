//! Chatter that is a line: one that holds its level or grows, and that nothing else explains.

use std::{f32::consts::PI, ops::Range};

use super::context::{ChatterContext, Evidence, Sighting};
use crate::{
    monitor::{
        machine::{History, MAINS_ERROR, Spectrogram, Tie, is_mains, lobe},
        tuning::tuning,
    },
    signal::{Spectrum, decibels, total},
};

tuning! {
    ToneTuning {
        /// Only the highest crests are examined, and then the strongest lines.
        most_crests: usize = 3,
        most_lines: usize = 12,
        /// A line must last this long, and for this many cycles and revolutions. Ringing does not,
        /// and regeneration needs a few revolutions to show.
        lasts_s: f64 = 0.35,
        lasts_cycles: f64 = 50.0,
        lasts_revs: f64 = 3.0,
        /// A line with no better evidence than its purity must last this many cycles.
        pure_cycles: f64 = 200.0,
        /// Noise in a stable mode makes a line too, with skirts that tell its damping. Shafts near
        /// their limit keep ten times this damping ratio, so a purer line drives itself.
        pure_damping: f32 = 3e-4,
        /// How many times its earlier power a line must have to be new: 12 dB.
        new: f32 = 16.0,
        /// Pumps, fans and motors that are switched on in a cut run slower than this.
        machinery_hz: f64 = 200.0,
    }
}

/// The strongest line of the probe that is chatter.
pub(crate) fn find_tone(probe: &Spectrogram, context: &ChatterContext<'_>) -> Option<Sighting> {
    let band = probe.bins(&probe.band_hz(context.now));
    let mean = probe.as_spectrum(&probe.parted.mean);
    // Among its own side bands, or next to hum, chatter does not stand out as a line.
    let mut highest = [None::<usize>; TUNING.most_crests];
    let is_higher = |bin: usize, other: Option<usize>| {
        other.is_none_or(|other| mean.power[bin] > mean.power[other])
    };
    for bin in band.clone() {
        if is_higher(bin, highest[TUNING.most_crests - 1]) && mean.is_crest(bin) {
            let place = highest.partition_point(|&other| !is_higher(bin, other));
            highest[place..].rotate_right(1);
            highest[place] = Some(bin);
        }
    }
    let lines = probe.parted.lines.iter().copied();
    let lines = lines.filter(|&bin| band.contains(&bin) && !highest.contains(&Some(bin)));
    let crests = highest.into_iter().flatten().chain(lines).take(TUNING.most_lines);
    crests.filter_map(|bin| Tone::new(probe, bin, context)).find_map(|line| line.judge(context))
}

struct Tone<'a> {
    probe: &'a Spectrogram,
    bin: usize,
    bins: Range<usize>,
    hz: f64,
    /// The windows over which it has lasted.
    windows: usize,
    /// The mean square over those, and the least of them.
    power: f32,
    least: f32,
}

impl<'a> Tone<'a> {
    /// `None` unless the line has lasted, at one frequency and without dying away.
    fn new(probe: &'a Spectrogram, bin: usize, context: &ChatterContext<'_>) -> Option<Self> {
        let mean = probe.as_spectrum(&probe.parted.mean);
        let (bins, hz) = (lobe(bin, mean.power.len()), mean.peak_at(bin).frequency_hz);
        let revs_s =
            context.now.orders.spindle_hz.map_or(0.0, |spindle_hz| TUNING.lasts_revs / spindle_hz);
        let windows =
            probe.windows_in(TUNING.lasts_s.max(TUNING.lasts_cycles / hz).max(revs_s)).max(4);
        if !mean.is_crest(bin) || probe.steady < windows {
            return None;
        }
        let history = &probe.history;
        let (new, old) = (0..windows / 2, windows - windows / 2..windows);
        let least = history.levels(0..windows, &bins).fold(f32::MAX, f32::min);
        let power = history.level(0..windows, &bins);
        let holds = history.level(new.clone(), &bins) >= 0.9 * history.level(old.clone(), &bins)
            && history.level(0..1, &bins) >= 0.5 * power;
        let line = Self { probe, bin, bins, hz, windows, power, least };
        let drift_hz = || (line.frequency_hz(new) - line.frequency_hz(old)).abs();
        let stays = || drift_hz() <= (0.01 * hz).max(0.15 * mean.step_hz);
        (least > probe.faintest(context.now) && holds && stays()).then_some(line)
    }

    fn judge(&self, context: &ChatterContext<'_>) -> Option<Sighting> {
        let (probe, hz) = (self.probe, self.hz);
        let tie = context.now.orders.tie(hz);
        let band_hz = hz - 2.0 * probe.step_hz()..hz + 2.0 * probe.step_hz();
        let crest = probe.parted.mean[self.bin];
        let is_new = |before: f32| crest >= TUNING.new * before;
        if matches!(tie, Tie::Order(_) | Tie::Oscillation(_))
            || context.is_known_good(probe.signal, &band_hz, self.power)
            || probe.idle_near(hz).is_some_and(|idle| !is_new(idle))
        {
            return None;
        }

        let growth = probe.early_near(hz).filter(|&early| is_new(early)).map(|early| crest / early);
        let is_rising = growth.is_some() && self.is_rising();
        let with_cut = context.now.entry_is_sure && probe.idle_near(hz).is_some();
        let force_share = context.force_share(probe.signal, hz, self.least);
        // What only stands there, or was switched on, must not look like hum or an order.
        let is_hum = is_mains(hz, MAINS_ERROR) && !(with_cut && force_share.is_some());
        if tie == Tie::Unknown && self.is_overtone() || !is_rising && (is_hum || tie == Tie::Near) {
            return None;
        }
        // While the speed changes, orders sweep through the modes, and the measured speed lags.
        let span_s = (self.windows + 2) as f64 * probe.hop_s();
        let swept_share = 0.3 + context.now.orders.stroke_share(hz) as f32;
        if context.now.even_s() < span_s && force_share.is_none_or(|share| share < swept_share) {
            return None;
        }

        let near_mode = context.now.is_near_mode(hz);
        let is_denied = probe.is_accelerometer() && context.forces_deny(hz);
        let is_plausible = is_rising || !is_denied && (near_mode || hz > TUNING.machinery_hz);
        let over_baseline = context.good_cut(probe.signal).and_then(|good| {
            let usual = good.continuum(&probe.band_hz(context.now)) + good.loudest(&band_hz);
            let over = self.least / usual;
            (is_plausible && hz < good.top_hz() && over >= context.margin()).then_some(over)
        });
        // With no speed to go by, a line that merely stands may well be an order.
        let has_speed = context.now.orders.spindle_hz.is_some();
        let force_share = force_share.filter(|_| has_speed || growth.is_some() && is_plausible);
        // Vibration turning has lines between its harmonics too, where it beats with the runout.
        let stands_out = growth.is_some() || near_mode || with_cut && has_speed;
        let is_suspect =
            is_rising || is_plausible && stands_out && context.now.orders.oscillation.is_none();
        let purest = if is_denied { TUNING.pure_damping / 4.0 } else { TUNING.pure_damping };

        let is_chatter = over_baseline.is_some()
            || force_share.is_some()
            || is_suspect && self.damping().is_some_and(|damping| damping <= purest);
        is_chatter.then(|| Sighting {
            signal: probe.signal,
            frequency_hz: hz,
            bins: self.bins.clone(),
            power: self.power,
            evidence: Evidence {
                over_baseline_db: over_baseline.map(decibels),
                force_share,
                growth_db: growth.map(decibels),
                with_cut,
                near_mode,
                ..Evidence::default()
            },
        })
    }

    /// Whether a line of some size lies at a half, a third or a quarter of it. If that is chatter,
    /// it is found on its own; more often it is the teeth of a cutter or a gear.
    fn is_overtone(&self) -> bool {
        let mean = self.probe.as_spectrum(&self.probe.parted.mean);
        (2..=4).map(|number| self.hz / f64::from(number)).any(|hz| {
            mean.peak(hz - mean.step_hz..=hz + mean.step_hz).is_some_and(|below| {
                (below.frequency_hz - hz).abs() < 0.05 * mean.step_hz
                    && below.amplitude.powi(2) > 0.1 * f64::from(self.power)
                    && !is_mains(hz, MAINS_ERROR)
            })
        })
    }

    /// The frequency in the windows of these ages.
    fn frequency_hz(&self, ages: Range<usize>) -> f64 {
        let mut power = [0.0; 3];
        self.probe.history.mean(ages, self.bin - 1, &mut power);
        let step_hz = self.probe.step_hz();
        (self.bin - 1) as f64 * step_hz
            + Spectrum { power: &power, step_hz }.peak_at(1).frequency_hz
    }

    /// Whether it has risen through each quarter of the last second or so, as no switch makes it.
    fn is_rising(&self) -> bool {
        let rises = |quarter: usize| {
            let level = |n| self.probe.history.level(n * quarter..(n + 1) * quarter, &self.bins);
            let levels = [0, 1, 2, 3].map(level);
            levels.windows(2).all(|pair| (1.08..30.0).contains(&(pair[0] / pair[1])))
        };
        let fits = |quarter: &usize| 4 * quarter <= self.probe.steady;
        [3, History::DEPTH / 4].into_iter().filter(fits).any(rises)
    }

    /// The most damping that a mode could have, if noise in it made this line. `None` if the line
    /// has faded at all, as such a one does all the time.
    fn damping(&self) -> Option<f32> {
        let probe = self.probe;
        let windows = probe.windows_in(TUNING.pure_cycles / self.hz).max(self.windows);
        let mut around = [0.0; 13];
        let first =
            self.bin.checked_sub(6).filter(|first| first + 13 <= probe.parted.mean.len())?;
        let unfaded = |most: f32, level: f32| (level >= 0.6 * most).then_some(most.max(level));
        if probe.steady < windows {
            return None;
        }
        probe.history.levels(0..windows, &self.bins).rev().try_fold(0.0, unfaded)?;
        probe.history.mean(0..windows, first, &mut around);

        // At a distance d, a mode's skirt has the density power x damping x f / (pi d^2). The
        // window's own skirt is lower from four bins out. Other lines spoil some of those bins.
        let mut skirts = [0, 1, 2, 10, 11, 12].map(|n| around[n] * (n as f32 - 6.0).powi(2));
        skirts.sort_unstable_by(f32::total_cmp);
        let bins = (self.hz / probe.step_hz()) as f32;
        Some(PI * skirts[1] / (total(&around[4..9]) * bins))
    }
}
