//! Chatter that is a hump in the continuum, as it is when it comes in bursts or rattles the tool.

use std::{f32::consts::FRAC_PI_2, ops::Range};

use super::{
    context::{ChatterContext, Evidence, Sighting},
    repeat::{Repeat, windows_for_repeat},
};
use crate::{
    monitor::{
        machine::{
            BLOCK, CELLS_PER_OCTAVE, FEWEST_WINDOWS, MEAN_WINDOWS, Spectrogram, cell_edge_hz,
            cells_below, gather_cells,
        },
        tuning::tuning,
    },
    signal::{decibels, total},
};

tuning! {
    HumpTuning {
        /// Half an octave holds a hump wherever it lies among the cells.
        cells: usize = CELLS_PER_OCTAVE / 2,
        /// Two lines that beat are narrower than this many bins.
        narrowest: f32 = 4.5,
        /// The gain of a hump is the quality factor that a mode would need to gather its power from
        /// the noise beside it. Real stable cuts reach 13 dB and real chatter 21 or more, but for
        /// one faint recording with 16. Noise in a simulated shaft near its limit reaches 25, and
        /// does not repeat.
        gain_alone_db: f32 = 30.0,
        gain_repeating_db: f32 = 17.0,
        /// The same for one that has grown, or is a large share of the force.
        gain_backed_db: f32 = 14.0,
        /// Over a baseline it only has to be a hump, since a heavier cut is louder all over.
        gain_loud_db: f32 = 3.0,
        /// Real chatter has a likeness of 0.85 and more, and noise in a mode near its limit up to
        /// 0.7.
        repeats: f32 = 0.8,
    }
}

/// Looks for humps, and remembers how loud each channel has lately been.
#[derive(Debug, Default)]
pub(crate) struct Humps {
    cells: Vec<f32>,
    /// The continuum's power in each of the last blocks, the newest last.
    recent: Vec<f32>,
    repeat: Repeat,
}

impl Humps {
    /// Growth is measured over this many blocks. Over longer, a shaft grows louder by itself as
    /// the tool leaves a support.
    const RECENT: usize = 8;

    pub(crate) fn find(
        &mut self,
        probe: &Spectrogram,

        context: &ChatterContext<'_>,
    ) -> Option<Sighting> {
        let (parted, signal) = (&probe.parted, probe.signal);
        let whole_hz = probe.band_hz(context.now);
        let level = total(&parted.continuum[probe.bins(&whole_hz)]);
        if probe.steady.is_multiple_of(BLOCK) {
            self.recent.drain(..self.recent.len().saturating_sub(Self::RECENT - 1));
            self.recent.push(level);
        }

        let (band_hz, floor) = self.highest(probe, &whole_hz)?;
        let bins = probe.bins(&band_hz);
        let continuum = &parted.continuum[bins.clone()];
        let power = total(continuum);
        let width = power / continuum.iter().map(|bin| bin / power * bin).sum::<f32>();
        // At an onset the mean lags, so the good cut is held against the newest windows too.
        let newest =
            (0..FEWEST_WINDOWS).map(|age| parted.continuum_of(probe.history.aged(age), &bins));
        let lately = power.max(newest.sum::<f32>() / FEWEST_WINDOWS as f32);
        // Of a line, the continuum holds only the skirts.
        let share = power / total(&parted.mean[bins.clone()]);
        if share < 0.2
            || power <= probe.faintest(context.now)
            || context.is_known_good(signal, &band_hz, lately)
        {
            return None;
        }
        let crest =
            bins.clone().max_by(|&a, &b| parted.continuum[a].total_cmp(&parted.continuum[b]))?;
        let hz = probe.as_spectrum(&parted.continuum).peak_at(crest).frequency_hz;

        // The mean of decibels, so that one knock counts for little.
        let windows = probe.steady.min(MEAN_WINDOWS);
        let each_db = |age| decibels(parted.continuum_of(probe.history.aged(age), &bins));
        let half_db =
            |ages: Range<usize>| ages.clone().map(each_db).sum::<f32>() / ages.len() as f32;
        let (new_db, old_db) = (half_db(0..windows / 2), half_db(windows / 2..windows));
        let gain_db = new_db.midpoint(old_db) - decibels(floor * FRAC_PI_2 * hz as f32);

        let is_denied = probe.is_accelerometer() && context.forces_deny(hz);
        let is_broad = width >= TUNING.narrowest && share >= 0.5;
        let lasts = windows == MEAN_WINDOWS && is_broad && new_db > old_db - 2.0;
        // The strokes of vibration turning knock on every mode, and only a baseline knows how hard.
        let stands_alone = lasts && !is_denied && context.now.orders.oscillation.is_none();
        let growth = level / self.recent.iter().copied().fold(f32::MAX, f32::min);
        let has_grown =
            decibels(growth) >= context.now.setup.vibration.baseline_margin_db as f32 + 2.0;
        let prominence_db = decibels(power / (floor * width * probe.step_hz() as f32));
        let force_share = context.force_share(signal, hz, power);
        let is_backed = has_grown || force_share.is_some();
        let least_db = if is_backed { TUNING.gain_backed_db } else { TUNING.gain_repeating_db };
        let is_high = stands_alone && gain_db >= least_db;
        let likeness = is_high.then(|| self.repeat.likeness(probe, hz, context)).flatten();
        let likeness = likeness.filter(|&likeness| likeness >= TUNING.repeats);
        let is_chatter = is_high
            && (likeness.is_some() || gain_db >= TUNING.gain_alone_db || force_share.is_some());
        let evidence = Evidence {
            over_baseline_db: over_baseline_db(probe, context, &whole_hz)
                .filter(|_| gain_db >= TUNING.gain_loud_db && width >= TUNING.narrowest / 2.0),
            force_share: force_share.filter(|_| is_chatter),
            growth_db: (is_chatter && has_grown).then(|| decibels(growth)),
            prominence_db: is_chatter.then_some(prominence_db),
            repeats: likeness.is_some(),
            ..Evidence::default()
        };
        (evidence != Evidence::default()).then(|| Sighting {
            signal,
            frequency_hz: hz,
            power: probe.history.level(0..FEWEST_WINDOWS, &bins),
            bins,
            evidence: Evidence { near_mode: context.now.is_near_mode(hz), ..evidence },
        })
    }

