//! A suspect that is a hump in the continuum, as chatter is when it bursts or rattles the tool.

use std::ops::Range;

use super::{
    context::ChatterContext,
    suspect::{Densities, Suspect},
};
use crate::{
    monitor::{
        machine::{
            CELLS_PER_OCTAVE, Conditions, FEWEST_WINDOWS, MEAN_WINDOWS, Spectrogram, cell_edge_hz,
            cells_below,
        },
        tuning::tuning,
    },
    signal::{decibels, total},
};

tuning! {
    HumpTuning {
        /// Half an octave holds a hump wherever it lies among the cells.
        cells: usize = CELLS_PER_OCTAVE / 2,
        /// Two lines that beat are narrower than this many bins. Against a baseline, half will do.
        narrowest_bins: f32 = 4.5,
        /// Of a line, the continuum holds only the skirts: less than this share.
        skirts_share: f32 = 0.2,
        /// A hump that stands alone has this share in the continuum.
        broad_share: f32 = 0.5,
        /// It is dying away if its newer half is this much weaker than its older.
        fall_db: f32 = 2.0,
        /// Over a baseline it only needs this gain, since a heavier cut is louder all over.
        loud_gain_db: f32 = 3.0,
        /// Each window must come this near to the margin over the baseline...
        dip_db: f32 = 3.0,
        /// ...and the newest this near to the loudest, or it was a knock.
        knock_db: f32 = 6.0,
    }
}

/// The half octave that stands highest over its valleys.
pub(crate) fn hump(
    probe: &Spectrogram,
    densities: &Densities,
    context: &ChatterContext<'_>,
) -> Option<Suspect> {
    let (parted, whole_hz) = (&probe.parted, probe.band_hz(context.now));
    let firsts = cells_below(whole_hz.start).max(densities.lowest + 1)
        ..densities.cells.len().saturating_sub(TUNING.cells);
    let humps = firsts.filter_map(|first| {
        let floor = densities.floor_beside(first..first + TUNING.cells)?;
        Some((first, floor, total(&densities.cells[first..first + TUNING.cells]) / floor))
    });
    let (first, floor, _) = humps.max_by(|a, b| a.2.total_cmp(&b.2))?;
    let band_hz = cell_edge_hz(first)..cell_edge_hz(first + TUNING.cells);
    let bins = probe.bins(&band_hz);
    let continuum = &parted.continuum[bins.clone()];
    let mean = total(continuum);
    let width = mean / continuum.iter().map(|bin| bin / mean * bin).sum::<f32>();
    let share = mean / total(&parted.mean[bins.clone()]);
    let level = |age: usize| parted.continuum_of(probe.history.aged(age), &bins);
    // At an onset the mean lags, so the good cut is held against the newest windows too.
    let lately = mean.max((0..FEWEST_WINDOWS).map(level).sum::<f32>() / FEWEST_WINDOWS as f32);
    if share < TUNING.skirts_share
        || width < TUNING.narrowest_bins / 2.0
        || mean <= probe.faintest(context.now)
        || context.is_known_good(probe.signal, &band_hz, lately)
    {
        return None;
    }
    let crest =
        bins.clone().max_by(|&a, &b| parted.continuum[a].total_cmp(&parted.continuum[b]))?;
    let hz = probe.as_spectrum(&parted.continuum).peak_at(crest).frequency_hz;

    // The mean of decibels, so that one knock counts for little.
    let windows = probe.steady.min(MEAN_WINDOWS);
    let mean_db =
        |ages: Range<usize>| ages.clone().map(level).map(decibels).sum::<f32>() / ages.len() as f32;
    let (new_db, old_db) = (mean_db(0..windows / 2), mean_db(windows / 2..windows));
    let power = 10f32.powf(new_db.midpoint(old_db) / 10.0);
    let is_broad = width >= TUNING.narrowest_bins && share >= TUNING.broad_share;
    let lasts = is_broad && windows == MEAN_WINDOWS && new_db > old_db - TUNING.fall_db;
    let mut hump = Suspect {
        hz,
        bins,
        power,
        floor,
        is_broad: true,
        lasts,
        force_share: None,
        over_baseline_db: None,
    };
    hump.over_baseline_db = over_baseline_db(probe, context, &whole_hz)
        .filter(|_| hump.gain_db() >= TUNING.loud_gain_db);
    hump.force_share = context.force_share(probe.signal, hz, power).filter(|_| lasts);
    Some(hump)
}

/// A revolution, since a high spot makes a burst once in each.
pub(crate) fn windows_against_baseline(probe: &Spectrogram, now: &Conditions<'_>) -> usize {
    let revolution = now.orders.spindle_hz.map_or(0, |hz| probe.windows_in(hz.recip()) + 1);
    revolution.clamp(FEWEST_WINDOWS, MEAN_WINDOWS)
}

/// How far the whole continuum has stayed over the good cut's.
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
    let windows = windows_against_baseline(probe, context.now);
    if probe.steady < windows || usual <= 0.0 {
        return None;
    }
    let over_db =
        |age: usize| decibels(probe.parted.continuum_of(probe.history.aged(age), &bins) / usual);
    let (over_db, margin_db): (Vec<f32>, _) =
        ((0..windows).map(over_db).collect(), context.margin_db());
    // The oldest window only shows that it has lasted: at an onset, it is still on the way up.
    let mean_db = total(&over_db[..windows - 1]) / (windows - 1) as f32;
    let lasts = over_db
        .iter()
        .all(|&db| db >= margin_db - TUNING.dip_db && over_db[0] >= db - TUNING.knock_db);
    (lasts && mean_db >= margin_db).then_some(mean_db)
}
