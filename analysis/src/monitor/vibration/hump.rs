//! Chatter that is a hump in the continuum, as it is when it comes in bursts or rattles the tool.

use std::{f32::consts::FRAC_PI_2, ops::Range};

use super::{
    cells::{self, PER_OCTAVE},
    probe::{BLOCK, Probe},
    repeat::{self, Repeat},
    scene::{Evidence, Finding, Scene},
    texture::decibels,
};
use crate::signal::total;

/// Half an octave holds a hump wherever it lies among the cells.
const CELLS: usize = PER_OCTAVE / 2;
/// A hump is judged on the mean of this many windows: 0.65 s.
pub(super) const WINDOWS: usize = 12;
/// Against a baseline these will do: a quarter of a second, which a knock does not fill.
pub(super) const FEWEST_WINDOWS: usize = 4;
/// Two lines that beat are narrower than this many bins.
const NARROWEST: f32 = 4.5;

/// The gain of a hump is the quality factor that a mode would need to gather its power from the
/// noise beside it. Real stable cuts reach 13 dB and real chatter 21 or more, but for one faint
/// recording with 16. Noise in a simulated shaft near its limit reaches 25, and does not repeat.
const GAIN_ALONE_DB: f32 = 30.0;
const GAIN_REPEATING_DB: f32 = 17.0;
/// The same for one that has grown, or is a large share of the force.
const GAIN_BACKED_DB: f32 = 14.0;
/// Over a baseline it only has to be a hump, since a heavier cut is louder all over.
const GAIN_LOUD_DB: f32 = 3.0;
/// Real chatter has a likeness of 0.85 and more, and noise in a mode near its limit up to 0.7.
const REPEATS: f32 = 0.8;

/// Looks for humps, and remembers how loud each channel has lately been.
#[derive(Debug, Default)]
pub(super) struct Humps {
    cells: Vec<f32>,
    /// The continuum's power in each of the last blocks, the newest last.
    recent: Vec<f32>,
    repeat: Repeat,
}

impl Humps {
    /// Growth is measured over this many blocks. Over longer, a shaft grows louder by itself as
    /// the tool leaves a support.
    const RECENT: usize = 8;

    /// What came before is no measure of what comes now.
    pub(super) fn forget(&mut self) {
        self.recent.clear();
    }

    pub(super) fn find(
        &mut self,
        probe: &Probe,
        probes: &[Probe],
        scene: &Scene<'_>,
    ) -> Option<Finding> {
        let (texture, signal) = (&probe.texture, probe.signal);
        let whole_hz = scene.band_hz(probe);
        let level = total(&texture.continuum[probe.bins(&whole_hz)]);
        if probe.steady.is_multiple_of(BLOCK) {
            self.recent.drain(..self.recent.len().saturating_sub(Self::RECENT - 1));
            self.recent.push(level);
        }

        let (band_hz, floor) = self.highest(probe, &whole_hz)?;
        let bins = probe.bins(&band_hz);
        let continuum = &texture.continuum[bins.clone()];
        let power = total(continuum);
        let width = power / continuum.iter().map(|bin| bin / power * bin).sum::<f32>();
        // At an onset the mean lags, so the good cut is held against the newest windows too.
        let newest =
            (0..FEWEST_WINDOWS).map(|age| texture.continuum_of(probe.history.aged(age), &bins));
        let lately = power.max(newest.sum::<f32>() / FEWEST_WINDOWS as f32);
        // Of a line, the continuum holds only the skirts.
        let share = power / total(&texture.mean[bins.clone()]);
        if share < 0.2
            || power <= scene.faintest(probe)
            || scene.is_known_good(signal, &band_hz, lately)
        {
            return None;
        }
        let crest =
            bins.clone().max_by(|&a, &b| texture.continuum[a].total_cmp(&texture.continuum[b]))?;
        let hz = probe.as_spectrum(&texture.continuum).peak_at(crest).frequency_hz;

        // The mean of decibels, so that one knock counts for little.
        let windows = probe.steady.min(WINDOWS);
        let each_db = |age| decibels(texture.continuum_of(probe.history.aged(age), &bins));
        let half_db =
            |ages: Range<usize>| ages.clone().map(each_db).sum::<f32>() / ages.len() as f32;
        let (new_db, old_db) = (half_db(0..windows / 2), half_db(windows / 2..windows));
        let gain_db = new_db.midpoint(old_db) - decibels(floor * FRAC_PI_2 * hz as f32);

        let is_denied = probe.is_accelerometer() && scene.forces_deny(hz, probes);
        let is_broad = width >= NARROWEST && share >= 0.5;
        let lasts = windows == WINDOWS && is_broad && new_db > old_db - 2.0;
        // The strokes of vibration turning knock on every mode, and only a baseline knows how hard.
        let stands_alone = lasts && !is_denied && scene.orders.oscillation.is_none();
        let growth = level / self.recent.iter().copied().fold(f32::MAX, f32::min);
        let has_grown =
            decibels(growth) >= scene.now.setup.vibration.baseline_margin_db as f32 + 2.0;
        let prominence_db = decibels(power / (floor * width * probe.step_hz() as f32));
        let force_share = scene.force_share(signal, hz, power);
        let is_backed = has_grown || force_share.is_some();
        let least_db = if is_backed { GAIN_BACKED_DB } else { GAIN_REPEATING_DB };
        let is_high = stands_alone && gain_db >= least_db;
        let likeness = is_high.then(|| self.repeat.likeness(probe, hz, scene)).flatten();
        let likeness = likeness.filter(|&likeness| likeness >= REPEATS);
        let is_chatter =
            is_high && (likeness.is_some() || gain_db >= GAIN_ALONE_DB || force_share.is_some());
        let evidence = Evidence {
            over_baseline_db: over_baseline_db(probe, scene, &whole_hz)
                .filter(|_| gain_db >= GAIN_LOUD_DB && width >= NARROWEST / 2.0),
            force_share: force_share.filter(|_| is_chatter),
            growth_db: (is_chatter && has_grown).then(|| decibels(growth)),
            prominence_db: is_chatter.then_some(prominence_db),
            repeats: likeness.is_some(),
            ..Evidence::default()
        };
        (evidence != Evidence::default()).then(|| Finding {
            signal,
            frequency_hz: hz,
            power: probe.history.level(0..FEWEST_WINDOWS, &bins),
            bins,
            evidence: Evidence { near_mode: scene.is_near_mode(hz), ..evidence },
        })
    }

