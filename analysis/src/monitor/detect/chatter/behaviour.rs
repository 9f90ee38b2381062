//! What the motion of a suspect shows: whether it keeps itself up, and whether it does what no
//! motor or order can.

use super::{
    case::Case,
    envelope::Envelope,
    motion::{
        Unrest, beats_span_s, bursts_span_s, exponential_growth_db, is_swept, likeness, mean_power,
        unrest_span_s, unrests, variation,
    },
};
use crate::{monitor::tuning::tuning, signal::decibels};

tuning! {
    BehaviourTuning {
        /// Bursts count from this gain. Real stable cuts reach 13 dB and real chatter 21 or more.
        bursts_gain_db: f32 = 17.0,
        /// Short of chatter, they are a doubt from this gain. One faint real recording has 16.
        doubt_gain_db: f32 = 14.0,
        /// With no force to ask, this gain is a doubt in itself. Under a speed variation, chatter neither
        /// holds its level nor repeats.
        uneasy_gain_db: f32 = 20.0,
        /// The same where the speed is known to hold, so that chatter would have shown otherwise.
        steady_uneasy_gain_db: f32 = 26.0,
        /// No stable mode has this gain. Noise in a simulated shaft at its very limit reaches 34.
        alone_gain_db: f32 = 36.0,
        /// Less will do with an overtone, which a tool that leaves the cut makes and noise does not.
        clipped_gain_db: f32 = 30.0,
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
        /// ...and by this much it is chatter in itself. Noise in a mode reaches 21 dB by chance, and
        /// 28 where the tool leaves that mode's node.
        runaway_db: f32 = 32.0,
        /// Less will do where it has reached a share of the force that noise does not.
        large_runaway_db: f32 = 20.0,
        /// Out of a pass, a runaway may be an entry that has not been noticed, up to this gain.
        beyond_entry_gain_db: f32 = 30.0,
        /// Growth is remembered for this long, which is time to see whether the level then holds.
        growth_kept_s: f64 = 2.0,
        /// Growth counts from this many times the floor in the band, since a line that rises out of
        /// the floor always seems to gather pace.
        above_floor: f32 = 4.0,
    }
}

/// Exponential growth, and when it was last in sight.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Growth {
    hz: f64,
    db: f32,
    t_s: f64,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Behaviour {
    /// Exponential growth, if it is enough to count.
    pub(crate) growth_db: Option<f32>,
    pub(crate) wanders: bool,
    pub(crate) repeats: bool,
    is_unfading: bool,
    runs_away: bool,
    is_too_sharp: bool,
    /// It falls short of chatter, but a quiet cut does not look like this.
    pub(crate) is_uneasy: bool,
    /// It may yet prove to keep itself up, when there is more of it to see.
    pub(crate) is_early: bool,
}

impl Behaviour {
    /// A hump with less gain than this has nothing to show.
    pub(crate) const LEAST_HUMP_GAIN_DB: f32 = TUNING.doubt_gain_db;

