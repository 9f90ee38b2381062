//! Suspects that are lines, alone or among their own side bands.

use super::{
    context::{ChatterContext, lobe_hz},
    suspect::{Densities, Suspect},
};
use crate::{
    monitor::{
        machine::{FEWEST_WINDOWS, Spectrogram, cells_below, lobe},
        tuning::tuning,
    },
    signal::{decibels, most, total},
};

tuning! {
    CrestTuning {
        /// Only so many of the highest crests are examined, and then the strongest lines...
        most_crests: usize = 3,
        /// ...up to this many in all.
        most_lines: usize = 12,
        /// A line is followed within this share of its frequency, since chatter slides.
        reach: f64 = 0.05,
        /// It must last this long...
        lasts_s: f64 = 0.35,
        /// ...and for this many cycles. Ringing does not.
        lasts_cycles: f64 = 50.0,
        /// Regeneration needs this many revolutions to show.
        lasts_revs: f64 = 3.0,
        /// It is dying away if the newer half of that time has less than this share of the older...
        holds_share: f32 = 0.9,
        /// ...or its newest revolution less than this share of the whole.
        newest_share: f32 = 0.5,
    }
}

/// The strongest first.
pub(crate) fn crests(
    probe: &Spectrogram,
    densities: &Densities,
    context: &ChatterContext<'_>,
) -> Vec<Suspect> {
    let band = probe.bins(&probe.band_hz(context.now));
    let mean = probe.as_spectrum(&probe.parted.mean);
    // Among its own side bands, or next to hum, chatter does not stand out as a line.
    let mut highest: Vec<usize> = Vec::with_capacity(TUNING.most_lines);
    for bin in band.clone() {
        let is_higher = |other: &usize| mean.power[bin] > mean.power[*other];
        if highest.get(TUNING.most_crests - 1).is_none_or(is_higher) && mean.is_crest(bin) {
            highest.insert(highest.partition_point(|other| !is_higher(other)), bin);
            highest.truncate(TUNING.most_crests);
        }
    }
    let lines =
        probe.parted.lines.iter().filter(|bin| band.contains(bin) && !highest.contains(bin));
    let bins =
        highest.iter().chain(lines).take(TUNING.most_lines).filter(|&&bin| mean.is_crest(bin));
    bins.filter_map(|&bin| suspect(probe, bin, densities, context)).collect()
}

fn suspect(
    probe: &Spectrogram,
    bin: usize,
    densities: &Densities,
    context: &ChatterContext<'_>,
) -> Option<Suspect> {
    let (now, mean, history) = (context.now, probe.as_spectrum(&probe.parted.mean), &probe.history);
    let hz = mean.peak_at(bin).frequency_hz;
    let reach_hz = (TUNING.reach * hz).max(2.0 * mean.step_hz);
    let around = mean.bins(hz - reach_hz..=hz + reach_hz);
    // A crest on the flank of a higher one is a part of that.
    if most(&mean.power[around.clone()]) > mean.power[bin] {
        return None;
    }
    let own = lobe(bin, mean.power.len());
    let bins = around.start.min(own.start)..around.end.max(own.end);

    let rev_s = now.orders.spindle_hz.map_or(0.0, f64::recip);
    let span_s = TUNING.lasts_s.max(TUNING.lasts_cycles / hz).max(TUNING.lasts_revs * rev_s);
    let wanted = probe.windows_in(span_s).max(FEWEST_WINDOWS);
    let levels: Vec<f32> = history.levels(0..wanted.min(probe.steady), &bins).collect();
    let mean_of = |levels: &[f32]| total(levels) / levels.len() as f32;
    // Beats come once a revolution, and even out over one.
    let turn = probe.windows_in(rev_s).clamp(2, levels.len() / 2);
    let (power, half) = (mean_of(&levels), levels.len() / 2);
    let least = levels.windows(turn).map(mean_of).fold(f32::MAX, f32::min);
    if power <= probe.faintest(now) {
        return None;
    }
    let lasts = levels.len() == wanted
        && least > probe.faintest(now)
        && total(&levels[..half]) >= TUNING.holds_share * total(&levels[levels.len() - half..])
        && mean_of(&levels[..turn]) >= TUNING.newest_share * power;

    let over_baseline =
        context.good_cut(probe.signal).filter(|good| lasts && hz < good.top_hz()).map(|good| {
            least / (good.continuum(&probe.band_hz(now)) + good.loudest(&lobe_hz(probe, hz)))
        });
    let cell = cells_below(hz);
    Some(Suspect {
        hz,
        floor: densities.floor_beside(cell.saturating_sub(1)..cell + 2)?,
        is_broad: false,
        lasts,
        force_share: context.force_share(probe.signal, hz, least).filter(|_| lasts),
        over_baseline_db: over_baseline.map(decibels).filter(|&db| db >= context.margin_db()),
        bins,
        power,
    })
}
