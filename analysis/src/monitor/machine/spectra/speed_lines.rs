//! Reads the real speed from the spindle's own lines, with the typed one as a hint.

use std::collections::BTreeMap;

use super::{bank::Spectra, long::LongWindows};
use crate::{
    monitor::machine::{
        conditions::Conditions,
        spindle::{
            CLEAR_LINE, MISTYPED, MOST_LOBES, Orders, SURELY_MAINS, SpeedEstimate, UNTRIMMED,
            is_mains, prominence,
        },
    },
    signal::{Peak, Spectrum},
};

/// It is looked for this often in the first seconds of a cut and after it was lost, else this seldom.
const OFTEN_S: f64 = 0.5;
const EARLY_S: f64 = 3.0;
const SELDOM_S: f64 = 2.0;
/// The orders that one line alone is tried as. Blanks and chucks put the most on these.
const LOW_ORDERS: [f64; 4] = [1.0, 2.0, 3.0, 4.0];
/// A line is on an order if it lies within this many bins and this share of its frequency.
const SLACK_BINS: f64 = 0.08;
const SLACK_SHARE: f64 = 0.001;
/// No more lines than this are taken from one channel.
const MOST_LINES: usize = 24;

#[derive(Debug, Default)]
pub(crate) struct SpeedFinder {
    pub(crate) estimate: Option<SpeedEstimate>,
    /// Whether it has had a long enough stretch of this cut to look at.
    pub(crate) has_looked: bool,
    due_s: f64,
    windows: LongWindows,
}

#[derive(Clone, Copy)]
struct ClearLine {
    hz: f64,
    slack_hz: f64,
    /// Chatter is not looked for so low.
    is_below_chatter: bool,
    /// It is on a force, and came with the cut: not a motor's.
    is_of_the_cut: bool,
}

impl SpeedFinder {
    pub(crate) fn step(&mut self, now: &Conditions<'_>, spectra: &Spectra) {
        if now.entry.is_some() {
            // The gear may have been changed since, though it seldom is.
            (self.estimate, self.has_looked) = (self.unproven(), false);
        }
        let typed_rpm = now.setup.set_rpm().filter(|_| !now.rpm_measured && now.t_s >= self.due_s);
        let Some(typed_hz) = typed_rpm.map(|rpm| rpm / 60.0) else { return };
        if !self.windows.are_filled(spectra, now.steady_s()) {
            return;
        }
        let top_order = now.orders.forced.iter().fold(MOST_LOBES, |most, order| most.max(*order));
        let Some(lines) = self.clear_lines(now, spectra, typed_hz, MISTYPED * top_order * typed_hz)
        else {
            return;
        };
        let found = best_fit(&lines, typed_hz, &now.orders);
        // The first window may still hold the end of the entry.
        let is_sure = found.is_some_and(|it| it.is_proven) || now.steady_s() > SELDOM_S;
        let is_lost = found.is_none() && self.estimate.is_some_and(|it| it.is_proven);
        self.due_s = now.t_s + if now.steady_s() < EARLY_S || is_lost { OFTEN_S } else { SELDOM_S };
        (self.estimate, self.has_looked) = (found.or(self.unproven()), self.has_looked || is_sure);
    }

    fn unproven(&self) -> Option<SpeedEstimate> {
        self.estimate.map(|estimate| SpeedEstimate { is_proven: false, ..estimate })
    }

    /// `None` if no channel had a window.
    fn clear_lines(
        &mut self,
        now: &Conditions<'_>,
        spectra: &Spectra,
        typed_hz: f64,
        top_hz: f64,
    ) -> Option<Vec<ClearLine>> {
        let mut lines = None::<Vec<_>>;
        // Forces first, since they show the low orders best.
        for probe in spectra.leading().rev() {
            let Some(fine) = self.windows.spectrum(probe, now) else { continue };
            let is_hum = |hz: f64| {
                is_mains(hz, SURELY_MAINS)
                    && !is_mains((hz / typed_hz).round() * typed_hz, SURELY_MAINS)
            };
            let peaks = fine.peaks(typed_hz / MISTYPED..=top_hz.min(probe.top_hz));
            let clear = peaks.filter(|it| {
                prominence(fine, it.frequency_hz) > CLEAR_LINE && !is_hum(it.frequency_hz)
            });
            lines.get_or_insert_default().extend(clear.take(MOST_LINES).map(
                |Peak { frequency_hz: hz, amplitude }| ClearLine {
                    hz,
                    slack_hz: SLACK_BINS * fine.step_hz + SLACK_SHARE * hz,
                    is_below_chatter: hz < probe.band_hz(now).start,
                    is_of_the_cut: !probe.is_accelerometer()
                        && probe.idle_near(hz).is_none_or(|idle| {
                            f64::from(Spectrum::amplitude(idle)) < amplitude / 2.0
                        }),
                },
            ));
        }
        lines
    }
}

/// The speed that puts the most lines on its orders; of equals, the nearest to the typed one.
fn best_fit(lines: &[ClearLine], typed_hz: f64, orders: &Orders<'_>) -> Option<SpeedEstimate> {
    let known = || orders.oscillation.into_iter().chain(orders.forced.iter().copied());
    let fit = |line: &ClearLine, order: f64| {
        let spindle_hz = line.hz / order;
        let off = (spindle_hz / typed_hz).ln().abs();
        if off > MISTYPED.ln() {
            return None;
        }
        // Each order that has a line, the highest of which places the speed best.
        let mut matched = BTreeMap::new();
        for other in lines {
            let (its, slack_hz) = (
                (other.hz / spindle_hz).round(),
                other.slack_hz + line.slack_hz * other.hz / line.hz,
            );
            if (other.hz - its * spindle_hz).abs() <= slack_hz
                && (1.0..=MOST_LOBES.max(order)).contains(&its)
            {
                matched.entry(its as u32).or_insert(other.hz / its);
            }
        }
        // Chatter has overtones too, but those are all multiples of one order.
        let is_series =
            matched.len() > 1 && matched.keys().fold(0, |a, &b| common_divisor(a, b)) == 1;
        let is_named = known().any(|known| known == order);
        let is_near = off <= UNTRIMMED;
        let is_proven = is_series
            || is_named && (is_near || line.is_of_the_cut)
            || line.is_below_chatter && (is_near || order == 1.0 && line.is_of_the_cut);
        let exact_hz =
            matched.last_key_value().filter(|_| is_series).map_or(spindle_hz, |(_, hz)| *hz);
        let rank = (is_proven, if is_series { matched.len() } else { 1 }, is_named, -off);
        (is_proven || is_near).then_some((rank, SpeedEstimate { rpm: 60.0 * exact_hz, is_proven }))
    };
    let fits = lines
        .iter()
        .flat_map(|line| known().chain(LOW_ORDERS).filter_map(move |order| fit(line, order)));
    fits.reduce(|best, next| if next.0 > best.0 { next } else { best })
        .map(|(_, estimate)| estimate)
}

fn common_divisor(a: u32, b: u32) -> u32 {
    if b == 0 { a } else { common_divisor(b, a % b) }
}