    /// `steady` is the steady end of the envelope, and `grown` what has last grown on this channel.
    pub(crate) fn of(
        case: &Case<'_>,
        whole: &Envelope,
        steady: &Envelope,
        grown: &mut Option<Growth>,
    ) -> Self {
        let (now, suspect, steady_s) = (case.context.now, case.suspect, case.probe.steady_s());
        let (gain_db, growth_db) = (suspect.gain_db(), growth_db(case, whole, grown));
        let is_high = suspect.lasts && gain_db >= TUNING.bursts_gain_db;

        // What passes on the filter's flank is a stronger neighbour, and says nothing of the suspect.
        let is_own_line = !suspect.is_broad
            && !steady.is_on_flank(&steady.newest(unrest_span_s(suspect.hz)).values);
        let unrests: Vec<_> = unrests(steady, now).filter(|_| is_own_line).collect();
        let unfading = || unrests.iter().filter(|it| is_unfading(it));
        // An order wanders too, with a speed that does.
        let wanders = suspect.lasts
            && (!now.rpm_measured || case.holds_speed())
            && unfading().any(|it| {
                it.pitch > TUNING.wanders && it.phase > TUNING.wanders_over_level * it.level
            });

        let likeness_over =
            |span_s: f64| (steady_s >= span_s).then(|| likeness(steady, span_s, now)).flatten();
        let likeness = likeness_over(bursts_span_s(now));
        let lasting_likeness =
            || if suspect.is_broad { likeness } else { likeness_over(beats_span_s(now)) };

        // No motor's line is this restless, and over so long no mode's noise is this high.
        let is_restless =
            || unrests.first().is_some_and(|it| it.level > TUNING.restless) && !is_swept(steady);
        let lasting_db = gain_db + decibels(mean_power(&steady.values) / suspect.power).min(0.0);
        let held_db = if suspect.is_broad { gain_db } else { lasting_db };
        // Ringing has no overtone, so with one even a burst that dies away will do.
        let is_sharp = suspect.lasts && held_db >= TUNING.alone_gain_db
            || gain_db >= TUNING.clipped_gain_db && case.has_overtone();

        let depth = variation(&steady.newest(bursts_span_s(now)).values);
        let has_bursts =
            likeness >= Some(TUNING.may_repeat) || suspect.is_broad && depth >= TUNING.bursty;
        let uneasy_db =
            if case.holds_speed() { TUNING.steady_uneasy_gain_db } else { TUNING.uneasy_gain_db };
        // Under a speed variation, chatter may come in bursts of which none lasts.
        let is_large_burst =
            case.context.force_share(case.probe.signal, suspect.hz, suspect.power).is_some();
        let runaway_db = if is_large_burst { TUNING.large_runaway_db } else { TUNING.runaway_db };
        let is_no_entry = now.is_taken_to_cut() || gain_db >= TUNING.beyond_entry_gain_db;
        let needed_s = if suspect.is_broad {
            bursts_span_s(now)
        } else {
            unrest_span_s(suspect.hz) + whole.filter_s
        };
        Self {
            growth_db,
            wanders,
            // An order that swings through the band repeats too, with the speed.
            repeats: is_high
                && lasting_likeness() >= Some(TUNING.repeats)
                && (suspect.is_broad || !is_swept(steady)),
            is_unfading: unfading().next().is_some(),
            runs_away: is_high && is_no_entry && growth_db >= Some(runaway_db),
            is_too_sharp: is_sharp && (suspect.is_broad || is_restless()),
            is_uneasy: case.probe.is_accelerometer() && gain_db >= uneasy_db
                || (has_bursts || is_large_burst) && gain_db >= TUNING.doubt_gain_db
                || growth_db.is_some() && likeness >= Some(TUNING.repeats),
            is_early: steady_s < needed_s
                && (depth < TUNING.flicker || gain_db >= TUNING.doubt_gain_db),
        }
    }

    /// It is no noise in a stable mode.
    pub(crate) fn keeps_itself_up(&self) -> bool {
        self.is_unfading || self.repeats || self.runs_away || self.is_too_sharp
    }

    /// Its level does what that of a motor, of hum or of an order cannot.
    pub(crate) fn stirs(&self) -> bool {
        self.growth_db.is_some() || self.repeats || self.is_too_sharp
    }
}

fn is_unfading(unrest: &Unrest) -> bool {
    unrest.level < TUNING.unfading
        && unrest.flicker < TUNING.flicker
        && unrest.rise > -TUNING.unfading / 2.0
}

fn growth_db(case: &Case<'_>, envelope: &Envelope, grown: &mut Option<Growth>) -> Option<f32> {
    let (suspect, t_s) = (case.suspect, case.context.now.t_s);
    // A Hann filter passes the noise of one and a half times the inverse of its length.
    let least = TUNING.above_floor * suspect.floor * (1.5 / envelope.filter_s) as f32;
    let db = exponential_growth_db(envelope, least, suspect.power, case.sees_whole_cut());
    let is_its = |it: &Growth| {
        (it.hz - suspect.hz).abs() * envelope.filter_s < 1.0 && t_s - it.t_s < TUNING.growth_kept_s
    };
    let before_db = grown.filter(is_its).map(|it| it.db);
    if db < TUNING.growth_db {
        return before_db;
    }
    Some(grown.insert(Growth { hz: suspect.hz, db: before_db.unwrap_or(db).max(db), t_s }).db)
}
