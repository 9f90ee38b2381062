//! The shaft's first natural frequency, as the noise of a pass shows it.

use super::{
    spectrogram::{BLOCK, Spectrogram},
    totals::accumulate,
};
use crate::{
    model::ModePart,
    monitor::machine::{
        conditions::Conditions,
        spindle::{MAINS_ERROR, Tie, is_mains},
    },
    signal::total,
};

/// The cut stiffens the shaft. Past this, the frequency would owe too much to the model that it
/// is to be checked against: it is a tenth higher.
const MOST_STIFFENING: f64 = 0.2;
/// The mode is looked for within this factor of the model's.
const REACH: f64 = 1.5;
/// Its peak has this many times the power of the valleys on both sides.
const PROMINENCE: f32 = 6.0;
const FEWEST_BLOCKS: u32 = 3;
/// A peak is a line if its skirts hold no more than these times its crest and the floor together.
const LINE_SKIRTS: f32 = 3e-3;
const FLOOR_SKIRTS: f32 = 3.0;
/// So is one that had this share of its power before the cut.
const IDLE_SHARE: f32 = 0.2;

/// The mean spectrum of one channel where the cut adds little stiffness.
#[derive(Debug, Default)]
pub(crate) struct NaturalFrequency {
    sums: Vec<f64>,
    blocks: u32,
    stiffening: f64,
}

impl NaturalFrequency {
    /// Takes the block that the probe has just closed.
    pub(crate) fn add(&mut self, probe: &Spectrogram, now: &Conditions<'_>) {
        let stiffening = now.stiffening(ModePart::Shaft(1)).filter(|&by| by <= MOST_STIFFENING);
        // The strokes of vibration turning fill the spectrum with their own harmonics.
        let counts = probe.steady.is_multiple_of(BLOCK) && now.orders.oscillation.is_none();
        if let Some(stiffening) = stiffening.filter(|_| counts) {
            accumulate(&mut self.sums, &probe.parted.mean);
            self.blocks += 1;
            self.stiffening += stiffening;
        }
    }

    /// `None` unless one peak, and no line or other mode, stands out near the model's frequency.
    pub(crate) fn frequency_hz(&self, probe: &Spectrogram, now: &Conditions<'_>) -> Option<f64> {
        let (first, others) = now.modes().split_first().filter(|_| self.blocks >= FEWEST_BLOCKS)?;
        let band_hz = first.frequency_hz / REACH..first.frequency_hz * REACH;
        let blocks = f64::from(self.blocks);
        let power: Vec<f32> = self.sums.iter().map(|sum| (sum / blocks) as f32).collect();
        let spectrum = probe.as_spectrum(&power);
        let hz = spectrum.peak(band_hz.start..=band_hz.end.min(probe.top_hz))?.frequency_hz;

        let (bins, crest) = (probe.bins(&band_hz), (hz / spectrum.step_hz).round() as usize);
        let valley =
            |bins| power.get::<std::ops::Range<usize>>(bins)?.iter().copied().reduce(f32::min);
        let (below, above) = (valley(bins.start..crest)?, valley(crest..bins.end)?);
        // A line has no skirts: four bins out there is a ten-thousandth of it, and the floor.
        let skirts = total(power.get(crest.checked_sub(4)?..crest - 2)?)
            .min(total(power.get(crest + 3..crest + 5)?));
        let is_line = skirts < LINE_SKIRTS * power[crest] + FLOOR_SKIRTS * below.min(above)
            || matches!(now.orders.tie(hz), Tie::Order(..=6) | Tie::Near | Tie::Forced)
            || probe
                .idle_near(hz)
                .map_or(is_mains(hz, MAINS_ERROR), |idle| idle > IDLE_SHARE * power[crest]);
        let is_other = others.iter().any(|other| (other.frequency_hz / hz).ln().abs() < REACH.ln());
        (power[crest] > PROMINENCE * below.max(above) && !is_line && !is_other)
            .then(|| hz / (1.0 + self.stiffening / blocks).sqrt())
    }
}
