//! Whether a suspect is chatter. Three questions decide it.
//!
//! 1. Does something independent explain it: idling, the good cut, calm forces, or a known speed?
//! 2. Is it strong: against the mean force, against the good cut, or because it keeps itself up?
//! 3. Could a motor or the spindle make the same? Then it is a doubt, unless it does what they cannot.

use lathewatch_config::Signal;

use super::{
    by_angle::order_by_angle,
    context::{ChatterContext, Evidence, Sighting, lobe_hz},
    envelope::Envelope,
    motion::{
        Unrest, bursts_span_s, exponential_growth_db, is_swept, likeness, mean_power, slip,
        unrest_span_s, unrests, variation,
    },
    suspect::Suspect,
};
use crate::{
    monitor::{
        machine::{
            Conditions, FEWEST_WINDOWS, MAINS_ERROR, MEAN_WINDOWS, MEASURED_ERROR, MISTYPED,
            MOST_ORDER, Phase, SURELY_MAINS, Spectrogram, SpeedSource, Tie, is_mains, lobe,
        },
        tuning::tuning,
    },
    signal::{decibels, most, total},
};

tuning! {
    JudgeTuning {
        /// A line is the one that idling had unless it has this many times the power now: 6 dB.
        same_as_idle: f32 = 4.0,
        /// It is new with this many times the power: 12 dB.
        new: f32 = 16.0,
        /// With no force or baseline to go by, it must hold this share of the channel's vibration, hum
        /// and idling aside. A stable mill's side lines hold a hundredth.
        least_share: f32 = 0.2,
        /// The gain that is worth a closer look. Real chatter among the lines of a mill has 9 dB.
        least_gain_db: f32 = 5.0,
        /// Bursts count from this gain. Real stable cuts reach 13 dB and real chatter 21 or more.
        bursts_gain_db: f32 = 17.0,
        /// Short of chatter, they are a doubt from this gain. One faint real recording has 16.
        doubt_gain_db: f32 = 14.0,
        /// With no force to ask, this gain is a doubt in itself. Under a speed variation, chatter neither
        /// holds its level nor repeats.
        uneasy_gain_db: f32 = 20.0,
        /// No stable mode has this gain. Noise in a simulated shaft near its limit reaches 25.
        alone_gain_db: f32 = 30.0,
        /// Real chatter has a likeness of 0.85 and more, and noise in a mode near its limit up to 0.7.
        repeats: f32 = 0.8,
        /// Bursts that are this alike are a doubt.
        may_repeat: f32 = 0.6,
        /// A level is unfading if it changes by less than this share from block to block.
        unfading: f32 = 0.06,
        /// It is restless if it changes by more than this share.
        restless: f32 = 0.2,
        /// Within a block it flickers by less than this, or it is wide noise that only averages out.
        flicker: f32 = 0.3,
        /// A level that varies by this share comes in bursts, which noise, at 0.52, does not.
        bursty: f32 = 0.7,
        /// A line wanders if its pitch changes by this share from block to block. A real spindle's
        /// orders reach 0.0013.
        wanders: f32 = 0.003,
        /// Its phase must then move this many times as much as its level. Noise moves both alike.
        wanders_over_level: f32 = 8.0,
        /// Exponential growth by this much shows life in an unfading line...
        growth_db: f32 = 10.0,
        /// ...and by this much it is chatter in itself. Noise in a mode reaches 21 dB by chance.
        runaway_db: f32 = 27.0,
        /// Growth counts from this many times the floor in the band, since a line that rises out of
        /// the floor always seems to gather pace.
        above_floor: f32 = 4.0,
        /// The envelope's filter for a line, in cycles. It shuts out a neighbour 14 % away.
        line_cycles: f64 = 14.0,
        /// The same for a hump. It passes half an octave.
        hump_cycles: f64 = 6.0,
        /// The envelope reaches this far back.
        envelope_s: f64 = 2.7,
        /// Its pitch is the mean of this long.
        pitch_s: f64 = 0.6,
        /// Chatter falls this near a typed order, in orders, once in fifty cuts.
        dead_on_order: f64 = 0.01,
        /// Blanks and chucks drive large lines up to this order.
        large_order: f64 = 4.0,
    }
}