    /// The half octave that stands highest over its valleys, and the higher valley's power per hertz.
    fn highest(&mut self, probe: &Spectrogram, whole_hz: &Range<f64>) -> Option<(Range<f64>, f32)> {
        gather_cells(probe.as_spectrum(&probe.parted.continuum), probe.top_hz, &mut self.cells);
        let count = self.cells.len();
        for (cell, power) in self.cells.iter_mut().enumerate() {
            *power /= (cell_edge_hz(cell + 1) - cell_edge_hz(cell)) as f32;
        }
        let density = &self.cells;
        let valley = |cells: Range<usize>| density[cells].iter().copied().fold(f32::MAX, f32::min);
        // The first two bins hold drift, less the mean.
        let lowest = cells_below(2.0 * probe.step_hz());
        let firsts =
            cells_below(whole_hz.start).max(lowest + 1)..count.saturating_sub(TUNING.cells);
        let humps = firsts.map(|first| {
            let below = valley(first.saturating_sub(CELLS_PER_OCTAVE).max(lowest)..first);
            let floor = below.max(valley(
                first + TUNING.cells..(first + TUNING.cells + CELLS_PER_OCTAVE).min(count),
            ));
            (first, floor, density[first..first + TUNING.cells].iter().sum::<f32>() / floor)
        });
        let (first, floor, _) = humps.filter(|h| h.1 > 0.0).max_by(|a, b| a.2.total_cmp(&b.2))?;
        Some((cell_edge_hz(first)..cell_edge_hz(first + TUNING.cells), floor))
    }
}

/// Whether the cut has been steady for long enough that a hump would be found.
pub(crate) fn could_be_found(probe: &Spectrogram, context: &ChatterContext<'_>) -> bool {
    let needed = match context.good_cut(probe.signal) {
        Some(_) => windows_against_baseline(probe, context),
        None => MEAN_WINDOWS.max(windows_for_repeat(probe, context)),
    };
    probe.steady >= needed
}

fn windows_against_baseline(probe: &Spectrogram, context: &ChatterContext<'_>) -> usize {
    let revolution = context.now.orders.spindle_hz.map_or(0, |hz| probe.windows_in(hz.recip()) + 1);
    revolution.clamp(FEWEST_WINDOWS, MEAN_WINDOWS)
}

/// How far the whole continuum has stayed over the good cut's, for a revolution at least.
///
/// Single bands will not do: between real stable cuts they differ by 15 dB, and their sum by 7.
fn over_baseline_db(
    probe: &Spectrogram,
    context: &ChatterContext<'_>,
    whole_hz: &Range<f64>,
) -> Option<f32> {
    let good = context.good_cut(probe.signal)?;
    let band_hz = whole_hz.start..cell_edge_hz(cells_below(whole_hz.end)).min(good.top_hz());
    let (bins, usual) = (probe.bins(&band_hz), good.continuum(&band_hz));
    let windows = windows_against_baseline(probe, context);
    if probe.steady < windows || usual <= 0.0 {
        return None;
    }
    let mut over_db = [0.0; MEAN_WINDOWS];
    let over_db = &mut over_db[..windows];
    for (age, over_db) in over_db.iter_mut().enumerate() {
        *over_db = decibels(probe.parted.continuum_of(probe.history.aged(age), &bins) / usual);
    }
    let margin_db = decibels(context.margin());
    // The oldest window only shows that it has lasted: at an onset, it is still on the way up.
    let mean_db = over_db[..windows - 1].iter().sum::<f32>() / (windows - 1) as f32;
    let lasts = over_db.iter().all(|&db| db >= margin_db - 3.0 && over_db[0] >= db - 6.0);
    (lasts && mean_db >= margin_db).then_some(mean_db)
}