    /// The half octave that stands highest over its valleys, and the higher valley's power per hertz.
    fn highest(&mut self, probe: &Probe, whole_hz: &Range<f64>) -> Option<(Range<f64>, f32)> {
        cells::gather(probe.as_spectrum(&probe.texture.continuum), probe.top_hz, &mut self.cells);
        let count = self.cells.len();
        for (cell, power) in self.cells.iter_mut().enumerate() {
            *power /= (cells::edge_hz(cell + 1) - cells::edge_hz(cell)) as f32;
        }
        let density = &self.cells;
        let valley = |cells: Range<usize>| density[cells].iter().copied().fold(f32::MAX, f32::min);
        // The first two bins hold drift, less the mean.
        let lowest = cells::below(2.0 * probe.step_hz());
        let firsts = cells::below(whole_hz.start).max(lowest + 1)..count.saturating_sub(CELLS);
        let humps = firsts.map(|first| {
            let below = valley(first.saturating_sub(PER_OCTAVE).max(lowest)..first);
            let floor = below.max(valley(first + CELLS..(first + CELLS + PER_OCTAVE).min(count)));
            (first, floor, density[first..first + CELLS].iter().sum::<f32>() / floor)
        });
        let (first, floor, _) = humps.filter(|h| h.1 > 0.0).max_by(|a, b| a.2.total_cmp(&b.2))?;
        Some((cells::edge_hz(first)..cells::edge_hz(first + CELLS), floor))
    }
}

/// Whether the pass was steady for long enough that a hump would have been found.
pub(super) fn could_be_found(probe: &Probe, scene: &Scene<'_>) -> bool {
    let needed = match scene.good_cut(probe.signal) {
        Some(_) => windows_against_baseline(probe, scene),
        None => WINDOWS.max(repeat::windows_needed(probe, scene)),
    };
    probe.most_steady >= needed
}

fn windows_against_baseline(probe: &Probe, scene: &Scene<'_>) -> usize {
    let revolution = scene.orders.spindle_hz.map_or(0, |hz| probe.windows_in(hz.recip()) + 1);
    revolution.clamp(FEWEST_WINDOWS, WINDOWS)
}

/// How far the whole continuum has stayed over the good cut's, for a revolution at least.
///
/// Single bands will not do: between real stable cuts they differ by 15 dB, and their sum by 7.
fn over_baseline_db(probe: &Probe, scene: &Scene<'_>, whole_hz: &Range<f64>) -> Option<f32> {
    let good = scene.good_cut(probe.signal)?;
    let band_hz = whole_hz.start..cells::edge_hz(cells::below(whole_hz.end)).min(good.top_hz());
    let (bins, usual) = (probe.bins(&band_hz), good.continuum(&band_hz));
    let windows = windows_against_baseline(probe, scene);
    if probe.steady < windows || usual <= 0.0 {
        return None;
    }
    let mut over_db = [0.0; WINDOWS];
    let over_db = &mut over_db[..windows];
    for (age, over_db) in over_db.iter_mut().enumerate() {
        *over_db = decibels(probe.texture.continuum_of(probe.history.aged(age), &bins) / usual);
    }
    let margin_db = decibels(scene.margin());
    // The oldest window only shows that it has lasted: at an onset, it is still on the way up.
    let mean_db = over_db[..windows - 1].iter().sum::<f32>() / (windows - 1) as f32;
    let lasts = over_db.iter().all(|&db| db >= margin_db - 3.0 && over_db[0] >= db - 6.0);
    (lasts && mean_db >= margin_db).then_some(mean_db)
}
