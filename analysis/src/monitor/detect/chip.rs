//! Under vibration turning, whether the chip really breaks: the force must reach zero each stroke.

use lathewatch_config::Side;

use super::common::{Check, Coverage, Fault, Figures, Finding, Observed, Reporter, Severity};
use crate::monitor::{
    event::{Confidence, Event, Kind, State},
    machine::Conditions,
    timebase::{CycleShape, Mean},
    tuning::tuning,
};

pub(crate) const UNBROKEN_CHIP: Fault =
    Fault { kind: Kind::Chip, name: "unbroken_chip", all_clear: "The chip is breaking again." };

tuning! {
    ChipTuning {
        /// The chip's thickness only touches zero, so even a short average stays a little above it.
        broken_share: f64 = 0.25,
        /// Strokes are judged in groups of this many.
        strokes: u32 = 12,
        /// The chip is not breaking if it stays whole in more than this share of the strokes, and
        /// it is breaking if it breaks in as many.
        most_percent: f64 = 65.0,
    }
}

#[derive(Debug, Default)]
pub(crate) struct ChipCheck {
    strokes: u32,
    broken: u32,
    troughs: Mean,
    last_shares: [Option<f64>; 2],
    breaking_percent: Mean,
}

impl Check for ChipCheck {
    fn coverage(&self, seen: &Observed<'_>) -> Coverage {
        let has_looked = self.breaking_percent.get().is_some();
        Coverage::of_forces(seen.now, |_| true)
            .needed_if(seen.now.setup.turns_by_vibration())
            .once(has_looked)
    }

    fn begin_pass(&mut self, _: &Observed<'_>, _: &mut dyn Reporter) {
        *self = Self::default();
    }

    fn tick(&mut self, seen: &Observed<'_>, out: &mut dyn Reporter) {
        let now = seen.now;
        let sides = if now.two_tools { &Side::ALL[..] } else { &[Side::Front] };
        for &stroke in seen.pass.iter().flat_map(|pass| &pass.news.strokes) {
            let shares = sides.iter().filter_map(|&side| trough_share(now, side, stroke));
            let Some(share) = shares.reduce(f64::max) else { continue };
            // Unless the speed is measured, a real stroke may be longer than the stretch that was read.
            let before = self.last_shares;
            self.last_shares = [Some(share), before[0]];
            let share =
                before.into_iter().flatten().filter(|_| !now.rpm_measured).fold(share, f64::min);
            self.strokes += 1;
            self.broken += u32::from(share < TUNING.broken_share);
            self.troughs.add(share);
            if self.strokes == TUNING.strokes {
                self.judge(now.t_s, out);
            }
        }
    }

    fn figures(&self, figures: &mut Figures) {
        figures.chip_breaking_percent = self.breaking_percent.get();
    }
}

impl ChipCheck {
    fn judge(&mut self, t_s: f64, out: &mut dyn Reporter) {
        let percent = 100.0 * f64::from(self.broken) / f64::from(self.strokes);
        let trough_percent = 100.0 * self.troughs.get().unwrap_or_default();
        let with_facts = |event: Event| {
            event.with("chip_breaking_percent", percent).with("least_force_percent", trough_percent)
        };
        let alarm = || {
            let message = format!(
                "The chip is not breaking: the force falls only to {trough_percent:.0} % of its mean in each stroke."
            );
            let remedy =
                "Lengthen the strokes by adding a margin, and check that the feed drive keeps up.";
            Some(
                with_facts(UNBROKEN_CHIP.alarm(t_s, message)).sure(Confidence::High).remedy(remedy),
            )
        };
        let severity = Severity::of((100.0 - percent) / TUNING.most_percent);
        out.report(Finding {
            fault: UNBROKEN_CHIP,
            subject: "",
            severity,
            alarm: &alarm,
            cleared: &with_facts,
        });
        if percent > TUNING.most_percent && self.breaking_percent.get().is_none() {
            let message = "The chip is breaking: the force falls to zero in each stroke.";
            out.note(with_facts(Event::new(Kind::Chip, State::Noted, t_s, message)));
        }
        self.breaking_percent.add(percent);
        *self = Self { strokes: 0, broken: 0, troughs: Mean::default(), ..*self };
    }
}

/// The least of a tool's largest force in one stroke, over its mean.
fn trough_share(now: &Conditions<'_>, side: Side, (from_s, period_s): (f64, f64)) -> Option<f64> {
    let own = now.forces.loads.iter().filter(|load| load.0 == side);
    let (_, component, _) = own.max_by(|a, b| a.2.abs().total_cmp(&b.2.abs()))?;
    let gauge = now.forces.gauge(side, component)?;
    let stroke = CycleShape::<64>::read(now.streams.channel(gauge.signal())?, from_s, period_s)?;
    Some(stroke.trough_share(gauge.zero_n)).filter(|share| share.is_finite())
}