pub(crate) enum Judgement {
    Chatter(Sighting),
    Doubt(Doubt),
    /// It is worth watching, and has not been watched for long enough.
    TooEarly,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Doubt {
    pub(crate) signal: Signal,
    pub(crate) hz: f64,
    pub(crate) might_be: LookAlike,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum LookAlike {
    Order,
    Motor,
    /// Noise in a mode that is near its limit.
    Ringing,
}

/// One suspect on one channel.
pub(crate) struct Case<'a> {
    pub(crate) context: &'a ChatterContext<'a>,
    pub(crate) probe: &'a Spectrogram,
    pub(crate) suspect: &'a Suspect,
    /// The channel's vibration, without hum and what idling had.
    pub(crate) whole: f32,
}

impl Case<'_> {
    /// `grown` keeps the frequency and the growth of what has grown in this cut.
    pub(crate) fn judge(&self, grown: &mut Option<(f64, f32)>) -> Option<Judgement> {
        let Self { context, probe, suspect, whole } = *self;
        let (now, hz, gain_db) = (context.now, suspect.hz, suspect.gain_db());
        let dominates = suspect.power >= TUNING.least_share * whole;
        let least_db = if suspect.is_broad { TUNING.doubt_gain_db } else { TUNING.least_gain_db };
        // The strokes of vibration turning knock on every mode, and only a baseline knows how hard.
        let stands_out = dominates && gain_db >= least_db && now.orders.oscillation.is_none();
        // Noise in a mode near its limit is a large share of a light force too, but a low hump.
        let force_share = suspect.force_share.filter(|_| !suspect.is_broad || stands_out);
        // Their lines are many and large, and at another speed they all lie where the good cut had none.
        let is_among_strokes = now.orders.oscillation.is_some()
            && force_share.is_none()
            && !(suspect.is_broad && probe.is_accelerometer() && now.even_s() > bursts_span_s(now));
        let over_baseline_db = suspect.over_baseline_db.filter(|_| dominates && !is_among_strokes);
        let is_large = force_share.or(over_baseline_db).is_some();
        if !(is_large || stands_out) || self.is_explained() {
            return None;
        }

        let cycles = if suspect.is_broad { TUNING.hump_cycles } else { TUNING.line_cycles };
        let span_s = TUNING.envelope_s.min(context.cut_s);
        let whole_cut =
            Envelope::take(now.streams.channel(probe.signal)?, now.t_s, span_s, hz, cycles)?;
        let steady_s = probe.steady_s();
        let envelope = &whole_cut.newest(steady_s - whole_cut.filter_s);
        let order = self.order_followed(envelope);
        if order.is_some_and(|order| now.orders.is_exact() && self.is_driven(order)) {
            return None;
        }

        let band_floor = suspect.floor * (1.5 / whole_cut.filter_s) as f32;
        let before_db =
            grown.filter(|it| (it.0 / hz).ln().abs() < cycles.recip()).map_or(0.0, |it| it.1);
        let growth_db = exponential_growth_db(
            &whole_cut,
            TUNING.above_floor * band_floor,
            suspect.power,
            span_s < TUNING.envelope_s,
        )
        .max(before_db);
        if growth_db >= TUNING.growth_db {
            *grown = Some((hz, growth_db));
        }
        let is_unfading = |it: &Unrest| {
            it.level < TUNING.unfading
                && it.flicker < TUNING.flicker
                && it.rise > -TUNING.unfading / 2.0
        };
        let unrest: Vec<_> = unrests(envelope, now).filter(|_| !suspect.is_broad).collect();
        let unfading: Vec<_> = unrest.iter().copied().filter(is_unfading).collect();
        let wanders = unfading
            .iter()
            .any(|it| it.pitch > TUNING.wanders && it.phase > TUNING.wanders_over_level * it.level);
        let has_bursts_span = steady_s >= bursts_span_s(now);
        let likeness = has_bursts_span.then(|| likeness(envelope, now)).flatten().unwrap_or(0.0);
        let repeats =
            suspect.lasts && likeness >= TUNING.repeats && gain_db >= TUNING.bursts_gain_db;
        let runs_away =
            suspect.lasts && growth_db >= TUNING.runaway_db && gain_db >= TUNING.bursts_gain_db;
        // No motor's line is this restless, and over so long no mode's noise is this high.
        let is_restless =
            unrest.first().is_some_and(|it| it.level > TUNING.restless) && !is_swept(envelope);
        let lasting_db = gain_db + decibels(mean_power(&envelope.values) / suspect.power).min(0.0);
        let is_too_sharp = suspect.lasts
            && if suspect.is_broad {
                gain_db
            } else if is_restless {
                lasting_db
            } else {
                0.0
            } >= TUNING.alone_gain_db;
        let keeps_itself_up =
            stands_out && (!unfading.is_empty() || repeats || runs_away || is_too_sharp);
        let is_alive =
            suspect.is_broad || growth_db >= TUNING.growth_db || wanders || repeats || is_too_sharp;

        let doubt = |might_be| Some(Judgement::Doubt(Doubt { signal: probe.signal, hz, might_be }));
        let is_denied = probe.is_accelerometer() && context.forces_deny(hz);
        let is_hum =
            !(suspect.is_broad || growth_db >= TUNING.growth_db || repeats || is_too_sharp)
                && is_mains(envelope.newest(TUNING.pitch_s).mean_hz(), MAINS_ERROR)
                && !(force_share.is_some() && self.came_with_cut());
        if is_hum || is_denied && !(keeps_itself_up && is_alive) {
            return None;
        }
        if !(is_large || keeps_itself_up) {
            let needed_s = if suspect.is_broad {
                bursts_span_s(now)
            } else {
                unrest_span_s(hz) + whole_cut.filter_s
            };
            let depth = variation(&envelope.newest(bursts_span_s(now)).values);
            let is_bursty = suspect.is_broad && depth >= TUNING.bursty;
            let may_hold = depth < TUNING.flicker || gain_db >= TUNING.doubt_gain_db;
            let is_high = probe.is_accelerometer() && gain_db >= TUNING.uneasy_gain_db;
            let is_uneasy = is_high
                || gain_db >= TUNING.doubt_gain_db && (likeness >= TUNING.may_repeat || is_bursty)
                || growth_db >= TUNING.growth_db && likeness >= TUNING.repeats;
            let is_early = may_hold && steady_s < needed_s;
            return match is_uneasy {
                true if is_early && !suspect.is_broad => Some(Judgement::TooEarly),
                true => doubt(LookAlike::Ringing),
                false => is_early.then_some(Judgement::TooEarly),
            };
        }
        let is_dead_on_order =
            order.is_some_and(|order| order <= MOST_ORDER) && self.is_dead_on_order(envelope);
        let look_alike = match is_alive {
            _ if is_dead_on_order => Some(LookAlike::Order),
            true => None,
            false => self.look_alike(order, force_share.is_some(), over_baseline_db.is_some()),
        };
        let may_be_explained = look_alike.is_some()
            || !is_alive && (order.is_some() || now.orders.tie(hz) == Tie::Near);
        if now.speed_is_awaited && may_be_explained {
            return Some(Judgement::TooEarly);
        } else if let Some(look_alike) = look_alike {
            return doubt(look_alike);
        }
        let evidence = Evidence {
            over_baseline_db,
            force_share,
            growth_db: self
                .risen_db()
                .into_iter()
                .chain((growth_db >= TUNING.growth_db).then_some(growth_db))
                .reduce(f32::max),
            prominence_db: keeps_itself_up.then(|| {
                decibels(
                    suspect.power
                        / (suspect.floor * (suspect.bins.len() as f64 * probe.step_hz()) as f32),
                )
            }),
            repeats,
            wanders,
            with_cut: self.came_with_cut(),
            near_mode: now.is_near_mode(hz),
        };
        let power = if suspect.is_broad {
            probe.history.level(0..FEWEST_WINDOWS, &suspect.bins)
        } else {
            suspect.power
        };
        Some(Judgement::Chatter(Sighting {
            signal: probe.signal,
            frequency_hz: hz,
            bins: suspect.bins.clone(),
            power,
            evidence,
        }))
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

    /// The order of the speed, known or typed, that its phase keeps to.
    fn order_followed(&self, envelope: &Envelope) -> Option<f64> {
        let (now, orders) = (self.context.now, self.context.now.orders);
        let Self { probe, suspect, .. } = *self;
        let (order, span_s) =
            (suspect.hz / orders.spindle_hz?, bursts_span_s(now).min(probe.steady_s()));
        if now.rpm_measured && now.even_s() < span_s && order <= 2.0 * MOST_ORDER {
            let band_hz = suspect.bins.start as f64 * probe.step_hz()
                ..suspect.bins.end as f64 * probe.step_hz();
            return order_by_angle(
                now.streams.channel(probe.signal)?,
                now,
                &band_hz,
                suspect.power,
                span_s,
            );
        }
        // Strokes beat with the runout, so that their lines repeat only every other revolution.
        let own_revs = if orders.oscillation.is_some() { 2.0 } else { 1.0 };
        let cycles_revs = orders.forced.iter().map(|order| order.recip()).chain([own_revs]);
        let keeps_to = |revs: f64| {
            let slack = orders.slack(order).or((revs < 1.0).then_some(MEASURED_ERROR * order));
            slip(envelope, revs, now)
                .zip(slack)
                .is_some_and(|(slip, slack)| slip.abs() <= revs * slack)
        };
        cycles_revs.into_iter().any(keeps_to).then_some(order)
    }

    /// Whether something physical drives so high an order. An interrupted cut drives them all.
    fn is_driven(&self, order: f64) -> bool {
        let orders = self.context.now.orders;
        let is_named =
            orders.forced.iter().any(|of| (order / of - (order / of).round()).abs() < 0.5 / of);
        order <= MOST_ORDER + 0.5
            || is_named
            || self.suspect.is_broad
            || orders.oscillation.is_some()
    }

    fn is_dead_on_order(&self, envelope: &Envelope) -> bool {
        slip(envelope, 1.0, self.context.now).is_some_and(|slip| slip.abs() < TUNING.dead_on_order)
    }

    /// What else a straight, steady line might be.
    fn look_alike(
        &self,
        order: Option<f64>,
        is_of_force: bool,
        is_over_baseline: bool,
    ) -> Option<LookAlike> {
        let Self { context, probe, suspect, .. } = *self;
        let (now, hz) = (context.now, suspect.hz);
        let reach_hz = (self.unseen_change() * hz).max(2.0 * probe.step_hz());
        let is_unlike_good =
            is_over_baseline && !context.had_line(probe.signal, &(hz - reach_hz..hz + reach_hz));
        // What tells it from an order with no speed at all must tell it with a typed one too.
        let is_new = is_unlike_good || is_of_force && self.risen_db().is_some();
        let may_be_order = match now.orders.spindle_hz {
            _ if is_new => false,
            None => true,
            Some(_) if order.is_some() => true,
            Some(_) if now.rpm_measured => false,
            Some(_)
                if !matches!(now.orders.tie(hz), Tie::Free | Tie::Unknown | Tie::Order(7..)) =>
            {
                true
            }
            // Even a speed that its lines have shown may have changed since.
            Some(turns) => {
                let fastest_hz = MISTYPED * turns.max(now.setup.set_rpm().unwrap_or(0.0) / 60.0);
                let is_at_mode = now.is_near_mode(hz) && now.orders.source != SpeedSource::Fitted;
                !is_at_mode && hz <= TUNING.large_order * fastest_hz
            }
        };
        // A live lathe is mostly found idle, with its pumps running.
        let is_cutting = now.phase != Phase::Idle || now.setup.is_file();
        let is_no_motor = is_of_force
            || self.came_with_cut()
            || is_over_baseline
            || is_cutting && now.is_near_mode(hz);
        if may_be_order {
            Some(LookAlike::Order)
        } else {
            (!is_no_motor).then_some(LookAlike::Motor)
        }
    }

    /// The share by which an order may have moved without the monitor knowing.
    fn unseen_change(&self) -> f64 {
        if self.context.now.rpm_measured { 0.0 } else { MISTYPED - 1.0 }
    }

    fn came_with_cut(&self) -> bool {
        let idle = self.probe.idle_near(self.suspect.hz).filter(|_| !self.suspect.is_broad);
        self.context.now.entry_is_sure && idle.is_some_and(|idle| self.crest() >= TUNING.new * idle)
    }

    /// Since the start of this cut, if that makes it new.
    fn risen_db(&self) -> Option<f32> {
        let risen = self.crest() / self.probe.early_near(self.suspect.hz, self.unseen_change())?;
        (risen >= TUNING.new).then(|| decibels(risen))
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
