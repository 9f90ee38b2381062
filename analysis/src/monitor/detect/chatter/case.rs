//! One suspect on one channel, and the independent facts about it: idling, the good cut, the speed.

use super::{
    context::{ChatterContext, lobe_hz},
    envelope::Envelope,
    suspect::Suspect,
};
use crate::{
    monitor::{
        machine::{
            Conditions, MAINS_ERROR, MEAN_WINDOWS, MISTYPED, MOST_ORDER, SURELY_MAINS, Spectrogram,
            Tie, is_mains, lobe,
        },
        tuning::tuning,
    },
    signal::{decibels, most, total},
};

tuning! {
    CaseTuning {
        /// A line is the one that idling had unless it has this many times the power now: 6 dB.
        same_as_idle: f32 = 4.0,
        /// It is new with this many times the power: 12 dB.
        new: f32 = 16.0,
        /// The envelope's filter for a line, in cycles. It shuts out a neighbour 14 % away.
        line_cycles: f64 = 14.0,
        /// The same for a hump. It passes half an octave.
        hump_cycles: f64 = 6.0,
        /// In a facing cut whose speed is not measured, an order may move by this share.
        unseen_sweep: f64 = 1.5,
        /// An overtone has this many times the power beside it: 3 dB...
        overtone: f32 = 2.0,
        /// ...within this share of its frequency.
        overtone_reach: f64 = 0.07,
        /// The envelope reaches this far back.
        envelope_s: f64 = 2.7,
    }
}

pub(crate) struct Case<'a> {
    pub(crate) context: &'a ChatterContext<'a>,
    pub(crate) probe: &'a Spectrogram,
    pub(crate) suspect: &'a Suspect,
    /// The channel's vibration, without hum and what idling had.
    pub(crate) whole: f32,
}

impl Case<'_> {
    /// Since the entry, as far back as the channel keeps its samples.
    pub(crate) fn envelope(&self) -> Option<Envelope> {
        let (now, suspect) = (self.context.now, self.suspect);
        let cycles = if suspect.is_broad { TUNING.hump_cycles } else { TUNING.line_cycles };
        let span_s = TUNING.envelope_s.min(self.context.cut_s);
        Envelope::take(now.streams.channel(self.probe.signal)?, now.t_s, span_s, suspect.hz, cycles)
    }

    /// Whether that reaches back to the entry.
    pub(crate) fn sees_whole_cut(&self) -> bool {
        self.context.cut_s < TUNING.envelope_s
    }

    /// What needs no envelope: a line of idling or of the good cut, or an order of a steady speed.
    pub(crate) fn is_explained(&self) -> bool {
        let Self { context, probe, suspect, .. } = *self;
        let (now, hz) = (context.now, suspect.hz);
        let is_forced = |hz: f64| match now.orders.tie(hz) {
            Tie::Order(order) => f64::from(order) <= MOST_ORDER,
            tie => matches!(tie, Tie::Forced | Tie::Oscillation(_)),
        };
        // A slow sensor folds the lines above half its rate back into what it shows.
        let is_folded = is_forced(probe.rate_hz - hz) || is_forced(probe.rate_hz + hz);
        let is_even = now.orders.is_exact() && now.even_s() > MEAN_WINDOWS as f64 * probe.hop_s();
        !suspect.is_broad
            && (was_idle(probe, hz, self.crest())
                || probe.is_accelerometer() && is_mains(hz, SURELY_MAINS)
                || context.is_known_good(probe.signal, &lobe_hz(probe, hz), suspect.power)
                || is_even
                    && (is_forced(hz)
                        || is_folded && probe.parted.lines.contains(&self.crest_bin())))
    }

    pub(crate) fn holds_speed(&self) -> bool {
        let now = self.context.now;
        now.orders.is_exact() && now.even_s() > TUNING.envelope_s
    }

    /// The share by which an order may have moved without the monitor knowing.
    pub(crate) fn unseen_change(&self) -> f64 {
        if self.context.now.rpm_measured { 0.0 } else { MISTYPED - 1.0 }
    }

    pub(crate) fn came_with_cut(&self) -> bool {
        let idle = self.probe.idle_near(self.suspect.hz).filter(|_| !self.suspect.is_broad);
        self.context.now.entry_is_sure && idle.is_some_and(|idle| self.crest() >= TUNING.new * idle)
    }

    /// Since the start of this cut, if that makes it new.
    pub(crate) fn risen_db(&self) -> Option<f32> {
        let swept = if self.context.now.rpm_measured { 0.0 } else { TUNING.unseen_sweep };
        let risen = self.crest() / self.probe.early_near(self.suspect.hz, swept)?;
        (risen >= TUNING.new).then(|| decibels(risen))
    }

    /// Whether the spectrum stands higher at twice its frequency than to either side of that.
    pub(crate) fn has_overtone(&self) -> bool {
        let level = |times: f64| {
            let hz = times * self.suspect.hz;
            let band_hz = hz * (1.0 - TUNING.overtone_reach)..hz * (1.0 + TUNING.overtone_reach);
            (band_hz.end < self.probe.top_hz)
                .then(|| total(&self.probe.parted.mean[self.probe.bins(&band_hz)]))
        };
        let beside = level(1.5).zip(level(2.5)).map(|(below, above)| (below * above).sqrt());
        level(2.0).zip(beside).is_some_and(|(level, beside)| level > TUNING.overtone * beside)
    }

    fn crest_bin(&self) -> usize {
        (self.suspect.hz / self.probe.step_hz()).round() as usize
    }

    fn crest(&self) -> f32 {
        most(&self.probe.parted.mean[self.suspect.bins.clone()])
    }
}

fn was_idle(probe: &Spectrogram, hz: f64, crest: f32) -> bool {
    probe.idle_near(hz).is_some_and(|idle| crest < TUNING.same_as_idle * idle)
}

/// A channel's vibration where chatter is looked for, without hum and the lines that idling had.
pub(crate) fn own_vibration(probe: &Spectrogram, now: &Conditions<'_>) -> f32 {
    let (parted, band) = (&probe.parted, probe.bins(&probe.band_hz(now)));
    let mean = probe.as_spectrum(&parted.mean);
    let is_foreign = |&&bin: &&usize| {
        let hz = mean.peak_at(bin).frequency_hz;
        band.contains(&bin) && (is_mains(hz, MAINS_ERROR) || was_idle(probe, hz, mean.power[bin]))
    };
    let foreign = parted.lines.iter().filter(is_foreign).map(|&bin| {
        let bins = lobe(bin, mean.power.len());
        total(&parted.mean[bins.clone()]) - total(&parted.continuum[bins])
    });
    (total(&parted.mean[band.clone()]) - foreign.sum::<f32>()).max(total(&parted.continuum[band]))
}
